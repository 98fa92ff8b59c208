//! Merchants, each with its catalog and settings.

use sea_orm::entity::prelude::*;

#[derive(Debug, Clone, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "merchants")]
pub struct Model {
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: Uuid,
    /// It rises with every write, so that a cached copy can be told to be stale.
    pub revision: i64,
    /// A sandbox's own time. A live merchant has none.
    pub clock: Option<i64>,
    pub doc: String,
    /// Encrypted under the operator's key.
    pub secrets: String,
}

#[derive(Debug, Clone, Copy, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
