//! What an import is told of another system's customers, and what it says of that in return.

mod amount;
mod course;
mod finding;
mod own_price;
mod row;
mod scheduled;
mod stated;
mod summary;

pub use amount::{AmountFor, AmountTax, AmountUnit, StatedAmount};
pub(crate) use course::{Course, End, Going};
pub use finding::{Finding, FindingKind, Place};
pub use own_price::OwnPrice;
pub use row::{CustomerRows, HeldAt, Member, Row};
pub use scheduled::ScheduledTerms;
pub use stated::{Standing, StatedCoupon, StatedSubscription};
pub use summary::{DayTotal, PlanTotal, Summary};
