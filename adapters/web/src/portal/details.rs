//! A customer's address and tax id, and what those do to their tax.

use axum::http::StatusCode;
use axum::response::IntoResponse;
use maud::{Markup, html};
use prorata_domain::Error;
use prorata_domain::access::Permission;
use prorata_domain::account::Account;
use prorata_domain::customer::BillingDetails;
use prorata_domain::subscription::{Subscription, next_invoice};

use super::{account, own, shell};
use crate::form::Fields;
use crate::layout::{Tone, notice};
use crate::session::{Session, Signed, tell};
use crate::trouble::Trouble;
use crate::{App, Shown, standing, tax};

pub(super) const HERE: &str = "/portal/details";
const TITLE: &str = "Billing details";

/// The address of this page, for a customer who is to return to `back` once they have saved.
pub(super) fn link(back: &str) -> String {
    format!("{HERE}?{}", form_urlencoded::Serializer::new(String::new()).append_pair("back", back).finish())
}

/// Says how a price is taxed, and leads to the details that decide it. A merchant who taxes nobody shows neither.
pub(super) fn tax_remark(session: &Session, account: &Account, sentence: Option<String>, back: &str) -> Markup {
    let may_edit = session.caller.may(Permission::PaymentMethods);

    html! { @if !account.catalog().tax_rates.is_empty() {
        p #tax .quiet {
            (sentence.unwrap_or_default())
            @if may_edit { " " a href=(link(back)) { "Change your address or tax id" } }
        }
    } }
}

pub(super) async fn show(app: App, session: Signed, query: Fields) -> Shown {
    session.caller.require(Permission::PaymentMethods)?;
    let account = account(&app, &session).await?;

    let fields = Fields::of_party(&account.customer.as_buyer()).with("back", query.raw("back"));
    page(&session, &account, &fields, None)
}

pub(super) async fn save(app: App, session: Signed, fields: Fields) -> Shown {
    let mut details = BillingDetails::default();
    details.name = fields.raw("name").to_owned();
    details.address = fields.raw("address").to_owned();
    details.postal_code = fields.raw("postal_code").to_owned();
    details.city = fields.raw("city").to_owned();
    details.region = fields.raw("region").to_owned();
    details.country = fields.raw("country").to_owned();
    details.tax_id = fields.raw("tax_id").to_owned();

    let before = account(&app, &session).await?;
    match app.customers.set_billing_details(&session.caller, &own(&session)?, &details).await {
        Ok(after) => Ok(tell(way_back(&fields), Ok::<_, Trouble>(saved(&before, &after)))),
        Err(refused @ Error::Invalid(_)) => {
            let again = page(&session, &before, &fields, Some(Trouble(refused)))?;
            Ok((StatusCode::UNPROCESSABLE_ENTITY, again).into_response())
        }
        Err(other) => Err(other.into()),
    }
}

fn saved(before: &Account, after: &Account) -> &'static str {
    let count_pending =
        |account: &Account| account.subscriptions.iter().filter_map(|each| account.pending_change(each.id)).count();

    if count_pending(after) < count_pending(before) {
        "Your details are saved. Your tax has changed, so your open checkout is closed; choose again for the new price."
    } else {
        "Your details are saved."
    }
}

/// It comes from a link, so it is followed only within the portal.
fn way_back(fields: &Fields) -> &str {
    let back = fields.raw("back");
    let is_own = back.starts_with("/portal/") && back.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'\\');
    let leaves_or_enters = back.contains("..") || back.to_lowercase().contains("%2e") || back.contains("token=");

    if is_own && !leaves_or_enters { back } else { HERE }
}

fn page(session: &Session, account: &Account, fields: &Fields, refused: Option<Trouble>) -> Shown {
    let form = html! {
        input type="hidden" name="back" value=(fields.raw("back"));
        (fields.text_input("name", "Name on invoices", ""))
        (fields.address_inputs())
        (fields.text_input("tax_id", "Tax id", "If you buy as a business. In the EU, your VAT id with its country's letters"))
        button #save .primary { "Save" }
    };

    let open = account.subscriptions.iter().filter(|each| each.is_open() && session.caller.may(Permission::Read));
    let outlooks = open.map(|each| outlook(account, each)).collect::<Result<Vec<_>, _>>()?;

    let content = html! {
        h1 { (TITLE) }
        @if let Some(refused) = refused { (notice(Tone::Bad, refused.sentence())) }
        div.beside {
            section.card { (session.form(HERE, form)) }
            section #tax .card aria-label="Your tax" {
                h2 { "Your tax" }
                p { (tax::sentence(&account.treatment()).unwrap_or("No tax is charged.".to_owned())) }
                @if let Some(status) = tax::id_status(account) { p.quiet { (status) } }
                @for each in outlooks { (each) }
                p.quiet { "Invoices that have been issued stay as they are." }
            }
        }
    };

    Ok(shell(session, account, "Details", TITLE).around(content).into_response())
}

/// A subscription's next invoice, and a warning where a payment that waits was priced with another tax.
fn outlook(account: &Account, subscription: &Subscription) -> Result<Markup, Trouble> {
    let next = next_invoice(account, subscription)?;
    let now = account.treatment();
    let outdated = account.pending_change(subscription.id).filter(|change| {
        (change.quote.treatment.rates(), change.quote.treatment.category()) != (now.rates(), now.category())
    });

    Ok(html! {
        @if let Some(change) = outdated {
            (notice(Tone::Wait, format!("{} is waiting for a payment that was priced with your earlier tax. Withdraw it and choose it again for the new price.", change.quote.terms.label())))
        }
        @if !next.lines.is_empty() {
            h3 { "Your next invoice for " (subscription.terms.plan_name) }
            (standing::next_lines(&next))
        }
    })
}
