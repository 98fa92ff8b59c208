//! The public face: each released path, as a re-export from the layer that holds the item.
//!
//! The `__mock_` modules hold mockall's expectation types, which users' tests may name.

/// Who is calling, and what they may do.
pub mod access {
    pub use crate::model::{Caller, Entrance, Grant, Issued, Key, Pass, Permission, Restriction, Role, Scope};
    pub use crate::port::KeyStore;
    #[cfg(feature = "mocks")]
    pub use crate::port::keys::{__mock_MockKeyStore, __mock_MockKeyStore_KeyStore, MockKeyStore};
    pub use crate::service::Access;
}

/// One customer's open billing state: the unit that is locked, decided on and committed.
pub mod account {
    pub use crate::port::{Commit, Locator, Lock, LockedState, LockedStates, State, SubscriptionStore};
    #[cfg(feature = "mocks")]
    pub use crate::port::{MockLock, MockSubscriptionStore};
    pub use crate::workflow::{Account, Record, Records, Selector};
}

/// The activity log: who did what, to whom, and when.
pub mod activity {
    pub use crate::model::{Action, Activity, Actor};
    pub use crate::port::{ActivityFilter, ActivityStore};
}

/// The invariants that stored data must keep, checked apart from the rules that wrote it.
pub mod audit {
    #[cfg(feature = "mocks")]
    pub use crate::port::audit::{__mock_MockAuditStore, __mock_MockAuditStore_AuditStore, MockAuditStore};
    pub use crate::port::{AuditStore, Invariant, Violation};
    pub use crate::service::Auditor;
}

/// Time: the two clocks, billing intervals, periods, and the share of one that remains.
pub mod calendar {
    pub use crate::port::Clock;
    #[cfg(feature = "mocks")]
    pub use crate::port::clock::{__mock_MockClock, __mock_MockClock_Clock, MockClock};
    pub use crate::value::{Basis, Cycle, Interval, Now, Period, Share, Zone, after, days, instant};
}

/// What a merchant sells: plans with versioned prices, coupons, tax rates and credit packs.
pub mod catalog {
    pub use crate::model::{
        AfterGrace, Aggregate, Billing, Catalog, Coupon, CreditPack, CreditPool, CustomPrice, Difference, Item, Meter,
        Mistakes, OnLostDispute, Plan, Price, Refill, SeatTier, SwitchCredit, TaxRate, TaxTreatment, TierMode, Timing,
        UsagePrice, UsageTier,
    };
    pub use crate::value::Amount;
    pub use crate::workflow::impact::Impact;
}

/// Changes: accepted quotes on their way to being applied.
pub mod change {
    pub use crate::model::{Change, ChangeState, ChangeStatus};
    pub use crate::service::{Changes, Preview, Submitted};
    pub use crate::workflow::change_order::{ChangeOrder, ChangeRequest};
    pub use crate::workflow::change_request::Progress;
    pub use crate::workflow::plan_move::PlanMove;
    pub use crate::workflow::undo::UndoRequest;
}

/// Charges: what each billed line bought, who paid for it, and how much of it has gone back.
pub mod charge {
    pub use crate::model::Charge;
    pub use crate::pricing::{PaidFor, Trail};
}

/// Prepaid usage units. They are granted each period or bought in packs, and are not money.
pub mod credit {
    pub use crate::model::{
        Cause, CreditEntry, CreditPolicy, Expiry, MAIN_POOL, PackCredits, PackOrder, Pool, PoolBalance, Strategy,
        Verdict,
    };
    pub use crate::service::{Bought, Credits};
    pub use crate::workflow::pack::PackPurchase;
    pub use crate::workflow::spend::{Spend, Spent};
}

/// Customers: who pays, how they can pay, and what the merchant owes them.
pub mod customer {
    pub use crate::model::{BillingOwner, Customer, CustomerRef, Instrument, Overrides, PaymentMethod, Profile};
    pub use crate::service::{Customers, Privacy};
    pub use crate::workflow::billing_details::BillingDetails;
    pub use crate::workflow::goodwill::Adjustment;
}

/// Listing and searching a merchant's records, as people do.
pub mod directory {
    pub use crate::port::{Candidates, DirectoryStore, Sought, Subscribers};
    pub use crate::service::{Directory, Found, FoundAnywhere, Search};
}

/// What a customer may use: their plans' features and limits, with their own overrides on top.
pub mod entitlement {
    pub use crate::model::{Entitled, Usage};
    pub use crate::service::Entitlements;
    pub use crate::workflow::entitlement::{Answer, MeteredAnswer, Question};
}

/// Events: what happened to a customer, in order, committed together with what it reports.
pub mod event {
    pub use crate::model::{
        Attempt, Channel, Delivery, DeliveryState, Endpoint, Event, EventType, Mail, WebhookFormat,
    };
    pub use crate::port::{DeliveryStore, Notification, Notifier, NotifyError};
    #[cfg(feature = "mocks")]
    pub use crate::port::{MockDeliveryStore, MockNotifier};
    pub use crate::service::{Deliveries, Endpoints};
}

