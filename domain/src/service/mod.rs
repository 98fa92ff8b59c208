//! The use cases. Each locks an account, runs a workflow, commits, and calls out through the ports.
//!
//! This is the only asynchronous code in the crate, and it decides nothing about money.

mod access;
mod accounts;
mod audit;
#[cfg(test)]
pub(crate) mod builders;
mod changes;
mod credits;
mod customers;
mod deliveries;
mod direct_payments;
mod endpoints;
mod entitlements;
mod exchange;
mod history;
mod idempotency;
mod imports;
mod invoices;
mod jobs;
mod log;
mod members;
mod merchants;
mod operations;
mod payments;
mod price_migrations;
mod provider_calls;
mod readings;
mod recovery;
mod roster;
mod seats;
mod sessions;
mod snapshot;
mod submitted;
mod subscriptions;
mod upkeep;
mod usage;
mod vat_checks;
mod wiring;

pub use access::Access;
pub use audit::Auditor;
pub use changes::{Changes, Preview};
pub use credits::{Bought, Credits};
pub use customers::Customers;
pub use deliveries::Deliveries;
pub use endpoints::Endpoints;
pub use entitlements::Entitlements;
pub use history::{History, Page};
pub use idempotency::Idempotency;
pub use imports::Imports;
pub use invoices::Invoices;
pub use jobs::Jobs;
pub use members::{Invitation, Members};
pub use merchants::{Merchants, NewMerchant, Onboarded};
pub use operations::{Operations, Performed};
pub use payments::Payments;
pub use price_migrations::PriceMigrations;
pub use recovery::{LostPayment, Recovered, Recovery};
pub use seats::{Allocated, Removed, Seats};
pub use sessions::{Challenge, Sessions};
pub use snapshot::Snapshot;
pub use submitted::Submitted;
pub use subscriptions::{Started, Subscriptions};
pub use usage::{EventFilter, EventPage, Meters, Reported};
pub use wiring::{Services, Settings};
