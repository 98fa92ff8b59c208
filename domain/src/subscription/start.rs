//! Starting a subscription: bought, tried, or adopted while already running.

use std::collections::BTreeMap;

use jiff::Timestamp;

use super::{Cover, Discount, Opening, Status, Subscription, Terms, open_period};
use crate::{
    Invalid, Refusal, Result,
    account::Account,
    calendar::{Cycle, Interval},
    change::{self, ChangeState},
    event::EventKind,
    id::{ChangeId, SubscriptionId},
    input::Metadata,
    money::Currency,
    payment::{self, Collection, Paying},
    quote::{self, Quote},
};

/// A subscription to start. What is left open takes the plan's first price and fewest seats.
#[derive(Debug, Clone, Default)]
pub struct Purchase {
    pub plan: String,
    pub interval: Option<Interval>,
    pub currency: Option<Currency>,
    pub seats: Option<u32>,
    pub items: BTreeMap<String, u32>,
    pub coupon: Option<String>,
    pub paying: Paying,
    /// Adopts a running subscription whose periods are counted from this instant.
    pub anchor: Option<Timestamp>,
    /// What is adopted is a trial, which ends at the anchor.
    pub adopts_trial: bool,
    /// Holds a trial back until its checkout has saved a card.
    pub trial_needs_card: bool,
    pub metadata: Metadata,
}

/// Returns the subscription, and the change that starts it unless it was adopted.
pub(crate) fn start(account: &mut Account, purchase: &Purchase) -> Result<(SubscriptionId, Option<ChangeId>)> {
    let (subscription, trial_days) = draft(account, purchase)?;
    let quote = quote::first_period(account, &subscription, trial_days)?;
    if let Some(same) = make_way(account, &subscription, &quote, &purchase.paying)? {
        return Ok((account.changes.get(same)?.subscription, Some(same)));
    }
    let id = account.subscriptions.add(subscription);
    account.raise(EventKind::SubscriptionCreated, id);
    if let Some(anchor) = purchase.anchor {
        let adopted =
            if purchase.adopts_trial { adopt_trial(account, id, anchor) } else { adopt(account, id, anchor, &quote) };
        return adopted.map(|()| (id, None));
    }
    // Priced again, since the purchase that gave way may have released some of the balance.
    let quote = quote::first_period(account, account.subscriptions.get(id)?, trial_days)?;
    let saves_card = trial_days > 0 && purchase.paying.collection == Collection::Checkout && account.can_save_card(id);
    if saves_card && purchase.trial_needs_card {
        return Ok((id, Some(change::await_card(account, id, quote, &purchase.paying)?)));
    }
    let change = change::accept(account, id, quote, &purchase.paying)?;
    if saves_card && account.return_urls(&purchase.paying).is_ok() {
        let setup = payment::start_card_setup(account, Some(id), &purchase.paying)?;
        account.changes.edit(change)?.payment = Some(setup);
    }
    Ok((id, Some(change)))
}

