//! Prepaid credits: how many a subscription holds, what they cost, and where a spend takes them from.

use jiff::Timestamp;
use rust_decimal::Decimal;

use super::bill::{Bill, BillEntry};
use super::billable::require_billable;
use super::position::Subscriber;
use super::rate::{Portion, Rate};
use super::tax::sum_of_lines;
use crate::model::{
    CreditPack, CreditPolicy, CreditPool, CreditRate, Line, LineKind, MAIN_POOL, Overage, PackOrder, PoolBalance,
    Verdict,
};
use crate::value::{Exact, Invalid, Missing, Result};

const OVERAGE: &str = "Credits used beyond the plan";

/// The name of the order that an automatic recharge makes.
pub(crate) const RECHARGE: &str = "Automatic recharge";

/// The most packs in one purchase.
pub(crate) const MAX_PACKS: u32 = 1000;

/// Each pool of a subscription's plan, as it stands at `now`.
pub(crate) fn credit_balances(subscriber: Subscriber<'_>, now: Timestamp) -> Vec<PoolBalance> {
    let plan = subscriber.catalog.plan(&subscriber.subscription.terms.plan);

    plan.into_iter().flat_map(|plan| &plan.credit_pools).map(|pool| pool_balance(subscriber, pool, now)).collect()
}

fn pool_balance(subscriber: Subscriber<'_>, pool: &CreditPool, now: Timestamp) -> PoolBalance {
    let Subscriber { customer, subscription, .. } = subscriber;
    let held = subscription.pools.iter().find(|held| held.key == pool.key).cloned().unwrap_or_default();
    let packs: Vec<_> =
        customer.packs.iter().filter(|pack| pack.pool == pool.key && pack.is_usable(now)).cloned().collect();

    let grant_expires = held.remaining > 0 && !pool.rollover;
    let end_of_grant =
        subscription.current.as_ref().filter(|_| grant_expires).map(|current| current.span_of(&held).end);

    PoolBalance {
        limit: customer.profile.overrides.credits.get(&pool.key).copied().unwrap_or(pool.per_period),
        granted: held.remaining,
        purchased: packs.iter().map(|pack| pack.remaining).sum(),
        overage: held.overage,
        spent: subscription.current.as_ref().map_or(0, |current| current.spent_from(&pool.key)),
        granted_in_all: held.granted_in_all,
        next_expiry: packs.iter().filter_map(|pack| pack.expires_at).chain(end_of_grant).min(),
        packs,
        pool: pool.clone(),
    }
}

/// The packs that fill a pool of this subscription's plan, in its currency.
pub(crate) fn packs_on_sale(subscriber: Subscriber<'_>) -> impl Iterator<Item = &CreditPack> {
    let Subscriber { catalog, subscription, .. } = subscriber;
    let plan = catalog.plan(&subscription.terms.plan);

    catalog
        .credit_packs
        .iter()
        .filter(move |pack| pack.currency == subscription.currency())
        .filter(move |pack| plan.is_some_and(|plan| plan.pool(&pack.pool).is_some()))
}

/// Credits for sale: the invoice's line, and what paying it brings.
pub(crate) struct CreditSale {
    pub(crate) bill: Bill,
    pub(crate) order: PackOrder,
}

impl CreditSale {
    fn of(line: Line, order: PackOrder) -> Result<Self> {
        let bill = Bill::of(vec![BillEntry::sale(line, Some(order.credits))]).taxed_beside(&[])?;

        Ok(Self { bill, order })
    }
}

/// Prices so many of the pack with this key or id.
pub(crate) fn price_packs(subscriber: Subscriber<'_>, reference: &str, quantity: u32) -> Result<CreditSale> {
    let is_named = |pack: &&CreditPack| pack.key.eq_ignore_ascii_case(reference) || reference.parse() == Ok(pack.id);
    let pack = packs_on_sale(subscriber).find(is_named).ok_or(Missing::Pack)?;
    if !(1..=MAX_PACKS).contains(&quantity) {
        return Err(Invalid::new("quantity", format!("is out of range; buy 1 to {MAX_PACKS} packs")).into());
    }

    let unit_price = Exact::from(pack.amount.0).round(pack.currency)?;
    let amount = Exact::from(unit_price).times(quantity.into())?.round(pack.currency)?;
    let line = Line::untaxed(LineKind::Charge, &pack.name, format!("{quantity} × {unit_price}"), amount);
    let line = Line { quantity: Some(quantity), ..line }.treated(&subscriber.treatment_of_sale());

    let credits = i64::from(pack.credits) * i64::from(quantity);
    let order = PackOrder {
        name: pack.name.clone(),
        pool: pack.pool.clone(),
        quantity,
        unit_price,
        credits,
        expires: pack.expires,
    };

    CreditSale::of(line, order)
}

