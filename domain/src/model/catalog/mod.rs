//! What a merchant sells: plans with versioned prices, meters, coupons, tax rates and credit packs.

mod billing;
mod coupon;
mod file;
mod lines;
mod mends;
mod meter;
mod meter_rules;
mod mistakes;
mod pack;
mod plan;
mod price;
mod price_list;
mod revise;
mod survey;
mod tax_lookup;
mod tax_rate;
mod tax_rules;
mod tier_mode;
mod validate;
mod wording;
mod writing;

pub use billing::{AfterGrace, Billing, OnLostDispute, TaxTreatment};
pub use coupon::Coupon;
pub use meter::{Aggregate, Meter, UsagePrice, UsageTier};
pub use mistakes::Mistakes;
pub use pack::{CreditPack, Expiry};
pub use plan::{CreditPool, Plan, Refill, SwitchCredit, Timing};
pub use price::{CustomPrice, Item, Price, SeatTier};
pub use price_list::Catalog;
pub(crate) use price_list::unknown_plan;
pub use revise::Difference;
pub use tax_rate::TaxRate;
pub use tier_mode::TierMode;
