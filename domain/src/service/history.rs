//! Reading what has happened, a page at a time.

use std::sync::Arc;

use jiff::Timestamp;
use uuid::Uuid;

use super::accounts::Accounts;
use crate::model::{
    Activity, Caller, Change, CreditNote, Customer, Delivery, Event, Invoice, Payment, Permission, Seat, Subscription,
    Transaction,
};
use crate::port::{ActivityFilter, ActivityStore, Filter, HistoryStore, Listing, Locator, SnapshotStore};
use crate::pricing::{self, Trail};
use crate::value::{CreditNoteId, Error, Invalid, Missing, Money, Result};

const DEFAULT_PAGE: u32 = 100;

/// Some records, and the cursor that continues them.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Page<T> {
    pub records: Vec<T>,
    pub next: Option<Uuid>,
}

/// Lists records.
#[derive(Clone)]
pub struct History {
    pub(super) store: Arc<dyn HistoryStore>,
    pub(super) accounts: Accounts,
    pub(super) snapshots: Option<Arc<dyn SnapshotStore>>,
    pub(super) activity: Option<Arc<dyn ActivityStore>>,
    pub(super) max_page_size: u32,
}

/// Who may read a list.
enum Readers {
    Merchant,
    /// The merchant, and a customer whose token has any of these permissions.
    Customers(&'static [Permission]),
}

const MERCHANT_ONLY: Readers = Readers::Merchant;
const CUSTOMERS_TOO: Readers = Readers::Customers(&[Permission::Read]);
const SEAT_MANAGERS_TOO: Readers = Readers::Customers(&[Permission::Read, Permission::Seats]);

impl Readers {
    fn admit(&self, caller: &Caller, list: &str) -> Result<()> {
        match self {
            Self::Merchant => caller.require_merchant_to(&format!("list {list}")),
            Self::Customers(permissions) => caller.require_any(permissions),
        }
    }
}

/// Declares a method for each list, which calls the store's method of the same name.
macro_rules! lists {
    ($($list:ident: $record:ty, for $readers:expr, by $cursor:expr;)*) => {$(
        pub async fn $list(&self, caller: &Caller, filter: Filter) -> Result<Page<$record>> {
            $readers.admit(caller, stringify!($list))?;
            let mut listing = self.listing(caller, filter).await?;
            let size = listing.limit as usize;

            // One record more than the page holds tells whether another page follows.
            listing.limit += 1;
            Ok(page_of(self.store.$list(&listing).await?, size, $cursor))
        }
    )*};
}

impl History {
    lists! {
        customers: Customer, for MERCHANT_ONLY, by |record| record.id.0;
        subscriptions: Subscription, for CUSTOMERS_TOO, by |record| record.id.0;
        changes: Change, for CUSTOMERS_TOO, by |record| record.id.0;
        invoices: Invoice, for CUSTOMERS_TOO, by |record| record.id.0;
        credit_notes: CreditNote, for CUSTOMERS_TOO, by |record| record.id.0;
        payments: Payment, for CUSTOMERS_TOO, by |record| record.id.0;
        seats: Seat, for SEAT_MANAGERS_TOO, by |record| record.order;
        ledger: Transaction, for MERCHANT_ONLY, by |record| record.id.0;
        events: Event, for MERCHANT_ONLY, by |record| record.id.0;
        deliveries: Delivery, for MERCHANT_ONLY, by |record| record.id.0;
    }

    /// Every page of one of these lists, for an API whose replies have no pages.
    pub async fn all<T, F>(&self, filter: Filter, list: impl Fn(Filter) -> F) -> Result<Vec<T>>
    where
        F: Future<Output = Result<Page<T>>>,
    {
        let mut records = Vec::new();
        let mut cursor = None;

        loop {
            let page = list(Filter { cursor, limit: Some(self.max_page_size), ..filter.clone() }).await?;
            records.extend(page.records);

            cursor = page.next;
            if cursor.is_none() {
                return Ok(records);
            }
        }
    }

