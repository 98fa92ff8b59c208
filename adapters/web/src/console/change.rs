//! Changing a subscription in any of the ways that a quote can price, with the quote beside the form.

use std::collections::BTreeSet;

use axum::extract::Path;
use axum::response::Response;
use maud::{Markup, html};
use prorata_domain::account::{Account, Locator, Selector};
use prorata_domain::catalog::{Item, Timing};
use prorata_domain::change::{ChangeOrder, Preview};
use prorata_domain::id::{ChangeId, CustomerId, SubscriptionId};
use prorata_domain::quote::{ChangeTarget, Edit, Effect, Warning};
use prorata_domain::subscription::{Status, Subscription};
use prorata_domain::{Error, Invalid, Refusal};

use super::{frame, heading, page_of, terms};
use crate::form::Fields;
use crate::inputs::beside_its_outcome;
use crate::layout::{Tone, capitalized, notice};
use crate::outcome::or_why_not;
use crate::session::{Session, Signed, tell};
use crate::trouble::Trouble;
use crate::{App, Shown, document, usage};

const TITLE: &str = "Change the subscription";

pub(super) async fn show(
    app: App,
    session: Signed,
    Path((_, id)): Path<(CustomerId, SubscriptionId)>,
    fields: Fields,
) -> Shown {
    let account = app.customers.account(&session.caller, &Locator::Subscription(id)).await?;
    let it = account.subscriptions.get(id)?;

    let quoted = async {
        match app.changes.quote(&session.caller, &Selector::id(id), target(&account, it, &fields)?).await {
            Err(Error::Refused(Refusal::NothingToChange)) => {
                Ok(html! { p.empty { "Choose what to change, and its exact price appears here." } })
            }
            preview => panel(&session, &preview?, &fields),
        }
    };
    let outcome = or_why_not(quoted.await)?;

    let content = html! { (heading(&account.customer, TITLE)) (beside_its_outcome(form(&session, &account, it, &fields), outcome)) };
    frame(&app, &session, "Customers", TITLE, content).await
}

/// Another plan has other items, which keep their quantities as far as it sells them.
fn editable_items(it: &Subscription) -> impl Iterator<Item = (String, &Item)> {
    it.terms.price.items.iter().filter(|item| item.editable).map(|item| (format!("item {}", item.key), item))
}

fn form(session: &Session, account: &Account, it: &Subscription, fields: &Fields) -> Markup {
    let as_it_is = |label: &str| (String::new(), format!("{label}, as it is"));
    let family = || account.catalog().on_sale().filter(|plan| plan.family == it.family);

    let plans = family().filter(|plan| plan.id != it.terms.plan_id).map(|plan| (plan.key.clone(), plan.name.clone()));
    let sold: BTreeSet<_> = family().flat_map(|plan| &plan.prices).map(|price| price.interval).collect();
    let intervals = sold.into_iter().filter(|each| *each != it.terms.interval());
    let intervals = intervals.map(|each| (each.name().to_owned(), capitalized(&each.adverb())));
    let may_concede = terms::may_concede(&session.caller);
    let timings = [("", "As usual"), ("immediately", "Now"), ("end_of_period", "At the end of this period")];

    html! {
        div.inline {
            (fields.select("plan", "Plan", [as_it_is(&it.terms.plan_name)].into_iter().chain(plans)))
            (fields.select("interval", "Billed", [as_it_is(&capitalized(&it.terms.interval().adverb()))].into_iter().chain(intervals)))
        }
        div.inline {
            (fields.count_input("seats", "Seats", &format!("{} now", it.terms.seats)))
            @for (name, item) in editable_items(it) { (fields.count_input(&name, &item.name, &format!("{} now", item.quantity))) }
            (fields.text_input("coupon", "Coupon", it.discount.as_ref().map_or("None now", |held| &held.coupon.code)))
        }
        @if it.discount.is_some() { (fields.checkbox("no_coupon", "Remove the coupon")) }
        @if may_concede { (terms::custom_price_inputs(fields)) }
        (fields.checkbox("latest_price", "Move to the catalog's present price"))
        @if it.status == Status::Trialing {
            @if may_concede { (fields.date_input("trial_end", "Trial ends on", "")) }
            (fields.checkbox("no_trial", "End the trial now"))
        }
        (fields.date_input("billing_date", "Next billing date", ""))
        div.inline { (fields.select("timing", "Takes effect", timings)) (fields.date_input("effective_at", "Or on", "")) }
        @if may_concede { (fields.checkbox("no_proration", "Neither credit nor charge for the rest of this period")) }
        (terms::collection_input(&session.caller, account, fields, true))
    }
}

