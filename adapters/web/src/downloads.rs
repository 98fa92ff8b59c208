//! The files behind a pay link: its document as a PDF, and as XML alone.

use axum::extract::Path;
use axum::http::header;
use axum::response::IntoResponse;
use prorata_domain::access::Caller;
use prorata_domain::invoice::{Document, Printer};
use prorata_domain::{Result, StoreError};

use crate::{App, Shown};

pub(crate) async fn pdf(app: App, Path(token): Path<String>) -> Shown {
    download(&app, &token, "pdf", |printer, document| Ok(printer.print(document)?)).await
}

pub(crate) async fn xml(app: App, Path(token): Path<String>) -> Shown {
    download(&app, &token, "xml", |printer, document| Ok(printer.xml(document)?.into_bytes())).await
}

async fn download(
    app: &App,
    token: &str,
    format: &str,
    write: fn(&dyn Printer, &Document) -> Result<Vec<u8>>,
) -> Shown {
    let (merchant, linked) = app.merchants.follow_link(token).await?;
    let document = app.invoices.document(&Caller::of(merchant.id), linked).await?;
    let headers = [
        (header::CONTENT_TYPE, format!("application/{format}")),
        (header::CONTENT_DISPOSITION, format!("attachment; filename=\"{}.{format}\"", document.number)),
    ];

    let printer = app.printer.clone();
    let written = tokio::task::spawn_blocking(move || write(printer.as_ref(), &document)).await;
    let file = written.map_err(|panic| StoreError::Broken(panic.to_string()))??;

    Ok((headers, file).into_response())
}
