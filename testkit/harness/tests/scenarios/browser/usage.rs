//! Metered use in the portal and the console.

use prorata_testkit::json;

use super::browse;
use crate::MID;
use crate::usage::{RENEWAL, call, event, metered, report};

#[tokio::test(flavor = "multi_thread")]
async fn a_customer_sees_their_use_by_day_and_what_an_upgrade_includes() {
    browse(false, async |rig, browser| {
        let (shop, acme) = metered(rig, "basic").await;
        call(&shop, 600).await;
        shop.advance_to(MID).await;
        call(&shop, 900).await;

        browser.open_portal(&acme).await;
        browser.sees("API calls$10.00 so far1,500 used, 1,000 included").await;

        // Each of the sixteen days has a bar, and only the last reaches beyond the allowance.
        let chart = "//section[@data-meter='calls']//*[name()='svg']";
        browser.find(&format!("{chart}[count(.//*[@class='within']) = 16][count(.//*[@class='beyond']) = 1]")).await;
        browser.find(&format!("{chart}/*[@class='allowance'][@d='M0 54H600']")).await;
        browser.sees("16 Apr: 900 that day, 1,500 so far").await;

        browser.click("Change plan").await;
        browser.click("Pro").await;
        browser.click("Show the price").await;
        browser.sees("API calls1,500 used so far5,500now 1,00010,000").await;
    })
    .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_merchant_sets_a_cap_and_follows_a_line_to_its_events() {
    browse(true, async |rig, browser| {
        let (shop, acme) = metered(rig, "pro").await;
        report(&shop, (0..101).map(|user| event("users", format!("<b>user {user}"), None))).await;

        browser.sign_in(&shop).await;
        browser.click("Customers").await;
        browser.click("acme").await;
        let customer = browser.0.current_url().await.unwrap();

        browser.click("Pro, 5 seats").await;
        browser.sees("101 used, 100 included").await;
        browser.type_in("usage_alerts", "80%, 100").await;
        browser.type_in("usage_cap", "5").await;
        browser.click("Save").await;
        browser.sees("has reached its cap of $5.00").await;
        acme.state().await.has(json!({ "usage_alerts": [80, 100], "usage_cap": "5.00" }));

        shop.advance_to(RENEWAL).await;
        browser.0.goto(customer.as_str()).await.unwrap();
        browser.find("//summary[.//strong = 'Invoice']").await.click().await.unwrap();
        browser.click("The events behind Active users").await;
        browser.sees("<b>user 99").await;
        browser.click("Next page").await;
        browser.sees("<b>user 100").await;
    })
    .await;
}
