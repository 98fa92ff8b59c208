//! Starting a subscription: bought, tried, or adopted while already running.

use jiff::Timestamp;

use super::accept::{self, accept};
use super::account::Account;
use super::purchase::NewSubscription;
use super::{change, charge, credit, payment, subscription, usage};
use crate::model::{
    Closure, Collection, Cover, Effect, EventKind, NewPeriod, Paying, Plan, Quote, Status, Subscription, Terms,
};
use crate::pricing;
use crate::pricing::FirstPeriod;
use crate::value::{ChangeId, Cycle, Invalid, Period, Refusal, Result, SubscriptionId};

/// Returns the subscription, and the change that starts it unless it was adopted.
pub(crate) fn start(
    account: &mut Account,
    purchase: impl Into<NewSubscription>,
) -> Result<(SubscriptionId, Option<ChangeId>)> {
    let purchase = &purchase.into();
    require_startable(account, purchase)?;
    let drafted = draft(account, purchase)?;
    let first_period = quote_first_period(account, &drafted, purchase)?;

    if let Some(same) = make_way(account, &drafted, &first_period, &purchase.paying)? {
        let id = account.changes.get(same)?.subscription;
        usage::watch(account, id, &purchase.usage_watch)?;

        return Ok((id, Some(same)));
    }

    account.journal.redeemed.extend(drafted.redemption());
    let id = account.subscriptions.add(drafted);
    usage::watch(account, id, &purchase.usage_watch)?;
    account.raise(EventKind::SubscriptionCreated, id);

    match purchase.anchor {
        Some(end) if purchase.adopts_trial => adopt_trial(account, id, end)?,
        Some(anchor) => adopt(account, id, anchor, &first_period)?,
        None => return Ok((id, Some(buy(account, id, purchase)?))),
    }

    Ok((id, None))
}

fn require_startable(account: &Account, purchase: &NewSubscription) -> Result<()> {
    let collection = purchase.paying.collection;

    if account.customer.profile.quarantined {
        return Err(Refusal::Quarantined.into());
    }
    if collection == Collection::NextInvoice {
        return Err(Invalid::new("collection", "`next_invoice` is for changes; choose another").into());
    }
    if purchase.anchor.is_some() && collection != Collection::External {
        return Err(
            Invalid::new("anchor", "adopts a subscription that is paid for; set collection to `external`").into()
        );
    }
    if let Some(field) = purchase.date_field().filter(|_| purchase.anchor.is_some()) {
        return Err(Invalid::new(field, "stands beside `anchor`, which sets the dates itself; leave it out").into());
    }

    Ok(())
}

fn draft(account: &Account, purchase: &NewSubscription) -> Result<Subscription> {
    let plan = account.catalog().plan_on_sale(&purchase.plan)?;
    let mut terms = Terms::listed(plan, plan.price(purchase.currency, purchase.interval)?);
    if let Some(seats) = purchase.seats {
        terms.choose_seats(seats, plan)?;
    }
    terms.choose_items(&purchase.items)?;
    if let Some(custom) = purchase.custom_price {
        terms.negotiate(custom)?;
    }

    let card = purchase.paying.method.as_deref().map(|named| account.customer.named_card(named)).transpose()?;
    let provider = match &purchase.paying.provider {
        Some(named) if !terms.price.is_free() => Some(&account.provider_for(Some(named), terms.currency())?.name),
        _ => card.map(|card| &card.provider),
    };
    let discount =
        purchase.coupon.as_deref().map(|code| pricing::redeem_coupon(account.catalog(), code, &terms)).transpose()?;

    Ok(Subscription {
        discount,
        provider: provider.cloned(),
        card: card.map(|card| card.id),
        metadata: purchase.metadata.clone(),
        ..unstarted(account, plan, terms)
    })
}

/// A subscription on these terms, with the customer's time zone and the seats that their override gives.
pub(super) fn unstarted(account: &Account, plan: &Plan, terms: Terms) -> Subscription {
    let zone = account.zone_of(None);
    let mut subscription = Subscription::new(account.customer.owner(), plan.family.clone(), terms, zone, account.now);

    subscription.override_capacity(account.customer.profile.overrides.seats);
    if let Some(given) = account.customer.free_seats.get(&plan.family) {
        subscription.free_seats = *given;
    }

    subscription
}

