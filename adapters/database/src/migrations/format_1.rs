//! Gives every account of format 1 its charges and lots, a few customers at a time.

use std::collections::BTreeMap;

use jiff::Timestamp;
use prorata_domain::StoreError;
use prorata_domain::account::State;
use prorata_domain::customer::Customer;
use prorata_domain::merchant::StoredMerchant;
use prorata_domain::upgrade::Format1;
use uuid::Uuid;

use super::batch::{Batch, gathered_for, merchants, next_customers};
use crate::commit::Known;
use crate::connection::Transaction;
use crate::sql::broken;
use crate::{commit, loading};

pub(super) async fn upgrade(on: &Transaction) -> Result<(), StoreError> {
    for merchant in merchants(on).await? {
        let mut after = Uuid::nil();

        while let Some((customers, batch)) = next_customers(on, &merchant, after).await? {
            after = batch.last;
            upgrade_some(on, read(&batch, &merchant, customers).await?).await?;
        }
    }

    Ok(())
}

async fn upgrade_some(on: &Transaction, accounts: BTreeMap<Uuid, Format1>) -> Result<(), StoreError> {
    let mut known = Known::default();
    let mut commits = Vec::new();

    for (id, account) in accounts {
        known.note_read(&account.state);

        let upgraded = account.upgrade(Timestamp::now());
        commits.extend(upgraded.map_err(|error| broken(format!("customer {id} cannot be upgraded: {error}")))?);
    }

    commit::write(on, &commits, &known).await
}

async fn read(
    batch: &Batch<'_>,
    merchant: &StoredMerchant,
    customers: Vec<Customer>,
) -> Result<BTreeMap<Uuid, Format1>, StoreError> {
    let account = |customer: Customer| (customer.id.0, Format1::new(State::new(merchant.clone(), customer)));
    let mut all = customers.into_iter().map(account).collect();

    for table in ["subscriptions", "changes", "invoices", "payments"] {
        for row in batch.documents(table, "").await? {
            loading::add(&mut gathered_for(&mut all, row.get(2)?)?.state, &row)?;
        }
    }

    for row in batch.documents("credit_notes", "").await? {
        gathered_for(&mut all, row.get(2)?)?.credit_notes.push(row.doc(1)?);
    }

    for row in batch.documents("credit_entries", "AND amount > 0").await? {
        gathered_for(&mut all, row.get(2)?)?.credits.push(row.doc(1)?);
    }

    for transaction in batch.ledger("").await? {
        gathered_for(&mut all, transaction.customer.id.0)?.ledger.push(transaction);
    }

    Ok(all)
}
