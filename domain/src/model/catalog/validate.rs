//! The rules that a catalog must meet beyond its syntax.

use std::collections::HashSet;

use rust_decimal::Decimal;

use super::billing::{AfterGrace, Billing};
use super::coupon::Coupon;
use super::pack::CreditPack;
use super::plan::{CreditPool, Plan};
use super::price::{Item, Price};
use super::price_list::Catalog;
use super::tax_rate::TaxRate;
use crate::value::{Amount, Invalid, MAX_COUNT, Money, input};

const MAX_DAYS: u32 = 730;

/// Checks every rule, and tidies names and codes.
pub(super) fn validated(mut catalog: Catalog) -> Result<Catalog, Invalid> {
    check_billing(&catalog.billing)?;
    require(!catalog.plans.is_empty(), "plans", "is empty; add at least one plan")?;

    for (index, plan) in catalog.plans.iter_mut().enumerate() {
        check_plan(plan, &format!("plans[{index}]"))?;
    }
    for (index, coupon) in catalog.coupons.iter_mut().enumerate() {
        check_coupon(coupon, &format!("coupons[{index}]"), &catalog.plans)?;
    }
    for (index, rate) in catalog.tax_rates.iter_mut().enumerate() {
        check_tax_rate(rate, &format!("tax_rates[{index}]"))?;
    }
    for (index, pack) in catalog.credit_packs.iter_mut().enumerate() {
        check_pack(pack, &format!("credit_packs[{index}]"), &catalog.plans)?;
    }

    let has_plan_to_fall_to = catalog.billing.after_grace != AfterGrace::FreePlan || catalog.default_plan().is_some();
    require(has_plan_to_fall_to, "billing.after_grace", "is `free_plan`, and no free plan is on sale; add one")?;

    let packs = catalog.credit_packs.iter().map(|pack| format!("{} in {}", pack.key, pack.currency));
    require_unique(catalog.plans.iter().map(|plan| plan.key.clone()), "plans", "key")?;
    require_unique(catalog.coupons.iter().map(|coupon| coupon.code.clone()), "coupons", "code")?;
    require_unique(catalog.tax_rates.iter().map(|rate| rate.country.clone()), "tax_rates", "country")?;
    require_unique(packs, "credit_packs", "key")?;

    Ok(catalog)
}

fn check_billing(billing: &Billing) -> Result<(), Invalid> {
    require(billing.grace_days <= MAX_DAYS, "billing.grace_days", "is too long; use at most 730")?;

    require(billing.renewal_notice_days <= 364, "billing.renewal_notice_days", "is too long; use at most 364")?;

    let rising = billing.retry_days.is_sorted_by(|a, b| a < b);
    let in_range = billing.retry_days.iter().all(|day| (1..=MAX_DAYS).contains(day));
    require(rising && in_range, "billing.retry_days", "must rise, from 1 to 730; write it like [1, 3, 5, 7]")
}

fn check_plan(plan: &mut Plan, at: &str) -> Result<(), Invalid> {
    tidy_name_and_key(&mut plan.name, &mut plan.key, at)?;
    plan.family = checked_key(&plan.family, &format!("{at}.family"))?;

    let seats = plan.seat_range();
    let has_seats = !seats.is_empty() && *seats.end() <= MAX_COUNT;
    require(has_seats, &format!("{at}.max_seats"), "must lie between min_seats or included_seats and 10000000")?;
    require(plan.trial_days <= MAX_DAYS, &format!("{at}.trial_days"), "is too long; use at most 730")?;

    for name in plan.features.iter().chain(plan.limits.keys()) {
        input::text(&format!("{at}.features or limits"), name, 255)?;
    }
    for (index, pool) in plan.credit_pools.iter_mut().enumerate() {
        check_pool(pool, &format!("{at}.credit_pools[{index}]"))?;
    }

    require(!plan.prices.is_empty(), &format!("{at}.prices"), "is empty; add a price, with base = 0 if it is free")?;
    for (index, price) in plan.prices.iter_mut().enumerate() {
        check_price(price, &format!("{at}.prices[{index}]"))?;
    }

    let slots = plan.prices.iter().map(|price| format!("{} {}", price.currency, price.interval.adverb()));
    require_unique(plan.credit_pools.iter().map(|pool| pool.key.clone()), &format!("{at}.credit_pools"), "key")?;
    require_unique(slots, &format!("{at}.prices"), "currency")
}

