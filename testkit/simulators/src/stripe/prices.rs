//! Products, their prices, and coupons.

use serde_json::{Map, Value, json};

use super::api::{known, metadata, number, required};
use super::{Account, Answer, Refusal, invalid, text};
use crate::server::Fields;
use crate::world::random_id;

const PRICE: &str = "product currency unit_amount unit_amount_decimal recurring billing_scheme tiers tiers_mode \
    tax_behavior transform_quantity currency_options lookup_key nickname active metadata";
const COUPON: &str =
    "id name percent_off amount_off currency duration duration_in_months max_redemptions redeem_by applies_to";

fn or<'a>(params: &'a Fields, name: &str, default: &'a str) -> &'a str {
    params.get(name).map_or(default, String::as_str)
}

impl Account<'_> {
    pub(super) fn add_product(&mut self, params: &Fields) -> Answer {
        known(params, "name active metadata")?;

        let product = json!({
            "name": required(params, "name")?,
            "active": or(params, "active", "true") == "true",
            "default_price": null,
            "images": [],
            "marketing_features": [],
            "metadata": metadata(params, "metadata")?,
            "updated": self.world.now().as_second(),
        });

        Ok(self.create("prod_", "product", product))
    }

    pub(super) fn add_price(&mut self, params: &Fields) -> Answer {
        known(params, PRICE)?;

        let product = self.find("product", required(params, "product")?)?;
        let recurring = recurring(params)?;
        let transform = number(params, "transform_quantity[divide_by]")?
            .map(|size| json!({ "divide_by": size, "round": or(params, "transform_quantity[round]", "up") }));

        let mut price = json!({
            "product": product["id"],
            "active": or(params, "active", "true") == "true",
            "currency": required(params, "currency")?,
            "billing_scheme": or(params, "billing_scheme", "per_unit"),
            "type": if recurring.is_null() { "one_time" } else { "recurring" },
            "recurring": recurring,
            "unit_amount": number(params, "unit_amount")?,
            "unit_amount_decimal": params.get("unit_amount_decimal").or(params.get("unit_amount")),
            "tiers_mode": params.get("tiers_mode"),
            "transform_quantity": transform,
            "tax_behavior": or(params, "tax_behavior", "unspecified"),
            "currency_options": currency_options(params)?,
            "lookup_key": params.get("lookup_key"),
            "nickname": params.get("nickname"),
            "metadata": metadata(params, "metadata")?,
        });
        if price["billing_scheme"] == "tiered" {
            required(params, "tiers_mode")?;
            price["tiers"] = tiers(params)?.into();
        }

        Ok(self.create("price_", "price", price))
    }

    /// Prices that have been archived are listed only on request.
    pub(super) fn prices(&mut self, params: &Fields) -> Vec<Value> {
        let is_active = or(params, "active", "true") == "true";

        self.all("price", |price| {
            price["active"] == is_active && params.get("type").is_none_or(|it| price["type"] == *it)
        })
    }

    pub(super) fn add_coupon(&mut self, params: &Fields) -> Answer {
        known(params, COUPON)?;

        let percent = params.get("percent_off").map(|percent| percent.parse::<serde_json::Number>()).transpose();
        let percent = percent.map_err(|_| invalid(None, "percent_off", "Invalid decimal."))?;
        let amount = number(params, "amount_off")?;
        if percent.is_some() == amount.is_some() {
            return Err(invalid(Some("parameter_missing"), "percent_off", "Must provide percent_off or amount_off."));
        }

        let mut coupon = json!({
            "id": params.get("id").cloned().unwrap_or_else(|| random_id("", 8)),
            "object": "coupon",
            "created": self.world.now().as_second(),
            "livemode": self.is_live(),
            "name": params.get("name"),
            "percent_off": percent,
            "amount_off": amount,
            "currency": params.get("currency"),
            "duration": or(params, "duration", "once"),
            "duration_in_months": number(params, "duration_in_months")?,
            "max_redemptions": number(params, "max_redemptions")?,
            "redeem_by": number(params, "redeem_by")?,
            "times_redeemed": 0,
            "valid": true,
        });

        let products: Vec<_> =
            params.iter().filter(|(name, _)| name.starts_with("applies_to[")).map(|(_, id)| id).collect();
        if !products.is_empty() {
            coupon["applies_to"] = json!({ "products": products });
        }

        // A merchant chooses a coupon's id, so two accounts may have the same one.
        let place = self.coupon_place(text(&coupon, "id"));
        self.state.shelf("").put(&place, (self.key.clone(), coupon.clone()));

        Ok(coupon)
    }

    fn coupon_place(&self, id: &str) -> String {
        format!("coupon {} {id}", self.key)
    }

    pub(super) fn coupon(&mut self, id: &str) -> Answer {
        let found = self.find("coupon", &self.coupon_place(id));

        found.map_err(|_| invalid(Some("resource_missing"), "coupon", format!("No such coupon: '{id}'")))
    }

    pub(super) fn coupons(&mut self) -> Vec<Value> {
        self.all("", |object| object["object"] == "coupon")
    }
}

fn recurring(params: &Fields) -> Answer {
    let Some(interval) = params.get("recurring[interval]") else { return Ok(Value::Null) };
    if !["day", "week", "month", "year"].contains(&interval.as_str()) {
        return Err(invalid(None, "recurring[interval]", "Must be one of day, week, month, or year."));
    }

    Ok(json!({
        "interval": interval,
        "interval_count": number(params, "recurring[interval_count]")?.unwrap_or(1),
        "usage_type": or(params, "recurring[usage_type]", "licensed"),
    }))
}

fn tiers(params: &Fields) -> Result<Vec<Value>, Refusal> {
    let mut tiers = Vec::new();

    while let Some(top) = params.get(&format!("tiers[{}][up_to]", tiers.len())) {
        let field = |name: &str| format!("tiers[{}][{name}]", tiers.len());

        tiers.push(json!({
            "up_to": top.parse::<i64>().ok(),
            "unit_amount": number(params, &field("unit_amount"))?,
            "unit_amount_decimal": params.get(&field("unit_amount")),
            "flat_amount": number(params, &field("flat_amount"))?,
            "flat_amount_decimal": params.get(&field("flat_amount")),
        }));
    }

    Ok(tiers)
}

fn currency_options(params: &Fields) -> Result<Map<String, Value>, Refusal> {
    let mut options = Map::new();

    for (name, amount) in params {
        if let Some(currency) = name.strip_prefix("currency_options[").and_then(|it| it.strip_suffix("][unit_amount]"))
        {
            let option = json!({ "unit_amount": number(params, name)?, "unit_amount_decimal": amount });
            options.insert(currency.to_owned(), option);
        }
    }

    Ok(options)
}
