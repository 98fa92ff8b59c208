//! Turns commits into rows: one statement on Postgres, one for each table on SQLite.

use prorata_domain::{StoreError, account::Commit, event::Delivery, payment::Payment, subscription::Cover};
use sea_orm::{ConnectionTrait, DatabaseTransaction, DbBackend, Value};
use uuid::Uuid;

use crate::sql::{Sql, broken, doc, ms, row, sql};

/// Both engines limit the values in one statement.
const MOST_VALUES: usize = 30_000;
const MOST_ROWS: usize = 1000;

type Rows = Vec<Vec<Value>>;

/// A table, its columns after `merchant_id`, and how many of those complete the key of a row that
/// may be written again; none, where rows are only added.
pub(crate) struct Table(&'static str, &'static str, usize);

const CUSTOMERS: Table = Table("customers", "id, external_id, slug, billing_owner, search, event_sequence, doc", 1);
const SUBSCRIPTIONS: Table =
    Table("subscriptions", "id, customer_id, is_open, status, family, capacity, seats_used, period_end, doc", 1);
const PERIODS: Table = Table("periods", "subscription_id, sequence, starts_at, ends_at, cover, invoice_id", 0);
const SEATS: Table = Table("seats", "subscription_id, user_id, id, status, doc", 2);
const CHANGES: Table = Table(
    "changes",
    "id, customer_id, is_open, status, subscription_id, invoice_id, currency, total, balance_used, due_now, carried, doc",
    1,
);
const INVOICES: Table = Table(
    "invoices",
    "id, customer_id, is_open, status, subscription_id, sequence, currency, total, tax, paid, outstanding, doc",
    1,
);
const CREDIT_NOTES: Table = Table("credit_notes", "id, customer_id, invoice_id, sequence, total, doc", 0);
const PAYMENTS: Table = Table(
    "payments",
    "id, customer_id, is_open, status, subscription_id, invoice_id, currency, amount, on_invoice, on_balance, refunded, reserved, needs_attention, doc",
    1,
);
const LEDGER: Table =
    Table("ledger_entries", "id, position, customer_id, kind, reference, at, account, currency, amount", 0);
const CREDITS: Table = Table("credit_entries", "customer_id, id, amount, idempotency_key, doc", 0);
const REVENUE: Table = Table("revenue_moves", "id, at, currency, amount", 0);
const EVENTS: Table = Table("events", "id, customer_id, sequence, kind, subject, doc", 0);
pub(crate) const DELIVERIES: Table =
    Table("deliveries", "id, customer_id, status, queue, sequence, event_id, next_at, doc", 1);
const JOBS: Table = Table("jobs", "customer_id, kind, due_at, on_sandbox_clock, failures, parked", 2);

impl Table {
    fn insert(&self, rows: Rows) -> Sql {
        let Self(name, columns, _) = self;
        sql!(format!("INSERT INTO {name} (merchant_id, {columns}) VALUES")).then(Sql::tuples(rows))
    }

    /// Adds rows, or replaces those that have the same key.
    pub(crate) fn write(&self, rows: Rows) -> Sql {
        let columns: Vec<_> = self.1.split(", ").collect();
        let (key, rest) = columns.split_at(self.2);
        let set: Vec<_> = rest.iter().map(|column| format!("{column} = excluded.{column}")).collect();
        let replace = format!("ON CONFLICT (merchant_id, {}) DO UPDATE SET {}", key.join(", "), set.join(", "));
        self.insert(rows).then(sql!(replace))
    }

    /// Whether any of these rows may be there already. A record is edited only after it was read.
    fn may_hold(&self, rows: &Rows, read: &[Uuid]) -> bool {
        match self.2 {
            0 => false,
            1 => rows.iter().any(|row| read.iter().any(|id| row[1] == Value::from(*id))),
            _ => true,
        }
    }
}

