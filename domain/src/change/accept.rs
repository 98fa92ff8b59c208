//! Accepting a quote: the change is applied, scheduled, or left awaiting its payment.

use super::{Change, ChangeState, apply, close};
use crate::{
    Refusal, Result,
    account::Account,
    event::EventKind,
    id::{ChangeId, SubscriptionId},
    invoice,
    ledger::Book,
    payment::{self, Collection, Method, Paying, Payment, PaymentState, Purpose},
    quote::{Effect, Quote, Settlement},
};

pub(crate) fn accept(
    account: &mut Account,
    subscription: SubscriptionId,
    quote: Quote,
    paying: &Paying,
) -> Result<ChangeId> {
    let id = record(account, subscription, quote, paying)?;
    let quote = &account.changes.get(id)?.quote;
    if quote.effect == Effect::Schedule {
        return schedule(account, id).map(|()| id);
    }
    let (mut settlement, mut method) = (quote.settlement_by(paying.collection)?, None);
    if settlement.due_now.is_positive() && paying.collection != Collection::External {
        (method, settlement) = choose_method(account, id, paying, settlement)?;
    }
    account.changes.edit(id)?.quote.settlement = settlement;
    account.transfer("balance_reserved", id.0, settlement.balance_used, Book::Balance, Book::Reserved)?;
    if !settlement.due_now.is_positive() {
        return apply(account, id, None).map(|()| id);
    }
    if paying.collection == Collection::External {
        return payment::record_for_change(account, id).map(|()| id);
    }
    match method {
        Some(method) => start_payment(account, id, method)?,
        None => invoice::issue_for_change(account, id).map(drop)?,
    }
    account.raise(EventKind::ChangeAwaitingPayment, id);
    Ok(id)
}

/// Accepts a trial that starts only once a checkout has saved a card.
pub(crate) fn await_card(
    account: &mut Account,
    subscription: SubscriptionId,
    quote: Quote,
    paying: &Paying,
) -> Result<ChangeId> {
    let id = record(account, subscription, quote, paying)?;
    let setup = payment::start_card_setup(account, Some(subscription), paying)?;
    let payment = account.payments.edit(setup)?;
    payment.purpose = Purpose::Change(id);
    let change = account.changes.edit(id)?;
    (change.payment, change.provider) = (Some(setup), Some(payment.provider.clone()));
    account.raise(EventKind::ChangeAwaitingPayment, id);
    Ok(id)
}

/// Whether a request is the pending change again, in which case that one stands and its
/// provider is asked again if it has not answered. Refuses while a charge is undecided.
pub(crate) fn repeat(
    account: &mut Account,
    pending: ChangeId,
    quote: &Quote,
    paying: &Paying,
    promised: bool,
) -> Result<bool> {
    let change = account.changes.get(pending)?;
    let same = (&change.quote.terms, change.quote.effect, &change.quote.discount)
        == (&quote.terms, quote.effect, &quote.discount)
        && (!promised || change.quote.lines == quote.lines)
        && change.quote.tax_rate == quote.tax_rate
        && change.collection == paying.collection
        && paying.provider.as_ref().is_none_or(|named| change.provider.as_ref() == Some(named));
    let Some(payment) = change.payment.map(|id| account.payments.get(id)).transpose()? else { return Ok(same) };
    if payment.is_charge_in_flight() && !(same && payment.state == PaymentState::Unknown) {
        return Err(Refusal::ChargeInFlight.into());
    }
    // A checkout that stands in for a card does not hold up a second try with another card.
    let card_again =
        paying.collection == Collection::SavedCard && !payment.is_charge_in_flight() && paying.method.is_some();
    let stands = same && !card_again && !payment.has_lapsed(account.now.real);
    if stands && payment.checkout_url().is_none() {
        account.calls.push(payment.id);
    }
    Ok(stands)
}

