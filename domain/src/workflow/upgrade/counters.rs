//! Starts the counts of credits that earlier formats did not keep.

use std::collections::BTreeMap;

use crate::model::{Customer, Subscription};

/// `taken` is what the period's spends have taken from each pool. Overage was taken from none, and is added here.
///
/// Earlier grants cannot be told from their entries, so the running total begins with what is held and what was taken.
pub fn add_credit_counts(subscription: &mut Subscription, customer: &Customer, taken: &BTreeMap<String, i64>) {
    let Some(current) = &mut subscription.current else { return };

    for pool in &mut subscription.pools {
        let taken = taken.get(&pool.key).copied().unwrap_or(0);
        let in_packs: i64 = customer.packs.iter().filter(|pack| pack.pool == pool.key).map(|pack| pack.remaining).sum();

        current.credits_spent.insert(pool.key.clone(), taken + pool.overage);
        pool.granted_in_all = pool.remaining + in_packs + taken;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::workflow::builders::paid_outside;

    #[test]
    fn the_counts_are_what_they_would_have_been_in_a_first_period() {
        let mut account = paid_outside("core", 1);
        account.spend(300);
        let mut stored = account.subscription().clone();
        stored.pools[0].granted_in_all = 0;
        stored.edit_period().unwrap().credits_spent.clear();

        add_credit_counts(&mut stored, &account.customer, &[("credits".to_owned(), 300)].into());

        assert_eq!((stored.running().unwrap().spent_from("credits"), stored.pools[0].granted_in_all), (300, 2000));
    }
}
