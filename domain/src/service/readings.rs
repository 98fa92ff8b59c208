//! Reads a customer's metered use into their account.

use crate::model::Reading;
use crate::port::{Lock, SubscriptionStore, UseQuery};
use crate::value::{Result, StoreError};
use crate::workflow::Account;
use crate::workflow::usage::{self, Detail};

/// Whoever holds a lock reads through it. A second connection might never come, if every one is held in the same way.
pub(super) enum Source<'a> {
    Store(&'a dyn SubscriptionStore),
    Lock(&'a mut dyn Lock),
}

impl Source<'_> {
    async fn answer(&mut self, query: &UseQuery) -> Result<Vec<Reading>, StoreError> {
        match self {
            Self::Store(store) => store.read_use(query).await,
            Self::Lock(lock) => lock.read_use(query).await,
        }
    }
}

/// It asks nothing about a customer whose plans price no use.
pub(super) async fn read_use(account: &mut Account, mut source: Source<'_>, detail: Detail) -> Result<()> {
    let Some(query) = usage::query(account, detail)? else { return Ok(()) };
    let found = source.answer(&query).await?;

    let mut recounted = Vec::new();
    for recount in usage::recounts(account, &found) {
        recounted.extend(source.answer(&recount).await?);
    }

    usage::keep_readings(account, found, &recounted);

    Ok(())
}
