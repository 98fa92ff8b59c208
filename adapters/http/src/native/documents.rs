//! Invoices and credit notes as files, and what their merchant needs in order to file them.

use axum::http::header;
use axum::response::{IntoResponse, Response};
use prorata_domain::StoreError;
use prorata_domain::access::Caller;
use prorata_domain::id::{CreditNoteId, InvoiceId};
use prorata_domain::invoice::{Document, Printer, Shortcoming};
use prorata_domain::link::Linked;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::failure::Failure;
use crate::gate::Auth;
use crate::handler::{App, Reply, Routes, mount, reply};
use crate::wire::{Body, Label, Path, present};

pub(super) fn routes() -> Routes {
    mount!(pdf, xml, filing, edit_filing, note_pdf, note_xml, note_filing, edit_note_filing)
}

type File = Result<Response, Failure>;

#[derive(ToSchema)]
#[schema(value_type = String, format = Binary)]
struct Bytes(Vec<u8>);

#[derive(Serialize, ToSchema)]
#[schema(as = Filing)]
struct FilingView {
    number: String,
    /// Whether it has XML, alone and within its PDF.
    e_invoice: bool,
    shortcomings: Vec<Shortcoming>,
    clearance_number: Option<String>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct UpdateFiling {
    /// The number that a state's system has given the document. Null removes it.
    #[serde(default, deserialize_with = "present")]
    clearance_number: Option<Label>,
}

/// Download an invoice
///
/// It is PDF/A-3, and holds the invoice's XML where there is one.
#[utoipa::path(get, path = "/invoices/{id}/pdf", responses((status = 200, content_type = "application/pdf", body = inline(Bytes))))]
async fn pdf(app: App, Auth(caller): Auth, Path(id): Path<InvoiceId>) -> File {
    as_pdf(&app, &caller, Linked::Invoice(id)).await
}

/// Download an invoice as XML
///
/// It follows EN 16931, in the syntax of Factur-X.
#[utoipa::path(get, path = "/invoices/{id}/xml", responses((status = 200, content_type = "application/xml", body = inline(Bytes))))]
async fn xml(app: App, Auth(caller): Auth, Path(id): Path<InvoiceId>) -> File {
    as_xml(&app, &caller, Linked::Invoice(id)).await
}

/// Check an invoice for filing
///
/// This says what it lacks to be an e-invoice, or to show all that the law lists.
#[utoipa::path(get, path = "/invoices/{id}/filing", responses((status = 200, body = FilingView)))]
async fn filing(app: App, Auth(caller): Auth, Path(id): Path<InvoiceId>) -> Reply<FilingView> {
    update_filing(&app, &caller, Linked::Invoice(id), None).await
}

/// Record an invoice's clearance number
#[utoipa::path(patch, path = "/invoices/{id}/filing", request_body = UpdateFiling, responses((status = 200, body = FilingView)))]
async fn edit_filing(
    app: App,
    Auth(caller): Auth,
    Path(id): Path<InvoiceId>,
    Body(body): Body<UpdateFiling>,
) -> Reply<FilingView> {
    update_filing(&app, &caller, Linked::Invoice(id), body.clearance_number).await
}

/// Download a credit note
#[utoipa::path(get, path = "/credit-notes/{id}/pdf", responses((status = 200, content_type = "application/pdf", body = inline(Bytes))))]
async fn note_pdf(app: App, Auth(caller): Auth, Path(id): Path<CreditNoteId>) -> File {
    as_pdf(&app, &caller, Linked::CreditNote(id)).await
}

/// Download a credit note as XML
#[utoipa::path(get, path = "/credit-notes/{id}/xml", responses((status = 200, content_type = "application/xml", body = inline(Bytes))))]
async fn note_xml(app: App, Auth(caller): Auth, Path(id): Path<CreditNoteId>) -> File {
    as_xml(&app, &caller, Linked::CreditNote(id)).await
}

/// Check a credit note for filing
#[utoipa::path(get, path = "/credit-notes/{id}/filing", responses((status = 200, body = FilingView)))]
async fn note_filing(app: App, Auth(caller): Auth, Path(id): Path<CreditNoteId>) -> Reply<FilingView> {
    update_filing(&app, &caller, Linked::CreditNote(id), None).await
}

/// Record a credit note's clearance number
#[utoipa::path(patch, path = "/credit-notes/{id}/filing", request_body = UpdateFiling, responses((status = 200, body = FilingView)))]
async fn edit_note_filing(
    app: App,
    Auth(caller): Auth,
    Path(id): Path<CreditNoteId>,
    Body(body): Body<UpdateFiling>,
) -> Reply<FilingView> {
    update_filing(&app, &caller, Linked::CreditNote(id), body.clearance_number).await
}

async fn as_pdf(app: &App, caller: &Caller, which: Linked) -> File {
    let document = app.invoices.document(caller, which).await?;
    let name = format!("inline; filename=\"{}.pdf\"", document.number);
    let pdf = with_printer(app, document, |printer, document| printer.print(document)).await??;

    Ok(download("application/pdf", name, Bytes(pdf)))
}

async fn as_xml(app: &App, caller: &Caller, which: Linked) -> File {
    let document = app.invoices.document(caller, which).await?;
    let name = format!("attachment; filename=\"{}.xml\"", document.number);
    let xml = with_printer(app, document, |printer, document| printer.xml(document)).await??;

    Ok(download("application/xml", name, Bytes(xml.into_bytes())))
}

fn download(content_type: &str, disposition: String, Bytes(bytes): Bytes) -> Response {
    ([(header::CONTENT_TYPE, content_type.to_owned()), (header::CONTENT_DISPOSITION, disposition)], bytes)
        .into_response()
}

/// Records the clearance number if one was sent, and says how the document then stands.
async fn update_filing(app: &App, caller: &Caller, which: Linked, sent: Option<Label>) -> Reply<FilingView> {
    caller.require_merchant()?;
    let document = match sent {
        Some(number) => app.invoices.record_clearance(caller, which, number.0.as_deref()).await?,
        None => app.invoices.document(caller, which).await?,
    };

    let number = document.number.clone();
    let clearance_number = document.clearance_number.clone();
    let shortcomings = with_printer(app, document, |printer, document| printer.shortcomings(document)).await?;

    reply(FilingView {
        number,
        e_invoice: !shortcomings.iter().any(|each| each.prevents_xml),
        shortcomings,
        clearance_number,
    })
}

/// Printing only computes, and would hold up an async thread.
async fn with_printer<T: Send + 'static>(
    app: &App,
    document: Document,
    work: fn(&dyn Printer, &Document) -> T,
) -> Result<T, StoreError> {
    let printer = app.printer.clone();
    let done = tokio::task::spawn_blocking(move || work(printer.as_ref(), &document)).await;

    done.map_err(|panic| StoreError::Broken(panic.to_string()))
}
