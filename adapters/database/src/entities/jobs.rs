//! Background work. A customer has at most one job of each kind.

use sea_orm::entity::prelude::*;

#[derive(Debug, Clone, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "jobs")]
pub struct Model {
    #[sea_orm(primary_key, auto_increment = false)]
    pub merchant_id: Uuid,
    #[sea_orm(primary_key, auto_increment = false)]
    pub customer_id: Uuid,
    #[sea_orm(primary_key, auto_increment = false)]
    pub kind: String,
    pub due_at: i64,
    /// Whether `due_at` is on a sandbox's clock, and not on the real one.
    pub on_sandbox_clock: bool,
    pub leased_until: i64,
    pub failures: i64,
    /// Whether it has failed too often, and waits for a person.
    pub parked: bool,
    pub error: Option<String>,
}

#[derive(Debug, Clone, Copy, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
