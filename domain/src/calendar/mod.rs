//! Time: the two clocks, billing intervals, periods, and the share of one that remains.

pub use crate::value::{Basis, Cycle, Interval, Period, Share};

pub use crate::port::Clock;
#[cfg(feature = "mocks")]
pub use crate::port::MockClock;

pub use crate::value::Now;

pub use crate::value::instant;

pub use crate::value::after;

pub use crate::value::days;
