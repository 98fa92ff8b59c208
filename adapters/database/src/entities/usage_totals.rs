//! What one customer's events of one meter come to, by the hour. They stay when the events are pruned.

use sea_orm::entity::prelude::*;

#[derive(Debug, Clone, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "usage_totals")]
pub struct Model {
    #[sea_orm(primary_key, auto_increment = false)]
    pub merchant_id: Uuid,
    #[sea_orm(primary_key, auto_increment = false)]
    pub customer_id: Uuid,
    #[sea_orm(primary_key, auto_increment = false)]
    pub meter: String,
    #[sea_orm(primary_key, auto_increment = false)]
    pub hour_at: i64,
    /// A change of terms begins a new row, so that its hour need not be read event by event.
    #[sea_orm(primary_key, auto_increment = false)]
    pub epoch: i64,
    #[sea_orm(primary_key, auto_increment = false)]
    pub period_key: i64,
    pub events: i64,
    /// The whole parts of the values, added up. Their fractions are added up apart, so that neither sum overflows.
    pub units: i64,
    pub millionths: i64,
    pub peak: i64,
    pub firsts: i64,
    pub first_at: i64,
    pub last_at: i64,
    pub last_arrival: i64,
    pub last_value: i64,
    pub pruning: i64,
}

#[derive(Debug, Clone, Copy, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
