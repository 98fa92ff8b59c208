//! Books a provider's report about a payment. Every report ends here, whether it answers the call that started the
//! payment, or was fetched for a webhook, a returning browser or the worker.

use jiff::SignedDuration;

use super::account::Account;
use super::dunning::Retry;
use super::{change, dunning, invoice, payment, payment_method, refund};
use crate::model::{
    Card, Closure, EventKind, Failure, Handoff, Instrument, Invoice, Method, Payment, PaymentState, ProviderName,
    Purpose, Receipt,
};
use crate::port::{Outcome, ProviderError, RefundReport, Report};
use crate::value::{ChangeId, InvoiceId, PaymentId, RefundId, Result};

/// A charge that its provider still has no trace of after this long was never made.
const ABSENT_FOR_GOOD: SignedDuration = SignedDuration::from_hours(24);

/// What a provider answered to each refund that was just sent.
pub(crate) type SentRefunds = Vec<(RefundId, Result<RefundReport, ProviderError>)>;

/// Books what a provider has said about a payment, and about the refunds that were sent with the question.
/// Saying it again, or saying something older, changes nothing.
pub(crate) fn settle(
    account: &mut Account,
    id: PaymentId,
    answer: Result<Report, ProviderError>,
    sent: SentRefunds,
) -> Result<()> {
    // Our own refunds come first, since one that was refused leaves room for one that was made at the provider.
    for (refund, refund_answer) in sent {
        refund::book_answer(account, id, refund, refund_answer)?;
    }

    // A refusal proves that nothing was taken only while the provider has never acknowledged the payment.
    let was_acknowledged = account.payments.get(id)?.reference.is_some();
    match answer {
        Ok(report) => book_report(account, id, report)?,
        Err(ProviderError::Refused(why)) if !was_acknowledged => refuse(account, id, why)?,
        Err(_) => leave_unknown(account, id)?,
    }

    payment::schedule_check(account, id)
}

fn book_report(account: &mut Account, id: PaymentId, report: Report) -> Result<()> {
    let known_reference = account.payments.get(id)?.reference.as_ref();
    let is_first_report = known_reference.is_none();

    // A repeated call may open a second checkout. No payer has seen that one, so its report is ignored.
    let is_another_checkout =
        !is_first_report && report.reference.is_some() && report.reference.as_ref() != known_reference;
    if is_another_checkout {
        return Ok(());
    }
    if is_first_report {
        remember_references(account, id, &report)?;
    }

    if account.payments.get(id)?.resolved_at.is_some() {
        // A person has dealt with the provider's indecision already.
        if matches!(report.outcome, Outcome::Open(_) | Outcome::Processing) {
            return Ok(());
        }

        compare_with_verdict(account, id, &report.outcome)?;
    }

    // What a restored database has lost was heard of once, and had paid its invoice before it was refunded.
    let payment = account.payments.get(id)?;
    let had_paid = payment.is_recovered && payment.invoice().is_some();

    let outcome = if report.has_all_gone_back()? && !had_paid { refunded_unseen() } else { report.outcome };
    book_outcome(account, id, outcome, is_first_report)?;
    for reported in report.refunds {
        refund::book_report(account, id, reported)?;
    }

    report.review.map_or(Ok(()), |why| payment::flag(account, id, why))
}

/// Money that went back before it was heard of buys nothing. To a payment that has succeeded, this is old news.
fn refunded_unseen() -> Outcome {
    Outcome::Declined { reason: "The payment was refunded before it was confirmed.".to_owned(), retry: false }
}

/// The provider has decided a payment that a person had decided first. Money that arrives late is booked as usual.
fn compare_with_verdict(account: &mut Account, id: PaymentId, outcome: &Outcome) -> Result<()> {
    let payment = account.payments.edit(id)?;
    payment.resolved_at = None;

    let is_confirmed = |receipt: &Receipt| matches!(outcome, Outcome::Paid { amount, .. } if *amount == receipt.amount);
    if payment.receipt().is_none_or(is_confirmed) {
        return Ok(());
    }

    payment::flag(account, id, "It was marked as paid, and the provider now says otherwise.".to_owned())
}

/// Keeps the provider's own ids for the payment and its payer.
fn remember_references(account: &mut Account, id: PaymentId, report: &Report) -> Result<()> {
    let payment = account.payments.edit(id)?;
    let provider = payment.provider.clone();
    payment.reference = report.reference.clone();

    if let Some(payer) = &report.payer
        && account.customer.provider_ids.get(&provider) != Some(payer)
    {
        account.edit_customer().provider_ids.insert(provider, payer.clone());
    }

    Ok(())
}

