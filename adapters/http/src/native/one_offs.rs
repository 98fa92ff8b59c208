//! Money outside a subscription's periods: an invoice in the merchant's own words, and an adjustment of the balance.

use axum::response::IntoResponse;
use prorata_domain::catalog::Amount;
use prorata_domain::customer::Adjustment;
use prorata_domain::id::SubscriptionId;
use prorata_domain::invoice::{OneOffInvoice, OneOffLine};
use prorata_domain::operation::Operation;
use prorata_domain::payment::Collection;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::customers::{self, CustomerView};
use super::dry_run::{Either, Mode, run_dry};
use super::invoices::{self, InvoiceView};
use super::paying::AskedPaying;
use crate::gate::Auth;
use crate::handler::{App, Routes, created, mount, reply};
use crate::wire::{Body, Count, CurrencyCode, Figure, Given, Id, Params, Path, Text, Url};

pub(super) fn routes() -> Routes {
    mount!(issue, adjust)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct IssueInvoice {
    /// The customer's external id.
    customer: Id,
    currency: CurrencyCode,
    /// 1 to 200 of them.
    lines: Vec<InvoiceLine>,
    /// By default, the customer's newest in that currency.
    subscription: Option<Uuid>,
    /// `invoice` by default.
    collection: Option<Collection>,
    provider: Option<Text>,
    payment_method: Option<Text>,
    success_url: Option<Url>,
    cancel_url: Option<Url>,
    /// A dry run's token.
    quote: Option<String>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct InvoiceLine {
    description: Text,
    /// 1 by default.
    quantity: Option<Count>,
    /// Before tax, unless the catalog has `prices_include_tax`.
    unit_amount: Figure,
}

#[derive(Serialize, ToSchema)]
struct IssuedInvoice {
    #[serde(flatten)]
    invoice: InvoiceView,
    /// Where it is paid, while it is open: the provider's checkout, or else `pay_url`.
    checkout_url: Option<String>,
}

/// Issue a one-off invoice
///
/// It takes the balance first. Unpaid, it is dunned, and is not held against its subscription.
#[utoipa::path(post, path = "/invoices", params(Mode), request_body = IssueInvoice, responses((status = 201, body = IssuedInvoice)))]
async fn issue(app: App, Auth(caller): Auth, Params(mode): Params<Mode>, Body(body): Body<IssueInvoice>) -> Either {
    let line = |line: InvoiceLine| {
        OneOffLine::new(line.description.0, line.quantity.given().unwrap_or(1), Amount(line.unit_amount.0))
    };
    let asked = AskedPaying {
        collection: body.collection,
        provider: body.provider,
        payment_method: body.payment_method,
        success_url: body.success_url,
        cancel_url: body.cancel_url,
    };

    let mut invoice = OneOffInvoice::new(body.currency.0, body.lines.into_iter().map(line).collect());
    invoice.subscription = body.subscription.map(SubscriptionId);
    invoice.paying = asked.or(Collection::Invoice);

    let operation = Operation::Invoice(body.customer.0, invoice);
    if mode.dry_run {
        return run_dry(&app, &caller, &operation).await;
    }

    let issued = app.operations.perform(&caller, &operation, body.quote.as_deref()).await?;
    let invoice = invoices::view(&app, &issued.account.merchant, issued.invoice()?);

    Ok(created(IssuedInvoice { invoice, checkout_url: issued.checkout_url() })?.into_response())
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct AdjustBalance {
    currency: CurrencyCode,
    /// Positive gives to the customer. Negative takes, at most what is on the balance.
    amount: Figure,
    reason: Text,
    /// A dry run's token.
    quote: Option<String>,
}

/// Add to a customer's balance, or take from it
#[utoipa::path(post, path = "/customers/{external_id}/balance", params(Mode), request_body = AdjustBalance, responses((status = 200, body = CustomerView)))]
async fn adjust(
    app: App,
    Auth(caller): Auth,
    Path(Id(id)): Path<Id>,
    Params(mode): Params<Mode>,
    Body(body): Body<AdjustBalance>,
) -> Either {
    let operation = Operation::AdjustBalance(id, Adjustment::new(body.currency.0, body.amount.0, body.reason.0));
    if mode.dry_run {
        return run_dry(&app, &caller, &operation).await;
    }

    let adjusted = app.operations.perform(&caller, &operation, body.quote.as_deref()).await?;
    Ok(reply(customers::view(&adjusted.account.customer))?.into_response())
}
