//! Changes. A subscription has at most one that is pending and one that is scheduled.

use sea_orm::entity::prelude::*;

#[derive(Debug, Clone, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "changes")]
pub struct Model {
    #[sea_orm(primary_key, auto_increment = false)]
    pub merchant_id: Uuid,
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: Uuid,
    pub customer_id: Uuid,
    pub is_open: bool,
    pub status: String,
    pub subscription_id: Uuid,
    pub invoice_id: Option<Uuid>,
    pub currency: String,
    pub total: i64,
    pub balance_used: i64,
    pub due_now: i64,
    pub carried: i64,
    pub doc: String,
}

#[derive(Debug, Clone, Copy, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
