//! Makes a repeated write harmless: the first reply is kept, and given again.

use std::sync::Arc;

use jiff::SignedDuration;

use crate::model::Ticket;
use crate::port::{Clock, IdempotencyStore};
use crate::value::{Refusal, Result, after};

/// A request that has not finished in this time died with its node, and may be run again.
const LEASE: SignedDuration = SignedDuration::from_mins(2);

/// Honours `Idempotency-Key`.
#[derive(Clone)]
pub struct Idempotency {
    pub(super) store: Arc<dyn IdempotencyStore>,
    pub(super) clock: Arc<dyn Clock>,
}

impl Idempotency {
    /// The reply to give again; or `None`, and the caller must run the request and then `finish`.
    pub async fn begin(&self, ticket: &Ticket) -> Result<Option<Vec<u8>>> {
        let now = self.clock.now();
        let Some(earlier) = self.store.take(ticket, now, after(now, LEASE)).await? else { return Ok(None) };

        if earlier.fingerprint != ticket.fingerprint {
            return Err(Refusal::IdempotencyKeyReused.into());
        }

        Ok(Some(earlier.reply.ok_or(Refusal::IdempotencyKeyInUse)?))
    }

    /// Keeps the reply; with none, lets the key be used again.
    pub async fn finish(&self, ticket: &Ticket, reply: Option<Vec<u8>>) -> Result<()> {
        Ok(self.store.finish(ticket, reply).await?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::MERCHANT;
    use crate::port::EarlierUse;
    use crate::service::builders::{Mocks, is_outage, outage};
    use crate::value::StoreError;
    use crate::value::builders::refusal;

    async fn begin(stored: impl FnOnce(&Ticket) -> Result<Option<EarlierUse>, StoreError>) -> Result<Option<Vec<u8>>> {
        let ticket = Ticket::new(Some(MERCHANT), "secret", "POST /refunds", "1", &[b"{}"]).unwrap();
        let mut mocks = Mocks::on("2027-04-16");
        mocks.idempotency.expect_take().return_const(stored(&ticket));

        mocks.into_services().idempotency.begin(&ticket).await
    }

    #[tokio::test]
    async fn a_key_that_is_still_running_or_was_used_otherwise_is_refused() {
        let running =
            begin(|ticket| Ok(Some(EarlierUse { fingerprint: ticket.fingerprint.clone(), reply: None }))).await;
        let reused =
            begin(|_| Ok(Some(EarlierUse { fingerprint: "another".to_owned(), reply: Some(Vec::new()) }))).await;

        assert_eq!([refusal(running), refusal(reused)], [Refusal::IdempotencyKeyInUse, Refusal::IdempotencyKeyReused]);
    }

    #[tokio::test]
    async fn a_request_whose_key_cannot_be_taken_is_not_run() {
        assert!(is_outage(begin(|_| Err(outage())).await));
    }
}
