//! The native API's subjects and operations.

use super::codes::*;
use super::entry::{Part, Subject, operations};

pub(crate) const EVENT_TYPES: &str = "Event types";

/// For a list that can be narrowed to a customer or a subscription.
const FILTERED: &str = "customer_not_found subscription_not_found";
const TARGET: &str =
    "other_family currency_fixed item_not_allowed capacity_overridden coupon_not_applicable not_in_trial";

pub(crate) const NATIVE: Part = Part {
    title: "Native API",
    prefix: "/api/v1/",
    subjects: &[
        Subject {
            name: "Customers",
            about: "Who pays. A customer is addressed by your own id for them.",
            operations: operations! {
                createCustomer: post "customers" for CustomersWrite => "customer_exists";
                listCustomers: get "customers" for CustomersRead => FILTERED;
                getCustomer: get "customers/{external_id}" for CustomersRead => CUSTOMER;
                updateCustomer: patch "customers/{external_id}" for CustomersWrite => CUSTOMER, "seats_in_use";
                adjustBalance: post "customers/{external_id}/balance" for InvoicesWrite => CUSTOMER,
                    "exceeds_remainder amount_too_large no_subscription_in_currency quote_stale";
                exportCustomer: get "customers/{external_id}/export" for CustomersExport => CUSTOMER;
                eraseCustomer: post "customers/{external_id}/erase" for CustomersErase => CUSTOMER, "not_erasable";
                writeOffOverpaid: post "customers/{external_id}/overpaid/write-off" for InvoicesWrite => CUSTOMER;
            },
        },
        Subject {
            name: "Subscriptions",
            about: "What a customer is billed for, period after period.",
            operations: operations! {
                startSubscription: post "subscriptions" for SubscriptionsWrite => CUSTOMER, PLAN, SEAT_COUNT, STARTING, PAYING, BY_CHECKOUT,
                    BY_CARD, "item_not_allowed coupon_not_applicable card_declined invoice_overdue quote_stale";
                listSubscriptions: get "subscriptions" for SubscriptionsRead => FILTERED;
                getSubscription: get "subscriptions/{id}" for SubscriptionsRead => SUBSCRIPTION;
                updateSubscription: patch "subscriptions/{id}" for SubscriptionsWrite => SUBSCRIPTION, "subscription_ended";
                cancelSubscription: post "subscriptions/{id}/cancel" for SubscriptionsWrite => SUBSCRIPTION, "subscription_ended charge_in_flight",
                    "quote_stale";
                resumeSubscription: post "subscriptions/{id}/resume" for SubscriptionsWrite => SUBSCRIPTION, RUNNING;
                pauseSubscription: post "subscriptions/{id}/pause" for SubscriptionsWrite => SUBSCRIPTION, RUNNING, STANDING,
                    "subscription_ending in_trial charge_in_flight quote_stale";
                unpauseSubscription: post "subscriptions/{id}/unpause" for SubscriptionsWrite => SUBSCRIPTION, RUNNING, STANDING, PAYING,
                    BY_CHECKOUT, BY_CARD, "not_paused card_declined invoice_overdue quote_stale";
                getUpcomingInvoice: get "subscriptions/{id}/upcoming-invoice" for SubscriptionsRead => SUBSCRIPTION;
            },
        },
        Subject {
            name: "Changes",
            about: "Other seats, another plan, a coupon, a price or a date. Ask for a quote, then make the change with its token.",
            operations: operations! {
                quoteChange: post "subscriptions/{id}/quotes" for SubscriptionsRead => SUBSCRIPTION, RUNNING, CHANGING, PLAN, SEAT_COUNT, TARGET;
                makeChange: post "subscriptions/{id}/changes" for SubscriptionsWrite => SUBSCRIPTION, RUNNING, CHANGING, PLAN, SEAT_COUNT, TARGET,
                    PAYING, BY_CHECKOUT, BY_CARD, "quote_stale invoice_overdue";
                listChanges: get "changes" for SubscriptionsRead => FILTERED;
                getChange: get "changes/{id}" for SubscriptionsRead => "change_not_found";
                withdrawChange: delete "changes/{id}" for SubscriptionsWrite => "change_not_found change_closed charge_in_flight";
                undoChange: post "changes/{id}/undo" for SubscriptionsWrite => "change_not_found not_undoable", RUNNING, STANDING,
                    "paused seats_in_use charge_in_flight exceeds_remainder quote_stale";
            },
        },
        Subject {
            name: "Price migrations",
            about: "Moving a plan's subscribers to its present price, after a notice.",
            operations: operations! {
                startPriceMigration: post "price-migrations" for CatalogWrite => "unknown_plan amount_too_large quote_stale";
                listPriceMigrations: get "price-migrations" for CatalogRead => FILTERED;
                getPriceMigration: get "price-migrations/{id}" for CatalogRead => "price_migration_not_found";
                withdrawPriceMigration: delete "price-migrations/{id}" for CatalogWrite => "price_migration_not_found";
            },
        },
        Subject {
            name: "Seats",
            about: "The named users of a subscription. Seating and unseating them never changes its price.",
            operations: operations! {
                allocateSeats: post "subscriptions/{id}/seats" for SeatsWrite => SUBSCRIPTION, RUNNING,
                    "no_free_seat batch_too_large duplicate_user";
                listSeats: get "subscriptions/{id}/seats" for SubscriptionsRead => SUBSCRIPTION;
                removeSeat: delete "subscriptions/{id}/seats/{user}" for SeatsWrite => SUBSCRIPTION, "seat_not_found";
            },
        },
        Subject {
            name: "Entitlements",
            about: "What a customer may use: their plans' features and limits, with their own overrides on top.",
            operations: operations! {
                listEntitlements: get "customers/{external_id}/entitlements" for EntitlementsRead => CUSTOMER;
                checkEntitlement: get "customers/{external_id}/entitlements/{feature}" for EntitlementsRead => CUSTOMER;
                getMetricUse: get "customers/{external_id}/usage/{metric}" for EntitlementsRead => LIVE_SUBSCRIPTION;
                recordMetricUse: post "customers/{external_id}/usage/{metric}" for UsageWrite => LIVE_SUBSCRIPTION;
            },
        },
        Subject {
            name: "Usage",
            about: "Metered use. You report it in events, and it is billed when its usage period ends.",
            operations: operations! {
                reportUsage: post "usage-events" for UsageWrite;
                listUsageEvents: get "usage-events" for SubscriptionsRead => CUSTOMER, "usage_not_found";
                getUsage: get "subscriptions/{id}/usage" for EntitlementsRead => SUBSCRIPTION;
            },
        },
        Subject {
            name: "Credits",
            about: "Prepaid units of use. A plan grants them, and packs add to them.",
            operations: operations! {
                listCredits: get "customers/{external_id}/credits" for EntitlementsRead => CUSTOMER;
                spendCredits: post "customers/{external_id}/credits/spends" for UsageWrite => LIVE_SUBSCRIPTION, "pool_not_found";
                buyCredits: post "customers/{external_id}/credits/purchases" for SubscriptionsWrite => LIVE_SUBSCRIPTION, PAYING, BY_CHECKOUT,
                    BY_CARD, "pack_not_found amount_too_large quote_stale";
                giveCredits: post "customers/{external_id}/credits/grants" for InvoicesWrite => LIVE_SUBSCRIPTION, "pool_not_found";
            },
        },
        Subject {
            name: "Invoices",
            about: "What was billed. An issued invoice never changes; a credit note corrects it.",
            operations: operations! {
                issueInvoice: post "invoices" for InvoicesWrite => CUSTOMER, SUBSCRIPTION, PAYING, BY_CHECKOUT, BY_CARD,
                    "no_subscription_in_currency mixed_currencies amount_too_large quote_stale";
                listInvoices: get "invoices" for InvoicesRead => FILTERED;
                getInvoice: get "invoices/{id}" for InvoicesRead => "invoice_not_found";
                downloadInvoice: get "invoices/{id}/pdf" for InvoicesRead => "invoice_not_found";
                downloadInvoiceXml: get "invoices/{id}/xml" for InvoicesRead => "invoice_not_found no_e_invoice";
                getInvoiceFiling: get "invoices/{id}/filing" for InvoicesRead => "invoice_not_found";
                updateInvoiceFiling: patch "invoices/{id}/filing" for InvoicesWrite => "invoice_not_found";
                voidInvoice: post "invoices/{id}/void" for InvoicesWrite => "invoice_not_found invoice_closed invoice_partly_paid",
                    "charge_in_flight quote_stale";
                writeOffInvoice: post "invoices/{id}/write-off" for InvoicesWrite => "invoice_not_found invoice_closed",
                    "exceeds_remainder charge_in_flight quote_stale";
                issueCreditNote: post "invoices/{id}/credit-notes" for InvoicesWrite => "invoice_not_found invoice_closed",
                    "exceeds_remainder amount_too_large charge_in_flight quote_stale";
                listCreditNotes: get "credit-notes" for InvoicesRead => FILTERED;
                getCreditNote: get "credit-notes/{id}" for InvoicesRead => "credit_note_not_found";
                downloadCreditNote: get "credit-notes/{id}/pdf" for InvoicesRead => "credit_note_not_found";
                downloadCreditNoteXml: get "credit-notes/{id}/xml" for InvoicesRead => "credit_note_not_found no_e_invoice";
                getCreditNoteFiling: get "credit-notes/{id}/filing" for InvoicesRead => "credit_note_not_found";
                updateCreditNoteFiling: patch "credit-notes/{id}/filing" for InvoicesWrite => "credit_note_not_found";
            },
        },
        Subject {
            name: "Payments",
            about: "Attempts to collect an amount, what each paid for, and what has gone back.",
            operations: operations! {
                listPayments: get "payments" for InvoicesRead => FILTERED;
                getPayment: get "payments/{id}" for InvoicesRead => "payment_not_found";
                recordPayment: post "invoices/{id}/payments" for InvoicesWrite => "invoice_not_found invoice_closed",
                    "exceeds_remainder amount_too_large charge_in_flight";
                refundPayment: post "payments/{id}/refunds" for RefundsWrite => "payment_not_found payment_not_succeeded",
                    "exceeds_remainder amount_too_large provider_unsuitable charge_in_flight quote_stale";
                checkPayment: post "payments/{id}/check" for InvoicesWrite => "payment_not_found provider_error";
                resolvePayment: post "payments/{id}/resolve" for InvoicesWrite => "payment_not_found payment_not_in_doubt";
            },
        },
        Subject {
            name: "Payment methods",
            about: "A customer's saved cards, and the wallets that they have paid with.",
            operations: operations! {
                listPaymentMethods: get "customers/{external_id}/payment-methods" for CustomersRead => CUSTOMER;
                saveCard: post "customers/{external_id}/payment-methods" for CustomersWrite => CUSTOMER, BY_CHECKOUT,
                    "provider_unsuitable provider_error";
                chooseDefaultCard: post "customers/{external_id}/payment-methods/{id}/default" for CustomersWrite => CUSTOMER,
                    "payment_method_not_found not_a_card";
                removePaymentMethod: delete "customers/{external_id}/payment-methods/{id}" for CustomersWrite => CUSTOMER,
                    "payment_method_not_found";
                removeDefaultCard: delete "customers/{external_id}/payment-methods" for CustomersWrite => CUSTOMER,
                    "payment_method_not_found";
            },
        },
        Subject {
            name: "Catalog",
            about: "What you sell: plans, prices, meters, coupons, tax rates and credit packs.",
            operations: operations! {
                getCatalog: get "catalog" for CatalogRead;
                applyCatalog: put "catalog" for CatalogWrite;
            },
        },
        Subject {
            name: "Events",
            about: "What has happened, the endpoints that are told of it, and the log of deliveries.",
            operations: operations! {
                listEvents: get "events" for EventsRead => FILTERED;
                createWebhookEndpoint: post "webhook-endpoints" for WebhooksWrite;
                listWebhookEndpoints: get "webhook-endpoints" for WebhooksWrite;
                removeWebhookEndpoint: delete "webhook-endpoints/{id}" for WebhooksWrite => "endpoint_not_found";
                enableWebhookEndpoint: post "webhook-endpoints/{id}/enable" for WebhooksWrite => "endpoint_not_found";
                rotateWebhookSecret: post "webhook-endpoints/{id}/rotate" for WebhooksWrite => "endpoint_not_found";
                testWebhookEndpoint: post "webhook-endpoints/{id}/test" for WebhooksWrite => "endpoint_not_found";
                listDeliveries: get "deliveries" for EventsRead => FILTERED;
                replayDelivery: post "deliveries/{id}/replay" for WebhooksWrite => "delivery_not_found";
            },
        },
        Subject {
            name: EVENT_TYPES,
            about: "What a webhook endpoint is sent, signed as Standard Webhooks defines. An event can arrive twice.",
            operations: &[],
        },
        Subject {
            name: "Reports",
            about: "Figures by month, which tie to the ledger. Each is also a CSV file.",
            operations: operations! {
                getMrrReport: get "reports/mrr" for ReportsRead;
                getRevenueReport: get "reports/revenue" for ReportsRead;
                getReceivablesReport: get "reports/receivables" for ReportsRead;
                getTaxReport: get "reports/tax" for ReportsRead;
                getRecoveryReport: get "reports/recovery" for ReportsRead;
            },
        },
        Subject {
            name: "Books",
            about: "The double-entry ledger, its audit, the log of who did what, and background work that needs a person.",
            operations: operations! {
                listLedgerTransactions: get "ledger" for ReportsRead => FILTERED;
                listActivity: get "activity" for ActivityRead => CUSTOMER;
                runAudit: get "audit" for ReportsRead;
                listParkedJobs: get "parked-jobs" for SettingsRead;
                retryParkedJobs: post "parked-jobs/retry" for SettingsWrite;
            },
        },
        Subject {
            name: "Keys",
            about: "A merchant's secret, restricted and public keys, and the tokens that reach one customer.",
            operations: operations! {
                createKey: post "keys" for AccessWrite;
                listKeys: get "keys" for AccessWrite;
                revokeKey: delete "keys/{id}" for AccessWrite => "key_not_found";
                createCustomerToken: post "customers/{external_id}/tokens" for TokensWrite => CUSTOMER;
                revokeCustomerToken: delete "customers/{external_id}/tokens/{id}" for TokensWrite => CUSTOMER, "key_not_found";
                revokeCustomerTokens: delete "customers/{external_id}/tokens" for TokensWrite => CUSTOMER;
            },
        },
        Subject {
            name: "Merchants",
            about: "The business that sells, its providers, and a sandbox's clock.",
            operations: operations! {
                createMerchant: post "merchants" for Service;
                listMerchants: get "merchants" for Service;
                getMerchant: get "merchant" for SettingsRead;
                updateMerchant: patch "merchant" for SettingsWrite;
                connectProvider: put "providers/{provider}" for AccessWrite;
                moveClock: post "clock" for SettingsWrite => "not_a_sandbox";
            },
        },
    ],
};

pub(super) const CALLBACKS: Part = Part {
    title: "For providers",
    prefix: "/webhooks/",
    subjects: &[Subject {
        name: "Provider events",
        about: "Where a payment provider sends its own webhooks. Their signature stands in for a key.",
        operations: operations! {
            receiveStripeEvent: post "stripe/{merchant_id}" for Keyless => RECEIVING;
            receiveProviderEvent: post "{provider}/{merchant_id}" for Keyless => RECEIVING;
        },
    }],
};

const RECEIVING: &str = "invalid_signature merchant_not_found provider_not_found provider_unsuitable provider_error";
