//! Disputes of PaymentIntents, and the inquiries that may come before them.

use serde_json::{Value, json};

use super::{Account, Refusal, intents::amount, invalid, text};

/// Whether a dispute may go from one status to another. One that does not exist yet has none.
fn may_move(from: &str, to: &str) -> bool {
    match from {
        "" => matches!(to, "warning_needs_response" | "needs_response" | "prevented"),
        "warning_needs_response" => matches!(to, "warning_under_review" | "warning_closed" | "needs_response"),
        "warning_under_review" => matches!(to, "warning_closed" | "needs_response"),
        "needs_response" => matches!(to, "under_review" | "won" | "lost"),
        "under_review" => matches!(to, "won" | "lost"),
        // A bank may still decide for the merchant after the dispute was lost.
        "lost" => to == "won",
        _ => false,
    }
}

fn is_open(status: &str) -> bool {
    matches!(status, "needs_response" | "under_review")
}

/// A `prevented` dispute here is one that a resolution rule has ended by repaying the payer.
fn has_taken_money(status: &str) -> bool {
    is_open(status) || matches!(status, "lost" | "prevented")
}

impl Account<'_> {
    /// Opens or moves a dispute. A new one is for `disputed`, or else for the whole payment.
    pub(super) fn dispute(&mut self, intent: &str, status: &str, disputed: Option<i64>) -> Result<(), Refusal> {
        let intent = self.find("payment_intent", intent)?;
        let existing = self.dispute_of(&intent);
        let before = existing.as_ref().map_or("", |dispute| text(dispute, "status")).to_owned();
        if intent["status"] != "succeeded" || !may_move(&before, status) {
            let message = "A dispute of a paid intent opens as needs_response, warning_needs_response or prevented. \
                It closes once, and can be won late.";
            return Err(invalid(None, "status", message));
        }

        let mut dispute = existing.unwrap_or_else(|| self.new_dispute(&intent, disputed));
        let moved = amount(&dispute) * (i64::from(has_taken_money(&before)) - i64::from(has_taken_money(status)));
        if moved != 0 {
            self.move_money(&mut dispute, moved);
        }

        let event = match status {
            _ if before.is_empty() => "charge.dispute.created",
            "won" | "lost" | "warning_closed" => "charge.dispute.closed",
            _ => "charge.dispute.updated",
        };
        dispute["status"] = status.into();
        self.announce(event, dispute);

        Ok(())
    }

    /// What a dispute has taken of a payment for good. While one is open, no part of the payment can be refunded.
    pub(super) fn kept_from_refunds(&mut self, intent: &Value) -> Result<i64, Refusal> {
        let Some(dispute) = self.dispute_of(intent) else { return Ok(0) };
        let status = text(&dispute, "status");

        if is_open(status) {
            return Err(invalid(Some("charge_disputed"), "payment_intent", "This charge has been charged back."));
        }

        Ok(if has_taken_money(status) { amount(&dispute) } else { 0 })
    }

    fn dispute_of(&mut self, intent: &Value) -> Option<Value> {
        self.all("dp", |dispute| dispute["payment_intent"] == intent["id"]).pop()
    }

    fn new_dispute(&mut self, intent: &Value, disputed: Option<i64>) -> Value {
        let dispute = json!({
            "amount": disputed.unwrap_or(amount(intent)), "currency": intent["currency"],
            "payment_intent": intent["id"], "balance_transactions": [],
        });

        self.create("dp_", "dispute", dispute)
    }

    fn move_money(&mut self, dispute: &mut Value, moved: i64) {
        self.world.book(text(dispute, "id"), &self.key, text(dispute, "currency"), moved);

        let transaction = json!({ "object": "balance_transaction", "amount": moved, "currency": dispute["currency"] });
        if let Some(transactions) = dispute["balance_transactions"].as_array_mut() {
            transactions.push(transaction);
        }
    }
}
