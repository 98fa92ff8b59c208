//! Stripe's test cards.

use serde_json::{Value, json};

use super::{Account, Refusal, invalid};

pub(super) const GOOD: &str = "pm_card_visa";
pub(super) const DECLINED: &str = "pm_card_visa_chargeDeclined";
/// The metadata key under which a payment method remembers which test card it is.
pub(super) const BEHAVES_AS: &str = "test_card";

const AMEX: &str = "pm_card_amex";
const INDIAN: &str = "pm_card_in";

/// American Express takes nine digits, where other cards take twelve.
const AMEX_MAXIMUM: i64 = 999_999_999;

/// A saved card can be made to decline with one of these. No `advice_code` comes with it, since that is optional.
const DECLINE_CODES: &str = "authentication_required do_not_honor expired_card fraudulent generic_decline \
    highest_risk_level incorrect_number insufficient_funds lost_card pickup_card revocation_of_all_authorizations \
    revocation_of_authorization stolen_card stop_payment_order transaction_not_allowed";

/// A saved card can be made to leave its charges in one of these statuses. Only the second can be cancelled.
pub(super) const STALLS: [&str; 2] = ["processing", "requires_confirmation"];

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

pub(super) const CARDS: [TestCard; 15] = [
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
    card(AMEX, "378282246310005", None, true),
    // Without a mandate, an Indian bank declines every charge that is made while the holder is away.
    card(INDIAN, "4000003560000008", Some(("card_declined", "do_not_honor")), true),
];

pub(super) fn named(given: &str) -> Option<&'static TestCard> {
    let given = if given == "pm_card_chargeDeclined" { DECLINED.to_owned() } else { given.replace(' ', "") };
    CARDS.iter().find(|card| card.name == given || card.number == given)
}

/// The name under which a saved card remembers a test card, a decline code or a stall.
pub(super) fn behaviour(given: &str) -> Option<&'static str> {
    let mut others = DECLINE_CODES.split(' ').chain(STALLS);

    named(given).map(|card| card.name).or_else(|| others.find(|other| *other == given))
}

/// Stripe's `error` object for a charge of a saved card, if it fails.
pub(super) fn error_when_saved(behaviour: &str) -> Option<Value> {
    if let Some(card) = named(behaviour) {
        return card.error(false);
    }

    let decline = DECLINE_CODES.split(' ').find(|code| *code == behaviour)?;
    let is_its_own_code = matches!(decline, "authentication_required" | "expired_card" | "incorrect_number");

    Some(card_error(if is_its_own_code { decline } else { "card_declined" }, decline))
}

pub(super) fn check_maximum(behaviour: &str, amount: i64) -> Result<(), Refusal> {
    if behaviour == AMEX && amount > AMEX_MAXIMUM {
        return Err(invalid(Some("amount_too_large"), "amount", "Amount must have no more than nine digits."));
    }

    Ok(())
}

pub(super) fn country(behaviour: &str) -> &'static str {
    if behaviour == INDIAN { "IN" } else { "US" }
}

fn card_error(code: &str, decline: &str) -> Value {
    let message = match decline {
        "insufficient_funds" => "Your card has insufficient funds.",
        "expired_card" => "Your card has expired.",
        "authentication_required" => "Your card was declined. This transaction requires authentication.",
        _ => "Your card was declined.",
    };

    json!({ "type": "card_error", "code": code, "decline_code": decline, "message": message })
}

impl TestCard {
    /// Stripe's `error` object for a try with this card, if it fails.
    pub(super) fn error(&self, holder_present: bool) -> Option<Value> {
        let (code, decline) = self.failure.filter(|_| !(holder_present && self.saves))?;
        let advice = match decline {
            "expired_card" | "authentication_required" => "confirm_card_data",
            "lost_card" | "stolen_card" => "do_not_try_again",
            _ => "try_again_later",
        };

        let mut error = card_error(code, decline);
        error["advice_code"] = advice.into();

        Some(error)
    }
}

impl Account<'_> {
    pub(super) fn payment_method(&mut self, card: &TestCard, customer: &Value) -> Value {
        let details = json!({
            "brand": if card.name == AMEX { "amex" } else { "visa" }, "last4": card.number[card.number.len() - 4..],
            "country": country(card.name), "exp_month": 12, "exp_year": 2034, "funding": "credit",
        });
        let method = json!({ "type": "card", "card": details, "billing_details": {}, "customer": customer, "metadata": { BEHAVES_AS: card.name } });
        self.create("pm_", "payment_method", method)
    }
}
