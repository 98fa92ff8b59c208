//! A caller's requests about changes: to see one, to make one, and to take one back.

use super::accept::{self, accept};
use super::account::Account;
use super::change_order::ChangeOrder;
use super::quote::{QuoteToken, quote_target};
use super::selector::Selector;
use super::{change, permission};
use crate::model::{
    Caller, Change, ChangeState, ChangeTarget, Closure, Collection, Effect, Failure, Intent, Paying, Payment, Plan,
    Quote, Status, Subscription, Terms,
};
use crate::pricing;
use crate::value::{ChangeId, Error, Invalid, Refusal, Result, SubscriptionId};

/// How far a change has come, from the payer's side.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Progress {
    Applied,
    Scheduled,
    /// The payer must go to this address.
    PayAt(String),
    Declined(String),
    /// The card may have been charged. The reconciler will find out.
    BeingConfirmed,
}

/// Prices a change, and signs the token that holds us to that price.
pub(crate) fn preview(
    account: &Account,
    caller: &Caller,
    subscription: &Subscription,
    target: &ChangeTarget,
) -> Result<(Quote, String)> {
    let priced = quote_target(account, subscription, target, account.now.billing)?;
    // The upgrade API shows its figures to any token that may switch plans. Seeing them buys nothing.
    if target.intent != Intent::Upgrade {
        permission::permit_change(account, caller, subscription, target)?;
    }

    let token = QuoteToken::sign(account, subscription.id, target, &priced)?;
    Ok((priced, token))
}

/// Each other plan of the family, lowest first, with what switching to it now would cost if that is possible.
pub(crate) fn options(account: &Account, subscription: &Subscription) -> Vec<(Terms, Option<Quote>)> {
    let is_an_option = |plan: &&Plan| plan.family == subscription.family && plan.id != subscription.terms.plan_id;
    let mut plans: Vec<_> = account.catalog().on_sale().filter(is_an_option).collect();
    plans.sort_by_key(|plan| plan.rank);

    let option = |plan: &Plan| {
        let price = plan.price(Some(subscription.currency()), Some(subscription.terms.interval())).ok()?;
        let target = ChangeTarget { plan: Some(plan.key.clone()), intent: Intent::ShowTier, ..ChangeTarget::default() };

        // A plan whose fewest seats lie beyond its last tier can never be sold.
        let listed = Terms::listed(plan, price);
        account.recurring_on(subscription, &listed).ok()?;

        Some((listed, quote_target(account, subscription, &target, account.now.billing).ok()))
    };
    plans.into_iter().filter_map(option).collect()
}

/// Quotes what is asked for and accepts that, unless the same change is already pending or scheduled.
pub(crate) fn submit(
    account: &mut Account,
    caller: &Caller,
    selector: &Selector,
    request: &ChangeOrder,
) -> Result<ChangeId> {
    let subscription = selector.pick(account)?;
    let id = subscription.id;

    let (target, priced) = quote_to_accept(account, subscription, request)?;
    permission::permit_change(account, caller, subscription, &target)?;

    let mut paying = request.paying.clone();
    if target.intent == Intent::SwitchTier {
        paying.collection = Collection::NextInvoice;
    }
    let defers_charge = paying.collection == Collection::NextInvoice && priced.charge.is_positive();
    let starts_subscription = priced.currency() != subscription.currency();
    if defers_charge || starts_subscription || accept::is_on_account(account, &paying) {
        permission::refuse_if_in_debt(account, caller)?;
    }
    require_collectable(account, caller, subscription, &priced, paying.collection)?;
    if let Some(named) = &paying.method {
        account.customer.named_card(named)?;
    }

    if let Some(same) = same_change(account, id, &priced, &paying, request.quote.is_some())? {
        return Ok(same);
    }
    if let Some(superseded) = account.pending_change(id) {
        permission::permit_withdrawal(account, caller, superseded)?;
    }

    if let Some(scheduled) = account.scheduled_change(id) {
        permission::permit_overtaking(account, caller, scheduled, &priced)?;
    }

    if awaits_card(account, account.subscriptions.get(id)?, &priced, target.intent)? {
        return accept::await_card(account, id, priced, &paying);
    }

    accept(account, id, priced, &paying)
}

