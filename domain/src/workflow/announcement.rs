//! Books what a webhook says beyond a payment's own state: an inquiry, a dispute, or a refund that ended one.

use super::account::Account;
use super::{dispute, payment, refund};
use crate::model::{Dispute, Payment};
use crate::port::{Announcement, Inquiry};
use crate::pricing;
use crate::value::{PaymentId, Result};

const INQUIRY: &str = "The payer's bank asks about this payment. Answer at the provider, or it may become a dispute.";

/// Whether there is anything to book, beyond asking the provider about the payment.
pub(crate) fn says_more(news: &Announcement) -> bool {
    *news != Announcement::new(news.payment)
}

/// Whether `book` needs the customer's other payments.
pub(crate) fn may_join_others(named: &Payment, news: &Announcement) -> bool {
    news.dispute.as_ref().is_some_and(|dispute| pricing::reaches_beyond(named, dispute))
}

/// Returns the parts of a dispute that are still to be booked on other payments, each under its own lock.
pub(crate) fn book(account: &mut Account, news: Announcement, others: &[Payment]) -> Result<Vec<(PaymentId, Dispute)>> {
    let id = news.payment;

    match news.inquiry {
        Some(Inquiry::Unanswered) => payment::flag(account, id, INQUIRY.to_owned())?,
        Some(Inquiry::Ended) if account.payments.get(id)?.review.as_deref() == Some(INQUIRY) => {
            payment::lift_flag(account, id)?;
        }
        _ => {}
    }

    if let Some(reported) = news.refund {
        refund::book_report(account, id, reported)?;
    }
    if let Some(why) = news.review {
        payment::flag(account, id, why)?;
    }

    news.dispute.map_or(Ok(Vec::new()), |reported| book_dispute(account, id, reported, others))
}

fn book_dispute(
    account: &mut Account,
    id: PaymentId,
    reported: Dispute,
    others: &[Payment],
) -> Result<Vec<(PaymentId, Dispute)>> {
    if pricing::reaches_beyond(account.payments.get(id)?, &reported) {
        join_others(account, id, &reported, others)?;
    }

    let named = account.payments.get(id)?;
    if named.dispute.as_ref().is_some_and(|first| first.reference != reported.reference) {
        dispute::book(account, id, reported)?;
        return Ok(Vec::new());
    }

    let part = |amount| Dispute { amount, ..reported.clone() };
    let own = part(pricing::own_part(named, &reported)?);
    let elsewhere = named.joined.iter().map(|joined| (joined.payment, part(joined.amount))).collect();

    dispute::book(account, id, own)?;
    Ok(elsewhere)
}

/// The choice is made once and stored, so that every later word on the dispute reaches the same payments.
fn join_others(account: &mut Account, id: PaymentId, reported: &Dispute, others: &[Payment]) -> Result<()> {
    let joined = pricing::payments_joined(account.payments.get(id)?, reported, others)?;
    let why = format!(
        "Its dispute is for {}, which is more than it paid. Other payments taken to be part of it: {}. \
         Check that at the provider.",
        reported.amount,
        joined.len()
    );

    account.payments.edit(id)?.joined = joined;
    payment::flag(account, id, why)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::succeeded;
    use crate::model::{DisputeState, EventKind};
    use crate::value::builders::usd;
    use crate::workflow::builders::paid_month;

    fn hear_of_inquiry(account: &mut Account, inquiry: Inquiry) {
        let news = Announcement { inquiry: Some(inquiry), ..Announcement::new(account.last_payment().id) };

        book(account, news, &[]).unwrap();
    }

    #[test]
    fn an_inquiry_is_announced_once_and_its_end_lifts_no_other_flag() {
        let mut account = paid_month("hundred", 1);
        let id = account.last_payment().id;

        hear_of_inquiry(&mut account, Inquiry::Unanswered);
        hear_of_inquiry(&mut account, Inquiry::Unanswered);
        assert_eq!((account.count(EventKind::PaymentNeedsReview), account.book("cash:cards")), (1, usd("100.00")));

        payment::flag(&mut account, id, "Something else.".to_owned()).unwrap();
        hear_of_inquiry(&mut account, Inquiry::Ended);
        assert!(account.last_payment().needs_attention());
    }

    #[test]
    fn later_word_on_a_joined_dispute_reaches_the_payments_that_were_first_chosen() {
        let mut account = paid_month("hundred", 1);
        let (id, other) = (account.last_payment().id, succeeded("100.00"));
        let dispute = |amount, state| Dispute { reference: "dp_1".to_owned(), amount: usd(amount), state };
        let news = |state| Announcement { dispute: Some(dispute("200.00", state)), ..Announcement::new(id) };

        book(&mut account, news(DisputeState::Open), std::slice::from_ref(&other)).unwrap();
        assert_eq!(account.book("disputes"), usd("100.00"));

        let elsewhere = book(&mut account, news(DisputeState::Won), &[]).unwrap();
        assert_eq!(elsewhere, [(other.id, dispute("100.00", DisputeState::Won))]);
    }
}
