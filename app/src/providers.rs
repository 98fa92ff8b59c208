//! The providers that are built in. Their flags, their simulators and their sandbox accounts all come from one list.

use std::sync::Arc;

use prorata_domain::payment::{PaymentProvider, ProviderError};
use prorata_domain::port::{BuiltInProvider, ProviderSetup};

/// Joins an adapter to its simulator. A build without the demo has no simulators, and leaves that half out.
macro_rules! wire {
    ($adapter:ty, $simulator:ty) => {
        BuiltIn {
            name: <$adapter>::NAME,
            address: <$adapter>::ADDRESS,
            set_up: |setup| Ok(Arc::new(<$adapter>::set_up(setup)?)),
            simulated_credentials: <$adapter>::simulated_credentials,
            #[cfg(feature = "demo")]
            simulation: Simulation {
                title: <$adapter>::TITLE,
                account: <$adapter>::SIMULATED_ACCOUNT,
                start: |listener| {
                    Box::pin(async {
                        let simulator = <$simulator>::start_on(listener).await;
                        Started { url: simulator.url(), simulator: Box::new(simulator) }
                    })
                },
            },
        }
    };
}

/// Add a provider at the end: a sandbox's default is the first, and `prorata simulate` gives out ports in this order.
pub(crate) static BUILT_IN: &[BuiltIn] = &[
    wire!(prorata_stripe::Stripe, prorata_simulators::Stripe),
    wire!(prorata_khalti::Khalti, prorata_simulators::Khalti),
    wire!(prorata_esewa::Esewa, prorata_simulators::Esewa),
];

pub(crate) type Adapter = Arc<dyn PaymentProvider>;

/// A [`BuiltInProvider`] as a value, so that providers of different types can stand in one list.
pub(crate) struct BuiltIn {
    pub(crate) name: &'static str,
    pub(crate) address: &'static str,
    pub(crate) set_up: fn(ProviderSetup) -> Result<Adapter, ProviderError>,
    pub(crate) simulated_credentials: fn(&str) -> Vec<(&'static str, &str)>,
    #[cfg(feature = "demo")]
    pub(crate) simulation: Simulation,
}

/// How a built-in provider is simulated.
#[cfg(feature = "demo")]
pub(crate) struct Simulation {
    pub(crate) title: &'static str,
    pub(crate) account: &'static str,
    pub(crate) start: fn(std::net::TcpListener) -> std::pin::Pin<Box<dyn Future<Output = Started>>>,
}

/// A simulator that stops when this is dropped.
#[cfg(feature = "demo")]
pub(crate) struct Started {
    pub(crate) url: String,
    pub(crate) simulator: Box<dyn std::any::Any>,
}

/// Every built-in provider, calling its own addresses.
pub(crate) fn at_own_addresses() -> Result<Vec<Adapter>, ProviderError> {
    BUILT_IN.iter().map(|provider| (provider.set_up)(ProviderSetup::default())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_provider_is_wired_under_its_own_name_with_the_credentials_that_it_asks_for() {
        for (provider, adapter) in BUILT_IN.iter().zip(at_own_addresses().unwrap()) {
            let (fields, _): (Vec<_>, Vec<_>) = (provider.simulated_credentials)("account").into_iter().unzip();

            assert_eq!(adapter.profile().name.as_str(), provider.name);
            assert_eq!(adapter.profile().credentials, fields);
        }
    }
}
