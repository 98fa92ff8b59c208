//! Keeping what a change that applies now leaves of the one that is scheduled.

use super::close::withdraw_scheduled;
use crate::model::{Change, Collection, EventKind, Quote};
use crate::pricing::{self, Planned};
use crate::value::{ChangeId, Result, SubscriptionId};
use crate::workflow::account::Account;
use crate::workflow::coupon_place;

/// Closes the scheduled change if none of it outlasts the change `applied`. Returns what is to be scheduled afterwards.
pub(super) fn narrow(account: &mut Account, applied: ChangeId) -> Result<Option<Planned>> {
    let Change { subscription: id, quote, .. } = account.changes.get(applied)?;
    let id = *id;

    let mut position = account.position(account.subscriptions.get(id)?);
    position.scheduled = position.scheduled.filter(|scheduled| scheduled.id != applied);
    let scheduled = position.scheduled.map(|scheduled| scheduled.id);

    if let Some(taken) = scheduled.filter(|_| quote.particulars.takes_scheduled) {
        account.changes.edit(taken)?.mark_applied(account.now.billing)?;
        account.raise(EventKind::ChangeApplied, taken);
        return Ok(None);
    }

    let planned = pricing::left_of_scheduled(&position, &quote.terms, &quote.particulars)?;
    if planned.is_none() && scheduled.is_some() {
        withdraw_scheduled(account, id)?;
    }

    Ok(planned)
}

/// Points the scheduled change at what is planned, in the period that is running now. If there is none, one is added
/// in the manner of the quote `like`, with that collection.
pub(crate) fn retarget(
    account: &mut Account,
    id: SubscriptionId,
    planned: Planned,
    like: &Quote,
    collection: Collection,
) -> Result<()> {
    let subscription = account.subscriptions.get(id)?;
    let scheduled = account.scheduled_change(id).cloned();

    let earlier = scheduled.as_ref().map_or(like, |scheduled| &scheduled.quote);
    let quote = pricing::rescheduled(&account.position(subscription), earlier, planned, account.now.billing)?;
    let mut planned = Change::new(subscription, quote, collection, None, account.now);

    let Some(scheduled) = scheduled else {
        planned.schedule()?;
        let added = account.changes.add(planned);
        account.raise(EventKind::ChangeScheduled, added);
        return Ok(());
    };

    let adjusted = account.changes.edit(scheduled.id)?;
    adjusted.quote = planned.quote;
    adjusted.from = planned.from;
    account.raise(EventKind::ChangeAdjusted, scheduled.id);

    coupon_place::release(account, id, scheduled.quote.particulars.new_coupon())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pricing::builders::{at_seat_price, to_plan, to_seats, with_coupon};
    use crate::value::Money;
    use crate::value::builders::usd;
    use crate::workflow::builders::paid_outside;

    fn renewal_total(account: Account) -> Money {
        account.on("2027-05-01").last_invoice().totals.total
    }

    #[test]
    fn a_coupon_beside_more_seats_waits_for_the_next_period() {
        let mut account = paid_outside("team", 10).on("2027-04-16");

        let id = account.change(with_coupon("FIFTH").seats(15));

        let quote = &account.changes.get(id).unwrap().quote;
        assert_eq!((quote.net, quote.recurring.gross), (usd("17.50"), usd("84.00")));
        assert_eq!(account.subscription().discount, None);
        assert_eq!(renewal_total(account), usd("84.00"));
    }

    #[test]
    fn a_scheduled_coupon_and_a_scheduled_price_outlast_a_later_change_of_seats() {
        let mut account = paid_outside("team", 10).on("2027-04-16");
        account.change(with_coupon("FIFTH"));
        account.change(at_seat_price("5.00"));

        account.change(to_seats(12));

        assert_eq!(renewal_total(account), usd("48.00"));
    }

    #[test]
    fn a_scheduled_coupon_frees_its_place_when_a_later_plan_is_not_covered() {
        let mut account = paid_outside("team", 10).on("2027-04-16");
        account.change(with_coupon("TEAM"));
        assert_eq!(account.journal.redeemed.len(), 1);

        account.change(to_plan("hundred"));

        assert_eq!(account.journal.redeemed, []);
        assert_eq!(renewal_total(account), usd("100.00"));
    }

    #[test]
    fn a_quote_renews_at_the_price_or_with_the_coupon_that_it_leaves_scheduled() {
        for (scheduled, renewal) in [(at_seat_price("5"), "60.00"), (with_coupon("FIFTH"), "67.20")] {
            let mut account = paid_outside("team", 10).on("2027-04-16");
            account.change(scheduled);

            let id = account.change(to_seats(12));

            assert_eq!(account.changes.get(id).unwrap().quote.recurring.gross, usd(renewal));
            assert_eq!(account.on("2027-05-01").last_invoice().totals.total, usd(renewal));
        }
    }
}
