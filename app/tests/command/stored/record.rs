//! Records a release with its own binary: its interfaces, its databases, their replies and their documents.
//! `just record-release NAME` runs it. It refuses to replace a file, since what is recorded is never edited.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::Path;
use std::process::Command;

use prorata_database::{Database, EncryptionKey};
use prorata_testkit::{Cluster, Shop, json};
use sea_orm::{ConnectionTrait, Statement};
use serde_json::Value;

use super::{Site, given_back, in_arrears, story};
use crate::fixture;
use crate::interfaces::whole_help;
use crate::process::{BINARY, Folder};

const LISTS: &str =
    "customers subscriptions changes invoices credit-notes payments ledger events deliveries keys webhook-endpoints";
const TABLES_OF_DOCUMENTS: &str = "merchants access_keys customers subscriptions seats changes charges invoices credit_notes payments credit_entries events deliveries";

#[tokio::test(flavor = "multi_thread")]
#[ignore = "it writes into the source tree; run it once for each release"]
async fn release() {
    let name = std::env::var("RELEASE_NAME").expect("RELEASE_NAME is set");

    let interfaces = fixture(&format!("released/{name}"));
    create(&interfaces.join("openapi.json"), &format!("{}\n", prorata_http::openapi()));
    create(&interfaces.join("help.txt"), &whole_help(&Folder::new()));

    let (sqlite, shop) = on_both_engines(BINARY, &format!("{name}-every-state"), Story::EveryState).await;
    record_documents(&name, &sqlite_url(&sqlite), &sqlite.read("prorata.key"), &shop).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "it writes into the source tree, and needs a binary that stores format 1"]
async fn money_given_back_by_format_1() {
    let binary = std::env::var("RELEASE_BINARY").expect("RELEASE_BINARY is set");

    on_both_engines(&binary, given_back::DUMP, Story::GivenBack).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "it writes into the source tree, and needs a binary that stores format 1"]
async fn arrears_left_by_format_1() {
    let binary = std::env::var("RELEASE_BINARY").expect("RELEASE_BINARY is set");

    on_both_engines(&binary, in_arrears::DUMP, Story::InArrears).await;
}

#[derive(Clone, Copy)]
enum Story {
    EveryState,
    GivenBack,
    InArrears,
}

/// Records a story on each engine. Returns the folder of the SQLite file, and the sandbox in it.
async fn on_both_engines(binary: &str, stem: &str, story: Story) -> (Folder, Shop) {
    let sqlite = Folder::for_binary(binary);
    let (shop, header) = fill(&sqlite, &sqlite_url(&sqlite), &format!("{stem}-sqlite"), story).await;
    let dump = output(Command::new("sqlite3").arg(sqlite.path("recorded.db")).arg(".dump"));
    create(&fixture(&format!("dumps/{stem}-sqlite.sql")), &(header + &dump));

    let cluster = Cluster::start().expect("initdb is installed");
    let (_, header) = fill(&Folder::for_binary(binary), &cluster.url(), &format!("{stem}-postgres"), story).await;
    let flags = ["--inserts", "--no-owner", "--no-privileges"];
    let dump = output(Command::new(cluster.program("pg_dump")).args(flags).arg(cluster.url()));
    create(&fixture(&format!("dumps/{stem}-postgres.sql")), &(header + &for_any_schema(&dump)));

    (sqlite, shop)
}

fn sqlite_url(folder: &Folder) -> String {
    format!("sqlite://{}", folder.path("recorded.db").display())
}

/// Plays a story into an empty database and records its replies. Returns the dump's opening comments too.
async fn fill(folder: &Folder, url: &str, stem: &str, story: Story) -> (Shop, String) {
    let catalog = match story {
        Story::EveryState => story::CATALOG,
        Story::GivenBack => given_back::CATALOG,
        Story::InArrears => in_arrears::CATALOG,
    };

    let keys = folder.json(&format!("init --database-url {url}"));
    let site = Site::start(folder, "--simulated-sandboxes --allow-private-webhooks").await;
    let shop = site.server.deployment(&keys["service_key"]).sandbox("2027-03-01", catalog).await;
    let webhooks = format!("{}/webhooks/stripe/{}", shop.deployment.url, shop.id);
    site.stripe.send_webhooks(&prorata::simulated_account(&shop.id), &webhooks, prorata::STRIPE_WEBHOOK_SECRET);

    let mut notes = vec![("encryption key", folder.read("prorata.key")), ("secret key", shop.secret_key.clone())];
    let mut paths = common_paths();

    match story {
        Story::EveryState => {
            let held = story::play(&site, &shop).await;
            notes.extend([
                ("quote token", held.quote_token),
                ("pay link", held.pay_link),
                ("refund path", held.refund_path),
            ]);
            paths.extend(paths_of_each_customer(&shop).await);
        }
        Story::GivenBack => given_back::play(&site, &shop).await,
        Story::InArrears => in_arrears::play(&site, &shop).await,
    }

    shop.assert_books_balance().await;
    create(&fixture(&format!("dumps/{stem}.replies.jsonl")), &replies(&shop, paths).await);
    assert!(site.server.terminate());

    let mut header =
        "-- A sandbox as a release stored it. Never edit this file. Its keys protect nothing real.\n".to_owned();
    header.extend(notes.iter().map(|(label, value)| format!("-- {label}: {}\n", value.trim())));

    (shop, header)
}

