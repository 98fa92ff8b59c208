//! One customer's changes, invoices, payments and ledger entries in one order: why were they charged this?

use jiff::Timestamp;
use maud::{Markup, Render, html};
use prorata_domain::account::Account;
use prorata_domain::change::Change;
use prorata_domain::charge::Trail;
use prorata_domain::history::Filter;
use prorata_domain::invoice::{CreditNote, Document, Invoice, InvoiceStatus};
use prorata_domain::ledger::Transaction;
use prorata_domain::link::Linked;
use prorata_domain::payment::Payment;
use prorata_domain::subscription::Subscription;
use uuid::Uuid;

use super::metering;
use super::overview::why_attention;
use crate::layout::{Tone, badge, capitalized, next_page, notice};
use crate::session::Session;
use crate::trouble::Trouble;
use crate::{App, document};

const PAGE: u32 = 60;

/// Ids of every kind are minted in one order of time, so one cursor pages them all.
pub(super) async fn load(
    app: &App,
    session: &Session,
    account: &Account,
    cursor: Option<Uuid>,
) -> Result<Markup, Trouble> {
    let caller = &session.caller;
    let history = &app.history;
    let view = View { app, session, account };
    let filter = || Filter {
        customer: Some(account.customer.external_id.clone()),
        cursor,
        limit: Some(PAGE),
        ..Filter::default()
    };
    let mut entries = Vec::new();
    entries.extend(history.changes(caller, filter()).await?.records.iter().map(|it| (it.id.0, view.change(it))));
    entries.extend(history.invoices(caller, filter()).await?.records.iter().map(|it| (it.id.0, view.invoice(it))));
    entries
        .extend(history.credit_notes(caller, filter()).await?.records.iter().map(|it| (it.id.0, view.credit_note(it))));
    let payments = history.payments(caller, filter()).await?.records;
    let trails = history.trails(caller, &payments).await?;
    entries.extend(payments.iter().zip(&trails).map(|(it, trail)| (it.id.0, view.payment(it, trail))));
    entries.extend(history.ledger(caller, filter()).await?.records.iter().map(|it| (it.id.0, view.transaction(it))));
    entries.sort_by_key(|(id, _)| std::cmp::Reverse(*id));
    entries.truncate(PAGE as usize);
    Ok(html! {
        @if entries.is_empty() { p.card.empty { "Nothing has happened yet." } } @else { ol.card.timeline { @for (_, entry) in &entries { (entry) } } }
        (next_page(entries.get(PAGE as usize - 1).map(|(id, _)| *id), ""))
    })
}

struct View<'a> {
    app: &'a App,
    session: &'a Session,
    account: &'a Account,
}

