//! Opens the databases that a release wrote, with a customer in every state, and carries on from them.

mod given_back;
mod in_arrears;
mod record;
mod refunds;
mod story;
mod suspensions;

use prorata_testkit::simulators::{Esewa, Khalti, Stripe};
use prorata_testkit::{Customer, Engine, Request, TestDatabase, json};
use serde_json::Value;

use crate::fixture;
use crate::process::{Folder, Running};

/// Links in replies begin with this, whichever port the server has.
const PUBLIC_URL: &str = "https://billing.example";

/// The binary, serving against simulators. It runs no worker, so nothing happens unless a test asks.
struct Site {
    server: Running,
    stripe: Stripe,
    khalti: Khalti,
    _esewa: Esewa,
}

impl Site {
    async fn start(folder: &Folder, flags: &str) -> Self {
        let stripe = Stripe::start().await;
        let khalti = Khalti::start().await;
        let esewa = Esewa::start().await;

        let providers = format!(
            "--stripe-test-url {} --khalti-test-url {} --esewa-test-url {}",
            stripe.url(),
            khalti.url(),
            esewa.url()
        );
        let unpaced = "--rate-limit 0 --provider-calls-per-second 10000";
        let serve =
            format!("serve --role api --listen 127.0.0.1:0 --public-url {PUBLIC_URL} {providers} {unpaced} {flags}");

        Self { server: folder.start(serve.trim()), stripe, khalti, _esewa: esewa }
    }

    async fn turn_card(&self, customer: &Customer, behaviour: &str) {
        let cards = customer.shop.get(&format!("customers/{}/payment-methods", customer.id)).await;

        self.stripe.turn_card(&cards.str("data.0.reference"), behaviour).unwrap();
    }
}

/// A dump, loaded and served by the present binary.
struct Reopened {
    site: Site,
    folder: Folder,
    dump: String,
    replies: String,
    _database: TestDatabase,
}

impl Reopened {
    async fn on(engine: Engine) -> Self {
        Self::of("0.1-every-state", engine).await
    }

    async fn of(name: &str, engine: Engine) -> Self {
        let stem = format!("{name}-{}", if engine == Engine::Sqlite { "sqlite" } else { "postgres" });
        let dump = std::fs::read_to_string(fixture(&format!("dumps/{stem}.sql"))).unwrap();
        let replies = std::fs::read_to_string(fixture(&format!("dumps/{stem}.replies.jsonl"))).unwrap();

        let database = TestDatabase::new(engine).await;
        database.execute(&dump).await.unwrap();

        let folder = Folder::new();
        let key = noted(&dump, "encryption key");
        folder.write("prorata.toml", format!("database_url = {:?}\nencryption_key = {key:?}", database.url()));

        let site = Site::start(&folder, "").await;
        site.stripe.adopt_unknown_cards();

        Self { site, folder, dump, replies, _database: database }
    }

    fn call(&self, method: &str, path: &str) -> Request {
        self.site.server.deployment(&json!("")).request(method, path).bearer(noted(&self.dump, "secret key"))
    }

    async fn newest(&self, list: &str, customer: &str) -> Value {
        self.call("GET", &format!("{list}?customer={customer}")).await.is(200)["data.0"].clone()
    }

    async fn advance_to(&self, date: &str) {
        self.call("POST", "clock").json(json!({ "now": format!("{date}T00:00:00Z") })).await.is(200);
    }

    fn assert_books_balance(&self) {
        assert_eq!(self.folder.json("audit")["ok"], true);
    }

    async fn assert_reads_as_recorded(&self, count: usize) {
        assert_eq!(self.replies.lines().count(), count);

        for line in self.replies.lines() {
            let recorded: Value = serde_json::from_str(line).unwrap();

            // A reply may have gained fields since, and nothing else.
            self.call("GET", recorded["path"].as_str().unwrap()).await.is(200).has(recorded["reply"].clone());
        }
    }
}

/// A value from a dump's opening comments.
fn noted<'a>(dump: &'a str, label: &str) -> &'a str {
    dump.lines().find_map(|line| line.strip_prefix(&format!("-- {label}: "))).unwrap()
}

fn engines() -> impl Iterator<Item = Engine> {
    [Engine::Sqlite, Engine::Postgres].into_iter().filter(|engine| engine.is_available())
}

