//! Writes commits: in one statement on Postgres, and in one for each table on SQLite.
//!
//! The entities supply the tables, columns and values. The SQL around them is written out, since the number of
//! statements is the point.

use std::collections::{HashMap, HashSet};

use prorata_domain::StoreError;
use prorata_domain::account::{Commit, State};
use prorata_domain::id::SubscriptionId;
use prorata_domain::input::ExternalId;
use prorata_domain::seat::Seat;
use sea_orm::{
    ActiveModelTrait, EntityName, EntityTrait, IdenStatic, IntoActiveModel, Iterable, ModelTrait, PrimaryKeyToColumn,
    Value,
};
use uuid::Uuid;

use crate::connection::{Connection, Dialect, Transaction};
use crate::sql::{Sql, ms, sql};
use crate::{reports, rows};

/// Both engines limit the values in one statement.
const MOST_VALUES: usize = 30_000;
const MOST_ROWS: usize = 1000;
/// Up to so many rows of one customer's are quicker as a list of values than as arrays.
const MOST_LISTED: usize = 8;
/// In the tables of records that are edited, the id comes straight after the merchant's.
const ID_COLUMN: usize = 1;

/// What has been learned under a lock of which rows there are. A plain insert is cheaper than one that replaces.
#[derive(Default)]
pub(crate) struct Known {
    /// A record is edited only after it was read, so its row is there only if its id is one of these.
    read: HashSet<Uuid>,
    /// Users who were looked for in a subscription, and have never had a seat there.
    unseated: HashMap<SubscriptionId, HashSet<ExternalId>>,
}

impl Known {
    pub(crate) fn note_read(&mut self, state: &State) {
        self.read.insert(state.customer.id.0);

        self.read.extend(state.subscriptions.iter().map(|it| it.id.0));
        self.read.extend(state.changes.iter().map(|it| it.id.0));
        self.read.extend(state.invoices.iter().map(|it| it.id.0));
        self.read.extend(state.payments.iter().map(|it| it.id.0));
        self.read.extend(state.charges.iter().map(|it| it.id.0));
    }

    pub(crate) fn note_unseated<'a>(&mut self, id: SubscriptionId, users: impl Iterator<Item = &'a ExternalId>) {
        self.unseated.entry(id).or_default().extend(users.cloned());
    }

    fn of_seats(&self, commits: &[Commit]) -> InTable<'_> {
        let is_new = |(id, seat): &(SubscriptionId, Seat)| {
            self.unseated.get(id).is_some_and(|users| users.contains(&seat.occupant.user))
        };

        if commits.iter().flat_map(|commit| &commit.seats).all(is_new) { InTable::Never } else { InTable::Perhaps }
    }
}

/// Tables come in the order of their foreign keys. Records come oldest first, so one that closes leaves a
/// unique index before its successor enters.
pub(crate) async fn write(on: &Transaction, commits: &[Commit], known: &Known) -> Result<(), StoreError> {
    let mut writes = Writes::new(on, commits, known);

    writes.unnumbered()?;
    writes.numbered()?;
    writes.send().await
}

/// Writes what shows no document's number. [`write_numbered`] must follow.
pub(crate) async fn write_unnumbered(on: &Transaction, commits: &[Commit], known: &Known) -> Result<(), StoreError> {
    let mut writes = Writes::new(on, commits, known);

    writes.unnumbered()?;
    writes.send().await
}

pub(crate) async fn write_numbered(on: &Transaction, commits: &[Commit], known: &Known) -> Result<(), StoreError> {
    let mut writes = Writes::new(on, commits, known);

    writes.numbered()?;
    writes.send().await
}

/// `WITH s0 AS (…), s1 AS (…) …`
fn as_one_statement(mut statements: Vec<Sql>) -> Option<Sql> {
    let last = statements.pop()?;
    let mut all = Sql::default();

    for (index, statement) in statements.into_iter().enumerate() {
        let opening = if index == 0 { "WITH" } else { "," };
        all = all.then(sql!(format!("{opening} s{index} AS ("))).then(statement).then(sql!(")"));
    }

    Some(all.then(last))
}

/// Whether a row may be in its table already.
#[derive(Clone, Copy)]
enum InTable<'a> {
    Never,
    IfRead(&'a HashSet<Uuid>),
    Perhaps,
}

