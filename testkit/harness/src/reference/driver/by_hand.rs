//! Steps in which the merchant invoices, forgives, gives or takes by hand.

use serde_json::json;

use super::documents::compare_lines;
use super::{CUSTOMER, CUSTOMER_PATH, Checked, Driver, picked, succeeded};
use crate::Reply;
use crate::reference::exact::{Exact, ZERO, decimal, whole};
use crate::reference::model::{Collection, Sums, Target};
use crate::reference::steps::Part;
use crate::reference::tally::Effect;

impl Driver<'_> {
    /// The price is split over three lines, whose nets must add up where it includes tax.
    pub(super) async fn invoice_once(&mut self, price: u32, collection: Collection) -> Checked {
        if self.subscription.is_null() {
            return Ok(());
        }

        let has_no_card = collection == Collection::SavedCard && !self.model.card_works();
        let collection = if has_no_card { Collection::Invoice } else { collection };

        let third = price / 3;
        let lines = [third, third, price - 2 * third].map(whole);
        let sums = Sums::of(&lines, self.model.treatment_of_sale());

        let mut body = self.purchase(Target::default(), collection);
        body["lines"] = json!(lines.map(|line| json!({ "description": "Work", "unit_amount": decimal(line) })));
        self.tell(format!("invoice {body}"));
        self.model.invoice_once(whole(price), collection);

        body["customer"] = CUSTOMER.into();
        body["currency"] = self.model.catalog.provider.currency().into();
        let invoice = succeeded(self.post_as_quoted("invoices", body).await)?;
        compare_lines(&invoice.json, &sums)?;

        self.count(Effect::InvoicedOnce);
        Ok(())
    }

    pub(super) async fn write_off(&mut self, pick: usize) -> Checked {
        let Some(invoice) = picked(self.model.open_invoices(), pick) else { return Ok(()) };
        let Some(path) = self.invoice_path(invoice) else { return Ok(()) };

        self.tell(format!("write off {}", self.describe(invoice)));
        self.model.write_off(invoice);
        succeeded(self.post_as_quoted(&format!("{path}/write-off"), json!({})).await)?;

        self.count(Effect::WrittenOff);
        self.catch_up().await
    }

    pub(super) async fn add_goodwill(&mut self, amount: u32) -> Checked {
        self.model.add_goodwill(whole(amount));
        succeeded(self.adjust_balance(whole(amount)).await)?;

        self.count(Effect::GoodwillAdded);
        self.catch_up().await
    }

    /// The server's balance may be rounded, so not even all of it is asked for to the last unit.
    pub(super) async fn take_from_balance(&mut self, part: Part) -> Checked {
        let part = if part == Part::All { Part::Percent(100) } else { part };
        let amount = self.amount(part, self.model.spendable());
        if amount <= ZERO {
            return Ok(());
        }

        let mut next = self.model.clone();
        let verdict = next.take_from_balance(amount);

        let reply = self.adjust_balance(-amount).await;
        if self.follow(&reply, verdict, next)? {
            self.count(Effect::TakenFromBalance);
        }
        Ok(())
    }

    pub(super) async fn set_payment_terms(&mut self, days: u32) -> Checked {
        self.tell(format!("give the customer {days} days to pay"));
        self.model.payment_terms_days = days;
        succeeded(self.shop.request("PATCH", CUSTOMER_PATH).json(json!({ "payment_terms_days": days })).await)?;

        self.count(Effect::PaymentTermsSet);
        Ok(())
    }

    async fn adjust_balance(&mut self, amount: Exact) -> Reply {
        self.tell(format!("adjust the balance by {}", decimal(amount)));

        let currency = self.model.catalog.provider.currency();
        let body = json!({ "currency": currency, "amount": decimal(amount), "reason": "Agreed" });

        self.post_as_quoted(&format!("{CUSTOMER_PATH}/balance"), body).await
    }
}
