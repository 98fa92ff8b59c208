//! The record of each movement of credits.

use crate::model::{Cause, CreditEntry};
use crate::value::{SubscriptionId, TransactionId};
use crate::workflow::account::Account;

/// A movement of nothing is recorded only if it has an idempotency key to be found by.
pub(crate) fn record(
    account: &mut Account,
    subscription: SubscriptionId,
    pool: &str,
    amount: i64,
    cause: Cause,
    key: Option<String>,
) {
    if amount == 0 && key.is_none() {
        return;
    }

    account.journal.credits.push(CreditEntry {
        id: TransactionId::mint(account.now.real),
        subscription,
        pool: pool.to_owned(),
        amount,
        cause,
        key,
        at: account.now.billing,
    });
}
