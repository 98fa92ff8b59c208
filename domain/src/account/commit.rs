//! Gathers what the rules did to an account into one write.

use super::{Account, Commit, Lock};
use crate::{Result, event, invoice::Series, job::Wakes, revenue};

impl Account {
    /// Numbers the new documents. This comes last, since the counter is shared by all of a
    /// merchant's customers and stays locked until the commit.
    pub(super) async fn number_documents(&mut self, lock: &mut dyn Lock) -> Result<()> {
        let unnumbered = self.invoices.ids(|invoice| invoice.sequence == 0);
        if !unnumbered.is_empty() {
            let last = lock.take_numbers(Series::Invoice, unnumbered.len() as i64).await?;
            for (id, sequence) in unnumbered.into_iter().rev().zip((1..=last).rev()) {
                self.invoices.edit(id)?.sequence = sequence;
            }
        }
        let notes = &mut self.journal.credit_notes;
        if !notes.is_empty() {
            let last = lock.take_numbers(Series::CreditNote, notes.len() as i64).await?;
            for (note, sequence) in notes.iter_mut().rev().zip((1..=last).rev()) {
                note.sequence = sequence;
                note.invoice_number = self.invoices.get(note.invoice)?.number();
            }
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
