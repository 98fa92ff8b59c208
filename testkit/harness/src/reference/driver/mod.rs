//! Takes each step on the server and in the model. It speaks only HTTP, to the API and to the simulators.
//!
//! The model learns ids from the server, whether a subscription has a provider yet, and whether a request was accepted
//! where the rules allow both. It never learns an amount, though an invoice's tax is held to that invoice's own sum.

mod buying;
mod by_hand;
mod documents;
mod giving_back;
mod importing;
mod life;
mod metering;
mod observing;
mod ordering;
mod paying;
mod reporting;
mod taxing;

use std::fmt;

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use super::catalog::Catalog;
use super::exact::{Exact, decimal, percent, whole};
use super::model::{Model, Verdict, days};
use super::policy::Policy;
use super::site::Site;
use super::steps::{Actor, History, Part, Step};
use super::tally::{Effect, Tally};
use super::tax::{Buyer, TaxRules};
use super::token;
use crate::reference::model::{FirstPeriod, Order};
use crate::{Reply, Request, Shop};

const CUSTOMER: &str = "acme";
const CUSTOMER_PATH: &str = "customers/acme";

/// A history as it was played, and what was wrong after its last step.
#[derive(Debug)]
pub(super) struct Disagreement {
    story: Vec<String>,
    problem: String,
}

/// An error says how the server differs from the model.
type Checked<T = ()> = Result<T, String>;

struct Driver<'a> {
    site: &'a Site,
    shop: Shop,
    model: Model,
    started_at: Timestamp,
    /// The catalog as the server last showed it, for its plans' ids.
    catalog: Option<Reply>,
    token: Option<String>,
    /// The newest subscription, as it was last seen.
    subscription: Value,
    subscription_ids: Vec<Value>,
    /// As they were last seen, in the model's order.
    payments: Vec<Value>,
    /// In the model's order. One with nothing on it may have no counterpart.
    invoices: Vec<Option<Value>>,
    /// Stripe's ids, in the model's order. A refund that Stripe did not make has none.
    refunds: Vec<Option<String>>,
    /// Where the pending change is paid.
    change_checkout: String,
    /// The newest link at Khalti that has not been paid, and what the model says that it asks for.
    wallet_link: Option<(String, Exact)>,
    /// How many payments had been made when the pending change's checkout was opened.
    payments_before_checkout: usize,
    /// A checkout was paid after a payment that began later. Either may count as the older, which a refund can tell.
    has_crossed_payments: bool,
    pack_offer: Value,
    /// The price migration that last told the subscriber of a new price.
    migration: Option<String>,
    story: Vec<String>,
    tally: Tally,
}

/// Plays one history in a sandbox of its own.
pub(super) async fn play(site: &Site, history: &History) -> Result<Tally, Disagreement> {
    let mut driver = site.undisturbed(Driver::open(site, history)).await;

    match driver.play(&history.steps).await {
        Ok(()) => {}
        Err(_) if driver.model.close_call => driver.tally.close_calls += 1,
        Err(problem) => return Err(Disagreement { story: driver.story, problem }),
    }

    match site.undisturbed(driver.audit()).await {
        Ok(()) => Ok(driver.tally),
        Err(problem) => Err(Disagreement { story: driver.story, problem }),
    }
}

impl<'a> Driver<'a> {
    async fn open(site: &'a Site, history: &History) -> Self {
        let shop = site.sandbox(history.start, &history.catalog.document().to_string()).await;

        let seller = json!({ "seller": history.catalog.tax.seller.document() });
        succeeded(shop.request("PATCH", "merchant").json(seller).await).expect("the seller can be set");

        let strategy = if history.postpaid { "postpaid" } else { "prepaid" };
        shop.customer(CUSTOMER, json!({ "country": Buyer::GERMAN.place.country(), "billing_strategy": strategy }))
            .await;

        let now = history.start.parse().expect("a history starts at a time");
        Self {
            site,
            shop,
            model: Model::new(history.catalog, now, history.postpaid),
            started_at: now,
            catalog: None,
            token: None,
            subscription: Value::Null,
            subscription_ids: Vec::new(),
            payments: Vec::new(),
            invoices: Vec::new(),
            refunds: Vec::new(),
            change_checkout: String::new(),
            wallet_link: None,
            payments_before_checkout: 0,
            has_crossed_payments: false,
            pack_offer: Value::Null,
            migration: None,
            story: vec![format!("{:?}, and a {strategy} customer", history.catalog)],
            tally: Tally::default(),
        }
    }

