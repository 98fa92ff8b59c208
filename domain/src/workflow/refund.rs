//! Refunds: those that the merchant asks for, and those that are made at the provider.

use std::collections::BTreeMap;

use rust_decimal::Decimal;

use super::account::Account;
use super::{charge, invoice, ledger, payment, reclaim, repeat};
use crate::model::{
    Billed, Book, Caller, EventKind, Line, Lots, Payment, Posting, ProviderName, Refund, RefundState, Refunds, Subject,
    Way,
};
use crate::port::{ProviderError, RefundReport};
use crate::pricing;
use crate::value::{Invalid, InvoiceId, Money, PaymentId, RefundId, Refusal, Result, StoreError, SubscriptionId};

/// A refund that the merchant asks for.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct RefundRequest {
    /// All that is left by default.
    pub amount: Option<Decimal>,
    pub reason: Option<String>,
    /// It was made in the provider's dashboard, and is only to be recorded.
    pub already_made: bool,
    /// The payer's mobile number, for a provider that needs it to send the money back.
    pub mobile: Option<String>,
}

/// Stores a refund that the merchant asks for. With no provider to ask, it is only recorded.
pub(crate) fn request(account: &mut Account, caller: &Caller, id: PaymentId, wish: RefundRequest) -> Result<RefundId> {
    let currency = account.payments.get(id)?.refundable()?.currency();
    let asked = wish.amount.map(|amount| Money::from_decimal("amount", amount, currency)).transpose()?;
    wish.mobile.as_deref().map_or(Ok(()), require_mobile_number)?;

    repeat::once(account, caller, |account| Ok(start(account, id, asked, wish)?.0)).map(RefundId)
}

fn require_mobile_number(mobile: &str) -> Result<(), Invalid> {
    if (7..=15).contains(&mobile.len()) && mobile.bytes().all(|byte| byte.is_ascii_digit()) {
        return Ok(());
    }

    Err(Invalid::new("mobile", "is not a mobile number; send only its digits, such as 9800000001"))
}

/// Whether a refund is only recorded, and is not sent to its provider.
fn is_only_recorded(account: &Account, provider: &ProviderName, wish: &RefundRequest) -> Result<bool, Invalid> {
    match account.providers.capabilities(provider).refunds {
        Refunds::Recorded => Ok(true),
        // It would be booked a second time when the provider lists it.
        Refunds::Partial if wish.already_made => Err(Invalid::new(
            "already_made",
            format!("is not for {provider}, which reports its refunds; check the payment"),
        )),
        Refunds::FullOnly | Refunds::Partial => Ok(wish.already_made),
    }
}

pub(super) fn start(
    account: &mut Account,
    id: PaymentId,
    asked: Option<Money>,
    wish: RefundRequest,
) -> Result<RefundId> {
    let provider = account.payments.get(id)?.provider.clone();
    let is_recorded = is_only_recorded(account, &provider, &wish)?;
    let to_be_asked = account.providers.profile(&provider).filter(|_| !is_recorded);
    let amount = pricing::amount_to_refund(account.payments.get(id)?, to_be_asked, asked)?;

    let in_flight = account.payments.ids(Payment::is_charge_in_flight);
    let refund = reserve(account, id, amount, wish.reason)?;
    account.payments.edit(id)?.edit_refund(refund)?.mobile = wish.mobile;

    // A card is being charged for the rest of what this money was to pay, so the refund must wait for that.
    if account.payments.iter().any(|payment| in_flight.contains(&payment.id) && payment.abandoned) {
        return Err(Refusal::ChargeInFlight.into());
    }

    if is_recorded {
        // This is what a flag about a refund at the provider asks for.
        payment::lift_flag(account, id)?;
        conclude(account, id, refund, RefundState::Succeeded)?;
    } else {
        account.payments_to_call.push(id);
    }

    payment::schedule_check(account, id)?;
    Ok(refund)
}

