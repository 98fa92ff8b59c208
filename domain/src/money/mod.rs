//! Amounts of money. No float is involved, and overflow is an error.

pub(crate) use crate::value::Exact;
pub use crate::value::{Currency, Money, decimal};
