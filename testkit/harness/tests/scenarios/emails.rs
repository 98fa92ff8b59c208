//! What a customer reads when a payment fails or is about to, and that the one link in it mends things.

use prorata_domain::event::Mail;
use prorata_testkit::{Customer, Request, Rig, Shop, json, scenarios};
use serde_json::Value;

use crate::{DECLINING, START, turn_card};

scenarios![
    each_step_of_dunning_says_what_is_owed_and_until_when,
    a_card_that_is_not_retried_gets_a_link_instead,
    the_other_ends_of_the_grace_say_what_stays_owed,
    no_email_promises_what_will_not_happen,
    a_lost_dispute_is_explained,
    a_trial_and_a_yearly_renewal_are_announced_with_their_amounts,
    a_longer_notice_reaches_those_who_have_subscribed_already,
    the_link_about_an_expiring_card_saves_another,
];

fn catalog(billing: Value) -> Value {
    let price = |interval, base| json!({ "currency": "USD", "interval": interval, "base": base });
    let plans = json!([
        { "key": "free", "name": "Free", "prices": [price("month", 0)] },
        { "key": "team", "name": "Team", "rank": 1, "prices": [price("month", 50), price("year", 500)] },
        { "key": "pro", "name": "Pro", "rank": 2, "trial_days": 14, "prices": [price("month", 90)] },
    ]);

    json!({ "billing": billing, "plans": plans })
}

async fn shop_on(rig: &Rig, date: &str, billing: Value) -> Shop {
    let shop = rig.sandbox(date, &catalog(billing).to_string()).await;
    shop.customer("acme", json!({ "name": "Acme", "email": format!("{}@acme.example", shop.id) })).await;

    shop
}

/// April is paid for by a card that behaves so from then on.
async fn with_card(rig: &Rig, behaviour: &str, billing: Value) -> (Shop, Customer) {
    let shop = shop_on(rig, START, billing).await;
    let acme = shop.bought("acme", json!({ "plan": "team" })).await;
    turn_card(rig, &acme, behaviour).await;

    (shop, acme)
}

/// The newest email about this, which must say all of these things.
async fn read(rig: &Rig, shop: &Shop, subject: &str, says: &[&str]) -> Mail {
    let newest =
        || rig.inbox().into_iter().rfind(|mail| mail.to.starts_with(&shop.id) && mail.subject.contains(subject));
    let is_all_sent = async || shop.get("deliveries?status=pending").await["data"] == json!([]);
    prorata_testkit::eventually("the outbox is empty", is_all_sent).await;

    let mail = newest().unwrap_or_else(|| panic!("no email is about `{subject}`"));

    for words in says {
        assert!(mail.body.contains(words), "`{words}` is not in:\n{}", mail.body);
    }

    mail
}

fn the_link(mail: &Mail) -> &str {
    let links: Vec<_> = mail.body.lines().filter(|line| line.contains("://")).collect();
    assert_eq!(links.len(), 1, "{}", mail.body);

    links[0]
}

async fn each_step_of_dunning_says_what_is_owed_and_until_when(rig: &Rig) {
    let (shop, acme) = with_card(rig, DECLINING, json!({ "access_while_past_due": true })).await;
    let deadline = "Please pay $50.00 before 15 May 2027, or your subscription will be suspended. You keep your access";

    shop.advance_to("2027-05-01").await;
    the_link(&read(rig, &shop, "$50.00 failed", &["ending in 4242", "again on 2 May 2027", deadline]).await);

    shop.advance_to("2027-05-08").await;
    read(rig, &shop, "$50.00 failed", &["We will not try it again", deadline]).await;

    shop.advance_to("2027-06-10").await;
    let suspended = read(rig, &shop, "is suspended", &["Pay $72.58 at any time"]).await;
    let page = Request::new("GET", the_link(&suspended)).await;
    page.says("$72.58").says("Time without access to Team").says("Unpaid invoice INV-USD-2027-000002");

    shop.pay(the_link(&suspended), "stripe").await;
    acme.state().await.has(json!({ "status": "active" }));
    read(rig, &shop, "Receipt for $72.58", &["and for your new period"]).await;
    read(rig, &shop, "is active again", &["It renews on 10 July 2027"]).await;
}

async fn a_card_that_is_not_retried_gets_a_link_instead(rig: &Rig) {
    let cases = [
        ("stolen_card", "$50.00 failed", "We will not try it again", "We cannot charge the card"),
        (
            "authentication_required",
            "Please confirm your payment of $50.00",
            "Nothing has been taken",
            "Your bank is waiting",
        ),
    ];

    for (behaviour, subject, first, reminder) in cases {
        let (shop, acme) = with_card(rig, behaviour, json!({})).await;
        shop.advance_to("2027-05-02").await;

        let mail = read(rig, &shop, subject, &[first, "before 15 May 2027", "Your access is paused"]).await;
        read(rig, &shop, "is unpaid", &[reminder, "$50.00 before 15 May 2027"]).await;
        assert!(!mail.body.contains("stolen"));

        shop.pay(the_link(&mail), "stripe").await;
        acme.state().await.has(json!({ "status": "active", "period_end": "2027-06-01T00:00:00Z" }));
    }
}

