//! Reads what the server and the simulator say, and holds it to the model.

use futures_util::future::{try_join, try_join5};
use prorata::simulated_account;
use serde_json::{Value, json};

use super::{CUSTOMER_PATH, Checked, Driver, succeeded, text};
use crate::books::minor;
use crate::reference::catalog::{ITEMS, key};
use crate::reference::exact::{Exact, ZERO, decimal, distance, whole};
use crate::reference::model::{Invoice, InvoiceKind, Status};
use crate::{Reply, Request};

impl Driver<'_> {
    /// Returns the customer's net cost, unless the server does not show all of it.
    pub(super) async fn compare(&mut self) -> Checked<Option<Exact>> {
        if self.subscription.is_null() {
            return Ok(None);
        }

        let (subscription, customer, (invoices, notes), payments, credits) = try_join5(
            self.get(&self.subscription_path("")),
            self.get(CUSTOMER_PATH),
            try_join(self.get("invoices?limit=100"), self.get("credit-notes?limit=100")),
            self.get("payments?limit=100"),
            self.get(&format!("{CUSTOMER_PATH}/credits")),
        )
        .await?;

        self.subscription = subscription.json;
        if self.subscription["provider"].is_string() {
            self.model.note_provider();
        }

        let first_new_invoice = self.invoices.len();
        self.match_payments(records(&payments));
        self.match_invoices(records(&invoices));

        self.compare_use().await?;

        let cost = self.compare_money(&customer, records(&invoices))?;
        self.compare_payments()?;
        self.compare_terms()?;
        self.compare_arrears()?;
        self.compare_declines(records(&payments))?;
        self.compare_credits(records(&credits))?;
        self.compare_documents(first_new_invoice, records(&invoices), records(&notes))?;
        self.compare_reports(records(&invoices), records(&notes)).await?;
        self.compare_with_simulator().await?;

        Ok(cost)
    }

    /// Payments take their places in the order in which they are first seen to have succeeded.
    fn match_payments(&mut self, newest_first: &[Value]) {
        for payment in newest_first.iter().rev().filter(|payment| payment["status"] == "succeeded") {
            match self.payments.iter_mut().find(|known| known["id"] == payment["id"]) {
                Some(known) => known.clone_from(payment),
                None => self.payments.push(payment.clone()),
            }
        }
    }

    /// Each new invoice of the model's, from the newest back, is the server's newest such that has no place yet.
    fn match_invoices(&mut self, newest_first: &[Value]) {
        let matched = self.invoices.len();
        self.invoices.resize(self.model.invoices().len(), None);

        for (number, expected) in self.model.invoices().iter().enumerate().skip(matched).rev() {
            let is_new = |seen: &&Value| self.invoices.iter().flatten().all(|known| known["id"] != seen["id"]);
            let newest = newest_first.iter().filter(is_new).find(|seen| self.could_be(seen, expected));

            self.invoices[number] = newest.cloned();
        }
    }

    fn could_be(&self, seen: &Value, expected: &Invoice) -> bool {
        let has_charge = seen["lines"].as_array().into_iter().flatten().any(|line| amount(&line["amount"]) > ZERO);

        has_charge
            && !expected.is_blank
            && seen["kind"] == key(expected.kind)
            && seen["subscription"] == self.subscription_ids[expected.subscription - 1]
            && (seen["status"] != "void" || expected.is_void)
    }

    /// The invoice for a pack, or for a change that waits for it, is an offer, which nobody owes.
    pub(super) fn is_open_offer(&self, invoice: &Value) -> bool {
        let is_for_pack = invoice["kind"] == key(InvoiceKind::CreditPack);
        let is_for_change = invoice["id"] == self.subscription["pending_change"]["invoice"];

        invoice["status"] == "open" && (is_for_pack || is_for_change)
    }

    fn compare_money(&self, customer: &Reply, invoices: &[Value]) -> Checked<Option<Exact>> {
        let (offers, debts): (Vec<_>, Vec<_>) = invoices
            .iter()
            .filter(|invoice| invoice["status"] == "open")
            .partition(|invoice| self.is_open_offer(invoice));

        let pack_offers = offers.iter().filter(|offer| offer["kind"] == key(InvoiceKind::CreditPack));
        let reserved = pack_offers.map(|offer| amount(&offer["balance_used"])).sum::<Exact>()
            + amount(&self.subscription["pending_change"]["balance_used"]);

        let balance = amount(&customer["balances"][self.model.catalog.provider.currency()]) + reserved;
        let owed: Exact = debts.iter().map(|invoice| amount(&invoice["amount_due"])).sum();
        let paid: Exact = self.payments.iter().map(|payment| kept(payment, &["lost"])).sum();
        let unbilled = amount(&self.subscription["unbilled"]);

        // The first release does not show what is unbilled.
        if self.subscription["unbilled"].is_null() && self.model.has_deferred_lines() {
            return Ok(None);
        }

        let cost = paid + owed + unbilled - balance;
        let expected = &self.model;
        let explained = |problem: String| {
            let [paid, owed, unbilled, balance] = [paid, owed, unbilled, balance].map(decimal);
            let model = [expected.owed(), expected.unbilled(), expected.balance()].map(decimal);

            format!(
                "{problem}.\nThe server has {paid} paid, {owed} owed, {unbilled} unbilled and a balance of {balance}.\n\
                 The model has {} owed, {} unbilled and a balance of {}.",
                model[0], model[1], model[2],
            )
        };

        self.agree("the net cost", cost, expected.cost()).map_err(explained)?;
        self.agree("the balance", balance, expected.balance()).map_err(explained)?;
        self.agree("the debt", owed, expected.owed()).map_err(explained)?;
        self.agree("what is unbilled", unbilled, expected.unbilled()).map_err(explained)?;

        Ok(Some(cost))
    }

    fn compare_payments(&self) -> Checked {
        if self.payments.len() != self.model.payments.len() {
            let seen: Vec<_> = self.payments.iter().map(|payment| text(&payment["amount"])).collect();
            let expected: Vec<_> = self.model.payments.iter().map(|payment| decimal(payment.amount)).collect();
            return Err(format!("the payments are {seen:?}, and should be {expected:?}"));
        }

        for (number, (seen, expected)) in self.payments.iter().zip(&self.model.payments).enumerate() {
            self.agree(&format!("payment {number}"), amount(&seen["amount"]), expected.amount)?;

            if !seen["refundable"].is_null() {
                let what = format!("what can be refunded of payment {number}");
                self.agree(&what, amount(&seen["refundable"]), self.model.refundable(number))?;
            }
        }

        Ok(())
    }

    fn compare_terms(&self) -> Checked {
        let seen = &self.subscription;
        if seen["status"] != key(self.model.status()) {
            return Err(format!("the subscription is {}, and should be {}", seen["status"], key(self.model.status())));
        }

        let (Some(terms), Some(period_end)) = (self.model.terms(), self.model.period_end()) else { return Ok(()) };

        let items = ITEMS.map(|(item, _)| seen["items"][item].as_u64().unwrap_or(0));
        let facts = [
            ("plan", seen["plan"].clone(), json!(key(terms.plan))),
            ("interval", seen["interval"].clone(), json!(key(terms.interval))),
            ("seats", seen["seats"].clone(), json!(terms.seats)),
            ("items", json!(items), json!(terms.items)),
            ("period_end", seen["period_end"].clone(), json!(period_end.to_string())),
            ("pending_change", json!(seen["pending_change"].is_object()), json!(self.model.pending_amount().is_some())),
            ("scheduled_change", json!(seen["scheduled_change"].is_object()), json!(self.model.has_scheduled_change())),
            ("pause", json!(seen["pause"].is_object()), json!(self.model.is_paused() || self.model.is_pausing())),
            ("custom_price", json!(seen["custom_price"].is_object()), json!(terms.custom_price.is_some())),
        ];
        for (name, seen, expected) in facts {
            if seen != expected {
                return Err(format!("the subscription's {name} is {seen}, and should be {expected}"));
            }
        }

        Ok(())
    }

    /// The first release does not show `overdue`.
    fn compare_arrears(&self) -> Checked {
        let Some(seen) = self.subscription.get("overdue") else { return Ok(()) };
        if self.model.status() == Status::Canceled {
            return Ok(());
        }

        if seen.is_object() != self.model.is_in_arrears() {
            return Err(format!("`overdue` must not be {seen}"));
        }
        if seen.is_null() {
            return Ok(());
        }

        if seen["has_access"] != self.model.has_access() {
            return Err(format!("`has_access` must not be {}", seen["has_access"]));
        }
        if let Some(end) = self.model.grace_end().filter(|end| seen["grace_ends_at"] != end.to_string()) {
            return Err(format!("the grace ends at {}, and should at {end}", seen["grace_ends_at"]));
        }

        // The sum for a suspension has two lines that are not booked yet: the credit, and the new period.
        let unbooked = whole(if self.model.status() == Status::Suspended { 2_u32 } else { 0 });
        let tolerance = self.model.tolerance() + unbooked;

        agree_within(tolerance, "what is overdue", amount(&seen["amount_due"]), self.model.price_of_recovery())
    }

    fn compare_declines(&self, payments: &[Value]) -> Checked {
        let seen =
            payments.iter().filter(|payment| payment["method"] == "card" && payment["status"] == "failed").count();

        if seen != self.model.declines {
            return Err(format!("the card was declined {seen} times, and should have been {}", self.model.declines));
        }

        Ok(())
    }

    /// A subscription without access shows no pool.
    fn compare_credits(&self, pools: &[Value]) -> Checked {
        if !self.model.has_access() {
            return Ok(());
        }

        let held = whole(pools.iter().filter_map(|pool| pool["total"].as_i64()).sum::<i64>());
        let Some(expected) = self.model.credits() else { return Ok(()) };

        if distance(held, expected) > self.model.credit_tolerance() {
            return Err(format!("the customer holds {held} credits, and should hold {}", expected.round()));
        }

        Ok(())
    }

    /// The provider holds back a disputed payment from the moment that the dispute opens.
    async fn compare_with_simulator(&self) -> Checked {
        let account = simulated_account(&self.shop.id);
        let url = format!("{}/_control/totals?account={account}", self.simulator());
        let totals = succeeded(Request::new("GET", &url).await)?;

        let own = records(&totals).iter().filter(|total| total["account"] == account);
        let taken = whole(own.filter_map(|total| total["amount"].as_i64()).sum::<i64>());

        let through_provider = self.payments.iter().filter(|payment| payment["method"] != "external");
        let booked: Exact = through_provider.map(|payment| kept(payment, &["open", "lost"])).sum();

        if taken != booked {
            return Err(format!("the provider holds {}, and the server says {}", decimal(taken), decimal(booked)));
        }

        Ok(())
    }

    fn agree(&self, what: &str, seen: Exact, expected: Exact) -> Checked {
        agree_within(self.model.tolerance(), what, seen, expected)
    }
}

pub(super) fn agree_within(tolerance: Exact, what: &str, seen: Exact, expected: Exact) -> Checked {
    if distance(seen, expected) > tolerance {
        return Err(format!("{what} is {}, and should be {}", decimal(seen), decimal(expected)));
    }

    Ok(())
}

/// What is left of a payment after the refunds that stand, and after a dispute in one of these states.
fn kept(payment: &Value, taken_when: &[&str]) -> Exact {
    let refunds = payment["refunds"].as_array().into_iter().flatten();
    let refunded: Exact = refunds.filter(|refund| refund["status"] != "failed").map(|it| amount(&it["amount"])).sum();

    if taken_when.contains(&text(&payment["dispute"])) { -refunded } else { amount(&payment["amount"]) - refunded }
}

pub(super) fn records(list: &Reply) -> &[Value] {
    list["data"].as_array().map_or(&[], Vec::as_slice)
}

/// An amount that is absent is nothing.
pub(super) fn amount(value: &Value) -> Exact {
    if value.is_null() { ZERO } else { whole(minor(value)) }
}
