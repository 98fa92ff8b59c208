//! The port through which accounts are read, locked and written.

use async_trait::async_trait;
use uuid::Uuid;

use super::merchants::StoredMerchant;
use super::usage::{UseQuery, keeps_no_use};
use crate::model::{
    Activity, BilledPeriod, Change, Charge, Coupon, CreditEntry, CreditNote, Customer, Delivery, Event, Invoice,
    MeteredSpan, Payment, Purpose, Reading, Redemption, Redemptions, ReportEntry, RevenueMove, Seat, Series,
    Subscription, Transaction, Wake,
};
use crate::value::{
    ChangeId, CustomerId, ExternalId, InvoiceId, MerchantId, Missing, PaymentId, StoreError, SubscriptionId,
};

/// A way to an account: its customer, or one of its records.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Locator {
    External(ExternalId),
    Customer(CustomerId),
    Subscription(SubscriptionId),
    Change(ChangeId),
    Invoice(InvoiceId),
    Payment(PaymentId),
}

impl Locator {
    pub(crate) fn missing(&self) -> Missing {
        match self {
            Self::External(_) | Self::Customer(_) => Missing::Customer,
            Self::Subscription(_) => Missing::Subscription,
            Self::Change(_) => Missing::Change,
            Self::Invoice(_) => Missing::Invoice,
            Self::Payment(_) => Missing::Payment,
        }
    }
}

/// A customer with their open records, the record that was asked for, and all that those refer to.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct State {
    pub merchant: StoredMerchant,
    pub customer: Customer,
    pub subscriptions: Vec<Subscription>,
    pub changes: Vec<Change>,
    pub invoices: Vec<Invoice>,
    pub payments: Vec<Payment>,
    /// The open ones. Under a lock, also those that [`State::traced`] asks for.
    pub charges: Vec<Charge>,
}

impl State {
    pub fn new(merchant: StoredMerchant, customer: Customer) -> Self {
        Self {
            merchant,
            customer,
            subscriptions: vec![],
            changes: vec![],
            invoices: vec![],
            payments: vec![],
            charges: vec![],
        }
    }

    /// A record that must be here and is not. A store adds records until there is none.
    pub fn lacks(&self, asked: &Locator) -> Option<Locator> {
        let mut needed = self
            .references()
            .chain(self.references_of_charges(asked))
            .chain(self.payments_behind(asked))
            .chain([asked.clone()]);

        needed.find(|locator| !self.holds(locator))
    }

    /// The invoice, payment or change that money may go back from. A lock adds every charge that has it among its references.
    pub fn traced(&self, asked: &Locator) -> Option<Uuid> {
        match asked {
            Locator::Invoice(id) => Some(id.0),
            Locator::Change(id) => {
                self.changes.iter().find(|change| change.id == *id && change.footprint.is_some()).map(|_| id.0)
            }
            Locator::Payment(id) => {
                self.payments.iter().find(|payment| payment.id == *id && payment.receipt().is_some()).map(|_| id.0)
            }
            _ => None,
        }
    }

    /// A refund corrects the invoice that shows a charge, which need not be the one on which it was paid.
    fn references_of_charges(&self, asked: &Locator) -> impl Iterator<Item = Locator> {
        let payment = self.traced(asked).filter(|_| matches!(asked, Locator::Payment(_)));
        let may_be_corrected = move |charge: &&Charge| {
            charge.is_owed_on_an_invoice() || payment.is_some_and(|id| charge.references().contains(&id))
        };

        self.charges.iter().filter(may_be_corrected).flat_map(|charge| {
            charge.invoice().map(Locator::Invoice).into_iter().chain([Locator::Subscription(charge.subscription)])
        })
    }

