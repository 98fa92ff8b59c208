//! The rules that a catalog must meet beyond its syntax.

use std::collections::HashSet;

use rust_decimal::Decimal;

use super::{Amount, Catalog, Coupon, Plan, Price};
use crate::{
    Invalid,
    input::{self, MAX_COUNT},
    money::Money,
};

const MAX_DAYS: u32 = 730;

impl Catalog {
    /// Checks every rule, and tidies names and codes.
    pub(super) fn validated(mut self) -> Result<Self, Invalid> {
        let billing = &self.billing;
        require(billing.grace_days <= MAX_DAYS, "billing.grace_days", "is too long; use at most 730")?;
        let rising = billing.retry_days.is_sorted_by(|a, b| a < b);
        let in_range = billing.retry_days.iter().all(|day| (1..=MAX_DAYS).contains(day));
        require(rising && in_range, "billing.retry_days", "must rise, from 1 to 730; write it like [1, 3, 5, 7]")?;
        require(!self.plans.is_empty(), "plans", "is empty; add at least one plan")?;
        for (index, plan) in self.plans.iter_mut().enumerate() {
            check_plan(plan, &format!("plans[{index}]"))?;
        }
        for (index, coupon) in self.coupons.iter_mut().enumerate() {
            check_coupon(coupon, &format!("coupons[{index}]"), &self.plans)?;
        }
        for (index, rate) in self.tax_rates.iter_mut().enumerate() {
            rate.country = input::country(&format!("tax_rates[{index}].country"), &rate.country)?;
            rate.name = input::text(&format!("tax_rates[{index}].name"), &rate.name, 64)?;
            check_percent(rate.percent, &format!("tax_rates[{index}].percent"))?;
        }
        for (index, pack) in self.credit_packs.iter_mut().enumerate() {
            let at = format!("credit_packs[{index}]");
            name_and_key(&mut pack.name, &mut pack.key, &at)?;
            check_amount(pack.amount, &format!("{at}.amount"))?;
            Money::from_decimal(&format!("{at}.amount"), pack.amount.0, pack.currency)?;
            require(pack.credits > 0, &format!("{at}.credits"), "is zero; sell at least one credit")?;
            let pooled = self.plans.iter().any(|plan| plan.pool(&pack.pool).is_some());
            require(pooled, &format!("{at}.pool"), "is not a credit pool of any plan; add it to one")?;
        }
        unique(self.plans.iter().map(|plan| plan.key.clone()), "plans", "key")?;
        unique(self.coupons.iter().map(|coupon| coupon.code.clone()), "coupons", "code")?;
        unique(self.tax_rates.iter().map(|rate| rate.country.clone()), "tax_rates", "country")?;
        unique(
            self.credit_packs.iter().map(|pack| format!("{} in {}", pack.key, pack.currency)),
            "credit_packs",
            "key",
        )?;
        Ok(self)
    }
}

fn check_plan(plan: &mut Plan, at: &str) -> Result<(), Invalid> {
    name_and_key(&mut plan.name, &mut plan.key, at)?;
    plan.family = key(&plan.family, &format!("{at}.family"))?;
    let range = plan.seat_range();
    let sound = !range.is_empty() && *range.end() <= MAX_COUNT;
    require(sound, &format!("{at}.max_seats"), "must lie between min_seats or included_seats and 10000000")?;
    require(plan.trial_days <= MAX_DAYS, &format!("{at}.trial_days"), "is too long; use at most 730")?;
    for name in plan.features.iter().chain(plan.limits.keys()) {
        input::text(&format!("{at}.features or limits"), name, 255)?;
    }
    for (index, pool) in plan.credit_pools.iter_mut().enumerate() {
        let at = format!("{at}.credit_pools[{index}]");
        name_and_key(&mut pool.name, &mut pool.key, &at)?;
        let capped_well = pool.rollover || pool.rollover_cap.is_none();
        require(capped_well, &format!("{at}.rollover_cap"), "has no effect; set rollover = true, or remove it")?;
    }
    require(!plan.prices.is_empty(), &format!("{at}.prices"), "is empty; add a price, with base = 0 if it is free")?;
    for (index, price) in plan.prices.iter_mut().enumerate() {
        check_price(price, &format!("{at}.prices[{index}]"))?;
    }
    unique(plan.credit_pools.iter().map(|pool| pool.key.clone()), &format!("{at}.credit_pools"), "key")?;
    let slots = plan.prices.iter().map(|price| format!("{} {}", price.currency, price.interval.adverb()));
    unique(slots, &format!("{at}.prices"), "currency")
}

