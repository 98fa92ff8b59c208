//! How a price in tiers is read.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// How tiers price seats. Those of metered use are read in the same way, unit by unit, and cannot be a `band`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum TierMode {
    /// The tier reached prices every billable seat.
    Volume,
    /// Each seat is priced by the tier that it falls in.
    Graduated,
    /// The tier reached has one price, whatever the count.
    Band,
}
