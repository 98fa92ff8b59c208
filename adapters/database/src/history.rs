//! Pages of records, by id, which is by age.

use async_trait::async_trait;
use jiff::Timestamp;
use prorata_domain::{
    StoreError,
    change::Change,
    customer::Customer,
    event::{Delivery, Event},
    history::{HistoryStore, Listing},
    id::{CreditNoteId, MerchantId, TransactionId},
    invoice::{CreditNote, Invoice},
    ledger::{Entry, Transaction},
    money::Money,
    payment::Payment,
    seat::Seat,
    subscription::Subscription,
};

use crate::{
    Database,
    sql::{Sql, sql},
};

fn equals(column: &str, value: Option<impl Into<sea_orm::Value>>) -> Sql {
    value.map(|value| sql!(format!("AND {column} = ?"), value.into())).unwrap_or_default()
}

/// Only rows that lack the `usual` status are indexed by it, and the planners must be told that they can use that.
fn by_status(listing: &Listing, usual: &str) -> Sql {
    let status = listing.filter.status.as_ref();
    let unusual = status.filter(|status| *status != usual).map(|_| sql!(format!("AND status <> '{usual}'")));
    equals("status", status).then(unusual.unwrap_or_default())
}

fn by_status_and_subscription(listing: &Listing, usual: &str) -> Sql {
    by_status(listing, usual).then(equals("subscription_id", listing.filter.subscription.map(|id| id.0)))
}

fn page(columns: &str, table: &str, listing: &Listing, conditions: Sql) -> Sql {
    let owner = equals(if table == "customers" { "id" } else { "customer_id" }, listing.customer.map(|id| id.0));
    sql!(format!("SELECT {columns} FROM {table} WHERE merchant_id = ?"), listing.merchant.0)
        .then(owner)
        .then(conditions)
        .then(window(listing, "<", "DESC"))
}

fn window(listing: &Listing, beyond: &str, order: &str) -> Sql {
    let cursor = listing.filter.cursor.map(|id| sql!(format!("AND id {beyond} ?"), id)).unwrap_or_default();
    cursor.then(sql!(
        format!("ORDER BY id {order} LIMIT ? OFFSET ?"),
        i64::from(listing.limit),
        i64::from(listing.filter.skip)
    ))
}

/// The condition that always holds opens the index `seats_in_order`.
fn seats(columns: &str, listing: &Listing) -> Sql {
    let subscription = listing.filter.subscription.map(|id| id.0);
    let all = sql!(
        format!("SELECT {columns} FROM seats WHERE merchant_id = ? AND subscription_id = ? AND status <> ''"),
        listing.merchant.0,
        subscription
    );
    all.then(equals("status", listing.filter.status.as_ref())).then(equals("user_id", listing.filter.search.as_ref()))
}

#[async_trait]
impl HistoryStore for Database {
    async fn customers(&self, listing: &Listing) -> Result<Vec<Customer>, StoreError> {
        let pattern = |text: &String| {
            format!("%{}%", text.to_lowercase().replace('!', "!!").replace('%', "!%").replace('_', "!_"))
        };
        let search = listing
            .filter
            .search
            .as_ref()
            .map(|text| sql!("AND search LIKE ? ESCAPE '!'", pattern(text)))
            .unwrap_or_default();
        let owner = equals("billing_owner", listing.filter.owner.as_ref().map(|owner| owner.as_str()));
        page("doc", "customers", listing, search.then(owner)).docs(&self.reader).await
    }

    async fn subscriptions(&self, listing: &Listing) -> Result<Vec<Subscription>, StoreError> {
        page("doc", "subscriptions", listing, by_status(listing, "active")).docs(&self.reader).await
    }

    async fn changes(&self, listing: &Listing) -> Result<Vec<Change>, StoreError> {
        page("doc", "changes", listing, by_status_and_subscription(listing, "applied")).docs(&self.reader).await
    }

