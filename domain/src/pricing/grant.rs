//! What a plan grants, and how that moves when its terms or its period do.
//!
//! Credits go back with the money that bought them. Those that are spent already come out of the new grant, and
//! where that is too small they are paid for out of the credit for unused time.

use jiff::Timestamp;

use super::credits::first_pack;
use super::position::Subscriber;
use crate::model::{Catalog, Cover, Current, Pool, Recurring, Subscription, SwitchCredit, Terms};
use crate::value::{Cycle, Exact, Interval, Period, Result, Share};

/// What happens to a subscription's grants.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Turn<'a> {
    /// A period or a month begins on the present terms.
    Refill,
    /// Other terms take over for the rest of the period.
    Amend(&'a Terms, SwitchCredit),
    /// The period is cut short, and one on other terms begins.
    Restart(&'a Terms, SwitchCredit),
    /// The subscription ends, with credit for its unused time.
    End,
}

impl<'a> Turn<'a> {
    /// Seats and items bring no credits, so a change of those alone has no turn.
    pub(crate) fn of_change(present: &Terms, new: &'a Terms, restarts: bool, credit: SwitchCredit) -> Option<Self> {
        match restarts {
            true => Some(Self::Restart(new, credit)),
            false => (new.plan_id != present.plan_id).then_some(Self::Amend(new, credit)),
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
    /// Where a new span begins: how many of the credits that are left are kept.
    pub(crate) rollover_cap: Option<i64>,
    /// Where a free plan is involved: how much of its grant now counts as spent.
    pub(crate) free_spent: Option<i64>,
}

/// One for each pool that the subscription holds or the new terms bring.
pub(crate) fn regrants(subscriber: Subscriber<'_>, turn: Turn<'_>, at: Timestamp) -> Result<Vec<Regrant>> {
    let subscription = subscriber.subscription;
    let new_terms = match turn {
        Turn::Refill => Some(&subscription.terms),
        Turn::Amend(terms, _) | Turn::Restart(terms, _) => Some(terms),
        Turn::End => None,
    };

    let offered = new_terms.map(|terms| subscriber.catalog.plan_of(terms)).transpose()?;
    let offered = offered.map_or(&[][..], |plan| &plan.credit_pools);
    let mut pools = subscription.pools.clone();
    for new in offered.iter().filter(|new| subscription.pools.iter().all(|held| held.key != new.key)) {
        pools.push(Pool::empty(&new.key));
    }

    let (old_share, new_share) = shares(subscriber, turn, at)?;
    let regrant = |held: &Pool| {
        let offer = offered.iter().find(|offer| offer.key == held.key);
        let overridden = subscriber.customer.profile.overrides.credits.get(&held.key).copied();
        let rollover = offer.filter(|offer| offer.rollover).map(|offer| offer.rollover_cap.map_or(i64::MAX, i64::from));

        let exchange = Exchange {
            held,
            full_grant: offer.map_or(0, |offer| overridden.unwrap_or(offer.per_period).into()),
            old_share,
            new_share,
            rollover_cap: (!matches!(turn, Turn::Amend(..))).then(|| rollover.unwrap_or(0)),
            was_free: subscription.terms.price.is_free(),
            is_free: new_terms.is_some_and(|terms| terms.price.is_free()),
            free_spent: subscriber.customer.free_grant(&subscription.family, &held.key, at).map(|grant| grant.spent),
        };
        exchange.regrant()
    };

    Ok(pools.iter().map(regrant).collect())
}

/// The share of the old grant that goes back, and the share of the new one that is granted.
fn shares(subscriber: Subscriber<'_>, turn: Turn<'_>, at: Timestamp) -> Result<(Share, Share)> {
    let basis = subscriber.catalog.billing.proration;
    let (none, whole) = (Share { remaining: 0, total: 1, basis }, Share { remaining: 1, total: 1, basis });

    let Some(current) = &subscriber.subscription.current else { return Ok((none, whole)) };
    // A month may have been granted since the change was quoted, and all of that one is still to run.
    let at = at.max(current.grant_span().start);
    let unused = subscriber.remaining_share(current.grant_span(), at);
    let going_back = |credit| if credit == SwitchCredit::ProRata { unused } else { none };

    Ok(match turn {
        Turn::Refill => (none, whole),
        Turn::Restart(_, credit) => (going_back(credit), whole),
        Turn::End => (unused, none),
        Turn::Amend(terms, credit) => {
            let span = month_of(subscriber, terms, current, at)?.unwrap_or(current.period);

            (going_back(credit), subscriber.remaining_share(span, at))
        }
    })
}

/// The figures of one pool.
struct Exchange<'a> {
    held: &'a Pool,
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

/// The month that credits are granted for at an instant, if the subscription is refilled monthly.
pub(crate) fn grant_month(subscriber: Subscriber<'_>, at: Timestamp) -> Result<Option<Period>> {
    let subscription = subscriber.subscription;

    month_of(subscriber, &subscription.terms, subscription.running()?, at)
}

fn month_of(subscriber: Subscriber<'_>, terms: &Terms, current: &Current, at: Timestamp) -> Result<Option<Period>> {
    let subscription = subscriber.subscription;
    let has_overage = subscription.pools.iter().any(|pool| pool.overage > 0);

    if current.cover == Cover::Trial || !is_refilled_monthly(subscriber.catalog, terms, has_overage)? {
        return Ok(None);
    }

    let zone = &subscription.zone.0;
    let month = Cycle::holding(current.cycle.anchor, at, Interval::Month, zone)?;

    Ok(Some(month.period(Interval::Month, zone)?))
}

/// A plan without pools keeps the monthly turn for as long as earlier overage waits to be billed at it.
fn is_refilled_monthly(catalog: &Catalog, terms: &Terms, has_overage: bool) -> Result<bool> {
    let plan = catalog.plan_of(terms)?;
    let is_sold_monthly = plan.prices.iter().any(|price| price.interval == Interval::Month);
    let has_monthly_turn = if plan.credit_pools.is_empty() { has_overage } else { is_sold_monthly };

    Ok(terms.interval() > Interval::Month && has_monthly_turn)
}

/// Spent credits that the credit for unused time must pay for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Cut {
    pub(super) credits: i64,
    pub(super) amount: Exact,
}

impl Cut {
    pub(super) const NONE: Self = Self { credits: 0, amount: Exact::ZERO };

    /// Each credit costs what the plan charges for one, or the rate of its pool's first pack if that is lower.
    pub(super) fn for_turn(subscriber: Subscriber<'_>, turn: Turn<'_>, at: Timestamp) -> Result<Self> {
        let subscription = subscriber.subscription;
        let mut cut = Self::NONE;
        if subscription.pools.is_empty() {
            return Ok(cut);
        }

        let is_monthly = subscription.running()?.grant_month.is_some();
        let grants = if is_monthly { 12 / subscription.terms.interval().per_year() } else { 1 };
        let price = price_of_grants(subscription)?;

        for (held, regrant) in subscription.pools.iter().zip(regrants(subscriber, turn, at)?) {
            if regrant.short == 0 {
                continue;
            }

            let by_plan = price.share(regrant.short, held.full_grant * grants)?;
            let by_pack = match first_pack(subscriber, &held.key) {
                Some(pack) => Exact::from(pack.amount.0).share(regrant.short, pack.credits.into())?,
                None => by_plan,
            };

            cut.credits += regrant.short;
            cut.amount = cut.amount.plus(by_plan.min(by_pack))?;
        }

        Ok(cut)
    }
}

/// What a period's grants cost. Items that the customer chooses bring none, unless nothing else has a price.
fn price_of_grants(subscription: &Subscription) -> Result<Exact> {
    let mut plan_alone = subscription.terms.clone();
    plan_alone.price.items.retain(|item| !item.editable);

    let has_own_price = Recurring::of(&plan_alone, None, None)?.net.is_positive();
    let terms = if has_own_price { &plan_alone } else { &subscription.terms };

    Ok(Recurring::of(terms, subscription.discount.as_ref(), None)?.net.into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{running, terms};
    use crate::model::{FreeGrant, MAIN_POOL};
    use crate::pricing::builders::Case;
    use crate::value::builders::{day, usd};

    /// A subscription with so many left of its grant.
    fn holding(plan: &str, full_grant: i64, remaining: i64) -> Case {
        let mut case = Case::of(running(plan, 1));
        let pool = case.subscription.edit_pool(MAIN_POOL);
        pool.full_grant = full_grant;
        pool.remaining = remaining;

        case
    }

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
    fn what_the_new_grant_cannot_cover_is_paid_at_the_lower_of_the_plans_and_the_packs_rate() {
        let core = terms("core", 1);
        let cut = |case: &Case| {
            let cut =
                Cut::for_turn(case.subscriber(), Turn::Amend(&core, SwitchCredit::ProRata), day("2027-04-16")).unwrap();

            (cut.credits, cut.amount.round(usd("0").currency()).unwrap())
        };

        // `scale` charges $6 for a thousand, and the pack $40 until it is made cheaper.
        let mut case = holding("scale", 10_000, 0);
        assert_eq!(cut(&case), (4000, usd("24.00")));

        case.catalog.credit_packs[0].amount.0 = 2.into();
        assert_eq!(cut(&case), (4000, usd("8.00")));
    }

    #[test]
    fn an_optional_item_makes_credits_no_dearer_unless_it_is_all_that_is_paid_for() {
        let mut case = holding("scale", 10_000, 0);
        let mut storage = terms("business", 10).price.items.remove(0);
        storage.quantity = 10;
        case.subscription.terms.price.items.push(storage);
        let cut = |case: &Case| {
            let cut = Cut::for_turn(case.subscriber(), Turn::End, day("2027-04-01")).unwrap();

            cut.amount.round(usd("0").currency()).unwrap()
        };

        assert_eq!(cut(&case), usd("60.00"));

        case.subscription.terms.price.base.0 = 0.into();
        assert_eq!(cut(&case), usd("20.00"));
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