impl View<'_> {
    fn entry(&self, at: Timestamp, kind: &str, title: impl Render, end: Markup, detail: Markup) -> Markup {
        Self::dated_entry((at, self.account.merchant.date(at)), kind, title, end, detail)
    }

    /// A document is listed under the date that it shows itself.
    fn dated_entry(
        (at, date): (Timestamp, String),
        kind: &str,
        title: impl Render,
        end: Markup,
        detail: Markup,
    ) -> Markup {
        html! { li.minor[kind == "Ledger"] { details {
            summary { time.quiet datetime=(at) { (date) } span { strong { (kind) } " " (title) } span.end { (end) } }
            div.detail { (detail) }
        } } }
    }

    fn action(&self, path: String) -> String {
        format!("/console/customers/{}/{path}", self.account.customer.id)
    }

    fn change(&self, it: &Change) -> Markup {
        let quote = &it.quote;
        let period = self
            .account
            .subscriptions
            .get(it.subscription)
            .ok()
            .and_then(|of| of.current.as_ref().filter(|_| of.is_open()));
        let can_be_undone = period.is_some_and(|current| current.last_change == Some(it.id));
        let title = html! { @if let Some(from) = &it.from { "from " (from) " " } "to " (quote.terms.label()) };
        let detail = html! { @if let Some(why) = it.failure() { (notice(Tone::Bad, why)) } (document::quote(quote, quote.settlement, "Due then"))
            @if can_be_undone { a.button href=(self.action(format!("changes/{}/undo", it.id))) { "Undo…" } }
        };
        self.entry(
            it.created_at,
            "Change",
            title,
            badge(if it.undone_at.is_some() { "undone" } else { it.status() }),
            detail,
        )
    }

    fn invoice(&self, it: &Invoice) -> Markup {
        let merchant = &self.account.merchant;
        let whole = Document::of_invoice(it, &self.account.merchant);
        let is_suspended =
            self.account.subscriptions.get(it.subscription).is_ok_and(Subscription::is_suspended_for_debt);
        let detail = html! {
            (document::bill(&whole.lines, &whole.sums))
            (metering::links_of(it))
            (self.filing(&whole, Linked::Invoice(it.id)))
            @if it.is_open() && is_suspended {
                p.quiet { "Voiding or paying all that is overdue brings the subscription back, and its card is charged for the new period. To let the customer go, cancel it instead." }
            }
            div.actions {
                a.button href=(self.account.pay_url(it.id)) { "Pay page" }
                a.button href=(self.app.links.pdf(merchant, Linked::Invoice(it.id))) { "PDF" }
                @if it.status != InvoiceStatus::Void && it.totals.total.is_positive() {
                    a.button href=(self.action(format!("invoices/{}/credit-note", it.id))) { "Credit note…" }
                }
                @if it.is_open() {
                    a.button.danger href=(self.action(format!("invoices/{}/void", it.id))) { "Void…" }
                    a.button.danger href=(self.action(format!("invoices/{}/write-off", it.id))) { "Write off…" }
                }
            }
            @if it.is_open() { (self.session.form(&self.action(format!("invoices/{}/payments", it.id)), html! { div.inline {
                label { "Amount received" input name="amount" inputmode="decimal" value=(it.outstanding().amount()) required; }
                label { "Note" input name="note" maxlength="255"; }
                button { "Record payment" }
            } })) }
        };
        let status = match it.status {
            _ if it.is_overdue() => "overdue",
            _ if it.written_off.is_some() => "written_off",
            status => status.into(),
        };
        Self::dated_entry(
            (it.issued_at, it.date(it.issued_at, &self.account.merchant)),
            "Invoice",
            format!("{} · {}", it.number(), it.summary()),
            html! { (badge(status)) span.amount { (it.totals.total) } },
            detail,
        )
    }

    /// A document's notes, and whether it is an e-invoice.
    fn filing(&self, document: &Document, linked: Linked) -> Markup {
        let shortcomings = self.app.printer.shortcomings(document);
        let xml_url = format!("{}/xml", self.app.links.pay(&self.account.merchant, linked));

        html! {
            @for note in &document.notes { p { (note) } }
            @if shortcomings.iter().any(|each| each.prevents_xml) {
                p.quiet { "Its PDF is not an e-invoice." }
            } @else {
                p.quiet { "Its PDF is an e-invoice. " a href=(xml_url) { "The XML alone" } }
            }
            @if !shortcomings.is_empty() {
                ul.quiet { @for each in &shortcomings { li { (each.message.replace('`', "")) "." } } }
            }
        }
    }

    fn credit_note(&self, it: &CreditNote) -> Markup {
        let whole = Document::of_credit_note(it, &self.account.merchant);
        let detail = html! { (document::bill(&whole.lines, &whole.sums)) (self.filing(&whole, Linked::CreditNote(it.id))) p { a.button href=(self.app.links.pdf(&self.account.merchant, Linked::CreditNote(it.id))) { "PDF" } } };
        Self::dated_entry(
            (it.issued_at, it.date(it.issued_at, &self.account.merchant)),
            "Credit note",
            format!("{} corrects {}", it.number(), it.invoice_number),
            html! { span.amount { (-it.totals.total) } },
            detail,
        )
    }

    fn payment(&self, it: &Payment, trail: &Trail) -> Markup {
        let detail = html! {
            @if let Some(why) = why_attention(it) { (notice(Tone::Wait, why)) }
            @if let Some(failure) = it.failure() { (notice(Tone::Bad, failure.reason())) }
            p.quiet { (it.description) @if let Some(reference) = &it.reference { " · " code { (reference) } } }
            @if it.receipt().is_some() { (whereabouts(it, trail)) }
            @for refund in &it.refunds { p { "Refund of " (refund.amount) " " (badge(refund.state.into())) } }
            @if !it.provider.is_external() && (it.is_undecided() || it.receipt().is_some()) { (self.session.button(&self.action(format!("payments/{}/check", it.id)), "Ask the provider now")) }
            @if it.is_in_doubt() { (self.verdict_forms(it)) }
            @if trail.refundable.is_positive() {
                p { a.button.danger href=(self.action(format!("payments/{}/refund", it.id))) { "Refund…" } }
            }
        };
        let title =
            if it.provider.is_external() { "made outside".to_owned() } else { format!("through {}", it.provider) };
        self.entry(it.created_at, "Payment", title, html! { (badge(it.status())) span.amount { (it.amount) } }, detail)
    }

    fn verdict_forms(&self, payment: &Payment) -> Markup {
        let action = self.action(format!("payments/{}/resolve", payment.id));
        let paid = html! { div.inline {
            label { "The provider's transaction id" input name="transaction" maxlength="255" required; }
            button { "Mark as paid" }
        } };
        let unpaid = html! { input type="hidden" name="outcome" value="unpaid"; button.danger { "Mark as unpaid" } };

        html! { (self.session.form(&action, paid)) (self.session.form(&action, unpaid)) }
    }

    fn transaction(&self, it: &Transaction) -> Markup {
        let detail = html! { table.lines { tbody { @for entry in &it.entries {
            tr { td { code { (entry.account) } } td.amount { @if entry.amount.is_negative() { "Credit " (-entry.amount) } @else { "Debit " (entry.amount) } } }
        } } } };
        self.entry(it.at, "Ledger", capitalized(&it.kind.replace('_', " ")), html! {}, detail)
    }
}

/// What a payment paid for, what has gone back, and what can still be refunded.
fn whereabouts(payment: &Payment, trail: &Trail) -> Markup {
    let elsewhere = [
        ("Unspent, on the balance or for the next invoice", trail.unspent),
        ("Refunded", payment.refunded()),
        ("Lost in a dispute", payment.lost()),
    ];

    html! { table.lines {
        thead { tr { th scope="col" { "Paid for" } th.amount scope="col" { "Amount" } } }
        tbody { @for each in &trail.paid_for { tr {
            td {
                (each.charge.description)
                @if each.given_back.is_positive() { div.quiet { "A further " (each.given_back) " has gone back." } }
            }
            td.amount { (each.amount) }
        } } }
        tfoot {
            @for (label, amount) in elsewhere { @if amount.is_positive() { (document::sum(label, amount, false)) } }
            (document::sum("Can still be refunded", trail.refundable, true))
        }
    } }
}
