//! Prorata's billing rules, use cases and ports.
//!
//! Each module is a subject and holds its types, its rules and its use cases. Rules are pure
//! functions over an [`account::Account`]; use cases lock one, run a rule and commit the result.
//! Start with [`quote`], [`change`] and [`payment`].

pub mod access;
pub mod account;
pub mod audit;
pub mod calendar;
pub mod catalog;
pub mod change;
pub mod credit;
pub mod customer;
pub mod entitlement;
pub mod event;
pub mod history;
pub mod id;
pub mod idempotency;
pub mod import;
pub mod input;
pub mod invoice;
pub mod job;
pub mod ledger;
pub mod link;
pub mod merchant;
pub mod money;
pub mod payment;
pub mod quote;
pub mod revenue;
pub mod seat;
mod services;
pub mod subscription;
// Until the layers above it have moved, some of this has no caller.
#[allow(dead_code, unused_imports)]
mod model;
#[allow(dead_code)]
pub mod port;
#[allow(dead_code, unused_imports)]
mod pricing;
#[allow(dead_code, unused_imports)]
mod value;
#[allow(dead_code, unused_imports, unreachable_pub)]
mod workflow;

pub use services::{Ports, Services, Settings, Stores};
pub use value::{Error, Invalid, Missing, Refusal, Result, StoreError};
