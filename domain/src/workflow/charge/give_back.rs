//! The one operation by which money goes back, whether for unused time or by a credit note, void, refund or write-off.

use crate::model::{Cause, Freed, Taking, Way};
use crate::pricing::{self, Take};
use crate::value::{ChargeId, Money, PaymentId, Result};
use crate::workflow::account::Account;
use crate::workflow::credit;

/// Takes amounts from named charges, with the unspent credits of any pack among them. The caller books what that frees.
pub(crate) fn give_back(account: &mut Account, takes: &[Take], way: Way) -> Result<Freed> {
    let mut freed = Freed::default();

    for take in takes {
        let mut taking = Taking { at: Some(account.now.billing), ..take.taken_by(way) };
        let credits = pricing::credits_going_back(account.charges.get(take.charge)?, *take)?;

        if credits > 0 {
            taking.credits = account.edit_customer().take_from_pack(take.charge, credits);
            record_credits(account, take.charge, &taking, -1)?;
        }

        account.charges.edit(take.charge)?.take(taking, take.reach, &mut freed)?;
    }

    Ok(freed)
}

/// Undoes what was taken of a payment's money in one way, and says how much that was.
pub(crate) fn put_back(account: &mut Account, payment: PaymentId, way: Way) -> Result<Money> {
    let mut restored = Money::zero(account.payments.get(payment)?.currency());

    for id in account.charges.ids(|charge| charge.takings().iter().any(|taking| taking.way == way)) {
        for taking in account.charges.edit(id)?.put_back(way, payment)? {
            restored = restored.plus(taking.gross()?)?;
            record_credits(account, id, &taking, 1)?;

            if let Some(credits) = taking.credits {
                account.edit_customer().add_pack(credits);
            }
        }
    }

    Ok(restored)
}

/// `sign` is -1 where a taking's credits leave the customer, and 1 where they return.
fn record_credits(account: &mut Account, charge: ChargeId, taking: &Taking, sign: i64) -> Result<()> {
    if let Some(credits) = &taking.credits {
        let subscription = account.charges.get(charge)?.subscription;
        credit::record(account, subscription, &credits.pool, sign * credits.remaining, Cause::Refunded, None);
    }

    Ok(())
}
