//! Setting up, running, watching and backing up a server.

use prorata_testkit::{Cluster, Request, catalogs, eventually, json};

use crate::process::{Folder, or_skip};

const SERVE: &str = "serve --listen 127.0.0.1:0";

#[test]
fn wrong_settings_fail_with_their_remedy() {
    let folder = Folder::new();
    folder.refuses(SERVE, "run `prorata init` first");
    folder.run("init");
    folder.refuses("init", "set up already");
    folder.refuses("init --database-url sqlite://other.db", "prorata.toml names another database");
    let refusals = [
        ("--database-url sqlite://typo.db", "no database at typo.db"),
        ("--database-url mysql://host/name", "sqlite://FILE or postgres://"),
        ("--encryption-key short", "32 bytes in base64"),
        ("--encryption-key AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA=", "does not open this database"),
        ("--encryption-key cHJvcmF0YSBkZW1vOiBub3QgYSBzZWNyZXQga2V5ISE=", "the demo's encryption key"),
        ("--smtp-url smtp://127.0.0.1:25", "mail_from"),
        ("--role worker", "--public-url"),
        ("--simulated-sandboxes", "all three test URLs"),
        ("--font catalog.toml", "the font catalog.toml is no TrueType"),
    ];
    for (flags, remedy) in refusals {
        folder.refuses(&format!("{SERVE} {flags}"), remedy);
    }
    folder.write("prorata.toml", folder.read("prorata.toml") + "fonts = ['first.ttf', 'second.ttf']\n");
    folder.refuses(SERVE, "the font first.ttf cannot be read");
    folder.write("prorata.toml", "rate_limt = 5");
    folder.refuses(SERVE, "did you mean `rate_limit`?");
}

#[tokio::test]
async fn a_flag_beats_the_file_and_a_newer_database_is_refused() {
    let (folder, database) = (Folder::new(), prorata_testkit::TestDatabase::new(prorata_testkit::Engine::Sqlite).await);
    let keys = folder.json(&format!("init --database-url {}", database.url()));
    folder.write(
        "prorata.toml",
        folder.read("prorata.toml") + "max_page_size = 100\nmax_metadata_depth = 1\nallow_private_webhooks = true\n",
    );
    let server = folder.start(&format!("{SERVE} --max-page-size 200"));
    let shop = server.deployment(&keys["service_key"]).sandbox("2027-04-01", catalogs::SEATS).await;
    shop.get("customers?limit=201").await.is(422).says("1 to 200");
    shop.post("customers", json!({ "external_id": "a", "metadata": { "a": { "b": 1 } } }))
        .await
        .is(422)
        .says("at most 1 levels");
    shop.post("webhook-endpoints", json!({ "url": shop.deployment.url })).await.is(201);
    drop(server);
    database.execute("INSERT INTO seaql_migrations VALUES ('m9999_future', 0)").await.unwrap();
    folder.refuses(SERVE, "from a newer Prorata");
}

#[test]
fn a_catalog_is_compared_before_it_is_applied() {
    let folder = Folder::new();
    folder.run("init");
    folder.write("next.toml", folder.read("catalog.toml").replace("\"9.00\"", "\"11.00\""));
    for line in ["catalog apply next.toml --dry-run", "catalog apply next.toml"] {
        assert!(folder.run(line).contains("new version of the USD monthly price of team"));
    }
    assert_eq!(folder.run("catalog apply next.toml"), "Nothing changes.\n");
    folder.write("example.toml", catalogs::SEATS);
    assert!(folder.run("catalog apply example.toml").contains("add plan business"));
    folder.write(
        "stray.toml",
        [folder.read("catalog.toml").replace("Team", "Équipe été").as_bytes(), b"# \xe9"].concat(),
    );
    folder.refuses("catalog apply stray.toml", "a damaged character on line 36");
    folder.write("bad.toml", folder.read("catalog.toml").replace("per_seat = \"5.00\"", "per_seat = 5.5"));
    folder.refuses("catalog apply bad.toml", "plans[0].prices[0].per_seat: line 22");
}