fn book_outcome(account: &mut Account, id: PaymentId, outcome: Outcome, is_first_report: bool) -> Result<()> {
    let payment = account.payments.get(id)?;
    let age = account.now.real.duration_since(payment.started_at);

    match outcome {
        Outcome::Paid { amount, transaction, card } if payment.receipt().is_none() => {
            receive(account, id, Receipt::new(amount, transaction, account.now.billing), card)
        }
        _ if !payment.is_undecided() => Ok(()),
        Outcome::Open(Some(handoff)) if is_first_report => show_checkout(account, id, handoff),
        Outcome::Open(_) | Outcome::Paid { .. } => Ok(()),
        Outcome::Declined { reason, retry } => fail(account, id, Failure::Declined(reason), retry),
        Outcome::NeedsAuthentication => ask_for_holder(account, id),
        Outcome::TooSmall => carry_too_small(account, id),
        Outcome::Expired => expire(account, id),
        Outcome::Absent if age >= ABSENT_FOR_GOOD => {
            refuse(account, id, "The charge never reached the provider.".to_owned())
        }
        Outcome::Absent | Outcome::Processing => leave_unknown(account, id),
    }
}

fn show_checkout(account: &mut Account, id: PaymentId, handoff: Handoff) -> Result<()> {
    let payment = account.payments.edit(id)?;
    payment.open_checkout(handoff)?;

    // It was abandoned while it was being opened, so the next call closes it.
    if payment.abandoned {
        account.payments_to_call.push(id);
    }

    Ok(())
}

/// Money has arrived, or a checkout has saved a card.
fn receive(account: &mut Account, id: PaymentId, receipt: Receipt, card: Option<Card>) -> Result<()> {
    let amount = receipt.amount;
    account.payments.edit(id)?.succeed(receipt)?;
    account.payments.edit(id)?.card = card.clone();
    let payment = account.payments.get(id)?.clone();

    let new_card = card.filter(|_| matches!(payment.method, Method::Checkout { .. }));
    let is_paid_ahead = payment.purpose.is_for_balance() && !payment.is_recovered;
    account.journal.retries_overdue |= new_card.is_some() || is_paid_ahead;
    save_method(account, &payment.provider, new_card)?;

    if amount.is_positive() {
        account.raise(EventKind::PaymentSucceeded, id);
    }
    put_to_use(account, &payment, amount == payment.amount)
}

/// A provider that keeps no cards is remembered as a wallet.
fn save_method(account: &mut Account, provider: &ProviderName, new_card: Option<Card>) -> Result<()> {
    let is_wallet = account.providers.profile(provider).is_some_and(|profile| !profile.capabilities.saved_cards);

    match new_card {
        Some(card) => payment_method::save(account, provider, Instrument::Card(card)),
        None if is_wallet => payment_method::save(account, provider, Instrument::Wallet),
        None => Ok(()),
    }
}

/// Applies the change or pays the invoice that the money was for. Money that can do neither goes to the balance.
fn put_to_use(account: &mut Account, payment: &Payment, amount_matches: bool) -> Result<()> {
    let is_open = |id: &InvoiceId| account.invoices.get(*id).is_ok_and(Invoice::is_open);
    let open_invoice = payment.invoice().filter(|id| amount_matches && is_open(id));

    match (change_waiting_for(account, payment.id, open_invoice), open_invoice) {
        (Some(waiting), _) => pay_for_change(account, waiting, payment.id, amount_matches),
        (None, Some(owed)) => invoice::pay(account, owed, payment.id),
        (None, None) => invoice::book_receipt(account, payment.id, None),
    }
}

fn pay_for_change(account: &mut Account, waiting: ChangeId, payment: PaymentId, amount_matches: bool) -> Result<()> {
    if amount_matches && change::still_fits(account, waiting)? {
        return change::apply(account, waiting, Some(payment));
    }

    let reason = if amount_matches {
        "The subscription changed before the payment arrived."
    } else {
        "The wrong amount was paid."
    };
    change::close(account, waiting, Closure::Failed { reason: reason.to_owned() })?;

    invoice::book_receipt(account, payment, None)
}

/// The pending change that waits for this payment, directly or through its invoice.
fn change_waiting_for(account: &Account, payment: PaymentId, invoice: Option<InvoiceId>) -> Option<ChangeId> {
    account
        .changes
        .iter()
        .filter(|change| change.is_pending())
        .find(|change| change.payment == Some(payment) || (invoice.is_some() && change.invoice == invoice))
        .map(|change| change.id)
}

/// Marks an undecided payment failed. Returns its purpose if something was still waiting for it.
fn mark_failed(account: &mut Account, id: PaymentId, failure: Failure) -> Result<Option<Purpose>> {
    if !account.payments.get(id)?.is_undecided() {
        return Ok(None);
    }

    let payment = account.payments.edit(id)?;
    let purpose = payment.purpose;
    payment.fail(failure)?;
    if payment.abandoned {
        return Ok(None);
    }

    account.raise(EventKind::PaymentFailed, id);
    Ok(Some(purpose))
}

