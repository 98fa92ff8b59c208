//! Collecting an invoice that a request has just made, in the way that the request asks for.

use super::account::Account;
use super::{dunning, external, invoice, payment};
use crate::model::{Collection, Invoice, Paying, Payment, Purpose};
use crate::pricing;
use crate::value::{Invalid, InvoiceId, Result};

/// The balance is spent first.
pub(super) fn collect(account: &mut Account, id: InvoiceId, paying: &Paying) -> Result<()> {
    if invoice::take_balance(account, id)? {
        return Ok(());
    }

    match paying.collection {
        Collection::NextInvoice => {
            Err(Invalid::new("collection", "`next_invoice` is for changes; choose another").into())
        }
        Collection::External => external::record_for_invoice(account, id, None, None).map(drop),
        Collection::SavedCard | Collection::Checkout => ask_provider(account, id, paying),
        Collection::Invoice => carry_if_too_small(account, id, paying),
    }
}

/// An invoice can be paid by transfer, and so needs no provider. Where there is one, its minimum holds.
fn carry_if_too_small(account: &mut Account, id: InvoiceId, paying: &Paying) -> Result<()> {
    let offer = account.invoices.get(id)?;
    let owed = offer.outstanding();
    let subscription = account.subscriptions.get(offer.subscription)?;

    let provider = payment::requested_provider(account, subscription, paying, None, owed.currency());
    let Some(limits) = provider.ok().and_then(|provider| provider.limits_for(owed).ok()) else { return Ok(()) };

    if pricing::collectable(owed, limits)?.is_zero() { dunning::too_small_to_collect(account, id) } else { Ok(()) }
}

fn ask_provider(account: &mut Account, id: InvoiceId, paying: &Paying) -> Result<()> {
    let offer = account.invoices.get(id)?;
    let owed = offer.outstanding();
    let subscription = account.subscriptions.get(offer.subscription)?;

    let card = payment::requested_card(account, subscription, paying, owed.currency())?;
    let provider = payment::requested_provider(account, subscription, paying, card, owed.currency())?;
    if pricing::collectable(owed, provider.limits_for(owed)?)?.is_zero() {
        return dunning::too_small_to_collect(account, id);
    }

    if let Some(method) = payment::method_for(account, paying, card, provider)? {
        payment::start_for_invoice(account, id, &provider.name.clone(), method)?;
    }

    Ok(())
}

/// Where such an invoice is paid, while it is unpaid: the provider's checkout, or else our pay page.
pub(crate) fn checkout_url(account: &Account, invoice: &Invoice) -> Option<String> {
    let mut attempts = account.payments.iter().filter(|payment| payment.purpose == Purpose::Invoice(invoice.id));
    let checkout = attempts.find_map(Payment::checkout_url);

    invoice.is_open().then(|| checkout.map_or_else(|| account.pay_url(invoice.id), str::to_owned))
}
