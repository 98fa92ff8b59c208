//! PaymentIntents, and the refunds that follow them.

use serde_json::{Value, json};

use super::{
    Account, Answer, Refusal,
    api::{known, metadata, number, required},
    cards, invalid, text,
};
use crate::server::Fields;

const NO_DECIMALS: &str = "bif clp djf gnf jpy kmf krw mga pyg rwf vnd vuv xaf xof xpf";
const THREE_DECIMALS: &str = "bhd jod kwd omr tnd";
/// The last stands in for a converted minimum: about 50 US cents.
const MINIMUMS: [(&str, i64); 9] = [
    ("gbp", 30),
    ("aed myr pln ron", 200),
    ("dkk", 250),
    ("nok sek", 300),
    ("hkd", 400),
    ("mxn thb", 1000),
    ("czk", 1500),
    ("huf", 17_500),
    ("npr kes", 6500),
];

pub(super) fn check_amount(amount: i64, currency: &str) -> Result<(), Refusal> {
    if currency.len() != 3 || !currency.bytes().all(|byte| byte.is_ascii_lowercase()) {
        return Err(invalid(None, "currency", format!("Invalid currency: {currency}.")));
    }
    let minimum =
        MINIMUMS.iter().find(|(currencies, _)| currencies.contains(currency)).map_or(50, |(_, minimum)| *minimum);
    let step = if THREE_DECIMALS.contains(currency) {
        10
    } else if "isk ugx".contains(currency) {
        100
    } else {
        1
    };
    match amount {
        _ if amount < minimum => Err(invalid(
            Some("amount_too_small"),
            "amount",
            format!("Amount must be at least {}.", show_amount(minimum, currency)),
        )),
        1_000_000_000_000.. => {
            Err(invalid(Some("amount_too_large"), "amount", "Amount must have no more than twelve digits."))
        }
        _ if amount % step != 0 => Err(invalid(None, "amount", format!("Amount must be divisible by {step}."))),
        _ => Ok(()),
    }
}

pub(super) fn show_amount(amount: i64, currency: &str) -> String {
    let code = currency.to_uppercase();
    match currency {
        _ if NO_DECIMALS.contains(currency) => format!("{code} {amount}"),
        _ if THREE_DECIMALS.contains(currency) => format!("{code} {}.{:03}", amount / 1000, amount % 1000),
        _ => format!("{code} {}.{:02}", amount / 100, amount % 100),
    }
}

pub(super) fn amount(object: &Value) -> i64 {
    object["amount"].as_i64().unwrap_or_default()
}

fn unexpected_state(intent: &Value) -> Refusal {
    let message = format!("This PaymentIntent has a status of {}.", text(intent, "status"));

    invalid(Some("payment_intent_unexpected_state"), "intent", message)
}