fn check_price(price: &mut Price, at: &str) -> Result<(), Invalid> {
    check_amount(price.base, &format!("{at}.base"))?;
    check_amount(price.per_seat.unwrap_or_default(), &format!("{at}.per_seat"))?;
    let tiered = !price.seat_tiers.is_empty();
    require(!tiered || price.per_seat.is_none(), &format!("{at}.per_seat"), "stands beside seat_tiers; keep one")?;
    let moded = tiered == price.seat_tier_mode.is_some();
    require(moded, &format!("{at}.seat_tier_mode"), "goes with seat_tiers; set both, to volume, graduated or band")?;
    let mut below = Some(0);
    for (index, tier) in price.seat_tiers.iter().enumerate() {
        check_amount(tier.amount, &format!("{at}.seat_tiers[{index}].amount"))?;
        let rising = below.is_some_and(|below| tier.up_to.is_none_or(|top| top > below));
        require(
            rising,
            &format!("{at}.seat_tiers[{index}].up_to"),
            "must rise, and only the last tier may leave it out",
        )?;
        below = tier.up_to;
    }
    for (index, item) in price.items.iter_mut().enumerate() {
        let at = format!("{at}.items[{index}]");
        name_and_key(&mut item.name, &mut item.key, &at)?;
        check_amount(item.unit_amount, &format!("{at}.unit_amount"))?;
        let within = (item.min..=item.max.unwrap_or(MAX_COUNT).min(MAX_COUNT)).contains(&item.quantity);
        require(within, &format!("{at}.quantity"), "lies outside min and max; move it between them")?;
    }
    unique(price.items.iter().map(|item| item.key.clone()), &format!("{at}.items"), "key")
}

fn check_coupon(coupon: &mut Coupon, at: &str, plans: &[Plan]) -> Result<(), Invalid> {
    coupon.code = input::text(&format!("{at}.code"), &coupon.code, 64)?;
    match (coupon.percent_off, coupon.amount_off, coupon.currency) {
        (Some(percent), None, _) => check_percent(percent, &format!("{at}.percent_off"))?,
        (None, Some(amount), Some(_)) => check_amount(amount, &format!("{at}.amount_off"))?,
        _ => return Err(Invalid::new(at, "needs either percent_off, or amount_off with its currency")),
    }
    require(coupon.periods != Some(0), &format!("{at}.periods"), "is zero; leave it out for a coupon without end")?;
    match coupon.plans.iter().flatten().find(|key| !plans.iter().any(|plan| plan.key.eq_ignore_ascii_case(key))) {
        Some(key) => {
            Err(Invalid::new(format!("{at}.plans"), format!("`{key}` is not a plan in this catalog; remove it")))
        }
        None => Ok(()),
    }
}

fn check_amount(Amount(amount): Amount, field: &str) -> Result<(), Invalid> {
    let sound =
        (Decimal::ZERO..=Decimal::from(100_000_000_000_i64)).contains(&amount) && amount.normalize().scale() <= 8;
    require(sound, field, "must lie between 0 and 100000000000, with at most 8 decimals")
}

fn check_percent(Amount(percent): Amount, field: &str) -> Result<(), Invalid> {
    let sound = (Decimal::ZERO..=Decimal::ONE_HUNDRED).contains(&percent) && percent.normalize().scale() <= 4;
    require(sound, field, "must lie between 0 and 100, with at most 4 decimals")
}

fn name_and_key(name: &mut String, own_key: &mut String, at: &str) -> Result<(), Invalid> {
    *own_key = key(own_key, &format!("{at}.key"))?;
    *name = input::label(&format!("{at}.name"), Some(name))?.unwrap_or_else(|| own_key.clone());
    Ok(())
}

fn key(raw: &str, field: &str) -> Result<String, Invalid> {
    let key = input::text(field, raw, 64)?;
    let plain = key.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.:".contains(&byte));
    require(plain, field, "may hold only letters, digits and - _ . :").map(|()| key)
}

fn unique(keys: impl Iterator<Item = String>, list: &str, field: &str) -> Result<(), Invalid> {
    let mut seen = HashSet::new();
    match keys.enumerate().find(|(_, key)| !seen.insert(key.to_lowercase())) {
        Some((index, key)) => {
            Err(Invalid::new(format!("{list}[{index}].{field}"), format!("`{key}` appears twice; keep one")))
        }
        None => Ok(()),
    }
}

fn require(holds: bool, field: &str, problem: &str) -> Result<(), Invalid> {
    if holds { Ok(()) } else { Err(Invalid::new(field, problem)) }
}