async fn the_other_ends_of_the_grace_say_what_stays_owed(rig: &Rig) {
    let cases = [
        ("cancel", "will end", "has ended"),
        ("free_plan", "will move to the Free plan", "You are now on the Free plan"),
    ];

    for (policy, warning, subject) in cases {
        let (shop, _) =
            with_card(rig, DECLINING, json!({ "after_grace": policy, "access_while_past_due": true })).await;
        shop.advance_to("2027-05-15").await;

        read(rig, &shop, "$50.00 failed", &[warning]).await;
        let mail = read(rig, &shop, subject, &["not been paid", "You still owe $22.58"]).await;

        shop.pay(the_link(&mail), "stripe").await;
        assert_eq!(rig.charges(&shop), [5000, 2258]);
    }

    let (shop, acme) = with_card(rig, DECLINING, json!({})).await;
    shop.advance_to("2027-05-05").await;
    shop.post(&acme.path("/cancel"), json!({})).await.is(200);
    read(rig, &shop, "has ended", &["on 5 May 2027, as it was cancelled", "You owe nothing"]).await;
}

async fn no_email_promises_what_will_not_happen(rig: &Rig) {
    let (shop, _) = with_card(rig, DECLINING, json!({ "grace_days": 2, "after_grace": "cancel" })).await;
    shop.advance_to("2027-05-02").await;
    read(rig, &shop, "$50.00 failed", &["We will not try it again", "before 3 May 2027"]).await;

    // The old invoice is paid by hand, and the card is then declined for the new period.
    let (shop, acme) = with_card(rig, DECLINING, json!({ "access_while_past_due": true })).await;
    shop.advance_to("2027-06-10").await;
    let may = acme.list("invoices").await.str("data.0.id");
    shop.post(&format!("invoices/{may}/payments"), json!({})).await.is(201);

    read(rig, &shop, "$22.58 failed", &[]).await;
    assert!(!rig.inbox().iter().any(|mail| mail.subject.contains("active again")));
}

async fn a_lost_dispute_is_explained(rig: &Rig) {
    for (policy, subject, says) in
        [("owe", "ready to pay", "$50.00 before 15 April 2027"), ("cancel", "has ended", "You owe nothing")]
    {
        let (shop, acme) = with_card(rig, "pm_card_visa", json!({ "on_lost_dispute": policy })).await;
        let transaction = acme.list("payments").await.str("data.0.transaction");

        for step in ["needs_response", "lost"] {
            rig.stripe.dispute(&transaction, step).unwrap();
            rig.stripe.webhooks_settled().await;
        }

        read(rig, &shop, subject, &["bank has reversed a payment", says]).await;
    }
}

async fn a_trial_and_a_yearly_renewal_are_announced_with_their_amounts(rig: &Rig) {
    let trying = shop_on(rig, START, json!({})).await;
    trying.subscribe("acme", json!({ "plan": "pro" })).await;
    trying.advance_to("2027-04-29").await;

    the_link(&read(rig, &trying, "trial ends on 15 April 2027", &["$90.00 falls due for Pro", "Pay it ahead"]).await);
    read(
        rig,
        &trying,
        "ready to pay",
        &["Your trial has ended", "before 29 April 2027, or your subscription will end"],
    )
    .await;
    read(rig, &trying, "has ended", &["You owe nothing"]).await;

    let yearly = shop_on(rig, START, json!({ "renewal_notice_days": 30 })).await;
    let acme = yearly.bought("acme", json!({ "plan": "team", "interval": "year" })).await;
    yearly.advance_to("2028-03-31").await;

    the_link(
        &read(rig, &yearly, "renews on 1 April 2028", &["$500.00 falls due", "from your card ending in 4242"]).await,
    );
    let notice = json!({ "timestamp": "2028-03-02T00:00:00Z", "data": { "total": "500.00", "amount_due": "500.00" } });
    acme.list("events?type=subscription.renewal_upcoming").await.has(json!({ "data": [notice] }));
}

async fn a_longer_notice_reaches_those_who_have_subscribed_already(rig: &Rig) {
    let shop = shop_on(rig, START, json!({ "renewal_notice_days": 0 })).await;
    shop.bought("acme", json!({ "plan": "team", "interval": "year" })).await;

    shop.request("PUT", "catalog").json(catalog(json!({ "renewal_notice_days": 30 }))).await.is(200);

    let notices = async || {
        shop.all("events").await.iter().filter(|event| event["type"] == "subscription.renewal_upcoming").count()
    };
    shop.advance_to("2028-03-01").await;
    assert_eq!(notices().await, 0);

    shop.advance_to("2028-03-02").await;
    assert_eq!(notices().await, 1);
}

async fn the_link_about_an_expiring_card_saves_another(rig: &Rig) {
    // The simulator's cards are valid until December 2034.
    let shop = shop_on(rig, "2034-12-01", json!({})).await;
    let acme = shop.bought("acme", json!({ "plan": "team" })).await;
    shop.advance_to("2034-12-18").await;

    let mail =
        read(rig, &shop, "Your card expires", &["valid until 12/2034", "$50.00 for Team, is on 1 January 2035"]).await;
    acme.list("events?type=payment_method.expiring").await.has(json!({ "data": [{ "data": { "last4": "4242" } }] }));

    Request::new("GET", the_link(&mail)).await.says("Save another card");
    let checkout = Request::new("POST", the_link(&mail)).form(&[("save_card", "1")]).await.is(303);
    let saved = Request::new("POST", checkout.header("location")).form(&[("outcome", "success")]).await.is(303);
    Request::new("GET", saved.header("location")).await.says("Card saved");

    shop.get("customers/acme/payment-methods")
        .await
        .has(json!({ "data": [{ "is_default": false }, { "is_default": true }] }));
    assert_eq!(rig.charges(&shop), [5000]);
}
