//! Invoices.

use sea_orm::entity::prelude::*;

#[derive(Debug, Clone, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "invoices")]
pub struct Model {
    #[sea_orm(primary_key, auto_increment = false)]
    pub merchant_id: Uuid,
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: Uuid,
    pub customer_id: Uuid,
    pub is_open: bool,
    pub status: String,
    pub subscription_id: Uuid,
    pub sequence: i64,
    pub currency: String,
    pub total: i64,
    pub tax: i64,
    pub paid: i64,
    pub outstanding: i64,
    pub due_at: i64,
    pub doc: String,
}

#[derive(Debug, Clone, Copy, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
