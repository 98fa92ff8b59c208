//! Keys and tokens, by their hash.

use sea_orm::entity::prelude::*;

#[derive(Debug, Clone, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "access_keys")]
pub struct Model {
    #[sea_orm(primary_key, auto_increment = false)]
    pub hash: String,
    pub id: Uuid,
    /// The nil id for the operator's keys.
    pub merchant_id: Uuid,
    /// The nil id for any key but a customer's token.
    pub customer_id: Uuid,
    pub expires_at: Option<i64>,
    pub doc: String,
}

#[derive(Debug, Clone, Copy, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
