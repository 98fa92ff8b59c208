//! What has been billed for each meter in each stretch, for the audit to compare with the events.

use sea_orm::entity::prelude::*;

#[derive(Debug, Clone, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "usage_spans")]
pub struct Model {
    #[sea_orm(primary_key, auto_increment = false)]
    pub merchant_id: Uuid,
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: Uuid,
    pub customer_id: Uuid,
    pub subscription_id: Uuid,
    pub meter: String,
    pub aggregate: String,
    pub period_key: i64,
    pub from_at: i64,
    pub from_epoch: i64,
    pub to_at: i64,
    pub to_epoch: i64,
    pub events: i64,
    /// What those events came to, with its fraction in `millionths`.
    pub units: i64,
    pub millionths: i64,
    pub amount: i64,
    pub read_at: Option<i64>,
    pub is_final: bool,
}

#[derive(Debug, Clone, Copy, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
