//! `prorata import stripe`, against the simulator.

use std::process::Stdio;

use prorata_testkit::simulators::{Fault, Stripe};
use prorata_testkit::{Request, Shop, eventually, json};
use serde_json::Value;

use crate::process::{BINARY, Folder, Running};

/// Midnight on these days of 2027, in seconds.
const MARCH_20: i64 = 1_805_500_800;
const APRIL_10: i64 = 1_807_315_200;
const APRIL_24: i64 = 1_808_524_800;

/// A sandbox in the middle of April, and a Stripe account that it is connected to.
struct Move {
    folder: Folder,
    shop: Shop,
    stripe: Stripe,
    server: Running,
    key: String,
    /// The price of a seat of `Team`, at $7.00 a month.
    team: String,
}

impl Move {
    async fn begin() -> Self {
        let (folder, stripe) = (Folder::new(), Stripe::start().await);
        let keys = folder.json("init");
        let server = folder.start(&format!("serve --listen 127.0.0.1:0 --stripe-test-url {}", stripe.url()));

        let new = json!({ "name": "Moving", "sandbox": true, "now": "2027-04-16T00:00:00Z" });
        let deployment = server.deployment(&keys["service_key"]);
        let shop = deployment
            .merchant(new, "plans = [{ key = 'other', prices = [{ currency = 'USD', interval = 'month' }] }]")
            .await;
        folder.write("prorata.toml", format!("merchant = '{}'\nstripe_test_url = '{}'", shop.id, stripe.url()));

        let mut moving = Self { folder, shop, stripe, server, key: "sk_test_shop".to_owned(), team: String::new() };
        moving.team = moving.price("Team", "unit_amount=700").await;
        moving
    }

    /// Returns the id of what it has made or changed.
    async fn post(&self, path: &str, form: &str) -> String {
        let request = Request::new("POST", &format!("{}/v1/{path}", self.stripe.url())).bearer(&self.key);

        request.body(form).await.is(200).str("id")
    }

    async fn price(&self, product: &str, fields: &str) -> String {
        let product = self.post("products", &format!("name={product}")).await;

        self.post("prices", &format!("product={product}&currency=usd&recurring[interval]=month&{fields}")).await
    }

    /// A customer whose id here is in their metadata. The subscription's period began on 20 March, unless it says so.
    async fn subscriber(&self, id: &str, customer: &str, subscription: &str) -> String {
        let customer = self.post("customers", &format!("metadata[tenant]={id}&{customer}")).await;

        self.post("subscriptions", &format!("customer={customer}&backdate_start_date={MARCH_20}&{subscription}")).await
    }

    fn import(&self, flags: &str) -> String {
        format!("import stripe --stripe-key rk_test_readonly_shop --id-from tenant{flags}")
    }

    fn apply_draft(&self) {
        self.folder.refuses(&self.import(" --dry-run"), "the catalog has no plan");
        self.folder.run("catalog apply stripe-import/draft-catalog.toml");
    }

