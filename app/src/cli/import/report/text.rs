//! An import's counts and totals, for people.

use std::io::{self, Write};

use prorata_domain::import::{FindingKind, Summary};
use prorata_domain::money::Money;

use crate::cli::import::findings::Findings;

/// So many of those without a card are named in the text. The JSON has them all.
const MOST_NAMED: usize = 100;

const PLAN_HEADS: [&str; 8] = ["Plan", "Currency", "Subscriptions", "Trialing", "Paused", "Ending", "Seats", "A month"];
const CHARGE_HEADS: [&str; 4] = ["Day", "Currency", "Renewals", "Amount"];

pub(super) fn write(out: &mut impl Write, summary: &Summary, findings: &mut Findings) -> anyhow::Result<()> {
    write_counts(out, summary, findings)?;

    if !summary.is_written && !summary.plans.is_empty() {
        write_plans(out, summary)?;
        write_charges(out, summary)?;
        write_without_card(out, findings)?;
    }

    Ok(())
}

fn write_counts(out: &mut impl Write, summary: &Summary, findings: &Findings) -> io::Result<()> {
    let Summary { customers, subscriptions, seats, already_there, .. } = summary;
    let verb = if summary.is_written { "Added" } else { "Would add" };
    write!(
        out,
        "{verb}: customers {customers}, subscriptions {subscriptions}, seats {seats}. Already there: {already_there}."
    )?;

    let others = [
        ("Customers with new details, cards or balances", summary.completed),
        ("Changes", findings.count(FindingKind::Changed)),
        ("Differences left as they are", findings.count(FindingKind::Differs)),
        ("At their own price", findings.count(FindingKind::OwnPrice)),
        ("Left out as ended, not started or absent", summary.left_out),
    ];
    for (what, count) in others.into_iter().filter(|(_, count)| *count > 0) {
        write!(out, " {what}: {count}.")?;
    }

    let balances: Vec<_> = summary.balances.iter().map(Money::to_string).collect();
    if !balances.is_empty() {
        write!(out, " Put on balances: {}.", balances.join(", "))?;
    }

    writeln!(out)
}

fn write_plans(out: &mut impl Write, summary: &Summary) -> anyhow::Result<()> {
    let row = |name: &str, counts: [String; 5], revenue: Money| {
        let names = [name.to_owned(), revenue.currency().to_string()];
        names.into_iter().chain(counts).chain([revenue.to_string()]).collect()
    };

    let mut rows = vec![PLAN_HEADS.map(str::to_owned).to_vec()];
    for total in &summary.plans {
        let counts = [total.subscriptions, total.trialing, total.paused, total.ending, total.seats];
        rows.push(row(&total.plan, counts.map(|count| count.to_string()), total.monthly_revenue));
    }
    for revenue in summary.revenue_in_all()? {
        rows.push(row("All", Default::default(), revenue));
    }

    Ok(write_table(out, "Subscriptions, and recurring revenue after discounts and before tax:", &rows)?)
}

fn write_charges(out: &mut impl Write, summary: &Summary) -> anyhow::Result<()> {
    let row = |day: String, renewals: u64, amount: Money| {
        vec![day, amount.currency().to_string(), renewals.to_string(), amount.to_string()]
    };

    let mut rows = vec![CHARGE_HEADS.map(str::to_owned).to_vec()];
    for total in &summary.charges {
        rows.push(row(total.day.to_string(), total.renewals, total.amount));
    }
    for (renewals, amount) in summary.charges_in_all()? {
        rows.push(row("All".to_owned(), renewals, amount));
    }

    let title = format!("Charges in the next {} days, with tax and less balances:", Summary::DAYS_AHEAD);
    Ok(write_table(out, &title, &rows)?)
}

fn write_without_card(out: &mut impl Write, findings: &mut Findings) -> io::Result<()> {
    let count = findings.count(FindingKind::NoCard);
    let mut named = Vec::new();
    for kept in findings.of_kind(FindingKind::NoCard)?.take(MOST_NAMED) {
        named.extend(kept?.fields["customer"].as_str().map(str::to_owned));
    }

    let rest = if count > named.len() as u64 { ", and more, whom --json lists" } else { "" };
    let names = if named.is_empty() { "nobody".to_owned() } else { named.join(", ") };

    writeln!(out, "\nWith no card ({count}): {names}{rest}.")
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
