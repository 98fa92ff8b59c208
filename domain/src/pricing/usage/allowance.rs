//! A usage period's allowance: each stretch's own, by its share of the time, pooled.

use crate::model::{Stretch, UsagePeriod};
use crate::value::{Exact, Refusal, Share, Zone, grouped};

/// Each stretch, with its share of the whole usage period. Time is counted as the merchant prorates.
pub(super) fn shares<'a>(period: &'a UsagePeriod, zone: &Zone) -> Vec<(&'a Stretch, Share)> {
    let remaining_at = |at| period.whole.share_at(at, period.basis, &zone.0);
    let mut shares = Vec::new();

    for (stretch, span) in period.spans() {
        let is_last = shares.len() + 1 == period.stretches.len();
        let until = if is_last && period.keeps_allowance { period.whole.end } else { span.to.at };
        let from_its_start = remaining_at(span.from.at);

        shares.push((
            stretch,
            Share { remaining: from_its_start.remaining - remaining_at(until).remaining, ..from_its_start },
        ));
    }

    shares
}

/// What costs nothing of one meter's use.
pub(super) struct Pooled {
    /// It is not rounded, so it may hold part of a unit.
    pub(super) units: Exact,
    /// The share of a whole usage period for which a level is billed, where that is not all of it.
    pub(super) time_held: Option<Share>,
    parts: Vec<(u64, Share)>,
}

impl Pooled {
    pub(super) fn of(period: &UsagePeriod, meter: &str, zone: &Zone) -> Result<Self, Refusal> {
        let priced = |(stretch, share): (&Stretch, Share)| Some((stretch.price_of(meter)?.price.included, share));
        let mut parts: Vec<_> = shares(period, zone).into_iter().filter_map(priced).collect();

        let is_level = period.meters().into_iter().any(|each| each.price.meter == meter && each.aggregate.is_level());
        let time_held = if is_level { spread_over_the_period(&mut parts) } else { None };

        let mut pooled = Self { units: Exact::ZERO, time_held, parts: Vec::new() };
        for (included, share) in parts.into_iter().filter(|(included, share)| *included > 0 && share.remaining > 0) {
            pooled.add(included, share)?;
        }

        Ok(pooled)
    }

    fn add(&mut self, included: u64, share: Share) -> Result<(), Refusal> {
        let whole = Exact::from(rust_decimal::Decimal::from(included));
        self.units = self.units.plus(whole.share(share.remaining, share.total)?)?;

        match self.parts.last_mut() {
            Some((same, earlier)) if *same == included => earlier.remaining += share.remaining,
            _ => self.parts.push((included, share)),
        }

        Ok(())
    }

    /// Such as `1,000 included`, or `5,500 included (1,000 × 15/30 days + 10,000 × 15/30 days)`.
    pub(super) fn written_out(&self) -> Result<String, Refusal> {
        let units = grouped(self.units.to_quantity()?);
        if matches!(self.parts[..], [(_, share)] if share.remaining == share.total) {
            return Ok(format!("{units} included"));
        }

        let part = |(included, share): &(u64, Share)| format!("{} × {share}", grouped((*included).into()));
        let parts: Vec<_> = self.parts.iter().map(part).collect();

        Ok(format!("{units} included ({})", parts.join(" + ")))
    }
}

/// A level is no lower for being held a short time. So where it is priced for only part of a period, the allowance is
/// pooled over that part alone. Returns that part's share, by which the cost is prorated in the allowance's place.
fn spread_over_the_period(parts: &mut [(u64, Share)]) -> Option<Share> {
    let remaining = parts.iter().map(|(_, share)| share.remaining).sum();
    let (_, last) = parts.last_mut()?;

    let time_held = Share { remaining, ..*last };
    if time_held.remaining == time_held.total {
        return None;
    }

    if remaining == 0 {
        last.remaining = last.total;
    } else {
        parts.iter_mut().for_each(|(_, share)| share.total = remaining);
    }

    Some(time_held)
}