fn check_pool(pool: &mut CreditPool, at: &str) -> Result<(), Invalid> {
    tidy_name_and_key(&mut pool.name, &mut pool.key, at)?;

    let cap_has_effect = pool.rollover || pool.rollover_cap.is_none();
    require(cap_has_effect, &format!("{at}.rollover_cap"), "has no effect; set rollover = true, or remove it")
}

fn check_price(price: &mut Price, at: &str) -> Result<(), Invalid> {
    check_amount(price.base, &format!("{at}.base"))?;
    check_amount(price.per_seat.unwrap_or_default(), &format!("{at}.per_seat"))?;
    check_tiers(price, at)?;

    for (index, item) in price.items.iter_mut().enumerate() {
        check_item(item, &format!("{at}.items[{index}]"))?;
    }

    require_unique(price.items.iter().map(|item| item.key.clone()), &format!("{at}.items"), "key")
}

fn check_tiers(price: &Price, at: &str) -> Result<(), Invalid> {
    let is_tiered = !price.seat_tiers.is_empty();
    let mode_fits = is_tiered == price.seat_tier_mode.is_some();
    require(!is_tiered || price.per_seat.is_none(), &format!("{at}.per_seat"), "stands beside seat_tiers; keep one")?;
    require(
        mode_fits,
        &format!("{at}.seat_tier_mode"),
        "goes with seat_tiers; set both, to volume, graduated or band",
    )?;

    let mut below = Some(0);
    for (index, tier) in price.seat_tiers.iter().enumerate() {
        let at = format!("{at}.seat_tiers[{index}]");
        let rises = below.is_some_and(|below| tier.up_to.is_none_or(|top| top > below));

        check_amount(tier.amount, &format!("{at}.amount"))?;
        require(rises, &format!("{at}.up_to"), "must rise, and only the last tier may leave it out")?;
        below = tier.up_to;
    }

    Ok(())
}

fn check_item(item: &mut Item, at: &str) -> Result<(), Invalid> {
    tidy_name_and_key(&mut item.name, &mut item.key, at)?;
    check_amount(item.unit_amount, &format!("{at}.unit_amount"))?;

    let allowed = item.min..=item.max.unwrap_or(MAX_COUNT).min(MAX_COUNT);
    require(
        allowed.contains(&item.quantity),
        &format!("{at}.quantity"),
        "lies outside min and max; move it between them",
    )
}

fn check_coupon(coupon: &mut Coupon, at: &str, plans: &[Plan]) -> Result<(), Invalid> {
    coupon.code = input::text(&format!("{at}.code"), &coupon.code, 64)?;

    match (coupon.percent_off, coupon.amount_off, coupon.currency) {
        (Some(percent), None, _) => check_percent(percent, &format!("{at}.percent_off"))?,
        (None, Some(amount), Some(_)) => check_amount(amount, &format!("{at}.amount_off"))?,
        _ => return Err(Invalid::new(at, "needs either percent_off, or amount_off with its currency")),
    }
    for (key, length) in [("periods", coupon.periods), ("months", coupon.months)] {
        require(length != Some(0), &format!("{at}.{key}"), "is zero; leave it out for a coupon without end")?;
    }

    let has_one_length = coupon.periods.is_none() || coupon.months.is_none();
    let covers_an_interval = coupon.intervals.as_ref().is_none_or(|intervals| !intervals.is_empty());
    require(has_one_length, &format!("{at}.months"), "stands beside periods; keep one")?;
    require(covers_an_interval, &format!("{at}.intervals"), "is empty; leave it out to cover every interval")?;

    for key in coupon.plans.iter().flatten() {
        let is_known = plans.iter().any(|plan| plan.key.eq_ignore_ascii_case(key));
        require(is_known, &format!("{at}.plans"), &format!("`{key}` is not a plan in this catalog; remove it"))?;
    }

    Ok(())
}

fn check_tax_rate(rate: &mut TaxRate, at: &str) -> Result<(), Invalid> {
    rate.country = input::country(&format!("{at}.country"), &rate.country)?;
    rate.name = input::text(&format!("{at}.name"), &rate.name, 64)?;

    check_percent(rate.percent, &format!("{at}.percent"))
}

