//! Adds to the activity log what is done outside an account's commit.

use std::sync::Arc;

use crate::model::{Action, Activity, Caller, CustomerRef};
use crate::port::{ActivityStore, Clock, MerchantStore};
use crate::value::{Missing, Now, Result};

const LONGEST_DETAIL: usize = 500;

#[derive(Clone)]
pub(super) struct Log {
    pub(super) store: Option<Arc<dyn ActivityStore>>,
    pub(super) merchants: Arc<dyn MerchantStore>,
    pub(super) clock: Arc<dyn Clock>,
}

impl Log {
    /// An empty detail is none.
    pub(super) async fn record(&self, caller: &Caller, action: Action, detail: &str) {
        self.record_for(caller, action, None, detail).await;
    }

    /// The deed is done, so its caller must hear of that even if the entry cannot be written.
    pub(super) async fn record_for(&self, caller: &Caller, action: Action, to: Option<CustomerRef>, detail: &str) {
        if let Err(error) = self.append(caller, action, to, detail).await {
            let actor = caller.actor().id();
            tracing::error!(%error, actor, action = action.name(), "an entry of the activity log was not written");
        }
    }

    async fn append(&self, caller: &Caller, action: Action, to: Option<CustomerRef>, detail: &str) -> Result<()> {
        let Some(store) = &self.store else { return Ok(()) };
        let merchant = self.merchants.find(caller.merchant()).await?.ok_or(Missing::Merchant)?;
        let now = Now::new(self.clock.now(), merchant.clock);

        let mut entry = Activity::new(caller.merchant(), caller.actor().clone(), action, now);
        entry.customer = to;
        entry.detail = (!detail.is_empty()).then(|| detail.chars().take(LONGEST_DETAIL).collect());

        Ok(store.append(&entry).await?)
    }
}
