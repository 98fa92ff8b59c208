//! Moves report entries into the totals by day.

use std::collections::BTreeMap;

use prorata_domain::StoreError;
use prorata_domain::id::MerchantId;
use prorata_domain::report::{DayTotal, ReportEntry};
use sea_orm::sea_query::{Expr, OnConflict};
use sea_orm::{ConnectionTrait, EntityTrait, IntoActiveModel};
use uuid::Uuid;

use super::rows::{Unsummed, day_number};
use crate::Database;
use crate::connection::Transaction;
use crate::entities::report_totals::{Column, Entity, Model};
use crate::rows::name;
use crate::sql::{answered, broken, sql};

/// A shared commit leaves the entries of up to 32 customers, and all of these are in memory together.
const COMMITS_TOGETHER: usize = 50;
const ROWS_TOGETHER: usize = 1000;

impl Database {
    /// Adds up the entries that commits have left. It changes no figure, and keeps reports quick. Any number of nodes
    /// may do it at once.
    pub async fn sum_reports(&self) -> Result<(), StoreError> {
        for row in sql!("SELECT DISTINCT merchant_id FROM unsummed_entries").rows(&self.reader).await? {
            let merchant = MerchantId(row.get::<Uuid>(0)?);

            while self.sum_some(merchant).await? == COMMITS_TOGETHER {}
        }

        Ok(())
    }

    /// Returns how many commits' entries it has moved.
    async fn sum_some(&self, merchant: MerchantId) -> Result<usize, StoreError> {
        let take = format!(
            "WITH taken AS MATERIALIZED (SELECT id FROM unsummed_entries WHERE merchant_id = ? ORDER BY id LIMIT {COMMITS_TOGETHER} {})
            DELETE FROM unsummed_entries WHERE merchant_id = ? AND id IN (SELECT id FROM taken) RETURNING doc",
            self.on_postgres("FOR UPDATE SKIP LOCKED")
        );

        let transaction = self.begin().await?;
        let taken: Vec<Unsummed> = sql!(take, merchant.0, merchant.0).docs(&transaction).await?;

        add_to_totals(&transaction, merchant, taken.iter().flat_map(|each| &each.entries)).await?;
        transaction.commit().await?;

        Ok(taken.len())
    }
}

/// One total for each day of each measure, currency and group, always in the same order.
pub(super) fn by_day<'a>(entries: impl Iterator<Item = &'a ReportEntry>) -> Result<Vec<DayTotal>, StoreError> {
    let mut totals: BTreeMap<_, DayTotal> = BTreeMap::new();

    for part in entries.flat_map(ReportEntry::by_day) {
        let part = part.map_err(broken)?;
        let key = (part.measure, part.day, part.subtotal.amount.currency().code(), part.group.clone());

        match totals.get_mut(&key) {
            Some(total) => total.subtotal = total.subtotal.plus(part.subtotal).map_err(broken)?,
            None => drop(totals.insert(key, part)),
        }
    }

    Ok(totals.into_values().collect())
}

/// Rows are locked in one order, so two nodes that add to the same days cannot deadlock.
pub(crate) async fn add_to_totals<'a>(
    on: &Transaction,
    merchant: MerchantId,
    entries: impl Iterator<Item = &'a ReportEntry>,
) -> Result<(), StoreError> {
    let row = |total: &DayTotal| Model {
        merchant_id: merchant.0,
        measure: name(total.measure),
        day: day_number(total.day),
        currency: total.subtotal.amount.currency().to_string(),
        subgroup: total.group.clone(),
        amount: total.subtotal.amount.minor(),
        count: total.subtotal.count,
    };

    let mut adding =
        OnConflict::columns([Column::MerchantId, Column::Measure, Column::Day, Column::Currency, Column::Subgroup]);
    adding.value(Column::Amount, Expr::cust("report_totals.amount + excluded.amount"));
    adding.value(Column::Count, Expr::cust("report_totals.count + excluded.count"));

    for some in by_day(entries)?.chunks(ROWS_TOGETHER) {
        let insert = Entity::insert_many(some.iter().map(row).map(IntoActiveModel::into_active_model));

        answered(on.get_database_backend(), insert.on_conflict(adding.clone()).exec_without_returning(on)).await?;
    }

    Ok(())
}
