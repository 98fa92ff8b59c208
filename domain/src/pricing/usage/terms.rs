//! The part of a subscription's terms that prices its use.

use crate::model::{Discount, MeterPrice, Terms, UsageCoupon, UsagePrice, UsageTerms};
use crate::pricing::component::{components_of, list_price};
use crate::pricing::discount::Reduction;
use crate::pricing::position::Subscriber;
use crate::value::{Amount, Exact, Refusal};

pub(crate) fn usage_terms(
    subscriber: Subscriber<'_>,
    terms: &Terms,
    discount: Option<&Discount>,
) -> Result<UsageTerms, Refusal> {
    let with_meter = |price: &UsagePrice| {
        let meter = subscriber.catalog.meter_in(&subscriber.subscription.family, &price.meter)?;
        let price = UsagePrice { meter: meter.key.clone(), ..price.clone() };

        Some(MeterPrice { name: meter.name.clone(), aggregate: meter.aggregate, price })
    };

    let prices: Vec<_> = terms.price.usage.iter().filter_map(with_meter).collect();
    let coupon = match Reduction::of(discount, terms) {
        Some(reduction) if !prices.is_empty() => coupon_on_use(reduction, terms)?,
        _ => None,
    };

    Ok(UsageTerms { plan_name: terms.plan_name.clone(), prices, includes_tax: terms.price.includes_tax, coupon })
}

/// A percentage comes off use as it does off the rest. An amount counts once a period, so use gets what the period's own
/// price leaves of it, in equal parts for each month of a longer period.
fn coupon_on_use(reduction: Reduction<'_>, terms: &Terms) -> Result<Option<UsageCoupon>, Refusal> {
    if let Some(percent) = reduction.coupon.percent_off {
        return Ok(Some(UsageCoupon::Percent { percent, times: reduction.times }));
    }

    let whole =
        Exact::from(reduction.coupon.amount_off.unwrap_or_default().0).share(reduction.times.0, reduction.times.1)?;
    let left = whole.minus(reduction.off(list_price(&components_of(terms)?)?)?)?;
    let for_each = left.share(1, terms.interval().months().unwrap_or(1))?.to_decimal()?;

    Ok((left > Exact::ZERO).then_some(UsageCoupon::Amount(Amount(for_each))))
}
