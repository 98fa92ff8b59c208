//! The contract of each API. A check returns its sandbox, whose books must then balance.

mod credits;
mod guidance;
mod native;
mod pay;
mod products;
mod renewals;
mod seats;
mod tenants;
mod tiers;
mod upgrade;
mod webhooks;
mod workspace;
mod workspace_reads;

use futures_util::future::BoxFuture;

use crate::Deployment;

/// Every check starts on this day, and most move on to the middle of its thirty-day month.
const START: &str = "2027-04-01";
const MID: &str = "2027-04-16";

pub(crate) struct Check {
    pub(crate) api: &'static str,
    pub(crate) name: &'static str,
    pub(crate) needs_simulators: bool,
    /// The server must be able to post to this machine.
    pub(crate) needs_receiver: bool,
    pub(crate) run: fn(Deployment) -> BoxFuture<'static, ()>,
}

macro_rules! checks {
    ($api:literal: $($plain:ident),* ; with simulators: $($simulated:ident),* $(,)?) => {
        pub(super) fn all() -> Vec<super::Check> {
            vec![$(super::checks!(@ $api, $plain, false),)* $(super::checks!(@ $api, $simulated, true),)*]
        }
    };
    (@ $api:literal, $name:ident, $needs:literal) => {
        super::Check { api: $api, name: stringify!($name), needs_simulators: $needs, needs_receiver: false, run: |server| Box::pin(async move { $name(&server).await.assert_books_balance().await }) }
    };
}
use checks;

pub(crate) fn all() -> impl Iterator<Item = Check> {
    let with_receiver = |check| Check { needs_receiver: true, ..check };

    [
        native::all(),
        guidance::all(),
        seats::all(),
        tenants::all(),
        products::all(),
        renewals::all(),
        credits::all(),
        webhooks::all().into_iter().map(with_receiver).collect(),
        upgrade::all(),
        pay::all(),
        workspace::all(),
        workspace_reads::all(),
        tiers::all(),
    ]
    .into_iter()
    .flatten()
}