impl Account<'_> {
    pub(super) fn customer(&mut self, id: &str) -> Answer {
        self.find("customer", id).or_else(|(_, missing)| match self.state.adopts_cards {
            true => Ok(self.save(json!({ "id": id, "object": "customer", "created": 0, "livemode": self.is_live() }))),
            false => Err((400, missing)),
        })
    }

    pub(super) fn new_intent(&mut self, amount: &Value, currency: &str, customer: &Value, metadata: Value) -> Value {
        let intent = json!({
            "amount": amount, "amount_received": 0, "currency": currency, "customer": customer, "metadata": metadata,
            "status": "requires_payment_method", "payment_method": null, "payment_method_types": ["card"], "last_payment_error": null,
        });
        self.create("pi_", "payment_intent", intent)
    }

    pub(super) fn confirm(&mut self, mut intent: Value, method: &Value, error: Option<Value>) -> Value {
        if let Some(mut error) = error {
            error["payment_method"] = method.clone();
            intent["status"] = "requires_payment_method".into();
            intent["last_payment_error"] = error;
            return self.announce("payment_intent.payment_failed", intent);
        }
        (intent["status"], intent["amount_received"]) = ("succeeded".into(), amount(&intent).into());
        (intent["payment_method"], intent["last_payment_error"]) = (method["id"].clone(), Value::Null);
        self.world.book(text(&intent, "id"), &self.key, text(&intent, "currency"), amount(&intent));
        self.announce("payment_intent.succeeded", intent)
    }

    pub(super) fn charge(&mut self, params: &Fields) -> Answer {
        known(
            params,
            "amount currency customer payment_method off_session confirm metadata description allowed_payment_method_types return_url",
        )?;
        let (total, currency) = (
            required(params, "amount").and_then(|_| number(params, "amount"))?.unwrap_or_default(),
            required(params, "currency")?,
        );
        check_amount(total, currency)?;
        let is = |flag: &str| params.get(flag).is_some_and(|value| value == "true");
        let (customer, tags) = (json!(params.get("customer")), metadata(params, "metadata")?);
        params.get("customer").map(|id| self.customer(id)).transpose()?;
        if !is("confirm") {
            return if is("off_session") {
                Err(invalid(None, "off_session", "off_session needs confirm=true."))
            } else {
                Ok(self.new_intent(&total.into(), currency, &customer, tags))
            };
        }
        if !params.contains_key("allowed_payment_method_types[0]") && !params.contains_key("return_url") {
            return Err(invalid(
                None,
                "return_url",
                "Methods chosen in the Dashboard may redirect; send a return_url.",
            ));
        }
        let named = required(params, "payment_method")?;
        let method = match (cards::named(named), self.find("payment_method", named)) {
            (_, Ok(method)) if method["customer"].is_null() || method["customer"] != customer => {
                return Err(invalid(None, "payment_method", "It is not attached to this customer."));
            }
            (_, Ok(method)) => method,
            (Some(card), _) => self.payment_method(card, &Value::Null),
            (None, _) if self.state.adopts_cards => {
                let mut method = self.payment_method(&cards::CARDS[0], &Value::Null);
                (method["id"], method["customer"]) = (named.into(), customer.clone());
                self.save(method)
            }
            (None, Err((_, missing))) => return Err((400, missing)),
        };
        let behaviour = text(&method["metadata"], cards::BEHAVES_AS);
        cards::check_maximum(behaviour, total)?;

        let error = cards::error_when_saved(behaviour);
        let mut intent = self.new_intent(&total.into(), currency, &customer, tags);
        if cards::STALLS.contains(&behaviour) {
            intent["status"] = behaviour.into();
            intent["payment_method"] = method["id"].clone();
            return Ok(self.save(intent));
        }
        if error.as_ref().is_some_and(|error| error["code"] == "authentication_required") && !is("off_session") {
            intent["status"] = "requires_action".into();
            return Ok(self.announce("payment_intent.requires_action", intent));
        }

        let intent = self.confirm(intent, &method, error);
        let mut error = intent["last_payment_error"].clone();
        if error.is_null() {
            return Ok(intent);
        }

        error["payment_intent"] = intent;
        Err((402, error))
    }

    /// The bank decides a charge that was left `processing`.
    pub(super) fn finish_processing(&mut self, id: &str, is_paid: bool) -> Answer {
        let intent = self.find("payment_intent", id)?;
        if intent["status"] != "processing" {
            return Err(unexpected_state(&intent));
        }

        let method = self.find("payment_method", text(&intent, "payment_method"))?;
        let error = if is_paid { None } else { cards::error_when_saved(cards::DECLINED) };

        Ok(self.confirm(intent, &method, error))
    }

    pub(super) fn cancel(&mut self, id: &str, params: &Fields) -> Answer {
        known(params, "cancellation_reason")?;
        let mut intent = self.find("payment_intent", id)?;
        if !text(&intent, "status").starts_with("requires_") {
            return Err(unexpected_state(&intent));
        }

        intent["status"] = "canceled".into();
        Ok(self.announce("payment_intent.canceled", intent))
    }

    pub(super) fn refund(&mut self, params: &Fields) -> Answer {
        known(params, "payment_intent amount metadata reason")?;
        let intent = self.find("payment_intent", required(params, "payment_intent")?)?;
        let earlier = self.all("re", |refund| refund["payment_intent"] == intent["id"] && refund["status"] != "failed");
        let gone = earlier.iter().map(amount).sum::<i64>() + self.kept_from_refunds(&intent)?;
        let left = (intent["amount_received"].as_i64().unwrap_or_default() - gone).max(0);
        let wanted = number(params, "amount")?.unwrap_or(left);
        if !(1..=left).contains(&wanted) {
            return Err(invalid(
                (left == 0).then_some("charge_already_refunded"),
                "amount",
                format!("Only {left} is left to refund."),
            ));
        }
        let card = self.find("payment_method", text(&intent, "payment_method"))?["metadata"][cards::BEHAVES_AS].clone();
        let status = if card == "pm_card_pendingRefund" { "pending" } else { "succeeded" };
        let refund = json!({ "amount": wanted, "currency": intent["currency"], "payment_intent": intent["id"], "status": status, "metadata": metadata(params, "metadata")? });
        let refund = self.create("re_", "refund", refund);
        self.world.book(text(&refund, "id"), &self.key, text(&refund, "currency"), -wanted);
        let refund = self.announce("refund.created", refund);
        if card == "pm_card_refundFail" {
            self.settle_refund(text(&refund, "id"), "failed")?;
        }
        Ok(refund)
    }

    pub(super) fn settle_refund(&mut self, id: &str, status: &str) -> Result<(), Refusal> {
        let mut refund = self.find("refund", id)?;
        if refund["status"] == "failed" {
            return Err(invalid(None, "refund", "The refund has failed already."));
        }
        if status == "failed" {
            self.world.book(id, &self.key, text(&refund, "currency"), amount(&refund));
        }
        refund["status"] = status.into();
        self.announce(if status == "failed" { "refund.failed" } else { "refund.updated" }, refund);
        Ok(())
    }
}
