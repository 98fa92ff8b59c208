//! A file for customers who are there already.

use prorata_domain::import::FindingKind;
use prorata_tables::Table;
use prorata_testkit::{Rig, json, scenarios};

use super::Desk;

const FIRST: &str = "customer,plan,interval,seats,status,period_end,stripe_customer
acme,crew,month,4,active,2027-05-01,cus_Acme
bolt,crew,month,2,active,2027-05-02,
crane,solo,month,1,active,2027-05-03,
delta,solo,month,1,active,2027-05-04,
007,solo,month,1,trialing,2027-04-25,
";

const CORRECTED: &str = "customer,plan,interval,seats,status,period_end,unit_amount
acme,crew,quarter,5,active,2027-06-01,20
bolt,crew,month,2,canceled,2027-05-02,
crane,solo,month,1,paused,,
delta,solo,month,1,non renewing,2027-05-04,
007,solo,month,1,active,2027-05-10,
";

scenarios!(
    a_contradiction_is_named_and_changes_nothing_without_the_flag,
    a_row_does_not_end_a_subscription_that_has_use_to_bill,
    a_customer_is_never_added_again_under_another_id,
    an_old_file_undoes_nothing_that_has_happened_here,
    a_file_without_plans_speaks_of_each_customers_one_subscription,
);

async fn a_contradiction_is_named_and_changes_nothing_without_the_flag(rig: &Rig) {
    let desk = Desk::open(rig).await;
    desk.import(FIRST).await.written();
    let before = desk.rows(Table::Subscriptions).await;
    let differences = [
        "2 interval",
        "2 seats",
        "2 unit_amount",
        "2 period_end",
        "3 status",
        "4 status",
        "5 status",
        "6 status",
        "6 period_end",
    ];

    assert_eq!(desk.import(CORRECTED).await.written().named(FindingKind::Differs), differences);
    assert_eq!(desk.rows(Table::Subscriptions).await, before);

    assert_eq!(desk.update(CORRECTED).await.written().named(FindingKind::Changed), differences);
    assert_eq!(
        desk.standing().await,
        [
            "007 active solo month 1 2027-05-09T22:00:00Z 19.00",
            "acme active crew quarter 5 2027-05-31T22:00:00Z 100.00",
            "crane suspended solo month 1 2027-04-16T00:00:00Z 0.00",
            "delta ending solo month 1 2027-05-03T22:00:00Z 0.00",
        ]
    );
    assert_eq!(desk.import(CORRECTED).await.named(FindingKind::Differs), [""; 0]);
    desk.shop.get("invoices").await.has(json!({ "data": [] }));

    desk.update(FIRST).await.written();
    desk.shop.advance_to("2027-05-05").await;
    assert_eq!(desk.shop.all("invoices").await.len(), 5);
}

async fn a_customer_is_never_added_again_under_another_id(rig: &Rig) {
    let desk = Desk::open(rig).await;
    desk.import(FIRST).await.written();

    desk.import(&FIRST.replace("007", "7")).await.refused("row 6, customer: differs from the customer `007`");

    let from_stripe = "id,Description,Created (UTC),Card ID,Address Country\ncus_Acme,,,pm_1,FR\ncus_New,,,,\n";
    let said = desk.import(from_stripe).await.written();
    assert_eq!((said.summary.customers, said.summary.completed), (1, 1));
    assert!(desk.standing().await.contains(&"acme active crew month 4 2027-04-30T22:00:00Z 40.80".to_owned()));

    let same_payer = desk.import("customer,plan,period_end,stripe_customer\nbranch,solo,2027-05-01,cus_Acme\n").await;
    assert_eq!(same_payer.written().named(FindingKind::Remark), ["2 stripe_customer"]);

    let renamed = "customer,plan,period_end,stripe_customer\nnew,solo,2027-05-01,cus_New\n";
    desk.import(renamed).await.refused("one payer would be billed as two customers");
}

async fn an_old_file_undoes_nothing_that_has_happened_here(rig: &Rig) {
    let desk = Desk::open(rig).await;
    desk.import(FIRST).await.written();
    let id_of = async |customer| desk.shop.get(&format!("subscriptions?customer={customer}")).await.str("data.0.id");

    let more_seats = json!({ "seats": 6, "collection": "external" });
    desk.shop.post(&format!("subscriptions/{}/changes", id_of("acme").await), more_seats).await.is(201);
    desk.shop
        .post(&format!("subscriptions/{}/cancel", id_of("bolt").await), json!({ "timing": "immediately" }))
        .await
        .is(200);
    desk.shop.advance_to("2027-04-26").await;
    let before = desk.rows(Table::Subscriptions).await;

    assert_eq!(desk.import(FIRST).await.written().named(FindingKind::Differs), ["2 seats", "3 status"]);
    assert_eq!(desk.rows(Table::Subscriptions).await, before);
}

async fn a_file_without_plans_speaks_of_each_customers_one_subscription(rig: &Rig) {
    let desk = Desk::open(rig).await;
    desk.import(FIRST).await.written();

    desk.import("customer,seats\nnobody,3\n").await.refused("row 2, plan: is not among the headers");
    let said = desk.update("customer,status,coupon\nbolt,canceled,\ncrane,active,TENNER\n").await.written();

    assert_eq!(said.named(FindingKind::Changed), ["2 status", "3 coupon"]);
    assert_eq!(desk.standing().await[2], "crane active solo month 1 2027-05-02T22:00:00Z 9.00");
}

async fn a_row_does_not_end_a_subscription_that_has_use_to_bill(rig: &Rig) {
    let desk = Desk::selling(rig, prorata_testkit::catalogs::USAGE).await;
    desk.import("customer,plan,seats,period_end\nacme,basic,1,2027-05-01\nbolt,basic,1,2027-05-01\n").await.written();
    crate::usage::call(&desk.shop, 1001).await;

    let said = desk.update("customer,status\nacme,canceled\nbolt,canceled\n").await.written();

    assert_eq!(
        (said.named(FindingKind::Differs), said.named(FindingKind::Changed)),
        (vec!["2 status".to_owned()], vec!["3 status".to_owned()])
    );
    assert_eq!(desk.standing().await.len(), 1);
}
