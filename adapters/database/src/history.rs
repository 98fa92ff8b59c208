//! Pages of records, by id, which is by age.

use async_trait::async_trait;
use jiff::Timestamp;
use prorata_domain::{
    StoreError,
    change::Change,
    charge::Charge,
    customer::Customer,
    event::{Delivery, Event},
    history::{Filter, HistoryStore, Listing},
    id::{CreditNoteId, MerchantId, TransactionId},
    invoice::{CreditNote, Invoice},
    ledger::{Entry, Transaction},
    money::Money,
    payment::Payment,
    seat::Seat,
    subscription::Subscription,
};
use sea_orm::{
    ColumnTrait, Condition, EntityTrait, PaginatorTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait, Select,
    Value, sea_query::Expr,
};

use crate::{
    Database,
    entities::{
        changes, charges, credit_notes, customers, deliveries, events, invoices, payments, seats, subscriptions,
    },
    names,
    sql::{Row, Sql, sql},
};

/// Each row of their customers is compared with each of these, so few are asked about in one statement.
const PAYMENTS_TOGETHER: usize = 25;

/// No condition at all where there is no value.
fn equals(column: impl ColumnTrait, value: Option<impl Into<Value>>) -> Condition {
    Condition::all().add_option(value.map(|value| column.eq(value.into())))
}

/// Only rows that lack the `usual` status are indexed by it. A planner uses that index only if the query repeats
/// its condition to the letter, with no bound value.
fn by_status(column: impl ColumnTrait, listing: &Listing, usual: &str) -> Condition {
    let status = listing.filter.status.as_ref();
    let unusual = status.filter(|status| *status != usual).map(|_| Expr::cust(format!("status <> '{usual}'")));

    equals(column, status).add_option(unusual)
}

fn by_subscription(column: impl ColumnTrait, listing: &Listing) -> Condition {
    equals(column, listing.filter.subscription.map(|id| id.0))
}

/// One page of a merchant's rows, newest first. The columns are those of the merchant, the customer and the id.
pub(crate) fn page<Table: EntityTrait>(
    listing: &Listing,
    [merchant, customer, id]: [Table::Column; 3],
) -> Select<Table> {
    let past_cursor = Condition::all().add_option(listing.filter.cursor.map(|cursor| id.lt(cursor)));

    Table::find()
        .filter(merchant.eq(listing.merchant.0))
        .filter(equals(customer, listing.customer.map(|id| id.0)))
        .filter(past_cursor)
        .order_by_desc(id)
        .limit(u64::from(listing.limit))
        .offset(u64::from(listing.filter.skip))
}

fn all_seats(listing: &Listing) -> Select<seats::Entity> {
    use seats::Column;

    // The written condition always holds. It opens the index `seats_in_order`.
    seats::Entity::find()
        .filter(Column::MerchantId.eq(listing.merchant.0))
        .filter(Column::SubscriptionId.eq(listing.filter.subscription.map(|id| id.0)))
        .filter(Expr::cust("status <> ''"))
        .filter(equals(Column::Status, listing.filter.status.as_ref()))
        .filter(equals(Column::UserId, listing.filter.search.as_ref()))
}

