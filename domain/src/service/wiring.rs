//! Builds every use case from the ports.

use std::sync::Arc;

use super::access::Access;
use super::accounts::Accounts;
use super::audit::Auditor;
use super::change_groups::ChangeGroups;
use super::changes::Changes;
use super::credits::Credits;
use super::customers::Customers;
use super::deliveries::Deliveries;
use super::directory::Directory;
use super::endpoints::Endpoints;
use super::entitlements::Entitlements;
use super::history::History;
use super::idempotency::Idempotency;
use super::imports::Imports;
use super::invoices::Invoices;
use super::jobs::Jobs;
use super::log::Log;
use super::members::Members;
use super::merchants::Merchants;
use super::operations::Operations;
use super::payments::Payments;
use super::price_migrations::PriceMigrations;
use super::privacy::Privacy;
use super::recovery::Recovery;
use super::reports::Reports;
use super::roster::Roster;
use super::seats::Seats;
use super::sessions::Sessions;
use super::subscriptions::Subscriptions;
use super::upkeep::Upkeep;
use super::usage::Meters;
use super::vat_checks::VatChecks;
use crate::model::{Credentials, Links, ProviderName};
use crate::port::{PasswordHasher, Ports, Providers, SharedCommitStore, UploadReader, VatRegistry};
use crate::value::{MerchantId, WebUrl};

/// The operator's choices.
#[derive(Clone)]
#[non_exhaustive]
pub struct Settings {
    /// The address at which payers reach this server.
    pub public_url: WebUrl,
    /// How far one call may move a sandbox's clock.
    pub max_clock_jump_days: u32,
    /// The most records on a page of a list.
    pub max_page_size: u32,
    /// The providers that each new sandbox is connected to.
    pub sandbox_providers: Arc<dyn Fn(MerchantId) -> Vec<(ProviderName, Credentials)> + Send + Sync>,
    /// Where each new sandbox's checkouts return to.
    pub sandbox_return_url: Option<WebUrl>,
}

impl Settings {
    /// The default.
    pub const MAX_PAGE_SIZE: u32 = 500;
    /// The default: ten years.
    pub const MAX_CLOCK_JUMP_DAYS: u32 = 3660;

    pub fn new(public_url: WebUrl) -> Self {
        Self {
            public_url,
            max_clock_jump_days: Self::MAX_CLOCK_JUMP_DAYS,
            max_page_size: Self::MAX_PAGE_SIZE,
            sandbox_providers: Arc::new(|_| Vec::new()),
            sandbox_return_url: None,
        }
    }
}

/// Every use case, by subject.
#[derive(Clone)]
#[non_exhaustive]
pub struct Services {
    pub access: Access,
    pub auditor: Auditor,
    pub changes: Changes,
    pub credits: Credits,
    pub customers: Customers,
    pub deliveries: Deliveries,
    pub directory: Directory,
    pub endpoints: Endpoints,
    pub entitlements: Entitlements,
    pub history: History,
    pub imports: Imports,
    pub idempotency: Idempotency,
    pub invoices: Invoices,
    pub jobs: Jobs,
    pub links: Links,
    pub members: Members,
    pub merchants: Merchants,
    pub meters: Meters,
    pub operations: Operations,
    pub payments: Payments,
    pub price_migrations: PriceMigrations,
    pub privacy: Privacy,
    pub recovery: Recovery,
    pub reports: Reports,
    pub seats: Seats,
    pub sessions: Sessions,
    pub subscriptions: Subscriptions,
}

