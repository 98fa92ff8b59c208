//! Disputes: money that a payer's bank takes back.

use std::collections::BTreeMap;

use super::account::Account;
use super::subscription::Ending;
use super::{change, charge, invoice, ledger, payment, reclaim, subscription};
use crate::model::{
    Book, Dispute, DisputeState, EventKind, InvoiceKind, Loss, Lots, Method, OnLostDispute, OwedOn, Payment,
    PaymentMethod, Posting, Subject, Way,
};
use crate::pricing::{self, Take};
use crate::value::{Missing, Money, PaymentId, Result, SubscriptionId};

/// Books the money that a dispute takes, and gives it back if the dispute is won. Old news changes nothing.
pub(crate) fn book(account: &mut Account, id: PaymentId, dispute: Dispute) -> Result<()> {
    let payment = account.payments.get(id)?.clone();
    let before = payment.dispute.as_ref();
    if before.is_some_and(|before| before.reference != dispute.reference) {
        let why = format!("A second dispute, {}, is not in the books. Follow it at the provider.", dispute.reference);
        return payment::flag(account, id, why);
    }

    let is_same_money = payment.receipt().is_some_and(|receipt| receipt.amount.currency() == dispute.amount.currency());
    if !is_same_money {
        let why = format!("A dispute of {} is not in the books. Follow it at the provider.", dispute.amount);
        return payment::flag(account, id, why);
    }
    if !payment.dispute_can_become(dispute.state) {
        return Ok(());
    }

    let taken = pricing::taken_by_dispute(before, &dispute);
    ledger::transfer(account, Posting::Dispute, id.0, taken, Book::Disputes, Book::Cash(payment.provider.clone()))?;

    let state = dispute.state;
    account.payments.edit(id)?.record_dispute(dispute)?;
    account.raise(EventKind::PaymentDisputed, id);

    match (state, payment.loss) {
        (DisputeState::Lost, _) => lose(account, id),
        (DisputeState::Won, Some(loss)) => reverse_loss(account, id, loss),
        _ => Ok(()),
    }
}

/// A lost dispute is a refund that nobody agreed to. It takes the payment's lots, and the merchant's policy decides
/// what becomes of the charges that the rest had paid for.
fn lose(account: &mut Account, id: PaymentId) -> Result<()> {
    let policy = account.catalog().billing.on_lost_dispute;
    let payment = account.payments.get(id)?.clone();
    let loss = pricing::loss_by(&payment, payment.dispute.as_ref().ok_or(Missing::Payment)?)?;
    bar_card(account, &payment);

    let from_balance = reclaim::take_unspent(account, id, loss.taken)?;
    let from_charges = loss.taken.minus(from_balance)?;
    let takes = pricing::take_paid_by(&account.loaded_charges(), id, from_charges)?;

    if policy == OnLostDispute::Owe {
        let entries = [(Book::Balance, from_balance), (Book::Carried, from_charges), (Book::Disputes, -loss.taken)];
        ledger::post(account, Posting::DisputeLost, id.0, &entries)?;

        return ask_again(account, id, loss, takes);
    }

    ledger::transfer(account, Posting::DisputeLost, id.0, from_balance, Book::Balance, Book::Disputes)?;
    write_off(account, id, loss, &takes)?;

    if policy == OnLostDispute::Cancel { end_subscriptions(account, &takes) } else { Ok(()) }
}

/// What is written off stays in the ledger's `disputes` book. That includes any part that the bank took twice.
fn write_off(account: &mut Account, id: PaymentId, loss: Loss, takes: &[Take]) -> Result<()> {
    account.payments.edit(id)?.loss = Some(Loss { recharged: Money::zero(loss.taken.currency()), ..loss });

    charge::give_back(account, takes, Way::Dispute(id)).map(drop)
}

fn end_subscriptions(account: &mut Account, takes: &[Take]) -> Result<()> {
    for take in takes {
        let id = account.charges.get(take.charge)?.subscription;

        if account.subscriptions.get(id)?.is_open() {
            change::withdraw_all(account, id)?;
            // The customer has not chosen to leave, so time that other money still pays for goes back to them.
            subscription::end(account, id, Ending::WithCredit, account.now.billing)?;
        }
    }

    Ok(())
}

