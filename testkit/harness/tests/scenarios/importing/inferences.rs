//! What a row leaves unsaid is worked out only where the rest of the row agrees with it.

use prorata_domain::import::{FindingKind, ImportRequest};
use prorata_testkit::{Engine, Rig};

use super::Desk;

/// The state of the one subscription that a file brings, from its period's end on.
async fn renewal_of(rig: &Rig, file: &str, mapping: &str) -> String {
    let desk = Desk::open(rig).await;
    desk.import_with(file, mapping).await.written();

    desk.standing().await[0].splitn(6, ' ').last().unwrap().to_owned()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_plans_only_interval_is_not_taken_against_the_signs_of_another() {
    let rig = Rig::start(Engine::Sqlite).await;
    let desk = Desk::open(&rig).await;
    let solo =
        |columns: &str, cells: &str| format!("customer,Plan Name,period_end,{columns}\na,Solo,2027-05-01,{cells}\n");

    let doubtful = [
        (solo("Plan ID", "solo-yearly"), "`solo-yearly` is not in the catalog"),
        (solo("SKU,Price", "S12,25.00"), "`S12` is not in the catalog"),
        (solo("Price", "189.99"), "interval: is empty, and $189.99"),
        (solo("Price", "4.75"), "interval: is empty, and $4.75"),
        (solo("Variant", "Yearly"), "Variant: is not understood"),
    ];
    for (file, words) in doubtful {
        desk.import(&file).await.refused(words);
    }

    let clear = [
        (solo("SKU,Price", "S1,19.00"), "", "19.00"),
        (solo("Price", "9.50"), "", "9.50"),
        (solo("Price", "0"), "", "0.00"),
        (solo("Price", "189.99"), "set = { interval = 'month' }", "189.99"),
        (solo("Size", "M"), "", "19.00"),
    ];
    for (file, mapping, total) in clear {
        assert_eq!(renewal_of(&rig, &file, mapping).await, format!("2027-04-30T22:00:00Z {total}"), "{file}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_plan_that_is_named_twice_is_one_plan_at_a_known_price() {
    let rig = Rig::start(Engine::Sqlite).await;
    let desk = Desk::open(&rig).await;
    let named = |id: &str| format!("customer,Price ID,Product,interval,period_end\na,{id},Solo,month,2027-05-01\n");

    desk.import(&named("crew")).await.refused("is both `crew` and `solo`");

    let said = desk.import(&named("price_of_2019")).await.written();
    assert_eq!(said.named(FindingKind::Remark), ["2 Price ID"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_last_day_that_is_paid_for_is_not_billed_again() {
    let rig = Rig::start(Engine::Sqlite).await;

    for (columns, cells) in [
        ("Billing Period End Date,Next Billing Date", "2027-04-30,2027-05-01"),
        ("Paid Through Date", "2027-04-30"),
        ("Paid Through Date,Next Billing Date", "2027-05-01,2027-05-01"),
        ("Paid Through", "2027-04-30T22:00:00Z"),
    ] {
        let file = format!("customer,plan,{columns}\na,solo,{cells}\n");

        assert_eq!(renewal_of(&rig, &file, "").await, "2027-04-30T22:00:00Z 19.00", "{file}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_coupons_time_is_counted_from_its_start() {
    let rig = Rig::start(Engine::Sqlite).await;
    let since = |day: &str| format!("customer,plan,period_end,coupon,discount_start\na,solo,2027-05-01,THIRD,{day}\n");

    // It takes 30% off four renewals.
    assert_eq!(renewal_of(&rig, &since("2027-02-01"), "").await, "2027-04-30T22:00:00Z 13.30");
    assert_eq!(renewal_of(&rig, &since("2027-01-01"), "").await, "2027-04-30T22:00:00Z 19.00");

    Desk::open(&rig).await.import(&since("2027-09-01")).await.refused("discount_start: lies beyond the next renewal");
}

#[tokio::test(flavor = "multi_thread")]
async fn the_end_of_a_term_at_recurly_is_not_taken_for_the_end_of_the_subscription() {
    let rig = Rig::start(Engine::Sqlite).await;
    let file = "account_code,plan_code,current_period_ends_at,remaining_billing_cycles\na,solo,2027-05-01,0\n";

    Desk::open(&rig).await.import(file).await.refused("--set auto_renew=yes or no");

    assert_eq!(renewal_of(&rig, file, "set = { auto_renew = 'yes' }").await, "2027-04-30T22:00:00Z 19.00");
    assert_eq!(renewal_of(&rig, file, "set = { auto_renew = 'no' }").await, "2027-04-30T22:00:00Z 0.00");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_customer_whose_id_is_anothers_at_stripe_is_not_billed_as_a_second() {
    let rig = Rig::start(Engine::Sqlite).await;
    let ours = "customer,stripe_customer,plan,period_end\nacme,cus_72,solo,2027-05-01\n";
    let theirs = "customer,plan,period_end\ncus_72,solo,2027-05-01\n";

    for files in [[ours, theirs], [theirs, ours]] {
        Desk::open(&rig).await.run(&files, "", ImportRequest::default()).await.refused("billed as two customers");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn paid_days_that_a_pause_gives_up_are_named_however_it_comes() {
    let rig = Rig::start(Engine::Sqlite).await;
    let desk = Desk::open(&rig).await;

    let first =
        desk.import("customer,plan,status,period_end\na,solo,active,2027-05-01\nb,solo,on-hold,2027-05-01\n").await;
    assert_eq!(first.written().named(FindingKind::Remark), ["3 status", "3 period_end"]);

    let second = desk.update("customer,status\na,paused\n").await;
    assert_eq!(second.written().named(FindingKind::Remark), ["2 period_end"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_update_names_the_own_price_that_it_takes_away() {
    let rig = Rig::start(Engine::Sqlite).await;
    let desk = Desk::open(&rig).await;
    desk.import("customer,plan,interval,seats,unit_amount,period_end\na,crew,month,4,6,2027-05-01\n").await.written();

    let said = desk.update("customer,interval\na,year\n").await.written();

    assert_eq!(said.named(FindingKind::Changed), ["2 interval", "2 amount"]);
}
