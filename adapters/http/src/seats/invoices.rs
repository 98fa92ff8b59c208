//! A tenant's invoices.

use prorata_domain::history::Filter;
use prorata_domain::invoice::{Invoice, InvoiceKind, InvoiceStatus};
use prorata_domain::link::Linked;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use super::envelope::{Answer, answer};
use super::keys::ServerKey;
use crate::handler::{App, Routes, mount};
use crate::wire::{Dec, Id, Millis, Params};

pub(super) fn routes() -> Routes {
    mount!(invoices)
}

#[derive(Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
struct WhoseInvoices {
    external_tenant_id: Id,
}

#[derive(Serialize, ToSchema)]
struct TenantInvoices {
    invoices: Vec<TenantInvoice>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct TenantInvoice {
    id: Uuid,
    invoice_number: String,
    /// `subscription`, `renewal`, `proration` or `addon`.
    invoice_type: &'static str,
    /// `pending`, `paid` or `void`.
    status: &'static str,
    total_amount: Dec,
    currency: &'static str,
    issued_at: Millis,
    due_date: Millis,
    paid_at: Option<Millis>,
    period_start: Millis,
    period_end: Millis,
    payment_provider: String,
    plan_name: String,
    hosted_invoice_url: String,
    invoice_pdf: String,
}

/// List a tenant's invoices, newest first
#[utoipa::path(get, path = "/billing/invoices", security(("bearer" = []), ("service" = [])), params(WhoseInvoices), responses((status = 200, body = TenantInvoices)))]
async fn invoices(
    app: App,
    ServerKey(caller): ServerKey,
    Params(whose): Params<WhoseInvoices>,
) -> Answer<TenantInvoices> {
    let merchant = app.merchants.get(caller.merchant()).await?.merchant;
    let view = |it: &Invoice| TenantInvoice {
        id: it.id.0,
        invoice_number: it.number(),
        invoice_type: match it.kind {
            InvoiceKind::CreditPack => "addon",
            InvoiceKind::Final => "proration",
            kind => kind.into(),
        },
        status: if it.is_open() { "pending" } else { it.status.into() },
        total_amount: it.totals.total.into(),
        currency: it.currency().code(),
        issued_at: Millis(it.issued_at),
        due_date: Millis(it.due_at),
        paid_at: it.closed_at.filter(|_| it.status == InvoiceStatus::Paid).map(Millis),
        period_start: Millis(it.period().map_or(it.issued_at, |period| period.start)),
        period_end: Millis(it.period().map_or(it.issued_at, |period| period.end)),
        payment_provider: it
            .provider
            .as_ref()
            .filter(|name| !name.is_external())
            .map_or("manual".to_owned(), ToString::to_string),
        plan_name: it.plan_name.clone(),
        hosted_invoice_url: app.links.pay(&merchant, Linked::Invoice(it.id)),
        invoice_pdf: app.links.pdf(&merchant, Linked::Invoice(it.id)),
    };
    let own = Filter { customer: Some(whose.external_tenant_id.0), ..Filter::default() };
    answer(TenantInvoices {
        invoices: app
            .history
            .all(own, |filter| app.history.invoices(&caller, filter))
            .await?
            .iter()
            .map(view)
            .collect(),
    })
}
