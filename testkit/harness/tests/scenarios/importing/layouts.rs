//! Each system's export is read with no mapping, however it has been saved since.

use prorata_domain::import::{FindingKind, ImportRequest};
use prorata_tables::Table;
use prorata_testkit::{Engine, Rig, json, scenarios};

use super::{Desk, resaving};

const STRIPE_CUSTOMERS: &str = include_str!("files/stripe-customers.csv");
const STRIPE_SUBSCRIPTIONS: &str = include_str!("files/stripe-subscriptions.csv");
const CHARGEBEE: &str = include_str!("files/chargebee.csv");
const WOOCOMMERCE: &str = include_str!("files/woocommerce.csv");
const RECURLY: &str = include_str!("files/recurly.csv");
const PADDLE: &str = include_str!("files/paddle.csv");
const SHEET: &str = include_str!("files/sheet.csv");

pub(super) const ALL: [&str; 7] =
    [STRIPE_CUSTOMERS, STRIPE_SUBSCRIPTIONS, CHARGEBEE, WOOCOMMERCE, RECURLY, PADDLE, SHEET];

scenarios!(stripes_two_files_give_one_result_in_any_order, every_other_system_is_read_by_what_it_means);

async fn stripes_two_files_give_one_result_in_any_order(rig: &Rig) {
    let orders: [&[&[&str]]; 3] = [
        &[&[STRIPE_CUSTOMERS], &[STRIPE_SUBSCRIPTIONS]],
        &[&[STRIPE_SUBSCRIPTIONS], &[STRIPE_CUSTOMERS]],
        &[&[STRIPE_SUBSCRIPTIONS, STRIPE_CUSTOMERS]],
    ];
    rig.stripe.adopt_unknown_cards();

    for runs in orders {
        let desk = Desk::open(rig).await;
        for files in runs {
            desk.run(files, "", ImportRequest::default()).await.written();
        }

        // Héron pays 4 × $8.50 less $10.00, with a fifth of tax. Ibis keeps $75.00 a seat.
        assert_eq!(
            desk.standing().await,
            [
                "cus_Heron active crew month 4 2027-04-18T23:15:00Z 28.80",
                "cus_Ibis active crew year 2 2027-06-20T09:00:00Z 150.00",
                "cus_Jay ending solo month 1 2027-04-28T08:00:00Z 0.00",
            ]
        );
        desk.shop.get("invoices").await.has(json!({ "data": [] }));

        // The card pays what the balance of $4.00 leaves.
        desk.shop.advance_to("2027-04-19").await;
        assert_eq!(rig.charges(&desk.shop), [2480]);
    }
}

async fn every_other_system_is_read_by_what_it_means(rig: &Rig) {
    let expected: [(&str, &[&str]); 5] = [
        (
            CHARGEBEE,
            &[
                "kestrel active crew month 3 2027-04-21T08:00:00Z 37.80",
                "lark ending crew quarter 1 2027-05-25T08:00:00Z 0.00",
                "martin suspended solo month 1 2027-03-14T09:00:00Z 19.00",
            ],
        ),
        (
            WOOCOMMERCE,
            &[
                "501 active crew quarter 2 2027-04-19T22:30:00Z 57.60",
                "502 ending solo month 1 2027-04-22T08:00:00Z 0.00",
                "503 suspended solo month 1 2027-04-13T08:00:00Z 0.00",
                "504 trialing solo month 1 2027-04-27T08:00:00Z 19.00",
            ],
        ),
        (
            RECURLY,
            &[
                "swift active crew year 3 2027-07-14T22:00:00Z 255.00",
                "tern ending crew month 2 2027-04-24T11:00:00Z 0.00",
            ],
        ),
        (
            PADDLE,
            &[
                "wren active crew month 2 2027-04-23T05:00:00Z 16.80",
                "yellowlegs suspended solo month 1 2027-04-16T00:00:00Z 0.00",
            ],
        ),
        (
            SHEET,
            &[
                "avocet active solo month 1 2027-04-28T22:00:00Z 22.80",
                "bittern active solo month 1 2027-05-13T22:00:00Z 15.00",
            ],
        ),
    ];

    for (file, standing) in expected {
        let desk = Desk::open(rig).await;
        desk.import(file).await.written();
        assert_eq!(desk.standing().await, standing);

        let again = desk.import(file).await.written();
        assert_eq!((again.summary.subscriptions, again.named(FindingKind::Differs)), (0, vec![]));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn what_does_not_come_along_as_it_was_is_named() {
    let rig = Rig::start(Engine::Sqlite).await;
    let desk = Desk::open(&rig).await;

    assert_eq!(desk.import(CHARGEBEE).await.named(FindingKind::LeftOut), ["5 subscriptions.status"]);
    assert_eq!(desk.import(PADDLE).await.named(FindingKind::Remark), ["2 card_token"]);

    let woocommerce = desk.import(WOOCOMMERCE).await;
    assert_eq!(woocommerce.named(FindingKind::OwnPrice), ["3 order_total"]);
    assert_eq!(woocommerce.named(FindingKind::Remark), ["4 subscription_status"]);

    let sheet = desk.import(SHEET).await;
    assert_eq!([FindingKind::OwnPrice, FindingKind::LeftOut].map(|kind| sheet.named(kind)), [["4 MRR"], ["5 Client"]]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_file_that_a_spreadsheet_has_saved_again_gives_the_same_result() {
    let rig = Rig::start(Engine::Sqlite).await;
    let result_of = async |files: Vec<Vec<u8>>| {
        let desk = Desk::open(&rig).await;
        desk.run(&files, "", ImportRequest::default()).await.written();

        (desk.rows(Table::Customers).await, desk.rows(Table::Subscriptions).await)
    };

    let clean = result_of(ALL.map(|file| file.as_bytes().to_vec()).into()).await;
    assert_eq!((clean.0.len(), clean.1.len()), (18, 16));

    for (name, save) in resaving::WAYS {
        assert_eq!(result_of(ALL.map(save).into()).await, clean, "{name}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn totals_and_rules_are_no_customers_wherever_their_label_stands() {
    let rig = Rig::start(Engine::Sqlite).await;
    let file = "MRR,Plan,Next Renewal,Customer,Checked by\n19,solo,2027-05-01,Total,Sam\n-----\n19,,,Total,Sam\n";

    let said = Desk::open(&rig).await.import(file).await.written();

    assert_eq!((said.summary.customers, said.summary.subscriptions), (1, 1));
    assert_eq!(said.named(FindingKind::LeftOut), ["3 Customer", "4 Customer"]);
}
