//! How much of an invoice can still be taken back.
//!
//! Money goes back as credit for unused time, by credit note, and by refund. These rules keep the
//! three together within what a period was charged.

use super::tax::{sum_of_lines, tax_on};
use crate::model::{Current, Invoice, InvoiceStatus, Line, Subscription};
use crate::value::{Exact, Money, Refusal};

/// What a credit note can still take back from an invoice, given the credit for unused time.
pub(super) fn creditable_amount(invoice: &Invoice, subscription: &Subscription) -> Result<Money, Refusal> {
    let uncorrected = uncorrected_amount(invoice)?;
    let Some(period) = subscription.period_billed_by(invoice.id).filter(|period| period.returned.is_positive()) else {
        return Ok(uncorrected);
    };

    let for_earlier_periods = invoice.totals.total.minus(own_period_share(invoice, invoice.totals.total)?)?;
    Ok(uncorrected.up_to(refundable_amount(period)?.plus(for_earlier_periods)?))
}

/// What neither a credit note nor another invoice's credit has taken back yet.
fn uncorrected_amount(invoice: &Invoice) -> Result<Money, Refusal> {
    if invoice.status == InvoiceStatus::Void {
        return Ok(Money::zero(invoice.currency()));
    }

    let left = invoice.totals.total.minor() - invoice.corrections.total - invoice.corrections.offset;
    Money::from_minor(left.max(0), invoice.currency())
}

/// What is still charged for a period, with its tax.
pub(super) fn refundable_amount(period: &Current) -> Result<Money, Refusal> {
    match &period.tax {
        Some(rate) => period.creditable.plus(tax_on(period.creditable, rate)?),
        None => Ok(period.creditable),
    }
}

/// The sum of those of `lines` that are for the invoice's own period.
pub(super) fn own_period_sum(invoice: &Invoice, lines: &[Line]) -> Result<Money, Refusal> {
    sum_of_lines(invoice.currency(), lines.iter().filter(|line| !invoice.is_from_earlier_period(line)))
}

/// How much of an amount falls on the invoice's own period, when it is spread over all its lines.
pub(super) fn own_period_share(invoice: &Invoice, amount: Money) -> Result<Money, Refusal> {
    let whole = invoice.totals.subtotal.minor().max(1);
    let own = own_period_sum(invoice, &invoice.lines)?.minor().min(whole);

    Exact::from(amount).share(own, whole)?.round(amount.currency())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{charge_of, untaxed};
    use crate::pricing::builders::{billed_month, credit_unused, taxed};
    use crate::value::builders::{day, usd};

    #[test]
    fn a_whole_invoice_is_creditable_until_a_credit_note_takes_part() {
        let (mut invoice, subscription) = billed_month(vec![taxed("100.00")]);
        assert_eq!(creditable_amount(&invoice, &subscription), Ok(usd("119.00")));

        invoice.record_credit_note(&untaxed(usd("19.00")), usd("0")).unwrap();
        assert_eq!(creditable_amount(&invoice, &subscription), Ok(usd("100.00")));
    }

    #[test]
    fn unused_time_that_was_credited_cannot_be_credited_again() {
        let (invoice, mut subscription) = billed_month(vec![taxed("100.00")]);

        credit_unused(&mut subscription, taxed("-50.00"));

        assert_eq!(creditable_amount(&invoice, &subscription), Ok(usd("59.50")));
    }

    #[test]
    fn what_a_renewal_bills_for_the_period_before_stays_creditable() {
        let deferred = Line { period: None, ..charge_of("25.00") };
        let (invoice, mut subscription) = billed_month(vec![charge_of("100.00"), deferred]);

        credit_unused(&mut subscription, charge_of("-50.00"));

        assert_eq!(own_period_share(&invoice, usd("10.00")), Ok(usd("8.00")));
        assert_eq!(creditable_amount(&invoice, &subscription), Ok(usd("75.00")));
    }

    #[test]
    fn nothing_of_a_void_invoice_is_creditable() {
        let (mut invoice, subscription) = billed_month(vec![charge_of("100.00")]);

        invoice.void(day("2027-04-02")).unwrap();

        assert_eq!(creditable_amount(&invoice, &subscription), Ok(usd("0")));
    }
}
