//! Putting what is paid for after its use on an invoice: credits beyond a pool, and metered use.

use crate::model::InvoiceKind;
use crate::value::{Result, SubscriptionId};
use crate::workflow::account::Account;
use crate::workflow::{charge, credit, invoice, usage};

/// Adds a subscription's overage and metered use to its unbilled lines, for the invoice that is about to be issued.
pub(crate) fn defer_use(account: &mut Account, id: SubscriptionId) -> Result<()> {
    let unbilled = account.subscriptions.get(id)?.unbilled.clone();
    let overage = credit::take_overage(account, id, &unbilled)?;

    charge::defer(account, id, &overage)?;

    usage::defer(account, id)
}

/// Invoices and collects a subscription's overage by itself, at a refill that is no renewal.
pub(crate) fn invoice_overage(account: &mut Account, id: SubscriptionId) -> Result<()> {
    let overage = credit::take_overage(account, id, &[])?;
    if overage.entries.is_empty() {
        return Ok(());
    }

    let debt = invoice::issue_bill(account, id, InvoiceKind::Overage, &overage)?;

    invoice::collect(account, debt)
}
