//! Members, and the count of attempts to sign in.

use async_trait::async_trait;
use jiff::Timestamp;
use prorata_domain::StoreError;
use prorata_domain::id::{MemberId, MerchantId};
use prorata_domain::member::{Member, MemberStore};
use sea_orm::{
    ActiveModelTrait, ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter, QueryOrder, QuerySelect, Select,
};

use crate::Database;
use crate::entities::members::{Column, Entity, Model};
use crate::entities::sign_in_attempts;
use crate::sql::{broken, doc, from_doc, ms, sql};

impl Database {
    fn row_of_member(&self, member: &Member) -> Result<Model, StoreError> {
        Ok(Model {
            merchant_id: member.merchant.0,
            id: member.id.0,
            revision: member.revision,
            email: member.email.clone(),
            has_joined: member.has_joined(),
            doc: doc(member)?,
            secrets: self.key.seal(member.id.0.as_bytes(), doc(&member.secrets)?.as_bytes())?,
        })
    }

    async fn members(&self, query: Select<Entity>) -> Result<Vec<Member>, StoreError> {
        let mut members = Vec::new();

        for row in self.wait(query.order_by_asc(Column::Id).all(&self.reader)).await? {
            let secrets = self.key.unseal(row.id.as_bytes(), &row.secrets)?;

            let mut member: Member = from_doc(&row.doc)?;
            member.revision = row.revision;
            member.secrets =
                serde_json::from_slice(&secrets).map_err(|_| broken("a member's secrets are unreadable"))?;
            members.push(member);
        }

        Ok(members)
    }
}

#[async_trait]
impl MemberStore for Database {
    async fn insert(&self, member: &Member) -> Result<(), StoreError> {
        let insert = Entity::insert(self.row_of_member(member)?.into_active_model());

        self.wait(insert.exec_without_returning(&self.writer)).await.map(drop)
    }

    async fn find(&self, merchant: MerchantId, id: MemberId) -> Result<Option<Member>, StoreError> {
        Ok(self.members(Entity::find_by_id((merchant.0, id.0))).await?.pop())
    }

    async fn list(&self, merchant: MerchantId) -> Result<Vec<Member>, StoreError> {
        self.members(Entity::find().filter(Column::MerchantId.eq(merchant.0))).await
    }

    async fn joined_with(&self, email: &str, limit: u32) -> Result<Vec<Member>, StoreError> {
        let joined = Entity::find().filter(Column::Email.eq(email)).filter(Column::HasJoined.eq(true));

        self.members(joined.limit(u64::from(limit))).await
    }

    async fn replace(&self, member: &Member) -> Result<bool, StoreError> {
        let mut revised = self.row_of_member(member)?.into_active_model().reset_all();
        revised.not_set(Column::MerchantId);
        revised.not_set(Column::Id);

        let update = Entity::update_many()
            .set(revised)
            .filter(Column::MerchantId.eq(member.merchant.0))
            .filter(Column::Id.eq(member.id.0))
            .filter(Column::Revision.eq(member.revision - 1));

        Ok(self.wait(update.exec(&self.writer)).await?.rows_affected == 1)
    }

    async fn remove(&self, merchant: MerchantId, id: MemberId) -> Result<(), StoreError> {
        self.wait(Entity::delete_by_id((merchant.0, id.0)).exec(&self.writer)).await.map(drop)
    }

    async fn count_attempt(&self, name: &str, now: Timestamp, until: Timestamp) -> Result<u32, StoreError> {
        let count = "INSERT INTO sign_in_attempts AS earlier VALUES (?, 1, ?) ON CONFLICT (name) DO UPDATE SET
            attempts = CASE WHEN earlier.window_ends_at > ? THEN earlier.attempts + 1 ELSE 1 END,
            window_ends_at = CASE WHEN earlier.window_ends_at > ? THEN earlier.window_ends_at ELSE excluded.window_ends_at END
            RETURNING attempts";

        let row = sql!(count, name, ms(until), ms(now), ms(now)).row(&self.writer).await?;
        let attempts: i64 = row.ok_or_else(|| broken("an attempt was not counted"))?.get(0)?;

        Ok(u32::try_from(attempts).unwrap_or(u32::MAX))
    }

    async fn forget_attempts(&self, name: &str) -> Result<(), StoreError> {
        self.wait(sign_in_attempts::Entity::delete_by_id(name).exec(&self.writer)).await.map(drop)
    }
}
