//! Says when a shared commit may begin, and locks its customers.

use std::num::NonZero;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use prorata_domain::StoreError;
use prorata_domain::account::Locator;
use prorata_domain::id::MerchantId;
use prorata_domain::port::{SharedCommitStore, SharedStates, Turn};
use tokio::sync::Semaphore;
use tokio::time::timeout;

use crate::Database;
use crate::accounts::IfHeld;

/// So that a merchant whose counter is stuck, or a distant database, holds up nobody else for long.
const LONGEST_WAIT: Duration = Duration::from_millis(20);

/// Changes that arrive while all turns are taken leave together, since a transaction costs more than its rows.
pub(crate) struct Turns(Arc<Semaphore>);

impl Turns {
    /// Two for each processor, since a commit spends half of its time waiting for the database.
    pub(crate) fn new() -> Self {
        let processors = std::thread::available_parallelism().map_or(1, NonZero::get);

        Self(Arc::new(Semaphore::new(2 * processors)))
    }
}

#[async_trait]
impl SharedCommitStore for Database {
    async fn await_turn(&self) -> Turn {
        Box::new(timeout(LONGEST_WAIT, self.turns.0.clone().acquire_owned()).await)
    }

    async fn lock_each(&self, merchant: MerchantId, locators: &[Locator]) -> Result<SharedStates, StoreError> {
        let (states, held) = self.lock_all(merchant, locators, IfHeld::Skip).await?;

        Ok((states, held))
    }
}
