//! The coupon of a subscription that is adopted, and what it has left.

use jiff::Timestamp;
use rust_decimal::Decimal;

use super::adopted_period::{AdoptedPeriod, DRIFT, MOST_RENEWALS, renewal_after};
use super::position::Subscriber;
use super::redemption::redeem_coupon;
use crate::model::import::StatedCoupon;
use crate::model::{Catalog, Coupon, Cover, Discount, Terms};
use crate::value::{Cycle, Interval, Invalid, Length, Result, Zone, after};

/// The coupon that a row names: as its export has it, or else as the subscription `held` it, or else the catalog's.
pub(crate) fn adopted_coupon(
    stated: &StatedCoupon,
    held: Option<&Discount>,
    catalog: &Catalog,
    terms: &Terms,
) -> Result<Discount> {
    let own = stated.own.clone().map(|own| own.checked("own_coupon")).transpose()?;
    let Some(coupon) = own.or(held.map(|held| held.coupon.clone())) else {
        return Ok(redeem_coupon(catalog, &stated.code, terms)?);
    };

    let is_named = coupon.code.eq_ignore_ascii_case(&stated.code);
    if !is_named || !coupon.covers(&terms.plan, terms.currency(), terms.interval()) {
        let problem = "is for another code, plan, currency or interval than the row; clear it to take the catalog's";
        return Err(Invalid::new("own_coupon", problem).into());
    }

    Ok(Discount::new(coupon, terms.interval()))
}

/// What a coupon that was redeemed elsewhere still gives. `new` is the discount that it would give a new subscriber.
pub(crate) fn adopted_discount(
    new: Discount,
    stated: &StatedCoupon,
    adopted: &AdoptedPeriod,
    subscriber: Subscriber<'_>,
) -> Result<Option<Discount>, Invalid> {
    let latest_start = after(adopted.whole.end.max(subscriber.now), DRIFT);
    if stated.since.is_some_and(|since| since > latest_start) {
        return Err(Invalid::new("coupon_start", "lies beyond the next renewal; clear the coupon, and add it then"));
    }

    let interval = subscriber.subscription.terms.interval();
    let zone = &subscriber.subscription.zone;
    let is_paid = adopted.cover == Cover::Adopted && subscriber.now < adopted.whole.end;
    let came_in_time = stated.since.is_none_or(|since| since <= after(adopted.start, DRIFT));

    // A coupon that has come off a paid period has been running since its start.
    let until = match stated.since {
        Some(since) if is_paid && came_in_time && !stated.has_end() => end_of(&new.coupon, since, interval, zone)?,
        _ => stated.until,
    };

    let lasted = until.is_none_or(|until| until > after(adopted.start, DRIFT));
    let share = stated.present_share.unwrap_or(u8::from(is_paid && came_in_time && lasted).into());

    let left = match (stated.periods_left, until) {
        (Some(periods), _) => periods,
        (None, Some(until)) => renewals_before(until, adopted, interval, zone)?.into(),
        (None, None) if share.is_zero() => return Ok(Some(new)),
        (None, None) => return Ok(new.for_next_period(interval)),
    };

    let length = |field, periods| {
        Length::of_periods(periods, interval)
            .ok_or_else(|| Invalid::new(field, "is not a number of periods; correct it"))
    };
    let in_use = length("coupon_share", share.min(Decimal::ONE))?;
    let left = length("coupon_periods_left", left)?;

    // Prorata's own coupons count an `amount_off` by their own time. Other systems take it off each invoice.
    let own_unit = new.coupon.length(interval).filter(|_| stated.present_share.is_some());
    let unit = own_unit.map_or(interval, |(_, unit)| unit);

    Ok((in_use.plus(left) > Length::ZERO).then(|| Discount::part_used(new.coupon, unit, in_use, left)))
}

/// When a coupon that has been running `since` then runs out. One that lasts for ever has no end.
fn end_of(coupon: &Coupon, since: Timestamp, interval: Interval, zone: &Zone) -> Result<Option<Timestamp>, Invalid> {
    let Some((count, unit)) = coupon.length(interval) else { return Ok(None) };
    let after_last = Cycle { anchor: since, index: count.min(MOST_RENEWALS).into() };

    Ok(Some(after_last.period(unit, &zone.0)?.start))
}

fn renewals_before(until: Timestamp, adopted: &AdoptedPeriod, interval: Interval, zone: &Zone) -> Result<u32, Invalid> {
    let mut count = 0;
    while count < MOST_RENEWALS && after(renewal_after(count, adopted, interval, zone)?, DRIFT) < until {
        count += 1;
    }

    Ok(count)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{catalog, running};
    use crate::pricing::builders::Case;
    use crate::value::Period;
    use crate::value::builders::day;

    #[test]
    fn a_coupon_covers_only_the_renewals_before_its_end() {
        let case = Case::of(running("team", 10));
        let april = Period { start: day("2027-04-01"), end: day("2027-05-01") };
        let cycle = Cycle::starting(april.start);
        let adopted = AdoptedPeriod { whole: april, start: april.start, cycle, cover: Cover::Adopted };
        let months = |count| Length::of(count, Interval::Month);
        let lengths = |since: Option<&str>, until: &str| {
            let new = Discount::new(catalog().coupon("FIFTH").unwrap().clone(), Interval::Month);
            let stated = StatedCoupon { since: since.map(day), until: Some(day(until)), ..StatedCoupon::default() };

            adopted_discount(new, &stated, &adopted, case.subscriber()).unwrap().and_then(|it| it.lengths())
        };

        assert_eq!(lengths(None, "2027-06-01"), Some((months(1), months(1))));
        assert_eq!(lengths(Some("2027-04-10"), "2027-07-10"), Some((months(0), months(3))));
        assert_eq!(lengths(None, "2027-04-01"), None);
    }
}