impl Services {
    pub fn new(ports: Ports, settings: Settings) -> Self {
        let Ports { stores, providers, webhooks, mail, clock } = ports;
        let providers = Providers::new(providers);
        let links = Links::new(&settings.public_url);

        let accounts = Accounts {
            store: stores.subscriptions,
            shared: None,
            clock: clock.clone(),
            providers: providers.clone(),
            links: links.clone(),
        };
        let upkeep = Upkeep { accounts: accounts.clone() };
        let log = Log { store: stores.activity.clone(), merchants: stores.merchants.clone(), clock: clock.clone() };
        let access = Access {
            keys: stores.keys,
            accounts: accounts.clone(),
            merchants: stores.merchants.clone(),
            log: log.clone(),
        };
        let history = History {
            store: stores.history,
            accounts,
            snapshots: stores.snapshots,
            activity: stores.activity,
            max_page_size: settings.max_page_size,
        };

        let merchants = Merchants {
            store: stores.merchants,
            jobs: stores.jobs.clone(),
            access: access.clone(),
            history: history.clone(),
            log,
            providers,
            clock: clock.clone(),
            sandbox_providers: settings.sandbox_providers,
            sandbox_return_url: settings.sandbox_return_url,
        };
        let deliveries = Deliveries {
            store: stores.deliveries,
            merchants: merchants.clone(),
            webhooks: webhooks.clone(),
            mail: mail.clone(),
            clock: clock.clone(),
        };
        let price_migrations = PriceMigrations {
            store: stores.price_migrations,
            accounts: upkeep.accounts.clone(),
            merchants: merchants.clone(),
            history: history.clone(),
        };
        let meters = Meters {
            store: stores.usage,
            upkeep: upkeep.clone(),
            merchants: merchants.clone(),
            history: history.clone(),
        };
        let jobs = Jobs {
            meters: meters.clone(),
            price_migrations: price_migrations.clone(),
            store: stores.jobs,
            upkeep: upkeep.clone(),
            merchants: merchants.clone(),
            deliveries: deliveries.clone(),
            vat_checks: VatChecks { upkeep: upkeep.clone(), registry: None },
            max_clock_jump_days: settings.max_clock_jump_days,
        };

        let directory = Directory { store: stores.directory };
        let roster = Roster { store: stores.members, hasher: None, merchants: merchants.clone() };
        let customers = Customers { upkeep: upkeep.clone(), merchants: merchants.clone() };
        let operations = Operations { upkeep: upkeep.clone(), history: history.clone() };
        let payments =
            Payments { upkeep: upkeep.clone(), merchants: merchants.clone(), operations: operations.clone() };
        let subscriptions = Subscriptions { upkeep: upkeep.clone(), operations: operations.clone() };

        Self {
            auditor: Auditor { store: stores.audit },
            changes: Changes {
                upkeep: upkeep.clone(),
                subscriptions: subscriptions.clone(),
                groups: ChangeGroups::default(),
            },
            credits: Credits { upkeep: upkeep.clone(), operations: operations.clone() },
            endpoints: Endpoints { merchants: merchants.clone(), notifier: webhooks },
            entitlements: Entitlements { upkeep: upkeep.clone() },
            idempotency: Idempotency { store: stores.idempotency, clock },
            imports: Imports { customers: customers.clone(), upload_reader: None },
            invoices: Invoices { upkeep: upkeep.clone(), history: history.clone(), operations: operations.clone() },
            recovery: Recovery { payments: payments.clone(), history: history.clone() },
            members: Members { roster: roster.clone(), links: links.clone(), mail },
            sessions: Sessions { roster },
            privacy: Privacy { customers: customers.clone(), history: history.clone() },
            reports: Reports { store: stores.reports, merchants: merchants.clone(), directory: directory.clone() },
            seats: Seats { upkeep },
            access,
            customers,
            deliveries,
            directory,
            history,
            jobs,
            links,
            merchants,
            meters,
            operations,
            payments,
            price_migrations,
            subscriptions,
        }
    }

    /// Without one, each change has a transaction of its own, and renewals hold the invoice counter for longer.
    pub fn with_shared_commits(mut self, store: Arc<dyn SharedCommitStore>) -> Self {
        self.changes.upkeep.accounts.shared = Some(store.clone());
        self.jobs.upkeep.accounts.shared = Some(store);

        self
    }

    /// Without one, the console cannot import files.
    pub fn with_upload_reader(mut self, reader: Arc<dyn UploadReader>) -> Self {
        self.imports.upload_reader = Some(reader);

        self
    }

    /// Without one, no member can join or sign in.
    pub fn with_password_hasher(mut self, hasher: Arc<dyn PasswordHasher>) -> Self {
        self.sessions.roster.hasher = Some(hasher);
        self
    }

    /// Without one, a well-formed VAT id counts and stays unchecked.
    pub fn with_vat_registry(mut self, registry: Arc<dyn VatRegistry>) -> Self {
        self.jobs.vat_checks.registry = Some(registry);

        self
    }
}
