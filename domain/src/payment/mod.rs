//! Payments: attempts to collect one amount through one provider, and the one `settle` that
//! books whatever a provider reports.

mod drive;
mod provider;
mod refund;
mod registry;
mod service;
mod settle;
mod start;
mod watch;

pub use crate::model::{Card, Handoff};
pub use crate::port::{Notice, Outcome, RefundReport, Report};
#[cfg(feature = "mocks")]
pub use provider::MockPaymentProvider;
pub use provider::{
    Capabilities, Connection, Credentials, Limits, Mode, PaymentProvider, ProviderError, ProviderProfile, Refunds,
};
pub use refund::{Dispute, DisputeState, Refund, RefundState};
pub use registry::{ProviderName, Providers};
pub use service::{PayPage, Payments};
pub(crate) use settle::book_receipt;
pub(crate) use start::{record_for_change, record_for_invoice, start_card_setup, start_for_change, start_for_invoice};
pub(crate) use watch::let_go;

pub use crate::model::Payment;

pub use crate::model::Purpose;

pub use crate::model::Method;

pub use crate::model::ReturnUrls;

pub use crate::model::Payer;

pub use crate::model::PaymentState;

pub use crate::model::Failure;

pub use crate::model::Receipt;

pub use crate::model::Collection;

pub use crate::model::Paying;
