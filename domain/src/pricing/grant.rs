//! What a plan grants, and how that moves when its terms or its period do.
//!
//! Credits go back with the money that bought them. Those that are spent already come out of the new grant, and
//! where that is too small, `cut` prices the rest.

use jiff::Timestamp;

use super::position::Subscriber;
use super::refill::month_of;
use crate::model::{Pool, SwitchCredit, Terms};
use crate::value::{Cycle, Interval, Period, Result, Share};

/// What happens to a subscription's grants.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Turn<'a> {
    /// A period begins on the present terms.
    Refill,
    /// A month begins within a longer period.
    Month,
    /// Other terms take over for the rest of the period.
    Amend(&'a Terms, SwitchCredit),
    /// The period is cut short, and one on other terms begins.
    Restart(&'a Terms, SwitchCredit),
    /// As a restart, where the new period runs only up to this billing date.
    Shorten(&'a Terms, SwitchCredit, Timestamp),
    /// The subscription ends, with credit for its unused time.
    End,
}

impl<'a> Turn<'a> {
    /// Seats and items bring no credits, so a change of those alone has no turn.
    pub(crate) fn of_change(
        present: &Terms,
        new: &'a Terms,
        restarts: bool,
        credit: SwitchCredit,
        billing_date: Option<Timestamp>,
    ) -> Option<Self> {
        match (restarts, billing_date) {
            (true, Some(end)) => Some(Self::Shorten(new, credit, end)),
            (true, None) => Some(Self::Restart(new, credit)),
            (false, _) => (new.plan_id != present.plan_id).then_some(Self::Amend(new, credit)),
        }
    }
}

/// How one pool moves.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Regrant {
    pub(crate) pool: String,
    /// The unspent credits that go back.
    pub(crate) taken_back: i64,
    /// The new grant, less the spent credits that come out of it.
    pub(crate) granted: i64,
    /// The spent credits that the new grant could not cover.
    pub(super) short: i64,
    pub(crate) full_grant: i64,
    /// The new grant is not refilled until the period ends.
    pub(crate) lasts_period: bool,
    /// Where a new span begins: how many of the credits that are left are kept.
    pub(crate) rollover_cap: Option<i64>,
    /// Where a free plan is involved: how much of its grant now counts as spent.
    pub(crate) free_spent: Option<i64>,
}

/// One for each pool that the subscription holds or the new terms bring.
pub(crate) fn regrants(subscriber: Subscriber<'_>, turn: Turn<'_>, at: Timestamp) -> Result<Vec<Regrant>> {
    let subscription = subscriber.subscription;
    let new_terms = match turn {
        Turn::Refill | Turn::Month => Some(&subscription.terms),
        Turn::Amend(terms, _) | Turn::Restart(terms, _) | Turn::Shorten(terms, ..) => Some(terms),
        Turn::End => None,
    };

    let plan = new_terms.map(|terms| subscriber.catalog.plan_of(terms)).transpose()?;
    let offered = plan.map_or(&[][..], |plan| &plan.credit_pools);
    let mut pools = subscription.pools.clone();
    for new in offered.iter().filter(|new| subscription.pools.iter().all(|held| held.key != new.key)) {
        pools.push(Pool::empty(&new.key));
    }

    if matches!(turn, Turn::Month) {
        pools.retain(|held| !held.lasts_period);
    }

    let regrant = |held: &Pool| {
        let offer = offered.iter().find(|offer| offer.key == held.key);
        let overridden = subscriber.customer.profile.overrides.credits.get(&held.key).copied();
        let rollover = offer.filter(|offer| offer.rollover).map(|offer| offer.rollover_cap.map_or(i64::MAX, i64::from));

        // A pool that the plan lacks keeps its rhythm, since its overage waits for the refill that it would have had.
        let lasts_period = plan.zip(offer).map_or(held.lasts_period, |(plan, offer)| !plan.refills_monthly(offer));
        let (old_share, new_share) = shares(subscriber, turn, held, lasts_period, at)?;

        let exchange = Exchange {
            held,
            lasts_period,
            full_grant: offer.map_or(0, |offer| overridden.unwrap_or(offer.per_period).into()),
            old_share,
            new_share,
            rollover_cap: (!matches!(turn, Turn::Amend(..))).then(|| rollover.unwrap_or(0)),
            was_free: subscription.terms.price.costs_nothing_ahead(),
            is_free: new_terms.is_some_and(|terms| terms.price.costs_nothing_ahead()),
            free_spent: subscriber.customer.free_grant(&subscription.family, &held.key, at).map(|grant| grant.spent),
        };
        Ok(exchange.regrant())
    };

    pools.iter().map(regrant).collect()
}

/// The share of the old grant that goes back, and the share of the new one that is granted.
fn shares(
    subscriber: Subscriber<'_>,
    turn: Turn<'_>,
    held: &Pool,
    new_lasts_period: bool,
    at: Timestamp,
) -> Result<(Share, Share)> {
    let basis = subscriber.catalog.billing.proration;
    let (none, whole) = (Share { remaining: 0, total: 1, basis }, Share { remaining: 1, total: 1, basis });

    let of_new_period = match turn {
        Turn::Shorten(terms, _, end) => share_up_to(subscriber, terms, new_lasts_period, Period { start: at, end })?,
        _ => whole,
    };
    let Some(current) = &subscriber.subscription.current else { return Ok((none, of_new_period)) };
    // A month may have been granted since the change was quoted, and all of that one is still to run.
    let at = at.max(current.span_of(held).start);
    let unused = subscriber.remaining_share(current.span_of(held), at);
    let going_back = |credit| if credit == SwitchCredit::ProRata { unused } else { none };

    Ok(match turn {
        Turn::Refill | Turn::Month => (none, whole),
        Turn::Restart(_, credit) | Turn::Shorten(_, credit, _) => (going_back(credit), of_new_period),
        Turn::End => (unused, none),
        Turn::Amend(terms, credit) => {
            let month = month_of(subscriber, terms, current, at)?.filter(|_| !new_lasts_period);
            let span = month.unwrap_or(current.whole_period());

            (going_back(credit), subscriber.remaining_share(span, at))
        }
    })
}

/// The share of its first grant that a period brings which a billing date cuts short.
fn share_up_to(subscriber: Subscriber<'_>, terms: &Terms, lasts_period: bool, short: Period) -> Result<Share> {
    let zone = &subscriber.subscription.zone.0;
    let rhythm = if lasts_period { terms.interval() } else { terms.interval().min(Interval::Month) };
    let span = Cycle::holding(short.end, short.start, rhythm, zone)?.period(rhythm, zone)?;

    Ok(subscriber.remaining_share(span, short.start))
}

/// The figures of one pool.
struct Exchange<'a> {
    held: &'a Pool,
    lasts_period: bool,
    full_grant: i64,
    old_share: Share,
    new_share: Share,
    rollover_cap: Option<i64>,
    was_free: bool,
    is_free: bool,
    /// What they have spent of a free grant whose time is not up.
    free_spent: Option<i64>,
}

