//! Spent credits that should go back and that no new grant covers. The credit for unused time pays for them.

use jiff::Timestamp;

use super::credits::first_pack;
use super::grant::{Turn, regrants};
use super::position::Subscriber;
use crate::model::{Recurring, Subscription};
use crate::value::{Exact, Result};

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

        let has_monthly_refills = subscription.running()?.grant_month.is_some();
        let price = price_of_grants(subscription)?;

        for (held, regrant) in subscription.pools.iter().zip(regrants(subscriber, turn, at)?) {
            if regrant.short == 0 {
                continue;
            }

            let is_monthly = has_monthly_refills && !held.lasts_period;
            let grants = if is_monthly { 12 / subscription.terms.interval().per_year() } else { 1 };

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
    use crate::model::SwitchCredit;
    use crate::model::builders::terms;
    use crate::pricing::builders::{Case, holding};
    use crate::value::builders::{day, usd};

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
}