/// Selects every entry, with its customer, of the transactions that follow. Both values are the merchant's id.
pub(crate) const ENTRIES_OF: &str = "SELECT e.id, c.doc, e.kind, e.reference, e.at, e.account, e.currency, e.amount
    FROM ledger_entries e JOIN customers c ON c.merchant_id = e.merchant_id AND c.id = e.customer_id
    WHERE e.merchant_id = ? AND e.id IN (SELECT id FROM ledger_entries WHERE merchant_id = ? AND position = 0";

/// A page of transactions, in one statement.
fn ledger_page(listing: &Listing) -> Sql {
    let of_customer = listing.customer.map(|id| sql!("AND customer_id = ?", id.0)).unwrap_or_default();
    let past_cursor = listing.filter.cursor.map(|id| sql!("AND id < ?", id)).unwrap_or_default();
    let window = "ORDER BY id DESC LIMIT ? OFFSET ?) ORDER BY e.id DESC, e.position";

    sql!(ENTRIES_OF, listing.merchant.0, listing.merchant.0).then(of_customer).then(past_cursor).then(sql!(
        window,
        i64::from(listing.limit),
        i64::from(listing.filter.skip)
    ))
}

/// Gathers rows that have the columns of [`ENTRIES_OF`], and in which each transaction's entries stand together.
pub(crate) fn transactions(rows: &[Row]) -> Result<Vec<Transaction>, StoreError> {
    let mut transactions: Vec<Transaction> = Vec::new();

    for row in rows {
        let id = TransactionId(row.get(0)?);
        let entry = Entry { account: row.get(5)?, amount: row.money(6)? };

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

#[async_trait]
impl HistoryStore for Database {
    async fn customers(&self, listing: &Listing) -> Result<Vec<Customer>, StoreError> {
        use customers::{Column, Entity};

        let Filter { search, owner, cursor, skip, .. } = &listing.filter;

        // Where nothing else narrows the list, no more names are needed than the page has.
        let enough =
            (owner.is_none() && listing.customer.is_none()).then_some(u64::from(listing.limit) + u64::from(*skip));
        let matching = search.as_ref().map(|text| names::matching(listing.merchant, text, *cursor).limit(enough));
        let search = matching.map(|ids| Column::Id.in_subquery(ids.into_query()));

        let rows = page::<Entity>(listing, [Column::MerchantId, Column::Id, Column::Id])
            .filter(Condition::all().add_option(search))
            .filter(equals(Column::BillingOwner, owner.as_ref().map(|owner| owner.as_str())));

        self.documents(rows, Column::Doc).await
    }

    async fn subscriptions(&self, listing: &Listing) -> Result<Vec<Subscription>, StoreError> {
        use subscriptions::{Column, Entity};

        let rows = page::<Entity>(listing, [Column::MerchantId, Column::CustomerId, Column::Id]).filter(by_status(
            Column::Status,
            listing,
            "active",
        ));

        self.documents(rows, Column::Doc).await
    }

    async fn changes(&self, listing: &Listing) -> Result<Vec<Change>, StoreError> {
        use changes::{Column, Entity};

        let rows = page::<Entity>(listing, [Column::MerchantId, Column::CustomerId, Column::Id])
            .filter(by_status(Column::Status, listing, "applied"))
            .filter(by_subscription(Column::SubscriptionId, listing));

        self.documents(rows, Column::Doc).await
    }

    async fn invoices(&self, listing: &Listing) -> Result<Vec<Invoice>, StoreError> {
        use invoices::{Column, Entity};

        let rows = page::<Entity>(listing, [Column::MerchantId, Column::CustomerId, Column::Id])
            .filter(by_status(Column::Status, listing, "paid"))
            .filter(by_subscription(Column::SubscriptionId, listing));

        self.documents(rows, Column::Doc).await
    }

    async fn events(&self, listing: &Listing) -> Result<Vec<Event>, StoreError> {
        use events::{Column, Entity};

        let rows = page::<Entity>(listing, [Column::MerchantId, Column::CustomerId, Column::Id])
            .filter(equals(Column::Kind, listing.filter.status.as_ref()));

        self.documents(rows, Column::Doc).await
    }

    async fn deliveries(&self, listing: &Listing) -> Result<Vec<Delivery>, StoreError> {
        use deliveries::{Column, Entity};

        let rows = page::<Entity>(listing, [Column::MerchantId, Column::CustomerId, Column::Id]).filter(by_status(
            Column::Status,
            listing,
            "delivered",
        ));

        self.documents(rows, Column::Doc).await
    }

    async fn credit_notes(&self, listing: &Listing) -> Result<Vec<CreditNote>, StoreError> {
        use credit_notes::{Column, Entity};

        let rows = page::<Entity>(listing, [Column::MerchantId, Column::CustomerId, Column::Id]);

        self.documents(rows, Column::Doc).await
    }

    async fn credit_note(&self, merchant: MerchantId, id: CreditNoteId) -> Result<Option<CreditNote>, StoreError> {
        use credit_notes::{Column, Entity};

        Ok(self.documents(Entity::find_by_id((merchant.0, id.0)), Column::Doc).await?.pop())
    }

    async fn payments(&self, listing: &Listing) -> Result<Vec<Payment>, StoreError> {
        use payments::{Column, Entity};

        let with_money = page::<Entity>(listing, [Column::MerchantId, Column::CustomerId, Column::Id])
            .filter(Column::Amount.gt(0_i64));
        let rows = if listing.filter.status.as_deref() == Some("attention") {
            with_money.filter(Expr::col(Column::NeedsAttention))
        } else {
            with_money
                .filter(by_status(Column::Status, listing, "succeeded"))
                .filter(by_subscription(Column::SubscriptionId, listing))
        };

        self.documents(rows, Column::Doc).await
    }

    async fn charges_paid_by(&self, merchant: MerchantId, payments: &[Payment]) -> Result<Vec<Charge>, StoreError> {
        use charges::{Column, Entity};

        let succeeded: Vec<_> = payments.iter().filter(|payment| payment.receipt().is_some()).collect();
        let mut found: Vec<Charge> = Vec::new();

        for some in succeeded.chunks(PAYMENTS_TOGETHER) {
            let paid_by = |payment: &&Payment| Column::Refs.contains(payment.id.to_string());
            let rows = Entity::find()
                .filter(Column::MerchantId.eq(merchant.0))
                .filter(Column::CustomerId.is_in(some.iter().map(|payment| payment.customer.id.0)))
                .filter(some.iter().map(paid_by).fold(Condition::any(), Condition::add));

            found.extend(self.documents(rows, Column::Doc).await?);
        }

        found.sort_by_key(|charge| charge.id);
        found.dedup_by_key(|charge| charge.id);
        Ok(found)
    }

    async fn seats(&self, listing: &Listing) -> Result<Vec<Seat>, StoreError> {
        use seats::Column;

        let rows = all_seats(listing)
            .filter(Condition::all().add_option(listing.filter.cursor.map(|cursor| Column::Id.gt(cursor))))
            .order_by_asc(Column::Id)
            .limit(u64::from(listing.limit))
            .offset(u64::from(listing.filter.skip));

        self.documents(rows, Column::Doc).await
    }

    async fn count_seats(&self, listing: &Listing) -> Result<u64, StoreError> {
        self.wait(all_seats(listing).count(&self.reader)).await
    }

    async fn ledger(&self, listing: &Listing) -> Result<Vec<Transaction>, StoreError> {
        transactions(&ledger_page(listing).rows(&self.reader).await?)
    }

    /// The database adds the moves up, so that one row comes back for each day and not for each move.
    async fn revenue(&self, merchant: MerchantId) -> Result<Vec<(Timestamp, Money)>, StoreError> {
        let by_day = "SELECT at - at % 86400000, currency, CAST(SUM(amount) AS BIGINT) FROM revenue_moves
            WHERE merchant_id = ? GROUP BY 1, 2 ORDER BY 1";
        let days = sql!(by_day, merchant.0).rows(&self.reader).await?;

        days.iter().map(|row| Ok((row.instant(0)?, row.money(1)?))).collect()
    }
}
