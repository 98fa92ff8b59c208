//! Time: the two clocks, billing intervals, periods, and the share of one that remains.

use jiff::Timestamp;

pub use crate::value::{Basis, Cycle, Interval, Period, Share};

/// The real time. A sandbox's own clock is stored with its merchant, not behind this port.
#[cfg_attr(feature = "mocks", mockall::automock)]
pub trait Clock: Send + Sync {
    fn now(&self) -> Timestamp;
}

pub use crate::value::Now;

pub use crate::value::instant;

pub use crate::value::after;

pub use crate::value::days;