/// Each subscription gets an invoice for its own charges, so that its standing follows from it.
fn ask_again(account: &mut Account, id: PaymentId, loss: Loss, takes: Vec<Take>) -> Result<()> {
    let payment = account.payments.edit(id)?;
    payment.loss = Some(loss);
    let own = payment.subscription;

    let mut claims: BTreeMap<SubscriptionId, Vec<Take>> = BTreeMap::new();
    for take in takes {
        claims.entry(account.charges.get(take.charge)?.subscription).or_default().push(take);
    }
    if let Some(own) = own.filter(|_| loss.recharged.is_positive()) {
        claims.entry(own).or_default();
    }

    for (subscription, takes) in claims {
        let recharged = Some(loss.recharged).filter(|_| own == Some(subscription));

        invoice_again(account, id, subscription, &takes, recharged)?;
    }

    Ok(())
}

fn invoice_again(
    account: &mut Account,
    id: PaymentId,
    subscription: SubscriptionId,
    takes: &[Take],
    recharged: Option<Money>,
) -> Result<()> {
    let bill = pricing::bill_for_loss(&account.loaded_charges(), takes, recharged)?;
    let claim = invoice::issue_bill(account, subscription, InvoiceKind::Dispute, &bill)?;

    for take in takes {
        account.charges.edit(take.charge)?.reopen(id, take.gross()?, OwedOn::Invoice(claim))?;
    }

    invoice::collect(account, claim)
}

/// The card whose holder took a payment back is never charged again. Each checkout may have saved it once more.
fn bar_card(account: &mut Account, payment: &Payment) {
    let disputed = if let Method::Card(card) = &payment.method { Some(card) } else { payment.card.as_ref() };
    let Some(disputed) = disputed else { return };

    let is_disputed = |method: &&PaymentMethod| method.card().is_some_and(|card| card.looks_like(disputed));
    let barred: Vec<_> = account.customer.methods.iter().filter(is_disputed).cloned().collect();

    for method in barred {
        account.edit_customer().remove_method(method.id);
        account.raise(EventKind::PaymentMethodRemoved, Subject::Method(method));
    }
}

