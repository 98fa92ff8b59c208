//! Follows the money in databases of format 1, which stored no charges, and gives it back.

use prorata_testkit::{Engine, Request, json};
use serde_json::Value;

use super::{Reopened, engines, given_back};

/// Who had what twice, in the order in which they became customers.
const OVERPAID: [(&str, &str, &str); 7] = [
    ("credited_then_refunded", "USD", "50.00"),
    ("credited_then_charged_back", "USD", "50.00"),
    ("refunding_then_credited", "USD", "50.00"),
    ("taxed_then_refunded", "USD", "10.00"),
    ("undid_upgrade", "USD", "30.00"),
    ("moved_to_rupees", "NPR", "900.00"),
    ("refunded_at_wallet", "NPR", "900.00"),
];

fn cents(amount: &Value) -> i64 {
    amount.as_str().unwrap().replace('.', "").parse().unwrap()
}

impl Reopened {
    /// Opens a dump, and tells the Stripe simulator of its payments.
    async fn with_payments(name: &str, engine: Engine) -> Self {
        let reopened = Self::of(name, engine).await;
        let merchant = reopened.call("GET", "merchant").await.str("id");
        let adopt = |object| reopened.site.stripe.adopt_object(&prorata::simulated_account(&merchant), object);
        adopt(json!({ "id": "pm_earlier", "object": "payment_method" }));

        for payment in reopened.paid_by_card().await {
            adopt(json!({
                "id": payment["transaction"], "object": "payment_intent", "status": "succeeded",
                "amount_received": cents(&payment["amount"]), "currency": "usd", "payment_method": "pm_earlier",
            }));

            if payment["reference"] != payment["transaction"] {
                adopt(json!({
                    "id": payment["reference"], "object": "checkout.session", "status": "complete",
                    "payment_intent": payment["transaction"], "metadata": { "prorata_merchant": merchant },
                }));
            }
        }

        reopened
    }

    async fn paid_by_card(&self) -> Vec<Value> {
        let mut payments = self.call("GET", "payments?limit=500").await["data"].as_array().unwrap().clone();
        payments.retain(|payment| payment["provider"] == "stripe" && payment["status"] == "succeeded");

        payments
    }

    fn refund(&self, payment: &Value, amount: Value) -> Request {
        let path = format!("payments/{}/refunds", payment["id"].as_str().unwrap());

        self.call("POST", &path).json(json!({ "amount": amount }))
    }

    async fn cancel_with_credit(&self, customer: &str) {
        let subscription = self.newest("subscriptions", customer).await;
        let path = format!("subscriptions/{}/cancel", subscription["id"].as_str().unwrap());

        self.call("POST", &path).json(json!({ "timing": "immediately", "credit_unused": true })).await.is(200);
    }

    async fn balance_in_cents(&self, customer: &str) -> i64 {
        let customer = self.call("GET", &format!("customers/{customer}")).await;

        customer["balances"].get("USD").map_or(0, cents)
    }

    async fn write_off_overpaid(&self) {
        for (customer, ..) in OVERPAID {
            self.call("POST", &format!("customers/{customer}/overpaid/write-off")).json(json!({})).await.is(200);
        }
    }
}

