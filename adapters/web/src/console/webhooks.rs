//! Endpoints, and the log of deliveries.

use axum::extract::Path;
use axum::response::Response;
use maud::html;
use prorata_domain::Invalid;
use prorata_domain::access::Scope;
use prorata_domain::event::{Channel, Delivery, Endpoint, WebhookFormat};
use prorata_domain::history::Filter;
use prorata_domain::id::{DeliveryId, EndpointId};
use prorata_domain::input::WebUrl;

use super::{customer_link, frame, show_once};
use crate::form::Fields;
use crate::layout::{badge, next_page, plural, row, rows, tabs};
use crate::session::{Signed, tell};
use crate::trouble::Trouble;
use crate::{App, Shown};

const HERE: &str = "/console/webhooks";
const STATUSES: [(&str, &str); 3] = [("pending", "Pending"), ("delivered", "Delivered"), ("failed", "Failed")];

pub(super) async fn show(app: App, session: Signed, query: Fields) -> Shown {
    let status = STATUSES.into_iter().map(|(status, _)| status).find(|status| *status == query.raw("status"));
    let filter = Filter {
        status: status.map(str::to_owned),
        cursor: query.parsed("cursor")?,
        limit: Some(30),
        ..Filter::default()
    };
    // An endpoint's address may hold a secret, so only those who manage endpoints see it.
    let may_manage = session.may(Scope::WebhooksWrite);
    let endpoints = if may_manage { app.endpoints.list(&session.caller).await? } else { Vec::new() };
    let deliveries = app.history.deliveries(&session.caller, filter).await?;
    let endpoint = |it: &Endpoint| {
        let events = if it.events.is_empty() { "Every event".to_owned() } else { it.events.join(", ") };
        let detail = html! {
            (events)
            @if it.format == WebhookFormat::Crovver { " · In Crovver's format" }
            @if it.disabled_at.is_some() { " · It answered 410 Gone, and is sent nothing." }
        };
        let end = html! {
            @if it.disabled_at.is_some() { (badge("disabled")) (session.button(&format!("{HERE}/{}/enable", it.id), "Enable")) }
            (session.button(&format!("{HERE}/{}/test", it.id), "Send a test"))
            (session.button(&format!("{HERE}/{}/remove", it.id), "Remove"))
        };

        row(it.url.as_str(), detail, end)
    };
    let delivery = |it: &Delivery| {
        let to = match &it.channel {
            Channel::Email(mail) => &mail.to,
            Channel::Webhook(_) if !may_manage => "an endpoint",
            Channel::Webhook(id) => {
                endpoints.iter().find(|each| each.id == *id).map_or("a removed endpoint", |each| each.url.as_str())
            }
        };
        let error = it.attempts.last().and_then(|attempt| attempt.error.as_ref());
        let detail = html! { "To " (to) " · " (plural(it.attempts.len() as i64, "attempt")) @if let Some(error) = error { " · " (error) } };
        let end = html! { (badge(it.state.into())) @if may_manage { (session.button(&format!("/console/deliveries/{}/replay", it.id), "Replay")) } };
        row(html! { code { (it.kind) } " " (customer_link(it.customer.id, &it.customer.external_id)) }, detail, end)
    };
    let filter_tab =
        |each: &'static str, label| (format!("{HERE}?status={each}"), label, status.unwrap_or_default() == each);
    let filters = [filter_tab("", "All")].into_iter().chain(STATUSES.map(|(each, label)| filter_tab(each, label)));

    let content = html! {
        h1 { "Webhooks" }
        @if may_manage {
            (rows(endpoints.iter().map(endpoint), "No endpoint receives events yet."))
            (session.form(HERE, html! { div.search {
                input type="url" name="url" aria-label="Address of a new endpoint" placeholder="https://" required;
                select name="format" aria-label="Its format" { option value="standard" { "Standard" } option value="crovver" { "Crovver" } }
                button { "Add endpoint" }
            } }))
        }
        h2 { "Deliveries" }
        (tabs("Statuses", filters))
        (rows(deliveries.records.iter().map(delivery), "There are none."))
        (next_page(deliveries.next, &format!("status={}&", status.unwrap_or_default())))
    };
    frame(&app, &session, "Webhooks", "Webhooks", content).await
}

pub(super) async fn add(app: App, session: Signed, fields: Fields) -> Shown {
    let format = if fields.raw("format") == "crovver" { WebhookFormat::Crovver } else { WebhookFormat::Standard };
    let add = async {
        let url = WebUrl::parse("url", fields.raw("url"))?;
        app.endpoints.add_in_format(&session.caller, url, format, Vec::new()).await
    };

    match add.await {
        Ok(endpoint) => {
            frame(&app, &session, "Webhooks", "Signing secret", show_once("Signing secret", &endpoint.secret, HERE))
                .await
        }
        Err(error) => Ok(tell(HERE, Err::<&str, _>(Trouble(error)))),
    }
}

pub(super) async fn remove(app: App, session: Signed, Path(id): Path<EndpointId>) -> Response {
    tell(HERE, app.endpoints.remove(&session.caller, id).await.map(|_| "The endpoint is removed.").map_err(Trouble))
}

pub(super) async fn enable(app: App, session: Signed, Path(id): Path<EndpointId>) -> Response {
    tell(HERE, app.endpoints.enable(&session.caller, id).await.map(|_| "The endpoint is enabled.").map_err(Trouble))
}

pub(super) async fn test(app: App, session: Signed, Path(id): Path<EndpointId>) -> Response {
    let outcome = match app.endpoints.send_test(&session.caller, id).await {
        Ok(Ok(())) => Ok("The test arrived."),
        Ok(Err(why)) => Err(Trouble(Invalid::new("test", format!("was not taken: {why}")).into())),
        Err(error) => Err(Trouble(error)),
    };

    tell(HERE, outcome)
}

pub(super) async fn replay(app: App, session: Signed, Path(id): Path<DeliveryId>) -> Response {
    tell(HERE, app.deliveries.replay(&session.caller, id).await.map(|_| "It will be sent again.").map_err(Trouble))
}
