//! Background work. A customer has at most two jobs, and both follow from their state: the next
//! thing that the calendar brings, and the next payment to ask a provider about.

mod service;
mod upkeep;

use jiff::Timestamp;

pub use service::Jobs;
pub(crate) use upkeep::Upkeep;

use crate::{
    Result,
    account::Account,
    id::{InvoiceId, SubscriptionId},
    invoice,
    subscription::{self, Subscription},
};

pub use crate::model::JobKind;

pub use crate::model::Wake;

pub use crate::model::Job;

pub use crate::port::JobStore;
#[cfg(feature = "mocks")]
pub use crate::port::MockJobStore;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Wakes {
    billing: Option<Timestamp>,
    reconcile: Option<Timestamp>,
}

impl Wakes {
    pub(crate) fn of(account: &Account) -> Self {
        Self {
            billing: next_step(account).map(|(due, _)| due),
            reconcile: account.payments.iter().filter_map(|payment| payment.next_check).min(),
        }
    }

    /// The jobs that have moved since `before`.
    pub(crate) fn since(self, before: Self, account: &Account) -> Vec<Wake> {
        let billing = match self.billing {
            // A sandbox's clock stands still, so what is due on it already goes to the worker.
            Some(due) if account.merchant.is_sandbox() && due <= account.now.billing => (Some(account.now.real), false),
            due => (due, account.merchant.is_sandbox()),
        };
        let billing = (self.billing != before.billing).then_some(Wake {
            kind: JobKind::Billing,
            due: billing.0,
            on_sandbox_clock: billing.1,
        });
        let reconcile = Wake { kind: JobKind::Reconcile, due: self.reconcile, on_sandbox_clock: false };
        billing.into_iter().chain((self.reconcile != before.reconcile).then_some(reconcile)).collect()
    }
}

/// What the calendar brings. At one instant, steps are taken in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Step {
    Remind(SubscriptionId),
    Chase(InvoiceId),
    Renew(SubscriptionId),
}

fn next_step(account: &Account) -> Option<(Timestamp, Step)> {
    let subscriptions = account.subscriptions.iter().flat_map(|each| {
        let reminder = subscription::reminder_time(account, each).map(|due| (due, Step::Remind(each.id)));
        reminder.into_iter().chain(each.period_end().map(|due| (due, Step::Renew(each.id))))
    });
    subscriptions
        .chain(account.invoices.iter().filter_map(|each| Some((each.dunning.next_step?, Step::Chase(each.id)))))
        .min()
}

/// Takes the earliest step that is due, and says whether there was one.
pub(crate) fn take_step(account: &mut Account) -> Result<bool> {
    match next_step(account).filter(|(due, _)| *due <= account.now.billing) {
        // A reminder moves no money, so it shares its transaction with whatever is due next.
        Some((_, Step::Remind(id))) => subscription::remind(account, id).and_then(|()| take_step(account).map(drop))?,
        Some((_, Step::Chase(id))) => invoice::take_step(account, id)?,
        Some((_, Step::Renew(id))) => subscription::renew(account, id)?,
        None => return Ok(false),
    }
    Ok(true)
}

impl Account {
    pub(crate) fn has_overdue_renewal(&self) -> bool {
        self.subscriptions.iter().filter_map(Subscription::period_end).any(|end| end <= self.now.billing)
    }

    fn has_step_due(&self) -> bool {
        next_step(self).is_some_and(|(due, _)| due <= self.now.billing)
    }
}
