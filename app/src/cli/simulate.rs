//! `prorata simulate`.

use std::net::{Ipv4Addr, TcpListener};

use anyhow::Context;
use prorata_domain::input::WebUrl;
use prorata_simulators::{Esewa, Khalti, Stripe};
use serde_json::json;

use super::Out;
use super::serve::web_url;
use crate::STRIPE_WEBHOOK_SECRET;

const STRIPE_KEY: &str = "sk_test_simulated";
const KHALTI_KEY: &str = "simulated";
const ESEWA_CODE: &str = "EPAYTEST";

#[derive(clap::Args)]
pub(super) struct Simulate {
    /// Stripe's loopback port, with Khalti and eSewa on the next two; free ports by default
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=65_533))]
    port: Option<u16>,
    /// Where Stripe sends the printed account's events
    #[arg(long, value_parser = web_url, value_name = "URL")]
    stripe_webhook_url: Option<WebUrl>,
}

impl Simulate {
    pub(super) async fn run(self, out: Out) -> anyhow::Result<()> {
        let listener = |offset: u16| {
            let port = self.port.map_or(0, |first| first + offset);
            TcpListener::bind((Ipv4Addr::LOCALHOST, port))
                .with_context(|| format!("port {port} cannot be listened on; choose another with --port"))
        };
        let stop = super::stop_signal()?;
        let (stripe, khalti, esewa) = (
            Stripe::start_on(listener(0)?).await,
            Khalti::start_on(listener(1)?).await,
            Esewa::start_on(listener(2)?).await,
        );
        self.stripe_webhook_url
            .iter()
            .for_each(|url| stripe.send_webhooks(STRIPE_KEY, url.as_str(), STRIPE_WEBHOOK_SECRET));
        let data = json!({
            "stripe": { "url": stripe.url(), "secret_key": STRIPE_KEY, "webhook_secret": STRIPE_WEBHOOK_SECRET },
            "khalti": { "url": khalti.url(), "secret_key": KHALTI_KEY },
            "esewa": { "url": esewa.url(), "product_code": ESEWA_CODE, "secret_key": Esewa::SECRET_KEY },
        });
        let (at_stripe, at_khalti, at_esewa) = (stripe.url(), khalti.url(), esewa.url());
        let text = format!(
            "Stripe  {at_stripe}  secret_key {STRIPE_KEY}  webhook_secret {STRIPE_WEBHOOK_SECRET}\n\
             Khalti  {at_khalti}  secret_key {KHALTI_KEY}\n\
             eSewa   {at_esewa}  product_code {ESEWA_CODE}  secret_key {}\n\n\
             Each has a control API below /_control/. To point Prorata's sandboxes at them:\n\n  \
             export PRORATA_STRIPE_TEST_URL={at_stripe} PRORATA_KHALTI_TEST_URL={at_khalti} PRORATA_ESEWA_TEST_URL={at_esewa}",
            Esewa::SECRET_KEY,
        );
        out.say(data, text)?;
        stop.await;
        Ok(())
    }
}
