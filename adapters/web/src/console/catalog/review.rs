//! A new catalog as text: its mistakes, or else what it would change and whom that affects, and then applying it.

use axum::http::StatusCode;
use axum::response::IntoResponse;
use maud::{Markup, html};
use prorata_domain::catalog::{Catalog, Impact, Mistakes};
use prorata_domain::{Error, Refusal, StoreError};

use super::HERE;
use super::comparison::line_by_line;
use crate::console::{frame, heading_below};
use crate::form::Fields;
use crate::layout::{Tone, capitalized, counted, notice, row, rows};
use crate::session::{Session, Signed, tell};
use crate::trouble::Trouble;
use crate::{App, Shown};

/// A whole file, and the revision of the catalog that it was made from.
#[derive(Clone, Copy)]
pub(super) struct Draft<'a> {
    pub(super) file: &'a str,
    pub(super) revision: Option<u32>,
}

/// What a draft comes to.
pub(super) enum Verdict {
    Mistaken(Mistakes),
    /// What it would do, with the button that applies it.
    Sound(Markup),
}

impl Draft<'_> {
    async fn read(self) -> Result<Result<Catalog, Mistakes>, StoreError> {
        let file = self.file.to_owned();
        let checking = tokio::task::spawn_blocking(move || Catalog::check(file.as_bytes()));

        checking.await.map_err(|panic| StoreError::Broken(panic.to_string()))
    }

    pub(super) async fn judge(self, app: &App, session: &Session) -> Result<Verdict, Trouble> {
        let merchant = app.merchants.get(session.caller.merchant()).await?.merchant;
        if self.revision.is_some_and(|revision| revision != merchant.catalog.revision) {
            return Err(Refusal::CatalogChanged.into());
        }

        let wanted = match self.read().await? {
            Ok(wanted) => wanted,
            Err(mistakes) => return Ok(Verdict::Mistaken(mistakes)),
        };

        let (revised, differences) = match app.merchants.compare_catalog(&session.caller, wanted).await {
            Err(Error::Invalid(invalid)) => return Ok(Verdict::Mistaken(invalid.into())),
            compared => compared?,
        };

        if differences.is_empty() {
            return Ok(Verdict::Sound(notice(Tone::Plain, "Nothing would change.")));
        }

        let impacts = app.directory.impacts(&session.caller, &merchant.catalog, &revised).await?;
        let applying = html! {
            input type="hidden" name="file" value=(self.file);
            input type="hidden" name="revision" value=(merchant.catalog.revision);
            div.actions { button #confirm .primary name="apply" value="yes" { "Apply" } a.button href=(HERE) { "Discard" } }
        };

        Ok(Verdict::Sound(html! {
            section.card { h2 { "What would change" } ul { @for each in differences { li { (capitalized(&each.0)) "." } } }
                (line_by_line(&merchant.catalog, &revised)) }
            h2 { "Who is affected" }
            (rows(impacts.iter().map(impact_row), "No running subscription is."))
            (session.form(HERE, applying))
        }))
    }
}

fn impact_row(impact: &Impact) -> Markup {
    let plan = impact.plan.map(|id| format!("?plan={id}")).unwrap_or_default();

    row(
        &impact.what,
        "",
        html! { a href={ "/console/subscriptions" (plan) } { (counted(impact.subscriptions, "subscription")) } },
    )
}

pub(in crate::console) async fn show_text(app: App, session: Signed) -> Shown {
    let merchant = app.merchants.get(session.caller.merchant()).await?.merchant;
    let file = Catalog::toml_of(&merchant.catalog.as_written());

    text_page(&app, &session, Draft { file: &file, revision: Some(merchant.catalog.revision) }, html! {}).await
}

async fn text_page(app: &App, session: &Session, draft: Draft<'_>, verdict: Markup) -> Shown {
    let title = "Edit the catalog as text";
    let form = html! {
        label {
            "The whole file " span.quiet { "TOML or JSON. A plan that is left out is archived." }
            textarea.code name="file" rows="28" spellcheck="false" required { (draft.file) }
        }
        input type="hidden" name="revision" value=[draft.revision];
        button { "Show what would change" }
    };

    let content =
        html! { (heading_below(HERE, "Catalog", title)) (verdict) section.card { (session.form(HERE, form)) } };
    frame(app, session, "Catalog", title, content).await
}

pub(in crate::console) async fn review_or_apply(app: App, session: Signed, fields: Fields) -> Shown {
    let draft = Draft { file: fields.raw("file"), revision: fields.count("revision")? };

    if fields.has("apply")
        && let Ok(wanted) = draft.read().await?
    {
        let applied = app.merchants.apply_catalog_over(&session.caller, wanted, draft.revision).await;
        return Ok(tell(HERE, applied.map(|_| "The catalog is applied.").map_err(Trouble)));
    }

    let (status, verdict) = match draft.judge(&app, &session).await {
        Ok(Verdict::Sound(outcome)) => (StatusCode::OK, outcome),
        Ok(Verdict::Mistaken(mistakes)) => (StatusCode::OK, to_mend(mistakes.iter().map(ToString::to_string))),
        // What they have typed stays on the page, so that it can be carried over.
        Err(trouble) => (trouble.status(), notice(Tone::Bad, trouble.sentence())),
    };

    Ok((status, text_page(&app, &session, draft, verdict).await?).into_response())
}

pub(super) fn to_mend(mistakes: impl Iterator<Item = String>) -> Markup {
    notice(
        Tone::Bad,
        html! { div { "Nothing was applied. Mend these first:" ul { @for each in mistakes { li { (each) } } } } },
    )
}
