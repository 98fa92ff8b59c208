//! Stripe's products, prices and coupons as a catalog file for a merchant to review.

use std::collections::{BTreeMap, BTreeSet};

use prorata_domain::calendar::Interval;
use rust_decimal::Decimal;
use toml::{Table, Value};

use super::customers::time;
use super::objects::Coupon;
use super::price::{Price, Product, Tier, major};

const PREAMBLE: &str = "\
# A draft, made from a Stripe account. Every import from Stripe writes it anew, so copy it before you edit it.
# - Each product is a plan, priced by the seat. Turn `per_seat` into `base` where a quantity is always one.
# - Plans are ranked by price, and are of one family. Those that a customer can hold together need a family each.
# - A coupon's code is its id at Stripe, and customers can redeem it. Add `expires_at` to one that is not for them.
# - Add your time zone, tax rates, trials, features and limits.
";

type Prices = BTreeMap<String, Price>;

/// A currency as Stripe writes it, and an interval. A plan has one price for each.
type Slot<'a> = (&'a str, Interval);

struct Plan<'a> {
    product: &'a Product,
    prices: BTreeMap<Slot<'a>, (&'a Price, Table)>,
}

/// A product's name in the letters that a key may have; or its id, if that leaves nothing.
pub(super) fn key_of(product: &Product) -> String {
    let name: String = product.name().to_lowercase().chars().take(60).collect();
    let words: Vec<_> = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();

    if words.is_empty() { product.id.clone() } else { words.join("-") }
}

/// `in_use` has the prices that subscriptions are on, each with those that are billed beside it.
pub(super) fn catalog(prices: &Prices, coupons: &[Coupon], in_use: &BTreeMap<String, BTreeSet<String>>) -> String {
    let mut remarks = Vec::new();
    let mut plans = plans(prices, in_use, &mut remarks);
    for (id, beside) in in_use {
        add_items(&mut plans, prices, id, beside);
    }

    let mut plans: Vec<_> = plans.into_values().collect();
    plans.sort_by_key(|plan| (monthly_price(plan), plan.product.name()));
    let keys = keys(&plans);

    let mut catalog = Table::new();
    let mut behaviors =
        plans.iter().flat_map(|plan| &plan.prices).map(|((currency, _), (price, _))| price.rates(currency));
    if !plans.is_empty()
        && behaviors.all(|rates| rates.is_some_and(|it| it.tax_behavior.as_deref() == Some("inclusive")))
    {
        catalog.insert("billing".into(), table([("prices_include_tax", true.into())]).into());
    }

    let coupons: Vec<_> = coupons.iter().filter_map(|each| coupon(each, &keys, &mut remarks)).collect();
    let plans: Vec<_> =
        plans.iter().zip(1..).map(|(plan, rank)| written(plan, &keys[plan.product.id.as_str()], rank)).collect();
    catalog.insert("plans".into(), plans.into());
    catalog.insert("coupons".into(), coupons.into());

    let remarks: String =
        remarks.iter().map(|remark| format!("# - {}\n", remark.replace(char::is_control, " "))).collect();
    format!("{PREAMBLE}{remarks}\n{catalog}")
}

fn table<const N: usize>(fields: [(&str, Value); N]) -> Table {
    fields.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
}

/// Of several prices for one slot, the product's default is drafted, or else the newest on sale. Subscribers on any
/// other keep theirs.
fn plans<'a>(
    prices: &'a Prices,
    in_use: &BTreeMap<String, BTreeSet<String>>,
    remarks: &mut Vec<String>,
) -> BTreeMap<&'a str, Plan<'a>> {
    let products = |ids: Vec<&String>| -> BTreeSet<_> {
        ids.into_iter().filter_map(|id| Some(&prices.get(id)?.product.id)).collect()
    };
    let add_ons = &products(in_use.values().flatten().collect()) - &products(in_use.keys().collect());

    let mut candidates: Vec<_> = prices.values().filter(|it| it.active || in_use.contains_key(&it.id)).collect();
    candidates.retain(|price| !add_ons.contains(&price.product.id));
    candidates.sort_by_key(|it| (it.product.default_price.as_ref() == Some(&it.id), it.active, it.created));

    let mut plans = BTreeMap::new();
    for price in candidates {
        let others = price.currency_options.keys().filter(|currency| **currency != price.currency);

        for currency in [&price.currency].into_iter().chain(others) {
            let Some((interval, drafted)) = price.interval().zip(rates(price, currency)) else {
                let name = price.product.name();
                remarks
                    .push(format!("{} of {name} in {currency} is left out, since no catalog can state it.", price.id));
                continue;
            };

            let plan = plans
                .entry(price.product.id.as_str())
                .or_insert(Plan { product: &price.product, prices: BTreeMap::new() });
            plan.prices.insert((currency.as_str(), interval), (price, drafted));
        }
    }

    plans
}

