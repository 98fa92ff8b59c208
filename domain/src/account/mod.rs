//! One customer's open billing state: the unit that is locked, decided on and committed.

mod commit;
mod records;
mod selector;
mod service;

use std::sync::Arc;

pub use crate::port::{Commit, Locator, Lock, LockedState, LockedStates, State, SubscriptionStore};
#[cfg(feature = "mocks")]
pub use crate::port::{MockLock, MockSubscriptionStore};
pub(crate) use commit::commit_all;
pub use records::{Record, Records};
pub use selector::Selector;
pub(crate) use service::{Accounts, Locked};

use crate::{
    calendar::Now,
    catalog::{Catalog, TaxRate},
    change::Change,
    credit::CreditEntry,
    customer::Customer,
    event::{EventKind, Subject},
    id::{PaymentId, SubscriptionId},
    invoice::{CreditNote, Invoice},
    job::Wakes,
    ledger::Transaction,
    link::Links,
    merchant::Merchant,
    payment::{Payment, Providers},
    seat::Seat,
    subscription::{BilledPeriod, Subscription},
};

/// A customer with everything of theirs that is still open, at one instant.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Account {
    pub merchant: Arc<Merchant>,
    pub now: Now,
    pub customer: Customer,
    pub subscriptions: Records<Subscription>,
    pub changes: Records<Change>,
    pub invoices: Records<Invoice>,
    pub payments: Records<Payment>,
    pub(crate) providers: Providers,
    pub(crate) links: Links,
    pub(crate) journal: Journal,
    /// Payments that need a call to their provider, once this state is committed.
    pub(crate) calls: Vec<PaymentId>,
    stored_wakes: Wakes,
}

/// What the rules have added since the account was loaded, apart from its records.
#[derive(Debug, Clone, Default)]
pub(crate) struct Journal {
    pub(crate) customer_changed: bool,
    pub(crate) credit_notes: Vec<CreditNote>,
    pub(crate) periods: Vec<BilledPeriod>,
    pub(crate) shortened_periods: Vec<BilledPeriod>,
    pub(crate) seats: Vec<(SubscriptionId, Seat)>,
    pub(crate) seats_moved: Option<(SubscriptionId, SubscriptionId)>,
    pub(crate) ledger: Vec<Transaction>,
    pub(crate) credits: Vec<CreditEntry>,
    pub(crate) events: Vec<(EventKind, Subject)>,
}

impl Account {
    pub(crate) fn new(state: State, real: jiff::Timestamp, providers: Providers, links: Links) -> Self {
        let mut account = Self {
            merchant: state.merchant.merchant,
            now: Now::new(real, state.merchant.clock),
            customer: state.customer,
            subscriptions: state.subscriptions.into(),
            changes: state.changes.into(),
            invoices: state.invoices.into(),
            payments: state.payments.into(),
            providers,
            links,
            journal: Journal::default(),
            calls: Vec::new(),
            stored_wakes: Wakes::default(),
        };
        account.stored_wakes = Wakes::of(&account);
        account
    }

    pub fn catalog(&self) -> &Catalog {
        &self.merchant.catalog
    }

    /// The days of a subscription's period that remain at `at`, whatever the merchant prorates by.
    pub fn days_left(&self, id: SubscriptionId, at: jiff::Timestamp) -> crate::Result<crate::calendar::Share> {
        let period = self.subscriptions.get(id)?.running()?.period;
        Ok(period.share_at(at, crate::calendar::Basis::Day, &self.catalog().billing.timezone))
    }

    /// The rate that a charge made now would bear.
    pub(crate) fn tax_rate(&self) -> Option<TaxRate> {
        let profile = &self.customer.profile;
        self.catalog().tax_rate(profile.country.as_ref().filter(|_| !profile.tax_exempt)?).cloned()
    }

    pub(crate) fn edit_customer(&mut self) -> &mut Customer {
        self.journal.customer_changed = true;
        &mut self.customer
    }

    pub(crate) fn raise(&mut self, kind: EventKind, subject: impl Into<Subject>) {
        self.journal.events.push((kind, subject.into()));
    }
}
