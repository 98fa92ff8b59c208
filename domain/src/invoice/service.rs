//! Use cases by which a merchant settles or corrects an invoice.

use rust_decimal::Decimal;

use super::{CreditNote, Document, Invoice, credit_note, void};
use crate::access::Permission;
use crate::link::Linked;
use crate::{
    Invalid, Missing, Refusal, Result,
    access::Caller,
    account::{Locator, Locked},
    change::{self, ChangeState},
    history::History,
    id::InvoiceId,
    job::Upkeep,
    money::Money,
    payment::{self, Payment, Purpose},
};

/// What a credit note takes back: these lines, or else this amount with its tax, or else all.
#[derive(Debug, Clone, Default)]
pub struct Correction {
    pub lines: Vec<usize>,
    pub amount: Option<Decimal>,
    pub reason: Option<String>,
}

/// Records payments on invoices, voids them and corrects them.
#[derive(Clone)]
pub struct Invoices {
    pub(crate) upkeep: Upkeep,
    pub(crate) history: History,
}

impl Invoices {
    /// An invoice or a credit note, as people read it.
    pub async fn document(&self, caller: &Caller, which: Linked) -> Result<Document> {
        caller.require(Permission::Read)?;
        let accounts = &self.upkeep.accounts;
        match which {
            Linked::Invoice(id) => {
                let account = accounts.read(caller, &Locator::Invoice(id)).await?;
                Ok(Document::of_invoice(account.invoices.get(id)?, &account.merchant))
            }
            Linked::CreditNote(id) => {
                let note = self.history.credit_note(caller, id).await?;
                Ok(Document::of_credit_note(
                    &note,
                    &accounts.read(caller, &Locator::Customer(note.customer.id)).await?.merchant,
                ))
            }
            Linked::Renewal(_) | Linked::Payment(_) => Err(Missing::Invoice.into()),
        }
    }

    /// Records money that arrived outside Prorata: `amount`, or else all that is owed.
    pub async fn record_payment(
        &self,
        caller: &Caller,
        id: InvoiceId,
        amount: Option<Decimal>,
        note: Option<String>,
    ) -> Result<Payment> {
        let (mut locked, amount) = self.lock(caller, id, amount).await?;
        let payment = crate::id::PaymentId(
            locked.account.once(caller, |account| Ok(payment::record_for_invoice(account, id, amount, note)?.0))?,
        );
        self.upkeep.commit_and_call(locked, &Locator::Invoice(id)).await?;
        Ok(self.upkeep.accounts.read(caller, &Locator::Payment(payment)).await?.payments.get(payment)?.clone())
    }

    /// Cancels an unpaid invoice, and withdraws the change that waits for it.
    pub async fn void(&self, caller: &Caller, id: InvoiceId) -> Result<Invoice> {
        let (mut locked, _) = self.lock(caller, id, None).await?;
        let account = &mut locked.account;
        match account.change_awaiting(id) {
            Some(change) => change::close(account, change, ChangeState::Withdrawn)?,
            None => void(account, id)?,
        }
        Ok(self.upkeep.commit_and_call(locked, &Locator::Invoice(id)).await?.invoices.get(id)?.clone())
    }

    /// Issues a credit note.
    pub async fn correct(&self, caller: &Caller, id: InvoiceId, correction: Correction) -> Result<CreditNote> {
        if correction.amount.is_some() && !correction.lines.is_empty() {
            return Err(Invalid::new("amount", "stands beside `lines`; send one or the other").into());
        }
        let (mut locked, amount) = self.lock(caller, id, correction.amount).await?;
        let issue =
            |account: &mut _| Ok(credit_note::correct(account, id, &correction.lines, amount, correction.reason)?.0);
        let note = crate::id::CreditNoteId(locked.account.once(caller, issue)?);
        self.upkeep.commit_and_call(locked, &Locator::Invoice(id)).await?;
        Ok(self.history.store.credit_note(caller.merchant(), note).await?.ok_or(Missing::CreditNote)?)
    }

    async fn lock(&self, caller: &Caller, id: InvoiceId, amount: Option<Decimal>) -> Result<(Locked, Option<Money>)> {
        caller.require_merchant()?;
        let locked = self.upkeep.lock(caller, &Locator::Invoice(id)).await?;
        if locked
            .account
            .payments
            .iter()
            .any(|payment| payment.purpose == Purpose::Invoice(id) && payment.is_charge_in_flight())
        {
            return Err(Refusal::ChargeInFlight.into());
        }
        let currency = locked.account.invoices.get(id)?.currency();
        Ok((locked, amount.map(|amount| Money::from_decimal("amount", amount, currency)).transpose()?))
    }
}
