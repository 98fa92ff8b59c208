//! What a change costs. There is one [`quote`]; previews and changes in every API go through it.

mod token;

use jiff::Timestamp;
pub(crate) use token::Promise;

pub use crate::model::{Direction, Effect, Intent, Quote, Recurring, Settlement, Target, Warning};
use crate::pricing::{self, Position, Subscriber};
use crate::{Result, account::Account, subscription::Subscription};

/// Prices moving `subscription` to `target` at the instant `at`. It reads, and changes nothing.
pub fn quote(account: &Account, subscription: &Subscription, target: &Target, at: Timestamp) -> Result<Quote> {
    pricing::quote_change(&account.position(subscription), target, at)
}

/// Prices the first period of a subscription that has not started.
pub(crate) fn first_period(account: &Account, subscription: &Subscription, trial_days: u32) -> Result<Quote> {
    pricing::quote_first_period(&account.position(subscription), trial_days, account.now.billing)
}

impl Account {
    pub(crate) fn subscriber<'a>(&'a self, subscription: &'a Subscription) -> Subscriber<'a> {
        Subscriber { catalog: self.catalog(), customer: &self.customer, subscription }
    }

    fn position<'a>(&'a self, subscription: &'a Subscription) -> Position<'a> {
        Position {
            subscriber: self.subscriber(subscription),
            pending: self.pending_change(subscription.id),
            scheduled: self.scheduled_change(subscription.id),
            debts: self.invoices.iter().filter(|invoice| invoice.is_debt_of(subscription.id)).collect(),
            providers: self.providers.connected_by(&self.merchant),
        }
    }
}
