//! What reports, their figures and their rows are called.

use prorata_domain::report::{Age, Figure, Measure, ReportKind, TaxKind};

pub(super) fn title(kind: ReportKind) -> &'static str {
    match kind {
        ReportKind::Mrr => "Recurring revenue",
        ReportKind::Revenue => "Revenue",
        ReportKind::Receivables => "Receivables",
        ReportKind::Tax => "Tax",
        _ => "Recovery",
    }
}

/// How its figures are worked out.
pub(super) fn method(kind: ReportKind) -> &'static str {
    match kind {
        ReportKind::Mrr => {
            "Active and past-due subscriptions, after discounts and before tax. A customer who falls to nothing has \
             churned, whether they cancelled, paused or were suspended."
        }
        ReportKind::Revenue => {
            "Before tax. A period is recognized by the day. All that was billed, less what was given back, is either \
             recognized or deferred. Credit for unused time on an invoice counts as given back, and so do voids and \
             lost disputes. An invoice that waits to be paid counts as billed."
        }
        ReportKind::Receivables => "What open invoices ask for now, with tax, by how long ago they fell due.",
        ReportKind::Tax => {
            "Invoices less credit notes and voids, each on its own date. A sale with two taxes is in both nets."
        }
        _ => {
            "Renewals that were not paid on time, in the month in which they fell due, and what has become of them since."
        }
    }
}

pub(super) fn label(figure: Figure) -> &'static str {
    match figure {
        Figure::Start => "Start",
        Figure::End => "End",
        Figure::Deferred => "Deferred",
        Figure::Unpaid => "Still unpaid",
        Figure::Of(Measure::New) => "New",
        Figure::Of(Measure::Expansion) => "Expansion",
        Figure::Of(Measure::Contraction) => "Contraction",
        Figure::Of(Measure::Churn) => "Churn",
        Figure::Of(Measure::Reactivation) => "Reactivation",
        Figure::Of(Measure::Billed) => "Billed",
        Figure::Of(Measure::GivenBack) => "Given back",
        Figure::Of(Measure::LostInDisputes) => "Lost in disputes",
        Figure::Of(Measure::Recognized) => "Recognized",
        Figure::Of(Measure::Net) => "Net",
        Figure::Of(Measure::Tax) => "Tax",
        Figure::Of(Measure::Failed) => "Failed",
        Figure::Of(Measure::Recovered) => "Recovered",
        Figure::Of(Measure::Lost) => "Lost",
        _ => "Owed",
    }
}

/// A label that can stand without its table.
pub(super) fn heading(figure: Figure) -> &'static str {
    match figure {
        Figure::Start => "At the month's start",
        Figure::End => "At the month's end",
        _ => label(figure),
    }
}

/// What a report's counts are of.
pub(super) fn noun(kind: ReportKind) -> &'static str {
    match kind {
        ReportKind::Mrr => "customer",
        ReportKind::Recovery => "renewal",
        _ => "invoice",
    }
}

/// `DE · VAT 19%`, or `31 to 60 days`.
pub(super) fn group(kind: ReportKind, group: &str) -> String {
    if kind != ReportKind::Tax {
        return group.parse().map_or("", Age::in_words).to_owned();
    }

    let TaxKind { country, region, percent, name, .. } = TaxKind::of_group(group);
    let region = region.map(|region| format!("-{region}")).unwrap_or_default();
    let percent = percent.map(|percent| format!(" {percent}%")).unwrap_or_default();

    format!("{}{region} · {name}{percent}", country.as_deref().unwrap_or("No country"))
}