impl InTable<'_> {
    fn may_be_any_of(self, rows: &[Vec<Value>]) -> bool {
        match self {
            Self::Never => false,
            Self::IfRead(read) => {
                rows.iter().any(|row| matches!(&row[ID_COLUMN], Value::Uuid(Some(id)) if read.contains(id)))
            }
            Self::Perhaps => true,
        }
    }
}

struct Writes<'a> {
    on: &'a Transaction,
    commits: &'a [Commit],
    known: &'a Known,
    statements: Vec<Sql>,
}

type ActiveOf<Model> = <<Model as ModelTrait>::Entity as EntityTrait>::ActiveModel;

impl<'a> Writes<'a> {
    fn new(on: &'a Transaction, commits: &'a [Commit], known: &'a Known) -> Self {
        Self { on, commits, known, statements: Vec::new() }
    }

    fn unnumbered(&mut self) -> Result<(), StoreError> {
        let edited = InTable::IfRead(&self.known.read);
        let commits = self.commits;

        self.records(edited, |commit| std::slice::from_ref(&commit.customer), |commit, _| rows::customer(commit))?;
        self.records(edited, |commit| &commit.subscriptions, rows::subscription)?;
        self.records(InTable::Never, |commit| &commit.periods, rows::period)?;
        self.records(InTable::Perhaps, |commit| &commit.redeemed, rows::redemption)?;
        self.records(self.known.of_seats(commits), |commit| &commit.seats, rows::seat)?;
        self.records(edited, |commit| &commit.changes, rows::change)?;
        self.records(edited, |commit| &commit.payments, rows::payment)?;
        self.records(edited, |commit| &commit.charges, rows::charge)?;
        self.rows(
            InTable::Never,
            commits.iter().flat_map(rows::ledger).map(IntoActiveModel::into_active_model).collect(),
        );
        self.records(InTable::Never, |commit| &commit.credits, rows::credit_entry)?;
        self.records(InTable::Perhaps, |commit| &commit.metered, rows::usage_span)?;
        self.records(InTable::Never, |commit| &commit.revenue, rows::revenue_move)?;
        self.report_entries()?;
        self.rows(InTable::Perhaps, commits.iter().flat_map(rows::jobs_due).collect());

        self.statements.extend(commits.iter().flat_map(edits));
        Ok(())
    }

    fn numbered(&mut self) -> Result<(), StoreError> {
        self.records(InTable::IfRead(&self.known.read), |commit| &commit.invoices, rows::invoice)?;
        self.records(InTable::Never, |commit| &commit.credit_notes, rows::credit_note)?;
        self.records(InTable::Never, |commit| &commit.activity, |_, entry| rows::activity(entry))?;
        self.records(InTable::Never, |commit| &commit.events, rows::event)?;
        self.records(InTable::Never, |commit| &commit.deliveries, |_, delivery| rows::delivery(delivery))
    }

    async fn send(self) -> Result<(), StoreError> {
        let Self { on, mut statements, .. } = self;

        let values: usize = statements.iter().map(|statement| statement.values.len()).sum();
        if on.dialect() != Dialect::Sqlite && values <= MOST_VALUES {
            statements = as_one_statement(statements).into_iter().collect();
        }

        for statement in statements {
            statement.run(on).await?;
        }

        Ok(())
    }

    /// Adds a row for each record of one kind, from all the commits.
    fn records<Record, Model: ModelTrait + IntoActiveModel<ActiveOf<Model>>>(
        &mut self,
        in_table: InTable<'_>,
        records: impl Fn(&Commit) -> &[Record],
        row: impl Fn(&Commit, &Record) -> Result<Model, StoreError>,
    ) -> Result<(), StoreError> {
        let mut rows = Vec::new();
        for commit in self.commits {
            for record in records(commit) {
                rows.push(row(commit, record)?.into_active_model());
            }
        }

        self.rows(in_table, rows);
        Ok(())
    }

