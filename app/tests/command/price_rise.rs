//! A price migration whose server is killed. `MIGRATION_SUBSCRIBERS` says how many it has to tell.

use std::collections::BTreeSet;
use std::time::Instant;

use prorata_testkit::{Engine, Shop, TestDatabase, eventually, json};

use crate::process::Folder;
use crate::setting;

const CATALOG: &str =
    r#"plans = [{ key = "team", prices = [{ currency = "USD", interval = "month", per_seat = 7 }] }]"#;
const NOTICES: &str = "events?type=subscription.price_change_announced";

fn import_subscribers(folder: &Folder, shop: &Shop, count: u64) {
    let rows = (0..count).map(|number| format!("c{number},c{number}@customers.example,team,10,2027-05-01\n"));
    folder.write("subscribers.csv", "customer,email,plan,seats,period_end\n".to_owned() + &rows.collect::<String>());

    folder.run(&format!("import subscribers.csv --merchant {}", shop.id));
}

/// Waits a page at a time, so that a long run fails only if it stands still.
async fn wait_until_told(shop: &Shop, migration: &str, wanted: u64) {
    let told = async || shop.get(migration).await["notified"].as_u64().unwrap();

    let mut so_far = 0;
    while so_far < wanted {
        eventually("more subscribers are told", async || told().await > so_far).await;
        so_far = told().await;
    }
}

async fn survives_a_kill(engine: Engine) {
    let subscribers = setting("MIGRATION_SUBSCRIBERS", 2000);
    let (folder, database) = (Folder::new(), TestDatabase::new(engine).await);
    let keys = folder.json(&format!("init --database-url {}", database.url()));
    let serve_on = |address: &str| folder.start(&format!("serve --listen {address} --rate-limit 0"));

    let mut server = serve_on("127.0.0.1:0");
    let node = server.deployment(&keys["service_key"]);
    let shop = node.sandbox("2027-04-16", CATALOG).await;
    import_subscribers(&folder, &shop, subscribers);
    shop.subscribed("agreed", json!({ "plan": "team", "custom_price": { "per_seat": 5 } })).await;
    shop.request("PUT", "catalog").body(CATALOG.replace('7', "9")).await.is(200);

    let began = Instant::now();
    let started = shop.post("price-migrations", json!({ "plan": "team", "notice_days": 10 })).await;
    let started = started.has(json!({ "subscribers": subscribers, "custom_prices": 1 }));
    let migration = format!("price-migrations/{}", started.str("id"));
    let counted_in = began.elapsed();

    wait_until_told(&shop, &migration, subscribers / 4).await;
    let newest = async || shop.get(&format!("{NOTICES}&limit=1")).await.str("data.0.id");
    let at_end_of_page = newest().await;
    eventually("a part of the next page is told", async || newest().await != at_end_of_page).await;

    server.restart(|| serve_on(node.url.trim_start_matches("http://")));
    eventually("the server is back", async || shop.get(&migration).await.status == 200).await;
    shop.get(&migration).await.has(json!({ "status": "running" }));

    wait_until_told(&shop, &migration, subscribers).await;
    eventually("it is done", async || shop.get(&migration).await["status"] == "completed").await;
    shop.get(&migration).await.has(json!({ "notified": subscribers }));
    println!("{engine:?}: {subscribers} were counted in {counted_in:.1?}, and told within {:.1?}", began.elapsed());

    let notices = shop.all(NOTICES).await;
    let customers: BTreeSet<_> = notices.iter().map(|notice| notice["customer"].as_str().unwrap()).collect();
    assert_eq!([notices.len() as u64, customers.len() as u64], [subscribers; 2]);
    assert!(!customers.contains("agreed"));
    assert!(notices.iter().all(|it| it["data"]["old_amount"] == "70.00" && it["data"]["new_amount"] == "90.00"));
    assert_eq!(folder.json("audit")["ok"], true);
}

#[tokio::test(flavor = "multi_thread")]
async fn on_sqlite_each_subscriber_is_told_once_through_a_kill() {
    survives_a_kill(Engine::Sqlite).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn on_postgres_each_subscriber_is_told_once_through_a_kill() {
    if Engine::Postgres.is_available() {
        survives_a_kill(Engine::Postgres).await;
    }
}