#[tokio::test]
async fn every_state_passes_the_audit_and_reads_as_the_release_showed_it() {
    for engine in engines() {
        let reopened = Reopened::on(engine).await;

        reopened.assert_books_balance();
        reopened.assert_reads_as_recorded(119).await;
    }
}

#[tokio::test]
async fn links_quotes_and_idempotency_keys_of_the_release_still_work() {
    for engine in engines() {
        let reopened = Reopened::on(engine).await;
        let held = |label| noted(&reopened.dump, label);

        reopened.call("GET", held("pay link")).await.is(200).says("$7.00");

        let refund = reopened.call("POST", held("refund path")).json(json!({ "amount": "11.90" }));
        let replayed = refund.header("idempotency-key", "refund-once").await.is(201);
        assert_eq!(replayed.header("idempotent-replayed"), "true");

        let subscription = reopened.newest("subscriptions", "quoted").await;
        let changes = format!("subscriptions/{}/changes", subscription["id"].as_str().unwrap());
        let accepted = json!({ "quote": held("quote token"), "collection": "saved_card" });
        reopened.call("POST", &changes).json(accepted).await.has(json!({ "status": "applied" }));
        assert_eq!(reopened.newest("payments", "quoted").await["amount"], "17.50");

        reopened.assert_books_balance();
    }
}

#[tokio::test]
async fn what_a_period_had_spent_is_counted_from_its_entries() {
    for engine in engines() {
        let reopened = Reopened::on(engine).await;

        // The second of them went 500 beyond its pool.
        for (customer, spent) in [("prepaid", 600), ("postpaid", 1500)] {
            let usage = reopened.call("GET", &format!("/v3/billing/usage?workspaceId={customer}")).await;
            usage.has(json!({ "totalChatsUsed": spent }));
        }
    }
}

#[tokio::test]
async fn every_state_renews_for_what_it_owes() {
    // The customer, their subscription's status on 1 May, and the total and status of their newest invoice.
    let expected = [
        ("refunded", "active", "83.30", "paid"),    // 10 seats × $7, and 19% VAT
        ("refunding", "active", "70.00", "paid"),   // The pending refund changes nothing.
        ("disputed", "active", "70.00", "paid"),    // Nor does the open dispute.
        ("discounted", "active", "56.00", "paid"),  // $70 less a fifth
        ("tiered", "active", "316.00", "paid"),     // $150 + 10 × $12 + 5 × $9 + 3 × $2 − $5
        ("deferred", "active", "122.50", "paid"),   // 15 seats × $7, and 5 seats for half of April
        ("scheduled", "active", "28.00", "paid"),   // 4 seats × $7
        ("invoiced", "active", "70.00", "paid"),    // The unpaid seats have lapsed.
        ("yearly", "active", "665.00", "paid"),     // From 16 April: $700 less half of April
        ("prepaid", "active", "7.00", "paid"),      // The pack was paid for by itself.
        ("postpaid", "active", "12.00", "paid"),    // $7, and 500 credits at $10 a thousand
        ("past_due", "active", "14.00", "paid"),    // The retry of 17 April succeeds.
        ("trialing", "past_due", "120.00", "open"), // The trial ended on 24 April, with no card.
        ("wallet", "past_due", "900.00", "open"),   // A wallet is not charged without its payer.
        ("suspended", "suspended", "7.00", "open"), // Nobody has paid.
        ("adopted", "past_due", "21.00", "open"),   // An anchor on the 31st renews on 30 April.
        ("ending", "canceled", "70.00", "paid"),    // April was the last month.
        ("ended", "canceled", "-35.00", "paid"),    // Half of April went back.
    ];

    for engine in engines() {
        let reopened = Reopened::on(engine).await;
        reopened.advance_to("2027-05-01").await;

        for (customer, standing, total, status) in expected {
            let subscription = reopened.newest("subscriptions", customer).await;
            let invoice = reopened.newest("invoices", customer).await;

            let found = [&subscription["status"], &invoice["total"], &invoice["status"]];
            assert_eq!(found, [standing, total, status], "{customer}");
        }

        // The credit note's $5.95 came off the renewal.
        assert_eq!(reopened.newest("payments", "refunded").await["amount"], "77.35");
        // Of 400 unspent credits 300 roll over, beside the new 1,000, the pack and the gift.
        reopened.call("GET", "customers/prepaid/credits").await.has(json!({ "data": [{ "total": 2350 }] }));
        reopened.call("GET", "parked-jobs").await.has(json!({ "data": [] }));
        reopened.assert_books_balance();
    }
}
