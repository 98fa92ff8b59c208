//! Noting what a change does while it is applied, so that it can be undone.

use crate::model::{Change, Charge, Footprint, FreeGrant, Moment, Pool, PoolMove, Subscription};
use crate::pricing;
use crate::value::{ChangeId, Result};
use crate::workflow::account::Account;
use crate::workflow::usage;

/// A subscription's records, just before a change is applied to it.
pub(super) struct Before {
    subscription: Subscription,
    charges: Vec<Charge>,
    free_grants: Vec<FreeGrant>,
    scheduled: Option<Change>,
    use_from: Moment,
}

impl Before {
    /// There is nothing to go back to from a first period, from the end of a pause, or from another currency.
    pub(super) fn of(account: &Account, id: ChangeId) -> Result<Option<Self>> {
        let change = account.changes.get(id)?;
        let subscription = account.subscriptions.get(change.subscription)?;
        if !subscription.status.gives_access() || subscription.currency() != change.quote.currency() {
            return Ok(None);
        }

        let position = account.position(subscription);
        Ok(Some(Self {
            subscription: subscription.clone(),
            charges: position.charges.into_iter().cloned().collect(),
            free_grants: account.customer.free_grants_in(&subscription.family),
            scheduled: position.scheduled.filter(|other| other.id != id).cloned(),
            use_from: usage::moment_of(account, change.quote.effective_at),
        }))
    }

    /// Compares the account with how it was, and keeps the difference with the change.
    pub(super) fn record(self, account: &mut Account, id: ChangeId) -> Result<()> {
        let footprint = self.footprint(account)?;

        let released = footprint.released.iter().map(|release| release.charge);
        for charge in footprint.sold.iter().copied().chain(released) {
            account.charges.edit(charge)?.moved_by = Some(id);
        }

        account.subscriptions.edit(self.subscription.id)?.edit_period()?.last_change = Some(id);
        account.changes.edit(id)?.footprint = Some(Box::new(footprint));

        Ok(())
    }

    fn footprint(&self, account: &Account) -> Result<Footprint> {
        let old = &self.subscription;
        let new = account.subscriptions.get(old.id)?;
        let (old_period, new_period) = (old.running()?, new.running()?);
        let keeps_period = old_period.sequence == new_period.sequence && old_period.period == new_period.period;

        let is_new = |charge: &Charge| self.charges.iter().all(|earlier| earlier.id != charge.id);
        let mut released = Vec::new();
        for before in self.charges.iter().rev() {
            released.extend(pricing::release_since(before, account.charges.get(before.id)?)?);
        }

        let pools: Vec<_> = new.pools.iter().filter_map(|after| self.move_of(after)).collect();

        Ok(Footprint {
            terms: old.terms.clone(),
            discount: old.discount.clone(),
            coupons_had: old.coupons_had.clone(),
            period: (!keeps_period).then(|| old_period.clone()),
            sold: account.charges.ids(|charge| charge.is_running_for(old.id) && is_new(charge)),
            released,
            grant_months: (old_period.grant_month, new_period.grant_month),
            free_grants: if pools.is_empty() { Vec::new() } else { self.free_grants.clone() },
            pools,
            scheduled: (
                self.scheduled.as_ref().map(|before| before.quote.clone()),
                account.scheduled_change(old.id).map(|after| after.id),
            ),
            scheduled_collection: self.scheduled.as_ref().map(|before| before.collection).unwrap_or_default(),
            use_from: Some(self.use_from),
        })
    }

    fn move_of(&self, after: &Pool) -> Option<PoolMove> {
        let held = self.subscription.pools.iter().find(|pool| pool.key == after.key);
        let before = held.cloned().unwrap_or_else(|| Pool::empty(&after.key));

        (before != *after).then(|| PoolMove { before, after: after.clone() })
    }
}
