//! The five turns in a subscription's life that an endpoint in Crovver's format is told of.

use strum::{IntoStaticStr, VariantNames};

use crate::value::{Invalid, input};

/// Where one event brings several, they are sent in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr, VariantNames)]
pub(crate) enum Milestone {
    /// It began without a checkout.
    #[strum(serialize = "subscription.created")]
    Created,
    /// It first gives access.
    #[strum(serialize = "subscription.activated")]
    Activated,
    /// Its status, period, plan or seats changed.
    #[strum(serialize = "subscription.updated")]
    Updated,
    /// The invoice for its new period was paid.
    #[strum(serialize = "subscription.renewed")]
    Renewed,
    #[strum(serialize = "subscription.canceled")]
    Canceled,
}

impl Milestone {
    pub(crate) fn name(self) -> &'static str {
        self.into()
    }

    /// Its place in a queue, where no two deliveries may share one. `sequence` is that of the event that brought it.
    pub(crate) fn place_at(self, sequence: i64) -> i64 {
        sequence * Self::VARIANTS.len() as i64 + self as i64
    }

    pub(crate) fn require_known(name: &str) -> Result<(), Invalid> {
        if Self::VARIANTS.contains(&name) {
            return Ok(());
        }

        let name = input::text("events", name, 64)?;
        let problem = format!("`{name}` is not sent in this format; choose from {}", Self::VARIANTS.join(", "));

        Err(Invalid::new("events", problem))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn milestones_keep_the_order_of_their_events_and_then_their_own() {
        let places = [Milestone::Created.place_at(7), Milestone::Canceled.place_at(7), Milestone::Created.place_at(8)];

        assert!(places.is_sorted_by(|earlier, later| earlier < later), "{places:?}");
    }
}
