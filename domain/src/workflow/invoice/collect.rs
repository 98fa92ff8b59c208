//! Getting an invoice paid: by the balance, then the saved card, and otherwise by dunning.

use super::close::close_if_met;
use super::receipt::book_receipt;
use super::reverse::write_off;
use crate::model::{Book, EventKind, Invoice, InvoiceKind, Method, PaymentMethod, Posting, Purpose};
use crate::pricing;
use crate::value::{InvoiceId, PaymentId, Result, SubscriptionId};
use crate::workflow::account::Account;
use crate::workflow::{arrears, charge, ledger, payment, standing};

/// Collects a debt that has just been invoiced. A customer with payment terms is only asked for it, until it falls due.
pub(crate) fn collect(account: &mut Account, id: InvoiceId) -> Result<()> {
    allow_terms(account, id)?;
    if !account.invoices.get(id)?.is_within_terms() {
        return collect_now(account, id);
    }

    if take_balance(account, id)? {
        return Ok(());
    }

    let invoice = account.invoices.get(id)?;
    if arrears::is_too_little_to_ask(account, account.subscriptions.get(invoice.subscription)?, invoice.outstanding())?
    {
        return close_carrying_rest(account, id).map(drop);
    }

    account.raise(EventKind::InvoicePaymentDue, id);
    Ok(())
}

/// What a bank has taken back was due long ago, so it gets no more time.
fn allow_terms(account: &mut Account, id: InvoiceId) -> Result<()> {
    let invoice = account.invoices.edit(id)?;
    if invoice.kind != InvoiceKind::Dispute {
        invoice.allow_days(account.customer.profile.payment_terms_days);
    }

    Ok(())
}

/// An invoice's payment terms have run out.
pub(crate) fn end_terms(account: &mut Account, id: InvoiceId) -> Result<()> {
    let invoice = account.invoices.edit(id)?;
    let subscription = invoice.subscription;
    invoice.fall_due();

    // In a suspension it joins the other debts first, so that a card is asked for the one sum that gives access again.
    if account.subscriptions.get(subscription)?.is_suspended_for_debt() {
        fall_overdue(account, id)?;
    }

    collect_now(account, id)
}

/// If neither the balance nor a saved card pays an invoice that is due, it is overdue.
fn collect_now(account: &mut Account, id: InvoiceId) -> Result<()> {
    if !attempt(account, id)? {
        account.raise(EventKind::InvoicePaymentDue, id);
        fall_overdue(account, id)?;
    }

    Ok(())
}

/// Collects a renewal. A charge that was to pay it ahead and is still undecided becomes its own, so that the card is
/// not charged a second time.
pub(crate) fn collect_renewal(account: &mut Account, id: InvoiceId) -> Result<()> {
    let renewed = account.invoices.get(id)?.subscription;
    let in_flight =
        account.payments.ids(|each| each.is_ahead_of(renewed) && each.is_charge_in_flight() && !each.is_recovered);
    let Some(ahead) = in_flight.into_iter().next() else { return collect(account, id) };

    allow_terms(account, id)?;
    if !take_balance(account, id)? {
        account.payments.edit(ahead)?.purpose = Purpose::Invoice(id);
    }

    Ok(())
}

/// Tries to collect without the payer, and says whether the invoice is now met or being charged for.
pub(crate) fn attempt(account: &mut Account, id: InvoiceId) -> Result<bool> {
    if is_being_paid(account, id)? || take_balance(account, id)? {
        return Ok(true);
    }

    let invoice = account.invoices.get(id)?;
    let owed = arrears::amount_to_pay(account, invoice)?;
    let subscription = account.subscriptions.get(invoice.subscription)?;
    if arrears::is_too_little_to_ask(account, subscription, owed)? {
        return pass_over_rest(account, id);
    }

    let provider = arrears::provider_of(account, subscription).filter(|provider| provider.limits_for(owed).is_ok());
    let saved = account.card_for(subscription.card, owed.currency()).and_then(PaymentMethod::card);
    let card = saved.filter(|card| !arrears::is_barred(account, invoice, card));
    let (Some(provider), Some(card)) = (provider, card) else { return Ok(false) };

    payment::start_for_invoice(account, id, &provider.name.clone(), Method::Card(card.clone()))?;
    Ok(true)
}

/// Tries each invoice that is held against a subscription, the oldest first.
pub(crate) fn attempt_dunned(account: &mut Account, id: SubscriptionId) -> Result<()> {
    for debt in account.invoices.ids(|invoice| invoice.is_dunned_for(id)) {
        attempt(account, debt)?;
    }

    Ok(())
}

