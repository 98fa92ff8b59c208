//! Handing over credits that were bought or given.

use super::entry::record;
use crate::model::{Cause, EventKind, Expiry, PackCredits, Subject};
use crate::value::{InvoiceId, Result, SubscriptionId, after, days};
use crate::workflow::account::Account;

/// Hands over the credits of an invoice that has just been paid, if it sold any.
pub(crate) fn deliver_pack(account: &mut Account, id: InvoiceId) -> Result<()> {
    let invoice = account.invoices.get(id)?;
    let subscription = invoice.subscription;
    let Some(order) = invoice.pack.clone() else { return Ok(()) };

    let expires_at = match order.expires {
        Expiry::Never => None,
        Expiry::Period => account.subscriptions.get(subscription)?.period().map(|period| period.end),
        Expiry::Days(count) => Some(after(account.now.billing, days(count))),
    };

    let charge = account.pack_charge(id).map(|charge| charge.id);
    let credits = PackCredits { pool: order.pool, remaining: order.credits, expires_at, charge };
    add_credits(account, subscription, credits, Cause::Bought(id));

    Ok(())
}

pub(crate) fn add_credits(account: &mut Account, subscription: SubscriptionId, credits: PackCredits, cause: Cause) {
    record(account, subscription, &credits.pool, credits.remaining, cause, None);
    if let Ok(holder) = account.subscriptions.edit(subscription) {
        holder.edit_pool(&credits.pool).count_granted(credits.remaining);
    }

    account.raise(EventKind::CreditsAdded, Subject::Credits(credits.clone()));
    account.edit_customer().add_pack(credits);
}
