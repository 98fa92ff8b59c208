//! The flags that say where each built-in provider is, and how to call it.

use std::num::NonZeroU32;
use std::time::Duration;

use anyhow::ensure;
use clap::{Arg, ArgMatches, Command, value_parser};
use prorata_domain::input::WebUrl;
use prorata_domain::port::ProviderSetup;

use super::values::web_url;
use crate::providers::{BUILT_IN, BuiltIn};
use crate::{Options, simulated};

/// Sandboxes call the test addresses, and live merchants the live ones. Each defaults to the provider's own.
#[derive(clap::Args)]
#[command(next_help_heading = "Providers")]
pub(super) struct ProviderFlags {
    #[command(flatten)]
    addresses: Addresses,
    /// The time-out of each call [default: 8 for Stripe, 15 for the others]
    #[arg(long, env = "PRORATA_PROVIDER_TIMEOUT_SECONDS", value_parser = value_parser!(u64).range(1..=15), value_name = "N")]
    provider_timeout_seconds: Option<u64>,
    /// Calls a second for each merchant on this node [default: 20 for Stripe, 10 for the others]
    #[arg(long, env = "PRORATA_PROVIDER_CALLS_PER_SECOND", value_name = "N")]
    provider_calls_per_second: Option<NonZeroU32>,
    /// Connect each new sandbox to the test addresses, which must be those of `prorata simulate`
    #[arg(long, env = "PRORATA_SIMULATED_SANDBOXES")]
    simulated_sandboxes: bool,
}

impl ProviderFlags {
    pub(super) fn apply(&self, options: &mut Options) -> anyhow::Result<()> {
        let is_redirected = |provider: &&BuiltIn| self.addresses.given(provider, "test").is_some();
        ensure!(
            !self.simulated_sandboxes || simulated::always_simulated().all(|provider| is_redirected(&provider)),
            "--simulated-sandboxes needs all three test URLs; `prorata simulate` prints them"
        );

        let adapters = BUILT_IN.iter().map(|provider| (provider.set_up)(self.setup(provider)));
        options.providers = adapters.collect::<Result<_, _>>()?;
        options.simulated_sandboxes = self.simulated_sandboxes;
        options.simulated_providers = BUILT_IN.iter().filter(is_redirected).collect();

        Ok(())
    }

    fn setup(&self, provider: &BuiltIn) -> ProviderSetup {
        let mut setup = ProviderSetup::default();
        setup.live_url = self.addresses.given(provider, "live");
        setup.test_url = self.addresses.given(provider, "test");
        setup.timeout = self.provider_timeout_seconds.map(Duration::from_secs);
        setup.calls_per_second = self.provider_calls_per_second;

        setup
    }
}

/// `--{name}-live-url` and `--{name}-test-url`, for every built-in provider.
struct Addresses(ArgMatches);

impl Addresses {
    fn given(&self, provider: &BuiltIn, mode: &str) -> Option<String> {
        self.0.get_one::<WebUrl>(&setting(provider, mode)).map(|url| url.as_str().to_owned())
    }
}

/// The key of an address in `prorata.toml`, from which its flag and its variable are named.
fn setting(provider: &BuiltIn, mode: &str) -> String {
    format!("{}_{mode}_url", provider.name)
}

pub(super) fn address_variable(provider: &BuiltIn, mode: &str) -> String {
    format!("PRORATA_{}", setting(provider, mode).to_uppercase())
}

fn address_flag(provider: &BuiltIn, mode: &str, callers: &str) -> Arg {
    Arg::new(setting(provider, mode))
        .long(setting(provider, mode).replace('_', "-"))
        .env(address_variable(provider, mode))
        .value_parser(web_url)
        .value_name("URL")
        .help(format!("{}, for {callers}", provider.address))
}

impl clap::Args for Addresses {
    fn augment_args(command: Command) -> Command {
        let both =
            |provider| [address_flag(provider, "live", "live merchants"), address_flag(provider, "test", "sandboxes")];

        command.args(BUILT_IN.iter().flat_map(both))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Addresses {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self(matches.clone()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.0.clone_from(matches);

        Ok(())
    }
}
