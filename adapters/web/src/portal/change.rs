//! Choosing other terms, with a quote that follows the choice.

use std::collections::BTreeSet;

use axum::extract::Path;
use axum::http::Uri;
use axum::response::IntoResponse;
use maud::{Markup, html};
use prorata_domain::access::Permission;
use prorata_domain::account::{Account, Selector};
use prorata_domain::catalog::{Item, Plan};
use prorata_domain::change::ChangeRequest;
use prorata_domain::id::SubscriptionId;
use prorata_domain::payment::{Collection, Paying};
use prorata_domain::quote::{ChangeTarget, Edit};
use prorata_domain::subscription::Subscription;
use prorata_domain::{Error, Invalid, Refusal};

use super::plans::price_tag;
use super::{HOME, account, go_on, quote, returning_to, shell};
use crate::form::Fields;
use crate::layout::{Tone, capitalized, notice};
use crate::session::{Session, Signed, tell};
use crate::trouble::Trouble;
use crate::{App, Shown};

/// What is on offer, and what the query has chosen from it.
struct Choice<'a> {
    present: &'a Subscription,
    plans: Vec<&'a Plan>,
    plan: &'a Plan,
    query: &'a Fields,
    offers_coupons: bool,
}

impl<'a> Choice<'a> {
    fn new(account: &'a Account, present: &'a Subscription, query: &'a Fields) -> Result<Self, Error> {
        let own = account.catalog().plan_of(&present.terms)?;
        let sold = |plan: &&Plan| {
            plan.id == own.id
                || (!plan.archived && plan.family == own.family && plan.price(Some(present.currency()), None).is_ok())
        };
        let mut plans: Vec<_> = account.catalog().plans.iter().filter(sold).collect();
        plans.sort_by_key(|plan| plan.rank);
        let plan = plans.iter().find(|plan| plan.key == query.raw("plan")).copied().unwrap_or(own);
        Ok(Self { present, plans, plan, query, offers_coupons: !account.catalog().coupons.is_empty() })
    }

    /// The subscription's own price where the plan and interval are its own.
    fn price(&self, plan: &'a Plan) -> Option<&'a prorata_domain::catalog::Price> {
        let terms = &self.present.terms;
        let interval = self.query.raw("interval").parse().unwrap_or(self.present.terms.interval());

        match (plan.id, interval) == (terms.plan_id, terms.interval()) {
            true => Some(&terms.price),
            false => plan.price(Some(terms.currency()), Some(interval)).ok(),
        }
    }

    fn items(&self) -> impl Iterator<Item = &'a Item> {
        self.price(self.plan).into_iter().flat_map(|price| &price.items).filter(|item| item.editable)
    }

    fn target(&self) -> Result<ChangeTarget, Invalid> {
        let seats = self.query.count("seats")?.filter(|seats| {
            *seats != self.present.terms.seats && self.price(self.plan).is_some_and(|price| price.is_per_seat())
        });
        let mut target = ChangeTarget::default().plan(&self.plan.key);
        target.interval = self.query.parsed("interval")?;
        target.seats = seats;
        target.coupon = self.query.text("coupon")?.map_or(Edit::Keep, Edit::Set);

        for item in self.items() {
            target
                .items
                .extend(self.query.count(&format!("item {}", item.key))?.map(|quantity| (item.key.clone(), quantity)));
        }
        Ok(target)
    }

    fn form(&self, session: &Session) -> Markup {
        let terms = &self.present.terms;
        let switches = session.caller.may(Permission::SwitchPlan);
        let prices =
            || self.plans.iter().flat_map(|plan| &plan.prices).filter(|price| price.currency == terms.currency());
        let intervals: BTreeSet<_> = prices().map(|price| price.interval).chain([terms.interval()]).collect();
        let interval = self.query.raw("interval").parse().unwrap_or(terms.interval());
        let typed = |name: &str, otherwise: u32| {
            if self.query.has(name) { self.query.raw(name).to_owned() } else { otherwise.to_string() }
        };
        let held = |item: &Item| terms.price.items.iter().find(|held| held.key == item.key).unwrap_or(item).quantity;
        html! { form #choice .card method="get" data-live {
            @if switches {
                fieldset #plans data-region { legend { "Plan" } @for plan in &self.plans {
                    label.option {
                        input type="radio" name="plan" value=(plan.key) checked[plan.id == self.plan.id];
                        span { strong { (plan.name) } @if plan.id == terms.plan_id { " " span.badge.plain { "Current" } }
                            span.quiet { (self.price(plan).map_or(format!("Not sold by the {}", interval.name()), |price| price_tag(plan, price))) } }
                    }
                } }
                @if intervals.len() > 1 {
                    fieldset { legend { "Billed" } div.actions { @for each in intervals {
                        label.option { input type="radio" name="interval" value=(each.name()) checked[each == interval]; (capitalized(&each.adverb())) }
                    } } }
                }
            }
            @if session.caller.may(Permission::Seats) && prices().any(|price| price.is_per_seat()) {
                label { "Seats " span.quiet { (self.present.seats_used) " in use" } input type="number" name="seats" min="1" value=(typed("seats", terms.seats)); }
            }
            div #items data-region { @for item in self.items().filter(|_| switches) {
                @let name = format!("item {}", item.key);
                label { (item.name) " " span.quiet { (terms.currency().format(item.unit_amount.0)) " each" }
                    input type="number" name=(name) min=(item.min) max=[item.max] value=(typed(&name, held(item))); }
            } }
            @if switches && self.offers_coupons { (self.query.text_input("coupon", "Coupon", "If you have a code")) }
                button.without-script { "Show the price" }
        } }
    }
}

pub(super) async fn show(app: App, session: Signed, Path(id): Path<SubscriptionId>, here: Uri, query: Fields) -> Shown {
    let account = account(&app, &session).await?;
    let choice = Choice::new(&account, account.subscriptions.get(id)?, &query)?;
    let preview = async { app.changes.quote(&session.caller, &Selector::id(id), choice.target()?).await }.await;
    let quote = match preview {
        Ok(preview) => quote::panel(&session, &preview, &here.to_string())?,
        Err(Error::Refused(Refusal::NothingToChange)) => {
            html! { p.empty { "Choose what to change, and its exact price appears here." } }
        }
        Err(error @ (Error::Refused(_) | Error::Invalid(_))) => notice(Tone::Bad, Trouble(error).sentence()),
        Err(other) => return Err(other.into()),
    };
    let content = html! {
        h1 { "Change your subscription" }
        div.beside { (choice.form(&session)) section #quote .card data-region aria-live="polite" aria-label="Quote" { (quote) } }
    };
    Ok(shell(&session, &account, "Overview", "Change your subscription").around(content).into_response())
}

pub(super) async fn confirm(app: App, session: Signed, Path(id): Path<SubscriptionId>, fields: Fields) -> Shown {
    let collection = if fields.raw("pay") == "card" { Collection::SavedCard } else { Collection::Checkout };
    let paying = Paying { collection, ..returning_to(&app, HOME)? };
    let request = ChangeRequest { quote: Some(fields.raw("quote").to_owned()), paying, ..ChangeRequest::default() };
    Ok(
        match app
            .changes
            .submit(&session.caller, &Selector::id(id), &request)
            .await
            .and_then(|submitted| submitted.progress())
        {
            Ok(progress) => go_on(progress, "Your subscription has been changed."),
            Err(error) => tell(&format!("/portal/subscriptions/{id}/change"), Err::<&str, _>(Trouble(error))),
        },
    )
}