/// The charge never came before the payer's bank, so nothing speaks against trying the same card again.
fn refuse(account: &mut Account, id: PaymentId, why: String) -> Result<()> {
    let may_retry = true;

    fail(account, id, Failure::Refused(why), may_retry)
}

fn fail(account: &mut Account, id: PaymentId, failure: Failure, may_retry: bool) -> Result<()> {
    let reason = failure.reason().to_owned();

    match mark_failed(account, id, failure)? {
        Some(Purpose::Change(unpaid)) => change::close(account, unpaid, Closure::Failed { reason }),
        Some(Purpose::Invoice(unpaid)) => {
            dunning::payment_failed(account, unpaid, id, if may_retry { Retry::Later } else { Retry::Never })
        }
        Some(Purpose::Advance | Purpose::TopUp | Purpose::SaveCard | Purpose::Lost) | None => Ok(()),
    }
}

/// The bank wants the card's holder present. A change goes on through a checkout, and an invoice is dunned.
fn ask_for_holder(account: &mut Account, id: PaymentId) -> Result<()> {
    match mark_failed(account, id, Failure::for_want_of_holder())? {
        Some(Purpose::Change(unpaid)) => fall_back_to_checkout(account, unpaid),
        Some(Purpose::Invoice(unpaid)) => dunning::payment_failed(account, unpaid, id, Retry::WithHolder),
        Some(Purpose::Advance | Purpose::TopUp | Purpose::SaveCard | Purpose::Lost) | None => Ok(()),
    }
}

fn fall_back_to_checkout(account: &mut Account, id: ChangeId) -> Result<()> {
    if let Some(returns) = account.changes.get(id)?.returns.clone() {
        payment::start_for_change(account, id, Method::checkout(returns, account.now))?;
        return Ok(());
    }

    // With nowhere to send the payer afterwards, our own pay page takes over.
    if !change::still_fits(account, id)? {
        return change::close(account, id, Closure::Expired);
    }

    account.changes.edit(id)?.payment = None;
    invoice::offer_change(account, id)
}

/// The provider's minimum was not known beforehand. The amount is carried, as if it had been.
fn carry_too_small(account: &mut Account, id: PaymentId) -> Result<()> {
    match mark_failed(account, id, Failure::below_minimum())? {
        Some(Purpose::Change(unpaid)) => change::apply_carried(account, unpaid),
        Some(Purpose::Invoice(unpaid)) => dunning::too_small_to_collect(account, unpaid),
        Some(Purpose::Advance | Purpose::TopUp | Purpose::SaveCard | Purpose::Lost) | None => Ok(()),
    }
}

fn expire(account: &mut Account, id: PaymentId) -> Result<()> {
    let payment = account.payments.edit(id)?;
    payment.expire()?;

    match payment.purpose {
        Purpose::Change(unpaid) if !payment.abandoned => change::close(account, unpaid, Closure::Expired),
        _ => Ok(()),
    }
}