/// `read` has the id of every customer and record that was read under the lock.
pub(crate) async fn write(on: &DatabaseTransaction, commits: &[Commit], read: &[Uuid]) -> Result<(), StoreError> {
    let mut statements = inserts(commits, read)?;
    statements.extend(commits.iter().flat_map(edits));
    let Some(last) = statements.pop() else { return Ok(()) };
    let values: usize = statements.iter().chain([&last]).map(|statement| statement.values.len()).sum();
    if on.get_database_backend() == DbBackend::Postgres && values <= MOST_VALUES {
        let step = |all: Sql, (index, statement)| {
            all.then(sql!(format!("{} s{index} AS (", if index == 0 { "WITH" } else { "," })))
                .then(statement)
                .then(sql!(")"))
        };
        return statements.into_iter().enumerate().fold(Sql::default(), step).then(last).run(on).await.map(drop);
    }
    for statement in statements.into_iter().chain([last]) {
        statement.run(on).await?;
    }
    Ok(())
}

/// Records come oldest first, so one that closes leaves a unique index before its successor enters.
fn inserts(commits: &[Commit], read: &[Uuid]) -> Result<Vec<Sql>, StoreError> {
    let mut tables: Vec<(Table, Rows)> = Vec::new();
    for commit in commits {
        for (index, (table, rows)) in rows_by_table(commit)?.into_iter().enumerate() {
            match tables.get_mut(index) {
                Some((_, all)) => all.extend(rows),
                None => tables.push((table, rows)),
            }
        }
    }
    let mut statements = Vec::new();
    for (table, mut rows) in tables {
        while !rows.is_empty() {
            let rows = rows.drain(..rows.len().min(MOST_ROWS)).collect();
            statements.push(if table.may_hold(&rows, read) { table.write(rows) } else { table.insert(rows) });
        }
    }
    Ok(statements)
}

/// Every table, in the order of their foreign keys.
fn rows_by_table(commit: &Commit) -> Result<Vec<(Table, Rows)>, StoreError> {
    let (merchant, customer, owner) = (commit.merchant.0, &commit.customer, commit.customer.id.0);
    let mut statements = Vec::new();
    macro_rules! put {
        ($table:ident, $records:expr, |$each:pat_param| $row:expr) => {
            let rows = $records.into_iter().map(|$each| Ok($row));
            statements.push(($table, rows.collect::<Result<_, StoreError>>()?));
        };
    }
    let profile = &customer.profile;
    let search = [Some(customer.external_id.as_str()), profile.name.as_deref(), profile.email.as_deref()]
        .map(Option::unwrap_or_default)
        .join(" ")
        .to_lowercase();
    let billing_owner = profile.billing_owner.as_ref().map(|owner| owner.user.to_string());
    put!(CUSTOMERS, [(search, billing_owner)], |(search, billing_owner)| row![
        merchant,
        owner,
        customer.external_id.as_str(),
        profile.slug.clone(),
        billing_owner,
        search,
        customer.event_sequence,
        doc(customer)?
    ]);
    put!(SUBSCRIPTIONS, &commit.subscriptions, |it| row![
        merchant,
        it.id.0,
        owner,
        it.is_open(),
        <&str>::from(it.status),
        &it.family,
        i64::from(it.capacity()),
        i64::from(it.seats_used),
        it.period().map(|period| ms(period.end)),
        doc(it)?
    ]);
    put!(PERIODS, &commit.periods, |it| row![
        merchant,
        it.subscription.0,
        i64::from(it.sequence),
        ms(it.period.start),
        ms(it.period.end),
        <&str>::from(it.cover),
        if let Cover::Invoiced(invoice) = it.cover { Some(invoice.0) } else { None }
    ]);
    put!(SEATS, &commit.seats, |(subscription, it)| row![
        merchant,
        subscription.0,
        it.occupant.user.as_str(),
        it.order,
        if it.removed_at.is_some() { "removed" } else { "active" },
        doc(it)?
    ]);
    put!(CHANGES, commit.changes.iter().map(|it| (it, &it.quote, it.quote.settlement)), |(it, quote, split)| row![
        merchant,
        it.id.0,
        owner,
        it.is_open(),
        it.status(),
        it.subscription.0,
        it.invoice.map(|id| id.0),
        quote.currency().code(),
        quote.total().map_err(broken)?.minor(),
        split.balance_used.minor(),
        split.due_now.minor(),
        split.carried.minor(),
        doc(it)?
    ]);
    put!(INVOICES, &commit.invoices, |it| row![
        merchant,
        it.id.0,
        owner,
        it.is_open(),
        <&str>::from(it.status),
        it.subscription.0,
        it.sequence,
        it.currency().code(),
        it.totals.total.minor(),
        it.totals.tax.minor(),
        it.paid.minor(),
        it.outstanding().minor(),
        doc(it)?
    ]);
    put!(CREDIT_NOTES, &commit.credit_notes, |it| row![
        merchant,
        it.id.0,
        owner,
        it.invoice.0,
        it.sequence,
        it.totals.total.minor(),
        doc(it)?
    ]);
    put!(PAYMENTS, &commit.payments, |it| payment_row(merchant, it)?);
    let entries = commit
        .ledger
        .iter()
        .flat_map(|it| it.entries.iter().zip(0_i64..).map(move |(entry, position)| (it, entry, position)));
    put!(LEDGER, entries, |(it, entry, position)| row![
        merchant,
        it.id.0,
        position,
        owner,
        &it.kind,
        it.reference,
        ms(it.at),
        &entry.account,
        entry.amount.currency().code(),
        entry.amount.minor()
    ]);
    put!(CREDITS, &commit.credits, |it| row![merchant, owner, it.id.0, it.amount, it.key.clone(), doc(it)?]);
    put!(REVENUE, &commit.revenue, |it| row![
        merchant,
        it.id.0,
        ms(it.at),
        it.amount.currency().code(),
        it.amount.minor()
    ]);
    put!(EVENTS, &commit.events, |it| row![merchant, it.id.0, owner, it.sequence, &it.kind, it.subject, doc(it)?]);
    put!(DELIVERIES, &commit.deliveries, |it| delivery_row(it)?);
    put!(JOBS, commit.wakes.iter().filter_map(|it| Some((it, it.due?))), |(it, due)| row![
        merchant,
        owner,
        <&str>::from(it.kind),
        ms(due),
        it.on_sandbox_clock,
        0_i64,
        false
    ]);
    Ok(statements)
}

