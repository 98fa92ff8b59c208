//! Prorata, wired together. Most people want the `prorata` command; [`Server`] runs the same
//! thing inside another program, with providers of its own choosing.

mod cli;
mod clock;
mod observe;
mod passwords;
mod printer;
mod providers;
mod server;
mod simulated;
mod worker;

pub use cli::main;
pub use clock::SystemClock;
pub use server::{NodeRole, Options, Server};
pub use simulated::{STRIPE_WEBHOOK_SECRET, SimulatorUrls, simulated_account, simulated_vies};
