//! Where an event of use falls among the things that happen to its customer.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::value::Period;

/// A time on the merchant's clock, with an order within its second.
///
/// That clock counts whole seconds, and a sandbox's stands still. So an event and a change of plan often have the same
/// time, and the epoch tells which of them came first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Moment {
    pub at: Timestamp,
    /// The customer's `event_sequence` by then. It rises with every change to a subscription.
    pub epoch: i64,
}

impl Moment {
    /// After anything that can be reported.
    pub(crate) const NEVER: Self = Self::start_of(Timestamp::constant(32_503_680_000, 0));

    /// Before everything that happens in this second.
    pub(crate) const fn start_of(at: Timestamp) -> Self {
        Self { at, epoch: 0 }
    }

    /// A number that tells a usage period which begins at this moment from the customer's others. It is never zero.
    pub(crate) fn as_period_key(self) -> i64 {
        const EPOCHS: i64 = 1 << 20;

        (self.at.as_second() + 1) * EPOCHS + self.epoch % EPOCHS
    }
}

/// The moments from one, up to another that is not among them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Span {
    pub from: Moment,
    pub to: Moment,
}

impl Span {
    pub fn period(self) -> Period {
        Period { start: self.from.at, end: self.to.at }
    }

    pub(crate) fn holds(self, moment: Moment) -> bool {
        self.from <= moment && moment < self.to
    }

    pub(crate) fn covers(self, other: Self) -> bool {
        self.from <= other.from && other.to <= self.to
    }

    pub(crate) fn overlaps(self, other: Self) -> bool {
        self.from.max(other.from) < self.to.min(other.to)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::day;

    #[test]
    fn the_epoch_orders_what_happens_within_one_second() {
        let moment = |epoch| Moment { at: day("2027-04-16"), epoch };
        let before_the_change = Span { from: Moment::start_of(day("2027-04-01")), to: moment(8) };

        assert!(before_the_change.holds(moment(7)));
        assert!(!before_the_change.holds(moment(8)));
    }
}
