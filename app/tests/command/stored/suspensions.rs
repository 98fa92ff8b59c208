//! Carries on from a database of format 1, in which suspended subscriptions have several open invoices.

use prorata_testkit::simulators::Outcome;
use prorata_testkit::{Engine, Request, json};
use serde_json::Value;

use super::{PUBLIC_URL, Reopened, engines, in_arrears};

impl Reopened {
    async fn in_arrears_on(date: &str, engine: Engine) -> Self {
        let reopened = Self::of(in_arrears::DUMP, engine).await;
        reopened.advance_to(date).await;

        reopened
    }

    /// The totals of a customer's invoices with this status, oldest first.
    async fn invoiced(&self, customer: &str, status: &str) -> Vec<Value> {
        let invoices = self.call("GET", &format!("invoices?customer={customer}&status={status}")).await;

        invoices["data"].as_array().unwrap().iter().rev().map(|invoice| invoice["total"].clone()).collect()
    }

    async fn pay_overdue_by_link(&self, customer: &str) {
        let link = self.newest("subscriptions", customer).await["overdue"]["pay_url"].clone();
        let link = link.as_str().unwrap().replace(PUBLIC_URL, &self.site.server.deployment(&json!("")).url);

        let checkout = Request::new("POST", &link).form(&[("provider", "stripe")]).await.is(303);
        self.site.stripe.act(checkout.header("location"), Outcome::Success).unwrap();

        let payment = self.newest("payments", customer).await;
        self.call("POST", &format!("payments/{}/check", payment["id"].as_str().unwrap())).await.is(200);
    }
}

#[tokio::test]
async fn a_subscription_that_was_left_suspended_keeps_its_invoices_and_gains_no_more() {
    for engine in engines() {
        let reopened = Reopened::of(in_arrears::DUMP, engine).await;
        reopened.assert_books_balance();
        reopened.assert_reads_as_recorded(13).await;

        reopened.advance_to("2027-12-01").await;

        for (customer, months) in [("absent", 3), ("never_paid", 4)] {
            assert_eq!(reopened.newest("subscriptions", customer).await["status"], "suspended");
            assert_eq!(reopened.invoiced(customer, "open").await, vec!["50.00"; months], "{customer}");
        }
        reopened.call("GET", "parked-jobs").await.has(json!({ "data": [] }));
        reopened.assert_books_balance();
    }
}

#[tokio::test]
async fn who_comes_back_pays_for_the_new_period_alone() {
    for engine in engines() {
        let reopened = Reopened::in_arrears_on("2027-08-10", engine).await;

        for customer in ["returning", "never_paid"] {
            reopened.pay_overdue_by_link(customer).await;

            let subscription = reopened.newest("subscriptions", customer).await;
            assert_eq!([&subscription["status"], &subscription["period_end"]], ["active", "2027-09-10T00:00:00Z"]);
            assert_eq!(reopened.newest("payments", customer).await["amount"], "50.00");
            assert_eq!(reopened.invoiced(customer, "open").await, [""; 0]);
        }
        reopened.assert_books_balance();
    }
}

#[tokio::test]
async fn who_leaves_owes_nothing_for_the_months_of_their_lockout() {
    for engine in engines() {
        let reopened = Reopened::in_arrears_on("2027-08-10", engine).await;
        let subscription = reopened.newest("subscriptions", "leaving").await;

        let cancel = format!("subscriptions/{}/cancel", subscription["id"].as_str().unwrap());
        reopened.call("POST", &cancel).json(json!({})).await.has(json!({ "status": "canceled" }));

        assert_eq!(reopened.invoiced("leaving", "open").await, [""; 0]);
        assert_eq!(reopened.newest("payments", "leaving").await["status"], "failed");
        reopened.assert_books_balance();
    }
}

#[tokio::test]
async fn who_has_been_paying_while_locked_out_is_let_in_for_nothing_more() {
    for engine in engines() {
        let reopened = Reopened::in_arrears_on("2027-06-16", engine).await;

        // April is unpaid and June is paid for. Both are credited, which meets April's invoice and the new period.
        let subscription = reopened.newest("subscriptions", "paying_in_vain").await;
        assert_eq!([&subscription["status"], &subscription["period_end"]], ["active", "2027-07-16T00:00:00Z"]);
        assert_eq!(reopened.invoiced("paying_in_vain", "open").await, [""; 0]);
        assert_eq!(reopened.newest("payments", "paying_in_vain").await["created_at"], "2027-06-01T00:00:00Z");
        reopened.assert_books_balance();
    }
}

#[tokio::test]
async fn retries_that_were_planned_are_made() {
    for engine in engines() {
        let reopened = Reopened::in_arrears_on("2027-06-18", engine).await;

        // This simulator takes every card that it does not know for a good one.
        assert_eq!(reopened.newest("subscriptions", "falling").await["status"], "active");
        assert_eq!(reopened.invoiced("falling", "paid").await, ["50.00"; 2]);
    }
}

#[tokio::test]
async fn a_coupon_keeps_the_periods_that_it_had_left_and_is_not_redeemed_again() {
    for engine in engines() {
        let reopened = Reopened::in_arrears_on("2027-09-01", engine).await;
        assert_eq!(reopened.invoiced("discounted", "paid").await, [vec!["25.00"; 6], vec!["50.00"]].concat());

        let subscription = reopened.newest("subscriptions", "discounted").await;
        let cancel = format!("subscriptions/{}/cancel", subscription["id"].as_str().unwrap());
        reopened.call("POST", &cancel).json(json!({ "timing": "immediately" })).await.is(200);

        let again = json!({ "customer": "discounted", "plan": "fifty", "coupon": "HALF" });
        reopened.call("POST", "subscriptions").json(again).await.is(422).says("coupon_not_applicable");
    }
}
