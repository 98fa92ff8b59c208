//! Idempotency keys, with their replies encrypted.

use async_trait::async_trait;
use jiff::Timestamp;
use prorata_domain::{
    StoreError,
    idempotency::{EarlierUse, IdempotencyStore, Ticket},
};
use sea_orm::{ActiveValue::Set, ColumnTrait, EntityTrait, ExprTrait, QueryFilter};

use crate::{
    Database,
    entities::idempotency_keys::{ActiveModel, Column, Entity},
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
        // The key is the lock, so testing it and taking it are one statement.
        let take = "INSERT INTO idempotency_keys AS k VALUES (?, ?, ?, ?, NULL) ON CONFLICT (merchant_id, digest)
            DO UPDATE SET leased_until = excluded.leased_until WHERE k.reply IS NULL AND k.leased_until <= ? AND k.fingerprint = excluded.fingerprint";
        let merchant = or_nil(ticket.merchant);

        loop {
            let taking = sql!(take, merchant, &ticket.key, &ticket.fingerprint, ms(lease_until), ms(now));
            if taking.run(&self.writer).await? == 1 {
                return Ok(None);
            }

            // No row means that its holder has just freed the key, so it is tried for again.
            let holder = Entity::find_by_id((merchant, ticket.key.clone()));
            if let Some(row) = self.wait(holder.one(&self.reader)).await? {
                let reply = row.reply.map(|sealed| self.key.unseal(ticket.key.as_bytes(), &sealed)).transpose()?;
                return Ok(Some(EarlierUse { fingerprint: row.fingerprint, reply }));
            }
        }
    }

    async fn finish(&self, ticket: &Ticket, reply: Option<Vec<u8>>) -> Result<(), StoreError> {
        let this_key = Column::MerchantId.eq(or_nil(ticket.merchant)).and(Column::Digest.eq(&ticket.key));
        let Some(reply) = reply else {
            self.wait(Entity::delete_many().filter(this_key).exec(&self.writer)).await?;
            return Ok(());
        };

        let sealed = self.key.seal(ticket.key.as_bytes(), &reply)?;
        let answered = ActiveModel { reply: Set(Some(sealed)), ..ActiveModel::default() };
        self.wait(Entity::update_many().set(answered).filter(this_key).exec(&self.writer)).await?;

        Ok(())
    }
}
