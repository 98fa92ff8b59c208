//! Who holds a seat, and adding many at once from a pasted list.

use axum::extract::Path;
use axum::response::IntoResponse;
use maud::html;
use prorata_domain::access::Permission;
use prorata_domain::account::Selector;
use prorata_domain::history::Filter;
use prorata_domain::id::SubscriptionId;
use prorata_domain::input::ExternalId;
use prorata_domain::seat::{MAX_BATCH, Seat, SeatBatch};

use super::pasted::read_list;
use super::{account, shell};
use crate::form::Fields;
use crate::layout::{Shell, Tone, badge, next_page, plural, row, rows};
use crate::session::{Session, Signed, tell};
use crate::trouble::Trouble;
use crate::{App, Shown};

fn here(id: SubscriptionId) -> String {
    format!("/portal/subscriptions/{id}/seats")
}

pub(super) async fn show(app: App, session: Signed, Path(id): Path<SubscriptionId>, query: Fields) -> Shown {
    page(&app, &session, id, &query, "", session.notice.clone()).await
}

async fn page(
    app: &App,
    session: &Session,
    id: SubscriptionId,
    query: &Fields,
    typed: &str,
    notice: Option<(Tone, String)>,
) -> Shown {
    let account = account(app, session).await?;
    let manages = session.caller.may(Permission::Seats);
    let it = account.subscriptions.get(id)?;
    let filter = Filter {
        subscription: Some(id),
        status: Some("active".to_owned()),
        search: query.text("user")?,
        cursor: query.parsed("cursor")?,
        ..Filter::default()
    };
    let seats = app.history.seats(&session.caller, filter).await?;
    let entry = |Seat { occupant, .. }: &Seat| {
        let user = occupant.user.as_str();
        let title = occupant.name.as_deref().unwrap_or(occupant.user.as_str());
        let remove = session.form(
            &format!("{}/remove", here(id)),
            html! { button.subtle name="user" value=(user) aria-label={ "Remove " (title) } { "Remove" } },
        );
        let detail = Some(occupant.email.as_deref().unwrap_or(user)).filter(|detail| *detail != title);
        row(
            html! { (title) @if occupant.invited { " " (badge("invited")) } },
            detail.unwrap_or_default(),
            html! { @if manages { (remove) } },
        )
    };
    let content = html! {
        div.spread { h1 { "Seats" } span #seats { (it.seats_used) " of " (it.capacity()) " in use" } }
        @if manages { section.card { (session.form(&here(id), html! {
            label { "Add people " span.quiet { "Emails or user ids, one to a line or separated by commas" } textarea name="users" rows="4" required { (typed) } }
            div.actions {
                button.primary { "Add" }
                @if it.terms.price.is_per_seat() { a.button href={ "/portal/subscriptions/" (id) "/change" } { "Buy more seats" } }
            }
        })) } }
        @if seats.next.is_some() || query.has("user") {
            form.search method="get" { input type="search" name="user" aria-label="A user's whole id" placeholder="Find a user by their whole id" value=(query.raw("user")); button { "Find" } }
        }
        (rows(seats.records.iter().map(entry), if query.has("user") { "That user holds no seat." } else { "Nobody holds a seat yet." }))
        (next_page(seats.next, ""))
    };
    Ok(Shell { notice, ..shell(session, &account, "Overview", "Seats") }.around(content).into_response())
}

pub(super) async fn add(app: App, session: Signed, Path(id): Path<SubscriptionId>, fields: Fields) -> Shown {
    let occupants = match read_list(fields.raw("users")).map_err(Trouble::from) {
        Ok(occupants) => occupants,
        Err(trouble) => {
            let again = page(
                &app,
                &session,
                id,
                &Fields::default(),
                fields.raw("users"),
                Some((Tone::Bad, trouble.sentence())),
            )
            .await?;
            return Ok((trouble.status(), again).into_response());
        }
    };
    let mut added = 0;
    let mut held = 0;
    let mut left_out = Vec::new();

    for batch in occupants.chunks(MAX_BATCH) {
        let done =
            app.seats.allocate(&session.caller, &Selector::id(id), SeatBatch::new(batch.to_vec())?).await?.allocation;
        added += done.allocated.len() as i64;
        held += done.skipped.len();

        left_out.extend(done.rejected.iter().map(ToString::to_string));
    }
    let said = format!(
        "{} added.{}",
        plural(added, "user"),
        if held > 0 { format!(" {held} already had a seat.") } else { String::new() }
    );
    if left_out.is_empty() {
        return Ok(tell(&here(id), Ok(said)));
    }
    let said = format!("{said} No seat was left for the {} below; buy more seats, then add them.", left_out.len());
    page(&app, &session, id, &Fields::default(), &left_out.join("\n"), Some((Tone::Wait, said))).await
}

pub(super) async fn remove(app: App, session: Signed, Path(id): Path<SubscriptionId>, fields: Fields) -> Shown {
    let removed =
        app.seats.remove(&session.caller, &Selector::id(id), ExternalId::parse("user", fields.raw("user"))?).await;
    Ok(tell(&here(id), removed.map(|_| "The seat is free.").map_err(Trouble)))
}
