//! A subscription's use with its alerts and its cap, and the events behind a figure.

use axum::extract::Path;
use axum::response::Response;
use maud::{Markup, html};
use prorata_domain::Invalid;
use prorata_domain::access::Scope;
use prorata_domain::account::{Account, Locator};
use prorata_domain::id::{CustomerId, SubscriptionId};
use prorata_domain::invoice::Invoice;
use prorata_domain::quote::Edit;
use prorata_domain::subscription::Subscription;
use prorata_domain::usage::{EventFilter, MeterUse, UsageWatchEdit};

use super::{frame, heading, page_of};
use crate::form::Fields;
use crate::session::{Session, Signed, tell};
use crate::trouble::Trouble;
use crate::{App, Shown, usage};

const TITLE: &str = "Events of use";

/// A subscription that bills no use has none of this.
pub(super) async fn of_subscription(
    app: &App,
    session: &Session,
    account: &Account,
    it: &Subscription,
) -> Result<Markup, Trouble> {
    if account.use_so_far(it)?.is_empty() {
        return Ok(html! {});
    }

    let meters = app.meters.by_day(&session.caller, it.id).await?;
    let link = |meter: &MeterUse| {
        let query = [("meter", meter.meter.clone()), ("from", meter.period.start.to_string())];

        html! { a href=(events_page(account.customer.id, &query)) { "This period's events" } }
    };

    Ok(html! {
        h2 { "Use" }
        (usage::cards(account, it, &meters, link))
        @if it.is_open() && session.may(Scope::SubscriptionsWrite) { (watch_form(session, account, it)) }
    })
}

/// A link from each of an invoice's lines for use to the events behind it.
pub(super) fn links_of(invoice: &Invoice) -> Markup {
    let metered = invoice.lines.iter().filter_map(|line| Some((line, line.usage.as_ref()?)));

    html! {
        @for (line, used) in metered {
            p.quiet { a href=(events_page(invoice.customer.id, &[("usage", used.id.to_string())])) { "The events behind " (line.description) } }
        }
    }
}

fn events_page(customer: CustomerId, query: &[(&str, String)]) -> String {
    let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(query).finish();

    format!("{}/usage-events?{query}", page_of(customer))
}

fn watch_form(session: &Session, account: &Account, it: &Subscription) -> Markup {
    let watch = account.usage_watch(it.id);
    let alerts: Vec<_> = watch.alerts.iter().map(u32::to_string).collect();

    let inputs = html! {
        div.inline {
            label { "Alerts, in percent of the allowance" input name="usage_alerts" placeholder="80, 100" value=(alerts.join(", ")); }
            label { "Cap for a period's use, in " (it.currency()) input name="usage_cap" inputmode="decimal" placeholder="None" value=[watch.cap.map(|cap| cap.amount())]; }
            button { "Save" }
        }
    };

    html! { section #watch .card { (session.form(&format!("{}/subscriptions/{}/usage", page_of(account.customer.id), it.id), inputs)) } }
}

pub(super) async fn watch(
    app: App,
    session: Signed,
    Path((customer, id)): Path<(CustomerId, SubscriptionId)>,
    fields: Fields,
) -> Response {
    let saved = async {
        let cap = fields.amount("usage_cap")?.map_or(Edit::Remove, Edit::Set);
        let edit = UsageWatchEdit::default().alerts(percents(fields.raw("usage_alerts"))?).cap(cap);

        app.meters.watch(&session.caller, id, &edit).await?;

        Ok("The alerts and the cap are saved.")
    };

    tell(&format!("{}/subscriptions/{id}", page_of(customer)), saved.await)
}

fn percents(typed: &str) -> Result<Vec<u32>, Invalid> {
    let words = typed.split([',', ' ', '%']).filter(|word| !word.is_empty());

    words
        .map(|word| {
            word.parse().map_err(|_| Invalid::new("usage_alerts", "must be whole percents; write it like 80, 100"))
        })
        .collect()
}

pub(super) async fn events(app: App, session: Signed, Path(id): Path<CustomerId>, query: Fields) -> Shown {
    let account = app.customers.account(&session.caller, &Locator::Customer(id)).await?;

    let mut filter = EventFilter::default().customer(account.customer.external_id.clone());
    filter.usage = query.parsed("usage")?;
    filter.meter = query.text("meter")?;
    filter.from = query.parsed("from")?;
    filter.cursor = query.text("cursor")?;

    let page = app.meters.events(&session.caller, &filter).await?;
    if page.customer != account.customer.external_id {
        return Err(prorata_domain::Missing::Usage.into());
    }

    let next = page.next.map(|cursor| {
        let asked = ["usage", "meter", "from"].into_iter().filter(|name| query.has(name));
        let pairs: Vec<_> = asked.map(|name| (name, query.raw(name).to_owned())).chain([("cursor", cursor)]).collect();

        events_page(id, &pairs)
    });

    let content = html! {
        (heading(&account.customer, TITLE))
        @if let Some(first) = page.events.first() {
            section.card {
                h2 { (account.catalog().meter_name(&first.meter)) }
                table #events .lines {
                    thead { tr { th scope="col" { "Time (UTC) and id" } th.value scope="col" { "Value" } } }
                    tbody { @for event in &page.events {
                        tr { td { (event.moment.at.strftime("%-d %b %Y, %H:%M:%S")) div.quiet { code { (event.id) } } } td.value { (event.value_as_reported()) } }
                    } }
                }
            }
        } @else {
            p.card.empty { "There are no events. Old ones are pruned some time after they have been billed." }
        }
        @if let Some(next) = next { p { a.button href=(next) { "Next page" } } }
    };

    frame(&app, &session, "Customers", TITLE, content).await
}
