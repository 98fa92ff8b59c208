//! A Stripe customer as a row.

use jiff::Timestamp;
use serde_json::{Value, json};

use super::objects::{Customer, Expandable, Means};
use super::price::major;

pub(super) fn row(customer: &Customer, id_key: Option<&str>) -> Value {
    let address = customer.address.clone().unwrap_or_default();
    let lines: Vec<_> = [address.line1, address.line2].into_iter().flatten().collect();
    let debt = customer.currency.as_deref().and_then(|currency| major(customer.balance.into(), currency));
    let debt = debt.or_else(|| major(customer.balance.into(), "usd")).filter(|debt| !debt.is_zero());

    let mut remarks = Vec::new();
    if let Some(key) = id_key.filter(|key| !customer.metadata.contains_key(*key)) {
        remarks.push(format!("has no `{key}` in its metadata, so its id is Stripe's"));
    }

    let mut row = json!({
        "stripe_created": customer.created.and_then(time),
        "name": customer.business_name.as_ref().or(customer.name.as_ref()),
        "email": customer.email,
        "address": lines.join("\n"),
        "postal_code": address.postal_code,
        "city": address.city,
        "region": address.state,
        "country": address.country,
        "tax_id": customer.tax_ids.as_ref().and_then(|ids| ids.data.first()).map(|id| &id.value),
        "tax_exempt": customer.tax_exempt,
        "metadata": customer.metadata,
        "currency": customer.currency,
        "debt": debt.map(|debt| debt.to_string()),
    });

    let default = customer.invoice_settings.as_ref().and_then(|settings| settings.default_payment_method.as_ref());
    add_payer(&mut row, customer, id_key, default.or(customer.default_source.as_ref()), &mut remarks);
    row["remark"] = remarks.join("; ").into();

    row
}

pub(super) fn time(seconds: i64) -> Option<Timestamp> {
    Timestamp::from_second(seconds).ok()
}

/// Adds who pays, and with which card. Any other means of payment is only remarked on.
pub(super) fn add_payer(
    row: &mut Value,
    customer: &Customer,
    id_key: Option<&str>,
    means: Option<&Expandable<Means>>,
    remarks: &mut Vec<String>,
) {
    let (reference, face) = match means {
        None => (None, None),
        Some(Expandable::Id(id)) => (Some(id), None),
        Some(Expandable::Object(means)) => match means.kind.as_ref().unwrap_or(&means.object).as_str() {
            "card" => (Some(&means.id), Some(means.card.as_ref().unwrap_or(&means.own_face))),
            other => {
                remarks.push(format!("pays by {other}, which Prorata cannot charge, so that does not come along"));
                (None, None)
            }
        },
    };

    row["customer"] = json!(id_key.and_then(|key| customer.metadata.get(key)).unwrap_or(&customer.id));
    row["stripe_customer"] = json!(customer.id);
    row["stripe_payment_method"] = json!(reference);
    row["card_brand"] = json!(face.and_then(|face| face.brand.as_ref()));
    row["card_last4"] = json!(face.and_then(|face| face.last4.as_ref()));
    row["card_exp_month"] = json!(face.and_then(|face| face.exp_month));
    row["card_exp_year"] = json!(face.and_then(|face| face.exp_year));
}
