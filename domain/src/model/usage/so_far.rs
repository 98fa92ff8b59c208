//! Use and allowances, as they are shown. They are worked out in `pricing`.

use jiff::civil::Date;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use crate::model::catalog::Aggregate;
use crate::value::{Money, Period};

/// One meter's use so far in a usage period.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct MeterUse {
    pub meter: String,
    pub name: String,
    pub aggregate: Aggregate,
    pub period: Period,
    pub used: Decimal,
    /// The allowance, to six decimals.
    pub included: Decimal,
    /// After any coupon, and with tax only where the price includes it.
    pub amount: Money,
    pub cap: Option<Money>,
    /// The use of all the subscription's meters costs as much as its cap, and this one's allowance is used up.
    pub is_capped: bool,
    /// From the period's first day to today, where they were asked for.
    pub days: Vec<DayOfUse>,
}

/// One meter's use on one day of the subscription's time zone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct DayOfUse {
    pub date: Date,
    /// What the day's events come to. For a `unique` meter, it is the texts that were new to the period.
    pub used: Decimal,
    /// What the period's events came to by the end of the day.
    pub so_far: Decimal,
}

/// What a change does to one meter's allowance.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Allowance {
    pub meter: String,
    pub name: String,
    /// So far in the present usage period.
    pub used: Decimal,
    /// That period's allowance without the change, and with it.
    pub included_before: Decimal,
    pub included: Decimal,
    /// The allowance of a whole usage period on the new terms.
    pub included_from_then: Decimal,
}
