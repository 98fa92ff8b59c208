//! Idempotency keys, with their replies encrypted.

use async_trait::async_trait;
use jiff::Timestamp;
use prorata_domain::{
    StoreError,
    idempotency::{EarlierUse, IdempotencyStore, Ticket},
};

use crate::{
    Database,
    keys::or_nil,
    sql::{ms, sql},
};

#[async_trait]
impl IdempotencyStore for Database {
    async fn take(
        &self,
        ticket: &Ticket,
        now: Timestamp,
        lease_until: Timestamp,
    ) -> Result<Option<EarlierUse>, StoreError> {
        let take = "INSERT INTO idempotency_keys AS k VALUES (?, ?, ?, ?, NULL) ON CONFLICT (merchant_id, digest)
            DO UPDATE SET leased_until = excluded.leased_until WHERE k.reply IS NULL AND k.leased_until <= ? AND k.fingerprint = excluded.fingerprint";
        let merchant = or_nil(ticket.merchant);
        loop {
            if sql!(take, merchant, &ticket.key, &ticket.fingerprint, ms(lease_until), ms(now))
                .run(&self.writer)
                .await?
                == 1
            {
                return Ok(None);
            }
            // No row means that its holder has just freed the key.
            let earlier = sql!(
                "SELECT fingerprint, reply FROM idempotency_keys WHERE merchant_id = ? AND digest = ?",
                merchant,
                &ticket.key
            );
            if let Some(row) = earlier.row(&self.reader).await? {
                let reply = row
                    .get::<Option<String>>(1)?
                    .map(|sealed| self.key.unseal(ticket.key.as_bytes(), &sealed))
                    .transpose()?;
                return Ok(Some(EarlierUse { fingerprint: row.get(0)?, reply }));
            }
        }
    }

    async fn finish(&self, ticket: &Ticket, reply: Option<Vec<u8>>) -> Result<(), StoreError> {
        let action = match reply {
            Some(reply) => sql!("UPDATE idempotency_keys SET reply = ?", self.key.seal(ticket.key.as_bytes(), &reply)?),
            None => sql!("DELETE FROM idempotency_keys"),
        };
        action
            .then(sql!("WHERE merchant_id = ? AND digest = ?", or_nil(ticket.merchant), &ticket.key))
            .run(&self.writer)
            .await
            .map(drop)
    }
}
