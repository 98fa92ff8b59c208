//! What a request asks to change.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::catalog::Timing;
use crate::value::{Currency, Interval};

/// What is to change. Whatever is left open stays as it is.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Target {
    /// A plan's key or id.
    pub plan: Option<String>,
    pub interval: Option<Interval>,
    /// Only a free subscription can move to another currency.
    pub currency: Option<Currency>,
    pub seats: Option<u32>,
    pub items: BTreeMap<String, u32>,
    pub timing: Option<Timing>,
    pub intent: Intent,
}

/// What a route is for, where that narrows what it may do.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Intent {
    #[default]
    Any,
    /// Only an upgrade, and always at once.
    Upgrade,
    /// Only more seats, on a plan that prices them.
    MoreSeats,
    /// Another plan, which must seat everyone even if the move is scheduled.
    MovePlan,
    /// Another tier, billed on the next invoice.
    SwitchTier,
    /// The figures of a tier switch made now, whenever it would really take effect.
    ShowTier,
}
