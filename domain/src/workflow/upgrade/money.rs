//! Shares out what format 1 left owed and paid among the charges and the balance.

use super::draft::Drafts;
use crate::model::{
    Billed, Book, DisputeState, Freed, Loss, Lots, OwedOn, Payment, RefundState, Totals, Transaction, Way,
};
use crate::pricing;
use crate::value::{Missing, Money, PaymentId, Result, SubscriptionId};
use crate::workflow::account::Account;

pub(super) fn share_out(account: &mut Account, drafts: &mut Drafts, ledger: &[Transaction]) -> Result<()> {
    let mut claims = Vec::new();
    let mut money = Lots::default();

    for payment in account.payments.iter().filter(|payment| payment.receipt().is_some()) {
        let own = claims_on(payment, ledger)?;
        let claimed = Money::sum(payment.refunded().currency(), own.iter().map(|claim| claim.amount))?;
        let lost = own.iter().find(|claim| claim.way == Way::Dispute(payment.id)).map(|claim| claim.amount);

        // The money of a claim is placed like the rest, and then taken from wherever it has come to lie.
        let held = payment.held()?.plus(claimed)?.minus(lost.unwrap_or(Money::zero(claimed.currency())))?;
        money.add(Lots::of(Some(payment.id), held))?;
        claims.extend(own);
    }

    place_debts(account, drafts)?;
    pay_own_invoices(drafts, &mut money)?;
    pay_the_rest(account, drafts, &mut money)?;
    keep_unexplained(account, drafts, &money)?;

    claims.into_iter().try_for_each(|claim| take_claim(account, drafts, claim))?;
    drafts.charges.retain(|charge| charge.running.is_some() || !charge.net.is_zero() || !charge.tax.is_zero());

    Ok(())
}

/// Money that has left a payment, or is leaving it, and that no credit note has taken from a charge.
struct Claim {
    payment: PaymentId,
    amount: Money,
    way: Way,
}

fn claims_on(payment: &Payment, ledger: &[Transaction]) -> Result<Vec<Claim>> {
    let mut claims = Vec::new();

    for refund in payment.standing_refunds() {
        let entries = ledger.iter().filter(|each| each.reference == refund.id.0).flat_map(|each| &each.entries);
        let unnoted = entries.filter(|entry| entry.account == Book::Refunds.name()).map(|entry| entry.amount);

        let amount = match refund.state {
            RefundState::Pending => refund.amount.minus(refund.from_balance)?,
            _ => Money::sum(refund.amount.currency(), unnoted)?,
        };
        claims.push(Claim { payment: payment.id, amount, way: Way::Refund(refund.id) });
    }

    // Format 1 asked nobody for a lost dispute, so it stays written off.
    if let Some(dispute) = payment.dispute.as_ref().filter(|dispute| dispute.state == DisputeState::Lost) {
        let amount = pricing::loss_by(payment, dispute)?.taken;
        claims.push(Claim { payment: payment.id, amount, way: Way::Dispute(payment.id) });
    }

    Ok(claims)
}

fn place_debts(account: &Account, drafts: &mut Drafts) -> Result<()> {
    for invoice in account.invoices.iter().filter(|invoice| invoice.is_open() && !invoice.awaits_change()) {
        let is_its_own = |billed| matches!(billed, Billed::On { invoice: id, .. } if id == invoice.id);

        place_debt(drafts, invoice.subscription, OwedOn::Invoice(invoice.id), invoice.outstanding(), is_its_own)?;
    }

    for subscription in account.subscriptions.iter() {
        let unbilled = Totals::of(subscription.currency(), &subscription.unbilled)?.total;
        let is_its_own = |billed| matches!(billed, Billed::Later { .. });

        place_debt(drafts, subscription.id, OwedOn::NextInvoice(subscription.id), unbilled, is_its_own)?;
    }

    Ok(())
}

/// A debt lies on its document's own charges, the newest first. The rest was brought forward from earlier ones.
fn place_debt(
    drafts: &mut Drafts,
    subscription: SubscriptionId,
    owed_on: OwedOn,
    mut amount: Money,
    is_its_own: impl Fn(Billed) -> bool,
) -> Result<()> {
    let may_bear = |place: &usize| {
        let charge = &drafts.charges[*place];

        charge.subscription == subscription
            && charge.currency() == amount.currency()
            && charge.billed != Billed::Elsewhere
    };
    let mut in_turn: Vec<_> = (0..drafts.charges.len()).rev().filter(may_bear).collect();
    in_turn.sort_by_key(|place| !is_its_own(drafts.charges[*place].billed));

    for place in in_turn {
        let part = amount.draw(drafts.unplaced(place)?);
        drafts.charges[place].owe(owed_on, part)?;
    }

    if amount.is_positive() {
        let place = drafts.add_unexplained(subscription, "Brought forward", amount);
        drafts.charges[place].owe(owed_on, amount)?;
    }

    Ok(())
}

