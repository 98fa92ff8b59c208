//! The lines for use: what each usage period that has ended costs now, less what has been billed for it.

use jiff::SignedDuration;

use super::cost::{MeterCost, cost_of};
use crate::model::{BilledUse, Charge, Line, LineKind, LineUse, Moment, Reach, Readings, Span, Stretch, UsagePeriod};
use crate::pricing::bill::{Bill, BillEntry, Role};
use crate::pricing::position::Subscriber;
use crate::pricing::take::Take;
use crate::pricing::tax::share_of_tax;
use crate::value::{Money, Result, after};

/// All of a subscription's use that is due.
#[derive(Debug, Default)]
pub(crate) struct UseBill {
    pub(crate) bill: Bill,
    /// Credit for use that is on an open invoice. It comes off that invoice, and pays for nothing else.
    pub(crate) relief: Bill,
    /// Each usage period that was priced, by its place among the customer's, with what it has been billed after this.
    pub(crate) periods: Vec<(usize, UsagePeriod)>,
}

/// Prices the usage periods that have ended by a moment, for an invoice that also shows `beside`.
pub(crate) fn use_bill(subscriber: Subscriber<'_>, loaded: &[&Charge], by: Moment, beside: &[Line]) -> Result<UseBill> {
    let metering = &subscriber.customer.metering;
    let mut due = UseBill::default();
    let Some(readings) = &metering.readings else { return Ok(due) };

    for (place, period) in metering.periods.iter().enumerate() {
        if period.subscription != subscriber.subscription.id || period.end > by {
            continue;
        }
        let Some(costs) = cost_of(period, readings, &subscriber.subscription.zone)? else { continue };

        let billing = Billing { subscriber, loaded, period, remark: remark(period, &costs) };
        let mut billed = period.clone();

        for owed in all_owed(period, &costs, readings).into_iter().filter(|_| !period.is_trial) {
            let stretch = &mut billed.stretches[owed.place];
            let record = billing.bill(stretch, owed, &mut due)?;

            stretch.record(record);
        }
        due.periods.push((place, billed));
    }

    due.bill = due.bill.taxed_beside(beside)?;

    Ok(due)
}

/// What one meter in one stretch comes to by now.
struct Owed {
    place: usize,
    name: String,
    calculation: String,
    /// Its record, once all of it has been billed.
    total: BilledUse,
}

