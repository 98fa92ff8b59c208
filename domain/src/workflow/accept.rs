//! Accepting a quote: the change is applied, scheduled, or left awaiting its payment.

use super::account::Account;
use super::{change, coupon_place, external, invoice, ledger, payment};
use crate::model::{
    Book, Change, Closure, Collection, EventKind, Method, Paying, Payment, PaymentState, Posting, ProviderName,
    Purpose, Quote, Settlement,
};
use crate::pricing;
use crate::value::{ChangeId, Invalid, Refusal, Result, SubscriptionId};

pub(super) fn accept(
    account: &mut Account,
    subscription: SubscriptionId,
    quote: Quote,
    paying: &Paying,
) -> Result<ChangeId> {
    let is_for_later = quote.is_for_later();
    if is_for_later && paying.collection == Collection::External && !quote.lines.is_empty() {
        let problem = "cannot be `external` for what is billed later; record that payment on its invoice";
        return Err(Invalid::new("collection", problem).into());
    }

    let id = record(account, subscription, quote, paying)?;

    if is_for_later {
        schedule(account, id)?;
    } else if is_on_account(account, paying) {
        apply_on_account(account, id)?;
    } else {
        collect(account, id, paying)?;
    }

    Ok(id)
}

/// A customer with payment terms gets what they are invoiced for at once, and pays within those terms.
pub(super) fn is_on_account(account: &Account, paying: &Paying) -> bool {
    paying.collection == Collection::Invoice && account.customer.has_payment_terms()
}

/// Applies a change without waiting for its payment. What the balance does not cover is collected like a renewal.
pub(super) fn apply_on_account(account: &mut Account, id: ChangeId) -> Result<()> {
    let accepted = account.changes.edit(id)?;
    let settlement = accepted.quote.settlement_by(accepted.collection)?;
    accepted.quote.settlement = settlement;
    accepted.on_account = true;

    ledger::transfer(account, Posting::BalanceReserved, id.0, settlement.balance_used, Book::Balance, Book::Reserved)?;
    change::apply(account, id, None)
}

/// Accepts a trial that starts only once a checkout has saved a card.
pub(super) fn await_card(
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
    change.payment = Some(setup);
    change.provider = Some(payment.provider.clone());

    account.raise(EventKind::ChangeAwaitingPayment, id);
    Ok(id)
}

/// Whether a request is the pending change again. That one then stands, and its provider is asked again if it
/// has not answered. While a charge is undecided, any other request is refused.
///
/// A request that came with a quote's token is the same only if it also costs the same.
pub(super) fn resume_if_same(
    account: &mut Account,
    pending: ChangeId,
    quote: &Quote,
    paying: &Paying,
    has_token: bool,
) -> Result<bool> {
    let change = account.changes.get(pending)?;
    let is_same = asks_the_same(change, quote, paying) && (!has_token || change.quote.lines == quote.lines);
    let Some(id) = change.payment else { return Ok(is_same) };

    let payment = account.payments.get(id)?;
    let retries_unknown_charge = is_same && payment.state == PaymentState::Unknown;
    if payment.is_charge_in_flight() && !retries_unknown_charge {
        return Err(Refusal::ChargeInFlight.into());
    }

    // If a card charge has fallen back to a checkout, naming a card starts a new attempt.
    let names_a_card = paying.collection == Collection::SavedCard && paying.method.is_some();
    let tries_another_card = names_a_card && !payment.is_charge_in_flight();

    let stands = is_same && !tries_another_card && !payment.has_lapsed(account.now.real);
    if stands && payment.checkout_url().is_none() {
        account.payments_to_call.push(id);
    }

    Ok(stands)
}

fn asks_the_same(change: &Change, quote: &Quote, paying: &Paying) -> bool {
    change.quote.has_outcome_of(quote)
        && change.quote.discount == quote.discount
        && change.quote.treatment == quote.treatment
        && change.collection == paying.collection
        && paying.provider.as_ref().is_none_or(|named| change.provider.as_ref() == Some(named))
}