/// Whether a card is being charged for an invoice, or the subscription that it keeps suspended is paid for already.
pub(crate) fn is_being_paid(account: &Account, id: InvoiceId) -> Result<bool> {
    let is_being_charged = payment::is_being_charged(account, Purpose::Invoice(id));

    Ok(is_being_charged || arrears::is_being_reinstated(account, account.invoices.get(id)?))
}

/// What is asked for an invoice is too small to collect. Says whether that has settled the matter.
pub(crate) fn pass_over_rest(account: &mut Account, id: InvoiceId) -> Result<bool> {
    let Some(suspended) = arrears::suspended_by(account, account.invoices.get(id)?) else {
        return close_carrying_rest(account, id);
    };

    // The little that is left goes on the invoice for the new period.
    account.journal.to_reinstate.push(suspended.id);
    Ok(true)
}

/// There is a new card, or new money on the balance, so it is tried on everything that is overdue, the oldest first.
pub(crate) fn retry_overdue(account: &mut Account) -> Result<()> {
    for id in account.invoices.ids(Invoice::is_overdue) {
        attempt(account, id)?;
    }

    Ok(())
}

pub(crate) fn fall_overdue(account: &mut Account, id: InvoiceId) -> Result<()> {
    let invoice = account.invoices.edit(id)?;
    let subscription = invoice.subscription;
    invoice.fall_overdue(&account.merchant.catalog.billing, account.now.billing);

    standing::review(account, subscription)
}

/// Spends the balance on an invoice, and says whether that has paid it.
pub(crate) fn take_balance(account: &mut Account, id: InvoiceId) -> Result<bool> {
    let invoice = account.invoices.edit(id)?;
    let used = invoice.apply_balance(account.customer.balance(invoice.currency()))?;
    ledger::transfer(account, Posting::BalanceApplied, id.0, used, Book::Balance, Book::Receivable)?;

    if used.is_positive() {
        let money = account.edit_customer().lots.draw(used);
        charge::pay_whole(account, id, money)?;
    }

    close_if_met(account, id)
}

/// Puts a payment that has succeeded on its invoice.
pub(crate) fn pay(account: &mut Account, id: InvoiceId, payment: PaymentId) -> Result<()> {
    if account.payments.get(payment)?.reinstates.is_some() {
        account.journal.to_reinstate.push(account.invoices.get(id)?.subscription);
    }

    book_receipt(account, payment, Some(id))?;

    let only_the_uncollectable_is_left =
        account.invoices.get(id)?.outstanding() == account.payments.get(payment)?.carried;
    if only_the_uncollectable_is_left {
        close_carrying_rest(account, id)?;
    } else {
        close_if_met(account, id)?;
    }

    // A payment that was recovered after a restore may be for less than its renewal comes to now.
    let invoice = account.invoices.get(id)?;
    let is_short = invoice.is_debt_of(invoice.subscription) && !invoice.is_overdue() && !invoice.is_within_terms();
    if is_short && !take_balance(account, id)? {
        account.raise(EventKind::InvoicePaymentDue, id);
        fall_overdue(account, id)?;
    }

    Ok(())
}

/// Books the payment of a change that has just been applied, and closes its invoice. What is left is carried.
pub(crate) fn pay_and_close(account: &mut Account, id: InvoiceId, payment: Option<PaymentId>) -> Result<()> {
    if let Some(payment) = payment {
        book_receipt(account, payment, Some(id))?;
    }

    close_carrying_rest(account, id)?;
    Ok(())
}

/// Closes an invoice, moving whatever is still owed to the next one. With none to come, a debt is written off.
/// Says whether the invoice is closed now.
pub(crate) fn close_carrying_rest(account: &mut Account, id: InvoiceId) -> Result<bool> {
    let invoice = account.invoices.get(id)?;
    if !invoice.outstanding().is_positive() {
        return close_if_met(account, id);
    }

    if let Some(host) = subscription_to_carry(account, invoice) {
        let why = format!("Left from {}, too small to collect", invoice.summary());
        let line = pricing::brought_forward(invoice.outstanding(), why);

        account.invoices.edit(id)?.carry_over();
        ledger::transfer(account, Posting::AmountCarried, id.0, line.amount, Book::Carried, Book::Receivable)?;
        account.subscriptions.edit(host)?.unbilled.push(line);
        charge::carry(account, id, host)?;
    } else if !invoice.is_offer() {
        write_off(account, id, "Too small to collect")?;
    }

    close_if_met(account, id)
}

/// What is left stays with its own subscription. If that has ended, the rest of an offer may go to any in its currency.
fn subscription_to_carry(account: &Account, invoice: &Invoice) -> Option<SubscriptionId> {
    let hosts = || account.subscriptions.iter().filter(|each| each.is_open() && each.currency() == invoice.currency());
    let own = hosts().find(|each| each.id == invoice.subscription);

    own.or_else(|| hosts().rfind(|_| invoice.is_offer())).map(|each| each.id)
}