#[tokio::test]
async fn a_live_backup_is_restored_and_the_encryption_key_rotated() {
    let (folder, keys) = (Folder::new(), |folder: &Folder| folder.json("keys list").as_array().unwrap().len());
    let (made, simulators) = (folder.json("init"), folder.start("simulate"));
    let server = folder.start(&simulators.serve_on("127.0.0.1:0"));
    let mut shop = server.deployment(&made["service_key"]).sandbox("2027-04-01", catalogs::SEATS).await;
    shop.bought("acme", json!({ "plan": "team" })).await;
    folder.run("backup copy.db");
    folder.refuses("backup copy.db", "exists");
    shop.customer("later", json!({})).await;
    drop(server);

    folder.write("prorata.toml", "database_url = \"sqlite://copy.db\"");
    let old_key = folder.read("prorata.key");
    folder.run("keys rotate-encryption-key");
    folder.refuses(&format!("audit --encryption-key {}", old_key.trim()), "does not open this database");
    folder.refuses("keys create", "--merchant");
    let (before, spare) = (keys(&folder), folder.json(&format!("keys create --merchant {}", shop.id)));
    let restored = folder.start(&simulators.serve_on("127.0.0.1:0"));
    (shop.deployment, shop.secret_key) =
        (restored.deployment(&made["service_key"]), spare["key"].as_str().unwrap().to_owned());
    shop.advance_to("2027-05-01").await;
    shop.get("customers").await.has(json!({ "data": [{ "external_id": "acme" }] }));
    shop.get("invoices").await.has(json!({ "data": [{ "kind": "renewal", "status": "paid" }, {}] }));
    folder.run(&format!("keys revoke {}", spare["id"].as_str().unwrap()));
    eventually("the key is refused", async || shop.get("merchant").await.status == 401).await;
    assert_eq!((keys(&folder), &folder.json("audit")["ok"]), (before, &json!(true)));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_request_is_logged_without_secrets_measured_and_finished_at_shutdown() {
    let folder = Folder::new();
    let (keys, simulators) = (folder.json("init"), folder.start("simulate"));
    let server = folder.start(&simulators.serve_on("127.0.0.1:0"));
    let shop = server.deployment(&keys["service_key"]).sandbox("2027-04-01", catalogs::SEATS).await;
    let acme = shop.bought("acme", json!({ "plan": "team" })).await;
    let (token, pay_url) = (acme.token(json!(null)).await, acme.list("invoices").await.str("data.0.pay_url"));
    let entered = shop
        .deployment
        .request("GET", &format!("/portal?token={token}"))
        .header("x-request-id", "from-the-proxy")
        .await;
    assert_eq!(entered.header("x-request-id"), "from-the-proxy");
    Request::new("GET", &pay_url).await.is(200);
    let fault =
        |script| Request::new("POST", &format!("{}/_control/faults", simulators.addresses().stripe)).json(script);
    fault(json!({ "fault": "error_before", "times": 3, "on": "POST /v1/payment_intents" })).await.is(200);
    acme.change_by_card(json!({ "seats": 2 })).await.has(json!({ "status": "awaiting_payment" }));
    let metrics = shop.deployment.request("GET", "/metrics").await;
    metrics
        .says("prorata_request_seconds_bucket{route=\"/pay/{token}\"")
        .says("prorata_unknown_payments 1")
        .says("prorata_provider_errors_total{provider=\"stripe\"} 1")
        .says("prorata_job_lag_seconds");
    shop.reconcile().await;

    fault(json!({ "fault": "latency", "millis": 1500, "on": "POST /v1/payment_intents" })).await.is(200);
    let slow = tokio::spawn(acme.change_by_card(json!({ "seats": 3 })).into_future());
    eventually("the charge is under way", async || !acme.state().await["pending_change"].is_null()).await;
    assert!(server.terminate());
    slow.await.unwrap().has(json!({ "status": "applied" }));
    let log = folder.read("log");
    assert!(log.contains("\"id\":\"from-the-proxy\""), "{log}");
    assert!([&token, &shop.secret_key, pay_url.rsplit('/').next().unwrap()].iter().all(|secret| !log.contains(secret)));
}

#[tokio::test]
async fn with_the_database_down_it_answers_503_and_recovers_by_itself() {
    let Some(cluster) = or_skip(Cluster::start(), "initdb") else { return };
    let folder = Folder::new();
    let keys = folder.json(&format!("init --database-url {}", cluster.url()));
    let (server, worker) = (
        folder.start(&format!("{SERVE} --role api")),
        folder.start(&format!("{SERVE} --role worker --public-url https://billing.example")),
    );
    let shop = server.deployment(&keys["service_key"]).sandbox("2027-04-01", catalogs::SEATS).await;
    worker.deployment(&keys["service_key"]).request("GET", "merchant").await.is(404);
    assert!(cluster.crash());
    assert_eq!(shop.get("customers").await.fails(503, "unavailable").header("retry-after"), "1");
    shop.deployment.request("GET", "/readyz").await.is(503);
    shop.deployment.request("GET", "/healthz").await.is(200);
    assert!(cluster.resume());
    eventually("it is ready again", async || shop.deployment.request("GET", "/readyz").await.status == 200).await;
    shop.customer("acme", json!({ "email": "a@example.com" })).await;
    shop.subscribed("acme", json!({ "plan": "team" })).await;
    eventually("the other node sends the receipt", async || {
        shop.get("deliveries").await["data.0.status"] == "delivered"
    })
    .await;
}

#[test]
fn conformance_reports_and_fails_with_its_exit_code() {
    let folder = Folder::new();
    let demo = folder.start("demo --listen 127.0.0.1:0");
    let check =
        format!("conformance --url {} --junit report.xml --service-key", demo.ready["base_url"].as_str().unwrap());
    assert!(
        folder
            .run(&format!("{check} {}", demo.ready["service_key"].as_str().unwrap()))
            .contains(" 0 failed, 0 skipped")
    );
    folder.refuses(&format!("{check} wrong"), "does not conform");
    assert!(folder.read("report.xml").contains("<failure message=\"expected 201"));
}
