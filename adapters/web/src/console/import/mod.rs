//! Importing files: always a dry run first, and then just what that showed.

mod outcome;

use std::sync::Arc;

use axum::Extension;
use maud::{Markup, html};
use prorata_domain::import::{ImportRequest, Upload};
use prorata_domain::{Error, Invalid, StoreError};
use sha2::{Digest, Sha256};

use self::outcome::Outcome;
use super::frame;
use crate::form::Fields;
use crate::layout::{Tone, notice};
use crate::session::{Session, Signed};
use crate::upload::{IMPORT, LARGEST_MB, Uploaded};
use crate::{App, Shown};

/// The fields that are keys of a mapping file.
const SETTINGS: [&str; 7] =
    ["customer", "amount_for", "amount_unit", "amount_tax", "date_order", "decimal_mark", "timezone"];

const MAPPING_EXAMPLE: &str =
    "[columns]\nKunde = \"customer\"\n\n[plans]\nprice_123 = \"team\"\n\n[statuses]\nfrozen = \"paused\"";

pub(super) async fn show(app: App, session: Signed) -> Shown {
    page(&app, &session, form(&session, &Fields::default(), None, None)).await
}

pub(super) async fn send(app: App, session: Signed, uploaded: Option<Extension<Arc<Uploaded>>>) -> Shown {
    let Extension(uploaded) = uploaded.ok_or_else(no_file)?;
    let fields = &uploaded.fields;

    // Anything that has changed since the dry run gets a dry run of its own.
    let seal = seal_of(&uploaded);
    let request = ImportRequest::default().dry_run(fields.raw("import") != seal).update(fields.has("update"));

    let content = match run(&app, &session, &uploaded, request).await {
        Ok(outcome) if outcome.summary.is_written => html! {
            (outcome.shown()?)
            div.actions { a.button.primary href="/console/customers" { "See the customers" } a.button href=(IMPORT) { "Import more" } }
        },
        Ok(outcome) => {
            let seal = (outcome.summary.problems == 0).then_some(seal.as_str());
            html! { (outcome.shown()?) (form(&session, fields, Some(&uploaded), seal)) }
        }
        Err(Error::Invalid(invalid)) => {
            html! { (notice(Tone::Bad, format!("Nothing was imported. {invalid}."))) (form(&session, fields, Some(&uploaded), None)) }
        }
        Err(other) => return Err(other.into()),
    };

    page(&app, &session, content).await
}

fn no_file() -> Invalid {
    Invalid::new("files", "none was chosen; choose one")
}

async fn run(app: &App, session: &Session, uploaded: &Uploaded, request: ImportRequest) -> Result<Outcome, Error> {
    if uploaded.files.is_empty() {
        return Err(no_file().into());
    }

    let fields = &uploaded.fields;
    let mut upload = Upload::default();
    upload.files.clone_from(&uploaded.files);
    upload.mapping = fields.raw("mapping").to_owned();
    upload.settings =
        SETTINGS.into_iter().filter(|key| fields.has(key)).map(|key| (key.into(), fields.raw(key).into())).collect();

    let merchant = app.merchants.get(session.caller.merchant()).await?.merchant;
    let (imports, zone) = (app.imports.clone(), merchant.catalog.billing.timezone.clone());
    let reading = tokio::task::spawn_blocking(move || imports.read(&upload, &zone));
    let mut rows = reading.await.map_err(|panic| StoreError::Broken(panic.to_string()))??;

    let mut outcome = Outcome::new(merchant, uploaded.files.iter().map(|(name, _)| name.clone()).collect());
    outcome.summary = app.imports.run(&session.caller, rows.as_mut(), request, &mut outcome).await?;

    Ok(outcome)
}

/// Stands for the files together with all that was said about them.
fn seal_of(uploaded: &Uploaded) -> String {
    let said = SETTINGS.into_iter().chain(["mapping", "update"]).map(|key| uploaded.fields.raw(key).as_bytes());
    let parts = said.chain(uploaded.files.iter().map(|(_, content)| content.as_slice()));

    hex::encode(parts.fold(Sha256::new(), |all, part| all.chain_update(Sha256::digest(part))).finalize())
}

async fn page(app: &App, session: &Session, content: Markup) -> Shown {
    let content = html! {
        div { a.quiet href="/console/customers" { "← Customers" } h1 { "Import" } }
        (content)
    };

    frame(app, session, "Customers", "Import", content).await
}

/// `seal` is there once a dry run has found no problem.
fn form(session: &Session, fields: &Fields, earlier: Option<&Uploaded>, seal: Option<&str>) -> Markup {
    let names: Vec<_> = earlier.iter().flat_map(|it| &it.files).map(|(name, _)| name.as_str()).collect();
    let hint = match names[..] {
        [] => {
            format!("Customers, subscriptions or members, as CSV, xlsx or JSON Lines, up to {LARGEST_MB} MB together.")
        }
        _ => format!("Leave this empty to go on with {}.", names.join(", ")),
    };
    let is_asked = earlier.is_some() && seal.is_none();
    let is_answered = SETTINGS.into_iter().chain(["mapping"]).any(|key| fields.has(key));

    let inner = html! {
        label { "Files " span.quiet { (hint) } input type="file" name="files" multiple required[names.is_empty()]; }
        (fields.checkbox("update", "Let a row change what it contradicts (--update)"))
        details.more open[is_asked || is_answered] { summary { "How to read them" } (settings(fields)) }
        @if let Some(earlier) = earlier { (earlier.carried_on()) }
        div.actions {
            button.primary[seal.is_none()] { (if earlier.is_some() { "Check again" } else { "Check, and write nothing" }) }
            @if let Some(seal) = seal { button.primary name="import" value=(seal) { "Import" } }
        }
    };

    html! { section.card { (session.form_with_files(IMPORT, inner)) } }
}

/// Each is labelled with its flag too, since that is how a problem asks for it.
fn settings(fields: &Fields) -> Markup {
    let select = |name, label, options: &[(&str, &str)]| {
        fields.select(name, label, [("", "Ask if unclear")].iter().chain(options).copied())
    };

    html! {
        div.inline {
            (select("amount_for", "Amounts are for (--amount-for)", &[("seat", "Each seat"), ("total", "All seats")]))
            (select("amount_unit", "They are in (--amount-unit)", &[("major", "Major units, as dollars"), ("minor", "Minor units, as cents")]))
            (select("amount_tax", "Tax is (--amount-tax)", &[("included", "Included"), ("excluded", "Excluded"), ("as_listed", "As in the catalog")]))
        }
        div.inline {
            (select("date_order", "Dates (--date-order)", &[("dmy", "Day first"), ("mdy", "Month first")]))
            (select("decimal_mark", "Decimals (--decimal-mark)", &[("point", "After a point"), ("comma", "After a comma")]))
            (fields.text_input("timezone", "Time zone (--timezone)", ""))
        }
        (fields.text_input("customer", "Whose members (--customer)", "For a list of members that names no customer."))
        label {
            "Mapping " span.quiet { "A mapping file, with [columns] for --column, [plans] for --plan, [statuses] for --status and [set] for --set." }
            textarea.code name="mapping" rows="8" spellcheck="false" placeholder=(MAPPING_EXAMPLE) { (fields.raw("mapping")) }
        }
    }
}