/// Books the answer to a refund that we have just sent. One without an answer stays pending.
pub(super) fn book_answer(
    account: &mut Account,
    id: PaymentId,
    refund: RefundId,
    answer: Result<RefundReport, ProviderError>,
) -> Result<()> {
    let is_pending = account.payments.get(id)?.refund(refund)?.is_pending();

    match answer {
        Ok(report) => book_report(account, id, report),
        Err(ProviderError::Refused(why)) if is_pending => {
            conclude(account, id, refund, RefundState::Failed)?;
            payment::flag(account, id, format!("A refund was refused: {why}"))
        }
        Err(_) => Ok(()),
    }
}

/// Books a provider's word on a refund, which may be one that we have never heard of.
pub(super) fn book_report(account: &mut Account, id: PaymentId, report: RefundReport) -> Result<()> {
    let payment = account.payments.get(id)?;
    let refund = match known_refund(payment, &report) {
        Some(known) => known,
        None => match amount_to_adopt(payment, &report) {
            Some(amount) => reserve(account, id, amount, None)?,
            None => return Ok(()),
        },
    };

    account.payments.edit(id)?.edit_refund(refund)?.reference = Some(report.reference);
    conclude(account, id, refund, report.state)
}

/// A refund that was refused, and has gone through all the same, is not known: it is booked as a new one.
fn known_refund(payment: &Payment, report: &RefundReport) -> Option<RefundId> {
    let was_accepted = |refund: &&Refund| refund.state != RefundState::Failed || refund.reference.is_some();
    let is_reported =
        |refund: &&Refund| Some(refund.id) == report.id || refund.reference.as_ref() == Some(&report.reference);

    payment.refunds.iter().filter(was_accepted).find(is_reported).map(|refund| refund.id)
}

/// How much to book of a refund that was made at the provider, if any is to be booked now.
fn amount_to_adopt(payment: &Payment, report: &RefundReport) -> Option<Money> {
    let left = payment.unreturned().ok()?;

    // It does not fit beside a pending refund of ours. The provider will refuse ours, and this one is booked then.
    if report.amount.exceeds(left) && payment.pending_refunds().next().is_some() {
        return None;
    }

    let counts =
        left.is_positive() && left.currency() == report.amount.currency() && report.state != RefundState::Failed;
    counts.then(|| report.amount.up_to(left))
}

/// Adds a pending refund. It takes the payment's lots first and then its charges, and counts from this moment.
fn reserve(account: &mut Account, id: PaymentId, amount: Money, reason: Option<String>) -> Result<RefundId> {
    let from_balance = reclaim::take_unspent(account, id, amount)?;
    let refund = Refund { reason, from_balance, ..Refund::new(amount, account.now) };
    let refund_id = refund.id;
    ledger::transfer(account, Posting::BalanceReserved, refund_id.0, from_balance, Book::Balance, Book::Reserved)?;

    let from_charges = amount.minus(from_balance)?;
    let takes = pricing::take_paid_by(&account.loaded_charges(), id, from_charges)?;
    if charge::give_back(account, &takes, Way::Refund(refund_id))?.lots.total(amount.currency())? != from_charges {
        return Err(
            StoreError::Broken(format!("the money of payment {id} is not all on its charges; run the audit")).into()
        );
    }

    account.payments.edit(id)?.refunds.push(refund);
    Ok(refund_id)
}

/// Moves a refund to a new state and books that. Old news changes nothing.
fn conclude(account: &mut Account, id: PaymentId, refund_id: RefundId, state: RefundState) -> Result<()> {
    let refund = account.payments.get(id)?.refund(refund_id)?.clone();
    if !refund.can_become(state) {
        return Ok(());
    }

    if state == RefundState::Succeeded {
        pay_out(account, id, &refund)?;
    } else if refund.is_pending() {
        put_back(account, id, &refund)?;
    } else {
        take_back(account, id, &refund)?;
    }
    account.payments.edit(id)?.edit_refund(refund_id)?.conclude(state)?;

    let event = if state == RefundState::Succeeded { EventKind::RefundSucceeded } else { EventKind::RefundFailed };
    account.raise(event, Subject::Refund(id, refund_id));

    Ok(())
}

