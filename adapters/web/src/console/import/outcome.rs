//! What an import has found, and its totals.

use std::collections::BTreeMap;
use std::sync::Arc;

use maud::{Markup, html};
use prorata_domain::import::{Finding, FindingKind, ImportObserver, PlanTotal, Summary};
use prorata_domain::merchant::Merchant;
use prorata_domain::money::Money;

use crate::layout::{Tone, counted, fact, notice, row, rows};
use crate::trouble::Trouble;

/// A page lists so many findings of each kind.
const MOST_LISTED: usize = 200;

pub(super) struct Outcome {
    pub(super) summary: Summary,
    merchant: Arc<Merchant>,
    names: Vec<String>,
    /// How many there are of each kind, and the first of them.
    found: BTreeMap<FindingKind, (u64, Vec<Finding>)>,
}

impl ImportObserver for Outcome {
    fn found(&mut self, finding: Finding) {
        let (count, listed) = self.found.entry(finding.kind).or_default();
        *count += 1;

        if listed.len() < MOST_LISTED {
            listed.push(finding);
        }
    }

    fn begin_writing(&mut self) {
        self.found.clear();
    }
}

impl Outcome {
    pub(super) fn new(merchant: Arc<Merchant>, names: Vec<String>) -> Self {
        Self { summary: Summary::default(), merchant, names, found: BTreeMap::new() }
    }

    pub(super) fn shown(&self) -> Result<Markup, Trouble> {
        let summary = &self.summary;
        if summary.problems > 0 {
            let state = if summary.is_written {
                "The data changed during the import; import the files again."
            } else {
                "Nothing was imported."
            };

            return Ok(html! {
                (notice(Tone::Bad, state))
                (self.listed(FindingKind::Problem, "To mend first"))
                (self.listed(FindingKind::Note, "About the files"))
            });
        }

        Ok(html! {
            @if summary.is_written {
                (notice(Tone::Good, "The files are imported. Nobody was charged."))
            } @else {
                (notice(Tone::Plain, "This is a dry run, and nothing has been written. Hold these figures against the old system."))
            }
            @if let Some(first) = summary.first_renewal {
                (notice(Tone::Wait, format!("Stop the old system's billing before {}, or customers will be charged twice.", self.merchant.date(first))))
            }
            (self.counts())
            @if !summary.is_written && !summary.plans.is_empty() { (self.totals()?) }
            (self.listed(FindingKind::Differs, "Differences that are left as they are"))
            (self.listed(FindingKind::Changed, "Changes"))
            (self.listed(FindingKind::OwnPrice, "At their own price"))
            (self.listed(FindingKind::LeftOut, "Left out"))
            (self.listed(FindingKind::Remark, "Not quite as it was"))
            (self.listed(FindingKind::Note, "About the files"))
        })
    }

    fn counts(&self) -> Markup {
        let summary = &self.summary;

        html! {
            section.card { dl.facts {
                (fact("New customers", summary.customers))
                (fact("New subscriptions", summary.subscriptions))
                (fact("New seats", summary.seats))
                (fact("Already there", summary.already_there))
                @if summary.completed > 0 { (fact("Customers added to", summary.completed)) }
                @if summary.left_out > 0 { (fact("Ended or left out", summary.left_out)) }
                @for balance in &summary.balances { (fact("Put on balances", balance.to_string())) }
            } }
        }
    }

    fn totals(&self) -> Result<Markup, Trouble> {
        let summary = &self.summary;
        let amount = |money: Money| html! { span.amount { (money) } };
        let sum = |money: Money, detail: String| {
            row(html! { strong { "All in " (money.currency()) } }, detail, amount(money))
        };

        let plans = summary.plans.iter().map(|it| {
            row(format!("{}, {}", it.plan, it.monthly_revenue.currency()), makeup(it), amount(it.monthly_revenue))
        });
        let revenue = summary.revenue_in_all()?.into_iter().map(|money| sum(money, String::new()));

        let days = summary.charges.iter().map(|it| {
            row(it.day.strftime("%-d %b %Y").to_string(), counted(it.renewals, "renewal"), amount(it.amount))
        });
        let charges = summary.charges_in_all()?.into_iter().map(|(count, money)| sum(money, counted(count, "renewal")));

        let (count, listed) = self.found.get(&FindingKind::NoCard).cloned().unwrap_or_default();
        let without_card: Vec<_> = listed.iter().filter_map(|it| Some(it.customer.as_ref()?.as_str())).collect();

        Ok(html! {
            h2 { "Recurring revenue a month" }
            p.quiet { "After discounts and before tax. Trials and pauses bring none." }
            (rows(plans.chain(revenue), ""))
            h2 { "Charges in the next " (Summary::DAYS_AHEAD) " days" }
            p.quiet { "With tax, and less what balances cover." }
            (rows(days.chain(charges), "Nothing renews in that time."))
            h2 { "With no card (" (count) ")" }
            @if count == 0 { p.card.empty { "Everybody who pays has a card." } } @else { p.card { (without_card.join(", ")) } }
            (more_than(count, listed.len()))
        })
    }

    fn listed(&self, kind: FindingKind, title: &str) -> Markup {
        let Some((count, listed)) = self.found.get(&kind) else { return html! {} };

        let entry = |it: &Finding| {
            let file = self.names.get(it.place.file).map_or("", String::as_str);
            let customer = it.customer.as_ref().map(|id| format!(" · {id}")).unwrap_or_default();

            match kind {
                FindingKind::Note => row(&it.text, file, ""),
                _ => row(
                    html! { strong { (it.column) ": " } (it.text) },
                    format!("{file}, row {}{customer}", it.place.row),
                    "",
                ),
            }
        };

        html! { h2 { (title) @if kind != FindingKind::Note { " (" (count) ")" } } (rows(listed.iter().map(entry), "")) (more_than(*count, listed.len())) }
    }
}

/// `3 subscriptions · 15 seats · 1 trialing`.
fn makeup(total: &PlanTotal) -> String {
    let parts = [(total.trialing, "trialing"), (total.paused, "paused"), (total.ending, "ending")];
    let unusual = parts.into_iter().filter(|(count, _)| *count > 0).map(|(count, word)| format!("{count} {word}"));

    let all: Vec<_> = [counted(total.subscriptions, "subscription"), counted(total.seats, "seat")]
        .into_iter()
        .chain(unusual)
        .collect();
    all.join(" · ")
}

fn more_than(count: u64, listed: usize) -> Markup {
    html! { @if count > listed as u64 { p.quiet { "These are the first " (listed) ". The command " code { "prorata import --json" } " lists them all." } } }
}
