//! Fills in what format 10 did not have: the entries of the reports, and the columns that lists are filtered by.

use std::collections::BTreeMap;

use prorata_domain::StoreError;
use prorata_domain::account::State;
use prorata_domain::customer::Customer;
use prorata_domain::id::{MerchantId, TransactionId};
use prorata_domain::merchant::StoredMerchant;
use prorata_domain::revenue::RevenueMove;
use prorata_domain::upgrade::Unreported;
use sea_orm::{ConnectionTrait, EntityTrait, IntoActiveModel, Value};
use uuid::Uuid;

use super::batch::{Batch, gathered_for, merchants, next_customers};
use crate::connection::Transaction;
use crate::entities::report_entries;
use crate::sql::{Sql, broken, doc, failure, ms, sql};
use crate::{loading, reports, rows};

const ROWS_TOGETHER: usize = 1000;

/// A move of recurring revenue got its id right after the events of its commit did, and those name the customer.
const ATTRIBUTE_MOVES: &str = "CREATE TEMPORARY TABLE attributed_moves AS SELECT merchant_id, id, at, currency, amount,
        (SELECT customer_id FROM events e WHERE e.merchant_id = m.merchant_id AND e.id < m.id ORDER BY e.id DESC LIMIT 1) AS customer_id
    FROM revenue_moves m;
    CREATE INDEX attributed_moves_of_customer ON attributed_moves (merchant_id, customer_id)";

/// An upgrade from an earlier format may have written entries just now, which would then be there twice.
const CLEAR: &str = "DELETE FROM report_entries; DELETE FROM unsummed_entries";

pub(super) async fn upgrade(on: &Transaction) -> Result<(), StoreError> {
    for script in [CLEAR, ATTRIBUTE_MOVES] {
        on.execute_unprepared(script).await.map_err(failure)?;
    }

    for merchant in merchants(on).await? {
        let mut after = Uuid::nil();

        while let Some((customers, batch)) = next_customers(on, &merchant, after).await? {
            after = batch.last;
            upgrade_some(&batch, &merchant, customers).await?;
        }
    }

    on.execute_unprepared("DROP TABLE attributed_moves").await.map(drop).map_err(failure)
}

async fn upgrade_some(
    batch: &Batch<'_>,
    merchant: &StoredMerchant,
    customers: Vec<Customer>,
) -> Result<(), StoreError> {
    let histories = read(batch, merchant, customers).await?;
    let merchant = merchant.merchant.id;
    fill_columns(batch.on, merchant, &histories).await?;

    let mut entries = Vec::new();
    let mut rows = Vec::new();

    for (id, mut history) in histories {
        let own = history.entries().map_err(|error| broken(format!("customer {id} cannot be upgraded: {error}")))?;
        let customer = &history.state.customer;

        if history.has_marked_customer() {
            let update = "UPDATE customers SET doc = ? WHERE merchant_id = ? AND id = ?";
            sql!(update, doc(customer)?, merchant.0, id).run(batch.on).await?;
        }

        rows.extend(reports::entry_rows(merchant, customer.id, &own).collect::<Result<Vec<_>, _>>()?);
        entries.extend(own);
    }

    for some in rows.chunks(ROWS_TOGETHER) {
        let insert = report_entries::Entity::insert_many(some.iter().cloned().map(IntoActiveModel::into_active_model));
        insert.exec_without_returning(batch.on).await.map_err(failure)?;
    }

    reports::add_to_totals(batch.on, merchant, entries.iter()).await
}

async fn read(
    batch: &Batch<'_>,
    merchant: &StoredMerchant,
    customers: Vec<Customer>,
) -> Result<BTreeMap<Uuid, Unreported>, StoreError> {
    let history = |customer: Customer| (customer.id.0, Unreported::new(State::new(merchant.clone(), customer)));
    let mut all = customers.into_iter().map(history).collect();

    for table in ["subscriptions", "invoices", "charges"] {
        for row in batch.documents(table, "").await? {
            loading::add(&mut gathered_for(&mut all, row.get(2)?)?.state, &row)?;
        }
    }

    for row in batch.documents("credit_notes", "").await? {
        gathered_for(&mut all, row.get(2)?)?.credit_notes.push(row.doc(1)?);
    }

    for void in batch.ledger("AND f.kind = 'invoice_voided'").await? {
        gathered_for(&mut all, void.customer.id.0)?.voids.push(void);
    }

    for row in batch.rows("id, at, currency, amount, customer_id", "attributed_moves", "").await? {
        let moved = RevenueMove { id: TransactionId(row.get(0)?), at: row.instant(1)?, amount: row.money(2)? };
        gathered_for(&mut all, row.get(4)?)?.moves.push(moved);
    }

    Ok(all)
}

/// Rows that get the same values share a statement.
async fn fill_columns(
    on: &Transaction,
    merchant: MerchantId,
    histories: &BTreeMap<Uuid, Unreported>,
) -> Result<(), StoreError> {
    let mut by_price: BTreeMap<_, Vec<Value>> = BTreeMap::new();
    let mut by_due_time: BTreeMap<_, Vec<Value>> = BTreeMap::new();

    for Unreported { state, .. } in histories.values() {
        for it in &state.subscriptions {
            by_price.entry((it.terms.plan_id, rows::price_of(it))).or_default().push(it.id.0.into());
        }

        for it in state.invoices.iter().filter(|invoice| invoice.is_open()) {
            by_due_time.entry(ms(it.due_at)).or_default().push(it.id.0.into());
        }
    }

    let these = |ids| sql!("WHERE merchant_id = ? AND id IN", merchant.0).then(Sql::tuples(vec![ids]));

    for ((plan, price), ids) in by_price {
        sql!("UPDATE subscriptions SET plan_id = ?, price = ?", plan, price).then(these(ids)).run(on).await?;
    }

    for (due_at, ids) in by_due_time {
        sql!("UPDATE invoices SET due_at = ?", due_at).then(these(ids)).run(on).await?;
    }

    Ok(())
}
