//! The pages, in headless Chromium.

mod accessibility;
mod console;
mod import;
mod life;
mod tax;
mod usage;

use std::io::{BufRead, BufReader, Write};
use std::panic::AssertUnwindSafe;
use std::process::{Command, Stdio};

use fantoccini::{Client, ClientBuilder, Locator};
use futures_util::FutureExt;
use hyper_util::client::legacy::connect::HttpConnector;
use prorata::simulated_account;
use prorata_testkit::{Customer, Engine, Rig, Shop, catalogs, eventually, json};

use crate::{MID, START, card_holder};

struct Browser(Client);

impl Browser {
    async fn find(&self, xpath: &str) -> fantoccini::elements::Element {
        match self.0.wait().for_element(Locator::XPath(xpath)).await {
            Ok(element) => element,
            Err(error) => panic!("{xpath}: {error} in {:?}", self.0.source().await),
        }
    }

    async fn click(&self, words: &str) {
        self.find(&format!(
            "//*[self::a or self::button or self::label or self::summary][not(@disabled)][contains(., '{words}')]"
        ))
        .await
        .click()
        .await
        .unwrap();
    }

    async fn type_in(&self, name: &str, text: &str) {
        let field = self.find(&format!("//*[@name='{name}']")).await;
        field.send_keys(&format!("\u{e009}a\u{e000}{text}")).await.unwrap();
    }

    async fn sees(&self, words: &str) {
        self.find(&format!("//body[contains(., '{words}')]")).await;
    }

    async fn choose(&self, name: &str, words: &str) {
        self.find(&format!("//select[@name='{name}']/option[contains(., '{words}')]")).await.click().await.unwrap();
        self.announce(name).await;
    }

    /// What is typed into a date's field depends on the browser's language, so its value is set.
    async fn pick_date(&self, name: &str, date: &str) {
        let field = json!(self.find(&format!("//input[@name='{name}']")).await);
        self.0.execute("arguments[0].value = arguments[1]", vec![field, json!(date)]).await.unwrap();
        self.announce(name).await;
    }

    async fn announce(&self, name: &str) {
        let field = json!(self.find(&format!("//*[@name='{name}']")).await);
        self.0.execute("arguments[0].dispatchEvent(new Event('input', { bubbles: true }))", vec![field]).await.unwrap();
    }

    /// Presses the button below what a form does, once that says these words.
    async fn confirm(&self, words: &str) {
        let button = format!("//section[contains(., '{words}')]//button[@id='confirm'][not(@disabled)]");
        self.find(&button).await.click().await.unwrap();
    }

    async fn sign_in(&self, shop: &Shop) {
        self.0.goto(&shop.deployment.url).await.unwrap();
        self.click("Use a secret key").await;
        self.type_in("key", &shop.secret_key).await;
        self.click("Open with the key").await;
        self.sees("Needs a person").await;
    }

    async fn open_portal(&self, customer: &Customer) {
        self.0.goto(&customer.shop.post("customers/acme/tokens", json!({})).await.str("portal_url")).await.unwrap();
        assert_eq!(self.0.current_url().await.unwrap().query(), None);
    }
}

