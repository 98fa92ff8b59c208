//! Pointing the providers at simulators, and giving each sandbox an account there.

use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::Duration;

use prorata_domain::id::MerchantId;
use prorata_domain::payment::{Credentials, PaymentProvider, ProviderError, ProviderName};

/// Signs the simulated Stripe's webhooks to every sandbox that was connected by itself.
pub const STRIPE_WEBHOOK_SECRET: &str = "whsec_simulated";
/// The key that eSewa publishes for its own sandbox, and that its simulator shares.
const ESEWA_TEST_KEY: &str = "8gBm/:&EnhH.1/q";

/// A sandbox's account at each simulator: its secret key, or at eSewa its product code.
pub fn simulated_account(merchant: impl std::fmt::Display) -> String {
    format!("sk_test_{merchant}")
}

pub(crate) fn credentials(merchant: MerchantId) -> Vec<(ProviderName, Credentials)> {
    let account = simulated_account(merchant);
    let fields: [(_, &[_]); 3] = [
        ("stripe", &[("secret_key", account.as_str()), ("webhook_secret", STRIPE_WEBHOOK_SECRET)]),
        ("khalti", &[("secret_key", &account)]),
        ("esewa", &[("product_code", &account), ("secret_key", ESEWA_TEST_KEY)]),
    ];
    fields.into_iter().map(|(name, fields)| (ProviderName::new(name), fields.iter().copied().collect())).collect()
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
        const UNPACED: NonZeroU32 = NonZeroU32::new(100_000).unwrap();
        let mut stripe = prorata_stripe::Settings::default();
        (stripe.live_url, stripe.test_url, stripe.timeout) = (self.stripe.clone(), self.stripe.clone(), timeout);
        (stripe.calls_per_second, stripe.retry_pause) = (UNPACED, Duration::from_millis(10));
        let mut khalti = prorata_khalti::Settings::default();
        (khalti.live_url, khalti.test_url, khalti.timeout, khalti.calls_per_second) =
            (self.khalti.clone(), self.khalti.clone(), timeout, UNPACED);
        let mut esewa = prorata_esewa::Settings::default();
        [esewa.live_form_url, esewa.live_status_url, esewa.test_form_url, esewa.test_status_url] =
            std::array::from_fn(|_| self.esewa.clone());
        (esewa.timeout, esewa.calls_per_second) = (timeout, UNPACED);
        crate::server::providers(stripe, khalti, esewa)
    }
}
