//! Seeded random changes, held to a calculation in whole numbers that shares nothing with the product.

use jiff::{Timestamp, tz::TimeZone};
use prorata_testkit::{Rig, json, scenarios};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use serde_json::Value;

scenarios![quotes_match_whole_number_arithmetic_and_are_what_is_charged,];

const CURRENCIES: [(&str, usize); 3] = [("USD", 2), ("JPY", 0), ("KWD", 3)];
/// Periods that hold a leap day, or a change of the clocks.
const STARTS: [(&str, &str); 4] = [
    ("UTC", "2028-01-31T00:00:00Z"),
    ("America/New_York", "2028-02-29T06:30:00Z"),
    ("Europe/Berlin", "2027-10-10T22:30:00Z"),
    ("Australia/Lord_Howe", "2027-03-20T13:15:07Z"),
];

fn minor(amount: &Value) -> i128 {
    amount.as_str().unwrap().replace('.', "").parse().unwrap()
}

fn written(minor: i128, digits: usize) -> String {
    let unit = 10_i128.pow(digits as u32);
    if digits == 0 { minor.to_string() } else { format!("{}.{:0digits$}", minor / unit, minor % unit) }
}

/// Half away from zero.
fn divide(above: i128, below: i128) -> i128 {
    above.signum() * ((2 * above.abs() + below) / (2 * below))
}

async fn quotes_match_whole_number_arithmetic_and_are_what_is_charged(rig: &Rig) {
    for seed in 0..24 {
        let mut rng = StdRng::seed_from_u64(seed);
        let ((currency, digits), (zone, start), by_day) =
            (CURRENCIES[seed as usize % 3], STARTS[seed as usize % 4], seed < 12);
        let prices: [(i128, i128); 3] =
            std::array::from_fn(|_| (rng.random_range(0..20_000), rng.random_range(100..5000)));
        let (off, tax) = (rng.random_range(0..60_i128), rng.random_range(0..25_i128));
        let plans: Vec<_> = prices.iter().enumerate().map(|(rank, (base, each))| {
            json!({ "key": format!("p{rank}"), "rank": rank, "prices": [{ "currency": currency, "interval": "month", "base": written(*base, digits), "per_seat": written(*each, digits) }] })
        }).collect();
        let shop = rig.sandbox(start, &json!({
            "billing": { "timezone": zone, "proration": if by_day { "day" } else { "second" } }, "plans": plans,
            "coupons": [{ "code": "OFF", "percent_off": off }], "tax_rates": [{ "country": "XA", "name": "Tax", "percent": tax }],
        }).to_string()).await;
        shop.customer("acme", json!({ "country": "XA" })).await;
        let (mut plan, mut seats) = (0, 3);
        let acme = shop
            .subscribed("acme", json!({ "plan": "p0", "seats": seats, "coupon": "OFF", "provider": "stripe" }))
            .await;
        let (start, end): (Timestamp, Timestamp) =
            (start.parse().unwrap(), acme.state().await.str("period_end").parse().unwrap());
        let place = |at: Timestamp| {
            i128::from(if by_day {
                at.as_second() + i64::from(TimeZone::get(zone).unwrap().to_offset(at).seconds())
            } else {
                at.as_second()
            }) / if by_day { 86_400 } else { 1 }
        };
        let (mut now, mut kept) = (start, minor(&acme.list("invoices").await["data.0.subtotal"]));

        for _ in 0..5 {
            now = Timestamp::from_second(rng.random_range(now.as_second()..now.as_second().midpoint(end.as_second())))
                .unwrap();
            shop.advance_to(&now.to_string()).await;
            let (next_plan, next_seats) = (rng.random_range(0..3), 1 + (seats + rng.random_range(0..38)) % 40);
            let share = |price: i128| {
                divide(price * (100 - off) * (place(end) - place(now)).max(1), 100 * (place(end) - place(start)))
            };
            let price = |plan: usize, seats: i128| prices[plan].0 + prices[plan].1 * seats;
            let (credit, charge) = match price(next_plan, next_seats) - price(plan, seats) {
                difference if next_plan == plan => (share(-difference).max(0), share(difference).max(0)),
                _ => (share(price(plan, seats)), share(price(next_plan, next_seats))),
            };
            let credit = credit.min(kept);
            let quote = acme
                .quote(json!({ "plan": format!("p{next_plan}"), "seats": next_seats, "timing": "immediately" }))
                .await
                .is(200);
            assert_eq!(
                ["credit", "charge", "tax"].map(|key| minor(&quote[key])),
                [credit, charge, divide((charge - credit) * tax, 100)],
                "seed {seed}: {quote}"
            );

            let change = acme.change(json!({ "quote": quote["token"] })).await.is(201);
            if let Some(url) = change["checkout_url"].as_str() {
                rig.pay_by_card(url).await;
                // Stripe takes three-decimal currencies in tens, and the rest is carried.
                assert_eq!(i128::from(*rig.charges(&shop).last().unwrap()), minor(&change["due_now"]), "seed {seed}");
            }
            assert_eq!(minor(&change["due_now"]), minor(&quote["due_now"]), "seed {seed}: {change}");
            (plan, seats, kept) = (next_plan, next_seats, kept + charge - credit);
            acme.state().await.has(json!({ "plan": format!("p{plan}"), "seats": seats }));
        }
    }
}
