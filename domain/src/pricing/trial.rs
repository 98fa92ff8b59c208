//! Who gets a trial. A customer has one in each family, and a free plan does not use it up.

use jiff::Timestamp;

use super::position::Subscriber;
use crate::model::{Terms, TrialEnd};
use crate::value::{Basis, Invalid, Period, Refusal, after, days};

const LONGEST_TRIAL_DAYS: u32 = 730;

/// The length of the trial that these terms would begin with, if they would begin with one.
pub(crate) fn trial_days(subscriber: Subscriber<'_>, terms: &Terms) -> Result<Option<u32>, Refusal> {
    let Subscriber { catalog, customer, subscription, .. } = subscriber;

    let has_had_trial = customer.trials.contains(&subscription.family);
    let is_paying_already = subscription.current.is_some() && !subscription.terms.price.is_free();
    if has_had_trial || is_paying_already || terms.price.is_free() {
        return Ok(None);
    }

    let days = catalog.plan_of(terms)?.trial_days;
    Ok((days > 0).then_some(days))
}

/// The same, for a period that begins with no checkout at which a card could be saved.
pub(super) fn trial_that_can_start(subscriber: Subscriber<'_>, terms: &Terms) -> Result<Option<u32>, Refusal> {
    match trial_days(subscriber, terms)? {
        Some(days) if !trial_awaits_card(subscriber, terms)? => Ok(Some(days)),
        _ => Ok(None),
    }
}

/// The time at which a trial is asked to end. There is none if it is to end at `now`.
pub(super) fn asked_end(end: TrialEnd, now: Timestamp) -> Result<Option<Timestamp>, Invalid> {
    match end {
        TrialEnd::At(at) if at < now => {
            Err(Invalid::new("trial_end", format!("is too early; send `now`, or a time after {now}")))
        }
        TrialEnd::At(at) if at > after(now, days(LONGEST_TRIAL_DAYS)) => {
            Err(Invalid::new("trial_end", format!("is too far ahead; send a time within {LONGEST_TRIAL_DAYS} days")))
        }
        TrialEnd::At(at) => Ok((at > now).then_some(at)),
        TrialEnd::Now => Ok(None),
    }
}

/// The length of a trial that ends at a named time, in local calendar days.
pub(super) fn days_of(subscriber: Subscriber<'_>, trial: Period) -> u32 {
    let days = trial.share_at(trial.start, Basis::Day, &subscriber.subscription.zone.0).total;

    u32::try_from(days).unwrap_or(LONGEST_TRIAL_DAYS)
}

/// A trial ends on a date of its own.
pub(super) fn no_billing_date_in_trial() -> Invalid {
    Invalid::new("billing_date", "cannot be set for a trial; set `trial_end` to that date, or to `now`")
}

/// Whether a trial on these terms must wait until the customer has saved a card.
pub(crate) fn trial_awaits_card(subscriber: Subscriber<'_>, terms: &Terms) -> Result<bool, Refusal> {
    let needs_card = subscriber.catalog.plan_of(terms)?.trial_needs_card;

    Ok(needs_card && subscriber.customer.default_method.is_none())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{running, terms, unstarted};
    use crate::pricing::builders::Case;

    fn days_on_tried(case: &Case) -> Option<u32> {
        trial_days(case.subscriber(), &terms("tried", 1)).unwrap()
    }

    #[test]
    fn a_trial_begins_a_subscription_or_follows_a_free_plan() {
        assert_eq!(days_on_tried(&Case::of(unstarted("tried", 1))), Some(14));
        assert_eq!(days_on_tried(&Case::of(running("free", 1))), Some(14));
        assert_eq!(days_on_tried(&Case::of(running("ten", 1))), None);
    }

    #[test]
    fn there_is_one_in_each_family() {
        let mut case = Case::of(running("free", 1));

        case.customer.trials.insert("bots".to_owned());
        assert_eq!(days_on_tried(&case), Some(14));

        case.customer.trials.insert("default".to_owned());
        assert_eq!(days_on_tried(&case), None);
    }

    #[test]
    fn a_free_plan_has_none_whatever_its_catalog_says() {
        let mut case = Case::of(unstarted("free", 1));
        case.catalog.plans[0].trial_days = 14;

        assert_eq!(trial_days(case.subscriber(), &terms("free", 1)), Ok(None));
    }
}
