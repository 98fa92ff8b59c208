//! Gathers what the workflows did to an account into one write.

use std::mem;
use std::ops::Range;

use jiff::Timestamp;
use uuid::Uuid;

use super::account::{Account, Journal};
use super::{activity, event, reporting};
use crate::model::{JobKind, MeteredSpan, RevenueMove, Series, VatCheckDue, Wake};
use crate::port::Commit;
use crate::pricing;
use crate::value::{InvoiceId, Result, TransactionId};

/// How many numbers of a series the account's new documents need.
pub(crate) fn numbers_needed(account: &Account, series: Series) -> usize {
    match series {
        Series::Invoice => unnumbered_invoices(account).len(),
        Series::CreditNote => account.journal.credit_notes.len(),
    }
}

/// Gives each new document the next number of its series.
pub(crate) fn number_documents(account: &mut Account, invoices: &mut Range<i64>, notes: &mut Range<i64>) -> Result<()> {
    for (id, sequence) in unnumbered_invoices(account).into_iter().zip(invoices) {
        account.invoices.edit(id)?.sequence = sequence;
    }

    for (note, sequence) in account.journal.credit_notes.iter_mut().zip(notes) {
        note.sequence = sequence;
        note.invoice_number = account.invoices.get(note.invoice)?.number();
    }

    Ok(())
}

/// Takes out of the account what has changed since its last commit, if anything has. Its documents have their numbers.
pub(crate) fn take(account: &mut Account) -> Result<Option<Commit>> {
    let Some(mut commit) = begin(account)? else { return Ok(None) };
    complete(account, &mut commit)?;

    Ok(Some(commit))
}

/// The part of [`take`] that can be done before documents have their numbers, since none of it shows one.
pub(crate) fn begin(account: &mut Account) -> Result<Option<Commit>> {
    let (metered, unmetered) = take_moved_spans(account);
    let revenue = take_revenue_moves(account)?;
    let report_entries = reporting::entries(account, &revenue)?;
    let wakes = take_moved_jobs(account, account.journal.billing_job_is_stale);

    if !has_changed(account) {
        account.journal = Journal::default();
        return Ok(None);
    }

    let journal = &mut account.journal;
    if !journal.events.is_empty() || !journal.credits.is_empty() {
        account.customer.last_activity_at = account.now.billing;
    }

    // The customer is written as they will be once their events are published.
    let mut customer = account.customer.clone();
    customer.event_sequence += journal.events.len() as i64;

    // The periods and the ledger stay in the journal, since events and the activity log are told from them.
    Ok(Some(Commit {
        merchant: account.merchant.id,
        customer,
        subscriptions: account.subscriptions.take_touched(),
        changes: account.changes.take_touched(),
        payments: account.payments.take_touched(),
        charges: account.charges.take_touched(),
        periods: journal.periods.clone(),
        shortened_periods: mem::take(&mut journal.shortened_periods),
        seats: mem::take(&mut journal.seats),
        seats_moved: journal.seats_moved,
        redeemed: mem::take(&mut journal.redeemed),
        unredeemed: mem::take(&mut journal.unredeemed),
        ledger: journal.ledger.clone(),
        credits: mem::take(&mut journal.credits),
        metered,
        unmetered,
        revenue,
        report_entries,
        wakes,
        invoices: Vec::new(),
        credit_notes: Vec::new(),
        activity: Vec::new(),
        events: Vec::new(),
        deliveries: Vec::new(),
    }))
}

/// Adds the numbered documents to what [`begin`] gave, and all that tells of them.
pub(crate) fn complete(account: &mut Account, commit: &mut Commit) -> Result<()> {
    commit.activity = activity::entry(account).into_iter().collect();
    (commit.events, commit.deliveries) = event::publish(account)?;
    commit.invoices = account.invoices.take_touched();
    commit.credit_notes = mem::take(&mut account.journal).credit_notes;

    Ok(())
}

fn has_changed(account: &Account) -> bool {
    let journal = &account.journal;

    let records = account.subscriptions.touched().len()
        + account.changes.touched().len()
        + account.invoices.touched().len()
        + account.payments.touched().len()
        + account.charges.touched().len();
    let entries = journal.events.len() + journal.seats.len() + journal.ledger.len() + journal.credits.len();

    journal.customer_changed || journal.billing_job_is_stale || records + entries > 0
}

fn unnumbered_invoices(account: &Account) -> Vec<InvoiceId> {
    account.invoices.ids(|invoice| invoice.sequence == 0)
}

