//! Leases rows of waiting work, so that each goes to one worker.
//!
//! Citus locks rows only in a statement that names one merchant for each of its tables. There, a read first finds
//! whose work is next, and each of those merchants' rows are then leased by themselves.

use std::collections::BTreeMap;

use prorata_domain::StoreError;
use prorata_domain::id::MerchantId;

use crate::Database;
use crate::connection::Dialect;
use crate::sql::{Row, Sql, sql};

/// The merchant to whom a statement is confined, if there is one.
#[derive(Clone, Copy)]
pub(crate) struct Only(pub(crate) Option<MerchantId>);

impl Only {
    /// A further condition, on the table that has this name in the statement.
    pub(crate) fn and(self, table: &str) -> Sql {
        self.0.map(|merchant| sql!(format!("AND {table}.merchant_id = ?"), merchant.0)).unwrap_or_default()
    }
}

pub(crate) struct Claim<'a> {
    pub(crate) table: &'a str,
    /// The columns of its primary key.
    pub(crate) key: &'a str,
    /// The condition on a row `d` that may be leased.
    pub(crate) is_due: &'a (dyn Fn(Only) -> Sql + Sync),
    /// The column by which the rows take their turns.
    pub(crate) order: &'a str,
    /// The column that holds the end of a lease, and its new value.
    pub(crate) lease: (&'a str, i64),
    /// What is wanted of each row.
    pub(crate) returning: &'a (dyn Fn(Only) -> Sql + Sync),
}

impl Claim<'_> {
    fn select_due(&self, columns: &str, only: Only, limit: u32) -> Sql {
        sql!(format!("SELECT {columns} FROM {} d WHERE", self.table))
            .then((self.is_due)(only))
            .then(only.and("d"))
            .then(sql!(format!("ORDER BY {} LIMIT ?", self.order), i64::from(limit)))
    }
}

impl Database {
    /// Leases the first rows that are due and that nobody has locked, and returns them.
    pub(crate) async fn claim_rows(&self, claim: &Claim<'_>, only: Only, limit: u32) -> Result<Vec<Row>, StoreError> {
        if self.dialect() != Dialect::Citus || only.0.is_some() {
            return self.lease(claim, only, limit).await;
        }

        let mut counts = BTreeMap::new();
        for row in claim.select_due("merchant_id", only, limit).rows(&self.reader).await? {
            *counts.entry(MerchantId(row.get(0)?)).or_default() += 1;
        }

        let mut leased = Vec::new();
        for (merchant, count) in counts {
            match self.lease(claim, Only(Some(merchant)), count).await {
                Ok(rows) => leased.extend(rows),
                Err(error) if leased.is_empty() => return Err(error),
                // What is leased already would otherwise wait for its lease to end.
                Err(_) => break,
            }
        }

        Ok(leased)
    }

    async fn lease(&self, claim: &Claim<'_>, only: Only, limit: u32) -> Result<Vec<Row>, StoreError> {
        let Claim { table, key, lease: (column, until), .. } = *claim;
        let update = format!(") UPDATE {table} SET {column} = ? WHERE ({key}) IN (SELECT * FROM due)");

        let statement = sql!("WITH due AS MATERIALIZED (")
            .then(claim.select_due(key, only, limit))
            .then(sql!(self.on_postgres("FOR UPDATE SKIP LOCKED")))
            .then(sql!(update, until))
            .then(only.and(table))
            .then(sql!("RETURNING"))
            .then((claim.returning)(only));

        statement.rows(&self.writer).await
    }
}
