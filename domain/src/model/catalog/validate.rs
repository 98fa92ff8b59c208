//! The rules that a catalog must meet beyond its syntax.

use std::collections::HashSet;

use rust_decimal::Decimal;

use super::billing::{AfterGrace, Billing};
use super::coupon::Coupon;
use super::meter_rules::{MOST_PRICED_METERS, check_priced_meters, check_usage_price};
use super::mistakes::Mistakes;
use super::pack::CreditPack;
use super::plan::{CreditPool, Plan};
use super::price::{Item, Price};
use super::price_list::Catalog;
use super::tax_rate::TaxRate;
use super::tax_rules::{check_inclusion, check_stacks};
use crate::value::country::region_key;
use crate::value::{Amount, Invalid, MAX_COUNT, Money, input};

const MAX_DAYS: u32 = 730;

/// Checks every rule, and tidies names and codes.
pub(super) fn validate(catalog: &mut Catalog) -> Mistakes {
    let mut found = Mistakes::none();

    check_billing(&mut found, &catalog.billing);
    found.require(!catalog.plans.is_empty(), "plans", "is empty; add at least one plan");

    for (index, meter) in catalog.meters.iter_mut().enumerate() {
        tidy_name_and_key(&mut found, &mut meter.name, &mut meter.key, &format!("meters[{index}]"));
    }
    for (index, plan) in catalog.plans.iter_mut().enumerate() {
        check_plan(&mut found, plan, &format!("plans[{index}]"));
    }
    check_priced_meters(&mut found, catalog);
    for (index, coupon) in catalog.coupons.iter_mut().enumerate() {
        let at = format!("coupons[{index}]");
        check_coupon(&mut found, coupon, &at);
        check_covered_plans(&mut found, coupon, &at, &catalog.plans);
    }
    check_tax_rates(&mut found, &mut catalog.tax_rates);
    for (index, pack) in catalog.credit_packs.iter_mut().enumerate() {
        check_pack(&mut found, pack, &format!("credit_packs[{index}]"), &catalog.plans);
    }

    check_inclusion(&mut found, catalog);

    let has_plan_to_fall_to = catalog.billing.after_grace != AfterGrace::FreePlan || catalog.default_plan().is_some();
    found.require(has_plan_to_fall_to, "billing.after_grace", "is `free_plan`, and no free plan is on sale; add one");

    let packs = catalog.credit_packs.iter().map(|pack| format!("{} in {}", pack.key, pack.currency));
    check_unique(&mut found, catalog.plans.iter().map(|plan| plan.key.clone()), "plans", "key");
    check_unique(&mut found, catalog.coupons.iter().map(|coupon| coupon.code.clone()), "coupons", "code");
    check_unique(&mut found, catalog.meters.iter().map(|meter| meter.key.clone()), "meters", "key");
    check_unique(&mut found, packs, "credit_packs", "key");

    found
}

fn check_billing(found: &mut Mistakes, billing: &Billing) {
    found.require(billing.grace_days <= MAX_DAYS, "billing.grace_days", "is too long; use at most 730");
    found.require(billing.renewal_notice_days <= 364, "billing.renewal_notice_days", "is too long; use at most 364");

    let rising = billing.retry_days.is_sorted_by(|a, b| a < b);
    let in_range = billing.retry_days.iter().all(|day| (1..=MAX_DAYS).contains(day));
    found.require(rising && in_range, "billing.retry_days", "must rise, from 1 to 730; write it like [1, 3, 5, 7]");
}

fn check_plan(found: &mut Mistakes, plan: &mut Plan, at: &str) {
    tidy_name_and_key(found, &mut plan.name, &mut plan.key, at);
    tidy(found, &mut plan.family, |family| checked_key(family, &format!("{at}.family")));

    let seats = plan.seat_range();
    let has_seats = !seats.is_empty() && *seats.end() <= MAX_COUNT;
    found.require(has_seats, &format!("{at}.max_seats"), "must lie between min_seats or included_seats and 10000000");
    found.require(plan.trial_days <= MAX_DAYS, &format!("{at}.trial_days"), "is too long; use at most 730");

    for feature in &plan.features {
        found.accept(input::text(&format!("{at}.features"), feature, 255));
    }
    for metric in plan.limits.keys() {
        found.accept(input::text(&format!("{at}.limits"), metric, 255));
    }
    for (index, pool) in plan.credit_pools.iter_mut().enumerate() {
        check_pool(found, pool, &format!("{at}.credit_pools[{index}]"));
    }

    found.require(
        !plan.prices.is_empty(),
        &format!("{at}.prices"),
        "is empty; add a price, with base = 0 if it is free",
    );
    for (index, price) in plan.prices.iter_mut().enumerate() {
        check_price(found, price, &format!("{at}.prices[{index}]"));
    }

    let slots = plan.prices.iter().map(|price| format!("{} {}", price.currency, price.interval.adverb()));
    check_unique(found, plan.credit_pools.iter().map(|pool| pool.key.clone()), &format!("{at}.credit_pools"), "key");
    check_unique(found, slots, &format!("{at}.prices"), "currency");
}

