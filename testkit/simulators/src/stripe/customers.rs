//! Customers, with their address, balance, tax id and default card.

use serde_json::{Map, Value, json};

use super::api::{known, metadata};
use super::{Account, Answer, Refusal, cards, invalid, text};
use crate::server::Fields;
use crate::world::random_id;

const PARAMETERS: &str =
    "name email metadata description address balance tax_exempt tax_id_data payment_method invoice_settings";

impl Account<'_> {
    /// A test card that is given as `payment_method` is attached to them.
    pub(super) fn add_customer(&mut self, params: &Fields) -> Answer {
        known(params, PARAMETERS)?;

        let balance = params.get("balance").map(|amount| amount.parse::<i64>()).transpose();
        let balance = balance.map_err(|_| invalid(Some("parameter_invalid_integer"), "balance", "Invalid integer."))?;
        let fields = json!({
            "name": params.get("name"),
            "email": params.get("email"),
            "description": params.get("description"),
            "metadata": metadata(params, "metadata")?,
            "address": address(params),
            "balance": balance.unwrap_or(0),
            "currency": null,
            "default_source": null,
            "discount": null,
            "invoice_settings": { "default_payment_method": null },
            "tax_exempt": params.get("tax_exempt").map_or("none", String::as_str),
        });

        let mut customer = self.create("cus_", "customer", fields);
        customer["tax_ids"] = self.tax_ids(&customer, params);

        if let Some(name) = params.get("payment_method") {
            let card = self.test_card(name, &customer["id"])?;
            if params.get("invoice_settings[default_payment_method]") == Some(name) {
                customer["invoice_settings"]["default_payment_method"] = card;
            }
        }

        Ok(self.save(customer))
    }

    /// Attaches a test card to a customer, and returns the new payment method's id.
    pub(super) fn test_card(&mut self, name: &str, customer: &Value) -> Result<Value, Refusal> {
        let unknown =
            || invalid(Some("resource_missing"), "payment_method", format!("No such PaymentMethod: '{name}'"));

        Ok(self.payment_method(cards::named(name).ok_or_else(unknown)?, customer)["id"].clone())
    }

    fn tax_ids(&self, customer: &Value, params: &Fields) -> Value {
        let given = params.get("tax_id_data[0][type]").zip(params.get("tax_id_data[0][value]"));
        let data = given.map(|(kind, value)| {
            json!({
                "id": random_id("txi_", 24), "object": "tax_id", "type": kind, "value": value,
                "created": customer["created"], "livemode": self.is_live(),
            })
        });

        let url = format!("/v1/customers/{}/tax_ids", text(customer, "id"));
        json!({ "object": "list", "data": Vec::from_iter(data), "has_more": false, "url": url })
    }
}

fn address(params: &Fields) -> Value {
    let parts = ["city", "country", "line1", "line2", "postal_code", "state"];
    let address: Map<_, _> =
        parts.into_iter().map(|part| (part.to_owned(), json!(params.get(&format!("address[{part}]"))))).collect();

    if address.values().all(Value::is_null) { Value::Null } else { address.into() }
}
