//! Telling a subscriber of a new price, or that it is called off. The move itself is part of a renewal.

use super::account::Account;
use super::promise::Promise;
use super::{accept, change};
use crate::model::{Closure, EventKind, Merchant, PriceMigration, PriceNotice, Subject, Subscription};
use crate::pricing::{self, PriceGroup, Standing};
use crate::value::{PriceMigrationId, Result, SubscriptionId, after, days};

/// A migration that is not stored yet, with whom it would move.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct MigrationPlan {
    pub migration: PriceMigration,
    pub groups: Vec<PriceGroup>,
    /// It holds the migration to these prices and this notice. Who is subscribed may still move meanwhile.
    pub token: String,
}

impl MigrationPlan {
    pub(crate) fn new(merchant: &Merchant, migration: PriceMigration) -> Result<Self> {
        let token = Promise::new(migration.created_at, migration.id.0, &(&migration.listed, migration.notice_days))?
            .sign(merchant)?;

        Ok(Self { migration, groups: Vec::new(), token })
    }

    /// The migration takes the id that it had in its dry run, so that a token starts only one.
    pub(crate) fn hold_to(&mut self, merchant: &Merchant, token: &str) -> Result<()> {
        let promise = Promise::read(merchant, token, self.migration.created_at)?;
        promise.require_kept_by(&(&self.migration.listed, self.migration.notice_days))?;

        self.migration.id = PriceMigrationId(promise.serial);
        Ok(())
    }

    pub(crate) fn count(&mut self, subscription: &Subscription) -> Result<()> {
        match pricing::standing_in(&self.migration, subscription) {
            Standing::Moves(listed) => {
                PriceGroup::count(&mut self.groups, &subscription.terms, listed)?;
                self.migration.subscribers += 1;
            }
            Standing::CustomPrice => self.migration.custom_prices += 1,
            Standing::Unpriced => self.migration.unpriced += 1,
            Standing::Unconcerned | Standing::Told => {}
        }

        Ok(())
    }
}

/// Whether a subscription, as it was listed, is worth locking its customer for.
pub(crate) fn concerns(migration: &PriceMigration, subscription: &Subscription) -> bool {
    match pricing::standing_in(migration, subscription) {
        Standing::Moves(_) | Standing::Told if !migration.is_withdrawn() => true,
        _ => {
            subscription.is_open()
                && subscription.price_notice.as_ref().is_some_and(|notice| notice.migration == migration.id)
        }
    }
}

/// Does what a migration has left to do for one subscription, and says whether that now has its notice.
/// Doing it again changes nothing, so work that was cut off can be taken up from any earlier point.
pub(crate) fn attend(account: &mut Account, migration: &PriceMigration, id: SubscriptionId) -> Result<bool> {
    // It may have ended since it was listed.
    let Ok(subscription) = account.subscriptions.get(id) else { return Ok(false) };
    if account.merchant.withdrawn_migrations.contains(&migration.id) {
        return call_off(account, migration, id).map(|()| false);
    }

    let listed = match pricing::standing_in(migration, subscription) {
        Standing::Moves(listed) => listed.clone(),
        standing => return Ok(standing == Standing::Told),
    };

    // The notice counts from when this subscriber is told, however long the others took.
    let from = after(account.now.billing, days(migration.notice_days));
    let notice = PriceNotice { migration: migration.id, listed, from, is_withdrawn: false };
    if let Some(change) = pricing::price_change(subscription, &notice)? {
        account.raise(EventKind::PriceChangeAnnounced, Subject::PriceChange(id, change));
    }

    account.subscriptions.edit(id)?.price_notice = Some(Box::new(notice));
    Ok(true)
}

