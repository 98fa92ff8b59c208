//! The activity log.

use async_trait::async_trait;
use prorata_domain::StoreError;
use prorata_domain::activity::{Activity, ActivityFilter, ActivityStore};
use prorata_domain::history::Listing;
use sea_orm::{ColumnTrait, Condition, EntityTrait, IntoActiveModel, QueryFilter};

use crate::entities::activity::{Column, Entity};
use crate::history::page;
use crate::sql::ms;
use crate::{Database, rows};

#[async_trait]
impl ActivityStore for Database {
    async fn append(&self, activity: &Activity) -> Result<(), StoreError> {
        let insert = Entity::insert(rows::activity(activity)?.into_active_model());

        self.wait(insert.exec_without_returning(&self.writer)).await.map(drop)
    }

    async fn list(&self, listing: &Listing, filter: &ActivityFilter) -> Result<Vec<Activity>, StoreError> {
        let wanted = Condition::all()
            .add_option(filter.actor.as_ref().map(|actor| Column::Actor.eq(actor)))
            .add_option(filter.action.map(|action| Column::Action.eq(action.name())))
            .add_option(filter.since.map(|at| Column::At.gte(ms(at))))
            .add_option(filter.before.map(|at| Column::At.lt(ms(at))));

        let rows = page::<Entity>(listing, [Column::MerchantId, Column::CustomerId, Column::Id]).filter(wanted);
        self.documents(rows, Column::Doc).await
    }
}