/// Brings the recurring revenue of each touched subscription up to date, and returns the differences.
fn take_revenue_moves(account: &mut Account) -> Result<Vec<RevenueMove>> {
    let mut moves = Vec::new();

    for id in account.subscriptions.touched() {
        let amount = pricing::revenue_move(account.subscriber(account.subscriptions.get(id)?))?;
        account.subscriptions.edit(id)?.monthly_revenue += amount.minor();

        if !amount.is_zero() {
            moves.push(RevenueMove { id: TransactionId::mint(account.now.real), at: account.now.billing, amount });
        }
    }

    Ok(moves)
}

/// The metered spans that are new or have changed, and the ids of those that are gone.
fn take_moved_spans(account: &mut Account) -> (Vec<MeteredSpan>, Vec<Uuid>) {
    let Some(stored) = account.journal.stored_spans.take() else { return (Vec::new(), Vec::new()) };

    let mut spans = account.customer.metering.metered_spans();
    spans.append(&mut account.journal.final_spans);

    let gone = stored.iter().map(|span| span.id).filter(|id| spans.iter().all(|span| span.id != *id)).collect();
    spans.retain(|span| !stored.contains(span));

    (spans, gone)
}

/// The jobs whose time is no longer the one that is stored.
fn take_moved_jobs(account: &mut Account, billing_job_is_stale: bool) -> Vec<Wake> {
    let next = account.next_job_times();
    let stored = mem::replace(&mut account.stored_job_times, next);
    let mut moved = Vec::new();

    if next.billing != stored.billing || billing_job_is_stale {
        moved.push(on_merchants_clock(account, JobKind::Billing, next.billing));
    }
    if next.reconcile != stored.reconcile {
        moved.push(on_real_clock(JobKind::Reconcile, next.reconcile));
    }
    if next.vat_check != stored.vat_check {
        moved.push(match next.vat_check {
            Some(VatCheckDue::Again(at)) => on_merchants_clock(account, JobKind::VatCheck, Some(at)),
            Some(VatCheckDue::Unanswered(at)) => on_real_clock(JobKind::VatCheck, Some(at)),
            None => on_real_clock(JobKind::VatCheck, None),
        });
    }

    moved
}

fn on_real_clock(kind: JobKind, due: Option<Timestamp>) -> Wake {
    Wake { kind, due, on_sandbox_clock: false }
}

fn on_merchants_clock(account: &Account, kind: JobKind, due: Option<Timestamp>) -> Wake {
    let is_sandbox = account.merchant.is_sandbox();

    // A sandbox's clock stands still, so what is already due on it goes to the worker.
    if is_sandbox && due.is_some_and(|due| due <= account.now.billing) {
        return on_real_clock(kind, Some(account.now.real));
    }

    Wake { kind, due, on_sandbox_clock: is_sandbox }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::{day, usd};
    use crate::workflow::builders::paid_outside;

    #[test]
    fn a_purchase_is_one_commit_with_its_invoice_ledger_events_revenue_and_job() {
        let mut account = paid_outside("hundred", 1);
        assert_eq!(numbers_needed(&account, Series::Invoice), 1);

        number_documents(&mut account, &mut (41..42), &mut (0..0)).unwrap();
        let commit = take(&mut account).unwrap().unwrap();

        let events: Vec<_> = commit.events.iter().map(|event| format!("{} {}", event.sequence, event.kind)).collect();
        let expected = [
            "1 subscription.created",
            "2 payment.succeeded",
            "3 invoice.issued",
            "4 invoice.paid",
            "5 change.applied",
            "6 subscription.updated",
        ];
        assert_eq!(events, expected);
        assert_eq!((commit.invoices[0].number(), commit.ledger.len()), ("INV-USD-2027-000041".to_owned(), 2));
        assert_eq!(commit.revenue[0].amount, usd("100.00"));
        assert_eq!(
            commit.wakes,
            [Wake { kind: JobKind::Billing, due: Some(day("2027-04-28")), on_sandbox_clock: true }]
        );
    }

    #[test]
    fn an_account_that_nothing_has_happened_to_writes_nothing() {
        let mut account = paid_outside("hundred", 1);

        assert!(take(&mut account).unwrap().is_some());
        assert!(take(&mut account).unwrap().is_none());
    }

    #[test]
    fn an_ending_removes_the_job_and_takes_the_revenue_back() {
        let mut account = paid_outside("hundred", 1);
        take(&mut account).unwrap();

        let commit = take(&mut account.cancelled_with_credit_on("2027-04-16")).unwrap().unwrap();

        assert_eq!((commit.wakes[0].due, commit.revenue[0].amount), (None, usd("-100.00")));
    }
}
