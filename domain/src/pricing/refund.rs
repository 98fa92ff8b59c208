//! What a refund or a dispute takes, and from where.

use super::creditable::{creditable_amount, own_period_share, refundable_amount};
use super::invoicing::part_of;
use crate::model::{
    Book, Customer, Dispute, DisputeState, Invoice, Payment, ProviderName, ProviderProfile, Refund, Refunds,
    Subscription,
};
use crate::value::{Currency, Exact, Money, Refusal, Result};

/// A payment that has succeeded, with the records that its money went to.
pub(crate) struct Received<'a> {
    pub(crate) payment: &'a Payment,
    pub(crate) customer: &'a Customer,
    /// The invoice that it paid, with that invoice's subscription.
    pub(crate) invoice: Option<(&'a Invoice, &'a Subscription)>,
}

/// Checks a refund that the merchant asks for, and returns its amount. With none asked, that is all that is left.
pub(crate) fn amount_to_refund(
    received: &Received<'_>,
    provider: Option<&ProviderProfile>,
    asked: Option<Money>,
) -> Result<Money> {
    let amount = part_of(received.payment.refundable()?, asked, "can still be refunded")?;
    if let Some(provider) = provider {
        require_provider_can_refund(provider, received.payment, amount)?;
    }

    let from_balance = refund_from_balance(received, amount)?;
    let from_invoice = refundable_from_invoice(received, amount.currency())?;
    if amount.minus(from_balance)?.exceeds(from_invoice) {
        let most = from_balance.plus(from_invoice.at_least_zero())?;
        let problem = format!("the rest has gone back to the customer as credit already; refund at most {most}");
        return Err(Refusal::ExceedsRemainder(problem).into());
    }

    Ok(amount)
}

fn require_provider_can_refund(provider: &ProviderProfile, payment: &Payment, amount: Money) -> Result<(), Refusal> {
    let is_partial = amount != payment.amount;
    let step = provider.limits(amount.currency()).map_or(1, |limits| limits.step);

    if (is_partial && provider.capabilities.refunds == Refunds::FullOnly) || amount.minor() % step != 0 {
        let problem = format!(
            "{} cannot refund {amount} of this payment; leave the amount out to refund it all",
            payment.provider
        );
        return Err(Refusal::ExceedsRemainder(problem));
    }

    Ok(())
}

/// What the invoice can still give back, less what pending refunds are about to take from it.
fn refundable_from_invoice(received: &Received<'_>, currency: Currency) -> Result<Money, Refusal> {
    let mut left = match received.invoice {
        Some((invoice, subscription)) => creditable_amount(invoice, subscription)?,
        None => Money::zero(currency),
    };

    for pending in received.payment.pending_refunds() {
        left = left.minus(pending.beyond_balance()?)?;
    }

    Ok(left)
}

/// How much of a refund is money from this payment that now lies on the balance. Taking it from
/// there keeps the customer from getting it back twice.
pub(crate) fn refund_from_balance(received: &Received<'_>, amount: Money) -> Result<Money, Refusal> {
    let payment = received.payment;
    let taken_before = Money::sum(amount.currency(), payment.standing_refunds().map(|refund| refund.from_balance))?;
    let mut on_balance = payment.receipt().ok_or(Refusal::PaymentNotSucceeded)?.on_balance;

    if let Some((invoice, subscription)) = received.invoice {
        on_balance = on_balance.plus(invoice.noted_to_balance)?;

        // Credit for unused time is taken only where what is still charged cannot bear the refund.
        if let Some(period) = subscription.period_billed_by(invoice.id) {
            let shortfall = amount.minus(refundable_amount(period)?)?.plus(taken_before)?;
            on_balance = on_balance.plus(shortfall.up_to(period.returned))?;
        }
    }

    let balance = received.customer.balance(amount.currency());
    Ok(on_balance.minus(taken_before)?.up_to(amount).up_to(balance))
}

/// The ledger entries that pay a refund out. `noted` is the part that a credit note has just put on the balance.
pub(crate) fn entries_for_refund(
    refund: &Refund,
    noted: Money,
    provider: &ProviderName,
) -> Result<[(Book, Money); 4], Refusal> {
    Ok([
        (Book::Reserved, refund.from_balance),
        (Book::Balance, noted),
        (Book::Refunds, refund.beyond_balance()?.minus(noted)?),
        (Book::Cash(provider.clone()), -refund.amount),
    ])
}