/// Reading what has happened, a page at a time.
pub mod history {
    #[cfg(feature = "mocks")]
    pub use crate::port::history::{__mock_MockHistoryStore, __mock_MockHistoryStore_HistoryStore, MockHistoryStore};
    pub use crate::port::{Filter, HistoryStore, Listing, SnapshotStore};
    pub use crate::service::{History, Page, Snapshot};
}

/// Typed identifiers. They are UUIDv7, so their order is the order of creation.
pub mod id {
    pub use crate::value::{
        ActivityId, ChangeId, ChargeId, CreditNoteId, CustomerId, DeliveryId, EndpointId, EventId, InvoiceId, KeyId,
        MemberId, MerchantId, MethodId, PaymentId, PriceMigrationId, RefundId, SubscriptionId, TransactionId,
    };
}

/// Makes a repeated write harmless: the first reply is kept, and given again.
pub mod idempotency {
    pub use crate::model::Ticket;
    #[cfg(feature = "mocks")]
    pub use crate::port::idempotency::{
        __mock_MockIdempotencyStore, __mock_MockIdempotencyStore_IdempotencyStore, MockIdempotencyStore,
    };
    pub use crate::port::{EarlierUse, IdempotencyStore};
    pub use crate::service::Idempotency;
}

/// Moving in from another system: customers, their running subscriptions and their seats. Nobody is charged.
pub mod import {
    pub use crate::model::import::{
        AmountFor, AmountTax, AmountUnit, CustomerRows, DayTotal, Finding, FindingKind, HeldAt, Member, OwnPrice,
        Place, PlanTotal, Row, ScheduledTerms, Standing, StatedAmount, StatedCoupon, StatedSubscription, Summary,
    };
    pub use crate::port::{ImportObserver, RowSource, Upload, UploadReader};
    pub use crate::service::Imports;
    pub use crate::workflow::import::{Arrival, ImportRequest, Running, Tally};
}

/// Outside values, checked once and then trusted.
pub mod input {
    pub use crate::value::input::{
        count, country, decode, email, for_spreadsheet, label, nearest, paragraph, text, toml_entries,
    };
    pub use crate::value::{ExternalId, Metadata, MetadataLimits, WebUrl};
}

/// Invoices and credit notes. What an issued invoice says never changes; only how it was paid does.
pub mod invoice {
    pub use crate::model::{
        CreditNote, Document, DocumentData, Invoice, InvoiceKind, InvoiceStatus, Line, LineKind, Party, Series,
        Shortcoming, Sum, TaxLine, Totals,
    };
    #[cfg(feature = "mocks")]
    pub use crate::port::MockPrinter;
    pub use crate::port::Printer;
    pub use crate::pricing::OneOffLine;
    pub use crate::service::Invoices;
    pub use crate::workflow::correction::Correction;
    pub use crate::workflow::one_off::OneOffInvoice;
}

/// Background work: the next thing that the calendar brings a customer, and the next payment or VAT id to ask about.
pub mod job {
    pub use crate::model::{Job, JobKind, Wake};
    pub use crate::port::JobStore;
    #[cfg(feature = "mocks")]
    pub use crate::port::jobs::{__mock_MockJobStore, __mock_MockJobStore_JobStore, MockJobStore};
    pub use crate::service::Jobs;
}

/// The double-entry ledger. Debits are positive, credits negative, and entries are only added.
pub mod ledger {
    pub use crate::model::{Entry, Transaction};
}

/// Addresses of our own pages. Their tokens are signed, so they need no table and cannot be guessed.
pub mod link {
    pub use crate::model::{Linked, Links};
}

/// Members: the people who sign in to a merchant's console.
pub mod member {
    pub use crate::model::{Member, MemberRole, MemberSecrets};
    pub use crate::port::{MemberStore, PasswordHasher};
    pub use crate::service::{Challenge, Invitation, Members, Sessions};
    pub use crate::value::{Authenticator, Password};
}

/// Merchants: the businesses that sell through Prorata, and their sandboxes.
pub mod merchant {
    pub use crate::model::{Brand, Merchant, Preferences, PublicAccess, Secrets, SellerTax};
    #[cfg(feature = "mocks")]
    pub use crate::port::merchants::{
        __mock_MockMerchantStore, __mock_MockMerchantStore_MerchantStore, MockMerchantStore,
    };
    pub use crate::port::{MerchantStore, StoredMerchant};
    pub use crate::service::{Merchants, NewMerchant, Onboarded};
    pub use crate::value::{Colour, Logo, Secret};
}

/// Amounts of money. No float is involved, and overflow is an error.
pub mod money {
    pub use crate::value::{Currency, Money, decimal};
}

/// Writes that move money. Each can be run dry, and then held to what that showed.
pub mod operation {
    pub use crate::service::{Operations, Performed};
    pub use crate::workflow::dry_run::DryRun;
    pub use crate::workflow::operation::Operation;
    pub use crate::workflow::outcome::Figures;
}

