//! A subscription's life, led from the console and from the portal.

use prorata_testkit::{eventually, json};

use super::{Browser, browse};
use crate::life::{raise_the_price, ten_by_card};

impl Browser {
    async fn open_acme(&self) {
        self.click("Customers").await;
        self.click("acme").await;
        self.sees("Timeline").await;
    }

    /// From the customer's page, by way of their subscription's.
    async fn begin(&self, action: &str) {
        self.find("//ul[contains(@class, 'rows')]//a[contains(@href, '/subscriptions/')]").await.click().await.unwrap();
        self.click(action).await;
    }

    /// Opens the newest entry of the timeline that says these words, and follows one of its links.
    async fn begin_from(&self, entry: &str, action: &str) {
        let entry = format!("(//ol/li[details/summary[contains(., '{entry}')]])[1]");
        self.find(&format!("{entry}//summary")).await.click().await.unwrap();
        self.find(&format!("{entry}//a[contains(., '{action}')]")).await.click().await.unwrap();
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_merchant_changes_undoes_pauses_and_cancels_each_after_seeing_what_it_does() {
    browse(true, async |rig, browser| {
        let (shop, acme) = ten_by_card(rig).await;
        browser.sign_in(&shop).await;
        browser.open_acme().await;

        // 12 seats at $5.00, less a fifth, for 24 of 30 days, are $38.40. The unused time is $35.00.
        browser.begin("Change…").await;
        browser.type_in("seats", "12").await;
        browser.type_in("coupon", "FIFTH").await;
        browser.type_in("per_seat", "5").await;
        browser.pick_date("billing_date", "2027-05-10").await;
        browser.confirm("Due now$3.40").await;
        browser.sees("The subscription is changed.").await;

        browser.begin("Undo the last change…").await;
        browser.choose("refund", "Back to the payer").await;
        browser.confirm("Back to the payer$3.40").await;
        browser.sees("the subscription is Team, 10 seats again.").await;

        browser.begin("Change…").await;
        browser.type_in("seats", "15").await;
        browser.pick_date("effective_at", "2027-04-25").await;
        browser.confirm("Billed when it takes effect-$7.00").await;
        browser.sees("It is scheduled.").await;
        browser.begin("Withdraw").await;
        browser.sees("The change is withdrawn.").await;

        browser.begin("Sell credits…").await;
        browser.confirm("Due now$10.00").await;
        browser.sees("The credits are added.").await;

        browser.begin("Pause…").await;
        browser.confirm("To the balance$35.00").await;
        browser.sees("The subscription is paused.").await;

        browser.begin("Unpause…").await;
        browser.confirm("Due now$35.00").await;
        browser.sees("The subscription goes on.").await;

        browser.begin("Change…").await;
        browser.type_in("seats", "15").await;
        browser.click("Neither credit nor charge").await;
        browser.confirm("Due now$0.00").await;
        browser.sees("The subscription is changed.").await;

        browser.begin("Cancel…").await;
        browser.choose("when", "with credit").await;
        browser.confirm("To the balance$70.00").await;
        browser.sees("The subscription has ended.").await;

        acme.state().await.has(json!({ "status": "canceled", "seats": 15 }));
        assert_eq!(rig.charges(&shop), [7000, 340, -340, 1000, 3500]);
    })
    .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_merchant_invoices_corrects_writes_off_and_adjusts_each_after_seeing_what_it_does() {
    browse(true, async |rig, browser| {
        let (shop, acme) = ten_by_card(rig).await;
        browser.sign_in(&shop).await;
        browser.click("Settings").await;
        browser.type_in("invoice_prefix", "ACME").await;
        browser.type_in("next_invoice_number", "500").await;
        browser.click("Save").await;
        browser.sees("New invoices are numbered so.").await;

        browser.open_acme().await;
        browser.click("Edit their details").await;
        browser.type_in("payment_terms_days", "30").await;
        browser.type_in("timezone", "Europe/Berlin").await;
        browser.click("Save").await;
        browser.sees("details are saved.").await;

        for number in ["000500", "000501"] {
            browser.click("New invoice").await;
            browser.choose("collection", "Send an invoice").await;
            browser.type_in("description_1", "Workshop <b>").await;
            browser.type_in("price_1", "300").await;
            browser.confirm("Due later$300.00").await;
            browser.sees(&format!("ACME-USD-2027-{number} is issued, and $300.00 is owed.")).await;
        }

        browser.begin_from("000501 · Workshop <b>", "Void…").await;
        browser.confirm("Taken off what is owed$300.00").await;
        browser.sees("ACME-USD-2027-000501 is void.").await;

        browser.begin_from("000500 · Workshop", "Credit note…").await;
        browser.type_in("amount", "50").await;
        browser.confirm("Taken off what is owed$50.00").await;
        browser.sees("A credit note corrects").await;

        browser.begin_from("000500 · Workshop", "Write off…").await;
        browser.confirm("Taken off what is owed$250.00").await;
        browser.sees("is written off.").await;

        browser.click("Adjust the balance").await;
        browser.type_in("reason", "An outage").await;
        browser.type_in("amount", "-1").await;
        browser.sees("Nothing is on the balance.").await;
        browser.type_in("amount", "12").await;
        browser.confirm("To the balance$12.00").await;
        browser.sees("The balance is adjusted.").await;

        assert_eq!((acme.balance("USD").await.as_str(), shop.all("invoices?status=open").await.len()), ("12.00", 0));
    })
    .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_merchant_starts_a_trial_ends_it_and_raises_a_price() {
    browse(true, async |rig, browser| {
        let (shop, first) = ten_by_card(rig).await;
        shop.post(&first.path("/cancel"), json!({ "timing": "immediately" })).await.is(200);
        browser.sign_in(&shop).await;
        browser.open_acme().await;

        browser.click("Start a subscription").await;
        browser.choose("price", "Team: $7.00 a seat, monthly").await;
        browser.type_in("seats", "4").await;
        browser.pick_date("trial_end", "2027-04-30").await;
        browser.confirm("The next invoice is on 30 Apr 2027, for $28.00.").await;
        browser.sees("The subscription has started.").await;

        browser.begin("Change…").await;
        browser.click("End the trial now").await;
        browser.confirm("Due now$28.00").await;
        browser.sees("The subscription is changed.").await;

        raise_the_price(&shop).await;
        browser.click("Catalog").await;
        browser.click("Move subscribers to a new price").await;
        browser.choose("plan", "Team").await;
        browser.type_in("notice_days", "7").await;
        browser.confirm("from $28.00 to $36.00").await;
        browser.sees("The migration has started, for 1 subscriber.").await;
        eventually("they are told", async || shop.get("price-migrations").await["data.0.notified"] == 1).await;

        browser.open_acme().await;
        browser.click("Team, 4 seats").await;
        browser.sees("From 16 May 2027 the price is $36.00 in place of $28.00").await;

        browser.click("Catalog").await;
        browser.click("Move subscribers to a new price").await;
        browser.click("Withdraw").await;
        browser.click("Keep the old price").await;
        browser.sees("The migration is withdrawn").await;
    })
    .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn without_javascript_a_customer_enters_a_coupon_pauses_and_goes_on() {
    browse(false, async |rig, browser| {
        let (shop, acme) = ten_by_card(rig).await;
        browser.open_portal(&acme).await;

        browser.click("Change plan").await;
        browser.type_in("coupon", "fifth").await;
        browser.click("Show the price").await;
        browser.click("Schedule this change").await;
        browser.sees("with the coupon FIFTH on 1 May 2027.").await;

        browser.click("$56.00").await;
        browser.sees("Discount FIFTH").await;
        browser.click("Overview").await;

        browser.click("Pause").await;
        browser.click("Pause my subscription").await;
        browser.sees("Pauses on 1 May 2027.").await;

        shop.advance_to("2027-06-10").await;
        browser.click("Overview").await;
        browser.click("Unpause").await;
        browser.click("Pay $56.00 with").await;
        browser.sees("Renews on10 Jul 2027").await;
        assert_eq!(rig.charges(&shop), [7000, 5600]);
    })
    .await;
}
