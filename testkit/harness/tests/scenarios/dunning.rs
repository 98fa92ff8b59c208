//! What becomes of a subscription whose payment fails. It costs $50 a month, and the renewal of 1 May is declined.

use prorata_testkit::{Customer, Request, Rig, Shop, json, scenarios};
use serde_json::Value;

use crate::{DECLINING, START, count, turn_card};

scenarios![
    paying_while_past_due_restores_the_period,
    paying_while_suspended_starts_a_new_period,
    one_payment_covers_the_days_with_access_and_the_new_period,
    a_payment_made_outside_starts_the_new_period_too,
    cancelling_leaves_only_the_days_with_access_owed,
    deferred_lines_stay_owed_after_a_cancellation,
    a_line_that_the_balance_has_paid_is_not_kept_for_a_period_without_access,
    a_trial_that_is_paid_in_part_is_suspended_like_any_period,
    access_lasts_through_the_grace_if_the_merchant_allows_it,
    the_grace_ends_with_a_period_that_is_shorter,
    a_final_decline_and_one_that_needs_the_holder_are_not_retried,
    the_grace_can_end_in_a_cancellation,
    the_grace_can_end_on_the_free_plan,
    a_period_can_begin_and_be_cut_short_at_one_instant,
    a_lost_dispute_follows_the_merchants_policy,
    an_end_for_a_lost_dispute_credits_what_other_money_paid_for,
    what_is_paid_for_one_subscription_is_not_spent_on_another,
    a_checkout_that_is_paid_after_the_suspension_leads_to_the_rest,
    money_that_reaches_the_balance_ends_the_lockout_at_once,
    the_link_ends_a_suspension_for_which_a_new_catalog_leaves_nothing_to_pay,
];

fn catalog(billing: Value) -> String {
    let price = |interval, base| json!({ "currency": "USD", "interval": interval, "base": base });
    let storage = json!({ "key": "storage", "unit_amount": 5, "quantity": 1 });
    let plans = json!([
        { "key": "free", "prices": [price("month", 0)] },
        { "key": "fifty", "rank": 1, "features": ["reports"], "prices": [price("month", 50), price("week", 14)] },
        { "key": "eighty", "rank": 2, "prices": [price("month", 80)] },
        { "key": "tried", "family": "tried", "trial_days": 7, "prices": [price("month", 50)] },
        { "key": "itemised", "family": "itemised", "prices": [{ "currency": "USD", "interval": "month", "base": 50, "items": [storage] }] },
        { "key": "mail", "family": "mail", "prices": [price("month", 30)] },
    ]);

    json!({ "billing": billing, "plans": plans }).to_string()
}

fn with_access(has_access: bool) -> Value {
    json!({ "access_while_past_due": has_access })
}

async fn paying_by_card(rig: &Rig, billing: Value, terms: Value) -> (Shop, Customer) {
    let shop = rig.sandbox(START, &catalog(billing)).await;
    let acme = shop.bought("acme", terms).await;
    rig.stripe.webhooks_settled().await;

    (shop, acme)
}

async fn unpaid_on(rig: &Rig, date: &str, billing: Value) -> (Shop, Customer) {
    let (shop, acme) = paying_by_card(rig, billing, json!({ "plan": "fifty" })).await;
    turn_card(rig, &acme, DECLINING).await;
    shop.advance_to(date).await;

    (shop, acme)
}

async fn oldest_open_invoice(customer: &Customer) -> Value {
    customer.shop.all("invoices?status=open").await.pop().unwrap()
}

async fn pay_by_link(customer: &Customer) {
    let invoice = oldest_open_invoice(customer).await;

    customer.shop.pay(invoice["pay_url"].as_str().unwrap(), "stripe").await;
}

async fn amounts_owed(customer: &Customer) -> Vec<Value> {
    customer.shop.all("invoices?status=open").await.iter().map(|invoice| invoice["amount_due"].clone()).collect()
}

async fn has_access(shop: &Shop) -> bool {
    shop.get("customers/acme/entitlements/reports").await["allowed"] == true
}

async fn paying_while_past_due_restores_the_period(rig: &Rig) {
    let (shop, acme) = unpaid_on(rig, "2027-05-05", json!({})).await;

    pay_by_link(&acme).await;

    acme.state().await.has(json!({ "status": "active", "period_end": "2027-06-01T00:00:00Z", "overdue": null }));
    assert_eq!(rig.charges(&shop), [5000, 5000]);
}

