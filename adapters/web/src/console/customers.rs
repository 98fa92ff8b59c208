//! One customer's page, and acting on their money.

use axum::extract::Path;
use axum::response::{IntoResponse, Redirect, Response};
use maud::{Markup, html};
use prorata_domain::access::Scope;
use prorata_domain::account::{Account, Locator};
use prorata_domain::calendar::Zone;
use prorata_domain::customer::{Customer, Profile};
use prorata_domain::id::{CustomerId, InvoiceId, PaymentId};
use prorata_domain::input;
use prorata_domain::money::decimal;
use prorata_domain::payment::Verdict;
use prorata_domain::subscription::{self, Subscription};

use super::{frame, heading_below, page_of, privacy, timeline};
use crate::form::Fields;
use crate::layout::{Tone, capitalized, fact, notice, row, rows};
use crate::portal::card_name;
use crate::session::{Session, Signed, tell};
use crate::standing::status_badge;
use crate::trouble::Trouble;
use crate::{App, Shown, tax};

/// A token outlives the member who opened the portal with it, so it is kept short.
const PORTAL_SECONDS: i64 = 15 * 60;

pub(super) async fn show(app: App, session: Signed, Path(id): Path<CustomerId>, query: Fields) -> Shown {
    let account = app.customers.account(&session.caller, &Locator::Customer(id)).await?;
    let customer = &account.customer;
    let timeline = timeline::load(&app, &session, &account, query.parsed("cursor")?).await?;

    let open = account.subscriptions.iter().filter(|it| it.is_open());
    let subscriptions = open.map(|it| subscription_row(&account, it)).collect::<Result<Vec<_>, _>>()?;

    let content = html! {
        div.spread { (heading_below("/console/customers", "Customers", customer.name())) (actions(&session, customer)) }
        @if let Some(at) = customer.erased_at { (notice(Tone::Plain, format!("Their personal data was erased on {}.", account.merchant.date(at)))) }
        div.record {
            div.stack {
                (rows(subscriptions, "No live subscription."))
                div.stack.history { h2 { "Timeline" } (timeline) }
            }
            div.stack {
                (facts(&account))
                (tax_card(&account))
                @if session.may(Scope::CustomersWrite) { (details_form(&session, customer)) }
                (privacy::buttons(&session, customer))
            }
        }
    };

    frame(&app, &session, "Customers", customer.name(), content).await
}

fn actions(session: &Session, customer: &Customer) -> Markup {
    let here = page_of(customer.id);

    html! {
        div.actions {
            @if session.may(Scope::SubscriptionsWrite) { a.button href={ (here) "/start" } { "Start a subscription" } }
            @if session.may(Scope::InvoicesWrite) {
                a.button href={ (here) "/invoice" } { "New invoice" }
                a.button href={ (here) "/balance" } { "Adjust the balance" }
            }
            @if session.may(Scope::TokensWrite) { (session.button(&format!("{here}/portal"), "Open their portal")) }
        }
    }
}

fn facts(account: &Account) -> Markup {
    let customer = &account.customer;
    let listed = |items: Vec<String>| if items.is_empty() { "None".to_owned() } else { items.join(", ") };
    let balances = customer.balances.iter().filter(|it| !it.is_zero()).map(ToString::to_string).collect();

    html! {
        dl.card.facts.pairs {
            (fact("Id", customer.external_id.as_str()))
            (fact("Customer since", account.merchant.date(customer.created_at)))
            (fact("Balance", listed(balances)))
            (fact("Pays with", listed(customer.methods.iter().map(card_name).collect())))
            div.long { dt { "Email" } dd { (customer.profile.email.as_deref().unwrap_or("None")) } }
        }
    }
}

/// A customer of a merchant who taxes nobody has none.
fn tax_card(account: &Account) -> Markup {
    let customer = &account.customer;
    let treatment = account.treatment();
    let check = customer.vat_check.as_ref();
    let proof = check.and_then(|check| check.answer.as_ref()?.consultation_number.as_ref());

    html! { @if treatment.category().is_some() || customer.profile.tax_id.is_some() {
        section #tax .card {
            dl.facts.pairs {
                (fact("Invoiced as", html! { (customer.name()) @for detail in customer.as_buyer().details() { div.quiet { (detail) } } }))
                (fact("Tax", html! {
                    (treatment.notice().map_or_else(|| capitalized(&treatment.to_string()), str::to_owned))
                    @if let Some(status) = tax::id_status(account) { div.quiet { (status) } }
                    @if let Some(proof) = proof { div.quiet { "Consultation number " (proof) } }
                }))
            }
            @if let Some(problem) = check.and_then(|check| check.problem.as_ref()) { (notice(Tone::Wait, capitalized(problem))) }
        }
    } }
}

