//! Posting money that has arrived to the ledger.

use crate::model::{Book, EventKind, Lots, Posting};
use crate::value::{InvoiceId, Money, PaymentId, Result};
use crate::workflow::account::Account;
use crate::workflow::{charge, ledger};

/// Books a payment that has succeeded: on the invoice as far as that is owed, and the rest on the balance.
pub(crate) fn book_receipt(account: &mut Account, id: PaymentId, invoice: Option<InvoiceId>) -> Result<()> {
    let payment = account.payments.edit(id)?;
    let amount = payment.received()?;

    let on_invoice = match invoice {
        Some(invoice) => account.invoices.edit(invoice)?.apply_payment(amount, &payment.provider)?,
        None => Money::zero(amount.currency()),
    };
    let receipt = payment.allocate(invoice, on_invoice)?;

    let entries = [
        (Book::Cash(payment.provider.clone()), receipt.amount),
        (Book::Receivable, -receipt.on_invoice),
        (Book::Balance, -receipt.on_balance),
    ];
    if payment.is_unmatched() {
        account.raise(EventKind::PaymentUnmatched, id);
    }

    if let Some(invoice) = invoice {
        charge::pay_whole(account, invoice, Lots::of(Some(id), receipt.on_invoice))?;
    }
    if receipt.on_balance.is_positive() {
        account.edit_customer().lots.add(Lots::of(Some(id), receipt.on_balance))?;
    }

    ledger::post(account, Posting::PaymentReceived, id.0, &entries)
}