async fn paying_while_suspended_starts_a_new_period(rig: &Rig) {
    let (shop, acme) = unpaid_on(rig, "2027-06-10", json!({})).await;
    assert_eq!(count(&acme, "invoices").await, 2);

    pay_by_link(&acme).await;

    let period = json!({ "period_start": "2027-06-10T00:00:00Z", "period_end": "2027-07-10T00:00:00Z" });
    acme.state().await.has(json!({ "status": "active" })).has(period);
    assert_eq!(rig.charges(&shop), [5000, 5000]);
    assert_eq!(amounts_owed(&acme).await, [] as [&str; 0]);

    shop.advance_to("2027-07-10").await;
    assert_eq!(rig.charges(&shop), [5000, 5000, 5000]);
}

async fn one_payment_covers_the_days_with_access_and_the_new_period(rig: &Rig) {
    for by_link in [true, false] {
        let (shop, acme) = unpaid_on(rig, "2027-06-10", with_access(true)).await;
        acme.state().await.has(json!({ "overdue": { "amount_due": "72.58", "has_access": false } }));

        if by_link {
            pay_by_link(&acme).await;
        } else {
            acme.save_card("pm_card_visa").await;
        }

        acme.state().await.has(json!({ "status": "active", "period_end": "2027-07-10T00:00:00Z" }));
        acme.list("invoices?limit=1").await.has(json!({ "data": [{ "status": "paid", "total": "22.58", "lines": [
            { "amount": "-27.42", "calculation": "$50.00 × 17/31 days" },
            { "amount": "50.00" },
        ] }] }));
        assert_eq!(rig.charges(&shop), [5000, 7258]);
        assert_eq!(count(&acme, "payments?status=attention").await, 0);
    }
}

async fn a_payment_made_outside_starts_the_new_period_too(rig: &Rig) {
    for (amount, status, left) in [(json!("72.58"), "active", json!([])), (json!(null), "past_due", json!(["22.58"]))] {
        let (shop, acme) = unpaid_on(rig, "2027-06-10", with_access(true)).await;
        let path = format!("invoices/{}/payments", oldest_open_invoice(&acme).await["id"].as_str().unwrap());
        shop.post(&path, json!({ "amount": "72.59" })).await.is(422).says("only $72.58");

        shop.post(&path, json!({ "amount": amount })).await.is(201);

        acme.state().await.has(json!({ "status": status, "period_end": "2027-07-10T00:00:00Z" }));
        assert_eq!(json!(amounts_owed(&acme).await), left);
    }
}

async fn cancelling_leaves_only_the_days_with_access_owed(rig: &Rig) {
    for (has_access, owed) in [(false, json!([])), (true, json!(["6.45"]))] {
        let (shop, acme) = unpaid_on(rig, "2027-05-05", with_access(has_access)).await;

        shop.post(&acme.path("/cancel"), json!({})).await.has(json!({ "status": "canceled" }));
        turn_card(rig, &acme, "pm_card_visa").await;
        shop.advance_to("2027-07-01").await;

        assert_eq!(json!(amounts_owed(&acme).await), owed);
        assert_eq!(rig.charges(&shop), [5000]);
    }
}

async fn deferred_lines_stay_owed_after_a_cancellation(rig: &Rig) {
    let (shop, acme) = unpaid_on(rig, "2027-04-16", json!({})).await;
    acme.change(json!({ "plan": "eighty", "collection": "next_invoice" })).await.is(201);
    shop.advance_to("2027-05-05").await;
    assert_eq!(amounts_owed(&acme).await, ["95.00"]);

    shop.post(&acme.path("/cancel"), json!({})).await.is(200);

    assert_eq!(amounts_owed(&acme).await, ["15.00"]);
}

async fn a_line_that_the_balance_has_paid_is_not_kept_for_a_period_without_access(rig: &Rig) {
    for credited in ["5.00", "50.00"] {
        let (shop, acme) = paying_by_card(rig, json!({}), json!({ "plan": "itemised" })).await;
        let april = acme.list("invoices").await.str("data.0.id");
        shop.post(&format!("invoices/{april}/credit-notes"), json!({ "amount": credited })).await.is(201);
        turn_card(rig, &acme, DECLINING).await;
        shop.advance_to("2027-05-05").await;

        shop.post(&acme.path("/cancel"), json!({})).await.has(json!({ "status": "canceled" }));

        assert_eq!((acme.balance("USD").await.as_str(), amounts_owed(&acme).await.len()), (credited, 0));
    }
}

async fn a_trial_that_is_paid_in_part_is_suspended_like_any_period(rig: &Rig) {
    let shop = rig.sandbox(START, &catalog(json!({}))).await;
    let acme = shop.subscribed("acme", json!({ "plan": "tried", "provider": "stripe" })).await;
    shop.advance_to("2027-04-08").await;
    let first = acme.list("invoices").await.str("data.0.id");
    shop.post(&format!("invoices/{first}/payments"), json!({ "amount": "20.00" })).await.is(201);

    shop.advance_to("2027-05-01").await;

    acme.state().await.has(json!({ "status": "suspended", "overdue": { "amount_due": "30.00" } }));
}

