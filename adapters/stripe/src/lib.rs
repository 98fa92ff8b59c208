//! Stripe as a [`PaymentProvider`]: Checkout Sessions, saved cards, refunds and signed webhooks.

mod amount;
mod client;
mod objects;
mod webhook;

use async_trait::async_trait;
use jiff::Timestamp;
use prorata_domain::{
    Invalid,
    payment::{
        Card, Connection, Credentials, Method, Mode, Notice, Outcome, Payment, PaymentProvider, ProviderError,
        ProviderProfile, Refund, RefundReport, Refunds, Report,
    },
    port::{BuiltInProvider, ProviderSetup},
};

pub use client::Settings;

use crate::{
    client::{Client, Failure, Form},
    objects::{Id, Intent, List, Session},
};

/// The metadata keys by which we recognise our own objects.
const PAYMENT_KEY: &str = "prorata_payment";
const MERCHANT_KEY: &str = "prorata_merchant";
const REFUND_KEY: &str = "prorata_refund";

/// The Stripe adapter. One serves every merchant.
pub struct Stripe {
    profile: ProviderProfile,
    client: Client,
}

impl BuiltInProvider for Stripe {
    const NAME: &'static str = "stripe";
    const TITLE: &'static str = "Stripe";
    const ADDRESS: &'static str = "Stripe's API";
    const SIMULATED_ACCOUNT: &'static str = "sk_test_simulated";

    fn set_up(setup: ProviderSetup) -> Result<Self, ProviderError> {
        let usual = Settings::default();

        Self::new(Settings {
            live_url: setup.live_url.unwrap_or(usual.live_url),
            test_url: setup.test_url.unwrap_or(usual.test_url),
            timeout: setup.timeout.unwrap_or(usual.timeout),
            retry_pause: setup.retry_pause.unwrap_or(usual.retry_pause),
            calls_per_second: setup.calls_per_second.unwrap_or(usual.calls_per_second),
        })
    }

    fn simulated_credentials(account: &str) -> Vec<(&'static str, &str)> {
        vec![("secret_key", account), ("webhook_secret", Self::SIMULATED_WEBHOOK_SECRET)]
    }
}

impl Stripe {
    /// Signs the simulator's webhooks to every account that was connected by itself.
    pub const SIMULATED_WEBHOOK_SECRET: &'static str = "whsec_simulated";

    pub fn new(settings: Settings) -> Result<Self, ProviderError> {
        let credentials = &["secret_key", "webhook_secret"];
        let mut profile = ProviderProfile::new(Self::NAME, Self::TITLE, credentials, amount::limits);
        profile.label = "card";
        profile.capabilities.saved_cards = true;
        profile.capabilities.withdrawable = true;
        profile.capabilities.webhooks = true;
        profile.capabilities.refunds = Refunds::Partial;

        Ok(Self { profile, client: Client::new(settings)? })
    }

    async fn new_customer(&self, connection: &Connection, payment: &Payment) -> Result<String, Failure> {
        let form =
            Form::default().maybe("name", payment.payer.name.as_ref()).maybe("email", payment.payer.email.as_ref());
        let form = form.with("metadata[prorata_customer]", &payment.customer.external_id);
        Ok(self.client.post::<Id>(connection, "customers", &format!("{}-customer", payment.id), &form).await?.id)
    }

    async fn read_session(
        &self,
        connection: &Connection,
        payment: &Payment,
        id: &str,
    ) -> Result<Report, ProviderError> {
        let expand = Form::default()
            .with("expand[0]", "payment_intent.payment_method")
            .with("expand[1]", "setup_intent.payment_method");
        self.client
            .get::<Session>(connection, &format!("checkout/sessions/{id}"), &expand)
            .await?
            .report(connection, payment)
    }

