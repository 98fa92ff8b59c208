//! Changes: accepted quotes on their way to being applied.

mod accept;
mod apply;
mod plan_move;
mod service;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;

pub(crate) use accept::{accept, await_card, fall_back_to_checkout, repeat};
pub(crate) use apply::{apply, apply_carried, close, conclude_scheduled, still_fits};
pub use plan_move::PlanMove;
pub use service::{ChangeRequest, Changes, Preview, Progress, Submitted};

use crate::{
    account::Account,
    customer::CustomerRef,
    id::{ChangeId, InvoiceId, PaymentId, SubscriptionId},
    payment::{Collection, ProviderName, ReturnUrls},
    quote::Quote,
};

/// A quote that was accepted.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Change {
    pub id: ChangeId,
    pub customer: CustomerRef,
    pub subscription: SubscriptionId,
    pub state: ChangeState,
    pub quote: Quote,
    /// The plan and seats that it started from, in words.
    pub from: Option<String>,
    pub collection: Collection,
    pub provider: Option<ProviderName>,
    pub(crate) returns: Option<ReturnUrls>,
    pub invoice: Option<InvoiceId>,
    /// The latest payment made for it, unless it is paid through its invoice.
    pub payment: Option<PaymentId>,
    pub created_at: Timestamp,
    pub closed_at: Option<Timestamp>,
}

/// Where a change is. Only the first two can become anything else.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum ChangeState {
    AwaitingPayment,
    Scheduled,
    Applied,
    Failed { reason: String },
    Expired,
    Superseded,
    Withdrawn,
}

impl Change {
    pub fn is_open(&self) -> bool {
        matches!(self.state, ChangeState::AwaitingPayment | ChangeState::Scheduled)
    }

    pub fn status(&self) -> &'static str {
        (&self.state).into()
    }

    /// Why it failed, if it did.
    pub fn failure(&self) -> Option<&str> {
        if let ChangeState::Failed { reason } = &self.state { Some(reason) } else { None }
    }
}

impl Account {
    /// The one change of a subscription that awaits payment.
    pub fn pending_change(&self, subscription: SubscriptionId) -> Option<&Change> {
        self.changes
            .iter()
            .find(|change| change.subscription == subscription && change.state == ChangeState::AwaitingPayment)
    }

    /// The one change of a subscription that waits for the period's end.
    pub fn scheduled_change(&self, subscription: SubscriptionId) -> Option<&Change> {
        self.changes.iter().find(|change| change.subscription == subscription && change.state == ChangeState::Scheduled)
    }

    pub(crate) fn change_awaiting(&self, invoice: InvoiceId) -> Option<ChangeId> {
        self.changes.iter().find(|change| change.invoice == Some(invoice) && change.is_open()).map(|change| change.id)
    }

    /// Where the payer goes to complete a change: the provider's checkout, or our pay page.
    pub fn checkout_url(&self, change: &Change) -> Option<String> {
        match change.payment {
            Some(payment) => self.payments.get(payment).ok()?.checkout_url().map(str::to_owned),
            None => change.invoice.filter(|_| change.is_open()).map(|invoice| self.pay_url(invoice)),
        }
    }
}