/// A subscription that is adopted starts no trial.
fn quote_first_period(account: &Account, drafted: &Subscription, purchase: &NewSubscription) -> Result<Quote> {
    let trial_days = pricing::trial_days(account.subscriber(drafted), &drafted.terms)?;
    let asked = FirstPeriod {
        trial_days: trial_days.filter(|_| purchase.anchor.is_none()),
        trial_end: purchase.trial_end,
        billing_date: purchase.billing_date,
        starts_at: purchase.starts_at,
    };

    pricing::quote_first_period(&account.position(drafted), asked, account.priced_at())
}

/// A family holds one subscription. An unpaid purchase gives way, unless it is this very one, which is then returned.
fn make_way(account: &mut Account, new: &Subscription, quote: &Quote, paying: &Paying) -> Result<Option<ChangeId>> {
    let Some(present) = account.subscriptions.iter().find(|each| each.is_open() && each.family == new.family) else {
        return Ok(None);
    };

    let unpaid = account.pending_change(present.id).filter(|_| present.status == Status::Incomplete);
    let Some(unpaid) = unpaid.map(|change| change.id) else {
        return Err(if present.is_ending() { Refusal::SubscriptionEnding } else { Refusal::SubscriptionExists }.into());
    };

    if accept::resume_if_same(account, unpaid, quote, paying, false)? {
        return Ok(Some(unpaid));
    }

    change::close(account, unpaid, Closure::Superseded)?;
    Ok(None)
}

fn buy(account: &mut Account, id: SubscriptionId, purchase: &NewSubscription) -> Result<ChangeId> {
    let paying = &purchase.paying;
    let subscription = account.subscriptions.get(id)?;

    // It is priced again, since a purchase that gave way may have released some of the balance.
    let first_period = quote_first_period(account, subscription, purchase)?;
    let begins_trial = matches!(first_period.effect, Effect::Trial { .. }) && !first_period.is_for_later();

    let provider =
        account.provider_for(paying.provider.as_ref().or(subscription.provider.as_ref()), subscription.currency());
    let keeps_cards = provider.is_ok_and(|profile| profile.capabilities.saved_cards);
    let is_billed_later = begins_trial || begins_use_without_card(account, &first_period);
    let asks_for_card = is_billed_later && paying.collection == Collection::Checkout && keeps_cards;
    let plan_needs_card =
        begins_trial && pricing::trial_awaits_card(account.subscriber(subscription), &subscription.terms)?;

    if plan_needs_card || (asks_for_card && purchase.trial_needs_card) {
        return accept::await_card(account, id, first_period, paying);
    }

    let accepted = accept(account, id, first_period, paying)?;
    if asks_for_card && account.merchant.return_urls(paying).is_ok() {
        let setup = payment::start_card_setup(account, Some(id), paying)?;
        account.changes.edit(accepted)?.payment = Some(setup);
    }

    Ok(accepted)
}

/// A plan that costs only its use takes no payment now, so nothing else would save a card for its first invoice.
fn begins_use_without_card(account: &Account, first_period: &Quote) -> bool {
    let price = &first_period.terms.price;
    let costs_only_use = price.costs_nothing_ahead() && !price.is_free();

    costs_only_use && !first_period.is_for_later() && account.customer.default_method.is_none()
}

fn adopt_trial(account: &mut Account, id: SubscriptionId, end: Timestamp) -> Result<()> {
    let start = account.now.billing;
    if end <= start {
        return Err(Invalid::new("anchor", "ends the trial in the past; give the day on which it ends").into());
    }

    let trial = NewPeriod { period: Period { start, end }, cycle: Cycle::starting(start), cover: Cover::Trial };

    subscription::begin_period(account, id, trial)?;

    credit::refill(account, id, start)
}

