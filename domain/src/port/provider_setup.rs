//! How the `prorata` command sets up a provider's adapter.

use std::num::NonZeroU32;
use std::time::Duration;

use super::provider::{PaymentProvider, ProviderError};

/// A provider that the `prorata` command has built in. Its flags and its simulated accounts are made from this.
///
/// A program that runs the server itself needs only [`PaymentProvider`].
pub trait BuiltInProvider: PaymentProvider + Sized {
    /// The name in its profile, and in its flags, such as `--{NAME}-test-url`.
    const NAME: &'static str;
    /// The title in its profile.
    const TITLE: &'static str;
    /// What its address flags point to, in the words of their help.
    const ADDRESS: &'static str;
    /// The account that `prorata simulate` prints for it.
    const SIMULATED_ACCOUNT: &'static str;

    fn set_up(setup: ProviderSetup) -> Result<Self, ProviderError>;

    /// The credentials that its simulator takes for an account, by field.
    fn simulated_credentials(account: &str) -> Vec<(&'static str, &str)>;
}

/// Where a provider is, and how patiently to call it. What is `None` is left at the adapter's own default.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ProviderSetup {
    /// The address that live merchants call.
    pub live_url: Option<String>,
    /// The address that sandboxes call.
    pub test_url: Option<String>,
    /// The time-out of each try.
    pub timeout: Option<Duration>,
    /// For each merchant, on this node.
    pub calls_per_second: Option<NonZeroU32>,
    /// The pause before a second try, for an adapter that makes one.
    pub retry_pause: Option<Duration>,
}