/// What a subscription has bought must not move while a card is being charged for it.
pub(super) fn require_no_charge(account: &Account, id: SubscriptionId) -> Result<(), Refusal> {
    let mut own = account.payments.iter().filter(|payment| payment.subscription == Some(id));

    if own.any(Payment::is_charge_in_flight) { Err(Refusal::ChargeInFlight) } else { Ok(()) }
}

/// Adds the change, in place of any that awaits payment.
fn record(account: &mut Account, subscription: SubscriptionId, quote: Quote, paying: &Paying) -> Result<ChangeId> {
    require_no_charge(account, subscription)?;
    change::close_pending(account, subscription, Closure::Superseded)?;

    if let Some(coupon) = quote.particulars.new_coupon() {
        coupon_place::hold(account, subscription, coupon);
    }

    let returns = account.merchant.return_urls(paying).ok();
    let change = Change::new(account.subscriptions.get(subscription)?, quote, paying.collection, returns, account.now);

    Ok(account.changes.add(change))
}

fn schedule(account: &mut Account, id: ChangeId) -> Result<()> {
    change::withdraw_scheduled(account, account.changes.get(id)?.subscription)?;

    account.changes.edit(id)?.schedule()?;
    account.raise(EventKind::ChangeScheduled, id);

    Ok(())
}

/// How a change's total is to be collected.
struct Arrangement {
    settlement: Settlement,
    provider: Option<ProviderName>,
    /// With none, whatever is due now goes on an invoice, to be paid on our pay page.
    method: Option<Method>,
}

/// Reserves the balance, and then applies the change if nothing is due, or asks for what is.
fn collect(account: &mut Account, id: ChangeId, paying: &Paying) -> Result<()> {
    let Arrangement { settlement, provider, method } = arrange(account, account.changes.get(id)?, paying)?;

    let accepted = account.changes.edit(id)?;
    accepted.quote.settlement = settlement;
    accepted.provider = provider;
    ledger::transfer(account, Posting::BalanceReserved, id.0, settlement.balance_used, Book::Balance, Book::Reserved)?;

    if !settlement.due_now.is_positive() {
        return change::apply(account, id, None);
    }
    if paying.collection == Collection::External {
        return external::record_for_change(account, id);
    }

    if let Some(method) = method {
        payment::start_for_change(account, id, method)?;
    } else {
        invoice::offer_change(account, id)?;
    }

    account.raise(EventKind::ChangeAwaitingPayment, id);
    Ok(())
}