fn all_owed(period: &UsagePeriod, costs: &[MeterCost<'_>], readings: &Readings) -> Vec<Owed> {
    let mut all = Vec::new();

    for MeterCost { meter, stretches, .. } in costs {
        all.extend(stretches.iter().map(|cost| Owed {
            place: cost.place,
            name: meter.name.clone(),
            calculation: cost.calculation.clone(),
            total: BilledUse {
                meter: meter.price.meter.clone(),
                aggregate: meter.aggregate,
                span: cost.reading.span,
                events: cost.reading.events,
                used: cost.reading.quantity(meter.aggregate),
                amount: cost.amount,
                read_at: readings.read_at,
            },
        }));
    }

    for (place, stretch) in period.stretches.iter().enumerate() {
        let unpriced = stretch.billed.iter().filter(|billed| stretch.price_of(&billed.meter).is_none());

        all.extend(unpriced.map(|billed| no_longer_priced(place, billed)));
    }

    all
}

/// A change that was dated back, or undone, has put use that was billed under terms which do not price it.
fn no_longer_priced(place: usize, billed: &BilledUse) -> Owed {
    let total = BilledUse {
        span: Span { to: billed.span.from, ..billed.span },
        events: 0,
        used: 0.into(),
        amount: Money::zero(billed.amount.currency()),
        ..billed.clone()
    };

    Owed { place, name: billed.meter.clone(), calculation: "not priced on this plan".to_owned(), total }
}

/// Why a usage period that has been billed is on an invoice again.
fn remark(period: &UsagePeriod, costs: &[MeterCost<'_>]) -> Option<&'static str> {
    let billed: u64 = period.stretches.iter().flat_map(|stretch| &stretch.billed).map(|billed| billed.events).sum();
    let counted: u64 = costs.iter().flat_map(|cost| &cost.stretches).map(|cost| cost.reading.events).sum();

    period.has_been_billed().then_some(if counted > billed { "reported late" } else { "corrected" })
}

/// What the lines of one usage period have in common.
struct Billing<'a> {
    subscriber: Subscriber<'a>,
    loaded: &'a [&'a Charge],
    period: &'a UsagePeriod,
    remark: Option<&'static str>,
}

impl Billing<'_> {
    /// Adds the difference to the bill, and returns what has been billed after that.
    fn bill(&self, stretch: &Stretch, owed: Owed, due: &mut UseBill) -> Result<BilledUse> {
        let earlier = stretch.billed_for(&owed.total.meter);
        let billed = earlier.map_or(Money::zero(self.period.currency), |earlier| earlier.amount);
        let difference = owed.total.amount.minus(billed)?;
        let mut record = owed.total.clone();

        if difference.is_positive() {
            let includes_tax = stretch.terms.as_ref().is_some_and(|terms| terms.includes_tax);
            let treatment = self.subscriber.treatment(stretch.from.at, includes_tax);
            let line = self.line(stretch, &owed, billed, difference).treated(&treatment);

            due.bill.entries.push(BillEntry::sale(line, None));
        } else if difference.is_negative() {
            record.amount = billed.minus(self.credit(stretch, &owed, billed, due)?)?;
        }

        // A record that has not moved is not written again for the sake of its time.
        let is_unchanged = |earlier: &&BilledUse| BilledUse { read_at: earlier.read_at, ..record.clone() } == **earlier;

        Ok(earlier.filter(is_unchanged).cloned().unwrap_or(record))
    }

    /// More use can cost less, by volume, and a later reading can be lower. The difference goes back from the charges for
    /// that use, the newest first, as far as they have not gone back already. Returns how much that was.
    fn credit(&self, stretch: &Stretch, owed: &Owed, billed: Money, due: &mut UseBill) -> Result<Money> {
        let id = stretch.id_of(&owed.total.meter);
        let mut wanted = billed.minus(owed.total.amount)?;
        let mut credited = Money::zero(self.period.currency);

        for charge in self.loaded.iter().rev().filter(|charge| charge.open_span == Some(id)) {
            let priced = wanted.draw(charge.remaining_as_priced()?);
            if !priced.is_positive() {
                continue;
            }

            let take = take_as_priced(charge, priced)?;
            let line = self.line(stretch, owed, billed.minus(credited)?, -priced);
            let mut line =
                Line { kind: LineKind::Credit, amount: -take.net, ..line }.bearing(&charge.treatment, -take.tax);

            if wanted.is_positive() {
                line.calculation.push_str(&format!("; {priced} is what is left of one charge for it"));
            }

            let bill = if charge.is_owed_on_an_invoice() { &mut due.relief } else { &mut due.bill };
            bill.entries.push(BillEntry { line, role: Role::Credit(vec![take]) });
            credited = credited.plus(priced)?;
        }

        Ok(credited)
    }

    fn line(&self, stretch: &Stretch, owed: &Owed, billed: Money, difference: Money) -> Line {
        let total = &owed.total;
        let calculation = if billed.is_zero() {
            owed.calculation.clone()
        } else {
            format!("{} = {}, less {billed} billed before", owed.calculation, total.amount)
        };
        let usage = LineUse {
            id: stretch.id_of(&total.meter),
            meter: total.meter.clone(),
            events: total.events,
            used: total.used,
            is_late: self.remark.is_some(),
            priced: difference,
        };

        let line = Line::untaxed(LineKind::Charge, &self.description(stretch, owed), calculation, difference);

        Line { period: Some(total.span.period()), usage: Some(Box::new(usage)), ..line }
    }

    /// Such as `Calls on Basic, 1 April 2027 to 30 April 2027, reported late`.
    fn description(&self, stretch: &Stretch, owed: &Owed) -> String {
        let zone = &self.subscriber.subscription.zone;
        let period = owed.total.span.period();
        let last_second = after(period.end, SignedDuration::from_secs(-1)).max(period.start);

        let plan = stretch.terms.as_ref().map(|terms| format!(" on {}", terms.plan_name)).unwrap_or_default();
        let remark = self.remark.map(|remark| format!(", {remark}")).unwrap_or_default();

        format!(
            "{}{plan}, {} to {}{remark}",
            owed.name,
            zone.date_in_full(period.start),
            zone.date_in_full(last_second)
        )
    }
}

/// The amount has its tax in it only if the charge's price had.
fn take_as_priced(charge: &Charge, amount: Money) -> Result<Take> {
    if charge.treatment.is_included() {
        return Ok(Take::of_gross(charge, amount, Reach::Whole)?);
    }

    let (net, tax) = charge.remaining()?;

    Ok(Take { charge: charge.id, net: amount, tax: share_of_tax(tax, amount, net)?, reach: Reach::Whole })
}