/// Prices an automatic recharge of the main pool. There is none if that pool has no pack.
pub(crate) fn price_recharge(subscriber: Subscriber<'_>, credits: i64) -> Result<Option<CreditSale>> {
    let Some(pack) = first_pack(subscriber, MAIN_POOL) else { return Ok(None) };
    let line = at_rate(rate_of(pack, subscriber), subscriber, credits, RECHARGE)?;

    let order = PackOrder {
        name: RECHARGE.to_owned(),
        pool: MAIN_POOL.to_owned(),
        quantity: 1,
        unit_price: line.amount,
        credits,
        expires: pack.expires,
    };
    CreditSale::of(line, order).map(Some)
}

/// What a subscription's overage adds to an invoice that also shows `beside`. It has a line for each price.
pub(crate) fn overage_bill(subscriber: Subscriber<'_>, beside: &[Line]) -> Result<Bill> {
    let mut entries = Vec::new();

    for used in subscriber.subscription.pools.iter().flat_map(|pool| &pool.priced_overage) {
        entries.push(BillEntry::sale(at_rate(used.rate, subscriber, used.credits, OVERAGE)?, None));
    }

    Ok(Bill::of(entries).taxed_beside(beside)?)
}

/// Use beyond a pool, at today's price. There is none if the pool has no pack to price it.
pub(crate) fn price_overage(subscriber: Subscriber<'_>, pool: &str, credits: i64) -> Option<Overage> {
    first_pack(subscriber, pool).map(|pack| Overage { credits, rate: rate_of(pack, subscriber) })
}

/// A pool's first pack in the subscription's currency sets the price of its overage and its recharges.
pub(super) fn first_pack<'a>(subscriber: Subscriber<'a>, pool: &str) -> Option<&'a CreditPack> {
    let currency = subscriber.subscription.currency();

    subscriber.catalog.credit_packs.iter().find(|pack| pack.pool == pool && pack.currency == currency)
}

fn rate_of(pack: &CreditPack, subscriber: Subscriber<'_>) -> CreditRate {
    CreditRate {
        amount: pack.amount,
        credits: pack.credits,
        includes_tax: subscriber.catalog.billing.prices_include_tax,
    }
}

fn at_rate(rate: CreditRate, subscriber: Subscriber<'_>, credits: i64, description: &str) -> Result<Line> {
    let currency = subscriber.subscription.currency();
    let portion = Portion::of(Decimal::from(credits).into(), Rate::ForCredits(rate.amount, rate.credits))?;

    let amount = portion.cost()?.round(currency)?;
    let calculation = portion.written_out(currency)?;
    let treatment = subscriber.treatment(subscriber.now, rate.includes_tax);

    Ok(Line::untaxed(LineKind::Charge, description, calculation, amount).treated(&treatment))
}

/// Whether `amount` credits may be spent from a pool.
pub(crate) fn judge_spend(subscriber: Subscriber<'_>, balance: &PoolBalance, amount: i64) -> Result<Verdict> {
    if amount <= balance.total() {
        return Ok(Verdict::Allowed);
    }

    let may_overdraw = if subscriber.customer.profile.credit_policy.is_postpaid(&balance.pool.key) {
        let shortfall = amount - balance.total().max(0);
        can_bill_overage(subscriber, shortfall)?
    } else {
        balance.pool.soft
    };

    Ok(if may_overdraw { Verdict::Warning } else { Verdict::Blocked })
}

/// More overage needs a pack to price it. All of it must stay within the customer's cap, and fit on an invoice.
fn can_bill_overage(subscriber: Subscriber<'_>, credits: i64) -> Result<bool> {
    let Some(more) = price_overage(subscriber, MAIN_POOL, credits) else { return Ok(false) };

    let mut subscription = subscriber.subscription.clone();
    subscription.edit_pool(MAIN_POOL).add_overage(more);
    let lines = overage_bill(Subscriber { subscription: &subscription, ..subscriber }, &[])?.lines();

    let cost = sum_of_lines(subscription.currency(), &lines)?;
    let is_within_cap = subscriber.customer.profile.credit_policy.overage_cap.is_none_or(|cap| cost.amount() <= cap.0);

    Ok(is_within_cap && require_billable(&subscription, &subscription.terms, cost).is_ok())
}

/// Where the credits of one spend come from.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct CreditSources {
    /// In a soft pool this may be more than the grant holds.
    pub(crate) grant: i64,
    pub(crate) packs: i64,
    pub(crate) overage: i64,
}