fn common_paths() -> Vec<String> {
    let mut paths = vec!["merchant".to_owned(), "catalog".to_owned()];
    paths.extend(LISTS.split(' ').map(|list| format!("{list}?limit=500")));

    paths
}

async fn paths_of_each_customer(shop: &Shop) -> Vec<String> {
    let mut paths = Vec::new();

    for subscription in shop.all("subscriptions").await {
        let (id, customer) = (subscription["id"].as_str().unwrap(), subscription["customer"].as_str().unwrap());

        paths.extend(["", "/seats"].map(|below| format!("subscriptions/{id}{below}")));
        paths.extend(
            ["credits", "payment-methods", "entitlements"].map(|below| format!("customers/{customer}/{below}")),
        );
    }
    paths.push("customers/prepaid/usage/exports".to_owned());

    paths
}

/// One line for each path that is read, with its reply.
async fn replies(shop: &Shop, paths: Vec<String>) -> String {
    let mut lines = String::new();

    for path in paths {
        let reply = shop.get(&path).await.is(200);
        lines += &format!("{}\n", json!({ "path": path, "reply": reply.json }));
    }

    lines
}

/// Keeps one sample of each shape that a table's documents have, exactly as it was stored.
async fn record_documents(name: &str, url: &str, key: &str, shop: &Shop) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../domain/tests/domain/documents").join(name);
    let connection = sea_orm::Database::connect(url).await.unwrap();

    for table in TABLES_OF_DOCUMENTS.split(' ') {
        let all = Statement::from_string(connection.get_database_backend(), format!("SELECT doc FROM {table}"));
        let mut shapes = BTreeSet::new();
        let mut samples = String::new();

        for row in connection.query_all_raw(all).await.unwrap() {
            let document: String = row.try_get_by_index(0).unwrap();

            if shapes.insert(shape(&serde_json::from_str(&document).unwrap())) {
                samples += &(document + "\n");
            }
        }

        create(&folder.join(format!("{table}.jsonl")), &samples);
    }

    // A merchant's secrets are a document too, though they are stored encrypted.
    let database = Database::open(url, EncryptionKey::parse(key).unwrap(), 2).await.unwrap();
    let stored = database.stores().merchants.find(shop.id.parse().unwrap()).await.unwrap().unwrap();
    create(&folder.join("secrets.jsonl"), &format!("{}\n", json!(stored.merchant.secrets)));
}

/// A document without its particular values, but for those that name a state or a kind.
fn shape(document: &Value) -> String {
    match document {
        Value::Object(fields) => {
            let field = |(name, value): (&String, &Value)| match value.as_str() {
                Some(word) if ["status", "state", "kind", "role", "cause"].contains(&&**name) => word.to_owned(),
                _ => format!("{name}({})", shape(value)),
            };
            fields.iter().map(field).collect()
        }
        Value::Array(items) => items.iter().map(shape).collect::<BTreeSet<_>>().into_iter().collect(),
        Value::Null => String::new(),
        _ => "value".to_owned(),
    }
}

/// A test loads a dump into a schema of its own, through a driver that knows none of psql's commands.
fn for_any_schema(dump: &str) -> String {
    let is_statement =
        |line: &&str| !["--", "SET ", "SELECT pg_catalog", "\\"].iter().any(|start| line.starts_with(start));
    let statements = dump.lines().filter(|line| !line.is_empty()).filter(is_statement);

    statements.map(|line| line.replace(" public.", " ") + "\n").collect()
}

fn output(command: &mut Command) -> String {
    let finished = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(finished.status.success(), "{command:?}: {}", String::from_utf8_lossy(&finished.stderr));

    String::from_utf8(finished.stdout).unwrap()
}

fn create(path: &Path, text: &str) {
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();

    let mut file = std::fs::File::create_new(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    file.write_all(text.as_bytes()).unwrap();
}
