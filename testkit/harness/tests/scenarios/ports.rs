//! Our adapters under the port contract suites, wrong ones under the same, and use cases whose ports fail.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use jiff::Timestamp;
use prorata_database::{Database, EncryptionKey};
use prorata_domain::StoreError;
use prorata_domain::account::Locator;
use prorata_domain::event::{Mail, MockNotifier, Notification};
use prorata_domain::id::{CustomerId, EventId, MerchantId};
use prorata_domain::idempotency::MockIdempotencyStore;
use prorata_domain::input::WebUrl;
use prorata_domain::merchant::Secret;
use prorata_domain::money::{Currency, Money};
use prorata_domain::payment::{
    self, Connection, Handoff, MockPaymentProvider, Mode, PaymentProvider, ProviderError, ProviderProfile, Report,
};
use prorata_notify::Webhooks;
use prorata_testkit::contract::{self, Payer, Receiver};
use prorata_testkit::simulators::{Esewa, Outcome};
use prorata_testkit::{Engine, Request, Rig, TestDatabase, eventually, json};
use sea_orm::{ConnectionTrait, TransactionTrait};
use wiremock::{Mock, MockServer, ResponseTemplate, matchers::any};

use crate::smtp::MailServer;

const ACCOUNT: &str = "sk_test_contract";

struct AtSimulators<'a>(&'a Rig, &'static str);

#[async_trait]
impl Payer for AtSimulators<'_> {
    async fn pay(&self, handoff: &Handoff) {
        let page = if handoff.form.is_empty() {
            handoff.url.clone()
        } else {
            Request::new("POST", &handoff.url).form(&handoff.form).await.header("location").to_owned()
        };
        Request::new("POST", &page).form(&[("outcome", "success")]).await.is(303);
    }

    fn taken(&self) -> i64 {
        self.0.stripe.taken(ACCOUNT, self.1)
            + self.0.khalti.taken(ACCOUNT, self.1)
            + self.0.esewa.taken(ACCOUNT, self.1)
    }
}

async fn try_provider(
    rig: &Rig,
    provider: &dyn PaymentProvider,
    currency: &'static str,
) -> Result<(), contract::Breach> {
    let key = if provider.profile().name.as_str() == "esewa" { Esewa::SECRET_KEY } else { ACCOUNT };
    let credentials =
        [("secret_key", key), ("product_code", ACCOUNT), ("webhook_secret", "whsec_1")].into_iter().collect();
    let connection = Connection { merchant: MerchantId::mint(Timestamp::now()), mode: Mode::Test, credentials };
    contract::provider(
        provider,
        &connection,
        Money::from_minor(123_450, Currency::parse("", currency)?)?,
        &AtSimulators(rig, currency),
    )
    .await
}

#[tokio::test]
async fn every_provider_keeps_the_contract() {
    for (index, currency) in [(0, "USD"), (0, "JPY"), (0, "KWD"), (1, "NPR"), (2, "NPR")] {
        let rig = Rig::start(Engine::Sqlite).await;
        try_provider(&rig, rig.options.providers[index].as_ref(), currency).await.unwrap();
    }
}

fn wallet() -> MockPaymentProvider {
    let mut wallet = MockPaymentProvider::new();
    wallet.expect_profile().return_const(ProviderProfile::new("stripe", "Wallet", &[], |_| {
        Some(payment::Limits { minimum: 1, maximum: i64::MAX, step: 1 })
    }));
    wallet
}

#[tokio::test]
async fn a_provider_that_reports_money_it_never_took_is_rejected() {
    let mut eager = wallet();
    let handoff = Handoff { url: "https://wallet.example".to_owned(), form: Vec::new() };
    eager.expect_open().return_const(Ok(Report::new(payment::Outcome::Open(Some(handoff)), Some("1".to_owned()))));
    eager.expect_inspect().returning(|_, asked, _| {
        Ok(Report::new(payment::Outcome::Paid { amount: asked.amount, transaction: None, card: None }, None))
    });
    let breach = try_provider(&Rig::start(Engine::Sqlite).await, &eager, "USD").await.unwrap_err();
    assert_eq!(breach.to_string(), "a checkout that nobody has paid is open");
}

