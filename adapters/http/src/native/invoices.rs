//! Invoices and credit notes.

use axum::response::IntoResponse;
use prorata_domain::account::Locator;
use prorata_domain::catalog::Amount;
use prorata_domain::id::{CreditNoteId, InvoiceId};
use prorata_domain::invoice::{
    Correction, CreditNote, Invoice, InvoiceKind, InvoiceStatus, Line, Party, TaxLine, Totals,
};
use prorata_domain::link::Linked;
use prorata_domain::merchant::Merchant;
use prorata_domain::operation::Operation;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::dry_run::{Either, Mode, run_dry};
use super::line::LineView;
use super::page::{List, Listing};
use crate::gate::Auth;
use crate::handler::{App, Reply, Routes, created, mount, reply};
use crate::wire::{Body, Dec, Figure, Given, Label, Params, Path, Time};

pub(super) fn routes() -> Routes {
    mount!(list, read, void, write_off, correct, list_notes, read_note)
}

#[derive(Serialize, ToSchema)]
pub(super) struct Sums {
    currency: &'static str,
    lines: Vec<LineView>,
    subtotal: Dec,
    taxes: Vec<TaxView>,
    tax: Dec,
    total: Dec,
    /// Why some or all of it bears no tax, such as `Reverse charge`.
    tax_notice: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Tax)]
struct TaxView {
    country: String,
    region: Option<String>,
    name: String,
    percent: Amount,
    base: Dec,
    amount: Dec,
}

pub(super) fn sums(lines: &[Line], totals: &Totals) -> Sums {
    let tax = |tax: &TaxLine| TaxView {
        country: tax.rate.country.clone(),
        region: tax.rate.region.clone(),
        name: tax.rate.name.clone(),
        percent: tax.rate.percent,
        base: tax.base.into(),
        amount: tax.amount.into(),
    };
    Sums {
        currency: totals.total.currency().code(),
        lines: lines.iter().map(LineView::from).collect(),
        subtotal: totals.subtotal.into(),
        taxes: totals.taxes.iter().map(tax).collect(),
        tax: totals.tax.into(),
        total: totals.total.into(),
        tax_notice: Line::tax_notice(lines),
    }
}

#[derive(Serialize, ToSchema)]
#[schema(as = Invoice)]
pub(super) struct InvoiceView {
    id: Uuid,
    number: String,
    customer: String,
    subscription: Uuid,
    change: Option<Uuid>,
    kind: InvoiceKind,
    status: InvoiceStatus,
    #[serde(flatten)]
    sums: Sums,
    /// Negative where a credit went to the balance.
    balance_used: Dec,
    credited: Dec,
    /// The part of `credited` that was given up on. The `status` is then `paid`, since nothing is owed.
    written_off: Option<Dec>,
    carried: Dec,
    amount_paid: Dec,
    amount_due: Dec,
    seller: Party,
    buyer: Party,
    period_start: Option<Time>,
    period_end: Option<Time>,
    issued_at: Time,
    due_at: Time,
    closed_at: Option<Time>,
    pay_url: String,
    pdf_url: String,
}

pub(super) fn view(app: &App, merchant: &Merchant, it: &Invoice) -> InvoiceView {
    InvoiceView {
        id: it.id.0,
        number: it.number(),
        customer: it.customer.external_id.to_string(),
        subscription: it.subscription.0,
        change: it.change.map(|id| id.0),
        kind: it.kind,
        status: it.status,
        sums: sums(&it.lines, &it.totals),
        balance_used: it.balance_applied.into(),
        credited: it.credited.into(),
        written_off: it.written_off.map(Dec::from),
        carried: it.carried.into(),
        amount_paid: it.paid.into(),
        amount_due: it.outstanding().into(),
        seller: it.seller.clone(),
        buyer: it.buyer.clone(),
        period_start: it.period().map(|period| Time(period.start)),
        period_end: it.period().map(|period| Time(period.end)),
        issued_at: Time(it.issued_at),
        due_at: Time(it.due_at),
        closed_at: it.closed_at.map(Time),
        pay_url: app.links.pay(merchant, Linked::Invoice(it.id)),
        pdf_url: app.links.pdf(merchant, Linked::Invoice(it.id)),
    }
}

/// List invoices, newest first
#[utoipa::path(get, path = "/invoices", params(Listing), responses((status = 200, body = List<InvoiceView>)))]
async fn list(app: App, Auth(caller): Auth, Params(query): Params<Listing>) -> Reply<List<InvoiceView>> {
    let merchant = app.merchants.get(caller.merchant()).await?.merchant;
    reply(List::of(app.history.invoices(&caller, query.into()).await?, |invoice| view(&app, &merchant, invoice)))
}

/// Read an invoice
#[utoipa::path(get, path = "/invoices/{id}", responses((status = 200, body = InvoiceView)))]
async fn read(app: App, Auth(caller): Auth, Path(id): Path<InvoiceId>) -> Reply<InvoiceView> {
    let account = app.customers.account(&caller, &Locator::Invoice(id)).await?;
    reply(view(&app, &account.merchant, account.invoices.get(id)?))
}