    async fn invoices(&self, listing: &Listing) -> Result<Vec<Invoice>, StoreError> {
        page("doc", "invoices", listing, by_status_and_subscription(listing, "paid")).docs(&self.reader).await
    }

    async fn credit_notes(&self, listing: &Listing) -> Result<Vec<CreditNote>, StoreError> {
        page("doc", "credit_notes", listing, Sql::default()).docs(&self.reader).await
    }

    async fn credit_note(&self, merchant: MerchantId, id: CreditNoteId) -> Result<Option<CreditNote>, StoreError> {
        Ok(sql!("SELECT doc FROM credit_notes WHERE merchant_id = ? AND id = ?", merchant.0, id.0)
            .docs(&self.reader)
            .await?
            .pop())
    }

    async fn payments(&self, listing: &Listing) -> Result<Vec<Payment>, StoreError> {
        let wanted = if listing.filter.status.as_deref() == Some("attention") {
            sql!("AND needs_attention")
        } else {
            by_status_and_subscription(listing, "succeeded")
        };
        page("doc", "payments", listing, sql!("AND amount > 0").then(wanted)).docs(&self.reader).await
    }

    async fn ledger(&self, listing: &Listing) -> Result<Vec<Transaction>, StoreError> {
        let select = "SELECT e.id, c.doc, e.kind, e.reference, e.at, e.account, e.currency, e.amount FROM ledger_entries e
            JOIN customers c ON c.merchant_id = e.merchant_id AND c.id = e.customer_id WHERE e.merchant_id = ? AND e.id IN (";
        let ids = page("id", "ledger_entries", listing, sql!("AND position = 0"));
        let mut transactions: Vec<Transaction> = Vec::new();
        for row in sql!(select, listing.merchant.0)
            .then(ids)
            .then(sql!(") ORDER BY e.id DESC, e.position"))
            .rows(&self.reader)
            .await?
        {
            let (id, entry) = (TransactionId(row.get(0)?), Entry { account: row.get(5)?, amount: row.money(6)? });
            match transactions.last_mut().filter(|last| last.id == id) {
                Some(last) => last.entries.push(entry),
                None => transactions.push(Transaction {
                    id,
                    customer: row.doc::<Customer>(1)?.owner(),
                    kind: row.get(2)?,
                    reference: row.get(3)?,
                    at: row.instant(4)?,
                    entries: vec![entry],
                }),
            }
        }
        Ok(transactions)
    }

    async fn events(&self, listing: &Listing) -> Result<Vec<Event>, StoreError> {
        page("doc", "events", listing, equals("kind", listing.filter.status.as_ref())).docs(&self.reader).await
    }

    async fn deliveries(&self, listing: &Listing) -> Result<Vec<Delivery>, StoreError> {
        page("doc", "deliveries", listing, by_status(listing, "delivered")).docs(&self.reader).await
    }

    async fn count_seats(&self, listing: &Listing) -> Result<u64, StoreError> {
        let counted = seats("COUNT(*)", listing).row(&self.reader).await?;
        Ok(counted.map_or(Ok(0), |row| row.get::<i64>(0))?.unsigned_abs())
    }

    async fn revenue(&self, merchant: MerchantId) -> Result<Vec<(Timestamp, Money)>, StoreError> {
        let by_day = "SELECT at - at % 86400000, currency, CAST(SUM(amount) AS BIGINT) FROM revenue_moves WHERE merchant_id = ? GROUP BY 1, 2 ORDER BY 1";
        sql!(by_day, merchant.0)
            .rows(&self.reader)
            .await?
            .iter()
            .map(|row| Ok((row.instant(0)?, row.money(1)?)))
            .collect()
    }

    async fn seats(&self, listing: &Listing) -> Result<Vec<Seat>, StoreError> {
        seats("doc", listing).then(window(listing, ">", "ASC")).docs(&self.reader).await
    }
}
