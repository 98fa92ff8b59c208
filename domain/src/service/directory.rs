//! Use cases that list and search a merchant's records for people.

use std::sync::Arc;

use derive_setters::Setters;
use uuid::Uuid;

use super::history::page_of;
use crate::model::{Caller, Catalog, Customer, Invoice, Payment, Subscription, Transaction};
use crate::port::{Candidates, DirectoryStore, Sought, Subscribers};
use crate::value::{CustomerId, Result, StoreError};
use crate::workflow::impact::{self, Impact};

const PAGE: u32 = 50;
/// A search looks at the records of so many of the customers who match it.
const MOST_MATCHING: u32 = 200;
/// Far more than any page of customers has.
const MOST_SUBSCRIPTIONS: u32 = 5000;

/// What a person is looking for.
#[derive(Debug, Clone, Default, Setters)]
#[non_exhaustive]
pub struct Search {
    /// Part of a customer's name, email or id; or a record's id; or an invoice's number.
    pub text: Option<String>,
    /// For customers, that of any of their subscriptions. For payments it may be `attention`.
    pub status: Option<String>,
    /// For subscriptions, their plan's id.
    pub plan: Option<Uuid>,
    pub cursor: Option<Uuid>,
}

/// A page of records, newest first, each with its customer.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Found<T> {
    pub records: Vec<(Customer, T)>,
    pub next: Option<Uuid>,
    /// The text matches so many customers that the older ones were not looked at.
    pub is_partial: bool,
}

/// The first page of each list, for one text.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct FoundAnywhere {
    /// Each with their subscriptions, the newest first.
    pub customers: Found<Vec<Subscription>>,
    pub subscriptions: Found<Subscription>,
    pub invoices: Found<Invoice>,
    pub payments: Found<Payment>,
}

/// Lists and searches.
#[derive(Clone)]
pub struct Directory {
    pub(super) store: Option<Arc<dyn DirectoryStore>>,
}

impl Directory {
    /// Each with their subscriptions, the newest first.
    pub async fn customers(&self, caller: &Caller, search: &Search) -> Result<Found<Vec<Subscription>>> {
        // The cursor is a customer's id, so each page can look for its own matches.
        let sought = self.sought(caller, search, search.cursor).await?;

        self.find_customers(&sought).await
    }

    pub async fn subscriptions(&self, caller: &Caller, search: &Search) -> Result<Found<Subscription>> {
        self.find_subscriptions(&self.sought(caller, search, None).await?).await
    }

    pub async fn invoices(&self, caller: &Caller, search: &Search) -> Result<Found<Invoice>> {
        self.find_invoices(&self.sought(caller, search, None).await?).await
    }

    pub async fn payments(&self, caller: &Caller, search: &Search) -> Result<Found<Payment>> {
        self.find_payments(&self.sought(caller, search, None).await?).await
    }

    /// Customers by the text, and other records only by their own id or number.
    pub async fn anywhere(&self, caller: &Caller, text: String) -> Result<FoundAnywhere> {
        let mut sought = self.sought(caller, &Search::default().text(Some(text)), None).await?;
        let customers = self.find_customers(&sought).await?;

        sought.among.get_or_insert_default().customers.clear();

        Ok(FoundAnywhere {
            customers,
            subscriptions: self.find_subscriptions(&sought).await?,
            invoices: self.find_invoices(&sought).await?,
            payments: self.find_payments(&sought).await?,
        })
    }

    /// These customers, newest first.
    pub async fn customers_by_id(&self, caller: &Caller, ids: Vec<CustomerId>) -> Result<Vec<Customer>> {
        let everybody = self.sought(caller, &Search::default(), None).await?;
        let limit = ids.len() as u32;

        Ok(self.store()?.customers(&of_customers(&everybody, ids, limit)).await?)
    }

    pub async fn subscribers(&self, caller: &Caller) -> Result<Vec<Subscribers>> {
        caller.require_merchant()?;

        Ok(self.store()?.subscribers(caller.merchant()).await?)
    }

    /// Whom it would affect to go from one catalog to another, which
    /// [`compare_catalog`](super::merchants::Merchants::compare_catalog) has given.
    pub async fn impacts(&self, caller: &Caller, present: &Catalog, revised: &Catalog) -> Result<Vec<Impact>> {
        Ok(impact::impacts(present, revised, &self.subscribers(caller).await?))
    }

