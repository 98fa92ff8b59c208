//! Idempotency keys, with the replies that were given under them.

use sea_orm::entity::prelude::*;

#[derive(Debug, Clone, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "idempotency_keys")]
pub struct Model {
    /// The nil id for the operator.
    #[sea_orm(primary_key, auto_increment = false)]
    pub merchant_id: Uuid,
    /// A digest of the caller, the route and the key.
    #[sea_orm(primary_key, auto_increment = false)]
    pub digest: String,
    /// A digest of the request.
    pub fingerprint: String,
    pub leased_until: i64,
    /// It is encrypted, and absent while the request is running.
    pub reply: Option<String>,
}

#[derive(Debug, Clone, Copy, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
