//! One subscription: where it stands, its next invoice, and all that can be done to it.

use axum::extract::Path;
use axum::response::Response;
use maud::{Markup, html};
use prorata_domain::access::Scope;
use prorata_domain::account::{Account, Locator};
use prorata_domain::id::{ChangeId, CustomerId, SubscriptionId};
use prorata_domain::subscription::{Status, Subscription};

use super::{frame, heading, metering, page_of};
use crate::layout::{Tone, fact, notice};
use crate::portal::price_tag;
use crate::session::{Session, Signed, tell};
use crate::standing::{self, status_badge};
use crate::trouble::Trouble;
use crate::{App, Shown};

pub(super) async fn show(app: App, session: Signed, Path((_, id)): Path<(CustomerId, SubscriptionId)>) -> Shown {
    let account = app.customers.account(&session.caller, &Locator::Subscription(id)).await?;
    let it = account.subscriptions.get(id)?;
    let next = app.subscriptions.next_invoice(&session.caller, id).await?;

    let metered = metering::of_subscription(&app, &session, &account, it).await?;

    let content = html! {
        div.spread { (heading(&account.customer, &it.terms.label())) (status_badge(it)) }
        section.card {
            (facts(&account, it)?)
            (open_changes(&session, &account, it))
            (standing::outlook(&account, it)?)
            @if it.is_open() && session.may(Scope::SubscriptionsWrite) { (actions(&session, &account, it)) }
        }
        (metered)
        h2 { "Next invoice" }
        (standing::next_invoice(it, &next))
    };

    frame(&app, &session, "Customers", &it.terms.label(), content).await
}

fn facts(account: &Account, it: &Subscription) -> Result<Markup, Trouble> {
    let price = price_tag(account.catalog().plan_of(&it.terms)?, &it.terms.price);

    Ok(html! {
        dl.facts {
            (fact(if it.terms.has_custom_price { "Custom price" } else { "Price" }, price))
            (fact("Seats", format!("{} of {} in use", it.seats_used, it.capacity())))
            (fact("Coupon", it.discount.as_ref().map_or("None", |discount| &discount.coupon.code)))
            @if let Some(pause) = it.pause().filter(|_| it.is_paused()) {
                (fact("Paused since", it.date(pause.since)))
                (fact("Until", pause.resumes_at.map_or("It is unpaused".to_owned(), |at| it.date(at))))
            } @else if let Some(period) = it.period() {
                (fact("Period", format!("{} to {}", it.date(period.start), it.date(period.end))))
            }
        }
    })
}

fn open_changes(session: &Session, account: &Account, it: &Subscription) -> Markup {
    let withdraw = |id: ChangeId| html! { @if session.may(Scope::SubscriptionsWrite) { (session.button(&format!("{}/changes/{id}/withdraw", page_of(account.customer.id)), "Withdraw")) } };

    html! {
        @if let Some(change) = account.pending_change(it.id) {
            (notice(Tone::Wait, html! {
                span { (change.quote.terms.label()) " is waiting for a payment of " (change.quote.settlement.due_now) "." }
                div.actions {
                    @if let Some(url) = account.checkout_url(change) { a.button href=(url) { "Pay page" } }
                    (withdraw(change.id))
                }
            }))
        }
        @if let Some(change) = account.scheduled_change(it.id) {
            (notice(Tone::Plain, html! { span { (standing::scheduled(it, change)) } (withdraw(change.id)) }))
        }
    }
}

fn actions(session: &Session, account: &Account, it: &Subscription) -> Markup {
    let customer = page_of(account.customer.id);
    let base = format!("{customer}/subscriptions/{}", it.id);
    let last_change = it.current.as_ref().and_then(|current| current.last_change);

    html! {
        div.actions {
            @if it.status.gives_access() { a.button.primary href={ (base) "/change" } { "Change…" } }
            @if let Some(id) = last_change { a.button href={ (customer) "/changes/" (id) "/undo" } { "Undo the last change…" } }
            @if it.pause().is_some() { a.button href={ (base) "/unpause" } { "Unpause…" } }
            @if it.is_paused() {
                a.button href={ (base) "/pause" } { "Set when it goes on…" }
            } @else if it.status == Status::Active && !it.is_ending() {
                a.button href={ (base) "/pause" } { "Pause…" }
            }
            @if it.has_access() && account.packs_for(it).next().is_some() { a.button href={ (base) "/packs" } { "Sell credits…" } }
            @if it.is_ending() || it.fixed_end.is_some() { (session.button(&format!("{base}/resume"), "Take back the cancellation")) }
            a.button.danger href={ (base) "/cancel" } { "Cancel…" }
        }
    }
}

pub(super) async fn resume(
    app: App,
    session: Signed,
    Path((customer, id)): Path<(CustomerId, SubscriptionId)>,
) -> Response {
    let resumed = app.subscriptions.resume(&session.caller, id).await;

    tell(&page_of(customer), resumed.map(|_| "The subscription goes on.").map_err(Trouble))
}
