//! Starts Prorata with its simulators and a database of its own, for one test.
//!
//! ```
//! use prorata_testkit::{Engine, Rig, catalogs, json};
//!
//! # tokio::runtime::Runtime::new().unwrap().block_on(async {
//! let rig = Rig::start(Engine::Sqlite).await;
//! let shop = rig.sandbox("2027-04-01", catalogs::SEATS).await;
//! let acme = shop.subscribed("acme", json!({ "plan": "team", "seats": 10 })).await;
//! shop.advance_to("2027-04-16").await;
//!
//! let checkout = acme.request_capacity(15).await.has(json!({ "data": { "prorationAmount": 1750 } }));
//! rig.pay_by_card(&checkout.str("data.checkoutUrl")).await;
//! acme.state().await.has(json!({ "seats": 15 }));
//! rig.assert_books_balance().await;
//! # });
//! ```

mod books;
pub mod contract;
mod database;
mod postgres;
pub mod reference;
mod rig;
pub mod simulation;

pub use database::{Engine, TestDatabase};
pub use postgres::{Cluster, Pooler};
pub use prorata_conformance::{Customer, Deployment, Reply, Request, Shop, catalogs};
pub use prorata_simulators as simulators;
pub use rig::{Rig, eventually};
pub use serde_json::json;

#[doc(hidden)]
pub fn run_scenario(engine: Engine, story: impl AsyncFnOnce(&Rig)) {
    if engine.is_available() {
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(2)
            .enable_all()
            .build()
            .expect("a runtime starts");
        runtime.block_on(async {
            let rig = Rig::start(engine).await;
            story(&rig).await;
            rig.assert_books_balance().await;
        });
    }
}

/// Makes two tests of each `async fn(&Rig)`, on SQLite and on Postgres. Each ends by auditing every merchant.
#[macro_export]
macro_rules! scenarios {
    ($($story:ident),* $(,)?) => {$(
        mod $story {
            #[test]
            fn sqlite() {
                $crate::run_scenario($crate::Engine::Sqlite, super::$story);
            }

            #[test]
            fn postgres() {
                $crate::run_scenario($crate::Engine::Postgres, super::$story);
            }
        }
    )*};
}