async fn access_lasts_through_the_grace_if_the_merchant_allows_it(rig: &Rig) {
    for allowed in [false, true] {
        let (shop, acme) = unpaid_on(rig, "2027-05-14T23:59:59Z", with_access(allowed)).await;
        acme.state().await.has(json!({ "status": "past_due", "overdue": { "grace_ends_at": "2027-05-15T00:00:00Z" } }));
        assert_eq!(has_access(&shop).await, allowed);

        shop.advance_to("2027-05-15").await;

        acme.state().await.has(json!({ "status": "suspended" }));
        assert!(!has_access(&shop).await);
    }
}

async fn the_grace_ends_with_a_period_that_is_shorter(rig: &Rig) {
    let (shop, acme) = paying_by_card(rig, json!({}), json!({ "plan": "fifty", "interval": "week" })).await;
    turn_card(rig, &acme, DECLINING).await;

    shop.advance_to("2027-04-15").await;
    acme.state().await.has(json!({ "status": "suspended" }));

    shop.advance_to("2027-06-01").await;
    assert_eq!(amounts_owed(&acme).await, ["14.00"]);
}

async fn a_final_decline_and_one_that_needs_the_holder_are_not_retried(rig: &Rig) {
    let cases =
        [(DECLINING, 5, 0), ("pm_card_visa_chargeDeclinedStolenCard", 1, 0), ("pm_card_authenticationRequired", 1, 1)];

    for (behaviour, tries, links_sent) in cases {
        let (shop, acme) = paying_by_card(rig, json!({}), json!({ "plan": "fifty" })).await;
        turn_card(rig, &acme, behaviour).await;

        shop.advance_to("2027-05-10").await;

        assert_eq!(count(&acme, "payments?status=failed").await, tries, "{behaviour}");
        assert_eq!(events(&acme, "invoice.action_required").await, links_sent, "{behaviour}");
    }
}

async fn events(customer: &Customer, kind: &str) -> usize {
    customer.shop.all("events").await.iter().filter(|event| event["type"] == kind).count()
}

async fn the_grace_can_end_in_a_cancellation(rig: &Rig) {
    for (has_access, owed) in [(false, json!([])), (true, json!(["22.58"]))] {
        let billing = json!({ "after_grace": "cancel", "access_while_past_due": has_access });

        let (_, acme) = unpaid_on(rig, "2027-07-01", billing).await;

        acme.state().await.has(json!({ "status": "canceled", "ended_at": "2027-05-15T00:00:00Z" }));
        assert_eq!(json!(amounts_owed(&acme).await), owed);
    }
}

async fn the_grace_can_end_on_the_free_plan(rig: &Rig) {
    for (has_access, owed) in [(false, json!([])), (true, json!(["22.58"]))] {
        let billing = json!({ "after_grace": "free_plan", "access_while_past_due": has_access });

        let (_, acme) = unpaid_on(rig, "2027-07-01", billing).await;

        acme.state().await.has(json!({ "status": "active", "plan": "free", "period_end": "2027-07-15T00:00:00Z" }));
        assert_eq!(json!(amounts_owed(&acme).await), owed);
        assert_eq!(events(&acme, "subscription.moved_to_free_plan").await, 1);
        assert_eq!(events(&acme, "subscription.recovered").await, 0);
    }
}

async fn a_period_can_begin_and_be_cut_short_at_one_instant(rig: &Rig) {
    let shop = rig.sandbox(START, &catalog(json!({ "after_grace": "free_plan", "grace_days": 0 }))).await;
    let acme = shop.subscribed("acme", json!({ "plan": "fifty", "interval": "week" })).await;

    shop.advance_to("2027-04-08").await;

    acme.state().await.has(json!({ "plan": "free", "period_end": "2027-05-08T00:00:00Z" }));
    shop.assert_books_balance().await;
}

async fn a_lost_dispute_follows_the_merchants_policy(rig: &Rig) {
    let cases =
        [("owe", "past_due", json!(["50.00"])), ("cancel", "canceled", json!([])), ("write_off", "active", json!([]))];

    for (policy, status, owed) in cases {
        let (shop, acme) = paying_by_card(rig, json!({ "on_lost_dispute": policy }), json!({ "plan": "fifty" })).await;
        let transaction = acme.list("payments").await.str("data.0.transaction");

        for step in ["needs_response", "lost"] {
            rig.stripe.dispute(&transaction, step).unwrap();
            rig.stripe.webhooks_settled().await;
        }

        acme.state().await.has(json!({ "status": status }));
        assert_eq!(json!(amounts_owed(&acme).await), owed, "{policy}");
        assert_eq!(shop.all("customers/acme/payment-methods").await.len(), 0, "{policy}");
    }
}