#[tokio::test]
async fn a_refused_checkout_fails_its_change_and_the_wrong_amount_applies_nothing() {
    let (mut odd, mut order) = (wallet(), mockall::Sequence::new());
    let handoff = Handoff { url: "https://wallet.example".to_owned(), form: Vec::new() };
    odd.expect_open()
        .once()
        .in_sequence(&mut order)
        .return_const(Err(ProviderError::Refused("the account is closed".to_owned())));
    odd.expect_open()
        .once()
        .in_sequence(&mut order)
        .return_const(Ok(Report::new(payment::Outcome::Open(Some(handoff)), Some("1".to_owned()))));
    odd.expect_inspect().returning(|_, asked, _| {
        Ok(Report::new(
            payment::Outcome::Paid {
                amount: Money::from_minor(17, asked.amount.currency()).unwrap(),
                transaction: None,
                card: None,
            },
            None,
        ))
    });
    odd.expect_return_claims_payment().return_const(false);
    let rig = Rig::start_with(Engine::Sqlite, |options| options.providers = vec![Arc::new(odd)]).await;
    let (shop, acme) = crate::ten_seats_at_mid(&rig).await;
    let page = acme.request_capacity(15).await.str("data.checkoutUrl");
    let attempt = || Request::new("POST", &page).form(&[("provider", "stripe")]);
    attempt().await.is(502).says("the account is closed");
    attempt().await.is(303);
    shop.reconcile().await;
    acme.state().await.has(json!({ "seats": 10 }));
    assert_eq!(acme.balance("USD").await, "0.17");
    shop.assert_books_balance().await;
}

async fn open_database(url: &str) -> Arc<Database> {
    Database::open(url, EncryptionKey::parse(&EncryptionKey::generate()).unwrap(), 10).await.unwrap()
}

async fn open(database: &TestDatabase) -> prorata_domain::Stores {
    open_database(database.url()).await.stores()
}

pub(crate) async fn assert_keeps_the_contracts(url: &str) {
    let database = open_database(url).await;

    contract::stores(database.stores()).await.unwrap();
    contract::shared_commits(database.stores(), database).await.unwrap();
}

#[tokio::test]
async fn both_databases_keep_the_contract() {
    for engine in [Engine::Sqlite, Engine::Postgres].into_iter().filter(|engine| engine.is_available()) {
        let database = TestDatabase::for_server(engine).await;
        assert_keeps_the_contracts(database.url()).await;
    }
}

/// They are sound on plain Postgres too, so they are tested where there is no Citus.
#[tokio::test]
async fn the_statements_for_citus_keep_the_contract() {
    if !Engine::Postgres.is_available() {
        return;
    }
    let database = TestDatabase::new(Engine::Postgres).await;
    open(&database).await;

    let catalog = "CREATE TABLE pg_dist_partition AS SELECT 'merchants'::regclass AS logicalrelid, 'h' AS partmethod";
    database.execute(catalog).await.unwrap();
    database.execute("CREATE FUNCTION citus_is_coordinator() RETURNS boolean RETURN true").await.unwrap();

    assert_keeps_the_contracts(database.url()).await;
}

#[tokio::test]
async fn nodes_that_start_together_migrate_once() {
    for engine in [Engine::Sqlite, Engine::Postgres].into_iter().filter(|engine| engine.is_available()) {
        let database = TestDatabase::new(engine).await;
        futures_util::future::join_all((0..6).map(|_| open(&database))).await;
        assert_eq!(database.execute("UPDATE seaql_migrations SET applied_at = 0").await, Ok(12));
    }
}

#[tokio::test]
async fn a_postgres_that_stays_silent_is_given_up_on() {
    if !Engine::Postgres.is_available() {
        return;
    }
    let (database, now) = (TestDatabase::new(Engine::Postgres).await, Timestamp::now());
    let (stores, other) = (open(&database).await, sea_orm::Database::connect(database.url()).await.unwrap());
    let in_the_way = other.begin().await.unwrap();
    in_the_way.execute_unprepared("LOCK TABLE customers").await.unwrap();
    let nobody = Locator::Customer(CustomerId::mint(now));
    let read = || stores.subscriptions.load(MerchantId::mint(now), &nobody);
    let waiters = "SELECT FROM pg_locks WHERE relation = 'customers'::regclass AND NOT granted";
    let time_passes = async {
        eventually("the read waits", async || database.execute(waiters).await == Ok(1)).await;
        tokio::time::pause();
        tokio::time::advance(Duration::from_secs(41)).await;
        tokio::time::resume();
    };
    let (refused, ()) = tokio::join!(read(), time_passes);
    assert!(matches!(refused, Err(StoreError::Unavailable(why)) if why.contains("did not answer")));
    in_the_way.rollback().await.unwrap();
    assert!(read().await.unwrap().is_none());
}

