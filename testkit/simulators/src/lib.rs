//! Stateful simulators of Stripe, Khalti, eSewa and VIES, for tests in any project.
//!
//! Each one listens on loopback, refuses what its service is documented to refuse, and misbehaves on request. A
//! provider's also serves a pay page, and keeps its own record of money taken. They are written from
//! published facts, and have not been compared with the live services.
//!
//! ```
//! use prorata_simulators::{Khalti, Outcome};
//! # tokio::runtime::Runtime::new().unwrap().block_on(async {
//! let khalti = Khalti::start().await;
//! let order = serde_json::json!({
//!     "return_url": "https://shop.example/back", "website_url": "https://shop.example",
//!     "amount": 1300, "purchase_order_id": "1", "purchase_order_name": "Tea",
//! });
//! let request = reqwest::Client::new().post(format!("{}/api/v2/epayment/initiate/", khalti.url()));
//! let reply = request.header("Authorization", "Key any").json(&order).send().await.unwrap();
//! let link: serde_json::Value = reply.json().await.unwrap();
//!
//! khalti.act(link["pidx"].as_str().unwrap(), Outcome::Success).unwrap();
//! assert_eq!(khalti.taken("any", "NPR"), 1300);
//! # });
//! ```

mod esewa;
mod fault;
mod khalti;
mod mocks;
mod page;
mod server;
mod stripe;
mod vies;
mod world;

pub use esewa::{Esewa, EsewaState};
pub use fault::Fault;
pub use khalti::{Khalti, KhaltiState};
pub use server::{Outcome, Simulator};
pub use stripe::{Exchange, Stripe, StripeState};
pub use vies::{Vies, ViesState};
pub use world::Charge;