    fn subscriptions(&self) -> Vec<Value> {
        let rows = self.folder.run("export subscriptions --format jsonl");
        let mut rows: Vec<Value> = rows.lines().map(|line| serde_json::from_str(line).unwrap()).collect();

        rows.sort_by_key(|row| row["customer"].to_string());
        rows
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_account_moves_with_its_prices_cards_and_coupons_and_nothing_is_written_there() {
    let it = Move::begin().await;
    let team = format!("items[0][price]={}", it.team);
    let old = it
        .post(
            "prices",
            &format!(
                "product={}&currency=usd&recurring[interval]=month&unit_amount=500&active=false",
                it.stripe.object(&it.team).unwrap()["product"].as_str().unwrap()
            ),
        )
        .await;
    let storage = it.price("Extra+Storage", "unit_amount=250").await;
    let tiers = "billing_scheme=tiered&tiers_mode=graduated&tiers[0][up_to]=5&tiers[0][unit_amount]=2000&tiers[1][up_to]=inf&tiers[1][unit_amount]=1500";
    let scale = it.price("Scale", tiers).await;
    it.post("coupons", "id=HALF&percent_off=50&duration=repeating&duration_in_months=2").await;

    let card = "payment_method=pm_card_visa&invoice_settings[default_payment_method]=pm_card_visa";
    let subscribers = [
        (
            "a",
            format!("{card}&balance=-1000&address[country]=NZ"),
            format!("{team}&items[0][quantity]=10&discounts[0][coupon]=HALF"),
        ),
        ("b", String::new(), format!("items[0][price]={old}&items[0][quantity]=3&default_payment_method=pm_card_amex")),
        ("c", card.to_owned(), format!("{team}&items[0][quantity]=2&items[1][price]={storage}&items[1][quantity]=4")),
        (
            "d",
            card.to_owned(),
            format!("items[0][price]={scale}&items[0][quantity]=7&collection_method=send_invoice&days_until_due=30"),
        ),
        ("e", String::new(), format!("{team}&backdate_start_date={APRIL_10}&trial_end={APRIL_24}")),
        ("f", card.to_owned(), format!("{team}&cancel_at_period_end=true")),
    ];
    for (id, customer, subscription) in &subscribers {
        it.subscriber(id, customer, subscription).await;
    }
    let gone = it.subscriber("g", "", &team).await;
    Request::new("DELETE", &format!("{}/v1/subscriptions/{gone}", it.stripe.url())).bearer(&it.key).await.is(200);

    it.stripe.record();
    it.apply_draft();
    let dry = it.folder.json(&it.import(" --dry-run"));
    assert_eq!(
        json!([dry["subscriptions"], dry["still_renewing_at_stripe"], dry["no_card"]]),
        json!([6, 5, ["e", "d"]])
    );

    // On 20 April: a pays $35.00 less $10.00, b $15.00, c $14.00 + $10.00, and d is invoiced 5 × $20.00 + 2 × $15.00.
    assert_eq!(dry["charges"][0], json!({ "day": "2027-04-20", "currency": "USD", "renewals": 4, "amount": "194.00" }));

    assert!(it.folder.run(&it.import("")).contains("subscriptions that Stripe will still renew: 5"));
    let again = it.folder.json(&it.import(""));
    assert_eq!(
        json!([again["customers"], again["subscriptions"], again["completed"], again["differing"]]),
        json!([0, 0, 0, []])
    );
    assert!(it.stripe.record().iter().all(|call| call.method == "GET" && call.status == 200));

    let credentials = json!({ "secret_key": it.key, "webhook_secret": "whsec_1" });
    it.shop.request("PUT", "providers/stripe").json(credentials).await.is(200);
    it.shop.advance_to("2027-05-20").await;

    // The coupon has run out by May, and so has the balance.
    let mut charged: Vec<_> = it.stripe.charges(&it.key).iter().map(|charge| charge.amount).collect();
    charged.sort();
    assert_eq!(charged, [1500, 1500, 2400, 2400, 2500, 7000]);
    it.shop.assert_books_balance().await;
    assert!(it.server.terminate());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_subscription_that_was_stopped_for_the_move_goes_on_here() {
    let it = Move::begin().await;
    let id = it.subscriber("a", "", &format!("items[0][price]={}", it.team)).await;
    it.post(&format!("subscriptions/{id}"), "cancel_at_period_end=true&metadata[moved_to_prorata]=1").await;
    it.apply_draft();

    let said = it.folder.run(&it.import(""));
    assert!(!said.contains("warning"), "{said}");

    Request::new("DELETE", &format!("{}/v1/subscriptions/{id}", it.stripe.url())).bearer(&it.key).await.is(200);
    it.folder.run(&it.import(" --update"));

    let here = &it.subscriptions()[0];
    assert_eq!(json!([here["status"], here["cancel_at_period_end"]]), json!(["active", false]));
}

#[tokio::test(flavor = "multi_thread")]
async fn what_would_be_billed_otherwise_here_is_refused_until_its_customer_is_left_out() {
    let it = Move::begin().await;
    let metered = it.price("Calls", "unit_amount=1&recurring[usage_type]=metered").await;
    it.subscriber("a", "", &format!("items[0][price]={}", it.team)).await;
    it.subscriber("b", "", &format!("items[0][price]={}&items[1][price]={metered}", it.team)).await;
    it.apply_draft();

    it.folder.refuses(&it.import(""), "has a metered price");
    it.folder.refuses("import stripe --stripe-key rk_live_readonly_shop", "does not suit a sandbox");
    it.folder.refuses("import stripe", "there is no key for Stripe");
    assert_eq!(it.subscriptions().len(), 0);

    it.folder.run(&it.import(" --leave-out b"));
    assert_eq!(it.subscriptions().len(), 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_copy_outlasts_a_rate_limit_and_goes_on_after_a_kill() {
    let it = Move::begin().await;
    for number in 0..230 {
        it.subscriber(&format!("c{number}"), "", &format!("items[0][price]={}", it.team)).await;
    }
    it.apply_draft();

    it.stripe.script(Fault::Latency { millis: 0 }, 1, "GET /v1/subscriptions");
    it.stripe.script(Fault::Latency { millis: 50_000 }, 1, "GET /v1/subscriptions");
    let mut command = it.folder.program(BINARY);
    let killed = Running::from(command.args(it.import("").split(' ')).stderr(Stdio::null()).spawn().unwrap());

    it.stripe.record();
    let mut pages = 0;
    eventually("the second page of subscriptions is asked for", async || {
        pages += it.stripe.record().iter().filter(|call| call.path == "/v1/subscriptions").count();
        pages == 2
    })
    .await;
    drop(killed);

    // That is more than one call's three tries.
    it.stripe.script(Fault::RateLimit, 4, "GET /v1/subscriptions");
    let said = it.folder.run(&it.import(""));

    let lists: Vec<_> = it.stripe.record().into_iter().map(|call| call.path).collect();
    assert_eq!(lists, ["/v1/prices", "/v1/coupons", "/v1/subscriptions", "/v1/subscriptions"]);
    assert!(
        said.contains("Read 230 subscriptions from Stripe") && said.contains("customers 230, subscriptions 230"),
        "{said}"
    );
}
