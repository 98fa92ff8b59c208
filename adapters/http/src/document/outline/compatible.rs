//! The subjects and operations of the four compatible APIs.

use super::codes::*;
use super::entry::{Part, Subject, operations};

/// The seat API's routes for servers also take the operator's key, and those for browsers a public one.
const FOR_SERVERS: &str = "INVALID_SERVICE_KEY merchant_not_found";
const FOR_BROWSERS: &str = "INVALID_PUBLIC_KEY";
const ONLY_FOR_BROWSERS: &str = "INVALID_PUBLIC_KEY MISSING_PUBLIC_KEY";
const CAPACITY: &str = "customer_not_found live_subscription_not_found INVALID_SERVICE_KEY merchant_not_found";

pub(super) const SEATS: Part = Part {
    title: "Seat API (Crovver)",
    prefix: "/api/public/",
    subjects: &[
        Subject {
            name: "Seat API: capacity",
            about: "Buying seats in mid-period, and filling them.",
            operations: operations! {
                seatApiBuySeats: post "capacity/proration-checkout" for SubscriptionsWrite => CAPACITY, CHANGING, SEAT_COUNT, PAYING, BY_CHECKOUT,
                    "capacity_not_increased not_sold_by_seat capacity_overridden";
                seatApiAllocateMany: post "capacity/bulk-allocate" for SeatsWrite => CAPACITY, "batch_too_large duplicate_user";
                seatApiAllocate: post "capacity/allocate" for SeatsWrite => CAPACITY, CHANGING, "capacity_overridden";
                seatApiRemoveUser: post "capacity/remove" for SeatsWrite => CAPACITY, "seat_not_found";
                seatApiCountSeats: post "capacity/count" for EntitlementsRead => CAPACITY;
                seatApiCountSeatsByQuery: get "capacity/count" for EntitlementsRead => CAPACITY;
                seatApiListAllocations: get "capacity/allocations" for SubscriptionsRead => CAPACITY;
            },
        },
        Subject {
            name: "Seat API: tenants and plans",
            about: "A tenant is a customer, and a product is a family of plans.",
            operations: operations! {
                seatApiCreateTenant: post "tenants" for CustomersWrite => "customer_exists";
                seatApiFindTenants: get "tenants" for CustomersRead => CUSTOMER;
                seatApiListPlans: get "plans" for CatalogRead => FOR_SERVERS, FOR_BROWSERS;
                seatApiListProviders: get "supported-providers" for Keyless;
                seatApiCreateCheckoutToken: post "auth/checkout-token" for TokensWrite => ONLY_FOR_BROWSERS;
                seatApiCreatePortalToken: post "auth/portal-token" for TokensWrite => ONLY_FOR_BROWSERS, CUSTOMER;
            },
        },
        Subject {
            name: "Seat API: subscriptions",
            about: "Starting, renewing and ending a tenant's subscriptions.",
            operations: operations! {
                seatApiCheckout: post "checkout" for SubscriptionsWrite => FOR_SERVERS, CUSTOMER, PLAN, SEAT_COUNT, STARTING, PAYING, BY_CHECKOUT;
                seatApiRenew: post "subscriptions/renew" for SubscriptionsWrite => LIVE_SUBSCRIPTION,
                    "subscription_ending nothing_to_pay provider_unsuitable";
                seatApiListSubscriptions: get "subscriptions" for SubscriptionsRead => FOR_SERVERS, CUSTOMER;
                seatApiGetStatus: get "subscriptions/status" for EntitlementsRead => ONLY_FOR_BROWSERS;
                seatApiCancel: post "subscriptions/{id}/cancel" for SubscriptionsWrite => FOR_SERVERS, SUBSCRIPTION,
                    "ALREADY_CANCELED charge_in_flight";
                seatApiListInvoices: get "billing/invoices" for InvoicesRead => FOR_SERVERS, CUSTOMER;
            },
        },
        Subject {
            name: "Seat API: access and credits",
            about: "Feature checks, limits, credits, and the add-ons that sell credits.",
            operations: operations! {
                seatApiCheckAccess: post "can-access" for EntitlementsRead => FOR_BROWSERS;
                seatApiCheckAccessByQuery: get "can-access" for EntitlementsRead => FOR_BROWSERS;
                seatApiRecordUsage: post "record-usage" for UsageWrite => LIVE_SUBSCRIPTION;
                seatApiCheckUsageLimit: post "check-usage-limit" for EntitlementsRead => FOR_BROWSERS, LIVE_SUBSCRIPTION;
                seatApiConsumeCredits: post "credits/consume" for UsageWrite => FOR_SERVERS, CUSTOMER, "NO_SUBSCRIPTION pool_not_found";
                seatApiGetCreditBalance: get "credits/balance" for EntitlementsRead => FOR_BROWSERS, CUSTOMER;
                seatApiListAvailableAddons: get "tenants/{tenantId}/addons/available" for SubscriptionsRead => FOR_BROWSERS, CUSTOMER;
                seatApiBuyAddon: post "tenants/{tenantId}/addons/purchase" for SubscriptionsWrite => FOR_SERVERS, CUSTOMER, PAYING, BY_CHECKOUT,
                    "NO_SUBSCRIPTION pack_not_found mixed_currencies";
                seatApiListActiveAddons: get "tenants/{tenantId}/addons/active" for SubscriptionsRead => FOR_BROWSERS, CUSTOMER;
            },
        },
    ],
};

