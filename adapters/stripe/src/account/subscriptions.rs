//! A Stripe subscription as a row. Its first item is its plan, and any others are that plan's items.

use std::collections::BTreeMap;

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::MOVED;
use super::customers::{add_payer, time};
use super::draft::key_of;
use super::objects::{Coupon, Item, Subscription};
use super::price::Price;

/// Every row has all of these, and those of its payer.
const COLUMNS: &str = "stripe_subscription plan product_id plan_name currency interval seats items unit_amount list_amount \
    includes_tax taxed coupon coupon_start coupon_end coupon_periods_left status started_at period_start period_end trial_end \
    cancel_at_period_end ends_at paused_at resumes_at collection payment_terms_days subscription_metadata obstacle";

type Billed<'a> = [(&'a Item, &'a Price)];

pub(super) fn row(
    it: &Subscription,
    prices: &BTreeMap<String, Price>,
    coupons: &[Coupon],
    id_key: Option<&str>,
) -> Value {
    let billed: Vec<_> = it.items.data.iter().filter_map(|item| Some((item, prices.get(&item.price.id)?))).collect();
    let is_moved = it.metadata.contains_key(MOVED);

    let mut row: Value = COLUMNS.split(' ').map(|column| (column, Value::Null)).collect();
    let mut remarks = Vec::new();
    row["stripe_subscription"] = json!(it.id);

    match billed.first() {
        // Its end at Stripe says nothing of whether it goes on here.
        Some(_) if is_moved && !it.is_live() => {
            remarks.push(
                "has ended at Stripe since it was marked as moved; if it is not here yet, start it anew".to_owned(),
            );
        }
        Some((first, price)) => {
            add_plan(&mut row, it, &billed, first, price);
            add_course(&mut row, it, first, is_moved, &mut remarks);
            add_coupon(&mut row, it, first, coupons);
            row["obstacle"] = obstacles(it, &billed).join("; ").into();
        }
        None => remarks.push("has no items, and is left out".to_owned()),
    }

    let own_means = it.default_payment_method.as_ref().or(it.default_source.as_ref()).filter(|_| it.is_live());
    add_payer(&mut row, &it.customer, id_key, own_means, &mut remarks);
    row["remark"] = remarks.join("; ").into();

    row
}

fn add_plan(row: &mut Value, it: &Subscription, billed: &Billed<'_>, first: &Item, price: &Price) {
    let quantity = |item: &Item| item.quantity.unwrap_or(1);
    let beside = billed[1..].iter().map(|(item, price)| format!("{}={}", key_of(&price.product), quantity(item)));

    row["plan"] = json!(price.id);
    row["product_id"] = json!(price.product.id);
    row["plan_name"] = json!(price.product.name);
    row["currency"] = json!(it.currency);
    row["interval"] =
        json!(price.recurring.as_ref().map(|every| format!("{} {}", every.interval_count, every.interval)));
    row["seats"] = json!(quantity(first));
    row["items"] = beside.collect::<Vec<_>>().join(" ").into();

    match price.unit_price(&it.currency).filter(|_| billed.len() == 1) {
        Some(unit) => row["unit_amount"] = unit.to_string().into(),
        None => row["list_amount"] = json!(cost(it, billed).map(|cost| cost.normalize().to_string())),
    }

    let own_rates = first.tax_rates.iter().flatten();
    let rates: Vec<_> = own_rates.chain(it.default_tax_rates.iter().flatten()).collect();
    let behavior = price.rates(&it.currency).and_then(|rates| rates.tax_behavior.as_deref());
    let by_price = behavior.filter(|it| *it != "unspecified").map(|it| it == "inclusive");

    // Stripe Tax decides for each invoice whether there is any.
    row["includes_tax"] = json!(rates.first().map(|rate| rate.inclusive).or(by_price));
    row["taxed"] = json!((!it.automatic_tax.enabled).then_some(!rates.is_empty()));
}

