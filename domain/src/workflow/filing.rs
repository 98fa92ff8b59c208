//! Recording the number under which a state's clearance system knows a document.

use uuid::Uuid;

use super::account::Account;
use crate::model::EventKind;
use crate::value::{InvoiceId, Result, input};

/// `document` is the invoice itself, or one of its credit notes. With no number, an earlier one is removed.
pub(crate) fn record(account: &mut Account, invoice: InvoiceId, document: Uuid, number: Option<&str>) -> Result<()> {
    let number = input::label("clearance_number", number)?;
    if account.invoices.get(invoice)?.clearance_numbers.get(&document) == number.as_ref() {
        return Ok(());
    }

    let numbers = &mut account.invoices.edit(invoice)?.clearance_numbers;
    match number {
        Some(number) => numbers.insert(document, number),
        None => numbers.remove(&document),
    };

    account.raise(EventKind::InvoiceFiled, invoice);
    Ok(())
}
