//! Steps in which the customer pays, or their cards change.

use serde_json::{Value, json};

use super::{CUSTOMER, CUSTOMER_PATH, Checked, Driver, amount_body, picked, succeeded, text};
use crate::reference::catalog::Provider;
use crate::reference::exact::{ZERO, decimal, whole};
use crate::reference::model::{ChangeOutcome, Collection, Decline};
use crate::reference::steps::Part;
use crate::reference::tally::Effect;
use crate::{Reply, Request};

/// It works like the card that pays at checkouts, and has another number.
const SECOND_CARD: &str = "pm_card_authenticationRequiredOnSetup";

impl Driver<'_> {
    pub(super) async fn pay_change(&mut self) -> Checked {
        let Some(amount) = self.model.pending_amount() else { return Ok(()) };
        if self.model.pending_is_undecided() {
            return Ok(());
        }

        self.tell(format!("pay {} for the pending change", decimal(amount)));
        self.note_crossed_payments();
        let outcome = self.model.pay_pending();

        self.wallet_link = None;
        self.pay(&self.change_checkout).await?;

        self.count(if outcome == ChangeOutcome::Applied { Effect::ChangePaid } else { Effect::ChangeFailed });
        Ok(())
    }

    /// Khalti cannot withdraw a link, so one can still be paid when its change is gone.
    pub(super) async fn pay_abandoned_link(&mut self) -> Checked {
        let Some((link, amount)) = self.wallet_link.take() else { return Ok(()) };

        if self.model.pending_amount().is_some() {
            self.withdraw().await?;
        }

        self.tell(format!("pay {} at the link of a change that is gone", decimal(amount)));
        self.note_crossed_payments();
        self.model.pay_for_nothing(amount);
        self.pay(&link).await?;

        self.count(Effect::AbandonedLinkPaid);
        Ok(())
    }

    pub(super) async fn pay_debt(&mut self, pick: usize, part: Part, outside: bool) -> Checked {
        let Some(invoice) = picked(self.model.open_invoices(), pick) else { return Ok(()) };
        let Some(seen) = self.invoices[invoice].clone() else { return Ok(()) };

        // A checkout asks for all that is due, and cannot ask for less than the provider's minimum.
        let (due, asked) = (self.model.due(invoice), self.model.asked_for(invoice));
        let outside = outside || asked <= self.model.catalog.provider.minimum() + self.model.tolerance();

        // In a suspension, more than the invoice lacks may be recorded.
        let surplus = self.amount(Part::Percent(60), asked - due);
        let (part, amount) = match part {
            _ if !outside => (Part::All, asked),
            Part::TooMuch if surplus > self.model.tolerance() => (part, due.floor() + surplus),
            Part::TooMuch | Part::All => (Part::All, due),
            Part::Percent(_) => (part, self.amount(part, due)),
        };
        if amount <= ZERO {
            return Ok(());
        }

        let collection = if outside { Collection::External } else { Collection::Invoice };
        self.tell(format!("pay {} of {} by {collection:?}", decimal(amount), self.describe(invoice)));
        self.model.pay_debt(invoice, amount, collection);

        if outside {
            self.post(&format!("invoices/{}/payments", text(&seen["id"])), amount_body(part, amount)).await?;
            self.catch_up().await?;
        } else {
            self.pay(text(&seen["pay_url"])).await?;
        }

        self.count(Effect::DebtPaid);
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

        self.count(if pays { Effect::PackOfferPaid } else { Effect::PackOfferVoided });
        Ok(())
    }

    pub(super) async fn top_up(&mut self, amount: u32, by_saved_card: bool) -> Checked {
        let by_saved_card = by_saved_card && self.model.card_works() && !self.model.card_is_refused_for_good();
        let collection = if by_saved_card { Collection::SavedCard } else { Collection::Checkout };
        self.tell(format!("put {amount} on the balance by {collection:?}"));
        self.model.top_up(whole(amount) * 100, collection);

        let methods = self.get(&format!("{CUSTOMER_PATH}/payment-methods")).await?;
        let card = methods["data"].as_array().into_iter().flatten().find(|method| method["is_default"] == true);
        let mut body = match self.model.catalog.provider {
            _ if by_saved_card => json!({ "method": "saved_method", "paymentMethodId": card.map(|card| &card["id"]) }),
            Provider::Stripe => json!({ "method": "card" }),
            Provider::Khalti => json!({ "method": "mobile_money", "phone": "9800000001" }),
        };
        body["amount"] = amount.into();

        let begun = succeeded(self.shop.post("/v1/billing/pay", body).header("X-Organization-Id", CUSTOMER).await)?;
        self.pay_if_asked(&begun["checkoutUrl"]).await?;

        self.count(Effect::ToppedUp);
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

        self.count(Effect::CardSaved);
        Ok(())
    }

    /// Makes every saved card decline in one way, or with none work again.
    pub(super) async fn turn_cards(&mut self, decline: Option<Decline>) -> Checked {
        if !self.model.has_card() || self.model.decline() == decline {
            return Ok(());
        }

        self.tell(format!("every saved card behaves as {} from now on", test_card(decline)));
        self.model.turn_cards(decline);

        let cards = self.get(&format!("{CUSTOMER_PATH}/payment-methods")).await?;
        for card in cards["data"].as_array().into_iter().flatten() {
            self.control(&format!("cards/{}/{}", text(&card["reference"]), test_card(decline))).await?;
        }

        self.model.effects.extend(decline.is_none().then_some(Effect::CardsRecovered));
        Ok(())
    }

    /// Keeps the place where the pending change is paid. A link at Khalti is opened now, so that it can be abandoned.
    pub(super) async fn keep_checkout(&mut self, url: &str) -> Checked {
        url.clone_into(&mut self.change_checkout);
        self.payments_before_checkout = self.model.payments.len();

        if self.model.catalog.provider == Provider::Khalti {
            self.change_checkout = self.open_checkout(url).await?;
            self.wallet_link = self.model.pending_amount().map(|amount| (self.change_checkout.clone(), amount));
        }

        Ok(())
    }

    fn note_crossed_payments(&mut self) {
        self.has_crossed_payments |= self.model.payments.len() > self.payments_before_checkout;
    }

    /// An invoice is left for the customer to pay later.
    pub(super) async fn pay_if_due(&self, checkout_url: &Value, collection: Collection) -> Checked {
        if self.model.is_on_account(collection) { Ok(()) } else { self.pay_if_asked(checkout_url).await }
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

/// The test card of Stripe's that declines in this way, or with none works.
pub(super) fn test_card(decline: Option<Decline>) -> &'static str {
    match decline {
        None => "pm_card_visa",
        Some(Decline::Soft) => "pm_card_chargeCustomerFail",
        Some(Decline::Final) => "pm_card_visa_chargeDeclinedStolenCard",
        Some(Decline::NeedsHolder) => "pm_card_authenticationRequired",
    }
}