/// The period that is running counts as paid at its price.
fn adopt(account: &mut Account, id: SubscriptionId, anchor: Timestamp, quote: &Quote) -> Result<()> {
    let interval = quote.terms.interval();
    let zone = &account.subscriptions.get(id)?.zone.0;

    let cycle = Cycle::running(anchor, account.now.billing, interval, zone)?;
    let period = cycle.period(interval, zone)?;
    let adopted = NewPeriod { period, cycle, cover: Cover::Adopted };

    account.subscriptions.edit(id)?.discount = quote.discount.clone();
    charge::book_as_paid_elsewhere(account, id, period)?;
    subscription::begin_period(account, id, adopted)?;

    credit::refill(account, id, account.now.billing)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Timing;
    use crate::port::Outcome;
    use crate::value::Zone;
    use crate::value::builders::{april, day, refusal, usd};
    use crate::workflow::builders::{new_account, paid_outside, purchase};
    use crate::workflow::cancel::Cancel;
    use crate::workflow::purchase::Purchase;

    fn adopting(anchor: &str) -> Purchase {
        Purchase { anchor: Some(day(anchor)), ..purchase("hundred", 1, Collection::External) }
    }

    #[test]
    fn the_first_period_starts_when_it_is_paid() {
        let mut account = new_account();
        start(&mut account, purchase("hundred", 1, Collection::Checkout)).unwrap();
        assert_eq!(account.subscription().status, Status::Incomplete);

        account.now.billing = day("2027-04-02");
        account.pay();

        assert_eq!(account.subscription().period(), Some(Period { start: day("2027-04-02"), end: day("2027-05-02") }));
    }

    #[test]
    fn a_purchase_that_is_never_paid_ends_its_subscription() {
        let mut account = new_account();
        start(&mut account, purchase("hundred", 1, Collection::Checkout)).unwrap();

        account.answer(Outcome::Expired);

        assert_eq!(account.subscription().status, Status::Canceled);
    }

    #[test]
    fn an_unpaid_purchase_gives_way_to_another_and_a_paid_one_does_not() {
        let mut account = new_account();
        let first = start(&mut account, purchase("hundred", 1, Collection::Checkout)).unwrap();
        assert_eq!(start(&mut account, purchase("hundred", 1, Collection::Checkout)).unwrap(), first);

        start(&mut account, purchase("ten", 1, Collection::External)).unwrap();
        assert_eq!(account.subscriptions.get(first.0).unwrap().status, Status::Canceled);
        assert_eq!(
            refusal(start(&mut account, purchase("team", 1, Collection::External))),
            Refusal::SubscriptionExists
        );
    }

    #[test]
    fn a_customer_has_one_trial_in_a_family() {
        let mut account = paid_outside("tried", 1);
        assert_eq!(
            (account.subscription().status, account.subscription().period_end()),
            (Status::Trialing, Some(day("2027-04-15")))
        );

        account.cancel(Cancel { timing: Some(Timing::Immediately), ..Cancel::default() }).unwrap();
        start(&mut account, purchase("tried", 1, Collection::External)).unwrap();

        assert_eq!(
            (account.subscription().status, account.last_invoice().totals.total),
            (Status::Active, usd("120.00"))
        );
    }

    #[test]
    fn a_trial_that_needs_a_card_waits_for_one() {
        let mut account = new_account();
        start(&mut account, &Purchase { trial_needs_card: true, ..purchase("tried", 1, Collection::Checkout) })
            .unwrap();
        assert_eq!((account.subscription().status, account.last_payment().amount), (Status::Incomplete, usd("0")));

        account.pay();

        assert_eq!(account.subscription().status, Status::Trialing);
    }

    #[test]
    fn an_adopted_period_is_not_invoiced_and_counts_as_paid() {
        let mut account = new_account();

        start(&mut account, adopting("2026-11-01")).unwrap();

        assert_eq!((account.subscription().period(), account.invoices.iter().count()), (Some(april()), 0));
        assert_eq!(account.cancelled_with_credit_on("2027-04-16").balance(), usd("50.00"));
    }

    #[test]
    fn an_anchor_more_than_one_interval_ahead_is_refused() {
        assert!(start(&mut new_account(), adopting("2027-05-01")).is_ok());
        assert!(start(&mut new_account(), adopting("2027-05-02")).is_err());
    }

    #[test]
    fn a_subscription_begins_in_its_customers_time_zone() {
        let mut account = new_account();
        account.customer.profile.timezone = Some(Zone::parse("timezone", "America/New_York").unwrap());

        start(&mut account, purchase("team", 10, Collection::External)).unwrap();

        // It is the evening of 31 March there, and the month ends on the evening of 30 April.
        assert_eq!(account.subscription().date(account.now.billing), "31 Mar 2027");
        assert_eq!(account.subscription().period_end(), Some(day("2027-05-01")));
    }
}
