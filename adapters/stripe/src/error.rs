//! Stripe's error object, and what a decline means for the next try.

use prorata_domain::payment::Outcome;
use serde::Deserialize;

const NEEDS_HOLDER: [&str; 2] = ["authentication_required", "authentication_not_handled"];

/// Stripe's own retries stop at the first eight, whatever the advice. The last three are as plainly final.
const FINAL: [&str; 11] = [
    "highest_risk_level",
    "incorrect_number",
    "lost_card",
    "pickup_card",
    "revocation_of_all_authorizations",
    "revocation_of_authorization",
    "stolen_card",
    "transaction_not_allowed",
    "fraudulent",
    "merchant_blacklist",
    "stop_payment_order",
];

/// A payer must not be told that a card is reported lost, stolen or fraudulent.
const DISCREET: [&str; 6] =
    ["fraudulent", "highest_risk_level", "lost_card", "merchant_blacklist", "pickup_card", "stolen_card"];

#[derive(Deserialize)]
pub(crate) struct ApiError {
    /// Whether it came with a 403, which says that a restricted key may not make this call.
    #[serde(skip)]
    pub(crate) is_forbidden: bool,
    #[serde(rename = "type")]
    pub(crate) kind: String,
    pub(crate) code: Option<String>,
    pub(crate) param: Option<String>,
    pub(crate) decline_code: Option<String>,
    pub(crate) advice_code: Option<String>,
    pub(crate) message: Option<String>,
    pub(crate) payment_intent: Option<DeclinedIntent>,
    pub(crate) payment_method: Option<DeclinedMethod>,
}

#[derive(Deserialize)]
pub(crate) struct DeclinedIntent {
    pub(crate) id: String,
}

#[derive(Deserialize)]
pub(crate) struct DeclinedMethod {
    card: Option<DeclinedCard>,
}

#[derive(Deserialize)]
struct DeclinedCard {
    country: Option<String>,
}

impl ApiError {
    pub(crate) fn decline(&self) -> Outcome {
        let needs_holder = self.has_code_in(&NEEDS_HOLDER) || self.asks_for_mandate() || self.is_indian_refusal();
        let is_discreet = self.has_code_in(&DISCREET);
        if needs_holder && !is_discreet {
            return Outcome::NeedsAuthentication;
        }

        let message = self.message.as_deref().filter(|_| !is_discreet);
        let is_final = self.has_code_in(&FINAL) || self.advice_code.as_deref() == Some("do_not_try_again");

        Outcome::Declined { reason: message.unwrap_or("Your card was declined.").to_owned(), retry: !is_final }
    }

    fn has_code_in(&self, codes: &[&str]) -> bool {
        [&self.code, &self.decline_code].into_iter().flatten().any(|code| codes.contains(&code.as_str()))
    }

    /// Several codes name a mandate, and a refusal for the lack of one may have no code at all.
    pub(crate) fn asks_for_mandate(&self) -> bool {
        self.code.as_ref().or(self.message.as_ref()).is_some_and(|text| text.contains("mandate"))
    }

    /// India's banks allow no charge without either the holder or a mandate, and we register no mandates. They say so
    /// with many codes, so only those that no holder could mend are taken at their word.
    fn is_indian_refusal(&self) -> bool {
        let card = self.payment_method.as_ref().and_then(|method| method.card.as_ref());
        let is_indian = card.is_some_and(|card| card.country.as_deref() == Some("IN"));
        let is_beyond_holder = self.has_code_in(&FINAL) && !self.has_code_in(&["transaction_not_allowed"]);

        is_indian && !is_beyond_holder
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn error(fields: Value) -> ApiError {
        serde_json::from_value(fields).unwrap()
    }

    fn declined(decline_code: &str, country: &str) -> Outcome {
        let method = json!({ "card": { "country": country } });
        let fields =
            json!({ "type": "card_error", "decline_code": decline_code, "message": "Why.", "payment_method": method });

        error(fields).decline()
    }

    fn outcome(reason: &str, retry: bool) -> Outcome {
        Outcome::Declined { reason: reason.to_owned(), retry }
    }

    #[test]
    fn a_final_code_needs_no_advice_and_a_theft_is_not_named() {
        assert_eq!(declined("insufficient_funds", "US"), outcome("Why.", true));
        assert_eq!(declined("revocation_of_authorization", "US"), outcome("Why.", false));
        assert_eq!(declined("pickup_card", "US"), outcome("Your card was declined.", false));
        assert_eq!(declined("authentication_required", "US"), Outcome::NeedsAuthentication);
    }

    #[test]
    fn an_indian_card_needs_its_holder_unless_no_holder_could_help() {
        assert_eq!(declined("incorrect_number", "IN"), outcome("Why.", false));
        assert_eq!(declined("transaction_not_allowed", "IN"), Outcome::NeedsAuthentication);
        assert_eq!(declined("stolen_card", "IN"), outcome("Your card was declined.", false));
    }

    #[test]
    fn a_refusal_that_names_a_mandate_needs_the_holder() {
        for (field, value) in [("code", "payment_intent_mandate_invalid"), ("message", "Provide a mandate.")] {
            let refusal = error(json!({ "type": "invalid_request_error", field: value }));

            assert!(refusal.asks_for_mandate());
            assert_eq!(refusal.decline(), Outcome::NeedsAuthentication);
        }
    }
}