async fn an_end_for_a_lost_dispute_credits_what_other_money_paid_for(rig: &Rig) {
    let (shop, acme) = paying_by_card(rig, json!({ "on_lost_dispute": "cancel" }), json!({ "plan": "fifty" })).await;
    let april = acme.list("payments").await.str("data.0.transaction");
    shop.advance_to("2027-05-05").await;

    rig.stripe.dispute(&april, "needs_response").unwrap();
    rig.stripe.dispute(&april, "lost").unwrap();
    rig.stripe.webhooks_settled().await;

    // 27 of May's 31 days are left.
    acme.state().await.has(json!({ "status": "canceled" }));
    assert_eq!(acme.balance("USD").await, "43.55");
}

async fn what_is_paid_for_one_subscription_is_not_spent_on_another(rig: &Rig) {
    let (shop, mail) = paying_by_card(rig, with_access(true), json!({ "plan": "mail" })).await;
    let acme = shop.subscribed("acme", json!({ "plan": "fifty", "collection": "saved_card" })).await;
    turn_card(rig, &acme, DECLINING).await;
    shop.advance_to("2027-06-10").await;

    // This card pays at a checkout, and is charged for nothing without its holder.
    let checkout = shop.open_checkout(&acme.state().await.str("overdue.pay_url"), "stripe").await.unwrap();
    Request::new("POST", &checkout).form(&[("outcome", "success"), ("card", "4000002760003184")]).await.is(303);
    rig.stripe.webhooks_settled().await;

    acme.state().await.has(json!({ "status": "active", "period_end": "2027-07-10T00:00:00Z" }));
    mail.state().await.has(json!({ "status": "suspended", "overdue": { "amount_due": "43.55" } }));
    assert_eq!(rig.charges(&shop), [3000, 5000, 7258]);
}

async fn a_checkout_that_is_paid_after_the_suspension_leads_to_the_rest(rig: &Rig) {
    let (shop, acme) = unpaid_on(rig, "2027-05-14", with_access(true)).await;
    let checkout = shop.open_checkout(&acme.state().await.str("overdue.pay_url"), "stripe").await.unwrap();
    shop.advance_to("2027-05-16").await;

    let paid = Request::new("POST", &checkout).form(&[("outcome", "success"), ("card", "4000002760003184")]).await;
    rig.stripe.webhooks_settled().await;

    Request::new("GET", paid.header("location")).await.says("$22.58 is still due").says("Pay the rest");
    assert_eq!(amounts_owed(&acme).await, ["22.58"]);
}

async fn money_that_reaches_the_balance_ends_the_lockout_at_once(rig: &Rig) {
    let (shop, acme) = unpaid_on(rig, "2027-05-10", json!({ "after_grace": "cancel" })).await;
    let april = acme.list("invoices?status=paid").await.str("data.0.id");

    shop.post(&format!("invoices/{april}/credit-notes"), json!({ "amount": "50.00" })).await.is(201);

    acme.state().await.has(json!({ "status": "active", "overdue": null }));
    assert!(has_access(&shop).await);
}

async fn the_link_ends_a_suspension_for_which_a_new_catalog_leaves_nothing_to_pay(rig: &Rig) {
    let untaxed: Value = serde_json::from_str(&catalog(json!({}))).unwrap();
    let mut taxed = untaxed.clone();
    taxed["tax_rates"] = json!([{ "country": "DE", "name": "VAT", "percent": 20 }]);

    let shop = rig.sandbox(START, &taxed.to_string()).await;
    shop.customer("acme", json!({ "country": "DE" })).await;
    let acme = shop.subscribed("acme", json!({ "plan": "fifty" })).await;
    shop.advance_to("2027-06-10").await;

    let april = acme.list("invoices?status=paid").await.str("data.0.id");
    shop.post(&format!("invoices/{april}/credit-notes"), json!({ "amount": "55.00" })).await.is(201);
    let suspended = acme.state().await.has(json!({ "status": "suspended", "overdue": { "amount_due": "5.00" } }));

    shop.request("PUT", "catalog").json(untaxed).await.is(200);
    Request::new("GET", &suspended.str("overdue.pay_url")).await.is(200);

    acme.state().await.has(json!({ "status": "active", "overdue": null }));
    assert_eq!(acme.balance("USD").await, "5.00");
}
