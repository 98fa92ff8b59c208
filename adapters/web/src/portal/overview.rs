//! Where a customer stands, and what they can do about it in one click.

use axum::extract::Path;
use axum::response::{IntoResponse, Response};
use maud::{Markup, html};
use prorata_domain::access::Permission;
use prorata_domain::account::Account;
use prorata_domain::id::{ChangeId, SubscriptionId};
use prorata_domain::subscription::{Cancel, Status, Subscription, next_invoice, overdue};

use super::{HOME, account, shell};
use crate::form::Fields;
use crate::layout::{Shell, Tone, fact, notice};
use crate::session::{Session, Signed, tell};
use crate::trouble::Trouble;
use crate::{App, Shown, standing, usage};

pub(super) async fn show(app: App, session: Signed, query: Fields) -> Shown {
    let account = account(&app, &session).await?;
    let reads = session.caller.may(Permission::Read);
    let mut cards = Vec::new();

    for subscription in account.subscriptions.iter().filter(|each| each.is_open()) {
        cards.push(card(&session, &account, subscription)?);

        if reads && !account.use_so_far(subscription)?.is_empty() {
            let meters = app.meters.by_day(&session.caller, subscription.id).await?;

            cards.push(usage::cards(&account, subscription, &meters, |_| html! {}));
        }
    }
    let confirming =
        query.has("paid") && account.subscriptions.iter().any(|each| account.pending_change(each.id).is_some());
    let balances: Vec<_> = account.customer.balances.iter().filter(|balance| reads && balance.is_positive()).collect();
    let content = html! {
        h1 { "Billing" }
        @if confirming { (notice(Tone::Wait, "We are confirming your payment. This page refreshes by itself.")) }
        @for invoice in account.invoices.iter().filter(|invoice| reads && invoice.is_overdue()) {
            (notice(Tone::Bad, html! { span { "Invoice " (invoice.number()) " for " (invoice.outstanding()) " is unpaid." } a.button href=(account.pay_url(invoice.id)) { "Pay now" } }))
        }
        @if cards.is_empty() {
            div.card.empty { p { "You have no subscription." } @if session.caller.may(Permission::SwitchPlan) { a.button.primary href="/portal/plans" { "Choose a plan" } } }
        }
        @for card in cards { (card) }
        @for balance in balances {
            section.card { div.spread { h2 { "Balance" } strong #balance { (balance) } } p.quiet { "It goes towards whatever you owe next." } }
        }
    };
    Ok(Shell { refresh: confirming, ..shell(&session, &account, "Overview", "Billing") }
        .around(content)
        .into_response())
}

fn card(session: &Session, account: &Account, it: &Subscription) -> Result<Markup, Trouble> {
    let may = |permission| session.caller.may(permission);
    let base = format!("/portal/subscriptions/{}", it.id);
    let changes = may(Permission::SwitchPlan) || may(Permission::Seats);
    let withdraw = |id: ChangeId| html! { @if changes { (session.button(&format!("/portal/changes/{id}/withdraw"), "Withdraw")) } };
    let next = next_invoice(account, it)?;
    let can_pause = it.status == Status::Active && !it.is_ending() && account.catalog().plan_of(&it.terms)?.pausable;
    let overdue = overdue(account, it)?;
    let seats_matter = it.terms.price.is_per_seat() || it.capacity() > 1;
    Ok(html! { section.card {
        div.spread { h2 { (it.terms.plan_name) span.quiet { " · billed " (it.terms.interval().adverb()) } } (standing::status_badge(it)) }
        @if let Some(period) = it.period() {
            dl.facts {
                @if seats_matter {
                    (fact("Seats", html! { span #seats { (it.seats_used) " of " (it.capacity()) " in use" } progress value=(it.seats_used) max=(it.capacity().max(1)) aria-label="Seats in use" {} }))
                }
                @match &overdue {
                    Some(overdue) if it.status == Status::Suspended => (fact("Suspended since", it.date(overdue.grace_ends_at))),
                    Some(overdue) => (fact("Pay by", it.date(overdue.grace_ends_at))),
                    None => (fact(match it.status { _ if it.is_paused() => "Paused since", _ if it.is_pausing() => "Pauses on", _ if it.is_ending() => "Ends on", Status::Trialing => "Trial ends on", _ => "Renews on" }, it.date(period.end))),
                }
                @if may(Permission::Read) {
                    @if let Some(overdue) = &overdue { (fact("To be active again", overdue.amount_due.to_string())) } @else if !next.lines.is_empty() {
                            (fact("Next invoice", html! { a href={ (base) "/upcoming-invoice" } { (next.totals.total) } }))
                        }
                        @if let Some(at) = it.pause().and_then(|pause| pause.resumes_at).filter(|_| it.is_paused()) { (fact("Goes on by itself on", it.date(at))) }
                        @if let Some(discount) = &it.discount { (fact("Coupon", &discount.coupon.code)) }
                    @for held in account.credit_balances(it) { (fact(&held.pool.name, html! { (held.total()) " left" })) }
                }
            }
        }
        @if let Some(change) = account.pending_change(it.id) {
            (notice(Tone::Wait, html! {
                span { (change.quote.terms.label()) " is waiting for a payment of " (change.quote.settlement.due_now) "." }
                div.actions { @if let Some(url) = account.checkout_url(change).filter(|_| changes) { a.button.primary href=(url) { "Pay now" } } (withdraw(change.id)) }
            }))
        }
        @if let Some(change) = account.scheduled_change(it.id) {
            (notice(Tone::Plain, html! { span { (standing::scheduled(it, change)) } (withdraw(change.id)) }))
        }
        @if may(Permission::Read) { (standing::outlook(account, it)?) }
            div.actions {
            @if changes && it.status.gives_access() { a.button.primary href={ (base) "/change" } { (if may(Permission::SwitchPlan) { "Change plan" } else { "Change seats" }) } }
            @if seats_matter && it.period().is_some() && (may(Permission::Seats) || may(Permission::Read)) { a.button href={ (base) "/seats" } { "Manage seats" } }
            @if may(Permission::Cancel) && it.pause().is_some() {
                    a.button.primary[it.is_paused()] href={ (base) "/unpause" } { (if it.is_paused() { "Unpause" } else { "Do not pause" }) }
                } @else if may(Permission::Cancel) && can_pause {
                    a.button href={ (base) "/pause" } { "Pause" }
                }
                @if may(Permission::Cancel) && it.is_ending() { (session.button(&format!("{base}/resume"), "Keep my subscription")) }
            @else if may(Permission::Cancel) && it.period().is_some() { a.button.subtle href={ (base) "/cancel" } { "Cancel subscription" } }
        }
    } })
}

pub(super) async fn ask_to_cancel(app: App, session: Signed, Path(id): Path<SubscriptionId>) -> Shown {
    session.caller.require(Permission::Cancel)?;
    let account = account(&app, &session).await?;
    let it = account.subscriptions.get(id)?;
    let consequence = match it.period().filter(|_| it.status.gives_access()) {
        Some(period) => format!(
            "You keep everything until {}, and can change your mind until then. It does not renew.",
            it.date(period.end)
        ),
        None if it.is_paused() => "It ends now, and your seats are no longer kept.".to_owned(),
        None => "It ends now. Of an unpaid period, you owe only the days on which you had access.".to_owned(),
    };
    let is_metered = !it.terms.price.usage.is_empty() && it.status == Status::Active;

    let content = html! { section.card {
        h1 { "Cancel " (it.terms.plan_name) "?" }
        p { (consequence) }
        @if is_metered { p { "What you use until it ends is billed on a final invoice." } }
        (session.form("", html! {
            label { "Why are you leaving? " span.quiet { "Optional" } input name="reason" maxlength="255"; }
            div.actions { button.danger { "Cancel subscription" } a.button href=(HOME) { "Keep it" } }
        }))
    } };
    Ok(shell(&session, &account, "Overview", "Cancel").around(content).into_response())
}

pub(super) async fn cancel(app: App, session: Signed, Path(id): Path<SubscriptionId>, fields: Fields) -> Shown {
    let request = Cancel { reason: fields.text("reason")?, ..Cancel::default() };
    Ok(tell(
        HOME,
        app.subscriptions
            .cancel(&session.caller, id, &request)
            .await
            .map(|_| "Your subscription is cancelled.")
            .map_err(Trouble),
    ))
}

pub(super) async fn resume(app: App, session: Signed, Path(id): Path<SubscriptionId>) -> Response {
    tell(
        HOME,
        app.subscriptions.resume(&session.caller, id).await.map(|_| "Your subscription goes on.").map_err(Trouble),
    )
}

pub(super) async fn withdraw(app: App, session: Signed, Path(id): Path<ChangeId>) -> Response {
    tell(HOME, app.changes.withdraw(&session.caller, id).await.map(|_| "The change is withdrawn.").map_err(Trouble))
}
