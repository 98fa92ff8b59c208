//! Steps that pause a subscription, undo a change, or migrate its price.

use serde_json::json;

use super::{Checked, Driver, succeeded};
use crate::reference::catalog::{Provider, Timing, key};
use crate::reference::model::{Collection, Target, days};
use crate::reference::steps::LifeStep;
use crate::reference::tally::Effect;

impl Driver<'_> {
    pub(super) async fn take_life_step(&mut self, step: LifeStep) -> Checked {
        let is_running = self.model.terms().is_some();

        match step {
            LifeStep::Start { wish, collection } => self.start_with_dates(wish, collection).await,
            LifeStep::Import(arrival) => self.import(arrival).await,
            LifeStep::Order { wish, collection } => self.order(wish, collection).await,

            LifeStep::InvoiceOnce { price, collection } => self.invoice_once(price, collection).await,
            LifeStep::WriteOff { pick } => self.write_off(pick).await,
            LifeStep::AddGoodwill { amount } => self.add_goodwill(amount).await,
            LifeStep::TakeFromBalance { part } => self.take_from_balance(part).await,
            LifeStep::SetPaymentTerms { days } => self.set_payment_terms(days).await,

            _ if !is_running => Ok(()),
            LifeStep::Pause { timing, days } => self.pause(timing, days).await,
            LifeStep::Unpause { collection } => self.unpause(collection).await,
            LifeStep::Undo { refunds } => self.undo(refunds).await,
            LifeStep::Migrate { notice_days } => self.migrate_price(notice_days).await,
            LifeStep::WithdrawMigration => self.withdraw_migration().await,
        }
    }

    async fn pause(&mut self, timing: Timing, length: Option<u32>) -> Checked {
        let now = self.model.now;
        let since = self.model.period_end().filter(|_| timing == Timing::EndOfPeriod).map_or(now, |end| end.max(now));
        let resumes_at = length.map(|count| since + days(count));

        let body = json!({ "timing": key(timing), "resumes_at": resumes_at.map(|at| at.to_string()) });
        self.tell(format!("pause {body}"));

        let mut next = self.model.clone();
        let verdict = next.pause(timing, resumes_at);

        let reply = self.post_as_quoted(&self.subscription_path("/pause"), body).await;
        self.follow(&reply, verdict, next)?;
        self.catch_up().await
    }

    async fn unpause(&mut self, collection: Collection) -> Checked {
        let is_paused = self.model.is_paused();
        if !is_paused && !self.model.is_pausing() {
            return Ok(());
        }

        // Without payment terms an invoice would wait for its payer, as a checkout does.
        let waits = collection == Collection::Invoice && !self.model.is_on_account(collection);
        let collection = if waits { Collection::Checkout } else { self.without_declining_card(collection) };

        let body = self.purchase(Target::default(), collection);
        self.tell(format!("unpause {body}"));

        let mut next = self.model.clone();
        let verdict = next.unpause(collection);

        let reply = self.post_as_quoted(&self.subscription_path("/unpause"), body).await;
        if !self.follow(&reply, verdict, next)? {
            return Ok(());
        }

        self.count(if is_paused { Effect::Unpaused } else { Effect::PauseCalledOff });
        if is_paused { self.pay_if_due(&reply["checkout_url"], collection).await } else { Ok(()) }
    }

    /// Khalti refunds only the whole of a payment, so only Stripe's customers are refunded.
    async fn undo(&mut self, refunds: bool) -> Checked {
        // Where the server names no change, it must refuse to undo the newest, whatever that is.
        let changes = self.get("changes?limit=1").await?;
        let last = self.subscription["last_change"].as_str().or(changes["data.0.id"].as_str()).map(str::to_owned);
        let Some(last) = last.filter(|_| !self.model.undo_is_undecided()) else { return Ok(()) };

        let refunds = refunds && self.model.catalog.provider == Provider::Stripe;
        self.tell(format!("undo the last change, {} a refund", if refunds { "with" } else { "without" }));

        let mut next = self.model.clone();
        let verdict = next.undo(refunds);

        let reply = self.post_as_quoted(&format!("changes/{last}/undo"), json!({ "refund": refunds })).await;
        if !self.follow(&reply, verdict, next)? {
            return Ok(());
        }

        let has_refunded = self.model.refunds.len() > self.refunds.len();
        self.refunds.resize(self.model.refunds.len(), None);

        self.count(if has_refunded { Effect::UndoneWithRefund } else { Effect::Undone });
        self.catch_up().await
    }

    async fn migrate_price(&mut self, notice_days: u32) -> Checked {
        let body = json!({ "plan": self.subscription["plan"], "notice_days": notice_days });
        self.tell(format!("migrate {body}"));

        let is_told = self.model.migrate_price(notice_days);
        let migration = succeeded(self.post_as_quoted("price-migrations", body).await)?;
        if migration["subscribers"] != u32::from(is_told) {
            return Err(format!("it must move {} subscribers: {migration}", u32::from(is_told)));
        }

        if is_told {
            self.migration = Some(migration.str("id"));
        }
        self.catch_up().await
    }

    async fn withdraw_migration(&mut self) -> Checked {
        let Some(id) = self.migration.take() else { return Ok(()) };

        self.tell("withdraw the price migration");
        self.model.withdraw_price_notice();
        succeeded(self.shop.request("DELETE", &format!("price-migrations/{id}")).await)?;

        self.count(Effect::MigrationWithdrawn);
        self.catch_up().await
    }
}
