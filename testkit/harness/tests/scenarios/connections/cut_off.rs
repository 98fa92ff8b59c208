//! A worker loses its database while it holds the lease of a renewal. Another takes over, and the first comes back.

use std::time::Duration;

use prorata::{NodeRole, Server};
use prorata_testkit::{Cluster, Request, Rig, Shop, catalogs, eventually, json};

use super::relay::Relay;
use super::{or_skip, rig_on};

const TO_THE_RENEWAL: Duration = Duration::from_secs(32 * 86_400);
const PAST_THE_LEASE: Duration = Duration::from_secs(4 * 60);

/// A customer who pays $70.00 a month by card, and the one worker, which reaches the database through the relay.
struct Site {
    rig: Rig,
    shop: Shop,
    relay: Relay,
    worker: Server,
    cluster: Cluster,
}

impl Site {
    async fn start() -> Option<Self> {
        let cluster = or_skip(Cluster::start(), "initdb")?;
        let rig = rig_on(cluster.url(), NodeRole::Api).await;
        let shop = rig.live_merchant(catalogs::SEATS).await;
        let (_, started) = shop.subscribe("acme", json!({ "plan": "team", "seats": 10 })).await;
        rig.pay_by_card(&started.str("checkout_url")).await;

        let relay = Relay::to(cluster.address()).await;
        let worker = worker(&rig, format!("postgres://postgres@{}/postgres", relay.address)).await;

        Some(Self { rig, shop, relay, worker, cluster })
    }

    fn charges(&self) -> Vec<i64> {
        self.rig.stripe.charges(&format!("sk_live_{}", self.shop.id)).iter().map(|charge| charge.amount).collect()
    }

    async fn worker_is_ready(&self) -> bool {
        Request::new("GET", &format!("{}/readyz", self.worker.url())).await.status == 200
    }

    async fn await_paid_invoices(&self, count: usize) {
        eventually("the renewal is paid", async || self.shop.all("invoices?status=paid").await.len() == count).await;
    }

    async fn assert_another_takes_over_and_the_first_returns(&self) {
        let leased = self.cluster.ask("SELECT COUNT(*) FROM jobs WHERE kind = 'billing' AND leased_until > 0");
        assert_eq!(leased.unwrap(), "1");

        let other = worker(&self.rig, self.cluster.url()).await;
        self.rig.skip(PAST_THE_LEASE);
        self.await_paid_invoices(2).await;
        other.stop().await;

        self.relay.mend();
        eventually("the first worker is back", async || self.worker_is_ready().await).await;
        self.rig.skip(TO_THE_RENEWAL);
        self.await_paid_invoices(3).await;
        self.worker.stop().await;

        assert_eq!(self.charges(), [7000; 3]);
        assert_eq!(self.shop.all("invoices").await.len(), 3);
        self.rig.assert_books_balance().await;
    }
}

async fn worker(rig: &Rig, database_url: String) -> Server {
    let mut options = rig.options.clone();
    options.database_url = database_url;
    options.role = NodeRole::Worker;

    Server::start(options).await.unwrap()
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn while_it_holds_the_customer_and_an_invoice_number() {
    let Some(site) = Site::start().await else { return };

    site.relay.cut_before("INSERT INTO invoices");
    site.rig.skip(TO_THE_RENEWAL);
    eventually("the renewal is being written", async || site.relay.is_cut()).await;

    site.assert_another_takes_over_and_the_first_returns().await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn after_it_has_charged_the_card() {
    let Some(site) = Site::start().await else { return };

    for fault in [
        json!({ "fault": "latency", "millis": 3000, "on": "POST /v1/payment_intents" }),
        json!({ "fault": "drop_webhook" }),
    ] {
        Request::new("POST", &format!("{}/_control/faults", site.rig.stripe.url())).json(fault).await.is(200);
    }
    site.rig.skip(TO_THE_RENEWAL);
    eventually("the card is charged", async || site.charges().len() == 2).await;
    site.relay.cut();
    assert_eq!(site.shop.all("invoices?status=open").await.len(), 1);

    site.assert_another_takes_over_and_the_first_returns().await;
}
