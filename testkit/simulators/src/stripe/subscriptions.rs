//! Subscriptions of Stripe Billing, as an import reads them. None of them is ever invoiced or renewed here.

use jiff::tz::TimeZone;
use jiff::{Span, Timestamp};
use serde_json::{Value, json};

use super::api::{hide_unasked, known, metadata, number, required};
use super::{Account, Answer, Refusal, invalid, text};
use crate::server::Fields;
use crate::world::random_id;

const AT_ANY_TIME: &str = "cancel_at cancel_at_period_end metadata pause_collection";
const AT_THE_START: &str = "customer items currency billing_cycle_anchor backdate_start_date trial_end discounts \
    collection_method days_until_due default_payment_method automatic_tax";

impl Account<'_> {
    /// Its period runs from `backdate_start_date` or now, to its trial's end, its `billing_cycle_anchor`, or an interval on.
    pub(super) fn subscribe(&mut self, params: &Fields) -> Answer {
        known(params, &format!("{AT_THE_START} {AT_ANY_TIME}"))?;

        let mut customer = self.find("customer", required(params, "customer")?)?;
        let price = self.find("price", required(params, "items[0][price]")?)?;
        let currency = params.get("currency").map_or(price["currency"].clone(), |code| json!(code));

        let start = number(params, "backdate_start_date")?.unwrap_or(self.world.now().as_second());
        let trial_end = number(params, "trial_end")?;
        let anchor = trial_end.or(number(params, "billing_cycle_anchor")?);
        let count = price["recurring"]["interval_count"].as_i64().unwrap_or(1);
        let end = anchor.map_or_else(|| later(start, count, text(&price["recurring"], "interval")), Ok)?;

        let card =
            params.get("default_payment_method").map(|name| self.test_card(name, &customer["id"])).transpose()?;
        let id = random_id("sub_", 24);
        let mut subscription = json!({
            "id": id,
            "object": "subscription",
            "created": self.world.now().as_second(),
            "livemode": self.is_live(),
            "customer": customer["id"],
            "currency": currency,
            "status": if trial_end.is_some() { "trialing" } else { "active" },
            "items": self.items(&id, params, start, end)?,
            "discounts": self.discounts(&id, params, start)?,
            "start_date": start,
            "billing_cycle_anchor": anchor.unwrap_or(start),
            "trial_start": trial_end.map(|_| start),
            "trial_end": trial_end,
            "collection_method": params.get("collection_method").map_or("charge_automatically", String::as_str),
            "days_until_due": number(params, "days_until_due")?,
            "default_payment_method": card,
            "automatic_tax": { "enabled": params.get("automatic_tax[enabled]").is_some_and(|it| it == "true") },
        });
        add_defaults(&mut subscription);
        self.amend(&mut subscription, params)?;

        // A customer has the currency of their first subscription.
        if customer["currency"].is_null() {
            customer["currency"] = currency;
            self.save(customer);
        }

        Ok(self.save(subscription))
    }

    fn items(&mut self, subscription: &str, params: &Fields, start: i64, end: i64) -> Answer {
        let mut items = Vec::new();

        while let Some(id) = params.get(&format!("items[{}][price]", items.len())) {
            let mut price = self.find("price", id)?;
            hide_unasked(&mut price, |_| false);

            let quantity = number(params, &format!("items[{}][quantity]", items.len()))?;
            let mut item = json!({
                "id": random_id("si_", 14), "object": "subscription_item", "subscription": subscription,
                "created": self.world.now().as_second(), "current_period_start": start, "current_period_end": end,
                "discounts": [], "metadata": {}, "tax_rates": [], "price": price,
            });
            if price["recurring"]["usage_type"] != "metered" {
                item["quantity"] = quantity.unwrap_or(1).into();
            }

            items.push(item);
        }

        let url = format!("/v1/subscription_items?subscription={subscription}");
        Ok(json!({ "object": "list", "data": items, "has_more": false, "url": url }))
    }

    fn discounts(&mut self, subscription: &str, params: &Fields, start: i64) -> Result<Vec<String>, Refusal> {
        let mut ids = Vec::new();

        while let Some(code) = params.get(&format!("discounts[{}][coupon]", ids.len())) {
            let months = self.coupon(code)?["duration_in_months"].as_i64();
            let id = random_id("di_", 24);

            self.save(json!({
                "id": id, "object": "discount", "subscription": subscription, "source": { "type": "coupon", "coupon": code },
                "start": start, "end": months.map(|months| later(start, months, "month")).transpose()?,
            }));
            ids.push(id);
        }

        Ok(ids)
    }

    pub(super) fn update_subscription(&mut self, id: &str, params: &Fields) -> Answer {
        known(params, AT_ANY_TIME)?;

        let mut subscription = self.find("subscription", id)?;
        self.amend(&mut subscription, params)?;

        Ok(self.save(subscription))
    }

    fn amend(&self, subscription: &mut Value, params: &Fields) -> Result<(), Refusal> {
        let period_end = subscription["items"]["data"][0]["current_period_end"].as_i64();
        let at_period_end = params.get("cancel_at_period_end").map(|asked| asked == "true");
        let dated = number(params, "cancel_at")?;

        if at_period_end.is_some() || dated.is_some() {
            let end = dated.or(period_end.filter(|_| at_period_end == Some(true)));
            subscription["cancel_at_period_end"] = at_period_end.unwrap_or(false).into();
            subscription["cancel_at"] = end.into();
            subscription["canceled_at"] = end.map(|_| self.world.now().as_second()).into();
        }
        if let Some(behavior) = params.get("pause_collection[behavior]") {
            let resumes_at = number(params, "pause_collection[resumes_at]")?;
            subscription["pause_collection"] = json!({ "behavior": behavior, "resumes_at": resumes_at });
        }
        for (key, value) in metadata(params, "metadata")?.as_object().into_iter().flatten() {
            subscription["metadata"][key] = value.clone();
        }

        Ok(())
    }

    pub(super) fn cancel_subscription(&mut self, id: &str) -> Answer {
        let mut subscription = self.find("subscription", id)?;
        let now = self.world.now().as_second();

        subscription["status"] = "canceled".into();
        subscription["canceled_at"] = now.into();
        subscription["ended_at"] = now.into();

        Ok(self.save(subscription))
    }

    /// Those that are canceled are listed only on request.
    pub(super) fn subscriptions(&mut self, params: &Fields) -> Vec<Value> {
        let has_status = |subscription: &Value| match params.get("status").map(String::as_str) {
            None => subscription["status"] != "canceled",
            Some("all") => true,
            Some("ended") => ["canceled", "incomplete_expired"].contains(&text(subscription, "status")),
            Some(status) => subscription["status"] == status,
        };

        self.all("sub", |it| has_status(it) && params.get("customer").is_none_or(|id| it["customer"] == *id))
    }
}

