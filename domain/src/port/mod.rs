//! Every trait that an adapter implements, with its contract and the types that cross it.
//!
//! Each trait's documentation is its contract, and `prorata-testkit` holds implementations to it.

mod accounts;
mod activity;
pub(crate) mod audit;
pub(crate) mod clock;
mod deliveries;
mod directory;
pub(crate) mod history;
pub(crate) mod idempotency;
mod import;
pub(crate) mod jobs;
pub(crate) mod keys;
mod listed;
mod members;
pub(crate) mod merchants;
mod notifier;
mod price_migrations;
mod printer;
mod provider;
mod provider_setup;
mod providers;
mod report;
mod reports;
mod shared_commits;
mod snapshots;
mod usage;
mod vat_registry;
mod wiring;

pub use accounts::{Commit, Locator, Lock, LockedState, LockedStates, State, SubscriptionStore};
#[cfg(any(test, feature = "mocks"))]
pub use accounts::{MockLock, MockSubscriptionStore};
pub use activity::{ActivityFilter, ActivityStore};
#[cfg(any(test, feature = "mocks"))]
pub use audit::MockAuditStore;
pub use audit::{AuditStore, Invariant, Violation};
pub use clock::Clock;
#[cfg(any(test, feature = "mocks"))]
pub use clock::MockClock;
pub use deliveries::DeliveryStore;
#[cfg(any(test, feature = "mocks"))]
pub use deliveries::MockDeliveryStore;
pub use directory::{Candidates, DirectoryStore, Sought, Subscribers};
#[cfg(any(test, feature = "mocks"))]
pub use history::MockHistoryStore;
pub use history::{Filter, HistoryStore, Listing};
#[cfg(any(test, feature = "mocks"))]
pub use idempotency::MockIdempotencyStore;
pub use idempotency::{EarlierUse, IdempotencyStore};
pub use import::{ImportObserver, RowSource, Upload, UploadReader};
pub use jobs::JobStore;
#[cfg(any(test, feature = "mocks"))]
pub use jobs::MockJobStore;
pub use keys::KeyStore;
#[cfg(any(test, feature = "mocks"))]
pub use keys::MockKeyStore;
pub use listed::ListedPayment;
pub use members::{MemberStore, PasswordHasher};
#[cfg(any(test, feature = "mocks"))]
pub use merchants::MockMerchantStore;
pub use merchants::{MerchantStore, StoredMerchant};
#[cfg(any(test, feature = "mocks"))]
pub use notifier::MockNotifier;
pub use notifier::{Notification, Notifier, NotifyError};
#[cfg(any(test, feature = "mocks"))]
pub use price_migrations::MockPriceMigrationStore;
pub use price_migrations::PriceMigrationStore;
#[cfg(any(test, feature = "mocks"))]
pub use printer::MockPrinter;
pub use printer::Printer;
#[cfg(any(test, feature = "mocks"))]
pub use provider::MockPaymentProvider;
pub use provider::{PaymentProvider, ProviderError};
pub use provider_setup::{BuiltInProvider, ProviderSetup};
pub use providers::Providers;
pub use report::{Announcement, Inquiry, Notice, Outcome, RefundReport, Report};
pub use reports::{Breakdown, ReportStore};
pub use shared_commits::{SharedCommitStore, SharedLock, SharedStates, Turn};
pub use snapshots::SnapshotStore;
#[cfg(any(test, feature = "mocks"))]
pub use usage::MockUsageStore;
pub(crate) use usage::keeps_no_use;
pub use usage::{EventListing, NewUse, Reporter, UsageStore, UseQuery};
#[cfg(any(test, feature = "mocks"))]
pub use vat_registry::MockVatRegistry;
pub use vat_registry::{RegistryError, VatQuestion, VatRegistry};
pub use wiring::{Ports, Stores};
