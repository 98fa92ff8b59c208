//! The records: catalog, customer, subscription, change, charge, invoice, payment, credits, ledger and events.
//!
//! A record guards its own state and changes no other. Each state machine moves in its own file here,
//! and refuses a move that it does not have.

mod action;
mod activity;
mod actor;
mod brand;
#[cfg(test)]
pub(crate) mod builders;
mod caller;
mod catalog;
mod change;
mod change_target;
mod charge;
mod collection;
mod credit;
mod credit_note;
mod customer;
mod debt_key;
mod delivery;
mod direct_charge;
mod discount;
mod document;
mod document_notes;
mod endpoint;
mod entitlement;
mod event;
mod event_kind;
mod footprint;
mod formalities;
pub(crate) mod import;
mod invoice;
mod invoice_kind;
mod job;
mod key;
mod ledger;
mod line;
mod link;
mod lot;
mod member;
mod merchant;
mod milestone;
mod particulars;
mod party;
pub(crate) mod payload;
mod payment;
mod payment_method;
mod period;
mod phase;
mod price_migration;
mod price_notice;
mod provider;
mod quote;
mod redemption;
mod refund;
mod report;
mod scope;
mod seat;
mod shortcoming;
mod status;
mod subscription;
mod target;
mod terms;
mod ticket;
mod treatment;
mod usage;
mod vat_check;

pub use action::Action;
pub use activity::Activity;
pub use actor::Actor;
pub use brand::Brand;
pub use caller::{Caller, Entrance, Grant, Permission};
pub(crate) use catalog::unknown_plan;
pub use catalog::{
    AfterGrace, Aggregate, Billing, Catalog, Coupon, CreditPack, CreditPool, CustomPrice, Difference, Expiry, Item,
    Meter, Mistakes, OnLostDispute, Plan, Price, Refill, SeatTier, SwitchCredit, TaxRate, TaxTreatment, TierMode,
    Timing, UsagePrice, UsageTier,
};
pub(crate) use change::Closure;
pub use change::{Change, ChangeState};
pub use change_target::{BillingDate, ChangeTarget, Edit, TrialEnd};
pub use charge::Charge;
pub(crate) use charge::{Billed, Debt, Freed, OwedOn, Reach, Running, Taking, Way};
pub use collection::{Collection, Paying, ReturnUrls};
pub use credit::{
    Cause, CreditEntry, CreditPolicy, MAIN_POOL, PackCredits, PackOrder, Pool, PoolBalance, Strategy, Verdict,
};
pub(crate) use credit::{CreditRate, FreeGrant, Overage};
pub use credit_note::CreditNote;
pub(crate) use customer::slug_of;
pub use customer::{BillingOwner, Customer, CustomerRef, Overrides, Profile};
pub use debt_key::DebtKey;
pub use delivery::{Attempt, Channel, Delivery, DeliveryState, Mail};
pub(crate) use direct_charge::DirectCharge;
pub use discount::Discount;
pub use document::{Document, DocumentData, Sum};
pub use endpoint::{Endpoint, WebhookFormat};
pub use entitlement::{Entitled, Usage};
pub use event::Event;
pub(crate) use event::Subject;
pub(crate) use event_kind::EventKind;
pub use event_kind::EventType;
pub(crate) use footprint::{Footprint, PoolMove, Release};
pub(crate) use formalities::{Formalities, NepaliDates, TaxAtHome};
pub(crate) use invoice::NewInvoice;
pub use invoice::{Invoice, InvoiceStatus, Series};
pub use invoice_kind::InvoiceKind;
pub use job::{Job, JobKind, Wake};
pub use key::{Issued, Key, Pass, Role};
pub(crate) use ledger::{Book, Posting};
pub use ledger::{Entry, RevenueMove, Transaction};
pub use line::{Line, LineKind, TaxLine, Totals};
pub use link::{Linked, Links};
pub(crate) use lot::Lots;
pub use member::{Member, MemberRole, MemberSecrets};
pub use merchant::{Merchant, Preferences, PublicAccess, Secrets, SellerTax};
pub(crate) use milestone::Milestone;
pub(crate) use particulars::{CouponChange, Particulars};
pub use party::Party;
pub use payment::{Failure, Handoff, Method, Payer, Payment, PaymentState, Purpose, Receipt};
pub use payment_method::{Card, Instrument, PaymentMethod};
pub(crate) use period::NewPeriod;
pub use period::{BilledPeriod, Cover, Current};
pub use phase::{BillingMode, Phase};
pub use price_migration::{MigrationState, PriceMigration};
pub use price_notice::PriceChange;
pub(crate) use price_notice::PriceNotice;
pub(crate) use provider::ConnectedProviders;
pub use provider::{Capabilities, Connection, Credentials, Limits, Mode, ProviderName, ProviderProfile, Refunds};
pub use quote::{Direction, Effect, Quote, Recurring, Settlement, Warning};
pub use redemption::{Redemption, Redemptions};
pub use refund::{Dispute, DisputeState, Refund, RefundState};
pub(crate) use refund::{JoinedPayment, Loss};
pub(crate) use report::ReportCalendar;
pub use report::{
    Age, DayTotal, Figure, Measure, Report, ReportEntry, ReportKind, ReportRow, Spread, Subtotal, TaxKind,
};
pub use scope::{Restriction, Scope};
pub use seat::{Allocation, MAX_BATCH, Occupant, Seat, SeatBatch, SeatRole};
pub use shortcoming::Shortcoming;
pub use status::{ChangeStatus, PaymentStatus};
pub(crate) use subscription::Arrears;
pub use subscription::{Cancellation, Pause, Status, Subscription};
pub use target::{Intent, Target};
pub use terms::Terms;
pub use ticket::Ticket;
pub(crate) use treatment::Relief;
pub use treatment::{TaxCategory, Treatment};
pub use usage::{
    Allowance, BilledUse, DayOfUse, LineUse, MAX_EVENTS, MeterUse, MeteredSpan, Moment, Reading, Rejection,
    RejectionCode, ReportedUse, Span, UsageEvent, UsageWatch,
};
pub(crate) use usage::{LATE_DAYS, MeterPrice, Metering, Readings, Stretch, UsageCoupon, UsagePeriod, UsageTerms};
pub(crate) use vat_check::VatCheckDue;
pub use vat_check::{TaxIdStatus, VatAnswer, VatCheck};
