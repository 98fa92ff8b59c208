//! Steps in which the customer pays, or their cards change.

use serde_json::{Value, json};

use super::{CUSTOMER_PATH, Checked, Driver, amount_body, picked, succeeded, text};
use crate::reference::catalog::Provider;
use crate::reference::exact::{ZERO, decimal};
use crate::reference::model::{ChangeOutcome, Collection};
use crate::reference::steps::Part;
use crate::reference::tally::Effect;
use crate::{Reply, Request};

pub(super) const DECLINING_CARD: &str = "pm_card_chargeCustomerFail";
/// It works like the card that pays at checkouts, and has another number.
const SECOND_CARD: &str = "pm_card_authenticationRequiredOnSetup";

impl Driver<'_> {
    pub(super) async fn pay_change(&mut self) -> Checked {
        let Some(amount) = self.model.pending_amount() else { return Ok(()) };
        if self.model.pending_is_undecided() {
            return Ok(());
        }

        self.tell(format!("pay {} for the pending change", decimal(amount)));
        let outcome = self.model.pay_pending();

        self.wallet_link = None;
        self.pay(&self.change_checkout).await?;

        self.tally.count(if outcome == ChangeOutcome::Applied { Effect::ChangePaid } else { Effect::ChangeFailed });
        Ok(())
    }

    /// Khalti cannot withdraw a link, so one can still be paid when its change is gone.
    pub(super) async fn pay_abandoned_link(&mut self) -> Checked {
        let Some((link, amount)) = self.wallet_link.take() else { return Ok(()) };

        if self.model.pending_amount().is_some() {
            self.withdraw().await?;
        }

        self.tell(format!("pay {} at the link of a change that is gone", decimal(amount)));
        self.model.pay_for_nothing(amount);
        self.pay(&link).await?;

        self.tally.count(Effect::AbandonedLinkPaid);
        Ok(())
    }

    pub(super) async fn pay_debt(&mut self, pick: usize, part: Part, outside: bool) -> Checked {
        let Some(invoice) = picked(self.model.open_invoices(), pick) else { return Ok(()) };
        let Some(seen) = self.invoices[invoice].clone() else { return Ok(()) };

        // A checkout asks for all that is due, and cannot ask for less than the provider's minimum.
        let due = self.model.due(invoice);
        let outside = outside || due <= self.model.catalog.provider.minimum() + self.model.tolerance();
        let part = if outside && part != Part::TooMuch { part } else { Part::All };
        let amount = self.amount(part, due);
        if amount <= ZERO {
            return Ok(());
        }

        let collection = if outside { Collection::External } else { Collection::Invoice };
        self.tell(format!("pay {} of {} by {collection:?}", decimal(amount), self.describe(invoice)));
        self.model.pay_debt(invoice, amount, collection);

        if outside {
            self.post(&format!("invoices/{}/payments", text(&seen["id"])), amount_body(part, amount)).await?;
        } else {
            self.pay(text(&seen["pay_url"])).await?;
        }

        self.tally.count(Effect::DebtPaid);
        Ok(())
    }

    pub(super) async fn close_pack_offer(&mut self, pays: bool) -> Checked {
        if !self.model.has_pack_offer() {
            return Ok(());
        }

        if pays {
            self.tell("pay the offer of a pack");
            self.model.pay_pack_offer();
            self.pay(text(&self.pack_offer["checkout_url"])).await?;
        } else {
            self.tell("void the offer of a pack");
            self.model.void_pack_offer();
            self.post(&format!("invoices/{}/void", text(&self.pack_offer["invoice"])), json!({})).await?;
        }

        self.tally.count(if pays { Effect::PackOfferPaid } else { Effect::PackOfferVoided });
        Ok(())
    }

    pub(super) async fn save_card(&mut self) -> Checked {
        if self.model.catalog.provider != Provider::Stripe {
            return Ok(());
        }

        self.tell("save a new card");
        self.model.save_card();

        let setup = self.post(&format!("{CUSTOMER_PATH}/payment-methods"), json!({})).await?;
        let checkout = Request::new("POST", text(&setup["checkout_url"]));
        checkout.form(&[("outcome", "success"), ("card", SECOND_CARD)]).await;
        self.catch_up().await?;

        self.tally.count(Effect::CardSaved);
        Ok(())
    }

    pub(super) async fn make_cards_decline(&mut self) -> Checked {
        if !self.model.card_works() {
            return Ok(());
        }

        self.tell("every saved card declines from now on");
        self.model.make_cards_decline();

        let cards = self.get(&format!("{CUSTOMER_PATH}/payment-methods")).await?;
        for card in cards["data"].as_array().into_iter().flatten() {
            self.control(&format!("cards/{}/{DECLINING_CARD}", text(&card["reference"]))).await?;
        }

        self.tally.count(Effect::CardsDeclined);
        Ok(())
    }

    /// Keeps the place where the pending change is paid. A link at Khalti is opened now, so that it can be abandoned.
    pub(super) async fn keep_checkout(&mut self, url: &str) -> Checked {
        url.clone_into(&mut self.change_checkout);

        if self.model.catalog.provider == Provider::Khalti {
            self.change_checkout = self.open_checkout(url).await?;
            self.wallet_link = self.model.pending_amount().map(|amount| (self.change_checkout.clone(), amount));
        }

        Ok(())
    }

    pub(super) async fn pay_if_asked(&self, checkout_url: &Value) -> Checked {
        match checkout_url.as_str() {
            Some(url) => self.pay(url).await,
            None => Ok(()),
        }
    }

    /// Posts to the control API of this history's simulator.
    pub(super) async fn control(&self, path: &str) -> Checked<Reply> {
        succeeded(Request::new("POST", &format!("{}/_control/{path}", self.simulator())).await)
    }

    pub(super) fn simulator(&self) -> &str {
        match self.model.catalog.provider {
            Provider::Stripe => &self.site.simulators.stripe,
            Provider::Khalti => &self.site.simulators.khalti,
        }
    }

    /// Pays through the control API, since Stripe's own page holds its reply back to give the webhook a head start.
    async fn pay(&self, url: &str) -> Checked {
        let page = self.open_checkout(url).await?;
        let payment = page.rsplit(['/', '=']).next().unwrap_or_default();

        self.control(&format!("payments/{payment}/complete")).await?;
        self.catch_up().await
    }

    async fn open_checkout(&self, url: &str) -> Checked<String> {
        let page = self.shop.open_checkout(url, self.model.catalog.provider.into()).await;

        page.filter(|page| page.starts_with(self.simulator())).ok_or_else(|| format!("`{url}` must open a payment"))
    }
}
