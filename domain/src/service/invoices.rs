//! Use cases by which a merchant settles or corrects an invoice.

use rust_decimal::Decimal;

use super::history::History;
use super::operations::Operations;
use super::upkeep::Upkeep;
use crate::model::{Action, Caller, CreditNote, Document, Invoice, Linked, Payment, Permission};
use crate::port::Locator;
use crate::value::{InvoiceId, Missing, Result};
use crate::workflow::correction::{self, Correction};
use crate::workflow::filing;
use crate::workflow::operation::Operation;

/// Records payments on invoices, voids them and corrects them.
#[derive(Clone)]
pub struct Invoices {
    pub(super) upkeep: Upkeep,
    pub(super) history: History,
    pub(super) operations: Operations,
}

impl Invoices {
    /// An invoice or a credit note, as people read it.
    pub async fn document(&self, caller: &Caller, which: Linked) -> Result<Document> {
        caller.require(Permission::Read)?;

        match which {
            Linked::Invoice(id) => {
                let account = self.upkeep.accounts.read(caller, &Locator::Invoice(id)).await?;
                Ok(Document::of_invoice(account.invoices.get(id)?, &account.merchant))
            }
            Linked::CreditNote(id) => {
                let note = self.history.credit_note(caller, id).await?;
                let account = self.upkeep.accounts.read(caller, &Locator::Invoice(note.invoice)).await?;
                let clearance_number = account.invoices.get(note.invoice)?.clearance_numbers.get(&id.0);

                Ok(Document::of_credit_note(&note, &account.merchant).cleared_as(clearance_number))
            }
            Linked::Renewal(_) | Linked::Payment(_) => Err(Missing::Invoice.into()),
        }
    }

    /// Records the number that a state's clearance system has given an invoice or a credit note, or removes it.
    pub async fn record_clearance(&self, caller: &Caller, which: Linked, number: Option<&str>) -> Result<Document> {
        caller.require_merchant()?;

        let (invoice, document) = match which {
            Linked::Invoice(id) => (id, id.0),
            Linked::CreditNote(id) => (self.history.credit_note(caller, id).await?.invoice, id.0),
            Linked::Renewal(_) | Linked::Payment(_) => return Err(Missing::Invoice.into()),
        };

        let locator = Locator::Invoice(invoice);
        let mut locked = self.upkeep.accounts.lock(caller, &locator).await?;
        filing::record(&mut locked.account, invoice, document, number)?;
        locked.log(caller, Action::InvoiceFiled, invoice.0);
        self.upkeep.commit_and_call(locked, &locator).await?;

        self.document(caller, which).await
    }

    /// Records money that arrived outside Prorata: `amount`, or else all that is owed.
    pub async fn record_payment(
        &self,
        caller: &Caller,
        id: InvoiceId,
        amount: Option<Decimal>,
        note: Option<String>,
    ) -> Result<Payment> {
        caller.require_merchant()?;

        let mut locked = self.upkeep.lock(caller, &Locator::Invoice(id)).await?;
        let payment = correction::record_payment(&mut locked.account, caller, id, amount, note)?;
        locked.log(caller, Action::PaymentRecorded, payment.0);
        self.upkeep.commit_and_call(locked, &Locator::Invoice(id)).await?;

        // A repeated request made its payment earlier, so that is not among the account's open records.
        let account = self.upkeep.accounts.read(caller, &Locator::Payment(payment)).await?;
        Ok(account.payments.get(payment)?.clone())
    }

    /// Cancels an unpaid invoice, and withdraws the change that waits for it.
    pub async fn void(&self, caller: &Caller, id: InvoiceId) -> Result<Invoice> {
        Ok(self.operations.perform(caller, &Operation::Void(id), None).await?.invoice()?.clone())
    }

    /// Issues a credit note.
    pub async fn correct(&self, caller: &Caller, id: InvoiceId, correction: Correction) -> Result<CreditNote> {
        let corrected = self.operations.perform(caller, &Operation::CreditNote(id, correction), None).await?;

        self.history.credit_note(caller, corrected.credit_note()?).await
    }
}
