//! Issuing an invoice, and posting it to the ledger.

use crate::model::{Book, Effect, EventKind, Invoice, InvoiceKind, Line, NewInvoice, Posting, Totals};
use crate::pricing;
use crate::value::{ChangeId, InvoiceId, Result, SubscriptionId};
use crate::workflow::account::Account;
use crate::workflow::ledger;

pub(crate) fn issue(
    account: &mut Account,
    subscription: SubscriptionId,
    kind: InvoiceKind,
    lines: Vec<Line>,
) -> Result<InvoiceId> {
    let subscription = account.subscriptions.get(subscription)?;

    // A free subscription that is moving to another currency is invoiced in the new one.
    let currency = lines.first().map_or(subscription.currency(), |line| line.amount.currency());
    let totals = Totals::of(currency, &lines)?;
    let entries = pricing::entries_for_issue(&lines, &totals)?;

    let new = NewInvoice {
        kind,
        seller: account.merchant.seller(),
        buyer: account.customer.as_buyer(),
        lines,
        totals,
        year: account.catalog().billing.year_of(account.now.billing),
    };
    let id = account.invoices.add(Invoice::new(subscription, new, account.now));

    account.raise(EventKind::InvoiceIssued, id);
    ledger::post(account, Posting::InvoiceIssued, id.0, &entries)?;

    Ok(id)
}

/// Invoices exactly what a change's quote said, spending the balance that it has reserved.
/// While the change is still open, the invoice is an offer that waits for its payer.
pub(crate) fn issue_for_change(account: &mut Account, id: ChangeId) -> Result<InvoiceId> {
    let change = account.changes.get(id)?.clone();
    let awaits_payment = change.is_open();
    let reserved = change.quote.settlement.balance_used;
    let kind = if change.quote.effect == Effect::Start { InvoiceKind::Subscription } else { InvoiceKind::Proration };

    let invoice_id = issue(account, change.subscription, kind, change.quote.lines)?;
    account.changes.edit(id)?.invoice = Some(invoice_id);

    let invoice = account.invoices.edit(invoice_id)?;
    invoice.change = Some(id);
    invoice.plan_name = change.quote.terms.plan_name;
    invoice.apply_balance(reserved)?;
    ledger::transfer(account, Posting::BalanceApplied, invoice_id.0, reserved, Book::Reserved, Book::Receivable)?;

    if awaits_payment {
        account.invoices.edit(invoice_id)?.offer(change.provider, change.returns);
        account.raise(EventKind::InvoicePaymentDue, invoice_id);
    }

    Ok(invoice_id)
}