fn check_pool(found: &mut Mistakes, pool: &mut CreditPool, at: &str) {
    tidy_name_and_key(found, &mut pool.name, &mut pool.key, at);

    let cap_has_effect = pool.rollover || pool.rollover_cap.is_none();
    found.require(cap_has_effect, &format!("{at}.rollover_cap"), "has no effect; set rollover = true, or remove it");
}

impl Price {
    /// Holds a price that comes from outside the catalog to the catalog's rules.
    pub(crate) fn checked(mut self, field: &str) -> Result<Self, Invalid> {
        let mut found = Mistakes::none();
        check_price(&mut found, &mut self, "price");

        found.0.first().map_or(Ok(self), |first| Err(Invalid::new(field, format!("is not a price: {first}"))))
    }
}

impl Coupon {
    /// Holds a coupon that comes from outside the catalog to the catalog's rules.
    pub(crate) fn checked(mut self, field: &str) -> Result<Self, Invalid> {
        let mut found = Mistakes::none();
        check_coupon(&mut found, &mut self, "coupon");

        found.0.first().map_or(Ok(self), |first| Err(Invalid::new(field, format!("is not a coupon: {first}"))))
    }
}

fn check_price(found: &mut Mistakes, price: &mut Price, at: &str) {
    found.accept(check_amount(price.base, &format!("{at}.base")));
    found.accept(check_amount(price.per_seat.unwrap_or_default(), &format!("{at}.per_seat")));
    check_tiers(found, price, at);

    for (index, item) in price.items.iter_mut().enumerate() {
        check_item(found, item, &format!("{at}.items[{index}]"));
    }

    check_unique(found, price.items.iter().map(|item| item.key.clone()), &format!("{at}.items"), "key");

    check_usage(found, price, &format!("{at}.usage"));
}

fn check_usage(found: &mut Mistakes, price: &Price, at: &str) {
    let too_many = format!("prices too many meters; price at most {MOST_PRICED_METERS}");
    found.require(price.usage.len() <= MOST_PRICED_METERS, at, &too_many);

    for (index, priced) in price.usage.iter().enumerate() {
        check_usage_price(found, priced, &format!("{at}[{index}]"));
    }
    check_unique(found, price.usage.iter().map(|priced| priced.meter.trim().to_owned()), at, "meter");
}

fn check_tiers(found: &mut Mistakes, price: &Price, at: &str) {
    let is_tiered = !price.seat_tiers.is_empty();
    let mode_fits = is_tiered == price.seat_tier_mode.is_some();
    found.require(
        !is_tiered || price.per_seat.is_none(),
        &format!("{at}.per_seat"),
        "stands beside seat_tiers; keep one",
    );
    found.require(
        mode_fits,
        &format!("{at}.seat_tier_mode"),
        "goes with seat_tiers; set both, to volume, graduated or band",
    );

    let mut below = Some(0);
    for (index, tier) in price.seat_tiers.iter().enumerate() {
        let at = format!("{at}.seat_tiers[{index}]");
        let rises = below.is_some_and(|below| tier.up_to.is_none_or(|top| top > below));

        found.accept(check_amount(tier.amount, &format!("{at}.amount")));
        found.require(rises, &format!("{at}.up_to"), "must rise, and only the last tier may leave it out");
        below = tier.up_to;
    }
}

fn check_item(found: &mut Mistakes, item: &mut Item, at: &str) {
    tidy_name_and_key(found, &mut item.name, &mut item.key, at);
    found.accept(check_amount(item.unit_amount, &format!("{at}.unit_amount")));

    let allowed = item.min..=item.max.unwrap_or(MAX_COUNT).min(MAX_COUNT);
    let is_allowed = allowed.contains(&item.quantity);
    found.require(is_allowed, &format!("{at}.quantity"), "lies outside min and max; move it between them");
}

