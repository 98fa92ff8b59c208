//! Taking back what a change did to the pools, when it is undone.

use super::entry::record;
use super::grant::count_if_free;
use crate::model::{Cause, Footprint, PoolMove, Subscription};
use crate::value::{Missing, Refusal, Result, SubscriptionId};
use crate::workflow::account::Account;

/// Credits go back with the money that bought them, so those that the change brought must still be there.
pub(crate) fn require_rewindable(subscription: &Subscription, footprint: &Footprint) -> Result<()> {
    let is_same_month = subscription.running()?.grant_month == footprint.grant_months.1;

    for PoolMove { before, after } in &footprint.pools {
        let held = subscription.pools.iter().find(|pool| pool.key == after.key).ok_or(Missing::Pool)?;
        if !is_same_month || held.full_grant != after.full_grant {
            return Err(Refusal::NotUndoable("its credits have been granted anew since; change back instead").into());
        }

        let spent = after.remaining - held.remaining;
        if spent > before.remaining.max(0) {
            return Err(Refusal::NotUndoable(
                "credits that it brought have been spent; change back instead, which prices them",
            )
            .into());
        }
    }

    Ok(())
}

/// The old terms are back already. What was spent since the change counts against their grant.
pub(crate) fn rewind(account: &mut Account, id: SubscriptionId, footprint: &Footprint) -> Result<()> {
    let subscription = account.subscriptions.edit(id)?;
    let current = subscription.edit_period()?;
    if current.grant_month == footprint.grant_months.1 {
        current.grant_month = footprint.grant_months.0;
    }

    if !footprint.pools.is_empty() {
        let family = subscription.family.clone();
        account.edit_customer().restore_free_grants(&family, footprint.free_grants.clone());
    }

    for PoolMove { before, after } in &footprint.pools {
        let pool = account.subscriptions.edit(id)?.edit_pool(&after.key);
        let spent = after.remaining - pool.remaining;
        pool.rewind(before, after);

        record(account, id, &after.key, before.remaining - after.remaining, Cause::Change, None);
        count_if_free(account, id, &after.key, spent)?;
    }

    Ok(())
}
