//! Drives a Prorata server from outside, over HTTP alone.
//!
//! [`Deployment`], [`Shop`] and [`Customer`] are a vocabulary for scenarios: a step that does not
//! go as it should panics, with the request and the reply. [`run`] is the API contract suite,
//! written in that vocabulary.

mod checks;
mod client;
mod receiver;
mod report;
mod shop;

pub use client::{Reply, Request};
pub use report::{Report, run};
pub use shop::{Customer, Deployment, Shop};

/// The example catalogs.
pub mod catalogs {
    /// By the seat, in dollars, yen and rupees.
    pub const SEATS: &str = include_str!("../catalogs/seats.toml");
    /// Volume prices, in shillings.
    pub const MAILBOXES: &str = include_str!("../catalogs/mailboxes.toml");
    /// Flat prices with credits, in reais and dollars.
    pub const WORKSPACES: &str = include_str!("../catalogs/workspaces.toml");
    /// Flat tiers with tax and a coupon, in euros.
    pub const TIERS: &str = include_str!("../catalogs/tiers.toml");
    /// Seats with metered use, in dollars.
    pub const USAGE: &str = include_str!("../catalogs/usage.toml");
}
