//! Importing files through the console.

use prorata_testkit::json;

use super::browse;
use crate::MID;
use crate::importing::CATALOG;

const FILE: &str = "Customer,Plan,Interval,Seats,Amount,Next Renewal\n<b>acme</b>,crew,month,4,30,2027-05-01\n";

#[tokio::test(flavor = "multi_thread")]
async fn a_merchant_answers_a_question_sees_the_dry_run_and_imports_without_javascript() {
    browse(false, async |rig, browser| {
        let shop = rig.sandbox(MID, CATALOG).await;
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("subscribers.csv");
        std::fs::write(&file, FILE).unwrap();

        browser.sign_in(&shop).await;
        browser.click("Customers").await;
        browser.click("Import").await;
        browser.find("//input[@type='file']").await.send_keys(file.to_str().unwrap()).await.unwrap();
        browser.click("Check, and write nothing").await;
        browser.sees("Is it for each seat?").await;
        browser.sees("subscribers.csv, row 2 · <b>acme</b>").await;

        browser.find("//option[.='Each seat']").await.click().await.unwrap();
        browser.click("Check again").await;
        browser.sees("keeps its own price of $120.00").await;

        // What has not been through a dry run gets one, though the button says otherwise.
        browser.find("//option[.='All seats']").await.click().await.unwrap();
        browser.find("//button[@name='import']").await.click().await.unwrap();
        browser.sees("1 May 20271 renewal$30.00").await;
        browser.sees("With no card (1)").await;
        shop.get("customers").await.has(json!({ "data": [] }));

        browser.find("//button[@name='import']").await.click().await.unwrap();
        browser.sees("The files are imported").await;
        shop.advance_to("2027-05-01").await;
        shop.get("invoices").await.has(json!({ "data": [{ "customer": "<b>acme</b>", "total": "30.00" }] }));
    })
    .await;
}
