//! `prorata demo`: the server, the worker, the simulators and example sandboxes, in one process.

use std::net::SocketAddr;
use std::time::Duration;

use anyhow::ensure;
use prorata_domain::access::{Caller, Role};
use prorata_domain::account::Locator;
use prorata_domain::input::ExternalId;
use prorata_simulators::{Esewa, Khalti, Stripe};
use serde_json::json;

use super::serve::USUAL_ADDRESS;
use super::store::DEMO_KEY;
use super::{Out, seed};
use crate::{Options, STRIPE_WEBHOOK_SECRET, Server, SimulatorUrls, simulated_account};

#[derive(clap::Args)]
pub(super) struct Demo {
    /// A loopback address; port 0 picks a free one
    #[arg(long, default_value = USUAL_ADDRESS, value_name = "ADDR")]
    listen: SocketAddr,
    /// Keep the data in sqlite://FILE or postgres://…; a temporary file by default
    #[arg(long, value_name = "URL")]
    database_url: Option<String>,
}

impl Demo {
    pub(super) async fn run(self, out: Out) -> anyhow::Result<()> {
        ensure!(
            self.listen.ip().is_loopback(),
            "the demo's secrets are public, so it listens only on loopback; use 127.0.0.1, or `prorata serve`"
        );
        let (stop, folder) = (super::stop_signal()?, tempfile::Builder::new().prefix("prorata-demo-").tempdir()?);
        let (stripe, khalti, esewa) = (Stripe::start().await, Khalti::start().await, Esewa::start().await);
        let addresses = SimulatorUrls { stripe: stripe.url(), khalti: khalti.url(), esewa: esewa.url() };
        let mut options = Options::new(
            self.database_url.unwrap_or(format!("sqlite://{}", folder.path().join("demo.db").display())),
            DEMO_KEY,
        );
        (options.listen, options.providers) = (self.listen, addresses.providers(Duration::from_secs(8))?);
        (options.simulated_sandboxes, options.allow_private_webhooks, options.limits.requests_per_second) =
            (true, true, None);
        let server = Server::start(options).await?;
        let (base, services) = (server.url(), server.services());

        // The simulators forget everything when the demo stops, and the database may not.
        stripe.adopt_unknown_cards();
        let sandboxes = seed::sandboxes(services, &stripe, &khalti).await?;
        let (webhooks, prefix) = (format!("{base}/webhooks/stripe"), simulated_account(""));
        stripe.route_webhooks(move |key| {
            Some((format!("{webhooks}/{}", key.strip_prefix(&prefix)?), STRIPE_WEBHOOK_SECRET.to_owned()))
        });

        let mut merchants = Vec::new();
        for merchant in &sandboxes {
            let key = async |role| {
                services.access.create_key(Some(merchant), role).await.map(|issued| issued.secret.expose().to_owned())
            };
            merchants.push(json!({ "name": merchant.name, "id": merchant.id, "secret_key": key(Role::Secret).await?, "public_key": key(Role::Public).await? }));
        }
        let key = merchants[0]["secret_key"].as_str().unwrap_or_default();
        let console = format!("{base}/console?token={}", services.access.open_session(key).await?.secret.expose());
        let acme = Locator::External(ExternalId::parse("customer", seed::FEATURED)?);
        let portal = services.links.portal(
            &services.access.create_token(&Caller::of(sandboxes[0].id), &acme, None, Some(86_400)).await?.secret,
        );
        let service_key = services.access.create_key(None, Role::Service { sandboxes_only: false }).await?.secret;
        let listed: String = merchants
            .iter()
            .map(|it| {
                format!(
                    "  {:11} {}\n",
                    it["name"].as_str().unwrap_or_default(),
                    it["secret_key"].as_str().unwrap_or_default()
                )
            })
            .collect();
        let text = format!(
            include_str!("demo.txt"),
            base = base,
            console = console,
            portal = portal,
            key = key,
            sandboxes = listed,
            service_key = service_key.expose()
        );
        let simulators = json!({ "stripe": addresses.stripe, "khalti": addresses.khalti, "esewa": addresses.esewa });
        out.say(json!({ "base_url": base, "service_key": service_key.expose(), "simulators": simulators, "merchants": merchants, "console_url": console, "portal_url": portal }), text)?;
        stop.await;
        server.stop().await;
        Ok(())
    }
}