impl Exchange<'_> {
    fn regrant(&self) -> Regrant {
        let (going_back, mut grant) = self.credits_each_way();
        let taken_back = going_back.min(self.held.remaining.max(0));
        let spent = going_back - taken_back;

        // Free credits that go back are free no longer, unless nothing covers them.
        let mut free_spent = self.free_spent.unwrap_or(0);
        if self.was_free {
            free_spent = (free_spent - spent).max(0);
        }

        // Until its next grant is due, a free plan gives only what the customer has not had of the last.
        if self.is_free && self.free_spent.is_some() {
            let kept = (self.held.remaining.max(0) - taken_back).min(self.rollover_cap.unwrap_or(i64::MAX));
            let had_free = free_spent + if self.was_free { kept } else { 0 };

            grant = grant.min((self.full_grant - had_free).max(0));
        }

        let covered = spent.min(grant);
        let short = spent - covered;

        // Spent credits count against a free grant that covers them, or that they came from if nothing does.
        if self.is_free {
            free_spent += covered;
        }
        if self.was_free {
            free_spent += short;
        }

        Regrant {
            pool: self.held.key.clone(),
            taken_back,
            granted: grant - covered,
            short,
            full_grant: self.full_grant,
            lasts_period: self.lasts_period,
            rollover_cap: self.rollover_cap,
            free_spent: (self.is_free || (self.was_free && self.free_spent.is_some())).then_some(free_spent),
        }
    }

    /// What goes back is rounded up, and the difference that a change makes is rounded down, so none gains a credit.
    fn credits_each_way(&self) -> (i64, i64) {
        let old = i128::from(self.held.full_grant) * i128::from(self.old_share.remaining);
        let new = i128::from(self.full_grant) * i128::from(self.new_share.remaining);
        let (old_total, new_total) = (i128::from(self.old_share.total), i128::from(self.new_share.total));

        // Rounding a negated amount down rounds the amount itself up.
        let going_back = -(-old).div_euclid(old_total);
        let difference = (new * old_total - old * new_total).div_euclid(old_total * new_total);

        // Neither is more than a whole grant, which has 32 bits.
        (going_back as i64, (going_back + difference).max(0) as i64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::terms;
    use crate::model::{FreeGrant, MAIN_POOL};
    use crate::pricing::builders::{Case, holding};
    use crate::value::builders::day;

    /// What is taken back, granted and short on a date.
    fn moves(case: &Case, turn: Turn<'_>, date: &str) -> [i64; 3] {
        let regrant = regrants(case.subscriber(), turn, day(date)).unwrap().remove(0);

        [regrant.taken_back, regrant.granted, regrant.short]
    }

    #[test]
    fn spent_credits_come_out_of_the_new_grant() {
        let scale = terms("scale", 1);

        assert_eq!(
            moves(&holding("core", 2000, 300), Turn::Amend(&scale, SwitchCredit::ProRata), "2027-04-16"),
            [300, 4300, 0]
        );
    }

    #[test]
    fn no_credits_go_back_where_no_money_does() {
        let scale = terms("scale", 1);

        assert_eq!(
            moves(&holding("core", 2000, 0), Turn::Amend(&scale, SwitchCredit::None), "2027-04-16"),
            [0, 5000, 0]
        );
    }

    #[test]
    fn rounding_gains_no_credit() {
        let (core, scale) = (terms("core", 1), terms("scale", 1));

        // A third of the 8,000 between the two plans is 2,666 and two thirds.
        let up = moves(&holding("core", 2000, 2000), Turn::Amend(&scale, SwitchCredit::ProRata), "2027-04-21");
        let down = moves(&holding("scale", 10_000, 10_000), Turn::Amend(&core, SwitchCredit::ProRata), "2027-04-21");

        assert_eq!([up[1] - up[0], down[1] - down[0]], [2666, -2667]);
    }

    #[test]
    fn a_free_plan_grants_only_what_is_left_of_its_grant_until_the_next_is_due() {
        let mut case = holding("hobby", 0, 0);
        let grant =
            FreeGrant { family: "bots".to_owned(), pool: MAIN_POOL.to_owned(), spent: 150, until: day("2027-05-01") };
        case.customer.record_free_grant(grant);

        assert_eq!(moves(&case, Turn::Refill, "2027-04-30"), [0, 50, 0]);
        assert_eq!(moves(&case, Turn::Refill, "2027-05-01"), [0, 200, 0]);
    }
}
