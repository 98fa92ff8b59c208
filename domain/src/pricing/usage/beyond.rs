//! One meter's use beyond its allowance. It is the latest use, and each stretch prices the part that happened in it.

use rust_decimal::Decimal;

use super::allowance::Pooled;
use crate::model::{Aggregate, MeterPrice, Reading, Readings, TierMode, UsagePeriod, UsagePrice};
use crate::pricing::rate::{Portion, Rate};
use crate::value::{Currency, Exact, Refusal, Zone, grouped};

/// One meter in one usage period.
pub(super) struct Counted<'a> {
    pub(super) used: Decimal,
    pub(super) allowance: Pooled,
    /// One for each stretch that prices it.
    pub(super) parts: Vec<Part<'a>>,
}

/// One meter in one stretch.
pub(super) struct Part<'a> {
    /// The stretch's place in its period.
    pub(super) place: usize,
    pub(super) priced: &'a MeterPrice,
    pub(super) reading: Reading,
    /// What the period's use had come to by the end of the stretch.
    level: Decimal,
    /// How much of that the allowance and the earlier stretches account for.
    covered: Exact,
    portions: Vec<Portion>,
}

impl<'a> Counted<'a> {
    /// There is no answer if the readings do not tell the period's stretches apart.
    pub(super) fn of(
        period: &'a UsagePeriod,
        meter: &MeterPrice,
        readings: &Readings,
        zone: &Zone,
    ) -> Result<Option<Self>, Refusal> {
        let key = &meter.price.meter;
        let mut so_far = Reading::empty(key, period.span());
        let mut parts = Vec::new();

        for (place, (stretch, span)) in period.spans().enumerate() {
            let Some(priced) = stretch.price_of(key) else { continue };
            let Some(reading) = readings.within(key, span) else { return Ok(None) };

            so_far.take_in(&reading);
            let level = so_far.quantity(meter.aggregate);
            parts.push(Part { place, priced, reading, level, covered: Exact::ZERO, portions: Vec::new() });
        }

        if meter.aggregate == Aggregate::Last {
            forget_all_but_the_last_value(&mut parts);
        }

        let mut counted =
            Self { used: so_far.quantity(meter.aggregate), allowance: Pooled::of(period, key, zone)?, parts };
        counted.divide()?;

        Ok(Some(counted))
    }

    fn divide(&mut self) -> Result<(), Refusal> {
        let mut covered = self.allowance.units;

        for part in &mut self.parts {
            part.covered = covered;

            for (up_to, rate) in rates(&part.priced.price, self.used) {
                let top = up_to.map_or(part.level, |up_to| part.level.min(up_to.into()));
                let beyond = Exact::from(top).minus(covered)?;

                // What is left of a begun block covers the use that follows, under whatever terms.
                if beyond > Exact::ZERO {
                    let portion = Portion::of(beyond, rate)?;
                    covered = covered.plus(portion.units)?;
                    part.portions.push(portion);
                }
            }
        }

        Ok(())
    }
}

/// A later value takes the place of an earlier one, so only the stretch that has the last is billed.
fn forget_all_but_the_last_value(parts: &mut [Part<'_>]) {
    let last = parts.iter().rposition(|part| part.reading.events > 0).unwrap_or(0);

    for earlier in &mut parts[..last] {
        earlier.level = Decimal::ZERO;
    }
}

/// Each rate of a price, with the level up to which it holds. By volume there is one: that of the tier which all of the
/// period's use reaches.
fn rates(price: &UsagePrice, used: Decimal) -> Vec<(Option<u64>, Rate)> {
    let rate = |amount| price.package.map_or(Rate::Each(amount), |size| Rate::ForBlock(amount, size));
    let tiers = price.steps().into_iter();

    if price.tier_mode == Some(TierMode::Volume) {
        let reached = tiers.filter(|tier| tier.up_to.is_none_or(|top| used <= top.into())).take(1);

        return reached.map(|tier| (None, rate(tier.amount))).collect();
    }

    tiers.map(|tier| (tier.up_to, rate(tier.amount))).collect()
}

impl Part<'_> {
    /// Before any coupon.
    pub(super) fn cost(&self) -> Result<Exact, Refusal> {
        self.portions.iter().try_fold(Exact::ZERO, |sum, portion| sum.plus(portion.cost()?))
    }

    /// How its units were arrived at, such as `1,500 used − 1,000 included`.
    pub(super) fn units_written_out(&self, counted: &Counted<'_>) -> Result<String, Refusal> {
        let level = grouped(self.level);
        let mut text = match self.priced.aggregate {
            Aggregate::Sum | Aggregate::Count => format!("{level} used"),
            Aggregate::Max => format!("{level} at the peak"),
            Aggregate::Last => format!("{level} at the last reading"),
            Aggregate::Unique => format!("{level} different"),
        };

        if self.level != counted.used {
            text.push_str(" by then");
        }

        if self.covered > counted.allowance.units {
            text.push_str(&format!(" − {} included or priced earlier", grouped(self.covered.to_quantity()?)));
        } else if self.covered > Exact::ZERO {
            text.push_str(&format!(" − {}", counted.allowance.written_out()?));
        }

        Ok(text)
    }

    /// What each portion of them costs, such as `500 × $0.02`.
    pub(super) fn portions_written_out(&self, currency: Currency) -> Result<Vec<String>, Refusal> {
        self.portions.iter().map(|portion| portion.written_out(currency)).collect()
    }
}