fn arrange(account: &Account, change: &Change, paying: &Paying) -> Result<Arrangement> {
    let settlement = change.quote.settlement_by(paying.collection)?;
    let without_provider = Arrangement { settlement, provider: None, method: None };
    if !settlement.due_now.is_positive() || paying.collection == Collection::External {
        return Ok(without_provider);
    }
    if paying.collection == Collection::SavedCard && paying.must_name_method && paying.method.is_none() {
        return Err(Refusal::CardRequired.into());
    }

    let subscription = account.subscriptions.get(change.subscription)?;
    let currency = change.quote.currency();
    let card = payment::requested_card(account, subscription, paying, currency)?;
    let provider = match payment::requested_provider(account, subscription, paying, card, currency) {
        // An invoice can be paid by transfer, and so needs no provider.
        Err(_) if paying.collection == Collection::Invoice && paying.provider.is_none() => return Ok(without_provider),
        found => found?,
    };

    let settlement = pricing::within_limits(settlement, provider.limits_for(settlement.due_now)?)?;
    let method =
        if settlement.due_now.is_positive() { payment::method_for(account, paying, card, provider)? } else { None };

    Ok(Arrangement { settlement, provider: Some(provider.name.clone()), method })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::port::Outcome;
    use crate::pricing::builders::{at_once, to_seats};
    use crate::value::builders::{currency, day, refusal, usd};
    use crate::workflow::builders::{awaiting_checkout, new_account, paid_month, paid_outside, purchase};
    use crate::workflow::purchase::Purchase;
    use crate::workflow::start::start;

    #[test]
    fn the_same_request_again_returns_the_same_checkout() {
        let mut account = awaiting_checkout();
        let first = account.last_change().id;

        assert_eq!(account.request(to_seats(15), Collection::Checkout).unwrap(), first);
        assert_eq!(account.payments_to_call, []);
    }

    #[test]
    fn a_different_request_supersedes_an_open_checkout_and_has_it_closed() {
        let mut account = awaiting_checkout();
        let (first, checkout) = (account.last_change().id, account.last_payment().id);

        account.request(to_seats(20), Collection::Checkout).unwrap();

        assert_eq!(account.changes.get(first).unwrap().status(), "superseded");
        assert_eq!(account.payments_to_call, [checkout, account.last_payment().id]);
        assert_eq!(account.last_payment().amount, usd("35.00"));
    }

    #[test]
    fn no_second_change_is_taken_while_a_card_is_being_charged() {
        let mut account = paid_month("team", 10).on("2027-04-16");
        let first = account.request(to_seats(15), Collection::SavedCard).unwrap();

        assert_eq!(refusal(account.request(to_seats(15), Collection::SavedCard)), Refusal::ChargeInFlight);

        account.answer(Outcome::Processing);
        assert_eq!(refusal(account.request(to_seats(20), Collection::Checkout)), Refusal::ChargeInFlight);
        assert_eq!(account.request(to_seats(15), Collection::SavedCard).unwrap(), first);
    }

    #[test]
    fn a_change_that_the_balance_covers_applies_at_once() {
        let mut account = paid_outside("team", 10).with_balance("20.00").on("2027-04-16");

        account.request(to_seats(15), Collection::Checkout).unwrap();

        assert_eq!(
            (account.subscription().capacity(), account.balance(), account.payments_to_call.len()),
            (15, usd("2.50"), 0)
        );
    }

    #[test]
    fn a_saved_card_must_be_there_to_be_charged() {
        let mut account = paid_outside("team", 10).on("2027-04-16");

        assert_eq!(refusal(account.request(to_seats(15), Collection::SavedCard)), Refusal::CardRequired);
    }

    #[test]
    fn a_wallet_is_paid_through_an_invoice_since_its_links_cannot_be_withdrawn() {
        let mut account = new_account();
        let in_rupees = Purchase { currency: Some(currency("NPR")), ..purchase("team", 1, Collection::Checkout) };

        start(&mut account, &in_rupees).unwrap();

        assert_eq!(account.checkout_url(account.last_change()), Some(account.pay_url(account.last_invoice().id)));
        assert_eq!(account.payments.iter().count(), 0);
    }

    #[test]
    fn at_most_one_change_is_scheduled() {
        let mut account = paid_outside("team", 10);
        let first = account.request(to_seats(8), Collection::Checkout).unwrap();

        let second = account.request(to_seats(6), Collection::Checkout).unwrap();

        assert_eq!([first, second].map(|id| account.changes.get(id).unwrap().status()), ["withdrawn", "scheduled"]);
    }

    #[test]
    fn with_payment_terms_a_change_by_invoice_applies_at_once_and_is_owed() {
        let mut account = paid_outside("team", 10).with_terms_of(30).on("2027-04-16");

        account.request(to_seats(15), Collection::Invoice).unwrap();

        let invoice = account.last_invoice();
        assert_eq!(account.subscription().terms.seats, 15);
        assert_eq!(
            (invoice.outstanding(), invoice.due_at, invoice.is_offer()),
            (usd("17.50"), day("2027-05-16"), false)
        );
    }

    #[test]
    fn credit_for_time_that_is_invoiced_on_terms_only_reduces_that_invoice() {
        let mut account = paid_outside("team", 10).with_terms_of(60).on("2027-05-01");
        let renewal = account.last_invoice().id;

        account.request(at_once(to_seats(6)), Collection::Checkout).unwrap();

        assert_eq!(account.invoices.get(renewal).unwrap().outstanding(), usd("42.00"));
        assert_eq!(account.balance(), usd("0"));
    }
}
