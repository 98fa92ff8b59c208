//! The sentences in each port's documentation, as checks. Each suite returns the first that an adapter breaks.

mod notifier;
mod price_migrations;
mod provider;
mod redemptions;
mod shared_commits;
mod snapshots;
mod stores;
mod usage;

use std::time::Duration;

pub use notifier::{Receiver, notifier};
pub use provider::{Payer, provider};
pub use shared_commits::shared_commits;
pub use stores::stores;

/// How long a caller who must wait for a lock is watched, to see that they do.
const BRIEF: Duration = Duration::from_millis(150);

/// A rule that an adapter broke, or an error that it should not have given.
pub type Breach = Box<dyn std::error::Error + Send + Sync>;

fn require(holds: bool, rule: &str) -> Result<(), Breach> {
    if holds { Ok(()) } else { Err(rule.into()) }
}