#[cfg(test)]
mod tests {

    use crate::model::{Collection, EventKind, InvoiceStatus, Purpose, Status, Timing};
    use crate::pricing::builders::to_seats;
    use crate::value::builders::{day, usd};
    use crate::workflow::builders::{paid_month, paid_outside};
    use crate::workflow::cancel::Cancel;
    use crate::workflow::external::record_for_invoice;

    #[test]
    fn a_renewal_takes_the_balance_and_then_the_card() {
        let mut account = paid_month("hundred", 1).with_balance("30.00").on("2027-05-01");
        assert_eq!(account.last_payment().amount, usd("70.00"));

        account.pay();

        assert_eq!((account.last_invoice().status, account.balance()), (InvoiceStatus::Paid, usd("0")));
    }

    #[test]
    fn what_is_too_small_to_charge_comes_onto_the_next_invoice() {
        let account = paid_month("hundred", 1).with_balance("99.70").on("2027-05-01");
        assert_eq!((account.last_invoice().status, account.book("carried")), (InvoiceStatus::Paid, usd("0.30")));

        let account = account.on("2027-06-01");
        assert_eq!((account.last_payment().amount, account.book("carried")), (usd("100.30"), usd("0")));
    }

    #[test]
    fn a_final_amount_that_is_too_small_to_charge_is_written_off() {
        let mut account = paid_month("team", 10).with_balance("17.30").on("2027-04-16");
        account.request(to_seats(15), Collection::NextInvoice).unwrap();

        account.cancel(Cancel { timing: Some(Timing::Immediately), ..Cancel::default() }).unwrap();

        assert_eq!(account.journal.credit_notes[0].totals.total, usd("0.20"));
        assert_eq!(account.book("receivable"), usd("0"));
    }

    #[test]
    fn credit_for_an_unpaid_month_only_reduces_its_debt() {
        let with_access = paid_outside("hundred", 1).billing(|billing| billing.access_while_past_due = true);

        let account = with_access.cancelled_with_credit_on("2027-05-11");

        // 21 of May's 31 days are credited, so 10 stay owed.
        assert_eq!((account.book("receivable"), account.balance()), (usd("32.26"), usd("0")));
    }

    #[test]
    fn with_payment_terms_a_renewal_is_neither_charged_nor_overdue_until_it_falls_due() {
        let account = paid_month("team", 10).with_terms_of(10).on("2027-05-10");
        assert_eq!((account.last_invoice().due_at, account.last_invoice().is_overdue()), (day("2027-05-11"), false));
        assert_eq!((account.subscription().status, account.payments.iter().count()), (Status::Active, 1));

        let account = account.on("2027-05-11");
        assert_eq!((account.payments.iter().count(), account.last_payment().amount), (2, usd("70.00")));
    }

    #[test]
    fn the_days_within_the_terms_had_access_and_stay_owed() {
        let mut account = paid_outside("team", 10).with_terms_of(10).on("2027-05-12");
        let renewal = account.last_invoice().id;
        assert_eq!(account.subscription().locked_out_at(), Some(day("2027-05-11")));

        account.cancel(Cancel::default()).unwrap();

        // Ten of May's 31 days.
        assert_eq!(account.invoices.get(renewal).unwrap().outstanding(), usd("22.58"));
    }

    #[test]
    fn an_invoice_that_falls_due_with_the_next_renewal_has_its_whole_grace() {
        let account = paid_outside("team", 10).with_terms_of(31).on("2027-06-01");

        assert_eq!(account.subscription().status, Status::PastDue);
        assert_eq!(account.subscription().arrears.unwrap().grace_ends_at, day("2027-06-15"));
    }

    #[test]
    fn an_invoice_still_falls_due_after_its_subscription_has_ended() {
        let mut account = paid_month("team", 10).with_terms_of(45).on("2027-05-02");
        account.cancel(Cancel::default()).unwrap();

        let account = account.on("2027-06-15");

        assert_eq!(account.last_payment().purpose, Purpose::Invoice(account.last_invoice().id));
    }

    #[test]
    fn a_part_that_is_paid_within_terms_brings_no_second_demand() {
        let mut account = paid_outside("hundred", 1).with_terms_of(10).on("2027-05-02");
        let id = account.last_invoice().id;

        record_for_invoice(&mut account, id, Some(usd("30")), None).unwrap();

        assert_eq!(
            (account.last_invoice().outstanding(), account.count(EventKind::InvoicePaymentDue)),
            (usd("70.00"), 1)
        );
    }
}
