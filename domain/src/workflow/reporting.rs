//! Gathers what a commit adds to the reports.

use std::sync::Arc;

use super::account::Account;
use crate::model::{Charge, Invoice, Measure, Posting, ReportCalendar, ReportEntry, RevenueMove};
use crate::pricing::report;
use crate::value::{Currency, InvoiceId, Money, Result};

/// `moves` are those that the subscriptions have just counted into their recurring revenue.
pub(super) fn entries(account: &mut Account, moves: &[RevenueMove]) -> Result<Vec<ReportEntry>> {
    // The calendar borrows from the merchant, and the account is edited below.
    let merchant = Arc::clone(&account.merchant);
    let calendar = merchant.report_calendar();

    let mut entries = of_documents(account, &calendar)?;
    entries.extend(of_charges(account, &calendar)?);

    let mut currencies: Vec<_> = moves.iter().map(|moved| moved.amount.currency()).collect();
    currencies.sort_by_key(|currency| currency.code());
    currencies.dedup();

    for currency in currencies {
        entries.extend(of_recurring_revenue(account, currency, moves, &calendar)?);
    }

    Ok(entries)
}

fn of_documents(account: &Account, calendar: &ReportCalendar<'_>) -> Result<Vec<ReportEntry>> {
    let notes = &account.journal.credit_notes;
    let recovery = |invoice: &Invoice| report::recovery(invoice, account.invoices.iter(), calendar);
    let mut entries = Vec::new();

    for (before, invoice) in account.invoices.before_and_after() {
        if before.is_none() {
            entries.extend(report::of_invoice(invoice, calendar)?);
        }

        let before = before.map(recovery).transpose()?.unwrap_or_default();
        entries.extend(report::correction(before, recovery(invoice)?)?);
    }

    for note in notes {
        entries.extend(report::of_credit_note(note, calendar)?);
    }

    for void in account.journal.ledger.iter().filter(|it| it.kind == <&str>::from(Posting::InvoiceVoided)) {
        let invoice = account.invoices.get(InvoiceId(void.reference))?;
        let note = notes.iter().find(|note| note.is_for_void && note.invoice == invoice.id);

        entries.extend(report::of_void(void, invoice, note, calendar)?);
    }

    Ok(entries)
}

fn of_charges(account: &Account, calendar: &ReportCalendar<'_>) -> Result<Vec<ReportEntry>> {
    let recognition = |charge: &Charge| report::recognition(charge, calendar, charge.created_at);
    let mut entries = Vec::new();

    for (before, charge) in account.charges.before_and_after() {
        let before = before.map(recognition).transpose()?.unwrap_or_default();
        let corrected = report::correction(before, recognition(charge)?)?;

        entries.extend(report::caught_up(corrected, calendar.day_of(account.now.billing))?);
    }

    Ok(entries)
}

/// Every subscription that brings anything is open, and so is loaded.
fn of_recurring_revenue(
    account: &mut Account,
    currency: Currency,
    moves: &[RevenueMove],
    calendar: &ReportCalendar<'_>,
) -> Result<Option<ReportEntry>> {
    let own = account.subscriptions.iter().filter(|subscription| subscription.currency() == currency);
    let after = Money::from_minor(own.map(|subscription| subscription.monthly_revenue).sum(), currency)?;

    let moved = moves.iter().map(|moved| moved.amount).filter(|amount| amount.currency() == currency);
    let before = after.minus(Money::sum(currency, moved)?)?;

    let has_churned = account.customer.churned_in.contains(&currency);
    let entry = report::movement(before, after, has_churned, calendar.day_of(account.now.billing))?;

    if !has_churned && entry.as_ref().is_some_and(|entry| entry.measure == Measure::Churn) {
        account.customer.churned_in.push(currency);
    }

    Ok(entry)
}
