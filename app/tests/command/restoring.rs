//! Backs up, lets customers pay, restores, and sees that nobody is charged again.

use prorata_testkit::simulators::{Esewa, Khalti, Stripe};
use prorata_testkit::{Customer, Shop, catalogs, json};
use sea_orm::ConnectionTrait;
use serde_json::Value;

use crate::process::{Folder, Running};

/// A folder with a database, and simulators that outlast every server in it.
struct Site {
    folder: Folder,
    service_key: Value,
    stripe: Stripe,
    wallets: (Khalti, Esewa),
}

impl Site {
    async fn new() -> Self {
        let folder = Folder::new();
        let service_key = folder.json("init")["service_key"].clone();

        Self {
            folder,
            service_key,
            stripe: Stripe::start().await,
            wallets: (Khalti::start().await, Esewa::start().await),
        }
    }

    fn provider_flags(&self) -> String {
        let (stripe, khalti, esewa) = (self.stripe.url(), self.wallets.0.url(), self.wallets.1.url());

        format!("--stripe-test-url {stripe} --khalti-test-url {khalti} --esewa-test-url {esewa}")
    }

    fn serve(&self) -> Running {
        self.folder.start(&format!("serve --listen 127.0.0.1:0 --simulated-sandboxes {}", self.provider_flags()))
    }

    fn reconcile(&self, more: &str) -> String {
        format!("reconcile {} {more}", self.provider_flags()).trim().to_owned()
    }

    /// `acme` has paid $70.00 for April by card when the backup is made.
    async fn backed_up(&self, server: &Running) -> (Shop, Customer) {
        let shop = server.deployment(&self.service_key).sandbox("2027-04-01", catalogs::SEATS).await;
        let acme = shop.bought("acme", json!({ "plan": "team", "seats": 10 })).await;
        self.folder.run("backup copy.db");

        (shop, acme)
    }

    fn restore(&self, server: Running) {
        assert!(server.terminate());

        self.folder.write("prorata.toml", "database_url = \"sqlite://copy.db\"");
    }

    /// A restore sets a sandbox's clock back, which it cannot do to the real one. This puts it forward and runs no job.
    async fn keep_clock_at(&self, date: &str) {
        let time: jiff::Timestamp = format!("{date}T00:00:00Z").parse().unwrap();
        let url = format!("sqlite://{}", self.folder.path("copy.db").display());
        let database = sea_orm::Database::connect(url).await.unwrap();

        let update = format!("UPDATE merchants SET clock = {} WHERE clock IS NOT NULL", time.as_millisecond());
        database.execute_unprepared(&update).await.unwrap();
    }

    fn charges(&self, shop: &Shop) -> Vec<i64> {
        self.stripe.charges(&prorata::simulated_account(&shop.id)).iter().map(|charge| charge.amount).collect()
    }
}

