//! What a commit adds to the reports. Entries are only ever added, and each figure is a sum of them.

use std::ops::RangeInclusive;

use jiff::ToSpan;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr};

use crate::value::{Currency, Money, Refusal};

/// What an entry counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, EnumString, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Measure {
    New,
    Expansion,
    Contraction,
    Churn,
    Reactivation,
    Billed,
    GivenBack,
    LostInDisputes,
    Recognized,
    Net,
    Tax,
    Failed,
    Recovered,
    Lost,
}

/// An amount of money, and a count of customers or invoices.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Subtotal {
    pub amount: Money,
    pub count: i64,
}

impl Subtotal {
    pub fn new(amount: Money, count: i64) -> Self {
        Self { amount, count }
    }

    pub(crate) fn zero(currency: Currency) -> Self {
        Self::new(Money::zero(currency), 0)
    }

    pub fn is_zero(self) -> bool {
        self.amount.is_zero() && self.count == 0
    }

    pub fn plus(self, other: Self) -> Result<Self, Refusal> {
        Ok(Self::new(self.amount.plus(other.amount)?, self.count + other.count))
    }
}

impl std::ops::Neg for Subtotal {
    type Output = Self;

    fn neg(self) -> Self {
        Self::new(-self.amount, -self.count)
    }
}

/// An amount that is earned evenly over some days. Only the total so far is rounded, so no cent is lost between them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Spread {
    pub(crate) start: Date,
    pub(crate) days: i32,
    pub(crate) amount: Money,
}

impl Spread {
    /// What has been earned before this day begins, rounded half away from zero.
    pub(crate) fn before(self, day: Date) -> Result<Money, Refusal> {
        self.amount.share((day - self.start).get_days().clamp(0, self.days).into(), self.days.into())
    }

    fn over(self, first: Date, last: Date) -> Result<Money, Refusal> {
        self.before(last.saturating_add(1.day()))?.minus(self.before(first)?)
    }
}

/// One customer's part of a measure, on one day or over several.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ReportEntry {
    pub measure: Measure,
    /// What a report's rows are parted by beside the month. It is empty for most measures.
    pub group: String,
    pub first_day: Date,
    pub last_day: Date,
    /// Over all of its days.
    pub subtotal: Subtotal,
    /// How its amount falls on its days, if it has several. They may be only some of the spread's.
    pub spread: Option<Spread>,
}

/// What one day adds to a measure.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct DayTotal {
    pub measure: Measure,
    pub group: String,
    pub day: Date,
    pub subtotal: Subtotal,
}

impl DayTotal {
    pub fn new(measure: Measure, group: String, day: Date, subtotal: Subtotal) -> Self {
        Self { measure, group, day, subtotal }
    }
}

impl ReportEntry {
    /// An entry of one day, in no group.
    pub fn new(measure: Measure, day: Date, subtotal: Subtotal) -> Self {
        Self { measure, group: String::new(), first_day: day, last_day: day, subtotal, spread: None }
    }

    pub(crate) fn of_amount(measure: Measure, day: Date, amount: Money) -> Self {
        Self::new(measure, day, Subtotal::new(amount, 0))
    }

    /// What a spread earns from one day up to, but without, another.
    pub(crate) fn earned(spread: Spread, from: Date, until: Date) -> Result<Self, Refusal> {
        let last_day = until.saturating_sub(1.day());
        let whole = Self::of_amount(Measure::Recognized, from, spread.over(from, last_day)?);

        Ok(Self { last_day, spread: Some(spread), ..whole })
    }

    /// The part of it that falls on these days.
    pub(crate) fn within(&self, days: &RangeInclusive<Date>) -> Result<Subtotal, Refusal> {
        let first = self.first_day.max(*days.start());
        let last = self.last_day.min(*days.end());

        match self.spread {
            _ if last < first => Ok(Subtotal::zero(self.subtotal.amount.currency())),
            Some(spread) => Ok(Subtotal::new(spread.over(first, last)?, 0)),
            None => Ok(self.subtotal),
        }
    }

    /// Its part of each of its days.
    pub fn by_day(&self) -> impl Iterator<Item = Result<DayTotal, Refusal>> {
        let days = self.first_day.series(1.day()).take_while(|day| *day <= self.last_day);

        days.map(|day| Ok(DayTotal::new(self.measure, self.group.clone(), day, self.within(&(day..=day))?)))
    }

    /// The entry that takes this one back, to the cent on every day.
    pub(crate) fn reversed(self) -> Self {
        let spread = self.spread.map(|spread| Spread { amount: -spread.amount, ..spread });

        Self { subtotal: -self.subtotal, spread, ..self }
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;
    use crate::value::builders::usd;

    fn minor_by_day(entry: &ReportEntry) -> Vec<i64> {
        entry.by_day().map(|total| total.unwrap().subtotal.amount.minor()).collect()
    }

    #[test]
    fn the_days_of_a_spread_add_up_to_it_and_its_reversal_undoes_each() {
        let spread = Spread { start: date(2027, 4, 29), days: 4, amount: usd("0.10") };
        let entry = ReportEntry::earned(spread, date(2027, 4, 29), date(2027, 5, 3)).unwrap();

        assert_eq!(minor_by_day(&entry), [3, 2, 3, 2]);
        assert_eq!(entry.within(&(date(2027, 5, 1)..=date(2027, 5, 31))).unwrap().amount, usd("0.05"));
        assert_eq!(minor_by_day(&entry.reversed()), [-3, -2, -3, -2]);
    }
}
