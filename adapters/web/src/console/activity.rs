//! The activity log: who did what, to whom, and when.

use jiff::ToSpan;
use maud::html;
use prorata_domain::Invalid;
use prorata_domain::access::Scope;
use prorata_domain::activity::{Action, Activity, ActivityFilter, Actor};
use prorata_domain::calendar::Zone;
use prorata_domain::history::Filter;
use prorata_domain::input::ExternalId;
use strum::VariantArray;

use super::{customer_link, frame};
use crate::form::Fields;
use crate::layout::{capitalized, next_page, query_of};
use crate::outcome::or_why_not;
use crate::session::{Session, Signed};
use crate::table::Column::{Minor, Text};
use crate::table::table;
use crate::trouble::Trouble;
use crate::{App, Shown};

const FILTERS: [&str; 5] = ["actor", "action", "customer", "from", "to"];

pub(super) async fn show(app: App, session: Signed, fields: Fields) -> Shown {
    let actors = actors(&app, &session, &fields).await?;
    let actions = Action::VARIANTS.iter().map(|action| (action.name(), action.in_words()));

    let content = html! {
        h1 { "Activity" }
        form.filters method="get" {
            (fields.select("actor", "Who", actors))
            (fields.select("action", "Did what", [("", "Anything")].into_iter().chain(actions)))
            (fields.text_input("customer", "Customer's id", ""))
            (fields.date_input("from", "From", ""))
            (fields.date_input("to", "To", ""))
            button { "Filter" }
        }
        (or_why_not(entries(&app, &session, &fields).await)?)
    };

    frame(&app, &session, "Activity", "Activity", content).await
}

/// Whoever is gone, or is a key that this role may not list, is reached by the link in their row.
async fn actors(app: &App, session: &Session, fields: &Fields) -> Result<Vec<(String, String)>, Trouble> {
    let option = |actor: &Actor| (actor.id(), capitalized(actor.label()));
    let mut actors = vec![(String::new(), "Anybody".to_owned())];

    actors.extend(app.members.list(&session.caller).await?.iter().map(|it| (it.id.to_string(), it.label().to_owned())));
    if session.may(Scope::AccessWrite) {
        let keys = app.access.keys(Some(session.caller.merchant())).await?;
        actors.extend(keys.iter().map(|key| (key.id.to_string(), key.as_actor().label().to_owned())));
    }
    actors.extend([Actor::Customer, Actor::Operator].iter().map(option));

    if actors.iter().all(|(id, _)| id != fields.raw("actor")) {
        actors.push((fields.raw("actor").to_owned(), "The one below".to_owned()));
    }

    Ok(actors)
}

fn wanted(fields: &Fields, zone: &Zone) -> Result<ActivityFilter, Invalid> {
    let action = fields.text("action")?.map(|name| Action::parse("action", &name)).transpose()?;
    let day_after = fields.date("to")?.map(|last| zone.start_of("to", last.saturating_add(1.day()))).transpose()?;

    Ok(ActivityFilter::default()
        .actor(fields.text("actor")?)
        .action(action)
        .since(fields.day("from", zone)?)
        .before(day_after))
}

async fn entries(app: &App, session: &Session, fields: &Fields) -> Result<maud::Markup, Trouble> {
    let merchant = app.merchants.get(session.caller.merchant()).await?.merchant;
    let timezone = &merchant.catalog.billing.timezone;
    let zone = Zone::parse("timezone", timezone.iana_name().unwrap_or("UTC"))?;

    let customer = fields.text("customer")?.map(|id| ExternalId::parse("customer", &id)).transpose()?;
    let filter = Filter { customer, cursor: fields.parsed("cursor")?, limit: Some(50), ..Filter::default() };
    let page = match app.history.activity(&session.caller, filter, &wanted(fields, &zone)?).await {
        Err(prorata_domain::Error::NotFound(_)) => {
            Err(Invalid::new("customer", "is nobody's id; type all of it").into())
        }
        listed => listed,
    }?;

    let row = |it: &Activity| {
        let by = html! { a href={ "?" (query_of([("actor", it.actor.id().as_str())])) } { (it.actor.label()) } };
        let to =
            html! { @if let Some(customer) = &it.customer { (customer_link(customer.id, &customer.external_id)) } };

        vec![
            html! { time.unbroken datetime=(it.at) { (merchant.date(it.at)) } " " span.quiet { (timezone.to_datetime(it.at).strftime("%H:%M")) } },
            by.clone(),
            html! { (it.action.in_words()) @if let Some(detail) = &it.detail { span.quiet { " · " (detail) } } div.quiet.if-narrow { (by) } div.quiet.if-narrow { (to) } },
            to,
        ]
    };

    let query = query_of(FILTERS.map(|name| (name, fields.raw(name))));
    let if_none = if query.is_empty() { "Nobody has done anything yet." } else { "Nothing matches that." };

    Ok(html! {
        (table("Activity", &[Text("When"), Minor("Who"), Text("What"), Minor("Customer")], page.records.iter().map(row), if_none))
        (next_page(page.next, &query))
    })
}
