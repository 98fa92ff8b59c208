//! Guards for what a release promises: its interfaces stay, and its data opens.
//! A snapshot shows every change for review; `interfaces` and `stored` refuse those that break.

use prorata_testkit::{Engine, Request, TestDatabase, json};

use crate::process::Folder;

#[test]
fn the_openapi_document_is_as_released() {
    let document = prorata_http::openapi();
    let line = |(name, value): (&String, &serde_json::Value)| format!("{name} {value}\n");
    let parts = [&document["paths"], &document["components"]["schemas"], &document["webhooks"]]
        .map(|part| part.as_object().unwrap());
    let text: String = parts.into_iter().flatten().map(line).collect();
    for reference in text.split("\"#/components/schemas/").skip(1).map(|rest| rest.split('"').next().unwrap()) {
        assert!(parts[1].contains_key(reference), "{reference} is not defined");
    }
    insta::assert_snapshot!("openapi", text);
}

#[test]
fn the_command_line_is_as_released() {
    let commands = "demo,init,serve,catalog apply,import,export,keys create,keys list,keys revoke,keys rotate-encryption-key,migrate,backup,audit,simulate,conformance";
    let folder = Folder::new();
    insta::assert_snapshot!(
        "help",
        commands.split(',').fold(folder.run("-h"), |all, command| all + "\n" + &folder.run(&format!("{command} -h")))
    );
}

/// Each dump holds a sandbox with a subscription paid by card, a checkout that is still open, and encrypted credentials.
#[tokio::test]
async fn a_database_of_release_0_1_opens_passes_the_audit_and_renews() {
    let dumps = [
        (Engine::Sqlite, include_str!("dumps/0.1-sqlite.sql")),
        (Engine::Postgres, include_str!("dumps/0.1-postgres.sql")),
    ];
    for (engine, dump) in dumps.into_iter().filter(|(engine, _)| engine.is_available()) {
        let (folder, database) = (Folder::new(), TestDatabase::new(engine).await);
        let noted = |name: &str| dump.lines().find_map(|line| line.strip_prefix(&format!("-- {name}: "))).unwrap();
        database.execute(dump).await.unwrap();
        folder.write(
            "prorata.toml",
            format!("database_url = {:?}\nencryption_key = {:?}", database.url(), noted("encryption key")),
        );
        assert_eq!(folder.json("audit")["ok"], true);

        let stripe = prorata_testkit::simulators::Stripe::start().await;
        stripe.adopt_unknown_cards();
        let server = folder.start(&format!("serve --role api --listen 127.0.0.1:0 --stripe-test-url {}", stripe.url()));
        let call = |method: &str, path: &str| -> Request {
            server.deployment(&json!("")).request(method, path).bearer(noted("secret key"))
        };
        call("GET", "payments").await.has(
            json!({ "data": [{ "status": "open", "amount": "17.50" }, { "status": "succeeded", "amount": "70.00" }] }),
        );
        server.deployment(&json!("")).request("GET", noted("pay link")).await.says("INV-USD-2027-000001");
        call("POST", "clock").json(json!({ "now": "2027-05-01T00:00:00Z" })).await.is(200);
        call("GET", "invoices")
            .await
            .has(json!({ "data": [{ "number": "INV-USD-2027-000002", "status": "paid", "total": "70.00" }, {}] }));
        assert_eq!(stripe.taken(&prorata::simulated_account(call("GET", "merchant").await.str("id")), "USD"), 7000);
        assert_eq!(folder.json("audit")["ok"], true);
    }
}
