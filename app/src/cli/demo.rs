//! `prorata demo`: the server, the worker, the simulators and example sandboxes, in one process.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::ensure;
use prorata_domain::access::{Caller, Role};
use prorata_domain::account::Locator;
use prorata_domain::input::ExternalId;
use prorata_domain::member::MemberRole;
use prorata_domain::merchant::Merchant;
use prorata_simulators::{Khalti, Stripe};
use serde_json::{Value, json};

use super::simulators::Simulators;
use super::store::DEMO_KEY;
use super::values::USUAL_ADDRESS;
use super::{Out, seed};
use crate::providers::BUILT_IN;
use crate::{Options, STRIPE_WEBHOOK_SECRET, Server, simulated, simulated_account, simulated_vies};

#[derive(clap::Args)]
pub(super) struct Demo {
    /// A loopback address; port 0 picks a free one
    #[arg(long, default_value = USUAL_ADDRESS, value_name = "ADDR")]
    listen: SocketAddr,
    /// Keep the data in sqlite://FILE or postgres://…; a temporary file by default
    #[arg(long, value_name = "URL")]
    database_url: Option<String>,
    /// A font for letters that PDFs lack, as `prorata serve` takes it
    #[arg(long = "font", value_delimiter = ',', value_name = "FILE")]
    fonts: Vec<PathBuf>,
}

impl Demo {
    pub(super) async fn run(self, out: Out) -> anyhow::Result<()> {
        ensure!(
            self.listen.ip().is_loopback(),
            "the demo's secrets are public, so it listens only on loopback; use 127.0.0.1, or `prorata serve`"
        );

        let stop = super::stop_signal()?;
        let folder = tempfile::Builder::new().prefix("prorata-demo-").tempdir()?;
        let simulators = Simulators::start(None, None).await?;
        let server = Server::start(self.options(folder.path(), &simulators)?).await?;

        // The simulators forget everything when the demo stops, and the database may not.
        let stripe = simulators.get::<Stripe>()?;
        stripe.adopt_unknown_cards();
        let sandboxes = seed::sandboxes(server.services(), stripe, simulators.get::<Khalti>()?).await?;
        route_webhooks(stripe, &server);

        let welcome = Welcome::issue(&server, &sandboxes).await?;
        out.say(welcome.as_json(&simulators), welcome.as_text())?;

        stop.await;
        server.stop().await;

        Ok(())
    }

    fn options(self, folder: &Path, simulators: &Simulators) -> anyhow::Result<Options> {
        let temporary = || format!("sqlite://{}", folder.join("demo.db").display());

        let mut options = Options::new(self.database_url.unwrap_or_else(temporary), DEMO_KEY);
        options.listen = self.listen;
        options.allow_private_webhooks = true;
        options.limits.requests_per_second = None;
        options.simulated_sandboxes = true;
        options.simulated_providers = BUILT_IN.iter().collect();
        options.vat_registry = Some(simulated_vies(&simulators.vies.url())?);
        options.fonts = self.fonts;

        for (provider, url) in simulators.urls() {
            options.providers.push(simulated::adapter(provider, url, Duration::from_secs(8))?);
        }

        Ok(options)
    }
}

/// Sends each sandbox's events to that sandbox.
fn route_webhooks(stripe: &Stripe, server: &Server) {
    let base = server.url();

    stripe.route_webhooks(move |key| {
        let sandbox = key.strip_prefix(&simulated_account(""))?;
        Some((format!("{base}/webhooks/stripe/{sandbox}"), STRIPE_WEBHOOK_SECRET.to_owned()))
    });
}

/// The links and keys that the demo prints.
struct Welcome {
    base: String,
    console: String,
    portal: String,
    pricing: String,
    service_key: String,
    /// The featured one is first.
    sandboxes: Vec<Sandbox>,
}

struct Sandbox {
    merchant: Arc<Merchant>,
    secret_key: String,
    public_key: String,
}

impl Welcome {
    async fn issue(server: &Server, merchants: &[Arc<Merchant>]) -> anyhow::Result<Self> {
        let services = server.services();
        let new_key = async |merchant: Option<&Merchant>, role: Role| {
            services.access.create_key(merchant, role).await.map(|issued| issued.secret.expose().to_owned())
        };

        let mut sandboxes = Vec::new();
        for merchant in merchants {
            let secret_key = new_key(Some(merchant), Role::Secret).await?;
            let public_key = new_key(Some(merchant), Role::Public).await?;
            sandboxes.push(Sandbox { merchant: merchant.clone(), secret_key, public_key });
        }

        let featured = &sandboxes[0];
        let session = seed::sign_in(services, &Caller::of(featured.merchant.id), MemberRole::Owner).await?;
        let acme = Locator::External(ExternalId::parse("customer", seed::FEATURED)?);
        let token = services.access.create_token(&Caller::of(featured.merchant.id), &acme, None, Some(86_400)).await?;

        Ok(Self {
            base: server.url(),
            console: format!("{}/console?token={}", server.url(), session.expose()),
            pricing: services.links.pricing_page(&featured.merchant),
            portal: services.links.portal(&token.secret),
            service_key: new_key(None, Role::Service { sandboxes_only: false }).await?,
            sandboxes,
        })
    }

    fn as_json(&self, simulators: &Simulators) -> Value {
        let merchant = |sandbox: &Sandbox| {
            json!({
                "name": sandbox.merchant.name,
                "id": sandbox.merchant.id,
                "secret_key": sandbox.secret_key,
                "public_key": sandbox.public_key,
            })
        };

        let mut urls: Value = simulators.urls().map(|(provider, url)| (provider.name, url)).collect();
        urls["vies"] = simulators.vies.url().into();

        json!({
            "base_url": self.base,
            "service_key": self.service_key,
            "simulators": urls,
            "merchants": self.sandboxes.iter().map(merchant).collect::<Value>(),
            "console_url": self.console,
            "portal_url": self.portal,
            "pricing_url": self.pricing,
        })
    }

    fn as_text(&self) -> String {
        let line = |sandbox: &Sandbox| format!("  {:11} {}\n", sandbox.merchant.name, sandbox.secret_key);

        format!(
            include_str!("demo.txt"),
            base = self.base,
            console = self.console,
            portal = self.portal,
            pricing = self.pricing,
            password = seed::PASSWORD,
            key = self.sandboxes[0].secret_key,
            sandboxes = self.sandboxes.iter().map(line).collect::<String>(),
            service_key = self.service_key,
        )
    }
}
