//! On which days a charge is earned.

use jiff::civil::Date;
use jiff::{Timestamp, ToSpan};

use crate::model::{Billed, Charge, Measure, ReportCalendar, ReportEntry, Spread, Taking, Way};
use crate::value::{Money, Refusal};

/// All that a charge adds to the reports, as it now stands. `undated` stands in for the time of an old taking.
///
/// A charge is earned evenly over its period, or at once if it has none. Credit for unused time comes out of the days
/// that are left. Whatever else goes back comes out of those and of the days that have passed, in proportion.
pub(crate) fn recognition(
    charge: &Charge,
    calendar: &ReportCalendar<'_>,
    undated: Timestamp,
) -> Result<Vec<ReportEntry>, Refusal> {
    let mut schedule = Schedule::of(charge, &calendar.as_of(charge.created_at));

    for taking in charge.takings() {
        let day = match taking.at {
            None if taking.way == Way::UnusedTime => schedule.first_unused_day(taking.net),
            at => calendar.day_of(at.unwrap_or(undated)),
        };

        match charge.billed {
            Billed::Elsewhere => schedule.credit_adopted(taking, day)?,
            _ => schedule.take(taking, day)?,
        }
    }

    if charge.billed != Billed::Elsewhere {
        schedule.earn_until(schedule.end)?;
    }

    schedule.entries.retain(|entry| !entry.subtotal.is_zero());
    Ok(schedule.entries)
}

struct Schedule {
    /// What is still to be earned, from the day of the last taking.
    spread: Spread,
    /// The day after the last.
    end: Date,
    /// The net that has not gone back.
    remaining: Money,
    entries: Vec<ReportEntry>,
}

impl Schedule {
    fn of(charge: &Charge, calendar: &ReportCalendar<'_>) -> Self {
        let start = calendar.day_of(charge.period.map_or(charge.created_at, |period| period.start));
        let end = charge.period.map_or(start, |period| calendar.day_of(period.end)).max(start.saturating_add(1.day()));

        Self { spread: spread(charge.net, start, end), end, remaining: charge.net, entries: Vec::new() }
    }

    fn take(&mut self, taking: &Taking, day: Date) -> Result<(), Refusal> {
        let from = day.clamp(self.spread.start, self.end);
        let deferred = self.spread.amount.minus(self.spread.before(from)?)?;

        let from_deferred = match taking.way {
            Way::UnusedTime => taking.net.up_to(deferred),
            _ => deferred.share(taking.net.minor(), self.remaining.minor().max(1))?,
        };

        self.earn_until(from)?;
        self.spread = spread(deferred.minus(from_deferred)?, from, self.end);
        self.remaining = self.remaining.minus(taking.net)?;
        self.entries.push(ReportEntry::of_amount(Measure::Recognized, day, from_deferred.minus(taking.net)?));

        // No document shows a dispute that is written off, so it is counted here.
        if matches!(taking.way, Way::Dispute(_)) {
            let measures = [Measure::GivenBack, Measure::LostInDisputes];
            self.entries.extend(measures.map(|measure| ReportEntry::of_amount(measure, day, taking.net)));
        }

        Ok(())
    }

    /// Another system has billed and recognized an adopted period. Only the credit for it is on an invoice of ours.
    fn credit_adopted(&mut self, taking: &Taking, day: Date) -> Result<(), Refusal> {
        if taking.way == Way::UnusedTime {
            let end = self.end.max(day.saturating_add(1.day()));
            self.entries.push(ReportEntry::earned(spread(-taking.net, day, end), day, end)?);
        }

        Ok(())
    }

    fn earn_until(&mut self, until: Date) -> Result<(), Refusal> {
        self.entries.push(ReportEntry::earned(self.spread, self.spread.start, until)?);

        Ok(())
    }

    /// The day from which the rest of the period is worth this credit.
    fn first_unused_day(&self, credit: Money) -> Date {
        let days = i128::from(self.spread.days);
        let unused = (2 * days * i128::from(credit.minor()) / i128::from(self.spread.amount.minor().max(1)) + 1) / 2;

        self.end.saturating_sub(i32::try_from(unused.min(days)).unwrap_or(self.spread.days).days())
    }
}

fn spread(amount: Money, start: Date, end: Date) -> Spread {
    Spread { start, days: (end - start).get_days().max(1), amount }
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;
    use crate::model::builders::{charge_of, paid_charge, payment_id};
    use crate::model::{Figure, Freed, Line, Reach};
    use crate::pricing::report::figure_of;
    use crate::value::builders::{april, day, usd};

    fn paid_april(amount: &str) -> Charge {
        paid_charge(&Line { period: Some(april()), ..charge_of(amount) }, 1)
    }

    fn taken(mut charge: Charge, way: Way, net: &str, on: Option<&str>) -> Charge {
        let taking = Taking { way, net: usd(net), tax: usd("0").into(), credits: None, at: on.map(day) };
        charge.take(taking, Reach::Whole, &mut Freed::default()).unwrap();

        charge
    }

    /// A measure over the first ten days of April, the second ten and the third.
    fn by_thirds(charge: &Charge, measure: Measure) -> [Money; 3] {
        let entries = recognition(charge, &ReportCalendar::default(), charge.created_at).unwrap();
        let third = |first| date(2027, 4, first)..=date(2027, 4, first + 9);

        [1, 11, 21]
            .map(|first| figure_of(Figure::Of(measure), &third(first), charge.currency(), &entries).unwrap().amount)
    }

    #[test]
    fn a_period_is_earned_by_the_day_and_no_cent_is_lost() {
        assert_eq!(by_thirds(&paid_april("100"), Measure::Recognized), ["33.33", "33.34", "33.33"].map(usd));
    }

    #[test]
    fn credit_for_unused_time_leaves_the_days_before_it_earned() {
        for on in [Some("2027-04-11"), None] {
            let cancelled = taken(paid_april("90"), Way::UnusedTime, "60", on);

            assert_eq!(by_thirds(&cancelled, Measure::Recognized), ["30", "0", "0"].map(usd));
        }
    }

    #[test]
    fn a_credit_note_takes_from_the_past_at_once_and_from_the_rest_by_the_day() {
        let halved = taken(paid_april("90"), Way::CreditNote, "45", Some("2027-04-11"));

        assert_eq!(by_thirds(&halved, Measure::Recognized), ["30", "0", "15"].map(usd));
    }

    #[test]
    fn nothing_goes_back_from_days_that_were_credited_already() {
        let cancelled = taken(paid_april("90"), Way::UnusedTime, "60", Some("2027-04-11"));
        let refunded = taken(cancelled, Way::CreditNote, "30", Some("2027-04-12"));

        assert_eq!(by_thirds(&refunded, Measure::Recognized), ["30", "-30", "0"].map(usd));
    }

    #[test]
    fn a_dispute_that_is_written_off_has_gone_back() {
        let lost = taken(paid_april("90"), Way::Dispute(payment_id(1)), "90", Some("2027-04-21"));

        assert_eq!(by_thirds(&lost, Measure::Recognized), ["30", "30", "-60"].map(usd));
        assert_eq!(by_thirds(&lost, Measure::GivenBack), ["0", "0", "90"].map(usd));
    }

    #[test]
    fn of_an_adopted_period_only_the_credit_counts() {
        let mut adopted = paid_april("90");
        adopted.billed = Billed::Elsewhere;

        let credited = taken(adopted, Way::UnusedTime, "60", Some("2027-04-11"));

        assert_eq!(by_thirds(&credited, Measure::Recognized), ["0", "-30", "-30"].map(usd));
    }
}
