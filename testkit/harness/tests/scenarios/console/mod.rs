//! Running a business from the console: who may do what, and what they find there.

mod activity;
mod brand;
mod catalog;
mod lists;
mod members;
mod privacy;
mod reports;
mod restricted_keys;
mod routes;

pub(crate) use brand::dress;
use prorata_testkit::{Shop, json};

/// The same merchant, called with a restricted key.
async fn restricted(shop: &Shop, scopes: &[&str]) -> Shop {
    let key = json!({ "kind": "restricted", "name": "Web app", "scopes": scopes });

    let mut restricted = shop.clone();
    restricted.secret_key = shop.post("keys", key).await.is(201).str("key");

    restricted
}

async fn page_of(shop: &Shop, customer: &str) -> String {
    format!("/console/customers/{}", shop.get(&format!("customers/{customer}")).await.str("id"))
}