/// Documents what the refund took from each charge, and pays it out.
fn pay_out(account: &mut Account, id: PaymentId, refund: &Refund) -> Result<()> {
    let mut taken: Vec<(Billed, SubscriptionId, Line)> = Vec::new();
    for charge in account.charges.iter() {
        for taking in charge.takings().iter().filter(|taking| taking.way == Way::Refund(refund.id)) {
            taken.push((charge.billed, charge.subscription, pricing::line_for(charge, taking)?));
        }
    }

    let mut entries = vec![(Book::Reserved, refund.from_balance)];
    let mut notes: BTreeMap<InvoiceId, Vec<Line>> = BTreeMap::new();

    for (billed, subscription, line) in taken {
        let gross = pricing::gross_of(&line)?;

        let book = match billed {
            Billed::On { invoice, .. } => {
                notes.entry(invoice).or_default().push(line);
                Book::Balance
            }
            // There is no invoice to correct yet, so the next one shows the credit and that it was paid out.
            Billed::Later { .. } => {
                account.subscriptions.edit(subscription)?.unbilled.extend(pricing::refunded_before_billing(line)?);
                Book::Carried
            }
            Billed::Elsewhere => Book::Refunds,
        };
        entries.push((book, gross));
    }

    for (invoice, lines) in notes {
        invoice::note_refund(account, invoice, lines, refund.reason.clone())?;
    }

    entries.push((Book::Cash(account.payments.get(id)?.provider.clone()), -refund.amount));
    ledger::post(account, Posting::RefundPaid, refund.id.0, &entries)
}

/// A pending refund has failed, so its lots and its charges are as they were.
fn put_back(account: &mut Account, id: PaymentId, refund: &Refund) -> Result<()> {
    charge::put_back(account, id, Way::Refund(refund.id))?;
    account.edit_customer().lots.add(Lots::of(Some(id), refund.from_balance))?;

    ledger::transfer(account, Posting::BalanceReleased, refund.id.0, refund.from_balance, Book::Reserved, Book::Balance)
}

