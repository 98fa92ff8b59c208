//! The pay page. Its link is its key, so it has no cookie and needs no CSRF token.

use axum::extract::{Path, RawQuery};
use axum::response::{IntoResponse, Redirect};
use axum::routing::get;
use maud::{Markup, html};
use prorata_domain::Missing;
use prorata_domain::access::Caller;
use prorata_domain::invoice::{Document, InvoiceStatus, Totals};
use prorata_domain::link::Linked;
use prorata_domain::merchant::Merchant;
use prorata_domain::payment::{PayPage, Payment, Purpose, Reinstatement};
use prorata_domain::subscription::{self, Subscription};

use crate::form::Fields;
use crate::layout::{Shell, Tone, notice};
use crate::portal::card_name;
use crate::trouble::Trouble;
use crate::{App, Routes, Shown, document, downloads};

pub(crate) fn routes() -> Routes {
    Routes::new()
        .route("/pay/done", get(done))
        .route("/pay/{token}", get(show).post(pay))
        .route("/pay/{token}/checkout", get(checkout).post(checkout))
        .route("/pay/{token}/pdf", get(downloads::pdf))
        .route("/pay/{token}/xml", get(downloads::xml))
}

/// Where a simulated sandbox's checkouts return to, until it has pages of its own.
async fn done() -> impl IntoResponse {
    let content = html! { section.card { h1 { "Back from the checkout" } p { "A merchant's own success or cancel page would stand here." } } };
    Shell::plain("Back from the checkout", "Prorata").around(content)
}

/// The truth about what a link asks for.
enum Standing {
    Due,
    Failed(String),
    Confirming,
    Paid,
    CardSaved,
    OnBalance(String),
    NotNeeded,
}

fn standing(page: &PayPage) -> Standing {
    let charging = |payment: &Payment| {
        payment.is_charge_in_flight()
            && page.invoice.as_ref().is_some_and(|it| payment.purpose == Purpose::Invoice(it.id))
    };
    let attempt = page.attempt.as_ref();
    let has_saved_card = attempt.is_some_and(|it| it.purpose == Purpose::SaveCard && it.receipt().is_some());
    if has_saved_card && page.invoice.is_none() {
        return Standing::CardSaved;
    }

    // A card that was saved has paid nothing by that, so the invoice alone says where things stand.
    let attempt = attempt.filter(|_| !has_saved_card);
    match (attempt.and_then(Payment::receipt), page.invoice.as_ref().map(|invoice| invoice.status)) {
        (Some(receipt), _) if attempt.is_some_and(Payment::is_unmatched) => {
            Standing::OnBalance(receipt.on_balance.to_string())
        }
        (Some(_), _) | (_, Some(InvoiceStatus::Paid)) => Standing::Paid,
        _ if !page.due.is_positive() => Standing::NotNeeded,
        _ if attempt.is_some_and(Payment::is_undecided) || page.account.payments.iter().any(charging) => {
            Standing::Confirming
        }
        _ => attempt.map_or(Standing::Due, |it| {
            Standing::Failed(
                it.failure().map_or("The payment was not completed in time.", |why| why.reason()).to_owned(),
            )
        }),
    }
}

async fn show(app: App, Path(token): Path<String>, RawQuery(query): RawQuery) -> Shown {
    let (merchant, linked) = app.merchants.follow_link(&token).await?;
    if let Linked::CreditNote(_) = linked {
        let note = app.invoices.document(&Caller::of(merchant.id), linked).await?;
        let content = html! { h1.unseen { "Credit note" } (document::whole(&note, &app.links.pdf(&merchant, linked))) };
        return Ok(Shell::of_merchant("Credit note", &merchant).around(content).into_response());
    }
    let page = app.payments.pay_page(merchant.id, linked, &query.unwrap_or_default()).await?;
    Ok(render(&app, &page, standing(&page))?.into_response())
}