/// The bank wants the holder present: the same change goes on through a checkout.
pub(crate) fn fall_back_to_checkout(account: &mut Account, id: ChangeId) -> Result<()> {
    let change = account.changes.get(id)?;
    match change.returns.clone() {
        Some(returns) => start_payment(account, id, Method::checkout(returns, account.now)),
        // With nowhere to send the payer afterwards, our own pay page takes over.
        None => {
            account.changes.edit(id)?.payment = None;
            invoice::issue_for_change(account, id).map(drop)
        }
    }
}

fn record(account: &mut Account, subscription: SubscriptionId, quote: Quote, paying: &Paying) -> Result<ChangeId> {
    let in_flight = |payment: &Payment| payment.subscription == Some(subscription) && payment.is_charge_in_flight();
    if account.payments.iter().any(in_flight) {
        return Err(Refusal::ChargeInFlight.into());
    }
    if let Some(pending) = account.pending_change(subscription).map(|change| change.id) {
        close(account, pending, ChangeState::Superseded)?;
    }
    let present = account.subscriptions.get(subscription)?;
    let change = Change {
        id: ChangeId::mint(account.now.real),
        customer: account.customer.owner(),
        subscription,
        state: ChangeState::AwaitingPayment,
        quote,
        from: present.current.as_ref().map(|_| present.terms.label()),
        collection: paying.collection,
        provider: None,
        returns: account.return_urls(paying).ok(),
        invoice: None,
        payment: None,
        created_at: account.now.billing,
        closed_at: None,
    };
    Ok(account.changes.add(change))
}

fn schedule(account: &mut Account, id: ChangeId) -> Result<()> {
    if let Some(earlier) = account.scheduled_change(account.changes.get(id)?.subscription).map(|change| change.id) {
        close(account, earlier, ChangeState::Withdrawn)?;
    }
    account.changes.edit(id)?.state = ChangeState::Scheduled;
    account.raise(EventKind::ChangeScheduled, id);
    Ok(())
}

/// How the amount due will be taken, or `None` for an invoice with our pay page.
fn choose_method(
    account: &mut Account,
    id: ChangeId,
    paying: &Paying,
    settlement: Settlement,
) -> Result<(Option<Method>, Settlement)> {
    let subscription = account.subscriptions.get(account.changes.get(id)?.subscription)?;
    let currency = settlement.due_now.currency();
    let card = match (paying.collection, &paying.method) {
        (Collection::SavedCard, Some(named)) => Some(account.named_card(named)?),
        (Collection::SavedCard, None) if paying.must_name_method => return Err(Refusal::CardRequired.into()),
        (Collection::SavedCard, None) => {
            Some(account.card_for(subscription.card, currency).ok_or(Refusal::CardRequired)?)
        }
        _ => None,
    };
    let named = card.map(|card| &card.provider).or(paying.provider.as_ref()).or(subscription.provider.as_ref());
    let profile = match account.provider_for(named, currency) {
        // An invoice can be paid by transfer, and so needs no provider.
        Err(_) if paying.collection == Collection::Invoice && paying.provider.is_none() => {
            return Ok((None, settlement));
        }
        found => found?,
    };
    let settlement = crate::pricing::within_limits(settlement, profile.limits_for(settlement.due_now)?)?;
    let method = match card.and_then(|card| card.card()) {
        Some(card) => Some(Method::Card(card.clone())),
        // A link that cannot be withdrawn must not stand for a change that can.
        None if paying.collection == Collection::Invoice || !profile.capabilities.withdrawable => None,
        None if !settlement.due_now.is_positive() => None,
        None => Some(Method::checkout(account.return_urls(paying)?, account.now)),
    };
    account.changes.edit(id)?.provider = Some(profile.name.clone());
    Ok((method, settlement))
}

fn start_payment(account: &mut Account, id: ChangeId, method: Method) -> Result<()> {
    let payment = payment::start_for_change(account, id, method)?;
    account.changes.edit(id)?.payment = Some(payment);
    Ok(())
}