    /// Who did what. Of `filter`, the customer, the cursor and the limit count.
    pub async fn activity(&self, caller: &Caller, filter: Filter, which: &ActivityFilter) -> Result<Page<Activity>> {
        MERCHANT_ONLY.admit(caller, "activity")?;
        let Some(store) = &self.activity else { return Ok(Page { records: Vec::new(), next: None }) };

        let mut listing = self.listing(caller, filter).await?;
        let size = listing.limit as usize;
        listing.limit += 1;

        Ok(page_of(store.list(&listing, which).await?, size, |entry| entry.id.0))
    }

    pub async fn credit_note(&self, caller: &Caller, id: CreditNoteId) -> Result<CreditNote> {
        caller.require(Permission::Read)?;

        let note = self.store.credit_note(caller.merchant(), id).await?;
        note.filter(|note| caller.reaches(note.customer.id)).ok_or(Error::NotFound(Missing::CreditNote))
    }

    /// Where the money of each of these payments is now, in their order.
    pub async fn trails(&self, caller: &Caller, payments: &[Payment]) -> Result<Vec<Trail>> {
        caller.require(Permission::Read)?;
        if payments.iter().any(|payment| !caller.reaches(payment.customer.id)) {
            return Err(Missing::Payment.into());
        }

        let charges = self.store.charges_paid_by(caller.merchant(), payments).await?;

        payments.iter().map(|payment| Ok(pricing::trail_of(payment, &charges)?)).collect()
    }

    pub async fn count_seats(&self, caller: &Caller, filter: Filter) -> Result<u64> {
        caller.require(Permission::Read)?;

        let listing = self.listing(caller, filter).await?;
        Ok(self.store.count_seats(&listing).await?)
    }

    /// Monthly recurring revenue at the end of each day on which it moved: one series for each currency.
    pub async fn revenue(&self, caller: &Caller) -> Result<Vec<Vec<(Timestamp, Money)>>> {
        caller.require_merchant()?;

        let moves = self.store.revenue(caller.merchant()).await?;
        Ok(pricing::revenue_series(moves)?)
    }

    pub(super) async fn listing(&self, caller: &Caller, filter: Filter) -> Result<Listing> {
        let largest = self.max_page_size;
        let limit = filter.limit.unwrap_or(DEFAULT_PAGE.min(largest));
        if !(1..=largest).contains(&limit) {
            return Err(Invalid::new("limit", format!("is out of range; ask for 1 to {largest}")).into());
        }

        // Seats are listed by their subscription alone, so a subscription that is named must be the caller's own.
        let named = filter.subscription.map(Locator::Subscription).or(filter.customer.clone().map(Locator::External));
        let customer = match named {
            Some(locator) => Some(self.accounts.read_without_use(caller, &locator).await?.customer.id),
            None => caller.customer().map(|own| own.id),
        };

        Ok(Listing { merchant: caller.merchant(), customer, filter, limit })
    }
}

pub(super) fn page_of<T>(mut records: Vec<T>, size: usize, cursor: fn(&T) -> Uuid) -> Page<T> {
    let has_more = records.len() > size;
    records.truncate(size);

    Page { next: records.last().filter(|_| has_more).map(cursor), records }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{MERCHANT, customer, token_of};
    use crate::service::builders::{Mocks, is_outage, outage};

    #[tokio::test]
    async fn a_tokens_list_is_confined_to_its_customer_and_the_ledger_is_closed_to_it() {
        let acme = customer();
        let (caller, own) = (token_of(&acme, &[Permission::Read]), acme.id);
        let mut mocks = Mocks::on("2027-04-16");
        mocks
            .history
            .expect_invoices()
            .withf(move |listing| listing.customer == Some(own))
            .once()
            .return_const(Ok(Vec::new()));
        let history = mocks.into_services().history;

        assert!(history.invoices(&caller, Filter::default()).await.is_ok());
        assert!(matches!(history.ledger(&caller, Filter::default()).await, Err(Error::Forbidden(_))));
    }

    #[tokio::test]
    async fn a_page_that_fails_fails_the_whole_list_and_not_just_its_end() {
        let mut mocks = Mocks::on("2027-04-16");
        mocks.history.expect_customers().returning(|listing| match listing.filter.cursor {
            None => Ok(vec![customer(); listing.limit as usize]),
            Some(_) => Err(outage()),
        });
        let (history, caller) = (mocks.into_services().history, Caller::of(MERCHANT));

        assert!(is_outage(history.all(Filter::default(), |filter| history.customers(&caller, filter)).await));
    }
}
