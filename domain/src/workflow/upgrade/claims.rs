//! Money that has gone back from a payment, and that is not yet taken from any charge.

use uuid::Uuid;

use super::draft::Drafts;
use crate::model::{Book, DisputeState, Freed, Loss, Lots, Payment, Posting, RefundState, Transaction, Way};
use crate::pricing;
use crate::value::{Missing, Money, PaymentId, Result};
use crate::workflow::account::Account;

pub(super) struct Claim {
    pub(super) payment: PaymentId,
    pub(super) amount: Money,
    pub(super) way: Way,
    /// The record that made it. Ids rise with time.
    pub(super) origin: Uuid,
}

/// The payment's refunds that have no credit note, and a dispute that it has lost.
pub(super) fn on_payment(payment: &Payment, ledger: &[Transaction]) -> Result<Vec<Claim>> {
    let mut claims = Vec::new();

    for refund in payment.standing_refunds() {
        let entries = ledger.iter().filter(|each| each.reference == refund.id.0).flat_map(|each| &each.entries);
        let unnoted = entries.filter(|entry| entry.account == Book::Refunds.name()).map(|entry| entry.amount);

        let amount = match refund.state {
            RefundState::Pending => refund.amount.minus(refund.from_balance)?,
            _ => Money::sum(refund.amount.currency(), unnoted)?,
        };
        claims.push(Claim { payment: payment.id, amount, way: Way::Refund(refund.id), origin: refund.id.0 });
    }

    // Format 1 asked nobody for a lost dispute, so it stays written off.
    if let Some(dispute) = payment.dispute.as_ref().filter(|dispute| dispute.state == DisputeState::Lost) {
        let is_opening =
            |each: &&Transaction| each.reference == payment.id.0 && each.kind == <&str>::from(Posting::Dispute);
        let origin = ledger.iter().find(is_opening).map_or(Uuid::max(), |opening| opening.id.0);
        let amount = pricing::loss_by(payment, dispute)?.taken;

        claims.push(Claim { payment: payment.id, amount, way: Way::Dispute(payment.id), origin });
    }

    Ok(claims)
}

impl Claim {
    /// Takes it from the charges that its payment has paid so far.
    ///
    /// What those cannot give lay on the balance, which may not change. So the customer has had it twice, and goodwill
    /// will take its place.
    pub(super) fn take(self, account: &mut Account, drafts: &mut Drafts, unplaced: &mut Lots) -> Result<()> {
        let Self { payment, amount, way, .. } = self;

        let on_charges = pricing::take_paid_by(&drafts.charges.iter().collect::<Vec<_>>(), payment, amount)?;
        let on_charges =
            Money::sum(amount.currency(), on_charges.iter().flat_map(|take| [take.net, take.tax.total()]))?;
        let twice = unplaced.withdraw(payment, amount.minus(on_charges)?);

        if twice.is_positive() {
            let subscription = account.payments.get(payment)?.subscription.ok_or(Missing::Subscription)?;
            let place = drafts.add_unexplained(subscription, "Given back twice", twice);

            drafts.charges[place].record_paid(&Lots::of(Some(payment), twice), None)?;
            drafts.note_excess(twice)?;
        }

        for take in pricing::take_paid_by(&drafts.charges.iter().collect::<Vec<_>>(), payment, amount)? {
            for charge in drafts.charges.iter_mut().filter(|charge| charge.id == take.charge) {
                charge.take(take.taken_by(way), take.reach, &mut Freed::default())?;
            }
        }

        if way == Way::Dispute(payment) {
            let loss = Loss { taken: amount, recharged: Money::zero(amount.currency()) };
            account.payments.edit(payment)?.loss = Some(loss);
        }

        Ok(())
    }
}
