//! What applying a change did, kept so that it can be undone.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::charge::Running;
use super::collection::Collection;
use super::credit::{FreeGrant, Pool};
use super::discount::Discount;
use super::period::Current;
use super::quote::Quote;
use super::terms::Terms;
use super::usage::Moment;
use crate::value::{ChangeId, ChargeId, Money, Period, TaxAmount};

/// What a subscription was before a change, and what the change billed and granted.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Footprint {
    pub(crate) terms: Terms,
    pub(crate) discount: Option<Discount>,
    pub(crate) coupons_had: BTreeSet<String>,
    /// The period as it was, if the change cut it short or moved its end.
    pub(crate) period: Option<Current>,
    /// The running charges that it made.
    pub(crate) sold: Vec<ChargeId>,
    /// The newest charge comes first.
    pub(crate) released: Vec<Release>,
    pub(crate) pools: Vec<PoolMove>,
    /// The month that credits were granted for, before it and after it.
    pub(crate) grant_months: (Option<Period>, Option<Period>),
    /// The customer's free grants in the family as they were, if it moved any pool.
    pub(crate) free_grants: Vec<FreeGrant>,
    /// The change that was scheduled before it, and the id of the one that was scheduled after it.
    pub(crate) scheduled: (Option<Quote>, Option<ChangeId>),
    /// How the one before it was to be collected.
    pub(crate) scheduled_collection: Collection,
    /// From when use was counted under the new terms. A change from before format 9 does not say.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) use_from: Option<Moment>,
}

/// The part of a running charge that a change gave up, and the credit that it took for that.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Release {
    pub(crate) charge: ChargeId,
    pub(crate) running: Running,
    pub(crate) net: Money,
    pub(crate) tax: TaxAmount,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct PoolMove {
    pub(crate) before: Pool,
    pub(crate) after: Pool,
}
