//! Events of use, until they are pruned.

use sea_orm::entity::prelude::*;

#[derive(Debug, Clone, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "usage_events")]
pub struct Model {
    #[sea_orm(primary_key, auto_increment = false)]
    pub merchant_id: Uuid,
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: String,
    pub customer_id: Uuid,
    pub meter: String,
    pub at: i64,
    pub epoch: i64,
    /// In microseconds.
    pub arrival: i64,
    pub hour_at: i64,
    pub period_key: i64,
    pub millionths: i64,
    pub counted_text: Option<String>,
}

#[derive(Debug, Clone, Copy, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
