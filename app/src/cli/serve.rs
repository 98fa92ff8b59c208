//! `prorata serve`, and every setting that it takes.

use std::net::SocketAddr;
use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::Duration;

use anyhow::ensure;
use clap::value_parser;
use prorata_domain::Settings;
use prorata_domain::input::WebUrl;
use prorata_domain::payment::PaymentProvider;
use prorata_notify::Mailer;
use serde_json::json;

use super::Out;
use super::store::Store;
use crate::{NodeRole, Server, server};

pub(super) const USUAL_ADDRESS: &str = "127.0.0.1:8080";

pub(super) fn web_url(text: &str) -> Result<WebUrl, String> {
    WebUrl::parse("", text).map_err(|invalid| format!("it {}", invalid.problem))
}

#[derive(clap::Args)]
pub(super) struct Serve {
    /// The address to listen on; port 0 picks a free one
    #[arg(long, env = "PRORATA_LISTEN", default_value = USUAL_ADDRESS, value_name = "ADDR")]
    listen: SocketAddr,
    /// What this node does
    #[arg(long, env = "PRORATA_ROLE", default_value = "all")]
    role: NodeRole,
    /// smtps://USER:PASSWORD@HOST or smtp://HOST:PORT; without it, mail is only logged
    #[arg(long, env = "PRORATA_SMTP_URL", hide_env_values = true, value_name = "URL")]
    smtp_url: Option<String>,
    /// The address that mail comes from
    #[arg(long, env = "PRORATA_MAIL_FROM", value_name = "ADDRESS")]
    mail_from: Option<String>,
    /// Let webhook endpoints be on private and link-local addresses
    #[arg(long, env = "PRORATA_ALLOW_PRIVATE_WEBHOOKS")]
    allow_private_webhooks: bool,
    #[command(flatten)]
    store: Store,
    /// The most connections to the database
    #[arg(long, env = "PRORATA_DATABASE_CONNECTIONS", default_value_t = 10, value_parser = value_parser!(u32).range(2..), value_name = "N")]
    database_connections: u32,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    providers: Providers,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Limits")]
struct Limits {
    /// Requests a second for each key on this node; 0 is no limit
    #[arg(long, env = "PRORATA_RATE_LIMIT", default_value_t = 1000, value_name = "N")]
    rate_limit: u32,
    /// The largest request body
    #[arg(long, env = "PRORATA_MAX_BODY_BYTES", default_value_t = 1 << 20, value_parser = value_parser!(u32).range(1024..), value_name = "N")]
    max_body_bytes: u32,
    /// The largest metadata object
    #[arg(long, env = "PRORATA_MAX_METADATA_BYTES", default_value_t = 16 << 10, value_name = "N")]
    max_metadata_bytes: u32,
    /// How deeply metadata may nest
    #[arg(long, env = "PRORATA_MAX_METADATA_DEPTH", default_value_t = 16, value_parser = value_parser!(u32).range(1..=100), value_name = "N")]
    max_metadata_depth: u32,
    /// The most records on a page
    #[arg(long, env = "PRORATA_MAX_PAGE_SIZE", default_value_t = Settings::MAX_PAGE_SIZE, value_parser = value_parser!(u32).range(100..=100_000), value_name = "N")]
    max_page_size: u32,
    /// How far one call may move a sandbox's clock
    #[arg(long, env = "PRORATA_MAX_CLOCK_JUMP_DAYS", default_value_t = Settings::MAX_CLOCK_JUMP_DAYS, value_name = "N")]
    max_clock_jump_days: u32,
}

/// Sandboxes call the test addresses, and live merchants the live ones. Each defaults to the provider's own.
#[derive(clap::Args)]
#[command(next_help_heading = "Providers")]
struct Providers {
    /// Stripe's API, for live merchants
    #[arg(long, env = "PRORATA_STRIPE_LIVE_URL", value_parser = web_url, value_name = "URL")]
    stripe_live_url: Option<WebUrl>,
    /// Stripe's API, for sandboxes
    #[arg(long, env = "PRORATA_STRIPE_TEST_URL", value_parser = web_url, value_name = "URL")]
    stripe_test_url: Option<WebUrl>,
    /// Khalti's host, for live merchants
    #[arg(long, env = "PRORATA_KHALTI_LIVE_URL", value_parser = web_url, value_name = "URL")]
    khalti_live_url: Option<WebUrl>,
    /// Khalti's host, for sandboxes
    #[arg(long, env = "PRORATA_KHALTI_TEST_URL", value_parser = web_url, value_name = "URL")]
    khalti_test_url: Option<WebUrl>,
    /// One host for eSewa's form and status call, for live merchants
    #[arg(long, env = "PRORATA_ESEWA_LIVE_URL", value_parser = web_url, value_name = "URL")]
    esewa_live_url: Option<WebUrl>,
    /// One host for eSewa's form and status call, for sandboxes
    #[arg(long, env = "PRORATA_ESEWA_TEST_URL", value_parser = web_url, value_name = "URL")]
    esewa_test_url: Option<WebUrl>,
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

impl Providers {
    fn build(&self) -> anyhow::Result<Vec<Arc<dyn PaymentProvider>>> {
        let redirected =
            self.stripe_test_url.is_some() && self.khalti_test_url.is_some() && self.esewa_test_url.is_some();
        ensure!(
            redirected || !self.simulated_sandboxes,
            "--simulated-sandboxes needs all three test URLs; `prorata simulate` prints them"
        );
        let (mut stripe, mut khalti, mut esewa) = (
            prorata_stripe::Settings::default(),
            prorata_khalti::Settings::default(),
            prorata_esewa::Settings::default(),
        );
        let addresses = [
            (&mut stripe.live_url, &self.stripe_live_url),
            (&mut stripe.test_url, &self.stripe_test_url),
            (&mut khalti.live_url, &self.khalti_live_url),
            (&mut khalti.test_url, &self.khalti_test_url),
            (&mut esewa.live_form_url, &self.esewa_live_url),
            (&mut esewa.live_status_url, &self.esewa_live_url),
            (&mut esewa.test_form_url, &self.esewa_test_url),
            (&mut esewa.test_status_url, &self.esewa_test_url),
        ];
        for (address, given) in addresses {
            given.iter().for_each(|url| url.as_str().clone_into(address));
        }
        if let Some(seconds) = self.provider_timeout_seconds {
            [stripe.timeout, khalti.timeout, esewa.timeout] = [Duration::from_secs(seconds); 3];
        }
        if let Some(pace) = self.provider_calls_per_second {
            [stripe.calls_per_second, khalti.calls_per_second, esewa.calls_per_second] = [pace; 3];
        }
        Ok(server::providers(stripe, khalti, esewa)?)
    }
}

impl Serve {
    pub(super) async fn run(self, out: Out) -> anyhow::Result<()> {
        let mut options = self.store.existing()?;
        let unaddressed =
            options.public_url.is_none() && (self.listen.ip().is_unspecified() || self.role == NodeRole::Worker);
        ensure!(
            !unaddressed,
            "pay links need an address that payers can reach; set --public-url, such as https://billing.example.com"
        );
        (options.listen, options.role, options.connections) = (self.listen, self.role, self.database_connections);
        (options.providers, options.simulated_sandboxes) =
            (self.providers.build()?, self.providers.simulated_sandboxes);
        options.allow_private_webhooks = self.allow_private_webhooks;
        if let Some(url) = &self.smtp_url {
            options.mail = Arc::new(Mailer::smtp(url, self.mail_from.as_deref().unwrap_or_default())?);
        }
        let (limits, asked) = (&mut options.limits, &self.limits);
        (limits.requests_per_second, limits.body_bytes) =
            (NonZeroU32::new(asked.rate_limit), asked.max_body_bytes as usize);
        (limits.metadata.bytes, limits.metadata.depth) =
            (asked.max_metadata_bytes as usize, asked.max_metadata_depth as usize);
        (options.max_page_size, options.max_clock_jump_days) = (asked.max_page_size, asked.max_clock_jump_days);
        let (stop, server) = (super::stop_signal()?, Server::start(options).await?);
        out.say(
            json!({ "base_url": server.url() }),
            format!("Prorata is listening on {0}. The console is at {0}/console.", server.url()),
        )?;
        stop.await;
        tracing::info!("stopping; work that is under way is finished first");
        server.stop().await;
        Ok(())
    }
}