    /// Finds a charge whose answer was lost. Stripe's search lags, so this walks the customer's list.
    async fn find_intent(
        &self,
        connection: &Connection,
        payment: &Payment,
        card: &Card,
    ) -> Result<Option<Intent>, ProviderError> {
        const CLOCK_SKEW: i64 = 3600;
        let query = Form::default()
            .with("customer", &card.holder)
            .with("created[gte]", payment.started_at.as_second() - CLOCK_SKEW);
        let intents = self.list(connection, "payment_intents", query, |intent: &Intent| &intent.id).await?;
        Ok(intents.into_iter().find(|intent| intent.metadata.get(PAYMENT_KEY) == Some(&payment.id.to_string())))
    }

    async fn list<T: serde::de::DeserializeOwned>(
        &self,
        connection: &Connection,
        path: &str,
        query: Form,
        id: fn(&T) -> &String,
    ) -> Result<Vec<T>, Failure> {
        let mut all = Vec::new();
        loop {
            let page: List<T> = self
                .client
                .get(connection, path, &query.clone().with("limit", 100).maybe("starting_after", all.last().map(id)))
                .await?;
            let more = page.has_more && !page.data.is_empty();
            all.extend(page.data);
            if !more {
                return Ok(all);
            }
        }
    }
}

fn tagged(form: Form, prefix: &str, connection: &Connection, payment: &Payment) -> Form {
    form.with(&format!("{prefix}[{PAYMENT_KEY}]"), payment.id)
        .with(&format!("{prefix}[{MERCHANT_KEY}]"), connection.merchant)
        .with(&format!("{prefix}[event_type]"), &payment.tag)
}

fn currency(payment: &Payment) -> String {
    payment.amount.currency().code().to_lowercase()
}

#[async_trait]
impl PaymentProvider for Stripe {
    fn profile(&self) -> &ProviderProfile {
        &self.profile
    }

    fn check_credentials(&self, mode: Mode, credentials: &Credentials) -> Result<(), Invalid> {
        let (kind, merchant) = if mode == Mode::Live { ("live", "live merchant") } else { ("test", "sandbox") };
        if !["sk", "rk"].iter().any(|prefix| credentials.get("secret_key").starts_with(&format!("{prefix}_{kind}_"))) {
            return Err(Invalid::new(
                "secret_key",
                format!("does not suit a {merchant}; send a key that starts with sk_{kind}_"),
            ));
        }
        if !credentials.get("webhook_secret").starts_with("whsec_") {
            return Err(Invalid::new(
                "webhook_secret",
                "is not a signing secret; send the endpoint's own, which starts with whsec_",
            ));
        }
        Ok(())
    }

    async fn open(&self, connection: &Connection, payment: &Payment) -> Result<Report, ProviderError> {
        let Method::Checkout { returns, expires_at } = &payment.method else {
            return Err(ProviderError::Refused("this payment is not a checkout".to_owned()));
        };
        let form = tagged(Form::default(), "metadata", connection, payment)
            .with("client_reference_id", payment.id)
            .with("allowed_payment_method_types[0]", "card")
            .with("success_url", returns.success.as_str())
            .with("cancel_url", returns.cancel.as_str())
            .with("expires_at", expires_at.as_second());
        let form = match payment.amount.is_zero() {
            true => tagged(form, "setup_intent_data[metadata]", connection, payment)
                .with("mode", "setup")
                .with("currency", currency(payment)),
            false => tagged(form, "payment_intent_data[metadata]", connection, payment)
                .with("mode", "payment")
                .with("adaptive_pricing[enabled]", false)
                .with("payment_intent_data[setup_future_usage]", "off_session")
                .with("line_items[0][quantity]", 1)
                .with("line_items[0][price_data][currency]", currency(payment))
                .with("line_items[0][price_data][unit_amount]", amount::to_stripe(payment.amount)?)
                .with(
                    "line_items[0][price_data][product_data][name]",
                    payment.description.chars().take(250).collect::<String>(),
                ),
        };
        let open_for = async |customer: &str, key: String| {
            self.client
                .post::<Session>(connection, "checkout/sessions", &key, &form.clone().with("customer", customer))
                .await
        };
        let as_new = async |key: String| open_for(&self.new_customer(connection, payment).await?, key).await;
        let opened = match &payment.payer.provider_id {
            None => as_new(payment.id.to_string()).await,
            Some(known) => match open_for(known, payment.id.to_string()).await {
                // They were deleted in the dashboard, or another Stripe account has been connected since.
                Err(Failure::Refused(error))
                    if (error.code.as_deref(), error.param.as_deref())
                        == (Some("resource_missing"), Some("customer")) =>
                {
                    as_new(format!("{}-anew", payment.id)).await
                }
                opened => opened,
            },
        };
        match opened {
            Ok(session) => session.report(connection, payment),
            Err(failure) => failure.report(),
        }
    }