    /// What the ledger has booked for these records of a customer's, oldest first.
    pub async fn transactions(
        &self,
        caller: &Caller,
        customer: CustomerId,
        records: &[Uuid],
    ) -> Result<Vec<Transaction>> {
        caller.require_merchant()?;

        Ok(self.store()?.transactions(caller.merchant(), customer, records).await?)
    }

    fn store(&self) -> Result<&dyn DirectoryStore, StoreError> {
        self.store.as_deref().ok_or_else(|| StoreError::Broken("no store for lists is set up".to_owned()))
    }

    async fn sought(&self, caller: &Caller, search: &Search, before: Option<Uuid>) -> Result<Sought> {
        caller.require_merchant()?;
        let merchant = caller.merchant();

        let mut among = None;
        if let Some(text) = &search.text {
            let id = text.parse().ok();
            let mut customers = self.store()?.matching(merchant, text, before, MOST_MATCHING).await?;
            customers.extend(id.map(CustomerId));

            among = Some(Candidates { customers, id, sequence: sequence_in(text) });
        }

        // One record more than the page holds tells whether another page follows.
        let limit = PAGE + 1;

        Ok(Sought { merchant, among, status: search.status.clone(), plan: search.plan, cursor: search.cursor, limit })
    }

    async fn find_customers(&self, sought: &Sought) -> Result<Found<Vec<Subscription>>> {
        let page = page_of(self.store()?.customers(sought).await?, PAGE as usize, |customer| customer.id.0);

        let ids = page.records.iter().map(|customer| customer.id).collect();
        let subscriptions = self.store()?.subscriptions(&of_customers(sought, ids, MOST_SUBSCRIPTIONS)).await?;

        let with_subscriptions = |customer: Customer| {
            let own = subscriptions.iter().filter(|each| each.customer.id == customer.id).cloned().collect();
            (customer, own)
        };

        let is_partial = page.next.is_none() && is_partial(sought);
        Ok(Found { records: page.records.into_iter().map(with_subscriptions).collect(), next: page.next, is_partial })
    }

    async fn find_subscriptions(&self, sought: &Sought) -> Result<Found<Subscription>> {
        self.with_customers(sought, self.store()?.subscriptions(sought).await?, |it| it.id.0, |it| it.customer.id).await
    }

    async fn find_invoices(&self, sought: &Sought) -> Result<Found<Invoice>> {
        self.with_customers(sought, self.store()?.invoices(sought).await?, |it| it.id.0, |it| it.customer.id).await
    }

    async fn find_payments(&self, sought: &Sought) -> Result<Found<Payment>> {
        self.with_customers(sought, self.store()?.payments(sought).await?, |it| it.id.0, |it| it.customer.id).await
    }

    async fn with_customers<T>(
        &self,
        sought: &Sought,
        records: Vec<T>,
        cursor: fn(&T) -> Uuid,
        owner: fn(&T) -> CustomerId,
    ) -> Result<Found<T>> {
        let page = page_of(records, PAGE as usize, cursor);
        let owners = page.records.iter().map(owner).collect();
        let customers = self.store()?.customers(&of_customers(sought, owners, PAGE)).await?;

        let with_customer = |record: T| Some((customers.iter().find(|it| it.id == owner(&record))?.clone(), record));
        let records = page.records.into_iter().filter_map(with_customer).collect();

        Ok(Found { records, next: page.next, is_partial: is_partial(sought) })
    }
}

/// All the records of these customers, whatever else was sought.
fn of_customers(sought: &Sought, customers: Vec<CustomerId>, limit: u32) -> Sought {
    let among = Some(Candidates { customers, ..Candidates::default() });

    Sought { merchant: sought.merchant, among, status: None, plan: None, cursor: None, limit }
}

fn is_partial(sought: &Sought) -> bool {
    sought.among.as_ref().is_some_and(|among| among.customers.len() >= MOST_MATCHING as usize)
}

/// The last part of what may be an invoice's number: `41`, `#41` or `INV-EUR-2027-000041`.
fn sequence_in(text: &str) -> Option<i64> {
    let parts: Vec<_> = text.trim_start_matches('#').rsplit('-').collect();

    match parts[..] {
        [sequence] => sequence.parse().ok(),
        [sequence, year, ..] if year.len() == 4 && sequence.len() >= 6 => sequence.parse().ok(),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_invoice_is_found_by_its_whole_number_or_its_last_part() {
        assert_eq!(["41", "#000041", "inv-eur-2027-000041"].map(sequence_in), [Some(41); 3]);
        assert_eq!(["acme-41", "CN", "99999999999999999999"].map(sequence_in), [None; 3]);
    }
}