/// The keys that state a price's amounts, if a catalog can.
fn rates(price: &Price, currency: &str) -> Option<Table> {
    let amount = |amount: Decimal| Some(Value::from(major(amount, currency)?.to_string()));
    if price.is_metered() {
        return None;
    }
    if let Some(unit) = price.unit_price(currency) {
        return Some(table([("per_seat", unit.to_string().into())]));
    }

    let tiers = &price.rates(currency)?.tiers;
    let (first, later) = tiers.split_first()?;
    let (mode, base, of_tier): (_, _, fn(&Tier) -> Decimal) = match price.is_by_volume() {
        true if tiers.iter().all(|tier| tier.flat() == first.flat()) => ("volume", first.flat(), Tier::unit),
        true if tiers.iter().all(|tier| tier.unit().is_zero()) => ("band", Decimal::ZERO, Tier::flat),
        false if later.iter().all(|tier| tier.flat().is_zero()) => ("graduated", first.flat(), Tier::unit),
        _ => return None,
    };

    let step = |tier: &Tier| {
        let mut step = table([("amount", amount(of_tier(tier))?)]);
        step.extend(tier.up_to.map(|top| ("up_to".to_owned(), top.into())));
        Some(step)
    };
    let steps = tiers.iter().map(step).collect::<Option<Vec<_>>>()?;

    Some(table([("base", amount(base)?), ("seat_tier_mode", mode.into()), ("seat_tiers", steps.into())]))
}

/// An item that is not priced by the unit is drafted at the price of one. Its subscribers keep their own total.
fn add_items(plans: &mut BTreeMap<&str, Plan<'_>>, prices: &Prices, id: &str, beside: &BTreeSet<String>) {
    let Some(plan) = prices.get(id).and_then(|price| plans.get_mut(price.product.id.as_str())) else { return };

    for add_on in beside.iter().filter_map(|id| prices.get(id)) {
        let slots = plan.prices.iter_mut().filter(|((_, interval), _)| add_on.interval() == Some(*interval));

        for ((currency, _), (_, drafted)) in slots {
            let Some(unit) = add_on.cost(1, currency) else { continue };
            let key = Value::from(key_of(&add_on.product));
            let items = drafted.entry("items").or_insert(Value::Array(Vec::new())).as_array_mut();

            if let Some(items) = items.filter(|items| items.iter().all(|item| item.get("key") != Some(&key))) {
                let name = add_on.product.name().into();
                items.push(
                    table([
                        ("key", key),
                        ("name", name),
                        ("unit_amount", unit.to_string().into()),
                        ("editable", true.into()),
                    ])
                    .into(),
                );
            }
        }
    }
}

/// What one seat costs a month at the plan's first price, to rank it by.
fn monthly_price(plan: &Plan<'_>) -> Option<Decimal> {
    let ((currency, interval), (price, _)) = plan.prices.first_key_value()?;
    let weeks = match interval {
        Interval::Week => 1,
        Interval::Month => 4,
        Interval::Quarter => 13,
        _ => 52,
    };

    Some(price.cost(1, currency)? * Decimal::from(4) / Decimal::from(weeks))
}

/// Each product's key, by its id. An import finds a plan by its product's id or name, so two of one name go by their ids.
fn keys<'a>(plans: &[Plan<'a>]) -> BTreeMap<&'a str, String> {
    let named: Vec<_> = plans.iter().map(|plan| key_of(plan.product)).collect();
    let is_shared = |key: &String| named.iter().filter(|other| *other == key).count() > 1;
    let choose = |(plan, key): (&Plan<'a>, &String)| {
        (plan.product.id.as_str(), if is_shared(key) { plan.product.id.clone() } else { key.clone() })
    };

    plans.iter().zip(&named).map(choose).collect()
}