fn payment_row(merchant: uuid::Uuid, it: &Payment) -> Result<Vec<Value>, StoreError> {
    let amount = it.receipt().map_or(it.amount, |receipt| receipt.amount);
    let (on_invoice, on_balance) =
        it.receipt().map_or((0, 0), |receipt| (receipt.on_invoice.minor(), receipt.on_balance.minor()));
    Ok(row![
        merchant,
        it.id.0,
        it.customer.id.0,
        it.is_open(),
        it.status(),
        it.subscription.map(|id| id.0),
        it.invoice().map(|id| id.0),
        amount.currency().code(),
        amount.minor(),
        on_invoice,
        on_balance,
        it.refunded().minor(),
        it.reserved_for_refunds().map_err(broken)?.minor(),
        it.needs_attention(),
        doc(it)?
    ])
}

pub(crate) fn delivery_row(it: &Delivery) -> Result<Vec<Value>, StoreError> {
    Ok(row![
        it.merchant.0,
        it.id.0,
        it.customer.id.0,
        <&str>::from(it.state),
        it.queue(),
        it.sequence,
        it.event.0,
        ms(it.next_at),
        doc(it)?
    ])
}

fn edits(commit: &Commit) -> Vec<Sql> {
    let merchant = commit.merchant.0;
    let shortened = commit.shortened_periods.iter().map(|it| {
        sql!(
            "UPDATE periods SET ends_at = ? WHERE merchant_id = ? AND subscription_id = ? AND sequence = ?",
            ms(it.period.end),
            merchant,
            it.subscription.0,
            i64::from(it.sequence)
        )
    });
    let moved = commit.seats_moved.map(|(from, to)| {
        sql!(
            "UPDATE seats SET subscription_id = ? WHERE merchant_id = ? AND subscription_id = ?",
            to.0,
            merchant,
            from.0
        )
    });
    let done = commit.wakes.iter().filter(|it| it.due.is_none()).map(|it| {
        sql!(
            "DELETE FROM jobs WHERE merchant_id = ? AND customer_id = ? AND kind = ?",
            merchant,
            commit.customer.id.0,
            <&str>::from(it.kind)
        )
    });
    shortened.chain(moved).chain(done).collect()
}
