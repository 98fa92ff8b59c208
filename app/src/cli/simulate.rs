//! `prorata simulate`.

use prorata_domain::input::WebUrl;
use prorata_domain::port::BuiltInProvider;
use serde_json::{Value, json};

use super::Out;
use super::provider_flags::address_variable;
use super::simulators::Simulators;
use super::values::web_url;
use crate::STRIPE_WEBHOOK_SECRET;
use crate::providers::BuiltIn;

#[derive(clap::Args)]
pub(super) struct Simulate {
    /// Stripe's loopback port, with Khalti and eSewa on the next two; free ports by default
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=65_533))]
    port: Option<u16>,
    /// The loopback port of VIES, which checks VAT ids; a free one by default
    #[arg(long, value_name = "PORT")]
    vies_port: Option<u16>,
    /// Where Stripe sends the printed account's events
    #[arg(long, value_parser = web_url, value_name = "URL")]
    stripe_webhook_url: Option<WebUrl>,
}

impl Simulate {
    pub(super) async fn run(self, out: Out) -> anyhow::Result<()> {
        let stop = super::stop_signal()?;
        let simulators = Simulators::start(self.port, self.vies_port).await?;

        if let Some(url) = &self.stripe_webhook_url {
            let stripe = simulators.get::<prorata_simulators::Stripe>()?;
            stripe.send_webhooks(prorata_stripe::Stripe::SIMULATED_ACCOUNT, url.as_str(), STRIPE_WEBHOOK_SECRET);
        }

        out.say(as_json(&simulators), as_text(&simulators))?;
        stop.await;

        Ok(())
    }
}

fn credentials(provider: &BuiltIn) -> Vec<(&'static str, &'static str)> {
    (provider.simulated_credentials)(provider.simulation.account)
}

fn as_json(simulators: &Simulators) -> Value {
    let mut all = json!({ "vies": { "url": simulators.vies.url() } });

    for (provider, url) in simulators.urls() {
        all[provider.name] = [("url", url)].into_iter().chain(credentials(provider)).collect();
    }

    all
}

fn as_text(simulators: &Simulators) -> String {
    let mut accounts = Vec::new();
    let mut variables = Vec::new();

    for (provider, url) in simulators.urls() {
        let fields: Vec<_> = credentials(provider).iter().map(|(field, value)| format!("{field} {value}")).collect();
        accounts.push(format!("{:6}  {url}  {}", provider.simulation.title, fields.join("  ")));
        variables.push(format!("{}={url}", address_variable(provider, "test")));
    }

    accounts.push(format!("VIES    {}", simulators.vies.url()));
    variables.push(format!("PRORATA_VIES_TEST_URL={}", simulators.vies.url()));

    format!(
        "{}\n\nEach has a control API below /_control/. To point Prorata's sandboxes at them:\n\n  export {}",
        accounts.join("\n"),
        variables.join(" ")
    )
}
