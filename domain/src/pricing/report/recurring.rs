//! What kind of movement a change in a customer's monthly recurring revenue is.

use jiff::civil::Date;

use crate::model::{Measure, ReportEntry, Subtotal};
use crate::value::{Money, Refusal};

/// `before` and `after` are all that the customer brings in one currency. A fall is negative, in amount and in count.
pub(crate) fn movement(
    before: Money,
    after: Money,
    has_churned: bool,
    day: Date,
) -> Result<Option<ReportEntry>, Refusal> {
    let moved = after.minus(before)?;

    let (measure, customers) = match (before.is_positive(), after.is_positive()) {
        _ if moved.is_zero() => return Ok(None),
        (false, _) if has_churned => (Measure::Reactivation, 1),
        (false, _) => (Measure::New, 1),
        (_, false) => (Measure::Churn, -1),
        _ if moved.is_positive() => (Measure::Expansion, 0),
        _ => (Measure::Contraction, 0),
    };

    Ok(Some(ReportEntry::new(measure, day, Subtotal::new(moved, customers))))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::usd;

    #[test]
    fn a_movement_is_named_by_where_it_starts_and_ends() {
        let moved = |before, after, has_churned| {
            let entry = movement(usd(before), usd(after), has_churned, Date::ZERO).unwrap();
            entry.map(|entry| (entry.measure, entry.subtotal.amount, entry.subtotal.count))
        };

        assert_eq!(moved("0", "70", false), Some((Measure::New, usd("70"), 1)));
        assert_eq!(moved("70", "105", true), Some((Measure::Expansion, usd("35"), 0)));
        assert_eq!(moved("105", "7", false), Some((Measure::Contraction, usd("-98"), 0)));
        assert_eq!(moved("7", "0", false), Some((Measure::Churn, usd("-7"), -1)));
        assert_eq!(moved("0", "7", true), Some((Measure::Reactivation, usd("7"), 1)));
        assert_eq!(moved("7", "7", false), None);
    }
}