fn call_off(account: &mut Account, migration: &PriceMigration, id: SubscriptionId) -> Result<()> {
    let subscription = account.subscriptions.get(id)?;
    let Some(notice) = subscription.price_notice.as_deref().filter(|notice| notice.migration == migration.id) else {
        return Ok(());
    };

    // An unpause that awaits its payment may have been quoted at the new price.
    let is_repriced = subscription.is_paused() && notice.from <= account.now.billing;

    if let Some(change) = pricing::price_change(subscription, notice)? {
        account.raise(EventKind::PriceChangeWithdrawn, Subject::PriceChange(id, change));
    }
    if is_repriced && accept::require_no_charge(account, id).is_ok() {
        change::close_pending(account, id, Closure::Expired)?;
    }

    account.subscriptions.edit(id)?.price_notice = None;
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::model::builders::MERCHANT;
    use crate::model::{Caller, Paying};
    use crate::pricing::builders::{at_once, at_seat_price, to_seats};
    use crate::value::builders::{day, exactly, usd};
    use crate::value::{Amount, Money};
    use crate::workflow::builders::paid_outside;
    use crate::workflow::pause::{PauseRequest, unpause};

    /// On 16 April a seat of `team` goes to $9, with 30 days' notice.
    fn told(account: Account) -> (Account, PriceMigration) {
        let mut account = account.with_balance("1000").on("2027-04-16");
        let team =
            Arc::make_mut(&mut account.merchant).catalog.plans.iter_mut().find(|plan| plan.key == "team").unwrap();
        team.prices[0].per_seat = Some(Amount(exactly("9")));
        team.prices[0].version += 1;

        let migration = PriceMigration::new(MERCHANT, team, 30, account.now).unwrap();
        let id = account.subscription().id;
        attend(&mut account, &migration, id).unwrap();

        (account, migration)
    }

    fn renewals(account: &Account) -> [Money; 2] {
        ["2027-05-01", "2027-06-01"].map(|date| account.clone().on(date).last_invoice().totals.total)
    }

    #[test]
    fn a_subscriber_is_told_once_and_moves_at_the_first_renewal_after_the_notice() {
        let (mut account, migration) = told(paid_outside("team", 10));
        let id = account.subscription().id;

        assert!(attend(&mut account, &migration, id).unwrap());

        let change = account.price_change(id).unwrap().unwrap();
        assert_eq!(
            (change.old_amount, change.new_amount, change.effective_at),
            (usd("70.00"), usd("90.00"), day("2027-06-01"))
        );
        assert_eq!(account.count(EventKind::PriceChangeAnnounced), 1);
        assert_eq!(renewals(&account), [usd("70.00"), usd("90.00")]);
    }

    #[test]
    fn a_custom_price_is_left_alone_whether_it_came_before_the_notice_or_after() {
        let mut negotiated = paid_outside("team", 10);
        negotiated.change(at_seat_price("5"));
        let (after_notice, _) = told(negotiated.clone());
        let (before_notice, _) = told({
            negotiated.change(at_once(at_seat_price("5")));
            negotiated
        });

        assert_eq!(before_notice.count(EventKind::PriceChangeAnnounced), 0);
        assert_eq!([renewals(&before_notice), renewals(&after_notice)], [[usd("50.00"); 2]; 2]);
    }

    #[test]
    fn a_scheduled_change_of_seats_and_the_new_price_both_apply() {
        let (account, _) = told(paid_outside("team", 10));
        let mut account = account.on("2027-05-10");

        let id = account.change(to_seats(8));

        assert_eq!(account.changes.get(id).unwrap().quote.recurring.gross, usd("72.00"));
        assert_eq!(account.on("2027-06-01").last_invoice().totals.total, usd("72.00"));
    }

    #[test]
    fn a_withdrawal_is_told_and_leaves_the_old_price() {
        let (mut account, migration) = told(paid_outside("team", 10));
        Arc::make_mut(&mut account.merchant).withdrawn_migrations.insert(migration.id);
        let id = account.subscription().id;

        attend(&mut account, &migration, id).unwrap();

        assert_eq!(account.count(EventKind::PriceChangeWithdrawn), 1);
        assert_eq!(renewals(&account), [usd("70.00"); 2]);
    }

    #[test]
    fn a_change_that_waits_past_the_move_does_not_bring_the_old_price_back() {
        let mut account = paid_outside("team", 10);
        account.change(to_seats(15).effective_at(day("2027-06-16")));
        let (account, _) = told(account);

        let totals = ["2027-06-16", "2027-07-01"].map(|date| account.clone().on(date).last_invoice().totals.total);

        assert_eq!(totals, [usd("22.50"), usd("135.00")]);
    }

    #[test]
    fn a_withdrawal_closes_an_unpause_that_was_asked_for_at_the_new_price() {
        let (mut account, migration) = told(paid_outside("team", 200));
        account.pause(PauseRequest::default()).unwrap();
        let mut account = account.on("2027-06-10");
        let id = account.subscription().id;
        let asked = unpause(&mut account, &Caller::of(MERCHANT), id, &Paying::default()).unwrap().unwrap();
        assert!(account.changes.get(asked).unwrap().is_pending());

        Arc::make_mut(&mut account.merchant).withdrawn_migrations.insert(migration.id);
        attend(&mut account, &migration, id).unwrap();

        assert!(!account.changes.get(asked).unwrap().is_open() && account.subscription().is_paused());
    }
}
