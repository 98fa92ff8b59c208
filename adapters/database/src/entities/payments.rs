//! Payments, each with its refunds and its dispute in its document.

use sea_orm::entity::prelude::*;

#[derive(Debug, Clone, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "payments")]
pub struct Model {
    #[sea_orm(primary_key, auto_increment = false)]
    pub merchant_id: Uuid,
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: Uuid,
    pub customer_id: Uuid,
    /// Whether the reconciler still watches it.
    pub is_open: bool,
    pub status: String,
    pub subscription_id: Option<Uuid>,
    pub invoice_id: Option<Uuid>,
    pub currency: String,
    pub amount: i64,
    pub on_invoice: i64,
    pub on_balance: i64,
    pub refunded: i64,
    /// What its pending refunds have set aside from the balance.
    pub reserved: i64,
    /// What a lost dispute has taken.
    pub lost: i64,
    pub needs_attention: bool,
    pub doc: String,
}

#[derive(Debug, Clone, Copy, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