    /// Undoing a change may refund any payment whose money is on its charges.
    fn payments_behind(&self, asked: &Locator) -> impl Iterator<Item = Locator> {
        let change = if let Locator::Change(id) = asked { Some(*id) } else { None };
        let moved = self.charges.iter().filter(move |charge| change.is_some() && charge.moved_by == change);

        moved.flat_map(Charge::payments).map(Locator::Payment)
    }

    /// Every record that one of these refers to.
    fn references(&self) -> impl Iterator<Item = Locator> {
        let of_payments = self.payments.iter().flat_map(|payment| {
            let change = if let Purpose::Change(id) = payment.purpose { Some(Locator::Change(id)) } else { None };
            [change, payment.invoice().map(Locator::Invoice), payment.subscription.map(Locator::Subscription)]
        });

        let of_changes = self.changes.iter().flat_map(|change| {
            let subscription = Some(Locator::Subscription(change.subscription));
            [subscription, change.invoice.map(Locator::Invoice), change.payment.map(Locator::Payment)]
        });

        let of_invoices = self.invoices.iter().map(|invoice| Some(Locator::Subscription(invoice.subscription)));
        let metered = self.customer.metering.periods.iter().map(|each| Some(Locator::Subscription(each.subscription)));

        of_payments.chain(of_changes).chain(of_invoices).chain(metered).flatten()
    }

    fn holds(&self, locator: &Locator) -> bool {
        match locator {
            Locator::External(_) | Locator::Customer(_) => true,
            Locator::Subscription(id) => self.subscriptions.iter().any(|record| record.id == *id),
            Locator::Change(id) => self.changes.iter().any(|record| record.id == *id),
            Locator::Invoice(id) => self.invoices.iter().any(|record| record.id == *id),
            Locator::Payment(id) => self.payments.iter().any(|record| record.id == *id),
        }
    }
}

/// Everything that one decision writes.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Commit {
    pub merchant: MerchantId,
    pub customer: Customer,
    pub subscriptions: Vec<Subscription>,
    pub changes: Vec<Change>,
    pub invoices: Vec<Invoice>,
    pub payments: Vec<Payment>,
    pub charges: Vec<Charge>,
    pub credit_notes: Vec<CreditNote>,
    /// New periods. A second one with the same subscription and sequence must be refused.
    pub periods: Vec<BilledPeriod>,
    /// Stored periods that now end at another time: earlier, or later for a trial that was made longer.
    pub shortened_periods: Vec<BilledPeriod>,
    pub seats: Vec<(SubscriptionId, Seat)>,
    /// Every seat of the first subscription now belongs to the second.
    pub seats_moved: Option<(SubscriptionId, SubscriptionId)>,
    /// One that is stored already is left as it is.
    pub redeemed: Vec<Redemption>,
    /// Stored redemptions whose subscriptions will never start. They are to be forgotten.
    pub unredeemed: Vec<Redemption>,
    pub ledger: Vec<Transaction>,
    pub credits: Vec<CreditEntry>,
    /// Each replaces the one that is stored with its id.
    pub metered: Vec<MeteredSpan>,
    /// The ids of stored spans that a change has taken away before anything was billed for them.
    pub unmetered: Vec<Uuid>,
    pub revenue: Vec<RevenueMove>,
    pub report_entries: Vec<ReportEntry>,
    /// Who asked for it. There is no entry for what the calendar or a provider has brought about.
    pub activity: Vec<Activity>,
    pub events: Vec<Event>,
    pub deliveries: Vec<Delivery>,
    pub wakes: Vec<Wake>,
}

/// An account as it stands, and the sole right to write it.
pub type LockedState = (State, Box<dyn Lock>);

/// Several accounts of one merchant, and the sole right to write them.
pub type LockedStates = (Vec<State>, Box<dyn Lock>);

/// Keeps accounts. Nothing of one merchant's is ever found through another.
#[cfg_attr(any(test, feature = "mocks"), mockall::automock)]
#[async_trait]
pub trait SubscriptionStore: Send + Sync {
    /// The last committed state, without waiting for a lock.
    async fn load(&self, merchant: MerchantId, locator: &Locator) -> Result<Option<State>, StoreError>;

