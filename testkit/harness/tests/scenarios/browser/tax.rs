//! A customer's billing details in the portal, and the seller's in the console.

use prorata_testkit::json;

use super::browse;
use crate::MID;
use crate::tax::{ADDED, FRENCH_ID, catalog, german_shop, shop_of};

#[tokio::test(flavor = "multi_thread")]
async fn a_new_customer_says_where_they_are_and_sees_the_tax_before_paying_without_javascript() {
    browse(false, async |rig, browser| {
        let shop = german_shop(rig, ADDED).await;
        shop.customer("acme", json!({})).await;
        browser.0.goto(&shop.post("customers/acme/tokens", json!({})).await.str("portal_url")).await.unwrap();

        browser.click("Choose a plan").await;
        browser.click("Choose Basic").await;
        browser.click("Enter your billing details").await;
        browser.type_in("address", "2 place du Marché").await;
        browser.find("//option[.='France']").await.click().await.unwrap();
        browser.click("Save").await;
        browser.sees("VAT 20%€5.80").await;

        browser.click("Change your address or tax id").await;
        browser.type_in("tax_id", "FR41303265045").await;
        browser.click("Save").await;
        browser.sees("Tax id is not a VAT id of FR").await;
        browser.type_in("tax_id", "fr 40 303 265 045").await;
        browser.click("Save").await;
        browser.sees("Reverse charge").await;

        browser.click("Continue to pay €29.00").await;
        browser.sees("This is not Stripe").await;
        shop.pay(browser.0.current_url().await.unwrap().as_str(), "stripe").await;

        assert_eq!(rig.charges(&shop), [2900]);
        let buyer = json!({ "address": "2 place du Marché", "country": "FR", "tax_id": FRENCH_ID });
        shop.get("invoices").await.has(json!({ "data": [{ "buyer": buyer, "tax_notice": "Reverse charge" }] }));
    })
    .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_subscriber_gives_an_id_beside_a_quote_and_returns_to_it_with_the_new_tax() {
    browse(true, async |rig, browser| {
        let shop = german_shop(rig, ADDED).await;
        shop.customer("acme", json!({ "country": "FR" })).await;
        let acme = shop.bought("acme", json!({ "plan": "basic" })).await;
        shop.advance_to(MID).await;

        browser.open_portal(&acme).await;
        browser.click("Change plan").await;
        browser.click("Pro").await;
        browser.sees("Due today€12.00").await;

        browser.click("Change your address or tax id").await;
        browser.sees("Total€34.80").await;
        browser.type_in("tax_id", FRENCH_ID).await;
        browser.click("Save").await;
        browser.confirm("Due today€7.10").await;

        browser.sees("Your subscription has been changed.").await;
        assert_eq!(rig.charges(&shop), [3480, 710]);
    })
    .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_merchant_is_told_what_an_invoice_lacks_and_mends_it_for_the_next() {
    browse(true, async |rig, browser| {
        let shop = shop_of(rig, json!({}), &catalog(ADDED, "")).await;
        shop.customer("acme", json!({ "country": "DE", "address": "Marktplatz 2" })).await;
        shop.subscribed("acme", json!({ "plan": "basic" })).await;

        browser.sign_in(&shop).await;
        browser.click("Customers").await;
        browser.click("acme").await;
        browser.sees("seller.address was not set").await;

        browser.click("Settings").await;
        browser.click("Change").await;
        browser.type_in("address", "Musterstraße 12").await;
        browser.choose("country", "Germany").await;
        browser.type_in("tax_id", "DE136695976").await;
        browser.type_in("exchange_rates", "USD 0,92").await;
        browser.click("Save").await;
        browser.sees("is not a decimal number").await;
        browser.type_in("exchange_rates", "USD 0.92").await;
        browser.click("Save").await;
        browser.sees("New invoices will say so.").await;

        shop.advance_to("2027-05-01").await;
        browser.click("Customers").await;
        browser.click("acme").await;
        browser.sees("Its PDF is an e-invoice.").await;
    })
    .await;
}
