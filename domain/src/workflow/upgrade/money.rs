//! Shares out what format 1 left owed and paid among the charges and the balance.

use super::claims::{self, Claim};
use super::draft::Drafts;
use crate::model::{Billed, Lots, OwedOn, Totals, Transaction, Way};
use crate::value::{Missing, Money, Result, SubscriptionId};
use crate::workflow::account::Account;

/// `claims` are what credit notes have left to be taken.
pub(super) fn share_out(
    account: &mut Account,
    drafts: &mut Drafts,
    mut claims: Vec<Claim>,
    ledger: &[Transaction],
) -> Result<()> {
    let mut money = Lots::default();

    for payment in account.payments.iter().filter(|payment| payment.receipt().is_some()) {
        claims.extend(claims::on_payment(payment, ledger)?);
        money.add(Lots::of(Some(payment.id), payment.held()?))?;
    }

    // A claim's money is placed like the rest, and then taken back. A lost dispute's still counts as held.
    for claim in claims.iter().filter(|claim| claim.way != Way::Dispute(claim.payment)) {
        money.add(Lots::of(Some(claim.payment), claim.amount))?;
    }

    place_debts(account, drafts)?;
    pay_own_invoices(drafts, &mut money)?;
    pay_other_charges(account, drafts, claims, &mut money)?;
    fill_balance(account, &mut money)?;
    keep_unexplained(account, drafts, &money)?;

    drafts.charges.retain(|charge| charge.running.is_some() || !charge.net.is_zero() || !charge.tax().is_zero());
    Ok(())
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

/// The oldest money pays for the oldest charges. A claim comes in its turn, so that it takes from no later charge.
fn pay_other_charges(
    account: &mut Account,
    drafts: &mut Drafts,
    mut claims: Vec<Claim>,
    money: &mut Lots,
) -> Result<()> {
    claims.sort_by_key(|claim| claim.origin);
    let mut claims = claims.into_iter().peekable();

    for place in 0..drafts.charges.len() {
        let id = drafts.charges[place].id;
        let origin = drafts.origins.get(&id).copied().unwrap_or_default();

        while let Some(claim) = claims.next_if(|claim| claim.origin < origin) {
            claim.take(account, drafts, money)?;
        }

        let mut no_money = Lots::default();
        let source = if drafts.adopted.contains(&id) { &mut no_money } else { &mut *money };
        let paid = draw_or_give(account, source, drafts.unplaced(place)?)?;

        record_paid(drafts, place, &paid)?;
    }

    claims.try_for_each(|claim| claim.take(account, drafts, money))
}

/// What is left is credit that waits for an invoice, or lies on the balance.
fn fill_balance(account: &mut Account, money: &mut Lots) -> Result<()> {
    for id in account.subscriptions.ids(|subscription| !subscription.unbilled.is_empty()) {
        let subscription = account.subscriptions.get(id)?;
        let credit = -Totals::of(subscription.currency(), &subscription.unbilled)?.total;
        let lots = draw_or_give(account, money, credit.at_least_zero())?;

        account.subscriptions.edit(id)?.deferred_credit = lots;
    }

    let pending = account.changes.iter().filter(|change| change.is_pending());
    let reserved = pending.map(|change| change.quote.settlement.balance_used);
    let amounts: Vec<_> = account.customer.balances.iter().copied().chain(reserved).collect();

    for amount in amounts.into_iter().filter(|amount| amount.is_positive()) {
        let lots = draw_or_give(account, money, amount)?;

        account.edit_customer().lots.add(lots)?;
    }

    Ok(())
}

/// Draws an amount from `money`, and makes up what that lacks with goodwill.
fn draw_or_give(account: &mut Account, money: &mut Lots, wanted: Money) -> Result<Lots> {
    let mut found = money.draw(wanted);
    let lacking = Lots::of(None, wanted.minus(found.total(wanted.currency())?)?);

    if !lacking.is_empty() {
        account.edit_customer().goodwill.add(lacking.clone())?;
        found.add(lacking)?;
    }

    Ok(found)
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

        let subscription = account.payments.get(payment)?.subscription.ok_or(Missing::Subscription)?;
        let place = drafts.add_unexplained(subscription, "Paid and not billed", lot.amount);
        drafts.charges[place].record_paid(&Lots::of(lot.payment, lot.amount), None)?;
    }

    Ok(())
}
