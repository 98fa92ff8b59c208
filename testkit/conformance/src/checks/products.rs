//! The seat API with several products, tiers and intervals.

use serde_json::{Value, json};

use super::START;
use crate::catalogs::MAILBOXES;
use crate::{Deployment, Shop};

super::checks!("seat API":
    capacity_routes_prefer_the_product_that_is_sold_by_the_seat,
    every_capacity_route_takes_a_product,
    tiered_prices_have_a_band_for_each_seat_count,
    every_interval_is_listed;
    with simulators:
    a_checkout_takes_an_interval,
);

/// Seats at $7.00, and a flat product with room for three users. More seats cost nothing during the trial.
const TWO_PRODUCTS: &str = r#"
plans = [
  { key = "team", family = "work", trial_days = 14, prices = [{ currency = "USD", interval = "month", per_seat = 7 }] },
  { key = "backup", family = "vault", included_seats = 3, prices = [{ currency = "USD", interval = "month", base = 9 }] },
]
"#;

const GRADUATED: &str = r#"
[[plans]]
key = "steps"
min_seats = 2
max_seats = 4
included_seats = 1

[[plans.prices]]
currency = "USD"
interval = "month"
base = 20
seat_tier_mode = "graduated"
seat_tiers = [{ up_to = 3, amount = 5 }, { amount = "2.50" }]
"#;

async fn with_two_products(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, TWO_PRODUCTS).await;
    shop.subscribed("acme", json!({ "plan": "team", "seats": 10 })).await;
    shop.subscribed("acme", json!({ "plan": "backup" })).await;

    shop
}

fn with_capacity(active: u32, units: u32) -> Value {
    json!({ "data": { "capacity": { "activeCount": active, "capacityUnits": units } } })
}

async fn capacity_routes_prefer_the_product_that_is_sold_by_the_seat(server: &Deployment) -> Shop {
    let shop = with_two_products(server).await;
    let seat = |user: &str, product: Value| {
        let body = json!({ "requestingEntityId": "acme", "externalUserId": user, "productSlug": product });
        shop.post("/api/public/capacity/allocate", body)
    };

    seat("u1", Value::Null).await.has(with_capacity(1, 10));
    let more = json!({ "externalTenantId": "acme", "newCapacity": 12 });
    shop.post("/api/public/capacity/proration-checkout", more).await.is(200);

    // Once the newest product seats someone, a request that names none keeps reaching it.
    seat("u2", json!("vault")).await.has(with_capacity(1, 3));
    seat("u3", Value::Null).await.has(with_capacity(2, 3));
    seat("u4", json!("work")).await.has(with_capacity(2, 12));

    shop
}

async fn every_capacity_route_takes_a_product(server: &Deployment) -> Shop {
    let shop = with_two_products(server).await;
    let body = json!({
        "requestingEntityId": "acme", "externalUserId": "u1", "users": [{ "externalUserId": "u2" }], "newCapacity": 12,
    });
    let in_query = |route: &str, product: &str| {
        shop.post(&format!("/api/public/capacity/{route}?productSlug={product}"), body.clone())
    };
    let in_body = |route: &str, product: &str| {
        let mut body = body.clone();
        body["productSlug"] = product.into();
        shop.post(&format!("/api/public/capacity/{route}"), body)
    };
    let read = |route: &str, product: &str| {
        shop.get(&format!("/api/public/capacity/{route}?requestingEntityId=acme&productSlug={product}"))
    };

    in_body("allocate", "vault").await.has(with_capacity(1, 3));
    in_query("bulk-allocate", "work").await.has(with_capacity(1, 10));
    in_query("proration-checkout", "work").await.has(json!({ "data": { "requiresPayment": false } }));
    in_body("count", "WORK").await.has(json!({ "data": { "activeCount": 1, "capacityUnits": 12 } }));
    read("count", "vault").await.has(json!({ "data": { "activeCount": 1, "capacityUnits": 3 } }));
    read("allocations", "work").await.has(json!({ "data": { "allocations": [{ "externalUserId": "u2" }] } }));
    in_body("remove", "work").await.fails(404, "ALLOCATION_NOT_FOUND");
    in_query("remove", "vault").await.has(with_capacity(0, 3));

    for route in ["proration-checkout", "bulk-allocate", "allocate", "remove", "count"] {
        in_query(route, "other").await.fails(404, "NO_ACTIVE_SUBSCRIPTION");
        in_body(route, "other").await.fails(404, "NO_ACTIVE_SUBSCRIPTION");
    }
    read("allocations", "other").await.fails(404, "NO_ACTIVE_SUBSCRIPTION");
    in_body("count?productSlug=vault", "work").await.fails(400, "VALIDATION_ERROR").says("productSlug");

    shop
}

async fn tiered_prices_have_a_band_for_each_seat_count(server: &Deployment) -> Shop {
    let band = |seats: u32, price: &str, currency: &str| json!({ "currency": currency, "minQuantity": seats, "maxQuantity": seats, "price": price });

    let by_volume = server.sandbox(START, MAILBOXES).await;
    by_volume.subscribed("acme", json!({ "plan": "core", "interval": "year" })).await;
    let plans = by_volume.get("/api/public/plans").await.is(200);
    let bands = &plans["data.plans.0.seatTiers"];
    assert_eq!(bands.as_array().map(Vec::len), Some(100), "{plans}");
    assert_eq!([&bands[49], &bands[59]], [&band(50, "5000.00", "KES"), &band(60, "4800.00", "KES")]);
    assert_eq!(plans["data.plans.0.pricing.perSeatPrice"], 100);

    let subscribed = by_volume.get("/api/public/subscriptions?requestingEntityId=acme").await.is(200);
    assert_eq!(subscribed["data.subscriptions.0.plan.pricing.seatTiers.59"], band(60, "48000.00", "KES"));

    let in_steps = server.sandbox(START, GRADUATED).await;
    let bands = [band(2, "25.00", "USD"), band(3, "30.00", "USD"), band(4, "32.50", "USD")];
    in_steps.get("/api/public/plans").await.has(json!({ "data": { "plans": [{ "seatTiers": bands }] } }));

    by_volume
}

async fn every_interval_is_listed(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, MAILBOXES).await;
    let yearly = json!({
        "currency": "KES", "interval": "yearly", "amount": null, "basePrice": 0, "perSeatPrice": 1000, "seatTierMode": "volume",
        "unitTiers": [
            { "currency": "KES", "minQuantity": 1, "maxQuantity": 50, "price": "1000.00" }, {}, {},
            { "minQuantity": 5001, "maxQuantity": null, "price": "400.00" },
        ],
    });

    let core = json!({ "prices": [{ "perSeatPrice": 100 }], "allPrices": [{ "interval": "monthly" }, yearly] });
    shop.get("/api/public/plans").await.has(json!({ "data": { "plans": [core, {}, {}] } }));

    shop
}

async fn a_checkout_takes_an_interval(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, MAILBOXES).await;
    let checkout = |interval: &str| {
        let body = json!({ "planId": "core", "externalUserId": "solo", "quantity": 60, "interval": interval });
        shop.post("/api/public/checkout", body)
    };

    checkout("weekly").await.fails(400, "VALIDATION_ERROR").says("interval");
    let started = checkout("yearly").await.is(201).has(json!({ "data": { "amount": 48000 } }));
    shop.pay(&started.str("data.checkoutUrl"), "stripe").await;

    let paid = shop.get(&format!("subscriptions/{}", started.str("data.subscriptionId"))).await;
    paid.has(json!({ "status": "active", "interval": "year" }));

    shop
}
