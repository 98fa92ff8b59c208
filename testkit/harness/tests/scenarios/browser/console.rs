//! A team's main tasks in the console.

use prorata_domain::member::Authenticator;
use prorata_testkit::{catalogs, json};

use super::{Browser, browse};
use crate::visitor::PASSWORD;
use crate::{MID, START, card_holder};

const ENTER: &str = "\u{e007}";

impl Browser {
    async fn text_of(&self, id: &str) -> String {
        self.find(&format!("//*[@id='{id}']")).await.text().await.unwrap()
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn without_javascript_a_member_is_invited_joins_and_signs_in_with_a_second_step() {
    browse(false, async |rig, browser| {
        browser.sign_in(&rig.sandbox(START, catalogs::SEATS).await).await;
        browser.click("Settings").await;
        browser.click("Members").await;
        browser.type_in("email", "help@shop.example").await;
        browser.click("Support").await;
        browser.click("Invite").await;

        browser.0.goto(&browser.text_of("secret").await).await.unwrap();
        browser.type_in("password", &format!("{PASSWORD}{ENTER}")).await;
        browser.click("Account").await;

        let authenticator = Authenticator::parse("seed", &browser.text_of("seed").await).unwrap();
        let code = || authenticator.code_at(rig.options.clock.now());
        browser.type_in("code", &format!("{}\u{e004}{PASSWORD}{ENTER}", code())).await;
        browser.sees("The second step is on.").await;

        browser.click("Sign out").await;
        browser.type_in("email", &format!("help@shop.example\u{e004}{PASSWORD}{ENTER}")).await;
        rig.skip(std::time::Duration::from_mins(2));
        browser.type_in("code", &format!("{}{ENTER}", code())).await;

        browser.find("//nav[contains(., 'Customers')][not(contains(., 'Reports'))]").await;
    })
    .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn without_javascript_a_figure_leads_to_its_customer_whose_invoice_is_found_by_number() {
    browse(false, async |rig, browser| {
        let (shop, acme) = card_holder(rig, "ten").await;
        shop.advance_to(MID).await;
        acme.change_by_card(json!({ "plan": "fifty" })).await.is(201);

        browser.sign_in(&shop).await;
        browser.click("Reports").await;
        browser.find("//td/a[.='$40.00']").await.click().await.unwrap();
        browser.sees("Expansion · April 2027").await;
        browser.click("acme").await;
        browser.sees("from ten to fifty").await;

        let number = acme.list("invoices").await.str("data.0.number");
        browser.type_in("text", &format!("{number}{ENTER}")).await;
        browser.sees("Results for").await;
        browser.click(&number).await;
        browser.sees("Total$20.00").await;
    })
    .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_price_is_changed_by_form_and_the_pricing_page_follows() {
    browse(true, async |rig, browser| {
        let shop = rig.sandbox(START, catalogs::SEATS).await;
        shop.subscribed("acme", json!({ "plan": "team", "seats": 10 })).await;

        browser.sign_in(&shop).await;
        browser.click("Catalog").await;
        browser.find("//a[@aria-label='Edit Team']").await.click().await.unwrap();
        browser.type_in("price_0_per_seat", &format!("9.00{ENTER}")).await;
        browser.sees("they keep their USD monthly price").await;
        browser.click("Apply").await;
        browser.sees("The catalog is applied.").await;

        browser.click("Settings").await;
        browser.click("Brand").await;
        let logo =
            std::fs::canonicalize(concat!(env!("CARGO_MANIFEST_DIR"), "/../../app/src/cli/seed/logo.png")).unwrap();
        browser.find("//input[@name='logo']").await.send_keys(logo.to_str().unwrap()).await.unwrap();
        browser.type_in("colour", &format!("#0b7a5c{ENTER}")).await;
        browser.sees("The brand is saved.").await;

        browser.click("/pricing/").await;
        browser.type_in("seats", "12").await;
        browser.sees("$108.00 a month").await;
        browser.choose("interval", "Yearly").await;
        browser.sees("$840.00 a year").await;
        browser.find("//img[@class='logo']").await;
    })
    .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn without_javascript_a_restricted_key_is_made_a_customer_is_erased_and_the_log_tells_of_both() {
    browse(false, async |rig, browser| {
        let shop = rig.sandbox(START, catalogs::SEATS).await;
        shop.customer("acme", json!({ "name": "Acme Ltd" })).await;

        browser.sign_in(&shop).await;
        browser.click("Settings").await;
        browser.click("Keys").await;
        browser.click("customers:read").await;
        browser.click("New restricted key").await;

        let mut reader = shop.clone();
        reader.secret_key = browser.text_of("secret").await;
        reader.patch("customers/acme", json!({ "name": "Other" })).await.is(403);

        browser.click("Customers").await;
        browser.click("Acme Ltd").await;
        browser.click("Erase…").await;
        browser.type_in("id", &format!("acme{ENTER}")).await;
        browser.sees("personal data is erased.").await;
        reader.get("customers/acme").await.has(json!({ "name": null }));

        browser.click("Activity").await;
        for deed in ["Made a key", "Erased the customer"] {
            browser.find(&format!("//td[contains(., '{deed}')]")).await;
        }
    })
    .await;
}
