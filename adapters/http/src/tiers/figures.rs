//! What a tier costs, now and each period.

use prorata_domain::quote::{Quote, Recurring, Warning};
use serde::Serialize;
use utoipa::ToSchema;

use crate::wire::{Dec, Time};

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct TierPreview {
    credit_amount: Dec,
    charge_amount: Dec,
    currency: &'static str,
    effective_at: Time,
    recurring_total: RecurringTotal,
    warnings: Vec<Warning>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct RecurringTotal {
    net_amount: Dec,
    tax_amount: Dec,
    gross_amount: Dec,
    currency: &'static str,
}

impl From<Quote> for TierPreview {
    fn from(quote: Quote) -> Self {
        Self {
            credit_amount: quote.credit.into(),
            charge_amount: quote.charge.into(),
            currency: quote.currency().code(),
            effective_at: Time(quote.effective_at),
            recurring_total: quote.recurring.into(),
            warnings: quote.warnings,
        }
    }
}

impl From<Recurring> for RecurringTotal {
    fn from(recurring: Recurring) -> Self {
        Self {
            net_amount: recurring.net.into(),
            tax_amount: recurring.tax.into(),
            gross_amount: recurring.gross.into(),
            currency: recurring.gross.currency().code(),
        }
    }
}
