//! How long each report, list and search of the console takes for a merchant with very many invoices.

use std::time::{Duration, Instant};

use anyhow::Result;
use prorata_testkit::Shop;

use crate::ROUNDS;
use crate::bed::Bed;

/// A first import of so many tells how long the large one will take.
const TRIAL_IMPORT: usize = 20_000;

/// Gives the first merchant so many customers, each with one renewal's invoice. None has a card, so all stay open, which
/// is the most work for the receivables and the recovery.
pub(crate) async fn prepare(bed: &mut Bed, invoices: usize) -> Result<String> {
    let took = bed.import("early", TRIAL_IMPORT, 1, Duration::from_secs(20 * 86_400))?;
    let lead = Duration::from_secs(3) + took.mul_f64(1.5 * invoices as f64 / TRIAL_IMPORT as f64);

    bed.import("due", invoices, 1, lead)?;
    bed.settle().await?;

    let url = bed.serve()?;
    bed.await_invoices(invoices as i64).await?;
    bed.settle().await?;

    Ok(url)
}

pub(crate) async fn report(shop: &Shop, invoices: usize) {
    let signed_in = shop.deployment.request("POST", "/console/sign-in").form(&[("key", &shop.secret_key)]).await;
    let cookie = signed_in.header("set-cookie").split(';').next().unwrap_or_default();

    println!("\n| With {invoices} invoices | ms, the slowest of {ROUNDS} |\n|---|--:|");
    for (what, path) in pages(shop).await {
        let mut slowest = Duration::ZERO;

        for _ in 0..ROUNDS {
            let began = Instant::now();
            shop.deployment.request("GET", &format!("/console{path}")).header("cookie", cookie).await.is(200);
            slowest = slowest.max(began.elapsed());
        }

        println!("| {what} | {} |", slowest.as_millis());
    }
}

async fn pages(shop: &Shop) -> Vec<(String, String)> {
    let today = jiff::Timestamp::now().strftime("%F").to_string();
    let behind = |report: &str, figure: &str, group: &str| {
        format!("/reports/{report}/customers?figure={figure}&group={group}&currency=USD&from={today}&to={today}")
    };
    let number = shop.get("invoices?customer=due0").await.str("data.0.number");
    let unsold_plan = shop.get("catalog").await.str("plans.0.id");

    let mut pages = vec![
        ("the overview", String::new()),
        ("the catalog, with its counts of subscribers", "/catalog".to_owned()),
        ("the customers behind MRR", behind("mrr", "end", "")),
        ("the customers behind deferred revenue", behind("revenue", "deferred", "")),
        (
            "the customers behind a day with no revenue",
            behind("revenue", "recognized", "").replace(&today, "2020-01-01"),
        ),
        ("the customers behind a tax that nobody paid", behind("tax", "net", "DE")),
        ("the customers behind receivables", behind("receivables", "owed", "0_to_30")),
        ("the customers behind an age with no invoice", behind("receivables", "owed", "over_90")),
        ("a search everywhere that finds nothing", "/search?text=nobody".to_owned()),
        ("a search everywhere for an invoice's number", format!("/search?text={number}")),
        ("a search of invoices that matches every customer", "/invoices?search=due".to_owned()),
        ("customers who are past due", "/customers?status=past_due".to_owned()),
        ("subscriptions that are active", "/subscriptions?status=active".to_owned()),
        ("subscriptions of a plan that has none", format!("/subscriptions?plan={unsold_plan}")),
        ("invoices that are paid, of which there are none", "/invoices?status=paid".to_owned()),
    ]
    .into_iter()
    .map(|(what, path)| (what.to_owned(), path))
    .collect::<Vec<_>>();

    for report in ["mrr", "revenue", "receivables", "tax", "recovery"] {
        pages.push((format!("the report `{report}`"), format!("/reports/{report}")));
    }

    for list in ["customers", "subscriptions", "invoices", "payments"] {
        pages.push((format!("a page of {list}"), format!("/{list}")));
        pages.push((format!("a search of {list} for the oldest customer"), format!("/{list}?search=early0")));
    }

    pages
}
