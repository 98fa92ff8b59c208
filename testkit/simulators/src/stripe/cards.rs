//! Stripe's test cards.

use serde_json::{Value, json};

use super::Account;

pub(super) const GOOD: &str = "pm_card_visa";
pub(super) const DECLINED: &str = "pm_card_visa_chargeDeclined";
/// The metadata key under which a payment method remembers which test card it is.
pub(super) const BEHAVES_AS: &str = "test_card";

pub(super) struct TestCard {
    pub(super) name: &'static str,
    pub(super) number: &'static str,
    /// Its `code` and `decline_code`, if it fails.
    failure: Option<(&'static str, &'static str)>,
    /// It fails only when its holder is away.
    saves: bool,
}

const fn card(
    name: &'static str,
    number: &'static str,
    failure: Option<(&'static str, &'static str)>,
    saves: bool,
) -> TestCard {
    TestCard { name, number, failure, saves }
}

pub(super) const CARDS: [TestCard; 13] = [
    card(GOOD, "4242424242424242", None, true),
    card("pm_card_chargeCustomerFail", "4000000000000341", Some(("card_declined", "generic_decline")), true),
    card(
        "pm_card_authenticationRequired",
        "4000002760003184",
        Some(("authentication_required", "authentication_required")),
        true,
    ),
    card("pm_card_authenticationRequiredOnSetup", "4000002500003155", None, true),
    card(DECLINED, "4000000000000002", Some(("card_declined", "generic_decline")), false),
    card(
        "pm_card_visa_chargeDeclinedInsufficientFunds",
        "4000000000009995",
        Some(("card_declined", "insufficient_funds")),
        false,
    ),
    card("pm_card_visa_chargeDeclinedLostCard", "4000000000009987", Some(("card_declined", "lost_card")), false),
    card("pm_card_visa_chargeDeclinedStolenCard", "4000000000009979", Some(("card_declined", "stolen_card")), false),
    card("pm_card_chargeDeclinedExpiredCard", "4000000000000069", Some(("expired_card", "expired_card")), false),
    card("pm_card_chargeDeclinedIncorrectCvc", "4000000000000127", Some(("incorrect_cvc", "incorrect_cvc")), false),
    card(
        "pm_card_chargeDeclinedProcessingError",
        "4000000000000119",
        Some(("processing_error", "processing_error")),
        false,
    ),
    card("pm_card_pendingRefund", "4000000000007726", None, true),
    card("pm_card_refundFail", "4000000000005126", None, true),
];

pub(super) fn named(given: &str) -> Option<&'static TestCard> {
    let given = if given == "pm_card_chargeDeclined" { DECLINED.to_owned() } else { given.replace(' ', "") };
    CARDS.iter().find(|card| card.name == given || card.number == given)
}

impl TestCard {
    /// Stripe's `error` object for a try with this card, if it fails.
    pub(super) fn error(&self, holder_present: bool) -> Option<Value> {
        let (code, decline) = self.failure.filter(|_| !(holder_present && self.saves))?;
        let (message, advice) = match decline {
            "insufficient_funds" => ("Your card has insufficient funds.", "try_again_later"),
            "expired_card" => ("Your card has expired.", "confirm_card_data"),
            "authentication_required" => {
                ("Your card was declined. This transaction requires authentication.", "confirm_card_data")
            }
            "lost_card" | "stolen_card" => ("Your card was declined.", "do_not_try_again"),
            _ => ("Your card was declined.", "try_again_later"),
        };
        Some(
            json!({ "type": "card_error", "code": code, "decline_code": decline, "advice_code": advice, "message": message }),
        )
    }
}

impl Account<'_> {
    pub(super) fn payment_method(&mut self, card: &TestCard, customer: &Value) -> Value {
        let details = json!({ "brand": "visa", "last4": card.number[12..], "exp_month": 12, "exp_year": 2034, "funding": "credit" });
        let method = json!({ "type": "card", "card": details, "billing_details": {}, "customer": customer, "metadata": { BEHAVES_AS: card.name } });
        self.create("pm_", "payment_method", method)
    }
}
