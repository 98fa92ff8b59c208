//! Moving a plan's subscribers to its present price. A migration's state changes only here.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::catalog::Plan;
use super::terms::Terms;
use crate::value::{Invalid, MerchantId, Now, PriceMigrationId};

const LONGEST_NOTICE_DAYS: u32 = 730;

/// The work of telling each subscriber of a plan about its price, and how far that has come.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PriceMigration {
    pub id: PriceMigrationId,
    pub merchant: MerchantId,
    /// Rises with every write, so that two workers cannot both count the same subscribers.
    pub revision: i64,
    pub plan: String,
    pub notice_days: u32,
    pub state: MigrationState,
    /// How many were on an older price when it was made.
    pub subscribers: u64,
    /// How many have been told.
    pub notified: u64,
    /// How many were left alone when it was made, because their price is their own.
    pub custom_prices: u64,
    /// How many were left alone then, because the plan has no price any more for their currency, interval or seats.
    pub unpriced: u64,
    pub created_at: Timestamp,
    pub(crate) plan_id: Uuid,
    /// The plan at each of its prices, as they were when it was made.
    pub(crate) listed: Vec<Terms>,
    /// The last subscription that has been seen. They are walked from the newest.
    pub(crate) cursor: Option<Uuid>,
}

/// Where a price migration is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = PriceMigrationStatus)]
#[non_exhaustive]
pub enum MigrationState {
    /// Subscribers are being told.
    Running,
    /// All have been told. Each moves at their first renewal after the notice.
    Completed,
    /// Nobody moves any more, and those who were told are being told so.
    Withdrawing,
    Withdrawn,
}

impl PriceMigration {
    pub(crate) fn new(merchant: MerchantId, plan: &Plan, notice_days: u32, now: Now) -> Result<Self, Invalid> {
        if notice_days > LONGEST_NOTICE_DAYS {
            return Err(Invalid::new("notice_days", format!("is out of range; send 0 to {LONGEST_NOTICE_DAYS}")));
        }

        Ok(Self {
            id: PriceMigrationId::mint(now.real),
            merchant,
            revision: 1,
            plan: plan.key.clone(),
            notice_days,
            state: MigrationState::Running,
            subscribers: 0,
            notified: 0,
            custom_prices: 0,
            unpriced: 0,
            created_at: now.billing,
            plan_id: plan.id,
            listed: plan.prices.iter().map(|price| Terms::listed(plan, price)).collect(),
            cursor: None,
        })
    }

    /// Whether some subscribers have yet to be seen.
    pub fn has_work(&self) -> bool {
        matches!(self.state, MigrationState::Running | MigrationState::Withdrawing)
    }

    pub(crate) fn is_withdrawn(&self) -> bool {
        matches!(self.state, MigrationState::Withdrawing | MigrationState::Withdrawn)
    }

    /// A page of subscriptions has been seen. With no `next` one, that was the last.
    pub(crate) fn advance(&mut self, notified: u64, next: Option<Uuid>) {
        self.revision += 1;
        self.notified += notified;
        self.cursor = next;

        if next.is_none() {
            self.state = if self.is_withdrawn() { MigrationState::Withdrawn } else { MigrationState::Completed };
        }
    }

    /// The subscriptions are walked again from the start, to tell those who were told.
    pub(crate) fn withdraw(&mut self) {
        self.revision += 1;
        self.cursor = None;
        self.state = MigrationState::Withdrawing;
    }
}
