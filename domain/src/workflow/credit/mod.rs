//! Credits coming and going with a subscription's periods and invoices.

mod delivery;
mod entry;
mod grant;
mod overage;
mod rewind;

pub(crate) use delivery::{add_credits, deliver_pack};
pub(crate) use entry::record;
pub(crate) use grant::{count_if_free, expire_grants, follow_override, refill, refill_month, regrant, take_back};
pub(crate) use overage::take_overage;
pub(crate) use rewind::{require_rewindable, rewind};
