//! The port that tells the real time.

use jiff::Timestamp;

/// The real time. A sandbox's own clock is stored with its merchant, not behind this port.
#[cfg_attr(any(test, feature = "mocks"), mockall::automock)]
pub trait Clock: Send + Sync {
    fn now(&self) -> Timestamp;
}
