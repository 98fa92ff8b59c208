//! Reading what has happened, a page at a time.

use std::sync::Arc;

use jiff::Timestamp;
use uuid::Uuid;

use crate::{
    Error, Invalid, Missing, Result,
    access::{Caller, Permission},
    account::{Accounts, Locator},
    change::Change,
    customer::Customer,
    event::{Delivery, Event},
    id::CreditNoteId,
    invoice::{CreditNote, Invoice},
    ledger::Transaction,
    money::Money,
    payment::Payment,
    seat::Seat,
    subscription::Subscription,
};

const DEFAULT_PAGE: u32 = 100;

pub use crate::port::Filter;

pub use crate::port::Listing;

/// Some records, and the cursor that continues them.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Page<T> {
    pub records: Vec<T>,
    pub next: Option<Uuid>,
}

pub use crate::port::HistoryStore;
#[cfg(feature = "mocks")]
pub use crate::port::MockHistoryStore;

/// Lists records.
#[derive(Clone)]
pub struct History {
    pub(crate) store: Arc<dyn HistoryStore>,
    pub(crate) accounts: Accounts,
    pub(crate) max_page_size: u32,
}

macro_rules! lists {
    ($($list:ident: $record:ty, open to customers: $open:literal $(also with $also:path)?, by $cursor:expr;)*) => {$(
        pub async fn $list(&self, caller: &Caller, filter: Filter) -> Result<Page<$record>> {
            caller.reserve_for_merchant(!$open, concat!("list ", stringify!($list)))?;
            caller.require_any(&[Permission::Read $(, $also)?])?;
            let listing = self.listing(caller, filter).await?;
            let mut records = self.store.$list(&Listing { limit: listing.limit + 1, ..listing.clone() }).await?;
            let more = records.len() > listing.limit as usize;
            records.truncate(listing.limit as usize);
            let cursor: fn(&$record) -> Uuid = $cursor;
            Ok(Page { next: records.last().filter(|_| more).map(cursor), records })
        }
    )*};
}

impl History {
    lists! {
        customers: Customer, open to customers: false, by |record| record.id.0;
        subscriptions: Subscription, open to customers: true, by |record| record.id.0;
        changes: Change, open to customers: true, by |record| record.id.0;
        invoices: Invoice, open to customers: true, by |record| record.id.0;
        credit_notes: CreditNote, open to customers: true, by |record| record.id.0;
        payments: Payment, open to customers: true, by |record| record.id.0;
        seats: Seat, open to customers: true also with Permission::Seats, by |record| record.order;
        ledger: Transaction, open to customers: false, by |record| record.id.0;
        events: Event, open to customers: false, by |record| record.id.0;
        deliveries: Delivery, open to customers: false, by |record| record.id.0;
    }

    /// Every page of one of these lists, for an API whose replies have no pages.
    pub async fn all<T, F>(&self, filter: Filter, list: impl Fn(Filter) -> F) -> Result<Vec<T>>
    where
        F: Future<Output = Result<Page<T>>>,
    {
        let (mut records, mut cursor) = (Vec::new(), None);
        loop {
            let page = list(Filter { cursor, limit: Some(self.max_page_size), ..filter.clone() }).await?;
            records.extend(page.records);
            cursor = page.next;
            if cursor.is_none() {
                return Ok(records);
            }
        }
    }

    pub async fn credit_note(&self, caller: &Caller, id: CreditNoteId) -> Result<CreditNote> {
        caller.require(Permission::Read)?;
        let note = self.store.credit_note(caller.merchant(), id).await?;
        note.filter(|note| caller.reaches(note.customer.id)).ok_or(Error::NotFound(Missing::CreditNote))
    }

    pub async fn count_seats(&self, caller: &Caller, filter: Filter) -> Result<u64> {
        caller.require(Permission::Read)?;
        Ok(self.store.count_seats(&self.listing(caller, filter).await?).await?)
    }

    /// Monthly recurring revenue at the end of each day on which it moved: one series for each currency.
    pub async fn revenue(&self, caller: &Caller) -> Result<Vec<Vec<(Timestamp, Money)>>> {
        caller.require_merchant()?;
        let mut by_currency = std::collections::BTreeMap::<_, Vec<(Timestamp, Money)>>::new();
        for (day, moved) in self.store.revenue(caller.merchant()).await? {
            let series = by_currency.entry(moved.currency().code()).or_default();
            series.push((day, series.last().map_or(Ok(moved), |(_, before)| before.plus(moved))?));
        }
        Ok(by_currency.into_values().collect())
    }

    async fn listing(&self, caller: &Caller, filter: Filter) -> Result<Listing> {
        let (limit, largest) = (filter.limit.unwrap_or(DEFAULT_PAGE.min(self.max_page_size)), self.max_page_size);
        if !(1..=largest).contains(&limit) {
            return Err(Invalid::new("limit", format!("is out of range; ask for 1 to {largest}")).into());
        }
        // The subscription comes first, since its seats are listed by it alone: it must be the caller's.
        let named = filter.subscription.map(Locator::Subscription).or(filter.customer.clone().map(Locator::External));
        let customer = match named {
            Some(locator) => Some(self.accounts.read(caller, &locator).await?.customer.id),
            None => caller.customer().map(|own| own.id),
        };
        Ok(Listing { merchant: caller.merchant(), customer, filter, limit })
    }
}
