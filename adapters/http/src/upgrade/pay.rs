//! Paying for a subscription, or putting money on the balance.

use std::collections::BTreeMap;

use prorata_domain::account::Locator;
use prorata_domain::payment::{Means, Order};
use prorata_domain::subscription::Purchase;
use prorata_domain::{Error, Invalid, Refusal};
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::ToSchema;

use super::request::{Cycle, Organization};
use crate::failure::{Failure, Named};
use crate::gate::Auth;
use crate::handler::{App, Reply, Routes, mount, reply};
use crate::wire::{Body, Count, Figure, Given, Label, Meta, Text, read_within};

/// The `metadata.type` that buys or renews a subscription.
const SUBSCRIPTION: &str = "mail_subscription";

const READ_KEYS: [&str; 5] = ["type", "plan", "seats", "billingCycle", "cycle"];

const FIELDS: &[(&str, &str)] = &[
    ("plan", "metadata.plan"),
    ("seats", "metadata.seats"),
    ("interval", "metadata.billingCycle"),
    ("provider", "method"),
];

pub(super) fn routes() -> Routes {
    mount!(pay)
}

#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum PayBy {
    Card,
    MobileMoney,
    SavedMethod,
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Pay {
    method: PayBy,
    /// What to put on the balance, in major units. A subscription costs what the catalog says.
    amount: Option<Figure>,
    /// Required with `mobile_money`. It is not kept, since the payer gives it to the wallet.
    phone: Option<Label>,
    /// Required with `saved_method`.
    payment_method_id: Option<Label>,
    /// With `type` set to `mail_subscription`, it holds `plan`, `seats`, and `billingCycle` or `cycle`.
    metadata: Option<Meta>,
}

/// Any other `metadata` is the caller's own, so only this key of it is read.
#[derive(Deserialize)]
struct Typed {
    #[serde(rename = "type")]
    kind: Option<Box<RawValue>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Wanted {
    plan: Text,
    seats: Option<Count>,
    billing_cycle: Option<Cycle>,
    cycle: Option<Cycle>,
}

impl Pay {
    fn means(&self) -> Result<Means, Failure> {
        let required =
            |field: &str, value: &Option<Label>| value.clone().given().ok_or(Failure::Required(field.to_owned()));

        match self.method {
            PayBy::Card => Ok(Means::NewCard),
            PayBy::MobileMoney => required("phone", &self.phone).map(|_| Means::Wallet),
            PayBy::SavedMethod => required("paymentMethodId", &self.payment_method_id).map(Means::SavedCard),
        }
    }

    fn order(self) -> Result<Order, Failure> {
        let metadata = self.metadata.given().unwrap_or_default();
        let Typed { kind } = read_within("metadata", metadata.as_json())?;
        if kind.is_none_or(|kind| kind.get().trim_matches('"') != SUBSCRIPTION) {
            return self.amount.given().map(Order::Balance).ok_or(Failure::Required("amount".to_owned()));
        }

        let wanted: Wanted = read_within("metadata", metadata.as_json())?;
        if wanted.billing_cycle.zip(wanted.cycle).is_some_and(|(one, other)| one != other) {
            return Err(Invalid::new("metadata.cycle", "differs from billingCycle; send one of them").into());
        }

        let purchase = Purchase {
            plan: wanted.plan.0,
            seats: wanted.seats.given(),
            interval: wanted.billing_cycle.or(wanted.cycle).map(Into::into),
            ..Purchase::default()
        };
        require_whole_beside_unread_keys(&purchase, metadata.as_json())?;

        Ok(Order::Subscription(Box::new(purchase)))
    }
}

/// The original does not publish its names for the seats and the cycle. A key that is not read may be one of them, and
/// a default in its place would charge for something else.
fn require_whole_beside_unread_keys(purchase: &Purchase, metadata: &str) -> Result<(), Failure> {
    let keys: BTreeMap<String, IgnoredAny> = read_within("metadata", metadata)?;
    let Some(unread) = keys.keys().find(|key| !READ_KEYS.contains(&key.as_str())) else { return Ok(()) };

    let missing = match purchase {
        Purchase { seats: None, .. } => "metadata.seats",
        Purchase { interval: None, .. } => "metadata.billingCycle",
        _ => return Ok(()),
    };
    let unread: String = unread.chars().take(64).collect();

    Err(Invalid::new(missing, format!("is missing, and `{unread}` is not read in its place; send it by this name"))
        .into())
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct PaymentBegun {
    success: bool,
    /// `NI-` and the payment's id. Where a subscription began with nothing to pay, the id is the change's.
    reference: String,
    /// Where the payer completes it.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    checkout_url: Option<String>,
    message: &'static str,
}

/// Pay for a subscription, or put money on the balance
///
/// The terms of the running subscription renew it: they pay what is overdue, or else the next period ahead.
#[utoipa::path(post, path = "/v1/billing/pay", request_body = Pay, responses((status = 200, body = PaymentBegun)))]
async fn pay(
    app: App,
    Auth(caller): Auth,
    Organization(id): Organization,
    Body(body): Body<Pay>,
) -> Reply<PaymentBegun> {
    let means = body.means()?;
    let order = body.order()?;

    let begun = app.payments.pay_directly(&caller, &Locator::External(id), &order, &means).await.map_err(reworded)?;
    let checkout_url = match Failure::unless_paid(begun.progress)? {
        Some(url) if matches!(means, Means::SavedCard(_)) => return Err(Failure::NeedsHolder(url)),
        url => url,
    };

    reply(PaymentBegun {
        success: true,
        reference: format!("NI-{}", begun.reference),
        message: if checkout_url.is_some() { "Send the payer to checkoutUrl." } else { "Nothing more is to be paid." },
        checkout_url,
    })
}

fn reworded(error: Error) -> Failure {
    match error {
        Error::Refused(Refusal::SubscriptionExists) => Named::OtherTerms.into(),
        Error::Refused(refusal @ Refusal::CardRefusedForGood) => Failure::Declined(refusal.to_string()),
        Error::Refused(refusal) => Failure::Renaming(Box::new(refusal.into()), FIELDS),
        other => other.into(),
    }
}
