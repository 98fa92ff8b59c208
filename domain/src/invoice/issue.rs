//! Issuing an invoice, and booking it.

use super::{Invoice, InvoiceKind, Line, LineKind, Totals};
use crate::{
    Result,
    account::Account,
    calendar::{after, days},
    event::EventKind,
    id::{ChangeId, InvoiceId, SubscriptionId},
    ledger::Book,
    money::Money,
    payment::{ProviderName, ReturnUrls},
    quote::Effect,
};

/// How long the price of a change or a pack holds while its invoice is unpaid.
const OFFER_DAYS: u32 = 3;

pub(crate) fn issue(
    account: &mut Account,
    subscription: SubscriptionId,
    kind: InvoiceKind,
    lines: Vec<Line>,
) -> Result<InvoiceId> {
    let (now, subscribed) = (account.now, account.subscriptions.get(subscription)?);
    let currency = lines.first().map_or(subscribed.currency(), |line| line.amount.currency());
    let totals = Totals::of(currency, &lines)?;
    let brought = Money::sum(
        currency,
        lines.iter().filter(|line| line.kind == LineKind::BroughtForward).map(|line| line.amount),
    )?;
    let entries = [
        (Book::Receivable, totals.total),
        (Book::Revenue, -totals.subtotal.minus(brought)?),
        (Book::Tax, -totals.tax),
        (Book::Carried, -brought),
    ];
    let (seller, buyer) = (account.merchant.seller(), account.customer.as_buyer());
    let year = account.catalog().billing.year_of(now.billing);
    let new = crate::model::NewInvoice { kind, seller, buyer, lines, totals, year };
    let id = account.invoices.add(Invoice::new(subscribed, new, now));
    account.raise(EventKind::InvoiceIssued, id);
    account.post("invoice_issued", id.0, &entries).map(|()| id)
}

/// Invoices exactly what a change's quote said, spending the balance that it has reserved.
pub(crate) fn issue_for_change(account: &mut Account, id: ChangeId) -> Result<InvoiceId> {
    let change = account.changes.get(id)?.clone();
    let kind = if change.quote.effect == Effect::Start { InvoiceKind::Subscription } else { InvoiceKind::Proration };
    let (reserved, awaited) = (change.quote.settlement.balance_used, change.is_open());
    let invoice_id = issue(account, change.subscription, kind, change.quote.lines)?;
    let invoice = account.invoices.edit(invoice_id)?;
    (invoice.change, invoice.plan_name, invoice.balance_applied) = (Some(id), change.quote.terms.plan_name, reserved);
    account.changes.edit(id)?.invoice = Some(invoice_id);
    account.transfer("balance_applied", invoice_id.0, reserved, Book::Reserved, Book::Receivable)?;
    if awaited {
        offer(account, invoice_id, change.provider, change.returns)?;
        account.raise(EventKind::InvoicePaymentDue, invoice_id);
    }
    Ok(invoice_id)
}

/// Leaves an invoice to be paid within a few days, after which it lapses.
pub(crate) fn offer(
    account: &mut Account,
    id: InvoiceId,
    provider: Option<ProviderName>,
    returns: Option<ReturnUrls>,
) -> Result<()> {
    let invoice = account.invoices.edit(id)?;
    invoice.due_at = after(invoice.issued_at, days(OFFER_DAYS));
    invoice.dunning.next_step = Some(invoice.due_at);
    (invoice.provider, invoice.returns) = (provider.or(invoice.provider.take()), returns);
    Ok(())
}
