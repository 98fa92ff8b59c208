//! Runs the simulator of every built-in provider and that of VIES, for `prorata demo` and `prorata simulate`.

use std::net::{Ipv4Addr, TcpListener};

use anyhow::Context;
use prorata_simulators::Vies;

use crate::providers::{BUILT_IN, BuiltIn, Started};

/// The running simulators.
pub(super) struct Simulators {
    /// In the order of [`BUILT_IN`].
    providers: Vec<Started>,
    pub(super) vies: Vies,
}

impl Simulators {
    /// Starts them on loopback, on ports that count up from `first_port`, or else on free ones. VIES has a port of
    /// its own, since a script may already use the one after the providers'.
    pub(super) async fn start(first_port: Option<u16>, vies_port: Option<u16>) -> anyhow::Result<Self> {
        let mut started = Vec::new();

        for (offset, provider) in (0..).zip(BUILT_IN) {
            let port = first_port.map_or(Some(0), |first| first.checked_add(offset));
            let port = port.context("the ports run out at 65535; choose a lower --port")?;

            started.push((provider.simulation.start)(listen(port, "--port")?).await);
        }

        let vies = Vies::start_on(listen(vies_port.unwrap_or(0), "--vies-port")?).await;
        Ok(Self { providers: started, vies })
    }

    /// Each provider, with the address of its simulator.
    pub(super) fn urls(&self) -> impl Iterator<Item = (&'static BuiltIn, &str)> {
        BUILT_IN.iter().zip(self.providers.iter().map(|started| started.url.as_str()))
    }

    /// One simulator by its type, for the controls that only it has.
    pub(super) fn get<S: 'static>(&self) -> anyhow::Result<&S> {
        let found = self.providers.iter().find_map(|started| started.simulator.downcast_ref());

        found.with_context(|| format!("{} is not among the simulators", std::any::type_name::<S>()))
    }
}

fn listen(port: u16, flag: &str) -> anyhow::Result<TcpListener> {
    TcpListener::bind((Ipv4Addr::LOCALHOST, port))
        .with_context(|| format!("port {port} cannot be listened on; choose another with {flag}"))
}
