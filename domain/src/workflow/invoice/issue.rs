//! Issuing an invoice, booking its charges, and posting it to the ledger.

use super::close::close_if_met;
use crate::model::{Book, Effect, EventKind, Freed, Invoice, InvoiceKind, Line, NewInvoice, OwedOn, Posting, Totals};
use crate::pricing::{self, Bill};
use crate::value::{ChangeId, InvoiceId, Refusal, Result, StoreError, SubscriptionId};
use crate::workflow::account::Account;
use crate::workflow::{charge, ledger};

/// Invoices a bill by itself.
pub(crate) fn issue_bill(
    account: &mut Account,
    subscription: SubscriptionId,
    kind: InvoiceKind,
    bill: &Bill,
) -> Result<InvoiceId> {
    let id = issue(account, subscription, kind, bill.lines())?;

    let freed = charge::book(account, subscription, bill, id)?;
    spend_credit(account, id, freed)?;

    Ok(id)
}

/// Invoices a bill together with all that the subscription has left unbilled. With no lines there is no invoice.
pub(crate) fn issue_with_unbilled(
    account: &mut Account,
    subscription: SubscriptionId,
    kind: InvoiceKind,
    bill: &Bill,
) -> Result<Option<InvoiceId>> {
    let mut lines = bill.lines();
    lines.append(&mut account.subscriptions.edit(subscription)?.unbilled);
    if lines.is_empty() {
        return Ok(None);
    }

    let id = issue(account, subscription, kind, lines)?;
    let deferred_credit = charge::hand_over_unbilled(account, subscription, id, bill.entries.len())?;

    let mut freed = charge::book(account, subscription, bill, id)?;
    freed.lots.add(deferred_credit)?;
    spend_credit(account, id, freed)?;

    Ok(Some(id))
}

/// Invoices a bill that settles accounts in mid-period, by itself. Whatever it leaves owed is a debt.
pub(crate) fn issue_on_account(account: &mut Account, subscription: SubscriptionId, bill: &Bill) -> Result<InvoiceId> {
    let id = issue_bill(account, subscription, InvoiceKind::Proration, bill)?;
    account.invoices.edit(id)?.on_account = true;

    Ok(id)
}

/// Invoices a bill that settles accounts in mid-period, with all that is unbilled. Whatever it leaves owed is a debt.
pub(crate) fn issue_adjustment(
    account: &mut Account,
    subscription: SubscriptionId,
    bill: &Bill,
) -> Result<Option<InvoiceId>> {
    let Some(id) = issue_with_unbilled(account, subscription, InvoiceKind::Proration, bill)? else { return Ok(None) };
    account.invoices.edit(id)?.on_account = true;

    Ok(Some(id))
}

/// Books the charges of a change's invoice, once the change is applied. The balance that it reserved is spent now.
pub(crate) fn book_change(
    account: &mut Account,
    id: InvoiceId,
    subscription: SubscriptionId,
    bill: &Bill,
) -> Result<()> {
    let reserved = account.invoices.get(id)?.balance_applied;

    let mut freed = charge::book(account, subscription, bill, id)?;
    if reserved.is_positive() {
        freed.lots.add(account.edit_customer().lots.draw(reserved))?;
    }

    spend_credit(account, id, freed)
}

/// An invoice's credit reduces the debts that it was taken from. The money that it frees pays for the invoice's own
/// charges, and the rest goes to the balance.
fn spend_credit(account: &mut Account, id: InvoiceId, freed: Freed) -> Result<()> {
    for debt in freed.debts.iter().filter(|debt| debt.owed_on != OwedOn::Invoice(id)) {
        let OwedOn::Invoice(other) = debt.owed_on else { return Err(Refusal::QuoteStale.into()) };

        account.invoices.edit(other)?.apply_credit(debt.amount)?;
        account.invoices.edit(id)?.pass_on_credit(debt.amount)?;
        close_if_met(account, other)?;
    }

    let left = charge::pay(account, OwedOn::Invoice(id), freed.lots)?;
    if left.is_empty() {
        return Ok(());
    }

    let released = account.invoices.edit(id)?.release_credit()?;
    if left.total(released.currency())? != released {
        return Err(StoreError::Broken(format!("invoice {id} credits other than its charges have freed")).into());
    }
    account.edit_customer().lots.add(left)?;

    ledger::transfer(account, Posting::CreditToBalance, id.0, released, Book::Receivable, Book::Balance)
}

fn issue(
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

    let prefix = account.merchant.preferences.invoice_prefix.clone();
    let new = NewInvoice {
        kind,
        prefix,
        seller: account.merchant.seller(),
        buyer: account.customer.as_buyer(),
        lines,
        totals,
    };

    let mut invoice = Invoice::new(subscription, new, account.now);
    invoice.formalities = pricing::formalities_of_invoice(&invoice, &account.merchant)?;
    let id = account.invoices.add(invoice);

    account.raise(EventKind::InvoiceIssued, id);
    ledger::post(account, Posting::InvoiceIssued, id.0, &entries)?;

    Ok(id)
}

/// Asks for a pending change's amount on our pay page.
pub(crate) fn offer_change(account: &mut Account, id: ChangeId) -> Result<()> {
    let mut bill = account.bill_of(id)?.ok_or(Refusal::QuoteStale)?;
    bill.split_off_debt_relief();

    issue_for_change(account, id, &bill)?;
    Ok(())
}

/// Invoices exactly what a change's quote said, spending the balance that it has reserved.
/// While the change is still open, the invoice is an offer that waits for its payer.
pub(crate) fn issue_for_change(account: &mut Account, id: ChangeId, bill: &Bill) -> Result<InvoiceId> {
    let change = account.changes.get(id)?.clone();
    let awaits_payment = change.is_open();
    let reserved = change.quote.settlement.balance_used;
    let kind = if change.quote.effect == Effect::Start { InvoiceKind::Subscription } else { InvoiceKind::Proration };

    let invoice_id = issue(account, change.subscription, kind, bill.lines())?;
    account.changes.edit(id)?.invoice = Some(invoice_id);

    let invoice = account.invoices.edit(invoice_id)?;
    invoice.change = Some(id);
    invoice.on_account = change.on_account;
    invoice.plan_name = change.quote.terms.plan_name;
    invoice.apply_balance(reserved)?;
    ledger::transfer(account, Posting::BalanceApplied, invoice_id.0, reserved, Book::Reserved, Book::Receivable)?;

    if awaits_payment {
        account.invoices.edit(invoice_id)?.offer(change.provider, change.returns);
        account.raise(EventKind::InvoicePaymentDue, invoice_id);
    }

    Ok(invoice_id)
}
