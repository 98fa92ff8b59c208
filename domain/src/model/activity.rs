//! The activity log: who did what, to whom, and when. Entries are only ever added.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::action::Action;
use super::actor::Actor;
use super::customer::CustomerRef;
use crate::value::{ActivityId, MerchantId, Now};

/// One entry of the log. It cannot be erased, so it holds nothing of a customer's but their ids.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Activity {
    pub id: ActivityId,
    pub merchant: MerchantId,
    /// On the merchant's clock.
    pub at: Timestamp,
    pub actor: Actor,
    pub action: Action,
    pub customer: Option<CustomerRef>,
    /// The id of the record that was made or acted on.
    pub subject: Option<Uuid>,
    /// That record in a few words, such as an invoice's number and total.
    pub detail: Option<String>,
}

impl Activity {
    pub(crate) fn new(merchant: MerchantId, actor: Actor, action: Action, now: Now) -> Self {
        let id = ActivityId::mint(now.real);

        Self { id, merchant, at: now.billing, actor, action, customer: None, subject: None, detail: None }
    }
}