/// Payments: attempts to collect one amount through one provider.
pub mod payment {
    pub use crate::model::{
        Capabilities, Card, Collection, Connection, Credentials, DebtKey, Dispute, DisputeState, Failure, Handoff,
        Limits, Method, Mode, Payer, Paying, Payment, PaymentState, PaymentStatus, ProviderName, ProviderProfile,
        Purpose, Receipt, Refund, RefundState, Refunds, ReturnUrls,
    };
    #[cfg(feature = "mocks")]
    pub use crate::port::MockPaymentProvider;
    pub use crate::port::{
        Announcement, Inquiry, Notice, Outcome, PaymentProvider, ProviderError, Providers, RefundReport, Report,
    };
    pub use crate::service::Payments;
    pub use crate::workflow::direct_payment::{DirectPayment, Means, Order};
    pub use crate::workflow::pay_link::{PayPage, Reinstatement};
    pub use crate::workflow::refund::RefundRequest;
    pub use crate::workflow::verdict::Verdict;
}

/// Moving a plan's subscribers to its present price, after a notice.
pub mod price_migration {
    pub use crate::model::{MigrationState, PriceChange, PriceMigration};
    #[cfg(feature = "mocks")]
    pub use crate::port::MockPriceMigrationStore;
    pub use crate::port::PriceMigrationStore;
    pub use crate::pricing::PriceGroup;
    pub use crate::service::PriceMigrations;
    pub use crate::workflow::price_migration::MigrationPlan;
}

/// What a change costs. There is one [`quote`](quote::quote); previews and changes in every API go through it.
pub mod quote {
    pub use crate::model::{
        BillingDate, ChangeTarget, Direction, Edit, Effect, Intent, Quote, Recurring, Settlement, Target, TrialEnd,
        Warning,
    };
    pub use crate::workflow::quote::{quote, quote_target};
}

/// Payments that a restored database has lost, and finding them again at their providers.
pub mod recovery {
    pub use crate::port::ListedPayment;
    pub use crate::service::{LostPayment, Recovered, Recovery};
}

/// Reports: recurring revenue, recognized revenue, receivables, tax, and the recovery of failed renewals.
pub mod report {
    pub use crate::model::{
        Age, DayTotal, Figure, Measure, Report, ReportEntry, ReportKind, ReportRow, Spread, Subtotal, TaxKind,
    };
    pub use crate::port::{Breakdown, ReportStore};
    pub use crate::service::{Cell, ReportQuery, Reports};
}

/// Monthly recurring revenue: what each subscription brings, and each move of that.
pub mod revenue {
    pub use crate::model::RevenueMove;
}

/// Seats: named users occupying a subscription's capacity.
pub mod seat {
    pub use crate::model::{Allocation, MAX_BATCH, Occupant, Seat, SeatBatch, SeatRole};
    pub use crate::service::{Allocated, Removed, Seats};
}

/// Subscriptions: what a customer is billed for, period after period.
pub mod subscription {
    pub use crate::model::{
        BilledPeriod, BillingMode, Cancellation, Cover, Current, Discount, Pause, Phase, Redemption, Redemptions,
        Status, Subscription, Terms,
    };
    pub use crate::service::{Started, Subscriptions};
    pub use crate::workflow::arrears::{Overdue, overdue};
    pub use crate::workflow::cancel::Cancel;
    pub use crate::workflow::next_invoice::{NextInvoice, next_invoice};
    pub use crate::workflow::pause::PauseRequest;
    pub use crate::workflow::purchase::{NewSubscription, Purchase};
    pub use crate::workflow::quote::upcoming_lines;
    pub use crate::workflow::renewal_link::RenewalLink;
}

/// How a sale is taxed, and the checking of VAT ids.
pub mod tax {
    pub use crate::model::{TaxCategory, TaxIdStatus, Treatment, VatAnswer, VatCheck};
    #[cfg(feature = "mocks")]
    pub use crate::port::MockVatRegistry;
    pub use crate::port::{RegistryError, VatQuestion, VatRegistry};
    pub use crate::value::VatId;
}

/// Metered use: the events that report it, what they come to, and what has been billed for them.
pub mod usage {
    pub use crate::model::{
        Allowance, BilledUse, DayOfUse, LineUse, MAX_EVENTS, MeterUse, MeteredSpan, Moment, Reading, Rejection,
        RejectionCode, ReportedUse, Span, UsageEvent, UsageWatch,
    };
    #[cfg(feature = "mocks")]
    pub use crate::port::MockUsageStore;
    pub use crate::port::{EventListing, NewUse, Reporter, UsageStore, UseQuery};
    pub use crate::service::{EventFilter, EventPage, Meters, Reported};
    pub use crate::value::grouped;
    pub use crate::workflow::usage::UsageWatchEdit;
}

/// Bringing stored accounts to the present format. It is for Prorata's own stores, and is no part of any promise.
#[doc(hidden)]
pub mod upgrade {
    pub use crate::workflow::upgrade::{Format1, Unreported, add_arrears, add_credit_counts};
}