/// Whether a change that begins a trial, or moves within one, must wait for a card. A move to a plan asks for one
/// wherever cards are kept, as it does for a customer who has no subscription.
fn awaits_card(account: &Account, subscription: &Subscription, quote: &Quote, intent: Intent) -> Result<bool> {
    let begins_trial = matches!(quote.effect, Effect::Trial { .. });
    let changes_plan = quote.terms.plan_id != subscription.terms.plan_id;
    let moves_in_trial = subscription.status == Status::Trialing && quote.effect == Effect::Amend && changes_plan;

    let keeps_cards = account.provider_for(None, quote.currency()).is_ok_and(|found| found.capabilities.saved_cards);
    if begins_trial && intent == Intent::MovePlan && keeps_cards && account.customer.default_method.is_none() {
        return Ok(true);
    }

    Ok((begins_trial || moves_in_trial) && pricing::trial_awaits_card(account.subscriber(subscription), &quote.terms)?)
}

/// The merchant can have any amount paid by transfer, and says so by the collection or by keeping no card.
fn require_collectable(
    account: &Account,
    caller: &Caller,
    subscription: &Subscription,
    quote: &Quote,
    collection: Collection,
) -> Result<()> {
    let by_transfer =
        matches!(collection, Collection::Invoice | Collection::External) || !account.renews_by_card(subscription);
    if caller.customer().is_none() && by_transfer {
        return Ok(());
    }

    let deferred = quote.settlement_by(collection)?.carried;

    Ok(pricing::require_collectable(&account.position(subscription), quote, deferred)?)
}

/// The quote that the request's token promised, or else a fresh one for its target.
fn quote_to_accept(
    account: &Account,
    subscription: &Subscription,
    request: &ChangeOrder,
) -> Result<(ChangeTarget, Quote)> {
    let quote_asked = || quote_target(account, subscription, &request.target, account.now.billing);

    let (target, priced) = match &request.quote {
        None => (request.target.clone(), quote_asked()?),
        Some(text) => {
            let token = QuoteToken::read(&account.merchant, text)?;
            let promised = token.promised_quote(account, subscription)?;

            if request.target != ChangeTarget::default() && !quote_asked()?.has_outcome_of(&promised) {
                return Err(Invalid::new(
                    "quote",
                    "was made for other terms than this request names; send one or the other",
                )
                .into());
            }
            (token.target, promised)
        }
    };

    if target.intent == Intent::ShowTier {
        return Err(Invalid::new("quote", "only shows a tier's figures; ask for a quote of the change itself").into());
    }

    Ok((target, priced))
}

/// The target of an order, which may be in its token.
pub(crate) fn target_of(account: &Account, order: &ChangeOrder) -> Result<ChangeTarget> {
    match &order.quote {
        Some(text) => Ok(QuoteToken::read(&account.merchant, text)?.target),
        None => Ok(order.target.clone()),
    }
}

/// The open change that this request repeats, if it repeats one.
fn same_change(
    account: &mut Account,
    subscription: SubscriptionId,
    quote: &Quote,
    paying: &Paying,
    has_token: bool,
) -> Result<Option<ChangeId>> {
    if let Some(pending) = account.pending_change(subscription).map(|change| change.id) {
        let stands = accept::resume_if_same(account, pending, quote, paying, has_token)?;
        return Ok(stands.then_some(pending));
    }

    let scheduled = account.scheduled_change(subscription);
    Ok(scheduled.filter(|change| change.quote.has_outcome_of(quote)).map(|change| change.id))
}

