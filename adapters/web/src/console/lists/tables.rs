//! The columns of each list.

use maud::{Markup, html};
use prorata_domain::customer::Customer;
use prorata_domain::directory::Found;
use prorata_domain::invoice::Invoice;
use prorata_domain::merchant::Merchant;
use prorata_domain::money::Money;
use prorata_domain::payment::{Method, Payment};
use prorata_domain::subscription::Subscription;

use crate::console::{customer_link, page_of};
use crate::layout::capitalized;
use crate::standing::{invoice_badge, payment_badge, status_badge};
use crate::table::Column::{Amount, Minor, Text};
use crate::table::{cell, table};
use crate::trouble::Trouble;

fn link_to(customer: &Customer) -> Markup {
    customer_link(customer.id, customer.name())
}

fn unbroken(text: impl maud::Render) -> Markup {
    html! { span.unbroken { (text) } }
}

/// What subscriptions bring each month, on a line for each currency.
fn revenue(subscriptions: &[Subscription]) -> Result<Markup, Trouble> {
    let mut sums: Vec<Money> = Vec::new();

    for subscription in subscriptions {
        let amount = subscription.monthly_revenue()?;

        match sums.iter_mut().find(|sum| sum.currency() == amount.currency()) {
            Some(sum) => *sum = sum.plus(amount)?,
            None => sums.extend(amount.is_positive().then_some(amount)),
        }
    }

    Ok(html! { @for sum in &sums { div { (sum) } } @if sums.is_empty() { span.quiet { "–" } } })
}

pub(super) fn customers(
    merchant: &Merchant,
    found: &Found<Vec<Subscription>>,
    if_none: &str,
) -> Result<Markup, Trouble> {
    let row = |(customer, subscriptions): &(Customer, Vec<Subscription>)| {
        // Somebody with nothing running is shown with what they had last.
        let mut shown: Vec<_> = subscriptions.iter().filter(|it| it.is_open()).collect();
        shown.extend(subscriptions.first().filter(|_| shown.is_empty()));

        Ok(vec![
            link_to(customer),
            html! { span.quiet { (customer.profile.email.as_deref().unwrap_or(customer.external_id.as_str())) } },
            html! { @for it in &shown { div { (it.terms.label()) } } },
            html! { @for it in &shown { div { (status_badge(it)) } } },
            unbroken(merchant.date(customer.created_at)),
            revenue(subscriptions)?,
        ])
    };

    let columns = [Text("Customer"), Minor("Email"), Minor("Plan"), Text("Status"), Minor("Since"), Amount("MRR")];
    let rows: Vec<_> = found.records.iter().map(row).collect::<Result<_, Trouble>>()?;

    Ok(table("Customers", &columns, rows, if_none))
}

pub(super) fn subscriptions(found: &Found<Subscription>, if_none: &str) -> Result<Markup, Trouble> {
    let row = |(customer, it): &(Customer, Subscription)| {
        let href = format!("{}/subscriptions/{}", page_of(customer.id), it.id);
        let end = it.ended_at.or(it.period().map(|period| period.end));

        Ok(vec![
            html! { a href=(href) { (customer.name()) } div.quiet.if-narrow { (it.terms.plan_name) } },
            html! { (it.terms.plan_name) span.quiet { " · " (it.terms.interval().adverb()) } },
            status_badge(it),
            unbroken(format!("{} of {}", it.seats_used, it.capacity())),
            unbroken(end.map(|at| it.date(at)).unwrap_or_default()),
            revenue(std::slice::from_ref(it))?,
        ])
    };

    let columns =
        [Text("Customer"), Minor("Plan"), Text("Status"), Minor("Seats in use"), Minor("Period ends"), Amount("MRR")];
    let rows: Vec<_> = found.records.iter().map(row).collect::<Result<_, Trouble>>()?;

    Ok(table("Subscriptions", &columns, rows, if_none))
}

pub(super) fn invoices(merchant: &Merchant, found: &Found<Invoice>, if_none: &str) -> Markup {
    let row = |(customer, it): &(Customer, Invoice)| {
        vec![
            html! { a.unbroken href={ "/console/invoices/" (it.id) } { (it.number()) } div.quiet.if-narrow { (customer.name()) } },
            link_to(customer),
            cell(it.summary()),
            unbroken(it.date(it.issued_at, merchant)),
            invoice_badge(it),
            html! { (it.totals.total) @if it.is_open() && it.outstanding() != it.totals.total { div.quiet { (it.outstanding()) " owed" } } },
        ]
    };

    let columns = [Text("Number"), Minor("Customer"), Minor("For"), Minor("Issued"), Text("Status"), Amount("Total")];
    table("Invoices", &columns, found.records.iter().map(row), if_none)
}

pub(super) fn payments(merchant: &Merchant, found: &Found<Payment>, if_none: &str) -> Markup {
    let row = |(customer, it): &(Customer, Payment)| {
        vec![
            html! { a href={ "/console/payments/" (it.id) } { (customer.name()) } div.quiet.if-narrow { (merchant.date(it.created_at)) } },
            cell(&it.description),
            unbroken(means(it)),
            unbroken(merchant.date(it.created_at)),
            payment_badge(it),
            cell(it.amount),
        ]
    };

    let columns = [Text("Customer"), Minor("For"), Minor("Paid by"), Minor("Date"), Text("Status"), Amount("Amount")];
    table("Payments", &columns, found.records.iter().map(row), if_none)
}

fn means(payment: &Payment) -> String {
    let provider = capitalized(payment.provider.as_str());

    match &payment.method {
        Method::Card(card) => card.last4.as_ref().map_or(provider, |last4| format!("Card ending in {last4}")),
        Method::External { .. } => "Outside".to_owned(),
        _ => format!("{provider} checkout"),
    }
}
