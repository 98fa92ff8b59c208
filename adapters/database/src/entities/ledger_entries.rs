//! The ledger: one row for each side of a transaction. Rows are only added.

use sea_orm::entity::prelude::*;

#[derive(Debug, Clone, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "ledger_entries")]
pub struct Model {
    #[sea_orm(primary_key, auto_increment = false)]
    pub merchant_id: Uuid,
    /// The transaction's id, which its entries share.
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: Uuid,
    #[sea_orm(primary_key, auto_increment = false)]
    pub position: i64,
    pub customer_id: Uuid,
    pub kind: String,
    /// The record that the transaction is about.
    pub reference: Uuid,
    pub at: i64,
    pub account: String,
    pub currency: String,
    /// A debit is positive, and a credit negative.
    pub amount: i64,
}

#[derive(Debug, Clone, Copy, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