fn details_form(session: &Session, customer: &Customer) -> Markup {
    let profile = &customer.profile;

    let fields = html! {
        label { "Name" input name="name" maxlength="255" value=[&profile.name]; }
        label { "Email" input type="email" name="email" value=[&profile.email]; }
        label { "Days to pay an invoice" input type="number" name="payment_terms_days" min="0" max="365" value=(profile.payment_terms_days); }
        label { "Time zone of new subscriptions" input name="timezone" placeholder="The catalog's" value=[profile.timezone.as_ref().map(Zone::name)]; }
        button { "Save" }
    };

    html! { section.card { details.more { summary { "Edit their details" } (session.form(&format!("{}/details", page_of(customer.id)), fields)) } } }
}

pub(super) async fn edit(app: App, session: Signed, Path(id): Path<CustomerId>, fields: Fields) -> Response {
    let edit = |profile: &mut Profile| {
        profile.name = fields.text("name")?;
        profile.email = input::email("email", Some(fields.raw("email")))?;
        profile.timezone = fields.text("timezone")?.map(|name| Zone::parse("timezone", &name)).transpose()?;
        profile.set_payment_terms(fields.count("payment_terms_days")?.unwrap_or(0))?;

        Ok(())
    };

    let edited = app.customers.update(&session.caller, &Locator::Customer(id), edit).await;
    tell(&page_of(id), edited.map(|_| "The customer's details are saved.").map_err(Trouble))
}

fn subscription_row(account: &Account, it: &Subscription) -> Result<Markup, Trouble> {
    let outlook = match (subscription::overdue(account, it)?, it.pause(), it.period()) {
        (Some(overdue), ..) => format!(" · {} makes it active again", overdue.amount_due),
        (_, Some(pause), _) if it.is_paused() => format!(" · paused since {}", it.date(pause.since)),
        (_, Some(pause), _) => format!(" · pauses {}", it.date(pause.since)),
        (.., Some(period)) if it.is_ending() => format!(" · ends {}", it.date(period.end)),
        (.., Some(period)) => format!(" · renews {}", it.date(period.end)),
        (.., None) => String::new(),
    };

    let (currency, billed) = (it.currency(), it.terms.interval().adverb());
    let detail = format!("{currency} {billed} · {} of {} seats in use{outlook}", it.seats_used, it.capacity());
    let title = html! { a href={ (page_of(account.customer.id)) "/subscriptions/" (it.id) } { (it.terms.label()) } };

    Ok(row(title, detail, status_badge(it)))
}

pub(super) async fn open_portal(app: App, session: Signed, Path(id): Path<CustomerId>) -> Shown {
    let token =
        app.access.create_token(&session.caller, &Locator::Customer(id), None, Some(PORTAL_SECONDS)).await?.secret;
    Ok(Redirect::to(&format!("/portal?token={}", token.expose())).into_response())
}

pub(super) async fn check(app: App, session: Signed, Path((id, payment)): Path<(CustomerId, PaymentId)>) -> Response {
    tell(
        &page_of(id),
        app.payments
            .check(&session.caller, payment)
            .await
            .map(|it| format!("The provider was asked; the payment's status is {}.", it.status()))
            .map_err(Trouble),
    )
}

pub(super) async fn resolve(
    app: App,
    session: Signed,
    Path((id, payment)): Path<(CustomerId, PaymentId)>,
    fields: Fields,
) -> Response {
    let resolved = async {
        let verdict = match fields.raw("outcome") {
            "unpaid" => Verdict::Unpaid,
            _ => Verdict::paid(fields.raw("transaction"))?,
        };
        let payment = app.payments.resolve(&session.caller, payment, verdict).await?;

        Ok(format!("The payment's status is {}.", payment.status()))
    };

    tell(&page_of(id), resolved.await)
}

pub(super) async fn record_payment(
    app: App,
    session: Signed,
    Path((id, invoice)): Path<(CustomerId, InvoiceId)>,
    fields: Fields,
) -> Response {
    let recorded = async {
        let payment = app
            .invoices
            .record_payment(
                &session.caller,
                invoice,
                Some(decimal("amount", fields.raw("amount"))?),
                fields.text("note")?,
            )
            .await?;
        Ok(format!("A payment of {} is recorded.", payment.amount))
    };
    tell(&page_of(id), recorded.await)
}
