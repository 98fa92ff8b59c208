//! Builds every use case from the ports.

use std::sync::Arc;

use crate::{
    access::Access,
    account::Accounts,
    audit::Auditor,
    change::Changes,
    credit::Credits,
    customer::Customers,
    entitlement::Entitlements,
    event::{Deliveries, Endpoints},
    history::History,
    id::MerchantId,
    idempotency::Idempotency,
    import::Imports,
    input::WebUrl,
    invoice::Invoices,
    job::{Jobs, Upkeep},
    link::Links,
    merchant::Merchants,
    payment::{Credentials, Payments, ProviderName, Providers},
    seat::Seats,
    subscription::Subscriptions,
};

pub use crate::port::Stores;

pub use crate::port::Ports;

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
    pub endpoints: Endpoints,
    pub entitlements: Entitlements,
    pub history: History,
    pub imports: Imports,
    pub idempotency: Idempotency,
    pub invoices: Invoices,
    pub jobs: Jobs,
    pub links: Links,
    pub merchants: Merchants,
    pub payments: Payments,
    pub seats: Seats,
    pub subscriptions: Subscriptions,
}

impl Services {
    pub fn new(ports: Ports, settings: Settings) -> Self {
        let Ports { stores, providers, webhooks, mail, clock } = ports;
        let (providers, links) = (Providers::new(providers), Links::new(&settings.public_url));
        let accounts = Accounts {
            store: stores.subscriptions,
            clock: clock.clone(),
            providers: providers.clone(),
            links: links.clone(),
        };
        let upkeep = Upkeep { accounts: accounts.clone() };
        let access = Access { keys: stores.keys, accounts: accounts.clone() };
        let history = History { store: stores.history, accounts, max_page_size: settings.max_page_size };
        let merchants = Merchants {
            store: stores.merchants,
            access: access.clone(),
            history: history.clone(),
            providers,
            clock: clock.clone(),
            sandbox_providers: settings.sandbox_providers,
            sandbox_return_url: settings.sandbox_return_url,
        };
        let deliveries = Deliveries {
            store: stores.deliveries,
            merchants: merchants.clone(),
            webhooks: webhooks.clone(),
            mail,
            clock: clock.clone(),
        };
        let customers = Customers { upkeep: upkeep.clone(), merchants: merchants.clone() };
        Self {
            auditor: Auditor { store: stores.audit },
            changes: Changes { upkeep: upkeep.clone() },
            credits: Credits { upkeep: upkeep.clone() },
            entitlements: Entitlements { upkeep: upkeep.clone() },
            imports: Imports { customers: customers.clone() },
            customers,
            endpoints: Endpoints { merchants: merchants.clone(), notifier: webhooks },
            idempotency: Idempotency { store: stores.idempotency, clock },
            invoices: Invoices { upkeep: upkeep.clone(), history: history.clone() },
            jobs: Jobs {
                store: stores.jobs,
                upkeep: upkeep.clone(),
                merchants: merchants.clone(),
                deliveries: deliveries.clone(),
                max_clock_jump_days: settings.max_clock_jump_days,
            },
            payments: Payments { upkeep: upkeep.clone(), merchants: merchants.clone() },
            seats: Seats { upkeep: upkeep.clone() },
            subscriptions: Subscriptions { upkeep },
            access,
            deliveries,
            history,
            links,
            merchants,
        }
    }
}
