//! Charges. They are only ever read by customer, so the customer is part of their key.

use sea_orm::entity::prelude::*;

#[derive(Debug, Clone, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "charges")]
pub struct Model {
    #[sea_orm(primary_key, auto_increment = false)]
    pub merchant_id: Uuid,
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: Uuid,
    #[sea_orm(primary_key, auto_increment = false)]
    pub customer_id: Uuid,
    pub is_open: bool,
    pub invoice_id: Option<Uuid>,
    pub currency: String,
    pub net: i64,
    pub tax: i64,
    pub net_given_back: i64,
    pub tax_given_back: i64,
    /// The ids of the payments that have paid for it and of the invoices that it has been on, parted by spaces.
    pub refs: String,
    pub doc: String,
}

#[derive(Debug, Clone, Copy, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
