//! Quantities as integers, which both engines add up exactly.

use prorata_domain::StoreError;
use rust_decimal::Decimal;

use crate::sql::broken;

pub(super) const MILLION: i64 = 1_000_000;

pub(super) fn to_millionths(value: Decimal) -> Result<i64, StoreError> {
    i64::try_from(value * Decimal::from(MILLION)).map_err(broken)
}

pub(super) fn from_millionths(millionths: i64) -> Decimal {
    Decimal::new(millionths, 6).normalize()
}

/// For a sum, which may be too large to count in millionths.
pub(crate) fn whole_and_millionths(quantity: Decimal) -> Result<(i64, i64), StoreError> {
    Ok((i64::try_from(quantity.trunc()).map_err(broken)?, to_millionths(quantity.fract())?))
}