    async fn play(&mut self, steps: &[Step]) -> Checked {
        let is_customers_alone = steps.iter().all(|step| token::is_open_to_customer(*step));

        for step in steps {
            self.site.undisturbed(self.take_and_compare(*step, is_customers_alone)).await?;
        }

        Ok(())
    }

    async fn take_and_compare(&mut self, step: Step, is_customers_alone: bool) -> Checked {
        let told = self.story.len();
        let follows_money = matches!(step, Step::Refund { .. } | Step::CloseDispute { .. });
        self.model.close_call = follows_money && self.has_crossed_payments;

        self.take(step).await?;
        self.model.review();
        self.model.wait_until(self.model.now);

        // A step that had nothing to act on has sent nothing, and so has told nothing.
        if self.story.len() > told {
            let cost = self.compare().await?;
            self.tally.steps += 1;

            for effect in std::mem::take(&mut self.model.effects) {
                self.count(effect);
            }

            if let Some(cost) = cost.filter(|_| is_customers_alone) {
                token::check_paid_for(&self.model, cost)?;
            }
        }

        Ok(())
    }

    async fn take(&mut self, step: Step) -> Checked {
        let catalog = self.model.catalog;

        match step {
            Step::Start { by, target, with_coupon, collection } => {
                self.start(by, target, with_coupon, FirstPeriod::default(), collection).await
            }
            Step::Wait { days } => self.wait(Some(days)).await,
            Step::WaitForRenewal => self.wait(None).await,
            Step::WaitOutGrace => self.wait_out_grace().await,
            Step::Change { by, target, timing, collection } => {
                self.change(by, Order::of(target, timing), collection).await
            }
            Step::SwitchTier { plan, items } => self.switch_tier(plan, items).await,
            Step::Withdraw => self.withdraw().await,
            Step::Cancel { by, how } => self.cancel(by, how).await,
            Step::Resume => self.resume().await,
            Step::Spend { part } => self.spend(part).await,
            Step::BuyPack { collection } => self.buy_pack(collection).await,

            Step::PayChange => self.pay_change().await,
            Step::PayAbandonedLink => self.pay_abandoned_link().await,
            Step::PayDebt { pick, part, outside } => self.pay_debt(pick, part, outside).await,
            Step::ClosePackOffer { pays } => self.close_pack_offer(pays).await,
            Step::SaveCard => self.save_card().await,
            Step::TopUp { amount, by_saved_card } => self.top_up(amount, by_saved_card).await,
            Step::CardsDecline(decline) => self.turn_cards(Some(decline)).await,
            Step::CardsRecover => self.turn_cards(None).await,

            Step::Refund { pick, part, route } => self.refund(pick, part, route).await,
            Step::SettleRefund { .. } if !self.site.has_bank_controls => Ok(()),
            Step::SettleRefund { pick, succeeds } => self.settle_refund(pick, succeeds).await,
            Step::Dispute { pick } => self.open_dispute(pick).await,
            Step::CloseDispute { pick, won } => self.close_dispute(pick, won).await,
            Step::CreditNote { pick, part } => self.credit_note(pick, part).await,
            Step::Void { pick } => self.void(pick).await,

            Step::SetTax { percent } => {
                self.publish_tax(TaxRules { german_percent: percent, ..catalog.tax }, Effect::TaxChanged).await
            }
            Step::SetPrices { .. } if self.model.has_scheduled_price() => Ok(()),
            Step::SetPrices { markup } => self.publish(Catalog { markup, ..catalog }, Effect::PricesChanged).await,
            Step::SetZone { zone } => self.publish(Catalog { zone, ..catalog }, Effect::ZoneChanged).await,
            Step::SwitchAccessPolicy => {
                let policy = Policy { access_while_past_due: !catalog.policy.access_while_past_due, ..catalog.policy };
                self.publish(Catalog { policy, ..catalog }, Effect::AccessPolicyChanged).await
            }

            Step::Trespass(trespass) => self.trespass(trespass).await,

            Step::Life(step) => self.take_life_step(step).await,
            Step::Tax(step) => self.take_tax_step(step).await,
            Step::Use(step) => self.take_use_step(step).await,
        }
    }