async fn browse(with_script: bool, story: impl AsyncFnOnce(&Rig, &Browser)) {
    let Ok(mut driver) =
        Command::new("chromedriver").arg("--port=0").stdout(Stdio::piped()).stderr(Stdio::null()).spawn()
    else {
        assert!(std::env::var_os("CI").is_none(), "CI needs chromedriver");
        // Not `eprintln!`, whose output a passing test hides.
        writeln!(std::io::stderr(), "\nchromedriver was not found, so a browser test is skipped.").ok();
        return;
    };
    let mut said = BufReader::new(driver.stdout.take().unwrap()).lines();
    let port = said
        .find_map(|line| Some(line.ok()?.split_once("successfully on port ")?.1.trim_end_matches('.').to_owned()))
        .unwrap();
    let mut flags = vec![
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-dev-shm-usage",
    ];
    // Chromium refuses to start as root with its sandbox on.
    flags.extend(
        Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout.trim_ascii() == b"0").then_some("--no-sandbox"),
    );
    let options = json!({ "goog:chromeOptions": { "args": flags, "prefs": { "profile.managed_default_content_settings.javascript": if with_script { 1 } else { 2 } } } });
    let outcome = AssertUnwindSafe(async {
        let client = ClientBuilder::new(HttpConnector::new())
            .capabilities(options.as_object().unwrap().clone())
            .connect(&format!("http://127.0.0.1:{port}"))
            .await
            .unwrap();
        let (rig, browser) = (Rig::start(Engine::Sqlite).await, Browser(client));
        let told = AssertUnwindSafe(story(&rig, &browser)).catch_unwind().await;
        browser.0.close().await.unwrap();
        told.unwrap();
        rig.assert_books_balance().await;
    });
    let outcome = outcome.catch_unwind().await;
    driver.kill().and_then(|()| driver.wait()).unwrap();
    outcome.unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn a_double_click_upgrades_once_for_the_amount_shown() {
    browse(true, async |rig, browser| {
        let (shop, acme) = card_holder(rig, "ten").await;
        shop.advance_to(MID).await;
        browser.open_portal(&acme).await;
        browser.click("Change plan").await;
        browser.click("fifty").await;
        browser.sees("Due today$20.00").await;
        rig.stripe.script(prorata_testkit::simulators::Fault::Latency { millis: 600 }, 1, "POST /v1/payment_intents");
        browser
            .0
            .execute(
                "const pay = document.querySelector('#confirm'); pay.click(); setTimeout(() => pay.click(), 200)",
                Vec::new(),
            )
            .await
            .unwrap();
        browser.sees("Your subscription has been changed.").await;
        assert_eq!(rig.charges(&shop), [1000, 2000]);
    })
    .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn seats_are_bought_through_each_wallet() {
    browse(true, async |rig, browser| {
        for wallet in ["Khalti", "eSewa"] {
            let shop = rig.sandbox(START, catalogs::SEATS).await;
            shop.customer("acme", json!({ "country": "NP" })).await;
            let acme = shop
                .subscribed("acme", json!({ "plan": "team", "seats": 10, "currency": "NPR", "provider": wallet }))
                .await;
            shop.advance_to(MID).await;
            browser.open_portal(&acme).await;
            browser.click("Change plan").await;
            browser.type_in("seats", "15").await;
            browser.click("Continue to pay NPR 2,542.50").await;
            browser.click(&format!("Pay with {wallet}")).await;
            browser.sees(&format!("This is not {wallet}")).await;
            browser.click("Pay").await;
            browser.click("Continue").await;
            browser.sees("0 of 15 in use").await;
            let account = simulated_account(&shop.id);
            assert_eq!(
                if wallet == "Khalti" { rig.khalti.taken(&account, "NPR") } else { rig.esewa.taken(&account, "NPR") },
                254_250
            );
        }
    })
    .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn without_javascript_a_downgrade_is_scheduled_and_withdrawn() {
    browse(false, async |rig, browser| {
        let (_, acme) = card_holder(rig, "fifty").await;
        browser.open_portal(&acme).await;
        browser.click("Change plan").await;
        browser.click("$10.00, monthly").await;
        browser.click("Show the price").await;
        browser.click("Schedule this change").await;
        browser.sees("Changes to ten on 1 May 2027.").await;
        browser.click("Withdraw").await;
        browser.sees("The change is withdrawn.").await;
        acme.state().await.has(json!({ "plan": "fifty", "scheduled_change": null }));
    })
    .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_merchant_signs_in_finds_a_customer_and_refunds() {
    browse(true, async |rig, browser| {
        let (shop, _) = card_holder(rig, "fifty").await;
        browser.sign_in(&shop).await;
        browser.sees("$50.00").await;
        browser.click("Customers").await;
        browser.click("acme").await;
        browser.click("through stripe").await;
        browser.click("Refund…").await;
        browser.type_in("amount", "12.50").await;
        browser.confirm("Back to the payer$12.50").await;
        browser.sees("$12.50 is refunded.").await;
        eventually("Stripe has given it back", async || rig.charges(&shop) == [5000, -1250]).await;
    })
    .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_request_is_tried_from_the_reference_against_a_sandbox() {
    browse(true, async |rig, browser| {
        let shop = rig.sandbox(START, catalogs::SEATS).await;
        browser.0.set_window_size(1400, 1000).await.unwrap();
        browser.0.goto(&format!("{}/docs", rig.deployment.url)).await.unwrap();

        let token = "//*[@placeholder='Token' or @aria-placeholder='Token' or @data-placeholder='Token']";
        browser.find(token).await.click().await.unwrap();
        browser.0.active_element().await.unwrap().send_keys(&format!("{}\u{e004}", shop.secret_key)).await.unwrap();

        browser.0.goto(&format!("{}/docs#tag/customers/POST/api/v1/customers", rig.deployment.url)).await.unwrap();
        let try_it = "//button[contains(., 'Test Request')][contains(., 'post /api/v1/customers)')]";
        let button = json!(browser.find(try_it).await);
        browser.0.execute("arguments[0].click()", vec![button]).await.unwrap();
        browser.find("//*[@role='dialog']//button[contains(., 'Send')]").await.click().await.unwrap();

        browser.sees("201 Created").await;
        shop.get("customers/acme").await.has(json!({ "name": "Acme" }));
    })
    .await;
}
