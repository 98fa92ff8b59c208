//! All that has happened to one customer, in one order: why were they charged this, and who did it?

mod entry;
mod records;

use std::cmp::Reverse;

use axum::extract::Path;
use maud::{Markup, html};
use prorata_domain::Missing;
use prorata_domain::account::{Account, Locator};
use prorata_domain::activity::{Activity, ActivityFilter};
use prorata_domain::history::Filter;
use prorata_domain::id::{InvoiceId, PaymentId};
use uuid::Uuid;

use self::entry::Entry;
use self::records::View;
use super::{frame, heading};
use crate::layout::next_page;
use crate::session::{Session, Signed};
use crate::trouble::Trouble;
use crate::{App, Shown};

const PAGE: u32 = 60;

/// Ids of every kind are minted in one order of time, so one cursor pages them all.
pub(super) async fn load(
    app: &App,
    session: &Session,
    account: &Account,
    cursor: Option<Uuid>,
) -> Result<Markup, Trouble> {
    let view = View { app, session, account };
    let filter =
        Filter { customer: Some(account.customer.external_id.clone()), cursor, limit: Some(PAGE), ..Filter::default() };

    let mut entries = records(&view, &filter).await?;
    entries.sort_by_key(|entry| Reverse(entry.id));

    let deeds = app.history.activity(&session.caller, filter, &ActivityFilter::default()).await?;
    add_deeds(&mut entries, &deeds.records, account);

    // Where a list was cut, what is older than its last record waits for the next page, whichever list it is of.
    let last = entries.get(PAGE as usize - 1).map(|entry| entry.id).max(deeds.next);
    entries.retain(|entry| last.is_none_or(|last| entry.id >= last));
    fold_in_ledger(&view, &mut entries).await?;

    Ok(html! {
        @if entries.is_empty() { p.card.empty { "Nothing has happened yet." } } @else {
            ol.card.timeline { @for entry in &entries { (entry.row(&account.merchant)) } }
        }
        (next_page(last, ""))
    })
}

/// A page of each kind of record.
async fn records(view: &View<'_>, filter: &Filter) -> Result<Vec<Entry>, Trouble> {
    let (history, caller, account) = (&view.app.history, &view.session.caller, view.account);
    let mut entries = Vec::new();

    entries.extend(history.changes(caller, filter.clone()).await?.records.iter().map(|it| view.change(it)));
    entries.extend(history.invoices(caller, filter.clone()).await?.records.iter().map(|it| view.invoice(it)));
    entries.extend(history.credit_notes(caller, filter.clone()).await?.records.iter().map(|it| view.credit_note(it)));

    let payments = history.payments(caller, filter.clone()).await?.records;
    let trails = history.trails(caller, &payments).await?;
    entries.extend(payments.iter().zip(&trails).map(|(it, trail)| view.payment(it, trail)));

    let customer = account.customer.id;
    let adjustments = view.app.directory.transactions(caller, customer, &[customer.0]).await?.into_iter();
    let past_cursor = adjustments.filter(|it| filter.cursor.is_none_or(|cursor| it.id.0 < cursor));
    entries.extend(past_cursor.map(|it| Entry::of_adjustment(it, &account.merchant)));

    Ok(entries)
}

/// Both come newest first, and `entries` is left so.
fn add_deeds(entries: &mut Vec<Entry>, deeds: &[Activity], account: &Account) {
    for deed in deeds {
        match entries.iter_mut().find(|entry| entry.by.is_none() && entry.is_made_by(deed)) {
            Some(entry) => entry.by = Some(deed.actor.label().to_owned()),
            None => entries.push(Entry::of_deed(deed, &account.merchant)),
        }
    }

    entries.sort_by_key(|entry| Reverse(entry.id));
}

async fn fold_in_ledger(view: &View<'_>, entries: &mut [Entry]) -> Result<(), Trouble> {
    let records: Vec<_> = entries.iter().flat_map(|entry| entry.records.clone()).collect();

    for transaction in view.app.directory.transactions(&view.session.caller, view.account.customer.id, &records).await?
    {
        if let Some(entry) = entries.iter_mut().find(|entry| entry.records.contains(&transaction.reference)) {
            entry.ledger.push(transaction);
        }
    }

    Ok(())
}

pub(super) async fn show_invoice(app: App, session: Signed, Path(id): Path<InvoiceId>) -> Shown {
    let account = app.customers.account(&session.caller, &Locator::Invoice(id)).await?;
    let view = View { app: &app, session: &session, account: &account };
    let invoice = account.invoices.get(id)?;

    show_one(&view, "Invoices", &invoice.number(), view.invoice(invoice)).await
}

pub(super) async fn show_payment(app: App, session: Signed, Path(id): Path<PaymentId>) -> Shown {
    let account = app.customers.account(&session.caller, &Locator::Payment(id)).await?;
    let view = View { app: &app, session: &session, account: &account };

    let payment = account.payments.get(id)?;
    let trail =
        app.history.trails(&session.caller, std::slice::from_ref(payment)).await?.pop().ok_or(Missing::Payment)?;

    show_one(&view, "Payments", &format!("Payment of {}", payment.amount), view.payment(payment, &trail)).await
}

/// One entry on a page of its own, as a list leads to it.
async fn show_one(view: &View<'_>, section: &str, title: &str, mut entry: Entry) -> Shown {
    fold_in_ledger(view, std::slice::from_mut(&mut entry)).await?;

    let content = html! {
        (heading(&view.account.customer, title))
        section.card.form {
            div.spread { span.quiet { (entry.date) " · " (entry.title) } span.end { (entry.end) } }
            (entry.unfolded(&view.account.merchant))
        }
    };

    frame(view.app, view.session, section, title, content).await
}