fn check_pack(pack: &mut CreditPack, at: &str, plans: &[Plan]) -> Result<(), Invalid> {
    tidy_name_and_key(&mut pack.name, &mut pack.key, at)?;

    check_amount(pack.amount, &format!("{at}.amount"))?;
    Money::from_decimal(&format!("{at}.amount"), pack.amount.0, pack.currency)?;
    require(pack.credits > 0, &format!("{at}.credits"), "is zero; sell at least one credit")?;

    let has_pool = plans.iter().any(|plan| plan.pool(&pack.pool).is_some());
    require(has_pool, &format!("{at}.pool"), "is not a credit pool of any plan; add it to one")
}

fn check_amount(Amount(amount): Amount, field: &str) -> Result<(), Invalid> {
    let in_range = (Decimal::ZERO..=Decimal::from(100_000_000_000_i64)).contains(&amount);

    require(
        in_range && amount.normalize().scale() <= 8,
        field,
        "must lie between 0 and 100000000000, with at most 8 decimals",
    )
}

fn check_percent(Amount(percent): Amount, field: &str) -> Result<(), Invalid> {
    let in_range = (Decimal::ZERO..=Decimal::ONE_HUNDRED).contains(&percent);

    require(in_range && percent.normalize().scale() <= 4, field, "must lie between 0 and 100, with at most 4 decimals")
}

/// A name that is left out becomes the key.
fn tidy_name_and_key(name: &mut String, key: &mut String, at: &str) -> Result<(), Invalid> {
    *key = checked_key(key, &format!("{at}.key"))?;
    *name = input::label(&format!("{at}.name"), Some(name))?.unwrap_or_else(|| key.clone());

    Ok(())
}

fn checked_key(raw: &str, field: &str) -> Result<String, Invalid> {
    let key = input::text(field, raw, 64)?;

    let is_plain = key.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.:".contains(&byte));
    require(is_plain, field, "may hold only letters, digits and - _ . :")?;

    Ok(key)
}

fn require_unique(keys: impl Iterator<Item = String>, list: &str, field: &str) -> Result<(), Invalid> {
    let mut seen = HashSet::new();

    for (index, key) in keys.enumerate() {
        if !seen.insert(key.to_lowercase()) {
            return Err(Invalid::new(format!("{list}[{index}].{field}"), format!("`{key}` appears twice; keep one")));
        }
    }

    Ok(())
}

fn require(holds: bool, field: &str, problem: &str) -> Result<(), Invalid> {
    if holds { Ok(()) } else { Err(Invalid::new(field, problem)) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::CATALOG;

    /// The field that is refused once the test catalog is edited.
    fn field_at_fault(old: &str, new: &str) -> String {
        assert!(CATALOG.contains(old), "{old}");

        Catalog::read(CATALOG.replacen(old, new, 1).as_bytes()).unwrap_err().field
    }

    #[test]
    fn keys_are_plain_and_unique_in_any_case() {
        assert_eq!(field_at_fault("key = \"ten\"", "key = \"FREE\""), "plans[1].key");
        assert_eq!(field_at_fault("key = \"ten\"", "key = \"t/n\""), "plans[1].key");
    }

    #[test]
    fn a_price_is_never_negative_and_a_percentage_never_above_100() {
        assert_eq!(field_at_fault("base = 10 ", "base = -10 "), "plans[1].prices[0].base");
        assert_eq!(field_at_fault("percent_off = 20", "percent_off = 101"), "coupons[0].percent_off");
    }

    #[test]
    fn tiers_rise_and_come_with_their_mode() {
        let falling =
            "seat_tier_mode = \"volume\", seat_tiers = [{ up_to = 5, amount = 2 }, { up_to = 5, amount = 1 }] ";

        assert_eq!(field_at_fault("base = 10 ", falling), "plans[1].prices[0].seat_tiers[1].up_to");
        assert_eq!(field_at_fault("base = 10 ", "seat_tiers = [{ amount = 1 }] "), "plans[1].prices[0].seat_tier_mode");
    }

    #[test]
    fn coupons_and_packs_refer_only_to_what_is_there() {
        assert_eq!(field_at_fault("plans = [\"team\"]", "plans = [\"crew\"]"), "coupons[2].plans");
        assert_eq!(field_at_fault("pool = \"credits\"", "pool = \"tokens\""), "credit_packs[0].pool");
    }

    #[test]
    fn an_amount_off_needs_its_currency() {
        assert_eq!(field_at_fault("amount_off = 5, currency = \"USD\"", "amount_off = 5"), "coupons[1]");
    }
}
