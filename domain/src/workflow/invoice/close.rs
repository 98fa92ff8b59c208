//! What follows when an invoice is no longer owed.

use crate::model::{EventKind, Purpose};
use crate::value::{InvoiceId, Result};
use crate::workflow::account::Account;
use crate::workflow::{credit, payment, standing};

/// Marks an invoice paid if nothing is outstanding, and says whether it is closed now.
pub(crate) fn close_if_met(account: &mut Account, id: InvoiceId) -> Result<bool> {
    let invoice = account.invoices.get(id)?;
    if !invoice.is_open() {
        return Ok(true);
    }
    if !invoice.outstanding().is_zero() {
        return Ok(false);
    }

    account.invoices.edit(id)?.mark_paid(account.now.billing)?;
    account.raise(EventKind::InvoicePaid, id);

    stop_collecting(account, id)?;
    credit::deliver_pack(account, id)?;

    Ok(true)
}

/// Abandons the payments that were under way for a closed invoice, and lets its subscription recover.
pub(super) fn stop_collecting(account: &mut Account, id: InvoiceId) -> Result<()> {
    for attempt in account.payments.ids(|payment| payment.purpose == Purpose::Invoice(id)) {
        payment::abandon(account, attempt)?;
    }

    standing::review(account, account.invoices.get(id)?.subscription)
}