    /// Waits some days, or with none until the period ends. No wait has two renewals, so that each is compared.
    async fn wait(&mut self, count: Option<u32>) -> Checked {
        let now = self.model.now;
        let period_end = self.model.period_end().map(|end| end.max(now));

        // The extra hours let the time of day drift across each zone's midnight.
        let after_days = count.map(|count| now + days(count) + SignedDuration::from_hours(5));
        let latest = period_end.map(|end| end + days(20));
        let Some(until) = after_days.or(period_end).filter(|until| *until > now) else { return Ok(()) };

        self.wait_until(latest.map_or(until, |latest| until.min(latest))).await
    }

    async fn wait_out_grace(&mut self) -> Checked {
        match self.model.grace_end() {
            Some(end) => self.wait_until(end).await,
            None => Ok(()),
        }
    }

    async fn wait_until(&mut self, until: Timestamp) -> Checked {
        let period_end = self.model.period_end();

        self.tell(format!("wait until {until}"));
        self.model.wait_until(until);
        self.catch_up().await?;

        let has_renewed = self.model.period_end() > period_end;
        self.count(if has_renewed { Effect::Renewed } else { Effect::Waited });
        Ok(())
    }

    async fn publish(&mut self, catalog: Catalog, effect: Effect) -> Checked {
        if catalog == self.model.catalog {
            return Ok(());
        }

        self.model.publish(catalog);
        self.tell(format!("publish {:?}", self.model.catalog));
        succeeded(self.shop.request("PUT", "catalog").json(catalog.document()).await)?;
        self.open_overdue_link().await?;

        self.count(effect);
        Ok(())
    }

    /// Where a new catalog or address leaves nothing to pay, a suspension ends when its link is opened.
    async fn open_overdue_link(&self) -> Checked {
        if let Some(link) = self.subscription["overdue"]["pay_url"].as_str() {
            succeeded(Request::new("GET", link).await)?;
        }

        Ok(())
    }

    async fn trespass(&mut self, trespass: token::Trespass) -> Checked {
        let Some(terms) = self.model.terms() else { return Ok(()) };

        let invoice = self.model.open_invoices().pop().or(self.invoices.iter().rposition(Option::is_some));
        let belongings = token::Belongings {
            customer: CUSTOMER_PATH.to_owned(),
            subscription: self.subscription_path(""),
            invoice: invoice.and_then(|invoice| self.invoice_path(invoice)),
            payment: self.payments.last().map(|payment| format!("payments/{}", text(&payment["id"]))),
        };
        let Some((method, path, body)) = trespass.request(belongings, terms) else { return Ok(()) };

        self.tell(format!("the token tries {trespass:?}"));
        let reply = self.request(Actor::Token, method, &path).await?.json(body).await;
        if reply.status != 403 {
            return Err(format!("a token must be refused with 403: {reply}"));
        }

        self.count(Effect::TrespassRefused);
        Ok(())
    }

    /// Brings the server's clock to the model's. It replies once all due work is done and open payments are checked.
    async fn catch_up(&self) -> Checked {
        self.post("clock", json!({ "now": self.model.now.to_string() })).await.map(drop)
    }

