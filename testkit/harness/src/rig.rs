//! One server, its simulators and its database.

use std::sync::Arc;
use std::time::{Duration, Instant};

use async_trait::async_trait;
use jiff::Timestamp;
use parking_lot::Mutex;
use prorata::{Options, STRIPE_WEBHOOK_SECRET, Server, SimulatorUrls, simulated_account, simulated_vies};
use prorata_database::EncryptionKey;
use prorata_domain::access::Role;
use prorata_domain::calendar::Clock;
use prorata_domain::event::{Mail, Notification, Notifier, NotifyError};
use prorata_simulators::{Esewa, Khalti, Outcome, Stripe, Vies};
use serde_json::json;

use crate::{Deployment, Engine, Shop, TestDatabase, books};

/// Everything that a scenario runs against. Its sandboxes are connected to its simulators.
#[non_exhaustive]
pub struct Rig {
    pub server: Server,
    pub deployment: Deployment,
    pub stripe: Stripe,
    pub khalti: Khalti,
    pub esewa: Esewa,
    pub vies: Vies,
    /// What the server was started with; another node can be started from them.
    pub options: Options,
    pub database: TestDatabase,
    outside: Arc<Outside>,
    shops: Mutex<Vec<Shop>>,
}

/// The real time, which a test can skip ahead, and the payers' inbox.
#[derive(Default)]
struct Outside {
    ahead: Mutex<Duration>,
    inbox: Mutex<Vec<Mail>>,
}

impl Clock for Outside {
    fn now(&self) -> Timestamp {
        Timestamp::now() + *self.ahead.lock()
    }
}

#[async_trait]
impl Notifier for Outside {
    async fn deliver(&self, notification: &Notification) -> Result<(), NotifyError> {
        let Notification::Email { mail, .. } = notification else {
            return Err(NotifyError::Never("this is not an email".to_owned()));
        };
        self.inbox.lock().push(mail.clone());
        Ok(())
    }
}

impl Rig {
    pub async fn start(engine: Engine) -> Self {
        Self::start_with(engine, |_| {}).await
    }

    /// Lets a test change the server's options first, to add a provider or lower a limit.
    pub async fn start_with(engine: Engine, adjust: impl FnOnce(&mut Options)) -> Self {
        let (database, outside) = (TestDatabase::for_server(engine).await, Arc::new(Outside::default()));
        let (stripe, khalti, esewa) = (Stripe::start().await, Khalti::start().await, Esewa::start().await);
        let mut options = Options::new(database.url(), EncryptionKey::generate());
        let addresses = SimulatorUrls { stripe: stripe.url(), khalti: khalti.url(), esewa: esewa.url() };
        options.providers = addresses.providers(Duration::from_secs(10)).expect("the adapters start");
        let vies = Vies::start().await;
        options.vat_registry = Some(simulated_vies(&vies.url()).expect("the VIES adapter starts"));
        (options.clock, options.mail) = (outside.clone(), outside.clone());
        (options.simulated_sandboxes, options.allow_private_webhooks, options.limits.requests_per_second) =
            (true, true, None);
        adjust(&mut options);
        let server = Server::start(options.clone()).await.expect("the server starts");
        let key = server
            .services()
            .access
            .create_key(None, Role::Service { sandboxes_only: false })
            .await
            .expect("a service key is made");
        let deployment = Deployment::new(&server.url(), key.secret.expose());
        let webhooks = format!("{}/webhooks/stripe", server.url());
        stripe.route_webhooks(move |key| {
            Some((format!("{webhooks}/{}", key.rsplit('_').next()?), STRIPE_WEBHOOK_SECRET.to_owned()))
        });
        Self { server, deployment, stripe, khalti, esewa, vies, options, database, outside, shops: Mutex::default() }
    }

    /// A new sandbox whose clock stands at `when`.
    pub async fn sandbox(&self, when: &str, catalog: &str) -> Shop {
        self.watch(self.deployment.sandbox(when, catalog).await)
    }

    /// A merchant on the real clock, connected to the Stripe simulator.
    pub async fn live_merchant(&self, catalog: &str) -> Shop {
        let shop = self.deployment.merchant(json!({ "name": "Live shop" }), catalog).await;
        let credentials =
            json!({ "secret_key": format!("sk_live_{}", shop.id), "webhook_secret": STRIPE_WEBHOOK_SECRET });
        shop.request("PUT", "providers/stripe").json(credentials).await.is(200);
        shop.patch("merchant", json!({ "success_url": "https://shop.example/done" })).await.is(200);
        self.watch(shop)
    }

    fn watch(&self, shop: Shop) -> Shop {
        self.shops.lock().push(shop.clone());
        shop
    }

    pub fn addresses(&self) -> SimulatorUrls {
        SimulatorUrls { stripe: self.stripe.url(), khalti: self.khalti.url(), esewa: self.esewa.url() }
    }

    /// Pays a Stripe checkout, and waits for its webhooks. Nothing else tells the server.
    pub async fn pay_by_card(&self, checkout_url: &str) {
        self.stripe.act(checkout_url, Outcome::Success).expect("the checkout is open");
        self.stripe.webhooks_settled().await;
    }

    /// What Stripe has taken for a sandbox, charge by charge, in its own units.
    pub fn charges(&self, shop: &Shop) -> Vec<i64> {
        self.stripe.charges(&simulated_account(&shop.id)).iter().map(|charge| charge.amount).collect()
    }

    /// Lets real time pass, for the server and the simulators alike.
    pub fn skip(&self, time: Duration) {
        *self.outside.ahead.lock() += time;
        self.stripe.advance(time);
        self.khalti.advance(time);
        self.esewa.advance(time);
        self.vies.advance(time);
    }

    /// Every email that has been delivered.
    pub fn inbox(&self) -> Vec<Mail> {
        self.outside.inbox.lock().clone()
    }

    /// Every merchant's audit is clean, and its ledger holds what each simulator says that it took.
    pub async fn assert_books_balance(&self) {
        self.stripe.webhooks_settled().await;
        let shops = self.shops.lock().clone();
        for shop in shops {
            books::assert_agree(&shop, &self.addresses()).await;
        }
    }
}

/// Waits, for up to two minutes, until a condition holds.
pub async fn eventually(what: &str, mut holds: impl AsyncFnMut() -> bool) {
    let started = Instant::now();
    while !holds().await {
        assert!(started.elapsed() < Duration::from_secs(120), "it never happened that {what}");
        tokio::time::sleep(Duration::from_millis(40)).await;
    }
}
