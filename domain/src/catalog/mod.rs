//! What a merchant sells: plans with versioned prices, coupons, tax rates and credit packs.

pub use crate::model::Coupon;
pub use crate::value::Amount;

pub use crate::model::Difference;
pub use crate::model::{CreditPool, Plan, SwitchCredit, Timing};
pub use crate::model::{Item, Price, SeatTier, TierMode};

pub use crate::model::Catalog;

pub(crate) use crate::model::unknown_plan;

pub use crate::model::Billing;

pub use crate::model::TaxRate;

pub use crate::model::CreditPack;