/// The bank has changed its mind. What the customer was made to owe goes to their balance, and meets their debts.
fn reverse_loss(account: &mut Account, id: PaymentId, loss: Loss) -> Result<()> {
    account.payments.edit(id)?.loss = None;

    // What was written off was never asked of the customer, so it only returns to its charges.
    let written_off = charge::put_back(account, id, Way::Dispute(id))?;
    let returned = loss.taken.minus(written_off)?;

    let customer = account.edit_customer();
    customer.lots.add(Lots::of(Some(id), returned))?;
    customer.lots.add(Lots::of(None, loss.recharged))?;
    customer.goodwill.add(Lots::of(None, loss.recharged))?;

    let to_balance = returned.plus(loss.recharged)?;
    ledger::transfer(account, Posting::DisputeReversed, id.0, to_balance, Book::Disputes, Book::Balance)?;

    invoice::retry_overdue(account)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{card, saved_card};
    use crate::model::{Card, Collection, Instrument, OnLostDispute, Status};
    use crate::value::builders::usd;
    use crate::workflow::builders::{new_account, paid_month, purchase};
    use crate::workflow::purchase::Purchase;
    use crate::workflow::start::start;

    fn hear(account: &mut Account, reference: &str, state: DisputeState) {
        let dispute = Dispute { reference: reference.to_owned(), amount: usd("100.00"), state };

        book(account, account.last_payment().id, dispute).unwrap();
    }

    #[test]
    fn a_dispute_that_is_won_returns_its_money_and_late_news_of_its_opening_takes_none() {
        let mut account = paid_month("hundred", 1);

        hear(&mut account, "dp_1", DisputeState::Open);
        assert_eq!(account.book("cash:cards"), usd("0"));

        hear(&mut account, "dp_1", DisputeState::Won);
        hear(&mut account, "dp_1", DisputeState::Open);
        assert_eq!(account.book("cash:cards"), usd("100.00"));
    }

    #[test]
    fn a_disputed_month_gives_no_credit_for_unused_time() {
        let mut account = paid_month("hundred", 1);

        hear(&mut account, "dp_1", DisputeState::Lost);

        assert_eq!(account.cancelled_with_credit_on("2027-04-16").balance(), usd("0"));
    }

    #[test]
    fn a_second_dispute_is_left_to_a_person() {
        let mut account = paid_month("hundred", 1);

        hear(&mut account, "dp_1", DisputeState::Open);
        hear(&mut account, "dp_2", DisputeState::Open);

        assert_eq!(account.book("disputes"), usd("100.00"));
        assert!(account.last_payment().review.as_ref().unwrap().contains("dp_2"));
    }

    #[test]
    fn a_lost_dispute_takes_the_credit_and_the_rest_is_owed_again() {
        let mut account = paid_month("hundred", 1).cancelled_with_credit_on("2027-04-16");

        hear(&mut account, "dp_1", DisputeState::Lost);

        assert_eq!([account.balance(), account.book("receivable")], ["0", "50.00"].map(usd));
        assert_eq!([account.book("revenue"), account.book("disputes")], ["-50.00", "0"].map(usd));
    }

    #[test]
    fn a_lost_dispute_shuts_access_and_its_card_is_not_tried() {
        let mut account = paid_month("hundred", 1);

        hear(&mut account, "dp_1", DisputeState::Lost);

        assert_eq!(account.subscription().status, Status::PastDue);
        assert_eq!(account.on("2027-05-20").payments.iter().count(), 1);
    }

    #[test]
    fn the_same_card_under_another_reference_is_removed_too() {
        let ending_in = |reference, last4: &str| Card { last4: Some(last4.to_owned()), ..card(reference) };
        let saved = |card| PaymentMethod { instrument: Instrument::Card(card), ..saved_card("pm") };

        let mut account = paid_month("hundred", 1);
        account.payments.edit(account.last_payment().id).unwrap().card = Some(ending_in("pm_1", "4242"));
        account.customer.methods = vec![saved(ending_in("pm_2", "4242")), saved(ending_in("pm_3", "1881"))];

        hear(&mut account, "dp_1", DisputeState::Lost);

        let kept: Vec<_> = account.customer.methods.iter().map(|method| &method.card().unwrap().reference).collect();
        assert_eq!(kept, ["pm_3"]);
    }

    #[test]
    fn one_line_of_what_is_owed_again_is_credited_by_itself() {
        let mut account = new_account();
        let items = [("storage".to_owned(), 10)].into_iter().collect();
        start(&mut account, &Purchase { items, ..purchase("business", 10, Collection::Checkout) }).unwrap();
        account.pay();
        let lost = Dispute { reference: "dp_1".to_owned(), amount: usd("170.00"), state: DisputeState::Lost };
        let payment = account.last_payment().id;
        book(&mut account, payment, lost).unwrap();
        let claim = account.last_invoice().clone();
        let storage = claim.lines.iter().position(|line| line.amount == usd("20.00")).unwrap();

        invoice::correct(&mut account, claim.id, &[storage], None, None).unwrap();

        assert_eq!(account.last_invoice().outstanding(), usd("150.00"));
        assert!(invoice::correct(&mut account, claim.id, &[storage], None, None).is_err());
    }

    #[test]
    fn a_dispute_that_is_won_after_it_was_lost_leaves_nothing_owed() {
        let mut account = paid_month("hundred", 1);
        hear(&mut account, "dp_1", DisputeState::Lost);

        hear(&mut account, "dp_1", DisputeState::Won);

        assert_eq!(account.subscription().status, Status::Active);
        assert_eq!([account.balance(), account.book("receivable"), account.book("disputes")], [usd("0"); 3]);
    }

    fn lost_under(policy: OnLostDispute) -> Account {
        let mut account = paid_month("hundred", 1).billing(|billing| billing.on_lost_dispute = policy).on("2027-04-16");
        let id = account.last_payment().id;

        book(
            &mut account,
            id,
            Dispute { reference: "dp_1".to_owned(), amount: usd("100.00"), state: DisputeState::Lost },
        )
        .unwrap();

        account
    }

    #[test]
    fn a_loss_that_is_written_off_is_neither_owed_nor_credited_again() {
        let account = lost_under(OnLostDispute::WriteOff);
        assert_eq!((account.subscription().status, account.book("disputes")), (Status::Active, usd("100.00")));

        let account = account.cancelled_with_credit_on("2027-04-16");
        assert_eq!((account.book("receivable"), account.balance()), (usd("0"), usd("0")));
    }

    #[test]
    fn a_loss_can_end_the_subscription_and_a_later_win_only_returns_the_money_to_its_charge() {
        let mut account = lost_under(OnLostDispute::Cancel);
        assert_eq!((account.subscription().status, account.book("receivable")), (Status::Canceled, usd("0")));

        let id = account.last_payment().id;
        book(
            &mut account,
            id,
            Dispute { reference: "dp_1".to_owned(), amount: usd("100.00"), state: DisputeState::Won },
        )
        .unwrap();

        assert_eq!((account.book("disputes"), account.balance()), (usd("0"), usd("0")));
    }
}
