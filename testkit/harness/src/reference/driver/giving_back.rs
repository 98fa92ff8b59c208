//! Steps in which money goes back: refunds, disputes, credit notes and voids.

use std::time::{Duration, Instant};

use prorata::simulated_account;
use serde_json::{Value, json};

use super::paying::test_card;
use super::{Checked, Driver, amount_body, picked, succeeded, text};
use crate::reference::catalog::{Provider, key};
use crate::reference::exact::{Exact, ZERO, decimal};
use crate::reference::model::{Dispute, RefundState};
use crate::reference::steps::{Part, RefundRoute};
use crate::reference::tally::Effect;
use crate::{Reply, Request};

const WEBHOOK_PATIENCE: Duration = Duration::from_secs(20);

impl Driver<'_> {
    pub(super) async fn refund(&mut self, pick: usize, part: Part, route: RefundRoute) -> Checked {
        let Some(payment) = picked(0..self.payments.len(), pick) else { return Ok(()) };
        let refundable = self.model.refundable(payment);

        // Khalti refunds only the whole of a payment, and at once.
        let is_by_wallet = self.model.payments[payment].through_provider && !self.is_by_card(payment);
        let part = if is_by_wallet && part != Part::TooMuch { Part::All } else { part };
        let amount = self.amount(part, refundable);

        let is_possible = amount > ZERO && amount <= refundable;
        if !is_possible && matches!(part, Part::Percent(_)) {
            return Ok(());
        }

        match route {
            RefundRoute::AtProvider if is_possible && self.model.payments[payment].through_provider => {
                self.refund_at_provider(payment, part, amount).await
            }
            RefundRoute::LeftPending if is_possible && self.is_by_card(payment) => {
                self.refund_slowly(payment, part, amount).await
            }
            _ => self.refund_through_api(payment, part, amount, RefundState::Succeeded).await,
        }
    }

    /// A pending refund succeeds or fails, or the bank sends back one that had succeeded.
    pub(super) async fn settle_refund(&mut self, pick: usize, succeeds: bool) -> Checked {
        let can_move = |refund: &usize| match self.model.refunds[*refund].state {
            RefundState::Pending => true,
            RefundState::Succeeded => !succeeds && self.refunds[*refund].is_some(),
            RefundState::Failed => false,
        };
        let Some(refund) = picked((0..self.refunds.len()).filter(can_move), pick) else { return Ok(()) };

        let (status, effect) = match self.model.refunds[refund].state {
            _ if succeeds => ("succeeded", Effect::RefundCompleted),
            RefundState::Pending => ("failed", Effect::RefundFailed),
            _ => ("failed", Effect::RefundSentBack),
        };
        self.tell(format!("refund {refund} has {status} at the bank"));

        if succeeds {
            self.model.complete_refund(refund);
        } else {
            self.model.fail_refund(refund);
        }

        let id = self.refunds[refund].clone().unwrap_or_default();
        self.control(&format!("refunds/{id}/{status}")).await?;

        let has_moved = |refund: &Value| refund["reference"] == id && refund["status"] == status;
        let is_known = |payment: &Reply| payment["refunds"].as_array().is_some_and(|all| all.iter().any(has_moved));
        self.await_webhook(self.model.refunds[refund].payment, is_known).await?;

        self.count(effect);
        Ok(())
    }

    /// Stripe's simulator disputes the whole of a payment, so only one with no refund is chosen.
    pub(super) async fn open_dispute(&mut self, pick: usize) -> Checked {
        let is_untouched = |payment: &usize| {
            let has_refund = self.model.refunded(*payment) > ZERO;
            self.is_by_card(*payment) && self.model.payments[*payment].dispute.is_none() && !has_refund
        };
        let Some(payment) = picked((0..self.payments.len()).filter(is_untouched), pick) else { return Ok(()) };

        self.move_dispute(payment, Dispute::Open, Effect::DisputeOpened).await
    }

    pub(super) async fn close_dispute(&mut self, pick: usize, won: bool) -> Checked {
        let can_close = |payment: &usize| match self.model.payments[*payment].dispute {
            Some(Dispute::Open) => true,
            Some(Dispute::Lost) => won && self.site.has_bank_controls,
            Some(Dispute::Won) | None => false,
        };
        let Some(payment) = picked((0..self.payments.len()).filter(can_close), pick) else { return Ok(()) };

        match self.model.payments[payment].dispute {
            Some(Dispute::Lost) => self.move_dispute(payment, Dispute::Won, Effect::DisputeWonLate).await,
            _ if won => self.move_dispute(payment, Dispute::Won, Effect::DisputeWon).await,
            _ => self.move_dispute(payment, Dispute::Lost, Effect::DisputeLost).await,
        }
    }

    pub(super) async fn credit_note(&mut self, pick: usize, part: Part) -> Checked {
        let has_charges = |invoice: &usize| self.model.creditable(*invoice) > self.model.tolerance();
        let Some(invoice) = picked((0..self.invoices.len()).filter(has_charges), pick) else { return Ok(()) };
        let Some(path) = self.invoice_path(invoice) else { return Ok(()) };

        // Without an amount, a note stops at the invoice's total, which a line of credit puts below its charges.
        let mut lines = self.invoices[invoice].iter().flat_map(|seen| seen["lines"].as_array()).flatten();
        let has_credit = lines.any(|line| line["kind"] == "credit");
        let part = if part == Part::All && has_credit { Part::Percent(95) } else { part };

        let amount = self.amount(part, self.model.creditable(invoice));
        if amount <= ZERO {
            return Ok(());
        }

        self.tell(format!("credit {} ({part:?}) of {}", decimal(amount), self.describe(invoice)));
        let mut next = self.model.clone();
        let verdict = next.credit_note(invoice, amount);

        let reply = self.shop.post(&format!("{path}/credit-notes"), amount_body(part, amount)).await;
        if self.follow(&reply, verdict, next)? {
            self.count(Effect::CreditNoteIssued);
            self.catch_up().await?;
        }

        Ok(())
    }

    pub(super) async fn void(&mut self, pick: usize) -> Checked {
        let Some(invoice) = picked(self.model.open_invoices(), pick) else { return Ok(()) };
        let Some(path) = self.invoice_path(invoice) else { return Ok(()) };

        self.tell(format!("void {}", self.describe(invoice)));
        let mut next = self.model.clone();
        let verdict = next.void(invoice);

        let reply = self.shop.post(&format!("{path}/void"), json!({})).await;
        if self.follow(&reply, verdict, next)? {
            self.count(Effect::Voided);
            self.catch_up().await?;
        }

        Ok(())
    }

    pub(super) fn describe(&self, invoice: usize) -> String {
        let seen = self.invoices[invoice].as_ref().unwrap_or(&Value::Null);

        format!("the {} invoice {}", text(&seen["kind"]), text(&seen["number"]))
    }

    async fn refund_through_api(&mut self, payment: usize, part: Part, amount: Exact, state: RefundState) -> Checked {
        self.tell(format!("refund {} ({part:?}, {state:?}) of payment {payment}", decimal(amount)));
        let mut next = self.model.clone();
        let verdict = next.refund(payment, amount, state);

        let reply = self.shop.post(&self.payment_path(payment, "/refunds"), amount_body(part, amount)).await;
        if !self.follow(&reply, verdict, next)? {
            return Ok(());
        }

        self.refunds.push(self.is_by_card(payment).then(|| text(&reply["reference"]).to_owned()));
        self.count(if state == RefundState::Pending { Effect::RefundLeftPending } else { Effect::Refunded });
        Ok(())
    }

    /// For this one refund, the payment's card behaves as one whose refunds stay pending.
    async fn refund_slowly(&mut self, payment: usize, part: Part, amount: Exact) -> Checked {
        let intent = format!("payment_intents/{}", text(&self.payments[payment]["transaction"]));
        let card = succeeded(self.at_stripe("GET", &intent).await)?.str("payment_method");
        let as_before = test_card(self.model.decline_behind(payment));

        self.control(&format!("cards/{card}/pm_card_pendingRefund")).await?;
        self.refund_through_api(payment, part, amount, RefundState::Pending).await?;
        self.control(&format!("cards/{card}/{as_before}")).await.map(drop)
    }

    async fn refund_at_provider(&mut self, payment: usize, part: Part, amount: Exact) -> Checked {
        self.tell(format!("refund {} ({part:?}) of payment {payment} at the provider", decimal(amount)));
        let _accepted = self.model.refund(payment, amount, RefundState::Succeeded);

        if self.is_by_card(payment) {
            let mut fields = vec![("payment_intent", text(&self.payments[payment]["transaction"]).to_owned())];
            fields.extend((part != Part::All).then(|| ("amount", amount.to_string())));

            let id = succeeded(self.at_stripe("POST", "refunds").form(&fields).await)?.str("id");
            let is_this_one = |refund: &Value| refund["reference"] == id;
            let is_known =
                |payment: &Reply| payment["refunds"].as_array().is_some_and(|all| all.iter().any(is_this_one));

            self.await_webhook(payment, is_known).await?;
            self.refunds.push(Some(id));
        } else {
            self.control(&format!("payments/{}/refund", text(&self.payments[payment]["reference"]))).await?;
            self.post(&self.payment_path(payment, "/check"), json!({})).await?;
            self.refunds.push(None);
        }

        self.count(Effect::RefundedAtProvider);
        Ok(())
    }

    async fn move_dispute(&mut self, payment: usize, to: Dispute, effect: Effect) -> Checked {
        self.tell(format!("a dispute of payment {payment} is {}", key(to)));
        self.model.move_dispute(payment, to);

        let status = if to == Dispute::Open { "needs_response" } else { key(to) };
        self.control(&format!("disputes/{}/{status}", text(&self.payments[payment]["transaction"]))).await?;
        self.await_webhook(payment, |payment| payment["dispute"] == key(to)).await?;

        self.count(effect);
        self.catch_up().await
    }

    /// Waits until a payment shows what only a webhook can tell the server.
    async fn await_webhook(&self, payment: usize, is_known: impl Fn(&Reply) -> bool) -> Checked {
        let started = Instant::now();

        loop {
            let seen = self.get(&self.payment_path(payment, "")).await?;
            if is_known(&seen) {
                return Ok(());
            }
            if started.elapsed() > WEBHOOK_PATIENCE {
                return Err(format!("the payment never shows it: {seen}"));
            }

            tokio::time::sleep(Duration::from_millis(5) + started.elapsed() / 4).await;
        }
    }

    fn at_stripe(&self, method: &str, path: &str) -> Request {
        Request::new(method, &format!("{}/v1/{path}", self.simulator())).bearer(&simulated_account(&self.shop.id))
    }

    fn is_by_card(&self, payment: usize) -> bool {
        self.model.payments[payment].through_provider && self.model.catalog.provider == Provider::Stripe
    }

    fn payment_path(&self, payment: usize, below: &str) -> String {
        format!("payments/{}{below}", text(&self.payments[payment]["id"]))
    }
}