fn cost(it: &Subscription, billed: &Billed<'_>) -> Option<Decimal> {
    let mut costs = billed.iter().map(|(item, price)| price.cost(item.quantity.unwrap_or(1), &it.currency));

    costs.try_fold(Decimal::ZERO, |sum, cost| sum.checked_add(cost?))
}

fn add_course(row: &mut Value, it: &Subscription, first: &Item, is_moved: bool, remarks: &mut Vec<String>) {
    // Stopping it at Stripe has replaced any end that it had, so the mark may hold that time.
    let marked_end =
        it.metadata.get(MOVED).and_then(|mark| mark.parse().ok()).filter(|at| *at > first.current_period_start);
    let ends_at = it.ended_at.or(if is_moved { marked_end } else { it.cancel_at });

    // Its anchor is counted in UTC, so it only hints at the day on which it renews here.
    row["status"] = json!(it.status);
    row["started_at"] = json!(time(it.billing_cycle_anchor));
    row["period_start"] = json!(time(first.current_period_start));
    row["period_end"] = json!(time(first.current_period_end));
    row["trial_end"] = json!(it.trial_end.filter(|_| it.status == "trialing").and_then(time));
    row["cancel_at_period_end"] = json!(it.cancel_at_period_end && !is_moved);
    row["ends_at"] = json!(ends_at.and_then(time));

    if let Some(pause) = it.pause_collection.as_ref().filter(|_| it.is_live()) {
        row["paused_at"] = json!(time(first.current_period_end));
        row["resumes_at"] = json!(pause.resumes_at.and_then(time));
        remarks
            .push("has its collection paused, so it pauses when this period ends, and then gives no access".to_owned());
    }

    let mut metadata = it.metadata.clone();
    metadata.remove(MOVED);
    row["subscription_metadata"] = json!(metadata);
    row["collection"] = json!(it.collection_method);
    row["payment_terms_days"] = json!(it.days_until_due.filter(|_| it.is_live()));
}

/// A subscription's own discount wins over its customer's.
fn add_coupon(row: &mut Value, it: &Subscription, first: &Item, coupons: &[Coupon]) {
    let Some(discount) = it.discounts.first().or(it.customer.discount.as_ref()) else { return };
    let code = discount.source.coupon.as_ref();

    row["coupon"] = json!(code);
    row["coupon_start"] = json!(time(discount.start));
    row["coupon_end"] = json!(discount.end.and_then(time));

    // A coupon for one invoice has no end. It is used up if it was there when this period was billed.
    if coupons.iter().any(|coupon| Some(&coupon.id) == code && coupon.duration == "once") {
        let is_unused = it.status == "trialing" || discount.start > first.current_period_start;
        row["coupon_periods_left"] = u8::from(is_unused).into();
    }
}

/// What Prorata would bill otherwise than Stripe does.
fn obstacles(it: &Subscription, billed: &Billed<'_>) -> Vec<String> {
    let any = |holds: fn(&(&Item, &Price)) -> bool| billed.iter().any(holds);
    let rhythms = billed.iter().map(|(item, price)| (item.current_period_end, price.interval()));
    let is_metered = any(|(_, price)| price.is_metered());

    let found = [
        (is_metered, "a metered price"),
        (!is_metered && cost(it, billed).is_none(), "tiers in a second currency"),
        (it.items.has_more, "more items than Stripe lists"),
        (rhythms.clone().min() != rhythms.max(), "items that renew at different times"),
        (any(|(item, _)| !item.discounts.is_empty()), "a discount on one item"),
        (any(|(item, _)| item.current_trial.is_some()), "a trial offer on one item"),
        (it.discounts.len() > 1, "several discounts"),
        (it.schedule.is_some(), "a schedule"),
        (it.pending_update.is_some(), "an update that awaits payment"),
        (it.transfer_data.or(it.on_behalf_of).or(it.application_fee_percent).is_some(), "a connected account's share"),
    ];

    let remedy = "change that at Stripe, or leave the customer there with --leave-out";
    found.into_iter().filter(|(holds, _)| *holds).map(|(_, what)| format!("{} has {what}; {remedy}", it.id)).collect()
}