    /// Waits until no one else holds the customer, on any node, then reads what they committed.
    /// Beside the open charges, it reads those that [`State::traced`] asks for.
    async fn lock(&self, merchant: MerchantId, locator: &Locator) -> Result<Option<LockedState>, StoreError>;

    /// Locks and reads those of these customers that no one else holds. It may wait for the others, or leave them out.
    async fn lock_free(&self, merchant: MerchantId, customers: &[CustomerId]) -> Result<LockedStates, StoreError>;

    /// Those of these ids that are customers.
    async fn existing(&self, merchant: MerchantId, ids: &[ExternalId]) -> Result<Vec<ExternalId>, StoreError>;

    /// Those of these ids that are customers, each with our own id for them. A store that does not list them gives
    /// `None`, and each is then loaded by itself.
    async fn customer_ids(
        &self,
        _merchant: MerchantId,
        _ids: &[ExternalId],
    ) -> Result<Option<Vec<(ExternalId, CustomerId)>>, StoreError> {
        Ok(None)
    }

    /// One reading for each span that is asked for, in that order, of every event whose batch has been answered.
    /// It is asked only about customers whose plans price use, and by default it is an error.
    async fn read_use(&self, _query: &UseQuery) -> Result<Vec<Reading>, StoreError> {
        Err(keeps_no_use())
    }

    /// Stores new customers, all or none. A taken external id or slug is [`StoreError::Duplicate`].
    async fn insert(&self, commits: Vec<Commit>) -> Result<(), StoreError>;
}

/// The sole right to write some customers of one merchant. Dropping it undoes everything, numbers taken included.
#[cfg_attr(any(test, feature = "mocks"), mockall::automock)]
#[async_trait]
pub trait Lock: Send {
    /// The seats that these users hold or once held.
    async fn seats(&mut self, subscription: SubscriptionId, users: &[ExternalId]) -> Result<Vec<Seat>, StoreError>;

    /// The credit entry that was made under this idempotency key.
    async fn credit_entry(&mut self, customer: CustomerId, key: &str) -> Result<Option<CreditEntry>, StoreError>;

    /// What a coupon's limits are judged by. If it has `max_redemptions`, no one else learns its count, on any node,
    /// until this lock ends; without that, the count of all need not be given. By default nothing is known, and
    /// a coupon that states a limit is an error rather than given out beyond it.
    async fn redemptions(&mut self, _customer: CustomerId, coupon: &Coupon) -> Result<Redemptions, StoreError> {
        let states_limit =
            coupon.max_redemptions.is_some() || coupon.new_customers_only || coupon.once_per_customer == Some(true);
        if states_limit {
            return Err(StoreError::Broken(format!("this store cannot count the redemptions of {}", coupon.code)));
        }

        Ok(Redemptions::default())
    }

    /// As [`SubscriptionStore::read_use`]. Events go on arriving, since taking them waits for no lock.
    async fn read_use(&mut self, _query: &UseQuery) -> Result<Vec<Reading>, StoreError> {
        Err(keeps_no_use())
    }

    /// Erases what a customer's other records hold of people, if this lock is then committed. Each subscription,
    /// charge, payment and event is put through its own `erase_personal_data`. Seats, deliveries and events of use are
    /// deleted. By default it is an error.
    async fn erase(&mut self, _customer: CustomerId) -> Result<(), StoreError> {
        Err(StoreError::Broken("this store cannot erase a customer".to_owned()))
    }

    /// Takes the merchant's next `count` numbers, and returns the last of them.
    async fn take_numbers(&mut self, series: Series, count: i64) -> Result<i64, StoreError>;

    /// Writes all of it durably, or none of it, and releases the customers.
    async fn commit(self: Box<Self>, commits: Vec<Commit>) -> Result<(), StoreError>;
}