    /// Each customer's own rows, and one more for each merchant from which the worker adds them to the totals.
    fn report_entries(&mut self) -> Result<(), StoreError> {
        let mut own = Vec::new();
        let mut unsummed = Vec::new();

        for of_merchant in self.commits.chunk_by(|one, other| one.merchant == other.merchant) {
            let mut all = Vec::new();

            for Commit { merchant, customer, report_entries, .. } in of_merchant {
                for row in reports::entry_rows(*merchant, customer.id, report_entries) {
                    own.push(row?.into_active_model());
                }

                all.extend_from_slice(report_entries);
            }

            if !all.is_empty() {
                unsummed.push(reports::unsummed_row(of_merchant[0].merchant, all)?.into_active_model());
            }
        }

        self.rows(InTable::Never, own);
        self.rows(InTable::Never, unsummed);

        Ok(())
    }

    /// Arrays give Postgres one statement to prepare for any number of rows. Citus could not tell their shard.
    fn source_of(&self, rows: Vec<Vec<Value>>) -> Sql {
        let is_many = self.commits.len() > 1 || rows.len() > MOST_LISTED;

        if is_many && self.on.dialect() == Dialect::Postgres {
            Sql::unnested(rows)
        } else {
            sql!("VALUES").then(Sql::tuples(rows))
        }
    }

    /// All the rows must set the same columns.
    fn rows<Row: ActiveModelTrait>(&mut self, in_table: InTable<'_>, mut rows: Vec<Row>) {
        let Some(first) = rows.first() else { return };
        let columns: Vec<_> =
            <Row::Entity as EntityTrait>::Column::iter().filter(|column| !first.is_not_set(*column)).collect();

        let names: Vec<_> = columns.iter().map(IdenStatic::as_str).collect();
        let insert = format!("INSERT INTO {} ({})", Row::Entity::default().table_name(), names.join(", "));

        for chunk in rows.chunks_mut(MOST_ROWS) {
            let values_of =
                |row: &mut Row| columns.iter().filter_map(|column| row.take(*column).into_value()).collect();
            let values: Vec<_> = chunk.iter_mut().map(values_of).collect();
            let on_conflict =
                if in_table.may_be_any_of(&values) { replacing::<Row::Entity>(&columns) } else { Sql::default() };

            self.statements.push(sql!(&insert).then(self.source_of(values)).then(on_conflict));
        }
    }
}

/// The clause by which a row replaces the one that has its primary key.
fn replacing<Table: EntityTrait>(columns: &[Table::Column]) -> Sql {
    let mut key = Vec::new();
    let mut replaced = Vec::new();

    for column in columns {
        match Table::PrimaryKey::from_column(*column) {
            Some(_) => key.push(column.as_str()),
            None => replaced.push(format!("{0} = excluded.{0}", column.as_str())),
        }
    }

    if replaced.is_empty() {
        return sql!("ON CONFLICT DO NOTHING");
    }

    sql!(format!("ON CONFLICT ({}) DO UPDATE SET {}", key.join(", "), replaced.join(", ")))
}

/// The rows that a commit changes or removes without writing them whole.
fn edits(commit: &Commit) -> Vec<Sql> {
    let merchant = commit.merchant.0;
    let shortened = commit.shortened_periods.iter().map(|billed| {
        sql!(
            "UPDATE periods SET ends_at = ? WHERE merchant_id = ? AND subscription_id = ? AND sequence = ?",
            ms(billed.period.end),
            merchant,
            billed.subscription.0,
            i64::from(billed.sequence)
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

    let done = commit.wakes.iter().filter(|wake| wake.due.is_none()).map(|wake| {
        sql!(
            "DELETE FROM jobs WHERE merchant_id = ? AND customer_id = ? AND kind = ?",
            merchant,
            commit.customer.id.0,
            <&str>::from(wake.kind)
        )
    });

    let unredeemed = commit.unredeemed.iter().map(|redemption| {
        sql!(
            "DELETE FROM redemptions WHERE merchant_id = ? AND coupon = ? AND customer_id = ? AND subscription_id = ?",
            merchant,
            redemption.coupon.as_str(),
            commit.customer.id.0,
            redemption.subscription.0
        )
    });

    let unmetered = commit
        .unmetered
        .iter()
        .map(|id| sql!("DELETE FROM usage_spans WHERE merchant_id = ? AND id = ?", merchant, *id));

    shortened.chain(moved).chain(done).chain(unredeemed).chain(unmetered).collect()
}