fn target(account: &Account, it: &Subscription, fields: &Fields) -> Result<ChangeTarget, Invalid> {
    let mut target = ChangeTarget::default();
    target.plan = fields.text("plan")?;
    target.interval = fields.parsed("interval")?;
    target.seats = fields.count("seats")?;
    for (name, item) in editable_items(it) {
        target.items.extend(fields.count(&name)?.map(|quantity| (item.key.clone(), quantity)));
    }

    let without_coupon = if fields.has("no_coupon") { Edit::Remove } else { Edit::Keep };
    target.coupon = fields.text("coupon")?.map_or(without_coupon, Edit::Set);
    target.latest_price = fields.has("latest_price");
    let without_price = if target.latest_price { Edit::Remove } else { Edit::Keep };
    target.custom_price = terms::custom_price(fields)?.map_or(without_price, Edit::Set);

    let zone = account.zone_of(Some(it));
    target.trial_end = terms::trial_end(fields, &zone)?;
    target.billing_date = terms::billing_date(fields)?;
    target.effective_at = fields.day("effective_at", &zone)?;
    target.prorate = fields.has("no_proration").then_some(false);
    target.timing = match fields.raw("timing") {
        "immediately" => Some(Timing::Immediately),
        "end_of_period" => Some(Timing::EndOfPeriod),
        _ => None,
    };

    Ok(target)
}

fn warning(warning: Warning) -> &'static str {
    match warning {
        Warning::ActiveDiscountWillBeLost => "The present coupon ends with this change.",
        Warning::PaidTimeWillBeLost => "Time that is paid for is lost, with no credit.",
        Warning::CustomPriceWillBeLost => "The custom price ends with this change.",
        Warning::SubscriptionWillNotRenew => "The subscription is cancelled, and still ends with its period.",
        Warning::ScheduledChangeWillBeWithdrawn => {
            "A change is scheduled. This replaces the parts of it that it changes."
        }
        Warning::SeatsInUseExceedTarget => "More seats are in use than this leaves, so it may not take full effect.",
        Warning::NoTaxRateForEuBuyer => "This customer is in the EU, and the catalog has no rate for their country.",
        _ => "This takes effect at the end of the period.",
    }
}

fn panel(session: &Session, preview: &Preview, fields: &Fields) -> Result<Markup, Trouble> {
    let Preview { account, quote, token, .. } = preview;
    let it = account.subscriptions.get(preview.subscription)?;
    let settlement = quote.settlement_by(terms::paying(account, fields)?.collection)?;

    let confirming = html! {
        input type="hidden" name="collection" value=(fields.raw("collection"));
        input type="hidden" name="quote" value=(token);
        button #confirm .primary { (if quote.is_for_later() { "Schedule this change" } else { "Make this change" }) }
    };

    Ok(html! {
        h2 { (quote.terms.label()) @if let Some(coupon) = quote.coupon() { span.quiet { " with " (coupon.code) } } }
        @if quote.is_for_later() { p { "This takes effect on " (it.date(quote.effective_at)) "." } }
        @if quote.effect == Effect::Restart { p { "A new period starts on " (it.date(quote.effective_at)) "." } }
        (document::quote(quote, settlement, "Due now"))
        @if let Some(at) = quote.renews_at {
            p.quiet { "From " (it.date(at)) ": " strong { (quote.recurring.gross) } " a " (quote.terms.interval().name()) "." }
        }
        (usage::of_quote(account.catalog(), quote))
        @for each in &quote.warnings { (notice(Tone::Wait, warning(*each))) }
        (session.form("?", confirming))
    })
}

pub(super) async fn confirm(
    app: App,
    session: Signed,
    Path((customer, id)): Path<(CustomerId, SubscriptionId)>,
    fields: Fields,
) -> Response {
    let changed = async {
        let account = app.customers.account(&session.caller, &Locator::Subscription(id)).await?;
        let order = ChangeOrder::default().quote(fields.raw("quote")).paying(terms::paying(&account, &fields)?);
        let submitted = app.changes.order(&session.caller, &Selector::id(id), order).await?;

        terms::told(submitted.progress()?, "The subscription is changed.")
    };

    tell(&page_of(customer), changed.await)
}

pub(super) async fn withdraw(
    app: App,
    session: Signed,
    Path((customer, id)): Path<(CustomerId, ChangeId)>,
) -> Response {
    let withdrawn = app.changes.withdraw(&session.caller, id).await;

    tell(&page_of(customer), withdrawn.map(|_| "The change is withdrawn.").map_err(Trouble))
}