fn pay_own_invoices(drafts: &mut Drafts, money: &mut Lots) -> Result<()> {
    for place in (0..drafts.charges.len()).rev() {
        let unplaced = drafts.unplaced(place)?;
        let Some(paid_on) = drafts.charges[place].invoice().and_then(|invoice| drafts.paid_on.get_mut(&invoice)) else {
            continue;
        };

        let mut paid = Lots::default();
        for lot in paid_on.draw(unplaced).iter() {
            let Some(payment) = lot.payment else { continue };
            paid.add(Lots::of(lot.payment, money.withdraw(payment, lot.amount)))?;
        }

        record_paid(drafts, place, &paid)?;
    }

    Ok(())
}

/// The oldest money pays for the oldest charges, then for deferred credit and the balance.
fn pay_the_rest(account: &mut Account, drafts: &mut Drafts, money: &mut Lots) -> Result<()> {
    let mut goodwill = Lots::default();
    let mut find = |wanted: Money, source: &mut Lots| -> Result<Lots> {
        let mut found = source.draw(wanted);
        let lacking = Lots::of(None, wanted.minus(found.total(wanted.currency())?)?);

        goodwill.add(lacking.clone())?;
        found.add(lacking)?;
        Ok(found)
    };

    for place in 0..drafts.charges.len() {
        let is_adopted = drafts.adopted.contains(&drafts.charges[place].id);
        let mut no_money = Lots::default();
        let paid = find(drafts.unplaced(place)?, if is_adopted { &mut no_money } else { money })?;

        record_paid(drafts, place, &paid)?;
    }

    for id in account.subscriptions.ids(|subscription| !subscription.unbilled.is_empty()) {
        let subscription = account.subscriptions.edit(id)?;
        let credit = -Totals::of(subscription.currency(), &subscription.unbilled)?.total;

        subscription.deferred_credit = find(credit.at_least_zero(), money)?;
    }

    let pending = account.changes.iter().filter(|change| change.is_pending());
    let reserved = pending.map(|change| change.quote.settlement.balance_used);

    let mut lots = Lots::default();
    for amount in account.customer.balances.iter().copied().chain(reserved) {
        lots.add(find(amount, money)?)?;
    }

    if !lots.is_empty() || !goodwill.is_empty() {
        let customer = account.edit_customer();
        customer.lots = lots;
        customer.goodwill = goodwill;
    }

    Ok(())
}

/// What paid for a deferred charge was there before its invoice, so a void of that invoice leaves it.
fn record_paid(drafts: &mut Drafts, place: usize, paid: &Lots) -> Result<()> {
    let charge = &mut drafts.charges[place];
    let invoice = charge.invoice().filter(|_| !drafts.deferred.contains(&charge.id));

    Ok(charge.record_paid(paid, invoice)?)
}

/// Money that is left over was taken for nothing that is still charged. It stays refundable.
fn keep_unexplained(account: &Account, drafts: &mut Drafts, money: &Lots) -> Result<()> {
    for lot in money.iter() {
        let Some(payment) = lot.payment else { continue };

        let place = drafts.add_unexplained(subscription_of(account, payment)?, "Paid and not billed", lot.amount);
        drafts.charges[place].record_paid(&Lots::of(lot.payment, lot.amount), None)?;
    }

    Ok(())
}

fn subscription_of(account: &Account, payment: PaymentId) -> Result<SubscriptionId> {
    Ok(account.payments.get(payment)?.subscription.ok_or(Missing::Subscription)?)
}

/// Takes a claim from its payment's charges. Where that money lies on the balance, which may not change, the customer
/// has it twice: goodwill takes its place there.
fn take_claim(account: &mut Account, drafts: &mut Drafts, claim: Claim) -> Result<()> {
    let Claim { payment, amount, way } = claim;

    let on_charges = pricing::take_paid_by(&drafts.charges.iter().collect::<Vec<_>>(), payment, amount)?;
    let on_charges = Money::sum(amount.currency(), on_charges.iter().flat_map(|take| [take.net, take.tax]))?;
    let twice = amount.minus(on_charges)?;

    if twice.is_positive() {
        replace_with_goodwill(account, payment, twice)?;
        drafts.note_excess(twice)?;

        let place = drafts.add_unexplained(subscription_of(account, payment)?, "Given back twice", twice);
        drafts.charges[place].record_paid(&Lots::of(Some(payment), twice), None)?;
    }

    for take in pricing::take_paid_by(&drafts.charges.iter().collect::<Vec<_>>(), payment, amount)? {
        for charge in drafts.charges.iter_mut().filter(|charge| charge.id == take.charge) {
            charge.take(take.taken_by(way), take.reach, &mut Freed::default())?;
        }
    }

    if way == Way::Dispute(payment) {
        account.payments.edit(payment)?.loss = Some(Loss { taken: amount, recharged: Money::zero(amount.currency()) });
    }

    Ok(())
}

fn replace_with_goodwill(account: &mut Account, payment: PaymentId, amount: Money) -> Result<()> {
    let mut left = amount;
    let mut replace = |lots: &mut Lots| {
        let replaced = left.draw(lots.withdraw(payment, left));

        lots.add(Lots::of(None, replaced))
    };

    replace(&mut account.edit_customer().lots)?;
    for id in account.subscriptions.ids(|subscription| !subscription.deferred_credit.is_empty()) {
        replace(&mut account.subscriptions.edit(id)?.deferred_credit)?;
    }

    Ok(account.edit_customer().goodwill.add(Lots::of(None, amount))?)
}
