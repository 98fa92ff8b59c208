//! Writes commits: in one statement on Postgres, or in two around the taking of numbers, and in one for each table on SQLite.
//!
//! The entities supply the tables, columns and values.

mod known;
mod statements;

use prorata_domain::StoreError;
use prorata_domain::account::Commit;
use sea_orm::{ActiveModelTrait, EntityTrait, IntoActiveModel, ModelTrait};

use self::known::InTable;
pub(crate) use self::known::Known;
use self::statements::{as_one_statement, inserts};
use crate::connection::{Connection, Dialect, Transaction};
use crate::sql::{Sql, ms, sql};
use crate::{reports, rows};

/// Both engines limit the values in one statement.
const MOST_VALUES: usize = 30_000;
/// Up to so many rows of one customer's are quicker as a list of values than as arrays.
const MOST_LISTED: usize = 8;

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
        let edited = self.known.of_records();
        let commits = self.commits;
        let ledger = commits.iter().flat_map(rows::ledger).map(IntoActiveModel::into_active_model);

        self.records(edited, |commit| std::slice::from_ref(&commit.customer), |commit, _| rows::customer(commit))?;
        self.records(edited, |commit| &commit.subscriptions, rows::subscription)?;
        self.records(InTable::Never, |commit| &commit.periods, rows::period)?;
        self.records(InTable::Perhaps, |commit| &commit.redeemed, rows::redemption)?;
        self.records(self.known.of_seats(commits), |commit| &commit.seats, rows::seat)?;
        self.records(edited, |commit| &commit.changes, rows::change)?;
        self.records(edited, |commit| &commit.payments, rows::payment)?;
        self.records(edited, |commit| &commit.charges, rows::charge)?;
        self.rows(InTable::Never, ledger.collect());
        self.records(InTable::Never, |commit| &commit.credits, rows::credit_entry)?;
        self.records(InTable::Perhaps, |commit| &commit.metered, rows::usage_span)?;
        self.records(InTable::Never, |commit| &commit.revenue, rows::revenue_move)?;
        self.report_entries()?;
        self.rows(InTable::Perhaps, commits.iter().flat_map(rows::jobs_due).collect());

        self.statements.extend(commits.iter().flat_map(edits));
        Ok(())
    }

    fn numbered(&mut self) -> Result<(), StoreError> {
        self.records(self.known.of_records(), |commit| &commit.invoices, rows::invoice)?;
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

    fn rows<Row: ActiveModelTrait>(&mut self, in_table: InTable<'_>, rows: Vec<Row>) {
        // Arrays give Postgres one statement to prepare for any number of rows.
        let is_many = self.commits.len() > 1 || rows.len() > MOST_LISTED;
        let as_arrays = is_many && self.on.takes_rows_as_arrays();

        self.statements.extend(inserts(rows, in_table, if as_arrays { Sql::unnested } else { Sql::values }));
    }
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
