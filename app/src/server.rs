//! Builds the use cases from their adapters, and runs the HTTP server and the worker.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use axum::serve::ListenerExt;
use prorata_database::{Database, EncryptionKey};
use prorata_domain::calendar::Clock;
use prorata_domain::event::Notifier;
use prorata_domain::input::WebUrl;
use prorata_domain::payment::PaymentProvider;
use prorata_domain::tax::VatRegistry;
use prorata_domain::{Ports, Services, Settings};
use prorata_notify::{Mailer, Webhooks};
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::passwords::Argon2Hasher;
use crate::providers::BuiltIn;
use crate::{SystemClock, observe, printer, simulated, worker};

/// Longer than a provider call with all its retries.
const SHUTDOWN_PATIENCE: Duration = Duration::from_secs(40);

/// What one node does. Every node answers `/healthz`, `/readyz` and `/metrics`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum NodeRole {
    /// The APIs, the pages and the worker
    All,
    /// The APIs and the pages
    Api,
    /// Renewals, reconciliation and deliveries
    Worker,
}

/// Everything that a [`Server`] is made from.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    pub database_url: String,
    /// 32 bytes in base64.
    pub encryption_key: String,
    pub connections: u32,
    /// A free loopback port by default.
    pub listen: SocketAddr,
    /// Where payers reach the server; by default, where it listens.
    pub public_url: Option<WebUrl>,
    pub role: NodeRole,
    /// None by default.
    pub providers: Vec<Arc<dyn PaymentProvider>>,
    /// By default it only logs.
    pub mail: Arc<dyn Notifier>,
    pub allow_private_webhooks: bool,
    /// Connects each new sandbox to the simulators, and gives it return URLs.
    pub simulated_sandboxes: bool,
    /// The providers that such a sandbox is connected to.
    pub(crate) simulated_providers: Vec<&'static BuiltIn>,
    /// Where VAT ids are checked; nowhere by default.
    pub vat_registry: Option<Arc<dyn VatRegistry>>,
    /// Font files for the letters that the embedded fonts lack, tried in this order. `FILE#2` is the third in a collection.
    pub fonts: Vec<PathBuf>,
    pub clock: Arc<dyn Clock>,
    pub limits: prorata_http::Limits,
    pub max_page_size: u32,
    pub max_clock_jump_days: u32,
    /// How long an event of use is kept once it has been billed, from its own time. It is never less than 35 days.
    pub usage_retention_days: u32,
}

impl Options {
    /// The default: a year, and the time in which its last events may be late.
    pub const USAGE_RETENTION_DAYS: u32 = 400;

    pub fn new(database_url: impl Into<String>, encryption_key: impl Into<String>) -> Self {
        Self {
            database_url: database_url.into(),
            encryption_key: encryption_key.into(),
            connections: 10,
            listen: (Ipv4Addr::LOCALHOST, 0).into(),
            public_url: None,
            role: NodeRole::All,
            providers: Vec::new(),
            mail: Arc::new(Mailer::default()),
            allow_private_webhooks: false,
            simulated_sandboxes: false,
            simulated_providers: simulated::always_simulated().collect(),
            vat_registry: None,
            fonts: Vec::new(),
            clock: Arc::new(SystemClock),
            limits: prorata_http::Limits::default(),
            max_page_size: Settings::MAX_PAGE_SIZE,
            max_clock_jump_days: Settings::MAX_CLOCK_JUMP_DAYS,
            usage_retention_days: Self::USAGE_RETENTION_DAYS,
        }
    }

    /// Opens and migrates the database, and makes sure that the key is the one it was written with.
    pub(crate) async fn open(&self, listening: SocketAddr) -> anyhow::Result<(Arc<Database>, Services)> {
        let key = EncryptionKey::parse(&self.encryption_key)?;
        let database = Database::open(&self.database_url, key, self.connections)
            .await
            .context("the database that --database-url names could not be opened")?;

        let settings = self.settings(listening)?;
        let ports = Ports {
            stores: database.stores(),
            providers: self.providers.clone(),
            webhooks: Arc::new(Webhooks::new(self.allow_private_webhooks)?),
            mail: self.mail.clone(),
            clock: self.clock.clone(),
        };
        let mut services = Services::new(ports, settings)
            .with_shared_commits(database.clone())
            .with_password_hasher(Arc::new(Argon2Hasher::new()))
            .with_upload_reader(Arc::new(prorata_tables::Uploads::default()));
        if let Some(registry) = &self.vat_registry {
            services = services.with_vat_registry(registry.clone());
        }

        for first in services.merchants.ids(None, 1).await? {
            let read = services.merchants.get(first).await;
            read.context("the encryption key does not open this database; a demo's opens only in the demo")?;
        }

        Ok((database, services))
    }

    fn settings(&self, listening: SocketAddr) -> anyhow::Result<Settings> {
        let base = match &self.public_url {
            Some(url) => url.clone(),
            None => WebUrl::parse("listen", &format!("http://{listening}"))?,
        };

        let mut settings = Settings::new(base.clone());
        settings.max_page_size = self.max_page_size;
        settings.max_clock_jump_days = self.max_clock_jump_days;

        if self.simulated_sandboxes {
            let providers = self.simulated_providers.clone();
            settings.sandbox_providers = Arc::new(move |sandbox| simulated::credentials(&providers, sandbox));

            let done = format!("{}/pay/done", base.as_str().trim_end_matches('/'));
            settings.sandbox_return_url = Some(WebUrl::parse("public_url", &done)?);
        }

        Ok(settings)
    }
}

/// A running node. Dropping it tells it to stop; [`Server::stop`] also waits.
pub struct Server {
    address: SocketAddr,
    services: Services,
    stopping: CancellationToken,
    tasks: TaskTracker,
}

impl Server {
    pub async fn start(options: Options) -> anyhow::Result<Self> {
        let listener = TcpListener::bind(options.listen).await;
        let listener = listener.with_context(|| {
            format!("{} cannot be listened on; choose another address with --listen", options.listen)
        })?;
        let address = listener.local_addr()?;
        let (database, services) = options.open(address).await?;
        let stopping = CancellationToken::new();
        let tasks = TaskTracker::new();
        let mut router = observe::routes(database.clone(), options.clock.clone(), stopping.clone());
        if options.role != NodeRole::Worker {
            let printer = Arc::new(printer::with_fonts(&options.fonts)?);
            router = router.merge(prorata_web::router(services.clone(), printer.clone(), prorata_http::openapi));
            router = router.merge(prorata_http::router(services.clone(), printer, options.limits));
        }
        if options.role != NodeRole::Api {
            worker::start(&services, database, options.clock, options.usage_retention_days, &tasks, &stopping);
        }

        // Given the router itself, axum would build a copy of every route for each connection.
        let routes = observe::watched(router).into_make_service();
        let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
        let serving = axum::serve(listener, routes).with_graceful_shutdown(stopping.clone().cancelled_owned());
        tasks.spawn(serving.into_future());
        Ok(Self { address, services, stopping, tasks })
    }

    /// Where it listens, such as `http://127.0.0.1:8080`.
    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    pub fn services(&self) -> &Services {
        &self.services
    }

    /// Takes no new work, and waits for what is under way.
    pub async fn stop(&self) {
        self.stopping.cancel();
        self.tasks.close();
        if tokio::time::timeout(SHUTDOWN_PATIENCE, self.tasks.wait()).await.is_err() {
            tracing::warn!("work was still under way at shutdown; the reconciler will finish it");
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.stopping.cancel();
    }
}