#[tokio::test]
async fn the_audit_names_those_who_were_paid_twice_and_nobody_else() {
    for engine in engines() {
        let reopened = Reopened::of(given_back::DUMP, engine).await;
        reopened.assert_reads_as_recorded(13).await;

        let report = reopened.folder.report_of_failure("audit");
        assert!(report.contains("Violations: 7."), "{report}");
        assert!(report.contains(r#"gave $30.00 back twice to the customer "undid_upgrade""#), "{report}");

        for (customer, currency, amount) in OVERPAID {
            assert!(report.contains(&format!("{customer:?}")), "{report}");

            let shown = reopened.call("GET", &format!("customers/{customer}")).await;
            assert_eq!(shown["overpaid"], json!({ currency: amount }), "{customer}");
        }

        reopened.write_off_overpaid().await;
        reopened.assert_books_balance();
        assert_eq!(reopened.balance_in_cents("credited_then_refunded").await, 5000);
    }
}

#[tokio::test]
async fn a_refund_takes_the_credit_that_the_release_gave() {
    for engine in engines() {
        let reopened = Reopened::with_payments("0.1-every-state", engine).await;
        let payment = reopened.newest("payments", "ended").await;
        assert_eq!([&payment["unspent"], &payment["refundable"]], ["35.00", "70.00"]);

        reopened.refund(&payment, json!("35.00")).await.has(json!({ "status": "succeeded" }));

        assert_eq!(reopened.balance_in_cents("ended").await, 0);
        reopened.assert_books_balance();
    }
}

#[tokio::test]
async fn credit_is_the_share_of_what_the_release_charged() {
    // On 16 April: the customer, and their balance after a cancellation with credit.
    let expected = [
        ("quoted", 3500),     // Half of $70
        ("discounted", 2800), // Half of $56
        ("tiered", 15_800),   // Half of $316
        ("refunded", 4760),   // Half of $83.30, and a credit note's $5.95
        ("refunding", 3500),  // The pending $20 leaves more than half.
        ("deferred", 3500),   // The added seats were never paid for.
        ("yearly", 70_000),   // All of the year that began today
        ("charged_back", 0),  // The bank has it all.
        ("adopted", 980),     // 14 of 30 days of $21
    ];

    for engine in engines() {
        let reopened = Reopened::on(engine).await;

        for (customer, balance) in expected {
            reopened.cancel_with_credit(customer).await;

            assert_eq!(reopened.balance_in_cents(customer).await, balance, "{customer}");
        }
        reopened.assert_books_balance();
    }
}

#[tokio::test]
async fn every_card_payment_is_refunded_once_and_leaves_nothing_to_credit() {
    for engine in engines() {
        let reopened = Reopened::with_payments("0.1-every-state", engine).await;

        let account = prorata::simulated_account(reopened.call("GET", "merchant").await.str("id"));
        let mut left_to_refund = 0;

        for payment in reopened.paid_by_card().await {
            if ["disputed", "charged_back"].contains(&payment["customer"].as_str().unwrap()) {
                reopened.refund(&payment, Value::Null).await.fails(422, "exceeds_remainder").says("dispute");
                continue;
            }

            reopened.refund(&payment, Value::Null).await.has(json!({ "status": "succeeded" }));
            reopened.refund(&payment, Value::Null).await.fails(422, "exceeds_remainder");
            left_to_refund += cents(&payment["amount"]) - cents(&payment["refunded"]);
        }

        assert_eq!(reopened.site.stripe.taken(&account, "USD"), -left_to_refund);
        // The refunded pack has gone, and the gift and the plan's 400 have stayed.
        reopened.call("GET", "customers/prepaid/credits").await.has(json!({ "data": [{ "total": 450 }] }));

        for customer in ["quoted", "refunded", "refunding", "tiered", "yearly"] {
            reopened.cancel_with_credit(customer).await;

            assert_eq!(reopened.balance_in_cents(customer).await, 0, "{customer}");
        }
        reopened.assert_books_balance();
    }
}

#[tokio::test]
async fn money_that_the_release_spent_on_later_charges_is_refunded_from_those() {
    for engine in engines() {
        let reopened = Reopened::with_payments(given_back::DUMP, engine).await;
        reopened.write_off_overpaid().await;

        for customer in ["went_yearly", "spent_credit"] {
            for payment in reopened.paid_by_card().await.iter().filter(|payment| payment["customer"] == customer) {
                reopened
                    .refund(payment, Value::Null)
                    .await
                    .has(json!({ "amount": payment["amount"], "status": "succeeded" }));
            }
            reopened.cancel_with_credit(customer).await;

            assert_eq!(reopened.balance_in_cents(customer).await, 0, "{customer}");
        }

        assert_eq!(reopened.newest("payments", "paid_ahead").await["refundable"], "900.00");
        reopened.assert_books_balance();
    }
}

#[tokio::test]
async fn a_dispute_that_was_already_lost_stays_written_off() {
    for engine in engines() {
        let reopened = Reopened::on(engine).await;

        let payment = reopened.newest("payments", "charged_back").await;
        assert_eq!([&payment["disputed"], &payment["refundable"]], ["70.00", "0.00"]);

        assert_eq!(reopened.newest("subscriptions", "charged_back").await["status"], "active");
        reopened.call("GET", "invoices?customer=charged_back&status=open").await.has(json!({ "data": [] }));
    }
}
