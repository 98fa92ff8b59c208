//! Makes a repeated write harmless: the first reply is kept, and given again.

use std::sync::Arc;

use jiff::SignedDuration;

use crate::{
    Refusal, Result,
    calendar::{Clock, after},
};

/// A request that has not finished in this time died with its node, and may be run again.
const LEASE: SignedDuration = SignedDuration::from_mins(2);

pub use crate::model::Ticket;

impl crate::account::Account {
    /// Does what must not be done twice, and returns the id of what it made. A stored reply cannot guard that alone:
    /// a request may fail, or its node die, after its commit. So the account remembers its latest requests.
    pub(crate) fn once(
        &mut self,
        caller: &crate::access::Caller,
        act: impl FnOnce(&mut Self) -> Result<uuid::Uuid>,
    ) -> Result<uuid::Uuid> {
        const REMEMBERED: usize = 20;
        let Some(request) = caller.request() else { return act(self) };
        if let Some((_, made)) = self.customer.requests.iter().find(|(earlier, _)| earlier == request) {
            return Ok(*made);
        }
        let made = act(self)?;
        let requests = &mut self.edit_customer().requests;
        requests.insert(0, (request.to_owned(), made));
        requests.truncate(REMEMBERED);
        Ok(made)
    }
}

pub use crate::port::EarlierUse;

pub use crate::port::IdempotencyStore;
#[cfg(feature = "mocks")]
pub use crate::port::MockIdempotencyStore;

/// Honours `Idempotency-Key`.
#[derive(Clone)]
pub struct Idempotency {
    pub(crate) store: Arc<dyn IdempotencyStore>,
    pub(crate) clock: Arc<dyn Clock>,
}

impl Idempotency {
    /// The reply to give again; or `None`, and the caller must run the request and then `finish`.
    pub async fn begin(&self, ticket: &Ticket) -> Result<Option<Vec<u8>>> {
        let now = self.clock.now();
        match self.store.take(ticket, now, after(now, LEASE)).await? {
            None => Ok(None),
            Some(earlier) if earlier.fingerprint != ticket.fingerprint => Err(Refusal::IdempotencyKeyReused.into()),
            Some(earlier) => Ok(Some(earlier.reply.ok_or(Refusal::IdempotencyKeyInUse)?)),
        }
    }

    /// Keeps the reply; with none, lets the key be used again.
    pub async fn finish(&self, ticket: &Ticket, reply: Option<Vec<u8>>) -> Result<()> {
        Ok(self.store.finish(ticket, reply).await?)
    }
}