/// The money that leaves when a dispute moves on from `before`. It is negative where it comes back.
pub(crate) fn taken_by_dispute(before: Option<&Dispute>, dispute: &Dispute) -> Money {
    match (before, dispute.state) {
        (None, DisputeState::Open | DisputeState::Lost) => dispute.amount,
        (Some(before), DisputeState::Won) => -before.amount,
        _ => Money::zero(dispute.amount.currency()),
    }
}

/// The net that a dispute's money stands for in the invoice's own period.
pub(crate) fn disputed_from_period(invoice: &Invoice, taken: Money) -> Result<Money, Refusal> {
    let totals = &invoice.totals;
    let net =
        Exact::from(taken).share(totals.subtotal.minor(), totals.total.minor().max(1))?.round(taken.currency())?;

    own_period_share(invoice, net)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{card_provider, charge_of, customer, succeeded, wallet_provider};
    use crate::pricing::builders::{billed_month, credit_unused, taxed};
    use crate::value::builders::{now_on, refusal, usd};

    /// A $100 month that was paid by card.
    struct Paid {
        payment: Payment,
        customer: Customer,
        invoice: Invoice,
        subscription: Subscription,
    }

    fn paid_month() -> Paid {
        let (mut invoice, subscription) = billed_month(vec![charge_of("100.00")]);
        let mut payment = succeeded("100.00");
        invoice.apply_payment(usd("100.00"), &payment.provider).unwrap();
        payment.allocate(Some(invoice.id), usd("100.00")).unwrap();

        Paid { payment, customer: customer(), invoice, subscription }
    }

    fn received(paid: &Paid) -> Received<'_> {
        Received {
            payment: &paid.payment,
            customer: &paid.customer,
            invoice: Some((&paid.invoice, &paid.subscription)),
        }
    }

    fn refund(paid: &Paid, asked: Option<&str>) -> Result<Money> {
        amount_to_refund(&received(paid), Some(&card_provider()), asked.map(usd))
    }

    #[test]
    fn no_more_goes_back_than_is_left_after_pending_refunds() {
        let mut paid = paid_month();
        paid.payment.refunds.push(Refund::new(usd("30.00"), now_on("2027-04-16")));

        assert_eq!(refund(&paid, None).unwrap(), usd("70.00"));
        assert_eq!(refusal(refund(&paid, Some("70.01"))).code(), "exceeds_remainder");
    }

    #[test]
    fn a_whole_refund_takes_back_the_credit_for_unused_time() {
        let mut paid = paid_month();
        credit_unused(&mut paid.subscription, charge_of("-50.00"));
        paid.customer.set_balance(usd("50.00"));

        assert_eq!(refund_from_balance(&received(&paid), usd("100.00")), Ok(usd("50.00")));
    }

    #[test]
    fn credit_that_has_been_spent_cannot_be_refunded_too() {
        let mut paid = paid_month();
        credit_unused(&mut paid.subscription, charge_of("-50.00"));

        assert!(refusal(refund(&paid, None)).to_string().ends_with("refund at most $50.00"));
    }

    #[test]
    fn what_a_credit_note_put_on_the_balance_is_refunded_first() {
        let mut paid = paid_month();
        paid.invoice.record_noted_to_balance(usd("20.00")).unwrap();
        paid.customer.set_balance(usd("80.00"));

        assert_eq!(refund_from_balance(&received(&paid), usd("30.00")), Ok(usd("20.00")));
    }

    #[test]
    fn a_provider_of_whole_refunds_is_asked_for_no_part() {
        let paid = paid_month();
        let whole_only = |asked| amount_to_refund(&received(&paid), Some(&wallet_provider()), Some(usd(asked)));

        assert!(whole_only("100.00").is_ok());
        assert_eq!(refusal(whole_only("99.00")).code(), "exceeds_remainder");
    }

    #[test]
    fn a_dispute_takes_its_money_once_and_returns_it_if_won() {
        use DisputeState::*;

        let dispute = |state| Dispute { reference: "dp_1".to_owned(), amount: usd("100.00"), state };
        let taken = |(before, state): (Option<_>, _)| taken_by_dispute(before.map(dispute).as_ref(), &dispute(state));
        let moves = [(None, Open), (None, Lost), (None, Won), (Some(Open), Lost), (Some(Open), Won)];

        assert_eq!(moves.map(taken), ["100", "100", "0", "0", "-100"].map(usd));
    }

    #[test]
    fn a_period_loses_the_net_of_a_dispute_and_not_its_tax() {
        assert_eq!(disputed_from_period(&billed_month(vec![taxed("100.00")]).0, usd("59.50")), Ok(usd("50.00")));
    }
}