fn check_coupon(found: &mut Mistakes, coupon: &mut Coupon, at: &str) {
    tidy(found, &mut coupon.code, |code| input::text(&format!("{at}.code"), code, 64));

    found.accept(match (coupon.percent_off, coupon.amount_off, coupon.currency) {
        (Some(percent), None, _) => check_percent(percent, &format!("{at}.percent_off")),
        (None, Some(amount), Some(_)) => check_amount(amount, &format!("{at}.amount_off")),
        _ => Err(Invalid::new(at, "needs either percent_off, or amount_off with its currency")),
    });
    for (key, length) in [("periods", coupon.periods), ("months", coupon.months)] {
        found.require(length != Some(0), &format!("{at}.{key}"), "is zero; leave it out for a coupon without end");
    }

    let has_one_length = coupon.periods.is_none() || coupon.months.is_none();
    let covers_an_interval = coupon.intervals.as_ref().is_none_or(|intervals| !intervals.is_empty());
    found.require(has_one_length, &format!("{at}.months"), "stands beside periods; keep one");
    found.require(covers_an_interval, &format!("{at}.intervals"), "is empty; leave it out to cover every interval");
}

fn check_covered_plans(found: &mut Mistakes, coupon: &Coupon, at: &str, plans: &[Plan]) {
    for key in coupon.plans.iter().flatten() {
        if !found.is_full() && !plans.iter().any(|plan| plan.key.eq_ignore_ascii_case(key)) {
            let keys = plans.iter().map(|plan| plan.key.as_str());
            let remedy = input::did_you_mean(key, keys).unwrap_or("remove it".to_owned());

            found.add(&format!("{at}.plans"), &format!("`{key}` is not a plan in this catalog; {remedy}"));
        }
    }
}

fn check_tax_rates(found: &mut Mistakes, rates: &mut [TaxRate]) {
    for (index, rate) in rates.iter_mut().enumerate() {
        check_tax_rate(found, rate, &format!("tax_rates[{index}]"));
    }

    check_stacks(found, rates);
}

fn check_tax_rate(found: &mut Mistakes, rate: &mut TaxRate, at: &str) {
    tidy(found, &mut rate.country, |country| input::country(&format!("{at}.country"), country));
    tidy(found, &mut rate.name, |name| input::text(&format!("{at}.name"), name, 64));
    if let Some(region) = &mut rate.region {
        tidy(found, region, |region| input::text(&format!("{at}.region"), &region_key(&rate.country, region), 64));
    }

    found.accept(check_percent(rate.percent, &format!("{at}.percent")));
}

fn check_pack(found: &mut Mistakes, pack: &mut CreditPack, at: &str, plans: &[Plan]) {
    tidy_name_and_key(found, &mut pack.name, &mut pack.key, at);

    let amount = format!("{at}.amount");
    found.accept(check_amount(pack.amount, &amount).and(Money::from_decimal(&amount, pack.amount.0, pack.currency)));
    found.require(pack.credits > 0, &format!("{at}.credits"), "is zero; sell at least one credit");

    if !found.is_full() && !plans.iter().any(|plan| plan.pool(&pack.pool).is_some()) {
        let keys = plans.iter().flat_map(|plan| &plan.credit_pools).map(|pool| pool.key.as_str());
        let remedy = input::did_you_mean(&pack.pool, keys).unwrap_or("add it to one".to_owned());

        found.add(&format!("{at}.pool"), &format!("is not a credit pool of any plan; {remedy}"));
    }
}

fn check_amount(amount: Amount, field: &str) -> Result<(), Invalid> {
    amount.as_price(field).map(drop)
}

fn check_percent(Amount(percent): Amount, field: &str) -> Result<(), Invalid> {
    let in_range = (Decimal::ZERO..=Decimal::ONE_HUNDRED).contains(&percent);

    require(in_range && percent.normalize().scale() <= 4, field, "must lie between 0 and 100, with at most 4 decimals")
}

/// Replaces a text by its checked form, unless it is refused.
fn tidy(found: &mut Mistakes, text: &mut String, check: impl FnOnce(&str) -> Result<String, Invalid>) {
    if let Some(checked) = found.accept(check(text)) {
        *text = checked;
    }
}

/// A name that is left out becomes the key.
fn tidy_name_and_key(found: &mut Mistakes, name: &mut String, key: &mut String, at: &str) {
    tidy(found, key, |key| checked_key(key, &format!("{at}.key")));
    tidy(found, name, |name| Ok(input::label(&format!("{at}.name"), Some(name))?.unwrap_or_else(|| key.clone())));
}

fn checked_key(raw: &str, field: &str) -> Result<String, Invalid> {
    let key = input::text(field, raw, 64)?;

    let is_plain = key.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.:".contains(&byte));
    require(is_plain, field, "may hold only letters, digits and - _ . :")?;

    Ok(key)
}

fn check_unique(found: &mut Mistakes, keys: impl Iterator<Item = String>, list: &str, field: &str) {
    let mut seen = HashSet::new();

    for (index, key) in keys.enumerate() {
        if !seen.insert(key.to_lowercase()) {
            found.add(&format!("{list}[{index}].{field}"), &format!("`{key}` appears twice; keep one"));
        }
    }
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
