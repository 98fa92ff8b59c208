//! The `data` of each event: enough to act on, with ids to fetch the rest.

use jiff::Timestamp;
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;
use strum::EnumDiscriminants;
use utoipa::ToSchema;
use utoipa::openapi::{RefOr, Schema};
use uuid::Uuid;

use super::invoice::InvoiceStatus;
use super::invoice_kind::InvoiceKind;
use super::refund::{DisputeState, RefundState};
use super::status::{ChangeStatus, PaymentStatus};
use super::subscription::Status;
use crate::value::{Interval, Money, StoreError};

macro_rules! payloads {
    ($($kind:ident($payload:ty)),* $(,)?) => {
        #[derive(Debug, Serialize, EnumDiscriminants)]
        #[serde(untagged)]
        #[strum_discriminants(name(PayloadKind))]
        pub(crate) enum Payload {
            $($kind($payload)),*
        }

        impl PayloadKind {
            /// The payload's own schema, followed by those that it refers to.
            pub(super) fn schemas(self) -> Vec<(String, RefOr<Schema>)> {
                match self {
                    $(Self::$kind => schemas_of::<$payload>()),*
                }
            }
        }

        $(impl From<$payload> for Payload {
            fn from(payload: $payload) -> Self {
                Self::$kind(payload)
            }
        })*
    };
}

payloads! {
    Customer(CustomerPayload),
    Balance(BalancePayload),
    PaymentMethod(PaymentMethodPayload),
    ExpiringCard(ExpiringCardPayload),
    Subscription(SubscriptionPayload),
    Renewal(RenewalPayload),
    PriceChange(PriceChangePayload),
    Seats(SeatsPayload),
    Change(ChangePayload),
    Invoice(InvoicePayload),
    CreditNote(CreditNotePayload),
    Payment(PaymentPayload),
    Refund(RefundPayload),
    Credits(CreditsPayload),
    Usage(UsagePayload),
    Test(TestPayload),
}

pub(crate) fn to_json(body: &impl Serialize) -> Result<Box<RawValue>, StoreError> {
    serde_json::value::to_raw_value(body).map_err(|error| StoreError::Broken(error.to_string()))
}

fn schemas_of<T: ToSchema>() -> Vec<(String, RefOr<Schema>)> {
    let mut schemas = vec![(T::name().into_owned(), T::schema())];
    T::schemas(&mut schemas);

    schemas
}

/// A decimal string in major units, such as `"12.50"`.
#[derive(Debug, ToSchema)]
#[schema(value_type = String)]
pub(crate) struct Dec(pub(crate) Money);

impl Serialize for Dec {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0.amount())
    }
}

/// RFC 3339, in UTC.
#[derive(Debug, Serialize, ToSchema)]
#[schema(value_type = String, format = DateTime)]
pub(crate) struct Time(pub(crate) Timestamp);

#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct CustomerPayload {
    pub(crate) id: Uuid,
    pub(crate) external_id: String,
    pub(crate) name: Option<String>,
}

#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct BalancePayload {
    /// Negative where it was taken off the balance.
    pub(crate) amount: Dec,
    pub(crate) currency: &'static str,
    pub(crate) reason: String,
    /// What the balance is now.
    pub(crate) balance: Dec,
}

#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct PaymentMethodPayload {
    pub(crate) id: Uuid,
    pub(crate) provider: String,
}

#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct ExpiringCardPayload {
    pub(crate) id: Uuid,
    pub(crate) provider: String,
    pub(crate) last4: Option<String>,
    pub(crate) exp_year: Option<u16>,
    pub(crate) exp_month: Option<u8>,
    pub(crate) subscription: Uuid,
    pub(crate) renews_at: Option<Time>,
    /// Where another card can be saved.
    pub(crate) renewal_pay_url: String,
}

#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct SubscriptionPayload {
    pub(crate) id: Uuid,
    pub(crate) status: Status,
    pub(crate) plan: String,
    pub(crate) interval: Interval,
    pub(crate) currency: &'static str,
    pub(crate) seats: u32,
    pub(crate) seats_used: u32,
    pub(crate) period_start: Option<Time>,
    pub(crate) period_end: Option<Time>,
    pub(crate) cancel_at_period_end: bool,
    /// Where the next renewal can be paid ahead.
    pub(crate) renewal_pay_url: String,
    /// Present while it is past due or suspended.
    pub(crate) overdue: Option<OverduePayload>,
    /// Present while it is paused, or is to pause when its period ends.
    pub(crate) pause: Option<PausePayload>,
}