fn leave_unknown(account: &mut Account, id: PaymentId) -> Result<()> {
    if account.payments.get(id)?.state == PaymentState::Started {
        account.payments.edit(id)?.mark_unknown()?;
        account.raise(EventKind::PaymentUnknown, id);
    }

    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{ChangeTarget, Collection, RefundState};
    use crate::pricing::builders::{to_plan, to_seats};
    use crate::value::builders::{day, usd};
    use crate::workflow::builders::{awaiting_checkout, declined, paid_month, paid_outside};

    /// Ten seats, and a charge of the saved card for five more that has not been answered.
    fn charging_for_five_more() -> Account {
        let mut account = paid_month("team", 10).on("2027-04-16");
        account.request(to_seats(15), Collection::SavedCard).unwrap();

        account
    }

    fn standing(account: &Account) -> (&'static str, &'static str, u32) {
        (account.last_payment().status(), account.last_change().status(), account.subscription().capacity())
    }

    #[test]
    fn seats_arrive_with_the_money_and_hearing_of_it_twice_books_it_once() {
        let mut account = awaiting_checkout();
        assert_eq!(standing(&account), ("open", "awaiting_payment", 10));

        account.pay();
        account.pay();

        assert_eq!(standing(&account), ("succeeded", "applied", 15));
        assert_eq!([account.book("cash:cards"), account.book("receivable")], ["17.50", "0"].map(usd));
    }

    #[test]
    fn older_news_does_not_undo_a_success() {
        let mut account = awaiting_checkout();
        account.pay();

        for older in [Outcome::Open(None), Outcome::Expired, declined(true), Outcome::Absent] {
            account.answer(older);
        }

        assert_eq!(standing(&account), ("succeeded", "applied", 15));
    }

    #[test]
    fn a_time_out_is_unknown_and_never_failed() {
        let mut account = charging_for_five_more();
        let id = account.last_payment().id;

        settle(&mut account, id, Err(ProviderError::Unknown("timed out".to_owned())), Vec::new()).unwrap();

        assert_eq!(standing(&account), ("unknown", "awaiting_payment", 10));
        assert!(account.last_payment().next_check.is_some());
    }

    #[test]
    fn a_charge_of_which_there_is_no_trace_fails_only_after_a_day() {
        let mut account = charging_for_five_more();

        account.answer(Outcome::Absent);
        assert_eq!(standing(&account), ("unknown", "awaiting_payment", 10));

        account.now.real = day("2027-04-17");
        account.answer(Outcome::Absent);
        assert_eq!(standing(&account), ("failed", "failed", 10));
    }

    #[test]
    fn a_decline_releases_the_balance_that_was_reserved() {
        let mut account = paid_month("team", 10).with_balance("5.00").on("2027-04-16");
        account.request(to_seats(15), Collection::SavedCard).unwrap();
        assert_eq!((account.balance(), account.last_payment().amount), (usd("0"), usd("12.50")));

        account.answer(declined(true));

        assert_eq!((account.balance(), account.book("reserved")), (usd("5.00"), usd("0")));
    }

    #[test]
    fn the_wrong_amount_applies_nothing_and_goes_to_the_balance() {
        let mut account = awaiting_checkout();

        account.answer(Outcome::Paid { amount: usd("17.00"), transaction: None, card: None });

        assert_eq!((standing(&account), account.balance()), (("succeeded", "failed", 10), usd("17.00")));
    }

    #[test]
    fn money_for_a_change_that_has_expired_goes_to_the_balance_and_raises_an_event() {
        let mut account = awaiting_checkout();
        account.answer(Outcome::Expired);

        account.pay();

        assert_eq!((standing(&account), account.balance()), (("succeeded", "expired", 10), usd("17.50")));
        assert_eq!(account.count(EventKind::PaymentUnmatched), 1);
    }

    #[test]
    fn a_change_is_not_applied_if_the_seats_in_use_no_longer_fit() {
        let mut account = paid_outside("team", 10).on("2027-04-16");
        account.request(ChangeTarget { seats: Some(1), ..to_plan("hundred") }, Collection::Checkout).unwrap();
        account.seat(&["a", "b"]);

        account.pay();

        assert_eq!((standing(&account), account.balance()), (("succeeded", "failed", 10), usd("15.00")));
    }

    #[test]
    fn a_card_that_needs_its_holder_falls_back_to_a_checkout_for_the_same_amount() {
        let mut account = charging_for_five_more();

        account.answer(Outcome::NeedsAuthentication);

        let checkout = account.last_payment();
        assert!(matches!(checkout.method, Method::Checkout { .. }));
        assert_eq!((checkout.amount, account.last_change().payment), (usd("17.50"), Some(checkout.id)));
    }

    #[test]
    fn an_amount_that_the_provider_calls_too_small_is_carried_and_the_change_applies() {
        let mut account = charging_for_five_more();

        account.answer(Outcome::TooSmall);

        assert_eq!(standing(&account), ("failed", "applied", 15));
        assert_eq!(account.on("2027-05-01").last_invoice().totals.total, usd("122.50"));
    }

    #[test]
    fn a_report_about_another_checkout_of_the_same_payment_is_ignored() {
        let mut account = awaiting_checkout();
        let id = account.last_payment().id;

        settle(&mut account, id, Ok(Report::new(Outcome::Expired, Some("another".to_owned()))), Vec::new()).unwrap();

        assert_eq!(standing(&account), ("open", "awaiting_payment", 10));
    }

    #[test]
    fn money_that_was_refunded_before_it_was_heard_of_buys_nothing_unless_the_refund_fails() {
        let mut account = awaiting_checkout();
        let id = account.last_payment().id;
        let refunded = |state| Report {
            refunds: vec![RefundReport { id: None, reference: "re_1".to_owned(), amount: usd("17.50"), state }],
            ..Report::new(Outcome::Paid { amount: usd("17.50"), transaction: None, card: None }, None)
        };

        settle(&mut account, id, Ok(refunded(RefundState::Pending)), Vec::new()).unwrap();
        assert_eq!((standing(&account), account.book("cash:cards")), (("failed", "failed", 10), usd("0")));

        settle(&mut account, id, Ok(refunded(RefundState::Failed)), Vec::new()).unwrap();
        assert_eq!((standing(&account), account.balance()), (("succeeded", "failed", 10), usd("17.50")));
    }
}