async fn paid_payments(shop: &Shop) -> Vec<(Value, Value)> {
    let payments = shop.all("payments?status=succeeded&customer=acme").await;

    payments.iter().map(|payment| (payment["id"].clone(), payment["refunded"].clone())).collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_restored_server_that_is_simply_run_charges_no_renewal_again() {
    let site = Site::new().await;
    let server = site.serve();
    let (mut shop, acme) = site.backed_up(&server).await;

    // May is paid ahead through its link, and June by the saved card.
    shop.pay(&acme.state().await.str("renewal_pay_url"), "stripe").await;
    shop.advance_to("2027-06-01").await;
    let before = paid_payments(&shop).await;

    site.restore(server);
    let restored = site.serve();
    shop.deployment = restored.deployment(&site.service_key);
    shop.advance_to("2027-06-20").await;

    assert_eq!(site.charges(&shop), [7000; 3]);
    assert_eq!(paid_payments(&shop).await, before);
    shop.get(&acme.path("")).await.has(json!({ "status": "active", "period_end": "2027-07-01T00:00:00Z" }));

    shop.advance_to("2027-07-01").await;
    assert_eq!(site.charges(&shop), [7000; 4]);
    shop.assert_books_balance().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn the_command_books_what_was_taken_and_lists_what_it_cannot_place() {
    let site = Site::new().await;
    let server = site.serve();
    let (mut shop, acme) = site.backed_up(&server).await;
    let april = acme.list("payments").await;

    shop.post(&format!("payments/{}/refunds", april.str("data.0.id")), json!({ "amount": "5.00" })).await.is(201);
    shop.advance_to("2027-05-01").await;
    let may = acme.list("payments").await.str("data.0.transaction");
    acme.change_by_card(json!({ "seats": 12 })).await.has(json!({ "status": "applied" }));
    shop.bought("later", json!({ "plan": "team", "seats": 3 })).await;
    site.stripe.dispute(&may, "needs_response").unwrap();
    let before = paid_payments(&shop).await;
    site.restore(server);

    let amounts = |report: &Value, list: &str| -> Vec<Value> {
        report[list].as_array().unwrap().iter().map(|payment| payment["amount"].clone()).collect()
    };
    let found = |report: &Value| json!(["on_invoices", "on_balance", "unplaced"].map(|list| amounts(report, list)));

    let said = site.folder.run(&site.reconcile("--dry-run"));
    assert!(said.contains(r#"$70.00 pays an invoice of "acme""#) && said.contains("khalti gives no list"), "{said}");
    assert_eq!(found(&site.folder.json(&site.reconcile(""))), json!([["70.00"], ["14.00"], ["21.00"]]));
    assert_eq!(found(&site.folder.json(&site.reconcile(""))), json!([[], [], ["21.00"]]));

    let restored = site.serve();
    shop.deployment = restored.deployment(&site.service_key);
    shop.advance_to("2027-05-02").await;

    assert_eq!(paid_payments(&shop).await, before);
    assert_eq!(site.charges(&shop), [7000, -500, 7000, 1400, 2100, -7000]);
    shop.get("customers/acme").await.has(json!({ "balances": { "USD": "14.00" } }));
    shop.get("payments?status=attention")
        .await
        .has(json!({ "data": [{ "amount": "14.00" }, { "disputed": "70.00" }] }));
    shop.assert_books_balance().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_renewal_that_was_refunded_since_the_backup_is_not_charged_again() {
    for (refund, runs_command) in [(20, true), (70, true), (20, false), (70, false)] {
        let site = Site::new().await;
        let server = site.serve();
        let (mut shop, acme) = site.backed_up(&server).await;

        shop.advance_to("2027-05-01").await;
        let may = acme.list("payments").await.str("data.0.id");
        shop.post(&format!("payments/{may}/refunds"), json!({ "amount": refund })).await.is(201);
        let before = paid_payments(&shop).await;

        site.restore(server);
        if runs_command {
            site.keep_clock_at("2027-05-02").await;
            site.folder.run(&site.reconcile(""));
        }
        let restored = site.serve();
        shop.deployment = restored.deployment(&site.service_key);
        shop.advance_to("2027-05-20").await;

        assert_eq!(site.charges(&shop), [7000, 7000, -100 * refund]);
        assert_eq!(paid_payments(&shop).await, before);
        shop.get(&acme.path("")).await.has(json!({ "status": "active", "period_end": "2027-06-01T00:00:00Z" }));
        shop.assert_books_balance().await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_final_invoice_is_not_charged_again_either() {
    let site = Site::new().await;
    let server = site.serve();
    let (mut shop, acme) = site.backed_up(&server).await;

    acme.change(json!({ "seats": 12, "collection": "next_invoice" })).await.has(json!({ "status": "applied" }));
    shop.post(&acme.path("/cancel"), json!({})).await.is(200);
    std::fs::remove_file(site.folder.path("copy.db")).unwrap();
    site.folder.run("backup copy.db");
    shop.advance_to("2027-05-01").await;

    site.restore(server);
    let restored = site.serve();
    shop.deployment = restored.deployment(&site.service_key);
    shop.advance_to("2027-05-20").await;

    assert_eq!(site.charges(&shop), [7000, 1400]);
    shop.get("invoices?status=open").await.has(json!({ "data": [] }));
    shop.assert_books_balance().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn the_command_fails_if_a_provider_does_not_answer_and_refuses_a_time_that_is_none() {
    let site = Site::new().await;
    let server = site.serve();
    site.backed_up(&server).await;
    site.restore(server);

    site.stripe.script(prorata_testkit::simulators::Fault::ErrorBefore, 100, "GET /v1/payment_intents");

    site.folder.refuses(&site.reconcile(""), "not every merchant was reconciled");
    site.folder.refuses(&site.reconcile("--since yesterday"), "write it like 2027-04-01T00:00:00Z");
}