    async fn audit(&mut self) -> Checked {
        self.run_out_revenue().await?;

        let audit = self.get("audit").await?;

        if audit["ok"] == true { Ok(()) } else { Err(format!("the audit fails: {}", audit["violations"])) }
    }

    /// Holds a reply to the model's verdict. If it was accepted, the model moves on to `next`.
    fn follow(&mut self, reply: &Reply, verdict: Verdict, next: Model) -> Checked<bool> {
        let is_accepted = match reply.status {
            200 | 201 => reply["result"] != "blocked",
            400..500 => false,
            _ => return Err(format!("the server failed: {reply}")),
        };
        self.model.close_call |= next.close_call;

        match (is_accepted, verdict) {
            (true, Verdict::Refuse) => return Err(format!("this must be refused: {reply}")),
            (false, Verdict::Accept) => return Err(format!("this must be accepted: {reply}")),
            (true, _) => self.model = next,
            (false, _) => {
                self.story.push(format!("{:18}(refused)", ""));
                self.count(Effect::Refused);
            }
        }

        Ok(is_accepted)
    }

    /// The amount that a part stands for: whole, and clear of what rounding could do to the limit.
    fn amount(&self, part: Part, available: Exact) -> Exact {
        match part {
            Part::All => available,
            Part::Percent(share) => ((available - self.model.tolerance()) * percent(share)).floor(),
            Part::TooMuch => available.ceil() + self.model.tolerance() + whole(1),
        }
    }

    fn count(&mut self, effect: Effect) {
        self.tally.count(effect, self.model.catalog);
    }

    fn tell(&mut self, what: impl fmt::Display) {
        self.story.push(format!("{}  {what}", self.model.now.strftime("%F %R")));
    }

    async fn request(&mut self, by: Actor, method: &str, path: &str) -> Checked<Request> {
        if by == Actor::Merchant {
            return Ok(self.shop.request(method, path));
        }

        let token = match &self.token {
            Some(token) => token.clone(),
            None => self.post(&format!("{CUSTOMER_PATH}/tokens"), json!({})).await?.str("token"),
        };

        Ok(self.site.deployment.request(method, path).bearer(self.token.insert(token)))
    }

    /// Runs a write dry, and then sends it with the token that holds it to that.
    async fn post_as_quoted(&self, path: &str, mut body: Value) -> Reply {
        let dry_run = self.shop.post(&format!("{path}?dry_run=true"), body.clone()).await;
        if dry_run.status != 200 {
            return dry_run;
        }

        body["quote"] = dry_run["token"].clone();
        self.shop.post(path, body).await
    }

    async fn get(&self, path: &str) -> Checked<Reply> {
        succeeded(self.shop.get(path).await)
    }

    async fn post(&self, path: &str, body: Value) -> Checked<Reply> {
        succeeded(self.shop.post(path, body).await)
    }

    fn subscription_path(&self, below: &str) -> String {
        format!("subscriptions/{}{below}", text(&self.subscription["id"]))
    }

    fn invoice_path(&self, invoice: usize) -> Option<String> {
        self.invoices[invoice].as_ref().map(|invoice| format!("invoices/{}", text(&invoice["id"])))
    }
}

impl fmt::Display for Disagreement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for line in &self.story {
            writeln!(f, "  {line}")?;
        }

        write!(f, "Then {}", self.problem)
    }
}

fn succeeded(reply: Reply) -> Checked<Reply> {
    if (200..300).contains(&reply.status) { Ok(reply) } else { Err(format!("this must succeed: {reply}")) }
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

/// Counts back from the newest, and goes round again where there are fewer.
fn picked(candidates: impl IntoIterator<Item = usize>, pick: usize) -> Option<usize> {
    let candidates: Vec<_> = candidates.into_iter().collect();

    candidates.into_iter().rev().cycle().nth(pick)
}

/// A request for all that there is names no amount, since the server's may be rounded.
fn amount_body(part: Part, amount: Exact) -> Value {
    if part == Part::All { json!({}) } else { json!({ "amount": decimal(amount) }) }
}
