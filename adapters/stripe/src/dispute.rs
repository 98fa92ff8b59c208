//! Stripe's dispute object, which also stands for an inquiry and for a dispute that was prevented.

use prorata_domain::id::PaymentId;
use prorata_domain::payment::{Announcement, Dispute, DisputeState, Inquiry, ProviderError, RefundReport, RefundState};
use serde::Deserialize;

use crate::amount::from_stripe;

#[derive(Deserialize)]
pub(crate) struct StripeDispute {
    pub(crate) id: String,
    pub(crate) payment_intent: Option<String>,
    status: String,
    amount: i64,
    currency: String,
    #[serde(default)]
    balance_transactions: Vec<BalanceTransaction>,
}

/// Its amount is in the account's own currency, so only its sign is used.
#[derive(Deserialize)]
struct BalanceTransaction {
    amount: i64,
}

impl StripeDispute {
    pub(crate) fn announcement(self, payment: PaymentId) -> Result<Announcement, ProviderError> {
        let amount = from_stripe(self.amount, &self.currency)?;
        let dispute = |state| Some(Dispute { reference: self.id.clone(), amount, state });

        let mut news = Announcement::new(payment);
        news.inquiry = Some(Inquiry::Ended);

        match self.status.as_str() {
            "warning_needs_response" => news.inquiry = Some(Inquiry::Unanswered),
            "warning_under_review" | "warning_closed" => {}
            "needs_response" | "under_review" | "appeal_needs_response" | "appeal_under_review" => {
                news.dispute = dispute(DisputeState::Open);
            }
            "lost" => news.dispute = dispute(DisputeState::Lost),
            "won" => news.dispute = dispute(DisputeState::Won),
            "prevented" => {
                // The merchant's own rule repaid the payer, so the money is refunded and is not owed again.
                let refund =
                    RefundReport { id: None, reference: self.id.clone(), amount, state: RefundState::Succeeded };

                news.refund = self.has_taken_money().then_some(refund);
                news.review = Some(format!(
                    "Stripe prevented the dispute {}. Check that what it repaid, if anything, is shown as refunded.",
                    self.id
                ));
            }
            other => {
                news.review = Some(format!(
                    "The dispute {} is `{other}`, which is not in the books. Follow it at Stripe.",
                    self.id
                ));
            }
        }

        Ok(news)
    }

    fn has_taken_money(&self) -> bool {
        self.balance_transactions.iter().map(|transaction| transaction.amount.signum()).sum::<i64>() < 0
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn announced(status: &str) -> Announcement {
        let fields = json!({ "id": "dp_1", "status": status, "amount": 900, "currency": "usd" });
        let payment = "01900000-0000-7000-8000-000000000000".parse().unwrap();

        serde_json::from_value::<StripeDispute>(fields).unwrap().announcement(payment).unwrap()
    }

    #[test]
    fn a_prevented_dispute_that_took_nothing_and_an_unknown_status_only_ask_for_a_person() {
        for news in ["prevented", "unheard_of"].map(announced) {
            assert_eq!((news.dispute, news.refund), (None, None));
            assert!(news.review.unwrap().contains("dp_1"));
        }
    }

    #[test]
    fn a_dispute_under_appeal_still_holds_its_money() {
        assert_eq!(announced("appeal_needs_response").dispute.unwrap().state, DisputeState::Open);
    }
}
