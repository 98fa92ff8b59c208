//! Changes: accepted quotes on their way to being applied.

mod accept;
mod apply;
mod plan_move;
mod service;

pub(crate) use accept::{accept, await_card, fall_back_to_checkout, repeat};
pub(crate) use apply::{apply, apply_carried, close, conclude_scheduled, still_fits};
pub use plan_move::PlanMove;
pub use service::{ChangeRequest, Changes, Preview, Progress, Submitted};

use crate::{
    account::Account,
    id::{ChangeId, InvoiceId, SubscriptionId},
};

pub use crate::model::Change;

pub use crate::model::ChangeState;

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