    async fn inspect(
        &self,
        connection: &Connection,
        payment: &Payment,
        _now: Timestamp,
    ) -> Result<Report, ProviderError> {
        let mut report = match (&payment.method, &payment.reference) {
            (Method::Card(_), Some(id)) => self
                .client
                .get::<Intent>(connection, &format!("payment_intents/{id}"), &Form::default())
                .await?
                .report()?,
            (Method::Card(card), None) => self
                .find_intent(connection, payment, card)
                .await?
                .map_or(Ok(Report::new(Outcome::Absent, None)), Intent::report)?,
            (_, Some(id)) => self.read_session(connection, payment, id).await?,
            (_, None) => Report::new(Outcome::Absent, None),
        };
        if let Outcome::Paid { transaction: Some(intent), .. } = &report.outcome {
            let refunds = self
                .list(
                    connection,
                    "refunds",
                    Form::default().with("payment_intent", intent),
                    |refund: &objects::Refund| &refund.id,
                )
                .await?;
            report.refunds = refunds.into_iter().rev().map(objects::Refund::report).collect::<Result<_, _>>()?;
        }
        Ok(report)
    }

    async fn close(&self, connection: &Connection, payment: &Payment) -> Result<Report, ProviderError> {
        let Some(id) = &payment.reference else { return Ok(Report::new(Outcome::Expired, None)) };
        // Expiring is safe to repeat, so it goes without a key, whose stored failure would stick.
        match self
            .client
            .post::<Session>(connection, &format!("checkout/sessions/{id}/expire"), "", &Form::default())
            .await
        {
            Ok(session) => session.report(connection, payment),
            // A refusal may mean that it has just been paid.
            Err(_) => self.read_session(connection, payment, id).await,
        }
    }

    async fn charge(&self, connection: &Connection, payment: &Payment, card: &Card) -> Result<Report, ProviderError> {
        let form = tagged(Form::default(), "metadata", connection, payment)
            .with("amount", amount::to_stripe(payment.amount)?)
            .with("currency", currency(payment))
            .with("description", &payment.description)
            .with("customer", &card.holder)
            .with("payment_method", &card.reference)
            .with("allowed_payment_method_types[0]", "card")
            .with("off_session", true)
            .with("confirm", true);
        self.client
            .post::<Intent>(connection, "payment_intents", &payment.id.to_string(), &form)
            .await
            .map_or_else(Failure::report, Intent::report)
    }

    async fn refund(
        &self,
        connection: &Connection,
        payment: &Payment,
        refund: &Refund,
    ) -> Result<RefundReport, ProviderError> {
        let form = Form::default()
            .maybe("payment_intent", payment.receipt().and_then(|receipt| receipt.transaction.as_ref()))
            .with("amount", amount::to_stripe(refund.amount)?)
            .with(&format!("metadata[{REFUND_KEY}]"), refund.id);
        self.client.post::<objects::Refund>(connection, "refunds", &refund.id.to_string(), &form).await?.report()
    }

    async fn forget_card(&self, connection: &Connection, card: &Card) -> Result<(), ProviderError> {
        self.client
            .post::<Id>(connection, &format!("payment_methods/{}/detach", card.reference), "", &Form::default())
            .await?;
        Ok(())
    }

    async fn read_notice(
        &self,
        connection: &Connection,
        signature: &str,
        body: &[u8],
        now: Timestamp,
    ) -> Result<Option<Notice>, ProviderError> {
        webhook::read(&self.client, connection, signature, body, now).await
    }
}