/// A bank has sent back a refund that had succeeded. Its credit note stands, so the money is the customer's.
fn take_back(account: &mut Account, id: PaymentId, refund: &Refund) -> Result<()> {
    let cash = Book::Cash(account.payments.get(id)?.provider.clone());
    account.edit_customer().lots.add(Lots::of(Some(id), refund.amount))?;

    ledger::transfer(account, Posting::RefundReturned, refund.id.0, refund.amount, cash, Book::Balance)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::MERCHANT;
    use crate::model::{Collection, Ticket};
    use crate::pricing::builders::{at_once, to_plan};
    use crate::value::builders::{exactly, refusal, usd};
    use crate::workflow::builders::{paid_month, paid_outside, report_of};

    fn ask(account: &mut Account, caller: &Caller, amount: &str) -> Refund {
        let payment = account.last_payment().id;
        let id = request(
            account,
            caller,
            payment,
            RefundRequest { amount: Some(exactly(amount)), ..RefundRequest::default() },
        )
        .unwrap();

        account.last_payment().refund(id).unwrap().clone()
    }

    fn hear(account: &mut Account, report: RefundReport) {
        book_report(account, account.last_payment().id, report).unwrap();
    }

    fn merchant() -> Caller {
        Caller::of(MERCHANT)
    }

    #[test]
    fn a_refund_is_booked_with_a_credit_note_once_the_provider_confirms_it() {
        let mut account = paid_month("hundred", 1);
        let refund = ask(&mut account, &merchant(), "20.00");
        assert_eq!(account.book("cash:cards"), usd("100.00"));

        hear(&mut account, report_of(&refund, RefundState::Succeeded));
        hear(&mut account, report_of(&refund, RefundState::Succeeded));

        assert_eq!(
            [account.book("cash:cards"), account.book("revenue"), account.balance()],
            ["80", "-80", "0"].map(usd)
        );
        assert_eq!(account.journal.credit_notes.len(), 1);
    }

    #[test]
    fn a_whole_refund_takes_the_credit_that_was_already_given_and_returns_it_if_it_fails() {
        let mut account = paid_month("hundred", 1).cancelled_with_credit_on("2027-04-16");
        let payment = account.last_payment().id;

        let refund = ask(&mut account, &merchant(), "100.00");
        assert_eq!(account.balance(), usd("0.00"));

        book_answer(&mut account, payment, refund.id, Err(ProviderError::Refused("no funds".to_owned()))).unwrap();
        assert_eq!(account.balance(), usd("50.00"));
        assert!(account.last_payment().needs_attention());
    }

    #[test]
    fn a_refund_that_the_bank_sends_back_is_the_customers_balance() {
        let mut account = paid_month("hundred", 1);
        let refund = ask(&mut account, &merchant(), "20.00");

        hear(&mut account, report_of(&refund, RefundState::Succeeded));
        hear(&mut account, report_of(&refund, RefundState::Failed));

        assert_eq!((account.book("cash:cards"), account.balance()), (usd("100.00"), usd("20.00")));
    }

    #[test]
    fn a_refund_that_was_made_at_the_provider_is_booked_once() {
        let mut account = paid_month("hundred", 1);
        let theirs = RefundReport {
            id: None,
            reference: "re_9".to_owned(),
            amount: usd("30.00"),
            state: RefundState::Succeeded,
        };

        hear(&mut account, theirs.clone());
        hear(&mut account, theirs);

        assert_eq!(account.book("cash:cards"), usd("70.00"));
    }

    #[test]
    fn the_same_request_again_makes_no_second_refund() {
        let mut account = paid_month("hundred", 1);
        let repeating = merchant().repeating(&Ticket::new(Some(MERCHANT), "secret", "refunds", "1", &[]).unwrap());

        assert_eq!(ask(&mut account, &repeating, "20.00").id, ask(&mut account, &repeating, "20.00").id);
        assert_eq!(account.last_payment().refunded(), usd("20.00"));
    }

    #[test]
    fn money_that_came_from_outside_is_refunded_by_recording_it() {
        let mut account = paid_outside("hundred", 1);

        assert_eq!(ask(&mut account, &merchant(), "20.00").state, RefundState::Succeeded);
        assert_eq!(account.payments_to_call, []);
    }

    #[test]
    fn a_refund_takes_the_credit_that_was_already_given() {
        let mut account = paid_month("hundred", 1).cancelled_with_credit_on("2027-04-16");

        let refund = ask(&mut account, &merchant(), "50.00");
        hear(&mut account, report_of(&refund, RefundState::Succeeded));

        assert_eq!([account.balance(), account.book("revenue")], ["0", "-50.00"].map(usd));
    }

    #[test]
    fn a_pending_refund_limits_the_credit_and_one_that_has_failed_does_not() {
        let mut account = paid_month("hundred", 1);
        let refund = ask(&mut account, &merchant(), "80.00");
        assert_eq!(account.clone().cancelled_with_credit_on("2027-04-16").balance(), usd("20.00"));

        hear(&mut account, report_of(&refund, RefundState::Failed));
        assert_eq!(account.cancelled_with_credit_on("2027-04-16").balance(), usd("50.00"));
    }

    #[test]
    fn money_on_a_charge_that_is_not_billed_yet_is_refunded_and_the_next_invoice_says_so() {
        let mut account = paid_month("ten", 1).on("2027-04-16");
        account.request(to_plan("hundred"), Collection::NextInvoice).unwrap();

        let refund = ask(&mut account, &merchant(), "10.00");
        hear(&mut account, report_of(&refund, RefundState::Succeeded));
        let account = account.on("2027-05-01");

        let amounts: Vec<_> = account.last_invoice().lines.iter().map(|line| line.amount).collect();
        assert_eq!(amounts, ["100.00", "-5.00", "50.00", "-5.00", "5.00"].map(usd));
        assert_eq!([account.book("carried"), account.book("revenue")], ["0", "-145.00"].map(usd));
    }

    #[test]
    fn a_refund_waits_while_a_card_is_charged_beside_its_money() {
        let mut account = paid_month("hundred", 1).on("2027-04-16");
        let payment = account.last_payment().id;
        account.request(at_once(to_plan("ten")), Collection::Checkout).unwrap();
        account.request(to_plan("business"), Collection::SavedCard).unwrap();

        assert_eq!(
            refusal(request(&mut account, &merchant(), payment, RefundRequest::default())),
            Refusal::ChargeInFlight
        );
    }
}
