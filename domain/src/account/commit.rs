//! Gathers what the rules did to an account into one write.

use std::ops::Range;

use super::{Account, Commit, Lock};
use crate::{Result, event, id::InvoiceId, invoice::Series, job::Wakes, revenue};

/// Writes accounts that one lock holds, all or none.
pub(crate) async fn commit_all(accounts: &mut [Account], mut lock: Box<dyn Lock>) -> Result<()> {
    // Numbering comes last, since a counter is shared by all of a merchant's customers and stays locked until the commit.
    let invoices = accounts.iter().map(|account| account.unnumbered_invoices().len()).sum();
    let mut invoice_numbers = numbers(lock.as_mut(), Series::Invoice, invoices).await?;
    let notes = accounts.iter().map(|account| account.journal.credit_notes.len()).sum();
    let mut note_numbers = numbers(lock.as_mut(), Series::CreditNote, notes).await?;
    let mut commits = Vec::new();
    for account in accounts {
        account.number_documents(&mut invoice_numbers, &mut note_numbers)?;
        commits.extend(account.take_commit()?);
    }
    if !commits.is_empty() {
        lock.commit(commits).await?;
    }
    Ok(())
}

async fn numbers(lock: &mut dyn Lock, series: Series, count: usize) -> Result<Range<i64>> {
    let count = count as i64;
    let last = if count > 0 { lock.take_numbers(series, count).await? } else { 0 };
    Ok(last + 1 - count..last + 1)
}

impl Account {
    fn unnumbered_invoices(&self) -> Vec<InvoiceId> {
        self.invoices.ids(|invoice| invoice.sequence == 0)
    }

    fn number_documents(&mut self, invoices: &mut Range<i64>, notes: &mut Range<i64>) -> Result<()> {
        for (id, sequence) in self.unnumbered_invoices().into_iter().zip(invoices) {
            self.invoices.edit(id)?.sequence = sequence;
        }
        for (note, sequence) in self.journal.credit_notes.iter_mut().zip(notes) {
            note.sequence = sequence;
            note.invoice_number = self.invoices.get(note.invoice)?.number();
        }
        Ok(())
    }

    /// What has changed since the last commit; `None` if nothing has.
    pub(crate) fn take_commit(&mut self) -> Result<Option<Commit>> {
        let (events, deliveries) = event::publish(self)?;
        let journal = std::mem::take(&mut self.journal);
        if !events.is_empty() || !journal.credits.is_empty() {
            self.customer.last_activity_at = self.now.billing;
        }
        let (wakes, revenue) = (Wakes::of(self), revenue::moves(self)?);
        let commit = Commit {
            merchant: self.merchant.id,
            customer: self.customer.clone(),
            subscriptions: self.subscriptions.take_touched(),
            changes: self.changes.take_touched(),
            invoices: self.invoices.take_touched(),
            payments: self.payments.take_touched(),
            credit_notes: journal.credit_notes,
            periods: journal.periods,
            shortened_periods: journal.shortened_periods,
            seats: journal.seats,
            seats_moved: journal.seats_moved,
            ledger: journal.ledger,
            credits: journal.credits,
            revenue,
            events,
            deliveries,
            wakes: wakes.since(self.stored_wakes, self),
        };
        self.stored_wakes = wakes;
        let records = commit.subscriptions.len() + commit.changes.len() + commit.invoices.len() + commit.payments.len();
        let added = commit.events.len() + commit.seats.len() + commit.ledger.len() + commit.credits.len();
        Ok((journal.customer_changed || records + added > 0).then_some(commit))
    }
}
