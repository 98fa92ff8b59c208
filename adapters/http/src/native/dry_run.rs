//! `?dry_run=true`: what a write would do, and the token that holds it to that.

use axum::Json;
use axum::response::{IntoResponse, Response};
use prorata_domain::access::Caller;
use prorata_domain::operation::{DryRun, Operation};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::{IntoParams, ToSchema};

use super::invoices::LineView;
use crate::failure::Failure;
use crate::handler::App;
use crate::wire::{Dec, Time};

/// The gate refuses `dry_run` on any other route that writes.
pub(super) const ROUTES: &[&str] = &[
    "/api/v1/subscriptions",
    "/api/v1/subscriptions/{id}/cancel",
    "/api/v1/subscriptions/{id}/pause",
    "/api/v1/subscriptions/{id}/unpause",
    "/api/v1/changes/{id}/undo",
    "/api/v1/payments/{id}/refunds",
    "/api/v1/invoices",
    "/api/v1/invoices/{id}/credit-notes",
    "/api/v1/invoices/{id}/void",
    "/api/v1/invoices/{id}/write-off",
    "/api/v1/customers/{external_id}/balance",
    "/api/v1/customers/{external_id}/credits/purchases",
    "/api/v1/price-migrations",
];

/// The reply of a write, or of its dry run.
pub(super) type Either = Result<Response, Failure>;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Mode {
    /// Writes nothing, and replies 200 with what the request would do.
    #[serde(default)]
    pub(super) dry_run: bool,
}

#[derive(Serialize, ToSchema)]
#[schema(as = DryRun)]
pub(crate) struct DryRunView {
    currency: &'static str,
    /// What would be billed. What a credit note, a void or a refund takes back is negative.
    lines: Vec<LineView>,
    tax: Dec,
    total: Dec,
    due_now: Dec,
    /// Asked for later: within payment terms, on the next invoice, or at a start that is to come.
    due_later: Dec,
    balance_used: Dec,
    to_balance: Dec,
    /// What comes off invoices that are open.
    debt_reduced: Dec,
    refunded: Dec,
    /// The subscription's next invoice afterwards, if one is to come.
    next_invoice_at: Option<Time>,
    next_invoice_total: Option<Dec>,
    /// For 30 minutes, one request that is sent with this as `quote` does exactly that, or is refused as stale.
    token: String,
}

pub(super) async fn run_dry(app: &App, caller: &Caller, operation: &Operation) -> Either {
    let DryRun { figures, token, .. } = app.operations.dry_run(caller, operation).await?;

    let view = DryRunView {
        currency: figures.due_now.currency().code(),
        lines: figures.lines.iter().map(LineView::from).collect(),
        tax: figures.totals.tax.into(),
        total: figures.totals.total.into(),
        due_now: figures.due_now.into(),
        due_later: figures.due_later.into(),
        balance_used: figures.balance_used.into(),
        to_balance: figures.to_balance.into(),
        debt_reduced: figures.debt_reduced.into(),
        refunded: figures.refunded.into(),
        next_invoice_at: figures.next_invoice_at.map(Time),
        next_invoice_total: figures.next_total.map(Dec::from),
        token,
    };

    Ok(Json(view).into_response())
}

/// Adds the dry run's reply to an operation that takes [`Mode`] and does not describe that reply itself.
pub(super) fn describe(operation: &mut Value) {
    let has_dry_run =
        operation["parameters"].as_array().is_some_and(|all| all.iter().any(|it| it["name"] == "dry_run"));
    let is_described = operation.pointer("/responses/200").is_some() && operation.pointer("/responses/201").is_some();
    if !has_dry_run || is_described {
        return;
    }

    let dry_run = json!({ "$ref": "#/components/schemas/DryRun" });
    let schema = &mut operation["responses"]["200"]["content"]["application/json"]["schema"];

    *schema = if schema.is_null() { dry_run } else { json!({ "oneOf": [schema.take(), dry_run] }) };
}
