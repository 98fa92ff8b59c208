//! Finds two things that format 1 did not record: the charge behind a pack, and the card behind a checkout.

use uuid::Uuid;

use crate::model::{Cause, CreditEntry, Expiry, Method, Posting, Transaction};
use crate::value::{Result, after, days};
use crate::workflow::account::Account;

/// Packs that expire alike are spent oldest first, so those that are left are the newest that fit.
pub(super) fn link_packs(account: &mut Account, entries: &[CreditEntry]) -> Result<()> {
    let mut added: Vec<_> =
        entries.iter().filter(|entry| matches!(entry.cause, Cause::Bought(_) | Cause::Given)).collect();

    for place in (0..account.customer.packs.len()).rev() {
        let pack = &account.customer.packs[place];
        let expires_alike = |entry: &CreditEntry| {
            let Cause::Bought(invoice) = entry.cause else { return true };

            match account
                .invoices
                .get(invoice)
                .ok()
                .and_then(|invoice| invoice.pack.as_ref())
                .map(|order| order.expires)
            {
                Some(Expiry::Days(count)) => pack.expires_at == Some(after(entry.at, days(count))),
                Some(Expiry::Period) => pack.expires_at.is_some(),
                Some(Expiry::Never) | None => pack.expires_at.is_none(),
            }
        };
        let fits =
            |entry: &&CreditEntry| entry.pool == pack.pool && entry.amount >= pack.remaining && expires_alike(entry);

        let Some(source) = added.iter().rposition(fits) else { continue };
        let Cause::Bought(invoice) = added.remove(source).cause else { continue };

        let charge = account.pack_charge(invoice).map(|charge| charge.id);
        account.edit_customer().packs[place].charge = charge;
    }

    Ok(())
}

/// A checkout's card was saved at the very instant at which its payment was booked, and ids hold their time.
pub(super) fn link_cards(account: &mut Account, ledger: &[Transaction]) -> Result<()> {
    let time_of = |id: Uuid| id.get_timestamp().map(|time| time.to_unix());
    let received: &str = Posting::PaymentReceived.into();

    for id in account.payments.ids(|payment| matches!(payment.method, Method::Checkout { .. })) {
        let Some(booked) = ledger.iter().find(|each| each.reference == id.0 && each.kind == received) else { continue };
        let saved = account.customer.methods.iter().find(|method| time_of(method.id.0) == time_of(booked.id.0));

        if let Some(card) = saved.and_then(|method| method.card()) {
            account.payments.edit(id)?.card = Some(card.clone());
        }
    }

    Ok(())
}
