//! A change, an invoice, a credit note and a payment as entries of a timeline, each with what can be done to it.

use jiff::Timestamp;
use maud::{Markup, html};
use prorata_domain::access::Scope;
use prorata_domain::account::Account;
use prorata_domain::change::Change;
use prorata_domain::charge::Trail;
use prorata_domain::invoice::{CreditNote, Document, Invoice, InvoiceStatus};
use prorata_domain::link::Linked;
use prorata_domain::payment::Payment;
use prorata_domain::subscription::Subscription;
use uuid::Uuid;

use super::entry::Entry;
use crate::console::metering;
use crate::console::overview::why_attention;
use crate::layout::{Tone, badge, notice};
use crate::session::Session;
use crate::standing::{invoice_badge, payment_badge};
use crate::{App, document};

pub(super) struct View<'a> {
    pub(super) app: &'a App,
    pub(super) session: &'a Session,
    pub(super) account: &'a Account,
}

impl View<'_> {
    fn entry(&self, id: Uuid, at: Timestamp, kind: &'static str, title: Markup) -> Entry {
        Entry::new(id, at, self.account.merchant.date(at), kind, title)
    }

    fn action(&self, path: String) -> String {
        format!("/console/customers/{}/{path}", self.account.customer.id)
    }

    pub(super) fn change(&self, it: &Change) -> Entry {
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
            @if can_be_undone && self.session.may(Scope::SubscriptionsWrite) { a.button href=(self.action(format!("changes/{}/undo", it.id))) { "Undo…" } }
        };
        let end = badge(if it.undone_at.is_some() { "undone" } else { it.status() });
        Entry { end, detail, ..self.entry(it.id.0, it.created_at, "Change", title) }
    }

    pub(super) fn invoice(&self, it: &Invoice) -> Entry {
        let merchant = &self.account.merchant;
        let may_write = self.session.may(Scope::InvoicesWrite);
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
                @if may_write && it.status != InvoiceStatus::Void && it.totals.total.is_positive() {
                    a.button href=(self.action(format!("invoices/{}/credit-note", it.id))) { "Credit note…" }
                }
                @if may_write && it.is_open() {
                    a.button.danger href=(self.action(format!("invoices/{}/void", it.id))) { "Void…" }
                    a.button.danger href=(self.action(format!("invoices/{}/write-off", it.id))) { "Write off…" }
                }
            }
            @if may_write && it.is_open() { (self.session.form(&self.action(format!("invoices/{}/payments", it.id)), html! { div.inline {
                label { "Amount received" input name="amount" inputmode="decimal" value=(it.outstanding().amount()) required; }
                label { "Note" input name="note" maxlength="255"; }
                button { "Record payment" }
            } })) }
        };
        // A document is listed under the date that it shows itself.
        Entry {
            date: it.date(it.issued_at, merchant),
            end: html! { (invoice_badge(it)) span.amount { (it.totals.total) } },
            detail,
            ..self.entry(it.id.0, it.issued_at, "Invoice", html! { (it.number()) " · " (it.summary()) })
        }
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
                details.more { summary { "What it lacks" } ul.quiet { @for each in &shortcomings { li { (each.message.replace('`', "")) "." } } } }
            }
        }
    }

    pub(super) fn credit_note(&self, it: &CreditNote) -> Entry {
        let whole = Document::of_credit_note(it, &self.account.merchant);
        let detail = html! { (document::bill(&whole.lines, &whole.sums)) (self.filing(&whole, Linked::CreditNote(it.id))) p { a.button href=(self.app.links.pdf(&self.account.merchant, Linked::CreditNote(it.id))) { "PDF" } } };
        Entry {
            date: it.date(it.issued_at, &self.account.merchant),
            end: html! { span.amount { (-it.totals.total) } },
            detail,
            ..self.entry(it.id.0, it.issued_at, "Credit note", html! { (it.number()) " corrects " (it.invoice_number) })
        }
    }

    pub(super) fn payment(&self, it: &Payment, trail: &Trail) -> Entry {
        let may_write = self.session.may(Scope::InvoicesWrite);

        let detail = html! {
            @if let Some(why) = why_attention(it) { (notice(Tone::Wait, why)) }
            @if let Some(failure) = it.failure() { (notice(Tone::Bad, failure.reason())) }
            p.quiet { (it.description) @if let Some(reference) = &it.reference { " · " code { (reference) } } }
            @if it.receipt().is_some() { (whereabouts(it, trail)) }
            @for refund in &it.refunds { p { "Refund of " (refund.amount) " " (badge(refund.state.into())) } }
            @if may_write && it.is_in_doubt() { (self.verdict_forms(it)) }
            div.actions {
                @if may_write && !it.provider.is_external() && (it.is_undecided() || it.receipt().is_some()) {
                    (self.session.button(&self.action(format!("payments/{}/check", it.id)), "Ask the provider now"))
                }
                @if trail.refundable.is_positive() && self.session.may(Scope::RefundsWrite) {
                    a.button.danger href=(self.action(format!("payments/{}/refund", it.id))) { "Refund…" }
                }
            }
        };
        let title =
            if it.provider.is_external() { "made outside".to_owned() } else { format!("through {}", it.provider) };
        let mut entry = self.entry(it.id.0, it.created_at, "Payment", html! { (title) });
        entry.records.extend(it.refunds.iter().map(|refund| refund.id.0));

        Entry { end: html! { (payment_badge(it)) span.amount { (it.amount) } }, detail, ..entry }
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
