//! How much of a capacity, a limit or a pool is used.

use rust_decimal::prelude::ToPrimitive;
use rust_decimal::{Decimal, RoundingStrategy};

/// To the nearest whole number; 0 of nothing is 0.
pub(super) fn percentage(part: Decimal, whole: Decimal) -> i64 {
    let share = part.checked_mul(Decimal::ONE_HUNDRED).and_then(|scaled| scaled.checked_div(whole));
    share
        .and_then(|share| share.round_dp_with_strategy(0, RoundingStrategy::MidpointAwayFromZero).to_i64())
        .unwrap_or(0)
}
