//! An import's report for programs.

use std::io::{self, Write};

use prorata_domain::import::FindingKind;
use prorata_domain::money::Money;
use serde_json::{Value, json};

use super::Report;
use crate::cli::import::findings::Findings;

impl Report<'_> {
    /// The lists are written as they are read, so that none is held whole.
    pub(super) fn write_json(&self, out: &mut impl Write, findings: &mut Findings) -> io::Result<()> {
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