/// What Stripe shows of a subscription for which nothing more was asked.
fn add_defaults(subscription: &mut Value) {
    let blank = "application_fee_percent cancel_at canceled_at default_source ended_at on_behalf_of pause_collection \
        pending_update schedule transfer_data";
    blank.split(' ').for_each(|field| subscription[field] = Value::Null);

    subscription["cancel_at_period_end"] = false.into();
    subscription["billing_mode"] = json!({ "type": "flexible" });
    subscription["billing_schedules"] = json!([]);
    subscription["default_tax_rates"] = json!([]);
    subscription["invoice_settings"] = json!({ "issuer": { "type": "self" } });
    subscription["metadata"] = json!({});
}

/// Stripe counts periods in UTC.
fn later(from: i64, count: i64, unit: &str) -> Result<i64, Refusal> {
    let span = match unit {
        "day" => Span::new().try_days(count),
        "week" => Span::new().try_weeks(count),
        "month" => Span::new().try_months(count),
        "year" => Span::new().try_years(count),
        _ => return Err(invalid(None, "items[0][price]", "The price must be of type recurring.")),
    };

    let moved = Timestamp::from_second(from).and_then(|at| at.to_zoned_datetime(TimeZone::UTC).checked_add(span?));
    moved.map(|at| at.timestamp().as_second()).map_err(|_| invalid(None, "backdate_start_date", "Invalid timestamp."))
}
