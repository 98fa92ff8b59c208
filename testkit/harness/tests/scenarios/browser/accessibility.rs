//! Every kind of page, held to axe-core at a telephone's width and a desk's, in light and in dark.

use std::collections::BTreeSet;
use std::io::Write;

use fantoccini::wd::WebDriverCompatibleCommand;
use prorata_testkit::{Shop, catalogs, json};
use serde_json::Value;

use super::{Browser, browse};
use crate::visitor::{PASSWORD, Visitor};
use crate::{DECLINING, MID, START, console, turn_card};

const AXE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../.ci/stripe/node_modules/axe-core/axe.min.js");

/// It also reports a page that is wider than its window, which axe-core does not look for.
const JUDGE: &str = "
const done = arguments[0];
document.querySelectorAll('details').forEach((fold) => { fold.open = true; });
const isTooWide = document.documentElement.scrollWidth > window.innerWidth;
axe.run({ resultTypes: ['violations'] }).then(({ violations }) => done(violations
    .filter((each) => ['serious', 'critical'].includes(each.impact))
    .map((each) => `${each.id}: ${each.nodes[0].html} ${each.nodes[0].failureSummary}`)
    .concat(isTooWide ? ['it scrolls sideways'] : [])));
";

const LINKS: &str = "return [...document.links].filter((link) => !link.download).map((link) => link.href)";

/// One command of Chromium's own protocol.
#[derive(Debug)]
struct DevTools(&'static str, Value);

impl WebDriverCompatibleCommand for DevTools {
    fn endpoint(&self, base: &url::Url, session: Option<&str>) -> Result<url::Url, url::ParseError> {
        base.join(&format!("session/{}/goog/cdp/execute", session.unwrap()))
    }

    fn method_and_body(&self, _: &url::Url) -> (http::Method, Option<String>) {
        (http::Method::POST, Some(json!({ "cmd": self.0, "params": self.1 }).to_string()))
    }
}

struct Inspector<'a> {
    browser: &'a Browser,
    axe: String,
    kinds_seen: BTreeSet<String>,
    findings: Vec<String>,
}

/// Pages that differ only in their ids and their queries are of one kind.
fn kind_of(link: &str) -> String {
    let path = link.split(['?', '#']).next().unwrap();

    path.split('/').filter(|part| part.len() < 30).collect::<Vec<_>>().join("/")
}

impl<'a> Inspector<'a> {
    fn new(browser: &'a Browser) -> Option<Self> {
        let Ok(axe) = std::fs::read_to_string(AXE) else {
            assert!(std::env::var_os("CI").is_none(), "CI needs axe-core");
            writeln!(
                std::io::stderr(),
                "\naxe-core is missing, so a test is skipped; run `npm --prefix .ci/stripe ci`."
            )
            .ok();

            return None;
        };

        Some(Self { browser, axe, kinds_seen: BTreeSet::new(), findings: Vec::new() })
    }

    async fn inspect(&mut self) {
        let client = &self.browser.0;
        client.execute(&self.axe, Vec::new()).await.unwrap();

        for (width, scheme) in [(390, "dark"), (1280, "light")] {
            let size = json!({ "width": width, "height": 900, "deviceScaleFactor": 1, "mobile": false });
            let media = json!({ "features": [{ "name": "prefers-color-scheme", "value": scheme }] });
            client.issue_cmd(DevTools("Emulation.setDeviceMetricsOverride", size)).await.unwrap();
            client.issue_cmd(DevTools("Emulation.setEmulatedMedia", media)).await.unwrap();

            let found = client.execute_async(JUDGE, Vec::new()).await.unwrap();
            let page = kind_of(client.current_url().await.unwrap().path());

            self.findings
                .extend(found.as_array().unwrap().iter().map(|it| format!("{page} at {width}, {scheme}: {it}")));
        }
    }

    /// Inspects one page of each kind that links lead to, as far as they stay below `start`.
    async fn crawl(&mut self, start: &str) {
        let mut waiting = vec![start.to_owned()];

        while let Some(link) = waiting.pop() {
            if link.starts_with(start) && !link.ends_with("/pdf") && self.kinds_seen.insert(kind_of(&link)) {
                self.browser.0.goto(&link).await.unwrap();
                self.inspect().await;

                let links = self.browser.0.execute(LINKS, Vec::new()).await.unwrap();
                waiting.extend(serde_json::from_value::<Vec<String>>(links).unwrap());
            }
        }
    }

    fn conclude(self, fewest_kinds: usize) {
        assert!(self.findings.is_empty(), "{:#?}", self.findings);
        assert!(self.kinds_seen.len() >= fewest_kinds, "only {:#?}", self.kinds_seen);
    }
}

fn address(shop: &Shop, path: &str) -> String {
    format!("{}{path}", shop.deployment.url)
}

#[tokio::test(flavor = "multi_thread")]
async fn axe_finds_nothing_serious_in_the_console() {
    browse(true, async |rig, browser| {
        let Some(mut inspector) = Inspector::new(browser) else { return };
        let shop = rig.sandbox(START, catalogs::SEATS).await;
        let acme = shop.bought("acme", json!({ "plan": "team", "seats": 10 })).await;

        shop.advance_to(MID).await;
        acme.change_by_card(json!({ "seats": 15 })).await.is(201);
        turn_card(rig, &acme, DECLINING).await;
        shop.advance_to("2027-05-02").await;

        browser.0.goto(&address(&shop, "/console/sign-in")).await.unwrap();
        inspector.inspect().await;

        browser.0.goto(&Visitor::console(&shop).await.invite("owner@shop.example", "owner").await).await.unwrap();
        inspector.inspect().await;
        browser.type_in("password", PASSWORD).await;
        browser.click("Join").await;
        browser.sees("Needs a person").await;

        inspector.crawl(&address(&shop, "/console")).await;
        inspector.conclude(35);
    })
    .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn axe_finds_nothing_serious_in_what_payers_see_even_in_a_pale_brand() {
    browse(true, async |rig, browser| {
        let Some(mut inspector) = Inspector::new(browser) else { return };
        let shop = rig.sandbox(START, catalogs::SEATS).await;
        console::dress(&shop).await;
        shop.patch("merchant", json!({ "brand_colour": "#ffe14d", "signup_url": "https://app.example" })).await.is(200);

        let acme = shop.bought("acme", json!({ "plan": "team", "seats": 10 })).await;
        browser.open_portal(&acme).await;
        inspector.crawl(&address(&shop, "/portal")).await;

        let checkout = acme.change(json!({ "seats": 15, "collection": "invoice" })).await.str("checkout_url");
        inspector.crawl(&checkout).await;
        inspector.crawl(&address(&shop, &format!("/pricing/{}", shop.id))).await;
        inspector.conclude(9);
    })
    .await;
}