/// The period's grant is spent first, then bought credits. Any shortfall is billed, or else overdraws the grant.
pub(crate) fn credit_sources(policy: &CreditPolicy, balance: &PoolBalance, amount: i64) -> CreditSources {
    let grant = amount.min(balance.granted.max(0));
    let packs = (amount - grant).min(balance.purchased);
    let shortfall = amount - grant - packs;

    if policy.is_postpaid(&balance.pool.key) {
        CreditSources { grant, packs, overage: shortfall }
    } else {
        CreditSources { grant: grant + shortfall, packs, overage: 0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::running;
    use crate::model::{PackCredits, Strategy};
    use crate::pricing::builders::{Case, workings};
    use crate::value::Amount;
    use crate::value::builders::{day, exactly, usd};

    /// A subscription to `core` with 100 credits left of its grant, and 50 in a pack that expires on 20 April.
    fn holding_150() -> Case {
        let mut case = Case::of(running("core", 1));
        case.subscription.edit_pool(MAIN_POOL).remaining = 100;
        case.customer.add_pack(PackCredits {
            pool: MAIN_POOL.to_owned(),
            remaining: 50,
            expires_at: Some(day("2027-04-20")),
            charge: None,
        });

        case
    }

    fn balance_on(case: &Case, date: &str) -> PoolBalance {
        credit_balances(case.subscriber(), day(date)).remove(0)
    }

    fn verdict(case: &Case, amount: i64) -> Verdict {
        judge_spend(case.subscriber(), &balance_on(case, "2027-04-16"), amount).unwrap()
    }

    #[test]
    fn an_expired_pack_no_longer_counts() {
        let held = |date| {
            let balance = balance_on(&holding_150(), date);
            (balance.total(), balance.next_expiry)
        };

        assert_eq!(held("2027-04-19"), (150, Some(day("2027-04-20"))));
        assert_eq!(held("2027-04-20"), (100, Some(day("2027-05-01"))));
    }

    #[test]
    fn a_hard_pool_stops_at_zero() {
        assert_eq!([150, 151].map(|amount| verdict(&holding_150(), amount)), [Verdict::Allowed, Verdict::Blocked]);
    }

    #[test]
    fn postpaid_use_goes_on_until_it_would_cost_more_than_the_cap() {
        let mut case = holding_150();
        case.customer.profile.credit_policy.strategy = Strategy::Postpaid;
        case.customer.profile.credit_policy.overage_cap = Some(Amount(exactly("20")));

        // At $40 a thousand, $20 pays for 500.
        assert_eq!([650, 651].map(|amount| verdict(&case, amount)), [Verdict::Warning, Verdict::Blocked]);
    }

    #[test]
    fn the_grant_is_spent_before_packs_and_a_shortfall_is_billed_only_if_postpaid() {
        let balance = balance_on(&holding_150(), "2027-04-16");
        let postpaid = CreditPolicy { strategy: Strategy::Postpaid, ..CreditPolicy::default() };

        assert_eq!(credit_sources(&postpaid, &balance, 120), CreditSources { grant: 100, packs: 20, overage: 0 });
        assert_eq!(credit_sources(&postpaid, &balance, 180), CreditSources { grant: 100, packs: 50, overage: 30 });
        assert_eq!(
            credit_sources(&CreditPolicy::default(), &balance, 180),
            CreditSources { grant: 130, packs: 50, overage: 0 }
        );
    }

    #[test]
    fn overage_keeps_the_rate_that_the_pools_first_pack_had_when_it_was_used() {
        let mut case = holding_150();

        for (credits, pack_price) in [(300, "40"), (33, "40"), (10, "100")] {
            case.catalog.credit_packs[0].amount = Amount(exactly(pack_price));
            case.use_overage(credits);
        }

        assert_eq!(
            workings(&overage_bill(case.subscriber(), &[]).unwrap().lines()),
            ["333 credits × $40.00/1000 credits = $13.32", "10 credits × $100.00/1000 credits = $1.00"]
        );
    }

    #[test]
    fn packs_are_sold_by_the_piece_and_only_with_a_plan_that_has_their_pool() {
        let sale = price_packs(holding_150().subscriber(), "THOUSAND", 3).unwrap();

        assert_eq!((sale.bill.lines()[0].amount, sale.order.credits), (usd("120.00"), 3000));
        assert!(price_packs(holding_150().subscriber(), "thousand", 0).is_err());
        assert!(price_packs(Case::of(running("ten", 1)).subscriber(), "thousand", 1).is_err());
    }
}
