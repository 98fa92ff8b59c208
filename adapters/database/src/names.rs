//! What customers are searched by. A row is written only when it has changed, which few commits bring about.

use prorata_domain::StoreError;
use prorata_domain::account::Commit;
use prorata_domain::customer::Customer;
use prorata_domain::id::MerchantId;
use sea_orm::sea_query::{LikeExpr, OnConflict};
use sea_orm::{
    ColumnTrait, Condition, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter, QueryOrder, QuerySelect, Select,
};
use uuid::Uuid;

use crate::connection::Transaction;
use crate::entities::customer_names::{Column, Entity, Model};
use crate::sql::answered;

const ROWS_TOGETHER: usize = 1000;

pub(crate) fn row_of(merchant: MerchantId, customer: &Customer) -> Model {
    let profile = &customer.profile;
    let searched = [Some(customer.external_id.as_str()), profile.name.as_deref(), profile.email.as_deref()];

    Model {
        merchant_id: merchant.0,
        id: customer.id.0,
        search: searched.map(Option::unwrap_or_default).join(" ").to_lowercase(),
    }
}

/// `stored` are the rows of the customers as they were read.
pub(crate) async fn write(on: &Transaction, commits: &[Commit], stored: &[Model]) -> Result<(), StoreError> {
    let rows = commits.iter().map(|commit| row_of(commit.merchant, &commit.customer));
    let changed: Vec<_> = rows.filter(|row| !stored.contains(row)).collect();

    for some in changed.chunks(ROWS_TOGETHER) {
        let mut replacing = OnConflict::columns([Column::MerchantId, Column::Id]);
        replacing.update_column(Column::Search);

        let insert = Entity::insert_many(some.iter().cloned().map(IntoActiveModel::into_active_model));
        answered(on.get_database_backend(), insert.on_conflict(replacing).exec_without_returning(on)).await?;
    }

    Ok(())
}

/// Selects the ids of the customers before this one in whose row the text stands anywhere, newest first.
pub(crate) fn matching(merchant: MerchantId, text: &str, before: Option<Uuid>) -> Select<Entity> {
    let literal = text.to_lowercase().replace('!', "!!").replace('%', "!%").replace('_', "!_");

    Entity::find()
        .select_only()
        .column(Column::Id)
        .filter(Column::MerchantId.eq(merchant.0))
        .filter(Condition::all().add_option(before.map(|id| Column::Id.lt(id))))
        .filter(Column::Search.like(LikeExpr::new(format!("%{literal}%")).escape('!')))
        .order_by_desc(Column::Id)
}