/// Takes back a change that is pending or scheduled. Doing so twice is harmless.
pub(crate) fn withdraw(account: &mut Account, caller: &Caller, id: ChangeId) -> Result<()> {
    let asked = account.changes.get(id)?;
    if !asked.is_open() && asked.state != ChangeState::Withdrawn {
        return Err(Refusal::ChangeClosed(asked.status()).into());
    }

    permission::permit_withdrawal(account, caller, asked)?;
    if payment_of(account, asked).is_some_and(Payment::is_charge_in_flight) {
        return Err(Refusal::ChargeInFlight.into());
    }

    change::close(account, id, Closure::Withdrawn)
}

/// It is an error where no checkout could be opened, or the change was overtaken meanwhile.
pub(crate) fn progress(account: &Account, id: ChangeId) -> Result<Progress> {
    let change = account.changes.get(id)?;
    let payment = payment_of(account, change);

    match &change.state {
        ChangeState::Applied => Ok(Progress::Applied),
        ChangeState::Scheduled => Ok(Progress::Scheduled),
        ChangeState::Failed { reason } => match payment.and_then(Payment::failure) {
            Some(Failure::Refused(why)) => Err(Error::Provider(why.clone())),
            _ => Ok(Progress::Declined(reason.clone())),
        },
        ChangeState::AwaitingPayment => match account.checkout_url(change) {
            Some(url) => Ok(Progress::PayAt(url)),
            None if payment.is_some_and(Payment::is_charge_in_flight) => Ok(Progress::BeingConfirmed),
            None => Err(Error::Provider("it did not answer; send the same request again".to_owned())),
        },
        ChangeState::Expired | ChangeState::Superseded | ChangeState::Withdrawn => Err(Refusal::QuoteStale.into()),
    }
}

fn payment_of<'a>(account: &'a Account, change: &Change) -> Option<&'a Payment> {
    account.payments.get(change.payment?).ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::EventKind;
    use crate::model::builders::MERCHANT;
    use crate::pricing::builders::{to_plan, to_seats};
    use crate::value::builders::{refusal, usd};
    use crate::workflow::builders::{awaiting_checkout, paid_outside};

    #[test]
    fn a_token_is_not_accepted_beside_a_request_for_other_terms() {
        let mut account = paid_outside("team", 10).on("2027-04-16");
        let (caller, selector) = (Caller::of(MERCHANT), Selector::id(account.subscription().id));
        let (_, token) = preview(&account, &caller, account.subscription(), &to_seats(15)).unwrap();
        let mut ask_for = |seats| {
            submit(
                &mut account,
                &caller,
                &selector,
                &ChangeOrder { target: to_seats(seats), quote: Some(token.clone()), ..ChangeOrder::default() },
            )
        };

        assert!(matches!(ask_for(16), Err(Error::Invalid(invalid)) if invalid.field == "quote"));
        assert!(ask_for(15).is_ok());
    }

    #[test]
    fn a_tier_switch_applies_now_and_is_billed_on_the_next_invoice() {
        let mut account = paid_outside("ten", 1).on("2027-04-16");

        let id = account
            .request(ChangeTarget { intent: Intent::SwitchTier, ..to_plan("hundred") }, Collection::Checkout)
            .unwrap();

        assert_eq!(progress(&account, id).unwrap(), Progress::Applied);
        assert_eq!(account.on("2027-05-01").last_invoice().totals.total, usd("145.00"));
    }

    #[test]
    fn a_change_is_withdrawn_any_number_of_times_but_not_once_it_is_applied() {
        let (mut open, mut paid, caller) = (awaiting_checkout(), awaiting_checkout(), Caller::of(MERCHANT));
        let (open_id, paid_id) = (open.last_change().id, paid.last_change().id);
        paid.pay();

        assert!(withdraw(&mut open, &caller, open_id).is_ok() && withdraw(&mut open, &caller, open_id).is_ok());
        assert_eq!(open.count(EventKind::ChangeWithdrawn), 1);
        assert_eq!(refusal(withdraw(&mut paid, &caller, paid_id)), Refusal::ChangeClosed("applied"));
    }
}