const UPGRADING: &str = "not_an_upgrade other_family capacity_overridden";
const CARD_DID_NOT_PAY: &str = "card_declined authentication_required payment_being_confirmed";

pub(super) const UPGRADE: Part = Part {
    title: "Upgrade API (Nyota Imara)",
    prefix: "/v1/billing/",
    subjects: &[Subject {
        name: "Upgrade API",
        about: "Preview an upgrade, pay for it with a saved card, and have it at once.",
        operations: operations! {
            upgradeApiPreview: get "upgrade/preview" for SubscriptionsRead => LIVE_SUBSCRIPTION, CHANGING, PLAN, SEAT_COUNT, UPGRADING;
            upgradeApiUpgrade: post "upgrade" for SubscriptionsWrite => LIVE_SUBSCRIPTION, CHANGING, PLAN, SEAT_COUNT, UPGRADING, PAYING, BY_CARD,
                CARD_DID_NOT_PAY, "quote_stale";
            upgradeApiPay: post "pay" for SubscriptionsWrite => CUSTOMER, PLAN, SEAT_COUNT, PAYING, BY_CHECKOUT, BY_CARD, CARD_DID_NOT_PAY,
                "subscription_on_other_terms subscription_ending nothing_to_pay quarantined invoice_overdue";
            upgradeApiListMethods: get "methods" for CustomersRead => CUSTOMER;
            upgradeApiCancel: post "cancel" for SubscriptionsWrite => LIVE_SUBSCRIPTION, "charge_in_flight";
        },
    }],
};

pub(super) const WORKSPACE: Part = Part {
    title: "Workspace API (Sendbot)",
    prefix: "/v3/",
    subjects: &[Subject {
        name: "Workspace API",
        about: "A workspace is a customer. One call moves it to a plan.",
        operations: operations! {
            workspaceApiMoveToPlan: patch "billing/subscription" for SubscriptionsWrite => CUSTOMER, CHANGING, PLAN, PAYING,
                "currency_fixed invoice_overdue card_declined payment_being_confirmed";
            workspaceApiGetWorkspace: get "workspaces/{workspaceId}" for CustomersRead => CUSTOMER;
            workspaceApiGetSubscription: get "billing/subscription" for SubscriptionsRead => CUSTOMER;
            workspaceApiGetBalance: get "billing/balance" for CustomersRead => CUSTOMER;
            workspaceApiGetUsage: get "billing/usage" for EntitlementsRead => CUSTOMER;
        },
    }],
};

const SWITCHING: &str = "subscription_not_found subscription_ended other_family item_not_allowed";

pub(super) const TIERS: Part = Part {
    title: "Tier API (Fynn)",
    prefix: "/",
    subjects: &[Subject {
        name: "Tier API",
        about: "A customer, with a token of their own, looks at the other plans of their family and switches.",
        operations: operations! {
            tierApiAuthenticate: post "customers/{id}/authenticate" for TokensWrite => CUSTOMER;
            tierApiRefresh: post "api/customer/refresh" for Keyless => "unauthorized";
            tierApiListOptions: get "api/customer/subscriptions/{id}/plan-options" for SubscriptionsRead => SUBSCRIPTION;
            tierApiPreview: post "api/customer/subscriptions/{id}/plan-tier-preview" for SubscriptionsRead => SWITCHING, CHANGING, PLAN;
            tierApiSwitch: post "api/customer/subscriptions/{id}/switch-plan-tier" for SubscriptionsWrite => SWITCHING, RUNNING, CHANGING, PLAN,
                "invoice_overdue charge_in_flight provider_unsuitable amount_too_large";
        },
    }],
};
