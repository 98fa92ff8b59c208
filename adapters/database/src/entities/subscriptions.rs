//! Subscriptions. A customer has one open subscription in each family.

use sea_orm::entity::prelude::*;

#[derive(Debug, Clone, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "subscriptions")]
pub struct Model {
    #[sea_orm(primary_key, auto_increment = false)]
    pub merchant_id: Uuid,
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: Uuid,
    pub customer_id: Uuid,
    pub is_open: bool,
    pub status: String,
    pub family: String,
    pub capacity: i64,
    pub seats_used: i64,
    pub period_end: Option<i64>,
    pub plan_id: Option<Uuid>,
    /// Its currency and interval.
    pub price: String,
    pub doc: String,
}

#[derive(Debug, Clone, Copy, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
