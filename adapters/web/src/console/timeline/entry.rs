//! One row of a timeline: one thing that happened, with its ledger entries folded inside.

use jiff::Timestamp;
use maud::{Markup, html};
use prorata_domain::activity::{Action, Activity};
use prorata_domain::ledger::Transaction;
use prorata_domain::merchant::Merchant;
use uuid::Uuid;

use crate::layout::capitalized;

/// What brings a record about. The record's own row says who did it, so these need none.
const MAKING: [Action; 7] = [
    Action::SubscriptionStarted,
    Action::ChangeMade,
    Action::InvoiceIssued,
    Action::CreditNoteIssued,
    Action::CreditsSold,
    Action::PaymentRecorded,
    Action::PaymentAsked,
];

pub(super) struct Entry {
    pub(super) id: Uuid,
    pub(super) at: Timestamp,
    pub(super) date: String,
    /// It is empty for a deed that made no record.
    pub(super) kind: &'static str,
    pub(super) title: Markup,
    pub(super) end: Markup,
    pub(super) detail: Markup,
    /// Who did it.
    pub(super) by: Option<String>,
    /// The ids that its ledger transactions refer to.
    pub(super) records: Vec<Uuid>,
    pub(super) ledger: Vec<Transaction>,
}

impl Entry {
    pub(super) fn new(id: Uuid, at: Timestamp, date: String, kind: &'static str, title: Markup) -> Self {
        let (end, detail) = (html! {}, html! {});

        Self { id, at, date, kind, title, end, detail, by: None, records: vec![id], ledger: Vec::new() }
    }

    pub(super) fn of_deed(deed: &Activity, merchant: &Merchant) -> Self {
        let title = html! { (deed.action.in_words()) @if let Some(detail) = &deed.detail { ": " (detail) } };
        let entry = Self::new(deed.id.0, deed.at, merchant.date(deed.at), "", title);

        Self { by: Some(deed.actor.label().to_owned()), records: Vec::new(), ..entry }
    }

    /// An adjustment of the balance has no record but its transaction.
    pub(super) fn of_adjustment(transaction: Transaction, merchant: &Merchant) -> Self {
        let moved = transaction.entries.iter().find(|entry| entry.account == "balance").map(|entry| -entry.amount);
        let entry =
            Self::new(transaction.id.0, transaction.at, merchant.date(transaction.at), "Balance", html! { "adjusted" });

        let end = html! { @if let Some(amount) = moved { span.amount { (amount) } } };
        Self { end, records: Vec::new(), ledger: vec![transaction], ..entry }
    }

    /// Whether this row is what a deed has brought about. An adjustment is logged straight after its transaction.
    pub(super) fn is_made_by(&self, deed: &Activity) -> bool {
        match deed.action {
            Action::BalanceAdjusted => self.kind == "Balance" && self.at == deed.at && self.id < deed.id.0,
            action => MAKING.contains(&action) && deed.subject == Some(self.id),
        }
    }

    pub(super) fn row(&self, merchant: &Merchant) -> Markup {
        let line = html! {
            time.quiet datetime=(self.at) { (self.date) }
            span {
                @if !self.kind.is_empty() { strong { (self.kind) } " " }
                (self.title)
                @if let Some(by) = &self.by { span.quiet { " · by " (by) } }
            }
            span.end { (self.end) }
        };

        html! {
            @if self.kind.is_empty() { li.deed { div.line { (line) } } } @else {
                li { details { summary.line { (line) } div.detail { (self.unfolded(merchant)) } } }
            }
        }
    }

    pub(super) fn unfolded(&self, merchant: &Merchant) -> Markup {
        html! { (self.detail) @if !self.ledger.is_empty() { (ledger(&self.ledger, merchant)) } }
    }
}

fn ledger(transactions: &[Transaction], merchant: &Merchant) -> Markup {
    html! {
        details.more.ledger {
            summary { "Ledger entries" }
            table.lines {
                thead { tr { th scope="col" { "Account" } th.amount scope="col" { "Debit" } th.amount scope="col" { "Credit" } } }
                @for it in transactions {
                    tbody {
                        tr { th.quiet scope="rowgroup" colspan="3" { (capitalized(&it.kind.replace('_', " "))) " · " (merchant.date(it.at)) } }
                        @for entry in &it.entries {
                            tr {
                                td { code { (entry.account) } }
                                td.amount { @if entry.amount.is_positive() { (entry.amount) } }
                                td.amount { @if entry.amount.is_negative() { (-entry.amount) } }
                            }
                        }
                    }
                }
            }
        }
    }
}
