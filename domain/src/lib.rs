//! Prorata's billing rules, use cases and ports.
//!
//! [`Services`] holds the use cases, and is built from the [`Ports`] that adapters implement; [`port`] has their
//! contracts. The other modules each show one subject. Start with [`quote`], [`change`] and [`payment`].
//!
//! Inside, the crate is six layers, and an import only points down: `service`, `workflow`, `port`, `pricing`,
//! `model`, `value`.

mod api;
mod model;
pub mod port;
mod pricing;
mod service;
mod value;
mod workflow;

pub use api::*;
pub use port::{Ports, Stores};
pub use service::{Services, Settings};
pub use value::{Error, Invalid, Missing, Refusal, Result, StoreError};
