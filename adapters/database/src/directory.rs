//! The console's lists and its search.
//!
//! The SQL is written out, since each statement must keep to one index however many rows a merchant has.

use async_trait::async_trait;
use prorata_domain::StoreError;
use prorata_domain::customer::Customer;
use prorata_domain::directory::{Candidates, DirectoryStore, Sought, Subscribers};
use prorata_domain::id::{CustomerId, MerchantId};
use prorata_domain::invoice::Invoice;
use prorata_domain::ledger::Transaction;
use prorata_domain::money::Currency;
use prorata_domain::payment::Payment;
use prorata_domain::subscription::Subscription;
use sea_orm::QuerySelect;
use serde::de::DeserializeOwned;
use uuid::Uuid;

use crate::history::{ENTRIES_OF, transactions};
use crate::sql::{Sql, broken, sql};
use crate::{Database, names};

/// It always holds, and opens the indexes of subscriptions that only lists use.
const LISTED: &str = "price <> ''";

/// The null keeps the list from being empty.
fn one_of(ids: impl Iterator<Item = Uuid>) -> Sql {
    Sql::tuples(vec![ids.map(Some).chain([None]).map(Into::into).collect()])
}

/// Selects the ids of a table's rows that are among the candidates.
fn ids_among(table: &str, merchant: MerchantId, among: &Candidates) -> Sql {
    let by = |column: &str| sql!(format!("SELECT id FROM {table} WHERE merchant_id = ? AND {column}"), merchant.0);
    let owner = if table == "customers" { "id IN" } else { "customer_id IN" };

    let mut ids = by(owner).then(one_of(among.customers.iter().map(|id| id.0)));
    if let Some(id) = among.id {
        ids = ids.then(sql!("UNION")).then(by("id =")).then(sql!("?", id));
    }

    match among.sequence.filter(|_| table == "invoices") {
        Some(sequence) => ids.then(sql!("UNION")).then(by("sequence =")).then(sql!("?", sequence)),
        None => ids,
    }
}

/// Rows with the `usual` status and rows without it are indexed apart, and a query must name that status to use either.
fn by_status(sought: &Sought, usual: &str) -> Sql {
    match sought.status.as_deref() {
        None => Sql::default(),
        Some(status) if status == usual => sql!(format!("AND status = '{usual}'")),
        Some(status) => sql!(format!("AND status <> '{usual}' AND status = ?"), status),
    }
}

fn past_cursor(column: &str, sought: &Sought) -> Sql {
    sought.cursor.map(|id| sql!(format!("AND {column} < ?"), id)).unwrap_or_default()
}

impl Database {
    /// `only` holds further conditions on the row `r`.
    async fn find<T: DeserializeOwned>(&self, table: &str, sought: &Sought, only: Sql) -> Result<Vec<T>, StoreError> {
        let merchant = sought.merchant.0;

        // Candidates are gathered first. Left to choose, either engine would walk all rows until it met one.
        let (rows, order) = match &sought.among {
            Some(among) => {
                let found = sql!("WITH found AS MATERIALIZED (").then(ids_among(table, sought.merchant, among));
                let join = format!(
                    ") SELECT r.doc FROM found CROSS JOIN {table} r WHERE r.merchant_id = ? AND r.id = found.id"
                );

                (found.then(sql!(join, merchant)), "found.id")
            }
            None => (sql!(format!("SELECT r.doc FROM {table} r WHERE r.merchant_id = ?"), merchant), "r.id"),
        };

        let page = sql!(format!("ORDER BY {order} DESC LIMIT ?"), i64::from(sought.limit));
        rows.then(only).then(past_cursor("r.id", sought)).then(page).docs(&self.reader).await
    }
}

#[async_trait]
impl DirectoryStore for Database {
    async fn matching(
        &self,
        merchant: MerchantId,
        text: &str,
        before: Option<Uuid>,
        limit: u32,
    ) -> Result<Vec<CustomerId>, StoreError> {
        let matching = names::matching(merchant, text, before).limit(u64::from(limit));
        let ids: Vec<Uuid> = self.wait(matching.into_tuple().all(&self.reader)).await?;

        Ok(ids.into_iter().map(CustomerId).collect())
    }

    async fn customers(&self, sought: &Sought) -> Result<Vec<Customer>, StoreError> {
        let Some(status) = &sought.status else { return self.find("customers", sought, Sql::default()).await };

        let having =
            format!("SELECT DISTINCT customer_id FROM subscriptions WHERE merchant_id = ? AND {LISTED} AND status = ?");
        let among = sought
            .among
            .as_ref()
            .map(|among| sql!("AND customer_id IN").then(one_of(among.customers.iter().map(|id| id.0))));
        let page = sql!("ORDER BY customer_id DESC LIMIT ?", i64::from(sought.limit));

        let ids = sql!(having, sought.merchant.0, status)
            .then(among.unwrap_or_default())
            .then(past_cursor("customer_id", sought));
        let rows = ids.then(page).rows(&self.reader).await?;

        let mut found = sought.clone();
        found.among.insert(Candidates::default()).customers =
            rows.iter().map(|row| row.get(0).map(CustomerId)).collect::<Result<_, _>>()?;

        self.find("customers", &found, Sql::default()).await
    }

    async fn subscriptions(&self, sought: &Sought) -> Result<Vec<Subscription>, StoreError> {
        let of_plan = sought.plan.map(|plan| sql!(format!("AND {LISTED} AND plan_id = ?"), plan)).unwrap_or_default();

        let of_status = match sought.status.as_deref() {
            Some("active") => sql!(format!("AND {LISTED} AND status = 'active'")),
            _ => by_status(sought, "active"),
        };

        self.find("subscriptions", sought, of_status.then(of_plan)).await
    }

    async fn invoices(&self, sought: &Sought) -> Result<Vec<Invoice>, StoreError> {
        self.find("invoices", sought, by_status(sought, "paid")).await
    }

    async fn payments(&self, sought: &Sought) -> Result<Vec<Payment>, StoreError> {
        let only = match sought.status.as_deref() {
            Some("attention") => sql!("AND needs_attention"),
            _ => by_status(sought, "succeeded"),
        };

        self.find("payments", sought, only.then(sql!("AND amount > 0"))).await
    }

    async fn subscribers(&self, merchant: MerchantId) -> Result<Vec<Subscribers>, StoreError> {
        let counts = format!(
            "SELECT plan_id, price, COUNT(*) FROM subscriptions WHERE merchant_id = ? AND {LISTED} AND is_open
            GROUP BY plan_id, price ORDER BY plan_id, price"
        );
        let mut subscribers = Vec::new();

        for row in sql!(counts, merchant.0).rows(&self.reader).await? {
            let price: String = row.get(1)?;
            let (currency, interval) = price.split_once(' ').ok_or_else(|| broken("a price has no interval"))?;

            let currency = Currency::parse("currency", currency).map_err(broken)?;
            let count = row.get::<i64>(2)?.unsigned_abs();
            subscribers.push(Subscribers::new(row.get(0)?, currency, interval.parse().map_err(broken)?, count));
        }

        Ok(subscribers)
    }

    async fn transactions(
        &self,
        merchant: MerchantId,
        customer: CustomerId,
        references: &[Uuid],
    ) -> Result<Vec<Transaction>, StoreError> {
        let theirs =
            sql!(ENTRIES_OF, merchant.0, merchant.0).then(sql!("AND customer_id = ? AND reference IN", customer.0));
        let entries = theirs.then(one_of(references.iter().copied())).then(sql!(") ORDER BY e.id, e.position"));

        transactions(&entries.rows(&self.reader).await?)
    }
}
