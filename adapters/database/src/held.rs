//! The transaction that holds some customers, and writes what is decided about them.

use async_trait::async_trait;
use prorata_domain::StoreError;
use prorata_domain::account::{Commit, Lock, State};
use prorata_domain::catalog::Coupon;
use prorata_domain::credit::CreditEntry;
use prorata_domain::id::{CustomerId, MerchantId, SubscriptionId};
use prorata_domain::input::ExternalId;
use prorata_domain::invoice::Series;
use prorata_domain::port::SharedLock;
use prorata_domain::seat::Seat;
use prorata_domain::subscription::Redemptions;
use prorata_domain::usage::{Reading, UseQuery};
use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, QueryFilter};

use crate::commit::{self, Known};
use crate::connection::{Connection, Dialect, Transaction};
use crate::entities::{credit_entries, customer_names};
use crate::sql::{Sql, answered, from_doc, row, sql};
use crate::{erasure, names, numbers, redemptions, usage};

const FEWEST_WRITTEN_AHEAD: usize = 6;

pub(crate) struct Held {
    transaction: Transaction,
    merchant: MerchantId,
    known: Known,
    names: Vec<customer_names::Model>,
    has_written_ahead: bool,
}

impl Held {
    pub(crate) fn over<'a>(
        states: impl Iterator<Item = &'a State>,
        merchant: MerchantId,
        transaction: Transaction,
    ) -> Self {
        let mut known = Known::default();
        let mut names = Vec::new();

        for state in states {
            known.note_read(state);
            names.push(names::row_of(merchant, &state.customer));
        }

        Self { transaction, merchant, known, names, has_written_ahead: false }
    }
}

#[async_trait]
impl Lock for Held {
    async fn seats(&mut self, subscription: SubscriptionId, users: &[ExternalId]) -> Result<Vec<Seat>, StoreError> {
        if users.is_empty() {
            return Ok(Vec::new());
        }

        // One probe for each user. Given a list, Postgres reads every seat of a subscription that it believes small.
        let probes = "WITH held AS MATERIALIZED (SELECT
            (SELECT doc FROM seats WHERE merchant_id = ? AND subscription_id = ? AND user_id = asked.column1) AS doc FROM (";
        let asked = users.iter().map(|user| row![user.as_str()]).collect();

        let statement = sql!(probes, self.merchant.0, subscription.0)
            .then(Sql::select_rows(self.transaction.get_database_backend(), asked))
            .then(sql!(") asked) SELECT doc FROM held WHERE doc IS NOT NULL"));
        let seats: Vec<Seat> = statement.docs(&self.transaction).await?;

        let is_unseated = |user: &&ExternalId| seats.iter().all(|seat| seat.occupant.user != **user);
        self.known.note_unseated(subscription, users.iter().filter(is_unseated));

        Ok(seats)
    }

    async fn credit_entry(&mut self, customer: CustomerId, key: &str) -> Result<Option<CreditEntry>, StoreError> {
        use credit_entries::Column;

        let entry = credit_entries::Entity::find()
            .filter(Column::MerchantId.eq(self.merchant.0))
            .filter(Column::CustomerId.eq(customer.0))
            .filter(Column::IdempotencyKey.eq(key));
        let found = answered(self.transaction.get_database_backend(), entry.one(&self.transaction)).await?;

        found.map(|row| from_doc(&row.doc)).transpose()
    }

    async fn redemptions(&mut self, customer: CustomerId, coupon: &Coupon) -> Result<Redemptions, StoreError> {
        redemptions::count(&self.transaction, self.merchant, customer, coupon).await
    }

    async fn read_use(&mut self, query: &UseQuery) -> Result<Vec<Reading>, StoreError> {
        usage::read(&self.transaction, query).await
    }

    async fn erase(&mut self, customer: CustomerId) -> Result<(), StoreError> {
        erasure::erase(&self.transaction, self.merchant, customer).await
    }

    async fn take_numbers(&mut self, series: Series, count: i64) -> Result<i64, StoreError> {
        numbers::take(&self.transaction, self.merchant, series, count).await
    }

    async fn commit(self: Box<Self>, commits: Vec<Commit>) -> Result<(), StoreError> {
        names::write(&self.transaction, &commits, &self.names).await?;

        if self.has_written_ahead {
            commit::write_numbered(&self.transaction, &commits, &self.known).await?;
        } else {
            commit::write(&self.transaction, &commits, &self.known).await?;
        }

        self.transaction.commit().await
    }
}

#[async_trait]
impl SharedLock for Held {
    /// For a few customers the further statement costs more than it saves, and SQLite has only one writer anyway.
    async fn write_ahead(&mut self, commits: &[Commit]) -> Result<(), StoreError> {
        if commits.len() < FEWEST_WRITTEN_AHEAD || self.transaction.dialect() == Dialect::Sqlite {
            return Ok(());
        }

        self.has_written_ahead = true;
        commit::write_unnumbered(&self.transaction, commits, &self.known).await
    }
}