#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct PausePayload {
    pub(crate) since: Time,
    pub(crate) resumes_at: Option<Time>,
}

#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct OverduePayload {
    /// What makes the subscription active again.
    pub(crate) amount_due: Dec,
    pub(crate) pay_url: String,
    pub(crate) has_access: bool,
    pub(crate) grace_ends_at: Time,
    pub(crate) next_retry_at: Option<Time>,
}

/// A subscription, with what its next renewal will cost.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct RenewalPayload {
    #[serde(flatten)]
    pub(crate) subscription: SubscriptionPayload,
    /// With tax.
    pub(crate) total: Dec,
    /// What the balance leaves of that.
    pub(crate) amount_due: Dec,
}

/// Both amounts are for one period, as the catalog lists them and before any coupon.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct PriceChangePayload {
    pub(crate) subscription: Uuid,
    pub(crate) migration: Uuid,
    pub(crate) plan: String,
    pub(crate) interval: Interval,
    pub(crate) currency: &'static str,
    pub(crate) old_amount: Dec,
    pub(crate) new_amount: Dec,
    pub(crate) old_includes_tax: bool,
    pub(crate) new_includes_tax: bool,
    /// The allowance or the price of some metered use changes too.
    pub(crate) changes_use: bool,
    pub(crate) effective_at: Time,
}

#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct SeatsPayload {
    pub(crate) subscription: Uuid,
    /// Those who were seated, or removed.
    pub(crate) users: Vec<String>,
    pub(crate) seats: u32,
    pub(crate) seats_used: u32,
}

#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct ChangePayload {
    pub(crate) id: Uuid,
    pub(crate) subscription: Uuid,
    pub(crate) status: ChangeStatus,
    pub(crate) failure: Option<String>,
    pub(crate) plan: String,
    pub(crate) interval: Interval,
    pub(crate) seats: u32,
    pub(crate) due_now: Dec,
    pub(crate) currency: &'static str,
    pub(crate) invoice: Option<Uuid>,
}

#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct InvoicePayload {
    pub(crate) id: Uuid,
    pub(crate) number: String,
    pub(crate) subscription: Uuid,
    pub(crate) kind: InvoiceKind,
    pub(crate) status: InvoiceStatus,
    pub(crate) total: Dec,
    pub(crate) amount_due: Dec,
    pub(crate) currency: &'static str,
    pub(crate) pay_url: String,
    /// When an overdue invoice is next tried, or its payer next reminded.
    pub(crate) next_retry_at: Option<Time>,
}

#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct CreditNotePayload {
    pub(crate) id: Uuid,
    pub(crate) number: String,
    pub(crate) invoice: Uuid,
    pub(crate) total: Dec,
    pub(crate) currency: &'static str,
}

#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct PaymentPayload {
    pub(crate) id: Uuid,
    pub(crate) status: PaymentStatus,
    pub(crate) provider: String,
    pub(crate) amount: Dec,
    pub(crate) currency: &'static str,
    pub(crate) invoice: Option<Uuid>,
    pub(crate) subscription: Option<Uuid>,
    /// The part that no invoice needed when it arrived.
    pub(crate) on_balance: Option<Dec>,
    /// Why a person should look at it.
    pub(crate) review: Option<String>,
    pub(crate) failure: Option<String>,
    pub(crate) dispute: Option<DisputeState>,
}

#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct RefundPayload {
    pub(crate) id: Uuid,
    pub(crate) payment: Uuid,
    pub(crate) status: RefundState,
    pub(crate) amount: Dec,
    pub(crate) currency: &'static str,
}

#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct CreditsPayload {
    pub(crate) pool: String,
    pub(crate) credits: i64,
    pub(crate) expires_at: Option<Time>,
}

#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct UsagePayload {
    pub(crate) subscription: Uuid,
    pub(crate) meter: String,
    /// The alert that was reached, as a percent of the allowance.
    pub(crate) percent: Option<u32>,
    /// A decimal string, as `included` is.
    pub(crate) used: String,
    pub(crate) included: String,
    /// What this meter's use costs so far.
    pub(crate) amount: Dec,
    pub(crate) cap: Option<Dec>,
    pub(crate) currency: &'static str,
    pub(crate) period_start: Time,
    pub(crate) period_end: Time,
}

/// It holds nothing.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct TestPayload {}