fn render(app: &App, page: &PayPage, standing: Standing) -> Result<impl IntoResponse + use<>, Trouble> {
    let merchant = &page.account.merchant;
    let here = app.links.pay(merchant, page.target);
    let onward = |label: &str, paid: bool| {
        html! { @if let Some(to) = &page.returns {
            p { a.button.primary[paid] href=(if paid { to.success.as_str() } else { to.cancel.as_str() }) { (label) } }
        } }
    };
    let (title, words) = match &standing {
        Standing::Due => (
            if page.invoice.is_some() { "Amount due" } else { "Due at your next renewal" },
            html! { p #due .figure { (page.due) } (buttons(page, &here)) },
        ),
        Standing::Failed(why) => (
            "Payment failed",
            html! { (notice(Tone::Bad, html! { (why) " You can try again." })) p #due .figure { (page.due) } (buttons(page, &here)) },
        ),
        Standing::Confirming => (
            "Confirming your payment",
            html! {
                (notice(Tone::Wait, "We are waiting for the provider's word. This page refreshes by itself, and you can close it."))
                @if let Some(unfinished) = way_back(page, &here) { p { a href=(unfinished) { "I did not finish paying" } } }
            },
        ),
        Standing::Paid => ("Paid", html! { (thanks(page)?) (onward("Continue", true)) }),
        Standing::CardSaved => {
            ("Card saved", notice(Tone::Good, "Thank you. Your renewals will be taken from this card."))
        }
        Standing::OnBalance(amount) => (
            "No longer needed",
            html! {
                (notice(Tone::Wait, format!("Your payment arrived when it was no longer needed. {amount} is on your balance, and goes towards your next invoice.")))
                (onward("Go back", false))
            },
        ),
        Standing::NotNeeded => (
            "Nothing to pay",
            html! { p { "This has been withdrawn, has lapsed or is covered already." } (onward("Go back", false)) },
        ),
    };
    let dated = match page.target {
        Linked::Renewal(id) => Document::dated_for(&page.lines, page.account.subscriptions.get(id)?),
        _ => Vec::new(),
    };
    let bill = match &page.invoice {
        Some(invoice) => {
            document::whole(&Document::of_invoice(invoice, merchant), &app.links.pdf(merchant, page.target))
        }
        None if page.lines.is_empty() => html! {},
        None => html! { section.card {
            h2 { "Your next renewal" }
            (document::bill(&dated, &Document::sums(&Totals::of(page.due.currency(), &page.lines)?)))
            p.quiet { "What you pay now waits on your balance, and pays the renewal when it comes." }
        } },
    };
    let reinstatement = match (&page.invoice, &page.reinstatement) {
        (Some(unpaid), Some(working)) => reinstatement(working, page.account.subscriptions.get(unpaid.subscription)?),
        _ => html! {},
    };

    let is_at_rest = !matches!(standing, Standing::Confirming | Standing::CardSaved);
    let another_card = if is_at_rest {
        another_card(page, &here)?
    } else {
        html! {}
    };

    let frame = Shell { refresh: matches!(standing, Standing::Confirming), ..Shell::of_merchant(title, merchant) };
    Ok(frame.around(html! { section.card { h1 { (title) } (words) (another_card) } (reinstatement) (bill) }))
}

/// Where a payer starts again. Money for the balance has no page but its payment's own, so that leads to its checkout.
fn way_back(page: &PayPage, here: &str) -> Option<String> {
    let attempt = page.attempt.as_ref()?;

    match attempt.purpose {
        Purpose::TopUp => attempt.handoff().map(|_| format!("{here}/checkout")),
        _ => Some(here.to_owned()),
    }
}

/// A checkout is for the amount that was due when it was opened, and more may be overdue by the time it is paid.
fn thanks(page: &PayPage) -> Result<Markup, Trouble> {
    if page.attempt.as_ref().is_some_and(|attempt| attempt.purpose == Purpose::TopUp) {
        return Ok(notice(Tone::Good, format!("Thank you. {} was added to your balance.", page.due)));
    }

    let account = &page.account;
    let paid_for = page.invoice.as_ref().map(|paid| paid.subscription);
    let unpaid = account.invoices.iter().find(|other| Some(other.subscription) == paid_for && other.is_overdue());

    let Some(unpaid) = unpaid else { return Ok(notice(Tone::Good, "Thank you. Nothing more is due.")) };
    if page.attempt.is_none() {
        return Ok(notice(Tone::Good, "Thank you. This invoice is paid."));
    }

    let overdue = subscription::overdue(account, account.subscriptions.get(unpaid.subscription)?)?;
    let rest = overdue.map_or(unpaid.outstanding(), |overdue| overdue.amount_due);

    Ok(notice(
        Tone::Wait,
        html! { span { "Thank you. " (rest) " is still due." } a.button href=(account.pay_url(unpaid.id)) { "Pay the rest" } },
    ))
}

/// Explains why a suspended subscription asks for more, or less, than its invoice.
fn reinstatement(working: &Reinstatement, subscription: &Subscription) -> Markup {
    let dated = Document::dated_for(&working.lines, subscription);

    html! { section.card {
        h2 { "Your new period" }
        p {
            "Your subscription is suspended. Paying starts a new period today, and you pay nothing for the time without access. "
            "One payment covers the new period and what is overdue."
        }
        (document::bill(&dated, &working.sums))
    } }
}

/// Ahead of a renewal, a payer can save a card without paying yet.
fn another_card(page: &PayPage, here: &str) -> Result<Markup, Trouble> {
    let Linked::Renewal(id) = page.target else { return Ok(html! {}) };
    let subscription = page.account.subscriptions.get(id)?;
    let keeps_cards =
        page.account.providers_for(subscription.currency()).any(|provider| provider.capabilities.saved_cards);
    let card = page.account.card_for(subscription.card, subscription.currency());

    Ok(html! { @if keeps_cards && !page.lines.is_empty() {
        form.actions method="post" action=(here) {
            button name="save_card" value="1" { (if card.is_some() { "Save another card" } else { "Save a card" }) }
            @if let Some(card) = card { span.quiet { "Otherwise the renewal is taken from " (card_name(card)) "." } }
        }
    } })
}

fn buttons(page: &PayPage, here: &str) -> Markup {
    let providers: Vec<_> = page.account.providers_for(page.due.currency()).collect();
    html! {
        @if providers.is_empty() { p { "This cannot be paid online. Ask " (page.account.merchant.trading_name()) " how to pay it." } }
        form.actions method="post" action=(here) { @for provider in providers {
            button.primary name="provider" value=(provider.name) { "Pay with " (provider.label) }
        } }
    }
}

async fn pay(app: App, Path(token): Path<String>, fields: Fields) -> Shown {
    let (merchant, linked) = app.merchants.follow_link(&token).await?;
    let opened = match fields.has("save_card") {
        true => app.payments.save_card(merchant.id, linked).await,
        false => app.payments.pay(merchant.id, linked, fields.raw("provider")).await,
    };

    let payment = match opened.map_err(Trouble) {
        Ok(payment) => payment,
        Err(trouble) => {
            let page = app.payments.pay_page(merchant.id, linked, "").await?;
            let standing = match standing(&page) {
                Standing::Due => Standing::Failed(trouble.sentence()),
                other => other,
            };
            return Ok((trouble.status(), render(&app, &page, standing)?).into_response());
        }
    };

    hand_over(&merchant, &payment)
}

/// Leads to the checkout of a payment that was opened through an API, or to what became of that payment.
async fn checkout(app: App, Path(token): Path<String>) -> Shown {
    let (merchant, linked) = app.merchants.follow_link(&token).await?;
    let page = app.payments.pay_page(merchant.id, linked, "").await?;

    match page.attempt.filter(|attempt| attempt.handoff().is_some()) {
        Some(payment) => hand_over(&merchant, &payment),
        None => Ok(Redirect::to(&app.links.pay(&merchant, linked)).into_response()),
    }
}

fn hand_over(merchant: &Merchant, payment: &Payment) -> Shown {
    let handoff = payment.handoff().ok_or(Missing::Payment)?;
    if handoff.form.is_empty() {
        return Ok(Redirect::to(&handoff.url).into_response());
    }
    let content = html! { section.card {
        h1 { "One more step" }
        form method="post" action=(handoff.url) data-send {
            @for (name, value) in &handoff.form { input type="hidden" name=(name) value=(value); }
            button.primary { "Continue to pay " (payment.amount) }
        }
    } };
    Ok(Shell::of_merchant("Continue to pay", merchant).around(content).into_response())
}
