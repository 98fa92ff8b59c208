//! What an import says when it is over: the rows that it names, and then its totals.

use std::io::{self, BufWriter, Write};

use prorata_domain::import::{FindingKind, Summary};
use prorata_domain::merchant::Merchant;
use prorata_domain::money::Money;
use serde_json::{Value, json};

use super::findings::Findings;
use super::stripe::Download;
use crate::cli::Out;

/// So many of those without a card are named in the text. The JSON has them all.
const MOST_NAMED: usize = 100;

pub(super) struct Report<'a> {
    pub(super) summary: &'a Summary,
    pub(super) merchant: &'a Merchant,
    pub(super) download: Option<&'a Download>,
}

impl Report<'_> {
    pub(super) fn say(&self, out: Out, mut findings: Findings) -> anyhow::Result<()> {
        self.name_rows(&mut findings)?;
        self.warn();

        let mut stdout = BufWriter::new(io::stdout().lock());
        if out.json {
            self.write_json(&mut stdout, &mut findings)?;
        } else if self.summary.problems == 0 {
            self.write_counts(&mut stdout, &findings)?;
            if !self.summary.is_written && !self.summary.plans.is_empty() {
                self.write_totals(&mut stdout, &mut findings)?;
            }
        }

        Ok(stdout.flush()?)
    }

    /// While there are problems, nothing else about a row is certain.
    fn name_rows(&self, findings: &mut Findings) -> io::Result<()> {
        let mut stderr = BufWriter::new(io::stderr().lock());
        let mut kinds = findings.kinds();
        kinds.retain(|kind| *kind != FindingKind::NoCard);
        if self.summary.problems > 0 {
            kinds = vec![FindingKind::Note, FindingKind::Problem];
        }

        for kind in kinds {
            let label = match kind {
                FindingKind::Problem => "",
                FindingKind::Differs | FindingKind::Changed => "warning: ",
                _ => "note: ",
            };
            findings.of_kind(kind)?.try_for_each(|kept| writeln!(stderr, "{label}{}", kept?.line))?;
        }

        stderr.flush()
    }

    fn warn(&self) {
        let summary = self.summary;
        if let Some(download) = self.download {
            download.advise(summary);
        }
        if summary.problems > 0 {
            return;
        }

        if summary.without_card > 0 {
            eprintln!(
                "note: subscriptions with no card, or whose card's provider is not connected: {}. Their renewals wait for the payer, and are past due until then.",
                summary.without_card
            );
        }

        let is_stopped = self.download.is_some_and(|download| download.still_renewing == 0);
        if let Some(first) = summary.first_renewal.filter(|_| !is_stopped) {
            eprintln!(
                "warning: Stop the old system's billing for these subscriptions before they renew, or their customers will be charged twice. The first renews on {}, which is also when its card is first tried.",
                self.merchant.date(first)
            );
        }
    }

    fn write_counts(&self, out: &mut impl Write, findings: &Findings) -> io::Result<()> {
        let Summary { customers, subscriptions, seats, already_there, .. } = self.summary;
        let verb = if self.summary.is_written { "Added" } else { "Would add" };
        write!(
            out,
            "{verb}: customers {customers}, subscriptions {subscriptions}, seats {seats}. Already there: {already_there}."
        )?;

        let others = [
            ("Customers with new details, cards or balances", self.summary.completed),
            ("Changes", findings.count(FindingKind::Changed)),
            ("Differences left as they are", findings.count(FindingKind::Differs)),
            ("At their own price", findings.count(FindingKind::OwnPrice)),
            ("Left out as ended, not started or absent", self.summary.left_out),
        ];
        for (what, count) in others.into_iter().filter(|(_, count)| *count > 0) {
            write!(out, " {what}: {count}.")?;
        }

        let balances: Vec<_> = self.summary.balances.iter().map(Money::to_string).collect();
        if !balances.is_empty() {
            write!(out, " Put on balances: {}.", balances.join(", "))?;
        }

        writeln!(out)
    }

    fn write_totals(&self, out: &mut impl Write, findings: &mut Findings) -> anyhow::Result<()> {
        let summary = self.summary;
        let heads = |names: &[&str]| vec![names.iter().map(|name| (*name).to_owned()).collect::<Vec<_>>()];

        let mut plans =
            heads(&["Plan", "Currency", "Subscriptions", "Trialing", "Paused", "Ending", "Seats", "A month"]);
        for it in &summary.plans {
            let counts = [it.subscriptions, it.trialing, it.paused, it.ending, it.seats].map(|count| count.to_string());
            let names = [it.plan.clone(), it.monthly_revenue.currency().to_string()];
            plans.push(names.into_iter().chain(counts).chain([it.monthly_revenue.to_string()]).collect());
        }
        for sum in summary.revenue_in_all()? {
            let blanks = std::iter::repeat_n(String::new(), 5);
            plans.push(
                ["All".to_owned(), sum.currency().to_string()]
                    .into_iter()
                    .chain(blanks)
                    .chain([sum.to_string()])
                    .collect(),
            );
        }
        write_table(out, "Subscriptions, and recurring revenue after discounts and before tax:", &plans)?;

        let mut days = heads(&["Day", "Currency", "Renewals", "Amount"]);
        let line =
            |day, count: u64, sum: Money| vec![day, sum.currency().to_string(), count.to_string(), sum.to_string()];
        days.extend(summary.charges.iter().map(|it| line(it.day.to_string(), it.renewals, it.amount)));
        days.extend(summary.charges_in_all()?.into_iter().map(|(count, sum)| line("All".to_owned(), count, sum)));
        write_table(
            out,
            &format!("Charges in the next {} days, with tax and less balances:", Summary::DAYS_AHEAD),
            &days,
        )?;

        let count = findings.count(FindingKind::NoCard);
        let mut named = Vec::new();
        for kept in findings.of_kind(FindingKind::NoCard)?.take(MOST_NAMED) {
            named.extend(kept?.fields["customer"].as_str().map(str::to_owned));
        }

        let rest = if count > named.len() as u64 { ", and more, whom --json lists" } else { "" };
        let names = if named.is_empty() { "nobody".to_owned() } else { named.join(", ") };
        Ok(writeln!(out, "\nWith no card ({count}): {names}{rest}.")?)
    }

    /// The lists are written as they are read, so that none is held whole.
    fn write_json(&self, out: &mut impl Write, findings: &mut Findings) -> io::Result<()> {
        write!(out, "{}", self.figures().to_string().strip_suffix('}').unwrap_or_default())?;

        let mut others = findings.kinds();
        others.retain(|kind| ![FindingKind::Problem, FindingKind::NoCard].contains(kind));

        write_list(out, "problems", findings, &[FindingKind::Problem], Some)?;
        write_list(out, "findings", findings, &others, Some)?;
        write_list(out, "no_card", findings, &[FindingKind::NoCard], |fields| Some(fields["customer"].clone()))?;

        // A row that differs in several columns is listed once.
        let mut last = Value::Null;
        write_list(out, "differing", findings, &[FindingKind::Differs], |fields| {
            let place = json!([fields["file"], fields["row"]]);
            (std::mem::replace(&mut last, place.clone()) != place).then(|| fields["row"].clone())
        })?;

        writeln!(out, "}}")
    }

    fn figures(&self) -> Value {
        let summary = self.summary;
        let figure = |money: Money| money.amount().to_string();

        let plans = summary.plans.iter().map(|it| {
            json!({
                "plan": it.plan, "currency": it.monthly_revenue.currency(), "subscriptions": it.subscriptions,
                "trialing": it.trialing, "paused": it.paused, "ending": it.ending, "seats": it.seats,
                "monthly_revenue": figure(it.monthly_revenue),
            })
        });
        let charges = summary.charges.iter().map(|it| {
            json!({ "day": it.day, "currency": it.amount.currency(), "renewals": it.renewals, "amount": figure(it.amount) })
        });
        let balances = summary.balances.iter().map(|it| json!({ "currency": it.currency(), "amount": figure(*it) }));

        json!({
            "written": summary.is_written,
            "customers": summary.customers,
            "subscriptions": summary.subscriptions,
            "seats": summary.seats,
            "already_there": summary.already_there,
            "completed": summary.completed,
            "left_out": summary.left_out,
            "without_card": summary.without_card,
            "first_renewal": summary.first_renewal,
            "balances": balances.collect::<Value>(),
            "plans": plans.collect::<Value>(),
            "charges": charges.collect::<Value>(),
            "still_renewing_at_stripe": self.download.map(|download| download.still_renewing),
        })
    }
}

/// Writes one more key of a JSON object, whose value is a list of what `element` makes of each finding.
fn write_list(
    out: &mut impl Write,
    key: &str,
    findings: &mut Findings,
    kinds: &[FindingKind],
    mut element: impl FnMut(Value) -> Option<Value>,
) -> io::Result<()> {
    let mut separator = "";
    write!(out, ",\"{key}\":[")?;

    for kind in kinds {
        for kept in findings.of_kind(*kind)? {
            if let Some(element) = element(kept?.fields) {
                write!(out, "{separator}{element}")?;
                separator = ",";
            }
        }
    }

    write!(out, "]")
}

/// The first two columns are names, and the rest are figures.
fn write_table(out: &mut impl Write, title: &str, rows: &[Vec<String>]) -> io::Result<()> {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    writeln!(out, "\n{title}")?;
    if rows.len() == 1 {
        return writeln!(out, "  none");
    }

    for row in rows {
        for (column, cell) in row.iter().enumerate() {
            let width = width(column);
            if column < 2 { write!(out, "  {cell:<width$}") } else { write!(out, "  {cell:>width$}") }?;
        }
        writeln!(out)?;
    }

    Ok(())
}