#[tokio::test]
async fn a_store_that_lets_everyone_take_a_key_is_rejected() {
    let (database, mut generous) = (TestDatabase::new(Engine::Sqlite).await, MockIdempotencyStore::new());
    generous.expect_take().return_const(Ok(None));
    let mut stores = open(&database).await;
    stores.idempotency = Arc::new(generous);
    assert_eq!(
        contract::stores(stores).await.unwrap_err().to_string(),
        "of several callers, one takes an idempotency key"
    );
}

struct Endpoint(MockServer);

#[async_trait]
impl Receiver for Endpoint {
    async fn accepted(&self) -> Vec<String> {
        self.0.received_requests().await.unwrap().iter().map(|request| format!("{:?}", request.headers)).collect()
    }

    async fn turn_away(&self) {
        Mock::given(any()).respond_with(ResponseTemplate::new(503)).with_priority(1).mount(&self.0).await;
    }
}

#[tokio::test]
async fn both_notifiers_keep_the_contract_and_one_that_sends_nothing_is_rejected() {
    let endpoint = Endpoint(MockServer::builder().start().await);
    Mock::given(any()).respond_with(ResponseTemplate::new(200)).mount(&endpoint.0).await;
    let mailbox = MailServer::start().await;
    let mailer = mailbox.mailer();
    let id = EventId::mint(Timestamp::now());
    let url = WebUrl::parse("url", &endpoint.0.uri()).unwrap();
    let webhook = Notification::Webhook {
        id,
        url,
        secrets: vec![Secret::random("whsec_")],
        body: "{}".to_owned(),
        at: Timestamp::now(),
    };
    let subject = "Receipt\r\nBcc: thief@elsewhere.example".to_owned();
    let email = Notification::Email {
        id,
        mail: Mail {
            to: "pay@acme.example".to_owned(),
            from_name: "Shop, \"Ltd\"".to_owned(),
            reply_to: None,
            subject,
            body: "Thank you.".to_owned(),
        },
    };

    let mut mute = MockNotifier::new();
    mute.expect_deliver().return_const(Ok(()));
    assert_eq!(
        contract::notifier(&mute, &endpoint, &webhook, &email).await.unwrap_err().to_string(),
        "success means that the receiver has it"
    );
    contract::notifier(&Webhooks::new(true).unwrap(), &endpoint, &webhook, &email).await.unwrap();
    contract::notifier(&mailer, mailbox.as_ref(), &email, &webhook).await.unwrap();
    let sent = &mailbox.accepted().await[0];
    assert!(sent.contains("To: pay@acme.example") && sent.contains("Thank you.") && !sent.contains("\nBcc:"), "{sent}");
}

#[tokio::test]
async fn a_customer_whom_stripe_has_forgotten_can_still_check_out() {
    let rig = Rig::start(Engine::Sqlite).await;
    let (_, acme) = crate::card_holder(&rig, "ten").await;
    rig.stripe.reset();
    rig.pay_by_card(&acme.change(json!({ "plan": "fifty" })).await.is(201).str("checkout_url")).await;
    acme.change_by_card(json!({ "plan": "hundred" })).await.has(json!({ "status": "applied" }));
}

#[tokio::test]
async fn the_control_api_decides_payments_and_resets() {
    let rig = Rig::start(Engine::Sqlite).await;
    let (_, acme) = crate::ten_seats_at_mid(&rig).await;
    let url = acme.request_capacity(15).await.str("data.checkoutUrl");
    let control = |method: &str, path: &str| Request::new(method, &format!("{}/_control/{path}", rig.stripe.url()));
    control("POST", "faults").json(json!({ "fault": "sulk" })).await.is(400);
    control("POST", &format!("payments/{}/complete", url.rsplit('/').next().unwrap())).await.is(200);
    control("GET", "charges").await.has(json!({ "data": [{ "amount": 1750, "currency": "USD" }] }));
    control("POST", "reset").await.is(200);
    control("GET", "charges").await.has(json!({ "data": [] }));
    assert!(rig.stripe.act(&url, Outcome::Success).is_err());
}
