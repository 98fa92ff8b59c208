//! The entries that take the reports from what a record added to what it adds now.

use jiff::ToSpan;
use jiff::civil::Date;

use crate::model::ReportEntry;
use crate::value::Refusal;

/// Takes back what is gone from `before`, and adds what is new in `after`.
pub(crate) fn correction(before: Vec<ReportEntry>, after: Vec<ReportEntry>) -> Result<Vec<ReportEntry>, Refusal> {
    netted(before.into_iter().map(ReportEntry::reversed).chain(after))
}

/// Moves all that falls before `today` to that day, so that the figures of a day that is over never change.
pub(crate) fn caught_up(entries: Vec<ReportEntry>, today: Date) -> Result<Vec<ReportEntry>, Refusal> {
    let past = Date::ZERO..=today.saturating_sub(1.day());
    let to_come = today..=Date::MAX;
    let mut moved = Vec::new();

    for entry in entries {
        moved.push(ReportEntry::new(entry.measure, today, entry.within(&past)?));
        moved.push(ReportEntry { first_day: entry.first_day.max(today), subtotal: entry.within(&to_come)?, ..entry });
    }

    netted(moved)
}

/// Adds up entries of one day, and drops those that cancel out.
pub(super) fn netted(entries: impl IntoIterator<Item = ReportEntry>) -> Result<Vec<ReportEntry>, Refusal> {
    let mut netted: Vec<ReportEntry> = Vec::new();

    for entry in entries.into_iter().filter(|entry| !entry.subtotal.is_zero()) {
        let reversal = entry.clone().reversed();
        let is_alike =
            |other: &&mut ReportEntry| **other == ReportEntry { subtotal: other.subtotal, ..reversal.clone() };

        match netted.iter_mut().find(is_alike) {
            Some(other) => other.subtotal = other.subtotal.plus(entry.subtotal)?,
            None => netted.push(entry),
        }

        netted.retain(|entry| !entry.subtotal.is_zero());
    }

    Ok(netted)
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;
    use crate::model::{Measure, Spread};
    use crate::value::builders::usd;

    /// Ninety dollars over April, as far as the day before this one.
    fn april_until(until: Date) -> ReportEntry {
        let spread = Spread { start: date(2027, 4, 1), days: 30, amount: usd("90") };

        ReportEntry::earned(spread, spread.start, until).unwrap()
    }

    #[test]
    fn a_record_that_adds_what_it_did_needs_no_entry() {
        let same = vec![april_until(date(2027, 5, 1))];

        assert_eq!(correction(same.clone(), same).unwrap(), []);
    }

    #[test]
    fn a_period_that_is_cut_short_today_loses_only_the_days_to_come() {
        let today = date(2027, 4, 11);
        let corrected = correction(vec![april_until(date(2027, 5, 1))], vec![april_until(today)]).unwrap();

        let [rest] = &caught_up(corrected, today).unwrap()[..] else { panic!("there is not one entry") };

        assert_eq!((rest.first_day, rest.last_day, rest.subtotal.amount), (today, date(2027, 4, 30), usd("-60")));
    }

    #[test]
    fn what_is_billed_in_arrears_is_earned_on_the_day_of_billing() {
        let entries = caught_up(vec![april_until(date(2027, 5, 1))], date(2027, 5, 1)).unwrap();

        assert_eq!(entries, [ReportEntry::of_amount(Measure::Recognized, date(2027, 5, 1), usd("90"))]);
    }
}
