//! `?dry_run=true`: what a write would do, and the token that holds it to that.

use axum::Json;
use axum::response::{IntoResponse, Response};
use prorata_domain::access::Caller;
use prorata_domain::operation::{DryRun, Operation};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::{IntoParams, ToSchema};

use super::line::LineView;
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
    /// Writes nothing, and replies 200 with what the request would do: a `DryRun`, or a `PriceMigrationDryRun`.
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

/// Describes the dry run's reply under `x-dry-run`. Among the responses, it would turn the type that a generated client
/// returns for the write itself into a union.
pub(super) fn describe(operation: &mut Value) {
    let parameters = operation["parameters"].as_array();
    if !parameters.is_some_and(|all| all.iter().any(|parameter| parameter["name"] == "dry_run")) {
        return;
    }

    let name = if operation["operationId"] == "startPriceMigration" { "PriceMigrationDryRun" } else { "DryRun" };
    let schema = json!({ "$ref": format!("#/components/schemas/{name}") });

    operation["x-dry-run"] =
        json!({ "description": "What the request would do.", "content": { "application/json": { "schema": schema } } });
}