fn written(plan: &Plan<'_>, key: &str, rank: i32) -> Table {
    let price = |((currency, interval), (_, rates)): (&Slot<'_>, &(&Price, Table))| {
        let mut price = table([("currency", currency.to_uppercase().into()), ("interval", interval.name().into())]);
        price.extend(rates.clone());
        price
    };

    let prices: Vec<_> = plan.prices.iter().map(price).collect();
    let mut written = table([("key", key.into()), ("name", plan.product.name().into()), ("rank", rank.into())]);
    written.insert("prices".into(), prices.into());

    if !plan.product.active || plan.prices.values().all(|(price, _)| !price.active) {
        written.insert("archived".into(), true.into());
    }

    written
}

fn coupon(coupon: &Coupon, keys: &BTreeMap<&str, String>, remarks: &mut Vec<String>) -> Option<Table> {
    let amount =
        coupon.amount_off.zip(coupon.currency.as_deref()).and_then(|(off, currency)| major(off.into(), currency));
    let expiry = if coupon.valid { coupon.redeem_by } else { Some(coupon.created) };

    let products = coupon.applies_to.as_ref().map(|only| only.products.iter().filter_map(|id| keys.get(id.as_str())));
    let plans: Option<Vec<_>> = products.map(|keys| keys.cloned().collect());
    if plans.as_ref().is_some_and(Vec::is_empty) {
        remarks.push(format!("The coupon {} is left out, since none of its products is a plan.", coupon.id));
        return None;
    }

    let fields = [
        ("code", Some(coupon.id.as_str().into())),
        ("percent_off", coupon.percent_off.as_ref().map(|percent| percent.to_string().into())),
        ("amount_off", amount.map(|amount| amount.to_string().into())),
        ("currency", coupon.currency.as_ref().map(|code| code.to_uppercase().into())),
        ("periods", (coupon.duration == "once").then_some(1.into())),
        ("months", coupon.duration_in_months.map(Value::from)),
        ("max_redemptions", coupon.max_redemptions.map(Value::from)),
        ("expires_at", expiry.and_then(time).map(|at| at.to_string().into())),
        ("plans", plans.map(Value::from)),
    ];

    Some(fields.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect())
}

#[cfg(test)]
mod tests {
    use prorata_domain::catalog::Catalog;
    use serde_json::json;

    use super::*;
    use crate::account::price::tests::price;

    fn drafted(prices: Vec<Price>) -> String {
        catalog(&prices.into_iter().map(|price| (price.id.clone(), price)).collect(), &[], &BTreeMap::new())
    }

    #[test]
    fn drafted_tiers_cost_what_they_do_at_stripe() {
        let tier = |top: Option<u32>, unit: &str, flat: &str| json!({ "up_to": top, "unit_amount_decimal": unit, "flat_amount_decimal": flat });
        let kinds = [
            ("graduated", [tier(Some(5), "0", "5000"), tier(None, "800", "0")], "66.00"),
            ("volume", [tier(Some(5), "1000", "0"), tier(None, "800", "0")], "56.00"),
            ("volume", [tier(Some(5), "0", "4000"), tier(None, "0", "9000")], "90.00"),
        ];

        for (mode, tiers, for_seven) in kinds {
            let text = drafted(vec![price(json!({ "tiers_mode": mode, "tiers": tiers }))]);
            let team = &Catalog::read(text.as_bytes()).unwrap().plans[0];

            assert_eq!(team.period_price(&team.prices[0], 7).unwrap().amount().to_string(), for_seven);
        }
    }

    #[test]
    fn the_newest_price_is_drafted_and_one_that_cannot_be_stated_is_named() {
        let half_yearly = json!({ "interval": "month", "interval_count": 6, "usage_type": "licensed" });
        let text = drafted(vec![
            price(json!({ "id": "price_b", "created": 1, "unit_amount_decimal": "500" })),
            price(json!({ "id": "price_a", "created": 2, "unit_amount_decimal": "700" })),
            price(json!({ "id": "price_c", "unit_amount_decimal": "3500", "recurring": half_yearly })),
        ]);

        let prices = &Catalog::read(text.as_bytes()).unwrap().plans[0].prices;
        assert_eq!(prices.iter().map(|price| price.per_seat.unwrap().0.to_string()).collect::<Vec<_>>(), ["7"]);
        assert!(text.contains("# - price_c of Team in usd is left out"));
    }
}