fn draft(account: &Account, purchase: &Purchase) -> Result<(Subscription, u32)> {
    if account.customer.profile.quarantined {
        return Err(Refusal::Quarantined.into());
    }
    if purchase.paying.collection == Collection::NextInvoice {
        return Err(Invalid::new("collection", "`next_invoice` is for changes; choose another").into());
    }
    if purchase.anchor.is_some() && purchase.paying.collection != Collection::External {
        return Err(
            Invalid::new("anchor", "adopts a subscription that is paid for; set collection to `external`").into()
        );
    }
    let plan = account.catalog().plan_on_sale(&purchase.plan)?;
    let mut terms = Terms::listed(plan, plan.price(purchase.currency, purchase.interval)?);
    purchase.seats.map_or(Ok(()), |seats| terms.choose_seats(seats, plan))?;
    terms.choose_items(&purchase.items)?;
    let card = purchase.paying.method.as_deref().map(|method| account.named_card(method)).transpose()?;
    let provider = match (&purchase.paying.provider, card) {
        (Some(named), _) if !terms.price.is_free() => {
            Some(account.provider_for(Some(named), terms.currency())?.name.clone())
        }
        (_, card) => card.map(|card| card.provider.clone()),
    };
    let tried = account.customer.trials.contains(&plan.family) || purchase.anchor.is_some();
    let subscription = Subscription {
        id: SubscriptionId::mint(account.now.real),
        customer: account.customer.owner(),
        family: plan.family.clone(),
        status: Status::Incomplete,
        revision: 0,
        current: None,
        credited_periods: Vec::new(),
        discount: purchase.coupon.as_deref().map(|code| redeem(account, code, &terms)).transpose()?,
        terms,
        unbilled: Vec::new(),
        seats_used: 0,
        capacity_override: account.customer.profile.overrides.seats,
        provider,
        card: card.map(|card| card.id),
        pools: Vec::new(),
        monthly_revenue: 0,
        cancellation: None,
        ended_at: None,
        metadata: purchase.metadata.clone(),
        created_at: account.now.billing,
        updated_at: account.now.billing,
    };
    Ok((subscription, if tried { 0 } else { plan.trial_days }))
}

fn redeem(account: &Account, code: &str, terms: &Terms) -> Result<Discount, Refusal> {
    let refuse = |why| Refusal::CouponNotApplicable(format!("coupon `{code}` {why}; check the code, or leave it out"));
    let coupon = account.catalog().coupons.iter().find(|coupon| coupon.code.eq_ignore_ascii_case(code));
    match coupon.ok_or_else(|| refuse("is not in the catalog"))? {
        coupon if coupon.covers(&terms.plan, terms.currency()) => {
            Ok(Discount { coupon: coupon.clone(), periods_used: 0 })
        }
        _ => Err(refuse("does not cover this plan and currency")),
    }
}

/// A family holds one subscription. An unpaid purchase gives way, unless it is this very one.
fn make_way(account: &mut Account, new: &Subscription, quote: &Quote, paying: &Paying) -> Result<Option<ChangeId>> {
    let Some(present) = account.subscriptions.iter().find(|each| each.is_open() && each.family == new.family) else {
        return Ok(None);
    };
    match account.pending_change(present.id).map(|change| change.id) {
        Some(unpaid) if present.status == Status::Incomplete => {
            if change::repeat(account, unpaid, quote, paying, false)? {
                return Ok(Some(unpaid));
            }
            change::close(account, unpaid, ChangeState::Superseded).map(|()| None)
        }
        _ if present.is_ending() => Err(Refusal::SubscriptionEnding.into()),
        _ => Err(Refusal::SubscriptionExists.into()),
    }
}

fn adopt_trial(account: &mut Account, id: SubscriptionId, end: Timestamp) -> Result<()> {
    let (start, subscription) = (account.now.billing, account.subscriptions.get(id)?);
    if end <= start {
        return Err(Invalid::new("anchor", "ends the trial in the past; give the day on which it ends").into());
    }
    let (family, charged) = (subscription.family.clone(), crate::money::Money::zero(subscription.currency()));
    account.edit_customer().trials.insert(family);
    let period = crate::calendar::Period { start, end };
    open_period(account, id, Opening { period, cycle: Cycle::starting(start), cover: Cover::Trial, tax: None, charged })
}

fn adopt(account: &mut Account, id: SubscriptionId, anchor: Timestamp, quote: &Quote) -> Result<()> {
    let (interval, zone) = (quote.terms.interval(), &account.catalog().billing.timezone);
    let cycle = Cycle::holding(anchor, account.now.billing, interval, zone)?;
    if cycle.index < -1 {
        return Err(Invalid::new(
            "anchor",
            "is more than one interval ahead; give the next renewal, and check the interval",
        )
        .into());
    }
    let period = cycle.period(interval, zone)?;
    account.subscriptions.edit(id)?.discount.clone_from(&quote.discount);
    open_period(
        account,
        id,
        Opening { period, cycle, cover: Cover::Adopted, tax: quote.tax_rate.clone(), charged: quote.net },
    )
}
