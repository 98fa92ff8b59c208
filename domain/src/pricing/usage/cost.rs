//! What all the use of one usage period costs, after its coupons.

use rust_decimal::Decimal;

use super::allowance::shares;
use super::beyond::{Counted, Part};
use crate::model::{MeterPrice, Reading, Readings, UsageCoupon, UsagePeriod};
use crate::pricing::discount::taken_times;
use crate::value::{Currency, Exact, Money, Refusal, Share, Zone};

/// The most that one meter costs in one stretch, in minor units. Only a mistake in what is reported comes near it, and
/// that must not keep a renewal from being added up.
const MOST_MINOR: i64 = 10_000_000_000_000;

/// One meter in one usage period.
pub(super) struct MeterCost<'a> {
    pub(super) meter: &'a MeterPrice,
    pub(super) used: Decimal,
    pub(super) included: Exact,
    pub(super) stretches: Vec<StretchCost>,
}

/// One meter in one stretch. It is rounded once, and makes one line.
pub(super) struct StretchCost {
    /// The stretch's place in its period.
    pub(super) place: usize,
    pub(super) reading: Reading,
    pub(super) amount: Money,
    pub(super) calculation: String,
}

/// There is no answer if the readings do not tell the period's stretches apart.
pub(super) fn cost_of<'a>(
    period: &'a UsagePeriod,
    readings: &Readings,
    zone: &Zone,
) -> Result<Option<Vec<MeterCost<'a>>>, Refusal> {
    let mut pricer = Pricer { period, amount_off: amount_off(period, zone)? };
    let mut costs = Vec::new();

    for meter in period.meters() {
        let Some(counted) = Counted::of(period, meter, readings, zone)? else { return Ok(None) };
        let stretches = counted.parts.iter().map(|part| pricer.price(part, &counted)).collect::<Result<_, _>>()?;

        costs.push(MeterCost { meter, used: counted.used, included: counted.allowance.units, stretches });
    }

    Ok(Some(costs))
}

/// What coupons of an amount leave for use is pooled as the allowance is.
fn amount_off(period: &UsagePeriod, zone: &Zone) -> Result<Money, Refusal> {
    let mut pooled = Exact::ZERO;

    for (stretch, share) in shares(period, zone) {
        if let Some(UsageCoupon::Amount(amount)) = stretch.terms.as_ref().and_then(|terms| terms.coupon.as_ref()) {
            pooled = pooled.plus(Exact::from(amount.0).share(share.remaining, share.total)?)?;
        }
    }

    pooled.round(period.currency)
}

struct Pricer<'a> {
    period: &'a UsagePeriod,
    /// What has not been taken off yet.
    amount_off: Money,
}

impl Pricer<'_> {
    fn price(&mut self, part: &Part<'_>, counted: &Counted<'_>) -> Result<StretchCost, Refusal> {
        let currency = self.period.currency;
        let coupon = self.period.stretches[part.place].terms.as_ref().and_then(|terms| terms.coupon.as_ref());

        let time_held = counted.allowance.time_held;

        let mut sum = sum_written_out(&part.portions_written_out(currency)?, time_held, coupon);
        let mut amount = match rounded_cost(part, time_held, coupon, currency) {
            _ if self.period.is_trial => Money::zero(currency),
            Ok(amount) if amount.minor() <= MOST_MINOR => amount,
            _ => {
                let most = Money::from_minor(MOST_MINOR, currency)?;
                sum.push_str(&format!(", held to {most}"));

                most
            }
        };

        let off = self.amount_off.draw_towards(&mut amount);
        if off.is_positive() {
            sum.push_str(&format!(" − {off} discount"));
        }

        let calculation = format!("{}: {sum}", part.units_written_out(counted)?);

        Ok(StretchCost { place: part.place, reading: part.reading.clone(), amount, calculation })
    }
}

fn rounded_cost(
    part: &Part<'_>,
    time_held: Option<Share>,
    coupon: Option<&UsageCoupon>,
    currency: Currency,
) -> Result<Money, Refusal> {
    let whole = Exact::from(Decimal::ONE);
    let mut factors = vec![part.cost()?];

    if let Some(time) = time_held {
        factors.push(whole.share(time.remaining, time.total)?);
    }
    if let Some(UsageCoupon::Percent { percent, times }) = coupon {
        let off = whole.percent(percent.0)?.share(times.0, times.1)?;

        factors.push(whole.minus(off.min(whole))?);
    }

    Exact::round_product(&factors, currency)
}

fn sum_written_out(portions: &[String], time_held: Option<Share>, coupon: Option<&UsageCoupon>) -> String {
    let mut factors: Vec<_> = time_held.iter().map(Share::to_string).collect();

    if let Some(UsageCoupon::Percent { percent, times }) = coupon {
        factors.push(format!("(100% − {})", taken_times(format!("{}%", percent.0.normalize()), *times)));
    }

    let sum = portions.join(" + ");

    match portions.len() {
        0 => "nothing beyond".to_owned(),
        _ if factors.is_empty() => sum,
        1 => format!("{sum} × {}", factors.join(" × ")),
        _ => format!("({sum}) × {}", factors.join(" × ")),
    }
}
