//! Stripe as a [`PaymentProvider`]: Checkout Sessions, saved cards, refunds and signed webhooks.
//! [`account`] reads what Stripe Billing holds, for an import.

pub mod account;
mod amount;
mod card;
mod checkout;
mod client;
mod dispute;
mod error;
mod listing;
mod metadata;
mod objects;
mod webhook;

use async_trait::async_trait;
use jiff::Timestamp;
use prorata_domain::recovery::ListedPayment;
use prorata_domain::{
    Invalid,
    payment::{
        Announcement, Card, Connection, Credentials, Method, Mode, Notice, Outcome, Payment, PaymentProvider,
        ProviderError, ProviderProfile, Refund, RefundReport, Refunds, Report,
    },
    port::{BuiltInProvider, ProviderSetup},
};

pub use client::Settings;

use crate::client::{Client, Form};
use crate::metadata::REFUND_KEY;
use crate::objects::Id;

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
        profile.capabilities.cancels_charges = true;
        profile.capabilities.webhooks = true;
        profile.capabilities.announcements = true;
        profile.capabilities.listings = true;
        profile.capabilities.refunds = Refunds::Partial;

        Ok(Self { profile, client: Client::new(settings)? })
    }

    /// Adds its refunds, oldest first, to the report of a payment that was paid.
    async fn with_refunds(&self, connection: &Connection, mut report: Report) -> Result<Report, ProviderError> {
        let Outcome::Paid { transaction: Some(intent), .. } = &report.outcome else { return Ok(report) };

        let query = Form::default().with("payment_intent", intent);
        let refunds = self.client.list(connection, "refunds", query, |refund: &objects::Refund| &refund.id).await?;
        report.refunds = refunds.into_iter().rev().map(objects::Refund::report).collect::<Result<_, _>>()?;

        Ok(report)
    }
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
        checkout::open(&self.client, connection, payment).await
    }

    async fn inspect(
        &self,
        connection: &Connection,
        payment: &Payment,
        _now: Timestamp,
    ) -> Result<Report, ProviderError> {
        let report = match (&payment.method, &payment.reference) {
            (Method::Card(card), _) => card::read_charge(&self.client, connection, payment, card).await?,
            (_, Some(session)) => checkout::read(&self.client, connection, payment, session).await?,
            (_, None) => Report::new(Outcome::Absent, None),
        };

        self.with_refunds(connection, report).await
    }

    async fn close(&self, connection: &Connection, payment: &Payment) -> Result<Report, ProviderError> {
        let report = match &payment.method {
            Method::Card(card) => card::cancel(&self.client, connection, payment, card).await?,
            _ => checkout::close(&self.client, connection, payment).await?,
        };

        self.with_refunds(connection, report).await
    }

    async fn charge(&self, connection: &Connection, payment: &Payment, card: &Card) -> Result<Report, ProviderError> {
        card::charge(&self.client, connection, payment, card).await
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
        let path = format!("payment_methods/{}/detach", card.reference);
        self.client.post::<Id>(connection, &path, "", &Form::default()).await?;

        Ok(())
    }

    async fn list_payments<'a>(
        &self,
        connection: &Connection,
        since: Timestamp,
        card: Option<&'a Card>,
    ) -> Result<Vec<ListedPayment>, ProviderError> {
        listing::payments(&self.client, connection, since, card).await
    }

    async fn list_announcements(
        &self,
        connection: &Connection,
        since: Timestamp,
    ) -> Result<Vec<Announcement>, ProviderError> {
        listing::announcements(&self.client, connection, since).await
    }

    async fn read_notice(
        &self,
        connection: &Connection,
        signature: &str,
        body: &[u8],
        now: Timestamp,
    ) -> Result<Option<Notice>, ProviderError> {
        let announcement = self.read_announcement(connection, signature, body, now).await?;

        Ok(announcement.map(|news| Notice { payment: news.payment, dispute: news.dispute }))
    }

    async fn read_announcement(
        &self,
        connection: &Connection,
        signature: &str,
        body: &[u8],
        now: Timestamp,
    ) -> Result<Option<Announcement>, ProviderError> {
        webhook::read(&self.client, connection, signature, body, now).await
    }
}
