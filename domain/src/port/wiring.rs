//! All the ports together, as the use cases are built from them.

use std::sync::Arc;

use super::accounts::SubscriptionStore;
use super::activity::ActivityStore;
use super::audit::AuditStore;
use super::clock::Clock;
use super::deliveries::DeliveryStore;
use super::directory::DirectoryStore;
use super::history::HistoryStore;
use super::idempotency::IdempotencyStore;
use super::jobs::JobStore;
use super::keys::KeyStore;
use super::members::MemberStore;
use super::merchants::MerchantStore;
use super::notifier::Notifier;
use super::price_migrations::PriceMigrationStore;
use super::provider::PaymentProvider;
use super::reports::ReportStore;
use super::snapshots::SnapshotStore;
use super::usage::UsageStore;

/// The storage ports. They share one database, and each can be replaced by itself.
#[derive(Clone)]
#[non_exhaustive]
pub struct Stores {
    pub subscriptions: Arc<dyn SubscriptionStore>,
    pub merchants: Arc<dyn MerchantStore>,
    pub keys: Arc<dyn KeyStore>,
    pub history: Arc<dyn HistoryStore>,
    pub jobs: Arc<dyn JobStore>,
    pub deliveries: Arc<dyn DeliveryStore>,
    pub idempotency: Arc<dyn IdempotencyStore>,
    pub audit: Arc<dyn AuditStore>,
    /// Without it, a price migration is an error.
    pub price_migrations: Option<Arc<dyn PriceMigrationStore>>,
    /// Without it, an export reads records as they move.
    pub snapshots: Option<Arc<dyn SnapshotStore>>,
    /// Without it, reporting use is an error.
    pub usage: Option<Arc<dyn UsageStore>>,
    /// Without it, there is no activity log.
    pub activity: Option<Arc<dyn ActivityStore>>,
    /// Without it, only a secret key opens the console.
    pub members: Option<Arc<dyn MemberStore>>,
    /// Without it, a report is an error.
    pub reports: Option<Arc<dyn ReportStore>>,
    /// Without it, the console's lists are errors.
    pub directory: Option<Arc<dyn DirectoryStore>>,
}

impl Stores {
    /// Every port that is needed, served by one adapter.
    pub fn all<S>(store: Arc<S>) -> Self
    where
        S: SubscriptionStore
            + MerchantStore
            + KeyStore
            + HistoryStore
            + JobStore
            + DeliveryStore
            + IdempotencyStore
            + AuditStore
            + 'static,
    {
        Self {
            subscriptions: store.clone(),
            merchants: store.clone(),
            keys: store.clone(),
            history: store.clone(),
            jobs: store.clone(),
            deliveries: store.clone(),
            idempotency: store.clone(),
            audit: store,
            price_migrations: None,
            snapshots: None,
            usage: None,
            activity: None,
            members: None,
            reports: None,
            directory: None,
        }
    }

    pub fn with_price_migrations(self, store: Arc<dyn PriceMigrationStore>) -> Self {
        Self { price_migrations: Some(store), ..self }
    }

    pub fn with_usage(self, store: Arc<dyn UsageStore>) -> Self {
        Self { usage: Some(store), ..self }
    }

    pub fn with_activity(self, store: Arc<dyn ActivityStore>) -> Self {
        Self { activity: Some(store), ..self }
    }

    pub fn with_members(self, store: Arc<dyn MemberStore>) -> Self {
        Self { members: Some(store), ..self }
    }

    pub fn with_reports(self, store: Arc<dyn ReportStore>) -> Self {
        Self { reports: Some(store), ..self }
    }

    pub fn with_directory(self, store: Arc<dyn DirectoryStore>) -> Self {
        Self { directory: Some(store), ..self }
    }

    pub fn with_snapshots(self, store: Arc<dyn SnapshotStore>) -> Self {
        Self { snapshots: Some(store), ..self }
    }
}

/// Everything that the domain needs from outside.
#[derive(Clone)]
pub struct Ports {
    pub stores: Stores,
    pub providers: Vec<Arc<dyn PaymentProvider>>,
    pub webhooks: Arc<dyn Notifier>,
    pub mail: Arc<dyn Notifier>,
    pub clock: Arc<dyn Clock>,
}