// Released callers may send any object here, so a field that is not known is passed over.
#[derive(Deserialize, ToSchema)]
struct VoidInvoice {
    /// A dry run's token.
    quote: Option<String>,
}

/// Void an invoice
///
/// It must be unpaid. A change that waits for it is withdrawn. A credit note takes it back, unless it only offered a
/// change and said nothing of tax.
#[utoipa::path(post, path = "/invoices/{id}/void", params(Mode), request_body = Option<VoidInvoice>, responses((status = 200, body = InvoiceView)))]
async fn void(
    app: App,
    Auth(caller): Auth,
    Path(id): Path<InvoiceId>,
    Params(mode): Params<Mode>,
    Body(body): Body<VoidInvoice>,
) -> Either {
    let operation = Operation::Void(id);
    if mode.dry_run {
        return run_dry(&app, &caller, &operation).await;
    }

    let voided = app.operations.perform(&caller, &operation, body.quote.as_deref()).await?;
    Ok(reply(view(&app, &voided.account.merchant, voided.invoice()?))?.into_response())
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct WriteOffInvoice {
    /// The credit note shows it.
    reason: Option<Label>,
    /// A dry run's token.
    quote: Option<String>,
}

/// Write off an invoice
///
/// A credit note takes back all that is still owed, and dunning stops. What has been paid stays paid.
#[utoipa::path(post, path = "/invoices/{id}/write-off", params(Mode), request_body = WriteOffInvoice, responses((status = 200, body = InvoiceView)))]
async fn write_off(
    app: App,
    Auth(caller): Auth,
    Path(id): Path<InvoiceId>,
    Params(mode): Params<Mode>,
    Body(body): Body<WriteOffInvoice>,
) -> Either {
    let operation = Operation::WriteOff(id, body.reason.given());
    if mode.dry_run {
        return run_dry(&app, &caller, &operation).await;
    }

    let closed = app.operations.perform(&caller, &operation, body.quote.as_deref()).await?;
    Ok(reply(view(&app, &closed.account.merchant, closed.invoice()?))?.into_response())
}

#[derive(Serialize, ToSchema)]
#[schema(as = CreditNote)]
struct NoteView {
    id: Uuid,
    number: String,
    customer: String,
    invoice: Uuid,
    #[serde(flatten)]
    sums: Sums,
    seller: Party,
    buyer: Party,
    reason: Option<String>,
    issued_at: Time,
}

fn note(it: &CreditNote) -> NoteView {
    NoteView {
        id: it.id.0,
        number: it.number(),
        customer: it.customer.external_id.to_string(),
        invoice: it.invoice.0,
        sums: sums(&it.lines, &it.totals),
        seller: it.seller.clone(),
        buyer: it.buyer.clone(),
        reason: it.reason.clone(),
        issued_at: Time(it.issued_at),
    }
}

/// With neither `lines` nor `amount`, what is left of the invoice's total is credited.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct IssueCreditNote {
    /// Whole lines, counted from 0.
    lines: Option<Vec<usize>>,
    /// With its tax.
    amount: Option<Figure>,
    reason: Option<Label>,
    /// A dry run's token.
    quote: Option<String>,
}

/// Issue a credit note
///
/// It reduces what is unpaid, and the rest goes to the balance.
#[utoipa::path(post, path = "/invoices/{id}/credit-notes", params(Mode), request_body = IssueCreditNote, responses((status = 201, body = NoteView)))]
async fn correct(
    app: App,
    Auth(caller): Auth,
    Path(id): Path<InvoiceId>,
    Params(mode): Params<Mode>,
    Body(body): Body<IssueCreditNote>,
) -> Either {
    let correction =
        Correction { lines: body.lines.unwrap_or_default(), amount: body.amount.given(), reason: body.reason.given() };
    let operation = Operation::CreditNote(id, correction);
    if mode.dry_run {
        return run_dry(&app, &caller, &operation).await;
    }

    let corrected = app.operations.perform(&caller, &operation, body.quote.as_deref()).await?;
    Ok(created(note(&app.history.credit_note(&caller, corrected.credit_note()?).await?))?.into_response())
}

/// List credit notes
#[utoipa::path(get, path = "/credit-notes", params(Listing), responses((status = 200, body = List<NoteView>)))]
async fn list_notes(app: App, Auth(caller): Auth, Params(query): Params<Listing>) -> Reply<List<NoteView>> {
    reply(List::of(app.history.credit_notes(&caller, query.into()).await?, note))
}

/// Read a credit note
#[utoipa::path(get, path = "/credit-notes/{id}", responses((status = 200, body = NoteView)))]
async fn read_note(app: App, Auth(caller): Auth, Path(id): Path<CreditNoteId>) -> Reply<NoteView> {
    reply(note(&app.history.credit_note(&caller, id).await?))
}
