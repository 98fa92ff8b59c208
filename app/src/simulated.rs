//! Pointing the providers at simulators, and giving each sandbox an account there.

use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::Duration;

use prorata_domain::Invalid;
use prorata_domain::id::MerchantId;
use prorata_domain::input::WebUrl;
use prorata_domain::payment::{Credentials, PaymentProvider, ProviderError, ProviderName};
use prorata_domain::port::ProviderSetup;
use prorata_domain::tax::VatRegistry;

use crate::providers::{Adapter, BUILT_IN, BuiltIn};

/// Signs the simulated Stripe's webhooks to every sandbox that was connected by itself.
pub const STRIPE_WEBHOOK_SECRET: &str = prorata_stripe::Stripe::SIMULATED_WEBHOOK_SECRET;

/// A sandbox's account at each simulator: its secret key, or at eSewa its product code.
pub fn simulated_account(merchant: impl std::fmt::Display) -> String {
    format!("sk_test_{merchant}")
}

/// Where the three simulators listen.
#[derive(Debug, Clone)]
pub struct SimulatorUrls {
    pub stripe: String,
    pub khalti: String,
    pub esewa: String,
}

impl SimulatorUrls {
    /// The real adapters, with live and test calls alike going to the simulators, unpaced.
    pub fn providers(&self, timeout: Duration) -> Result<Vec<Arc<dyn PaymentProvider>>, ProviderError> {
        let urls = [&self.stripe, &self.khalti, &self.esewa];

        always_simulated().zip(urls).map(|(provider, url)| adapter(provider, url, timeout)).collect()
    }
}

/// The three providers of [`SimulatorUrls`], in the order of its fields. `--simulated-sandboxes` asks only for their
/// addresses, so that building in a fourth does not break a script that knows of three.
pub(crate) fn always_simulated() -> impl Iterator<Item = &'static BuiltIn> {
    BUILT_IN.iter().take(3)
}

/// A provider's real adapter, with all its calls going to a simulator, unpaced.
pub(crate) fn adapter(provider: &BuiltIn, url: &str, timeout: Duration) -> Result<Adapter, ProviderError> {
    const UNPACED: NonZeroU32 = NonZeroU32::new(100_000).unwrap();

    let mut setup = ProviderSetup::default();
    setup.live_url = Some(url.to_owned());
    setup.test_url = Some(url.to_owned());
    setup.timeout = Some(timeout);
    setup.calls_per_second = Some(UNPACED);
    setup.retry_pause = Some(Duration::from_millis(10));

    (provider.set_up)(setup)
}

/// The real VIES adapter, with live and test calls alike going to a simulator.
pub fn simulated_vies(url: &str) -> Result<Arc<dyn VatRegistry>, Invalid> {
    let url = WebUrl::parse("url", url)?;

    Ok(Arc::new(prorata_vies::Vies::new(Some(&url), Some(&url))?))
}

/// What connects a new sandbox to the simulators of these providers.
pub(crate) fn credentials(providers: &[&BuiltIn], sandbox: MerchantId) -> Vec<(ProviderName, Credentials)> {
    let account = simulated_account(sandbox);
    let connect = |provider: &&BuiltIn| {
        let fields = (provider.simulated_credentials)(&account);
        (ProviderName::new(provider.name), fields.into_iter().collect())
    };

    providers.iter().map(connect).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_providers_that_are_always_simulated_are_those_of_the_simulator_urls() {
        let names: Vec<_> = always_simulated().map(|provider| provider.name).collect();

        assert_eq!(names, ["stripe", "khalti", "esewa"]);
    }
}
