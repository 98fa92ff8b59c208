//! What a credit note or a void takes back from an invoice, in net and in tax.

use super::creditable::{creditable_amount, own_period_share, own_period_sum};
use super::invoicing::part_of;
use super::tax::sum_of_lines;
use crate::model::{Invoice, Line, LineKind, Subscription, TaxLine, TaxRate, Totals};
use crate::value::{Exact, Invalid, Money, Refusal, Result};

const LEFT_TO_CREDIT: &str = "is left to credit";

/// Part or all of an invoice, taken back. Its amounts are positive.
pub(crate) struct Reversal {
    pub(crate) lines: Vec<Line>,
    pub(crate) totals: Totals,
    /// The net that falls on the invoice's own period, which can no longer be credited as unused time.
    pub(crate) from_period: Money,
    /// The part that nobody had paid, and that therefore only reduces the debt.
    pub(crate) unpaid: Money,
    /// The part that had been paid, and that the customer gets back.
    pub(crate) to_balance: Money,
}

/// Takes back whole lines, counted from 0.
pub(crate) fn reverse_lines(invoice: &Invoice, subscription: &Subscription, positions: &[usize]) -> Result<Reversal> {
    let lines = lines_at(invoice, positions)?;
    let totals = totals_of_lines(invoice, &lines)?;
    part_of(creditable_amount(invoice, subscription)?, Some(totals.total), LEFT_TO_CREDIT)?;

    let from_period = own_period_sum(invoice, &lines)?;
    let unpaid = totals.total.up_to(invoice.outstanding());

    Ok(Reversal { from_period, unpaid, to_balance: totals.total.minus(unpaid)?, lines, totals })
}

/// Takes back an amount that includes its tax, or with none all that is left.
pub(crate) fn reverse_amount(invoice: &Invoice, subscription: &Subscription, asked: Option<Money>) -> Result<Reversal> {
    let amount = part_of(creditable_amount(invoice, subscription)?, asked, LEFT_TO_CREDIT)?;

    reversal_of(invoice, amount, amount.up_to(invoice.outstanding()))
}

/// Takes back as much of a refund as the paid part of the invoice can bear, if it can bear any.
pub(crate) fn reverse_for_refund(
    invoice: &Invoice,
    subscription: &Subscription,
    refunded: Money,
) -> Result<Option<Reversal>> {
    let paid_and_creditable = creditable_amount(invoice, subscription)?.minus(invoice.outstanding())?;
    let amount = refunded.up_to(paid_and_creditable);
    if !amount.is_positive() {
        return Ok(None);
    }

    reversal_of(invoice, amount, Money::zero(amount.currency())).map(Some)
}

/// Gives up all that is outstanding.
pub(crate) fn reverse_outstanding(invoice: &Invoice) -> Result<Reversal> {
    reversal_of(invoice, invoice.outstanding(), invoice.outstanding())
}

/// Undoes an invoice that nobody has paid. The balance that it took goes back.
///
/// Also returns the lines of credit that the period before left on it. That credit was the customer's
/// whatever becomes of this invoice, so a subscription that goes on keeps it.
pub(crate) fn reverse_for_void(invoice: &Invoice, subscription: &Subscription) -> Result<(Reversal, Vec<Line>)> {
    let amount = invoice.outstanding().plus(invoice.balance_applied)?;
    let mut reversal = reversal_of(invoice, amount, invoice.outstanding())?;

    let is_left_over = |line: &&Line| invoice.is_from_earlier_period(line) && line.period.is_some();
    let left_over: Vec<_> = invoice.lines.iter().filter(is_left_over).cloned().collect();
    let credit = sum_of_lines(invoice.currency(), &left_over)?;
    if !credit.is_negative() || !subscription.is_open() {
        return Ok((reversal, Vec::new()));
    }

    reversal.from_period = reversal.from_period.minus(credit)?;
    Ok((reversal, left_over))
}

fn reversal_of(invoice: &Invoice, amount: Money, unpaid: Money) -> Result<Reversal> {
    let totals = split_into_net_and_tax(invoice, amount)?;
    let line = Line {
        kind: LineKind::Credit,
        description: invoice.summary().to_owned(),
        calculation: format!("{amount} of {}, less {} tax", invoice.totals.total, totals.tax),
        amount: totals.subtotal,
        tax: None,
        period: None,
    };

    let from_period = own_period_share(invoice, totals.subtotal)?;
    Ok(Reversal { lines: vec![line], totals, from_period, unpaid, to_balance: amount.minus(unpaid)? })
}

/// Splits in the proportion of what is left of the invoice, so that the last part takes exactly the rest.
fn split_into_net_and_tax(invoice: &Invoice, amount: Money) -> Result<Totals, Refusal> {
    let currency = invoice.currency();
    let total = invoice.totals.total.minor();
    let total_left = total - invoice.corrections.total;

    let mut taxes = Vec::new();
    for (position, tax) in invoice.totals.taxes.iter().enumerate() {
        let noted = invoice.corrections.tax.get(position).copied().unwrap_or(0);
        let tax_left = Money::from_minor(tax.amount.minor() - noted, currency)?;

        taxes.push(TaxLine {
            rate: tax.rate.clone(),
            base: Exact::from(tax.base).share(amount.minor(), total.max(1))?.round(currency)?,
            amount: Exact::from(tax_left).share(amount.minor(), total_left.max(1))?.round(currency)?,
        });
    }

    let tax = Money::sum(currency, taxes.iter().map(|tax| tax.amount))?;
    Totals::with_taxes(amount.minus(tax)?, taxes)
}

fn lines_at(invoice: &Invoice, positions: &[usize]) -> Result<Vec<Line>, Invalid> {
    let mut credited = invoice.corrections.lines.clone();
    let mut lines = Vec::new();

    for position in positions {
        let Some(line) = invoice.lines.get(*position).filter(|_| !credited.contains(position)) else {
            return Err(Invalid::new(
                "lines",
                format!("{position} is not a line that is left to credit; count from 0"),
            ));
        };

        lines.push(line.clone());
        credited.push(*position);
    }

    Ok(lines)
}

/// The tax is what these lines add to the tax on all lines credited so far. That way crediting
/// every line, in any order, adds up to the invoice.
fn totals_of_lines(invoice: &Invoice, chosen: &[Line]) -> Result<Totals, Refusal> {
    let earlier: Vec<_> =
        invoice.corrections.lines.iter().filter_map(|position| invoice.lines.get(*position).cloned()).collect();
    let before = Totals::of(invoice.currency(), &earlier)?;
    let after = Totals::of(invoice.currency(), &[earlier.as_slice(), chosen].concat())?;

    let mut taxes = Vec::new();
    for TaxLine { rate, .. } in &invoice.totals.taxes {
        let (base_before, tax_before) = base_and_tax(&before, rate);
        let (base_after, tax_after) = base_and_tax(&after, rate);

        taxes.push(TaxLine {
            rate: rate.clone(),
            base: base_after.minus(base_before)?,
            amount: tax_after.minus(tax_before)?,
        });
    }

    Totals::with_taxes(after.subtotal.minus(before.subtotal)?, taxes)
}

fn base_and_tax(totals: &Totals, rate: &TaxRate) -> (Money, Money) {
    let zero = Money::zero(totals.total.currency());

    totals.taxes.iter().find(|tax| tax.rate == *rate).map_or((zero, zero), |tax| (tax.base, tax.amount))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{card_provider, charge_of};
    use crate::pricing::builders::{billed_month, taxed};
    use crate::value::builders::{day, refusal, usd};
    use crate::value::{Error, Period};

    #[test]
    fn an_amount_is_split_into_net_and_tax() {
        let (invoice, subscription) = billed_month(vec![taxed("100.00")]);

        let reversal = reverse_amount(&invoice, &subscription, Some(usd("11.90"))).unwrap();

        assert_eq!(
            [reversal.totals.subtotal, reversal.totals.tax, reversal.from_period],
            ["10.00", "1.90", "10.00"].map(usd)
        );
    }

    #[test]
    fn many_small_credit_notes_take_back_exactly_the_invoices_tax() {
        let (mut invoice, subscription) = billed_month(vec![taxed("1.00")]);

        // 17 × $0.07 is the whole $1.19. Split alone, each would hold one cent of tax, and two cents would be lost.
        for _ in 0..17 {
            let reversal = reverse_amount(&invoice, &subscription, Some(usd("0.07"))).unwrap();
            invoice.record_credit_note(&reversal.totals, reversal.unpaid).unwrap();
        }

        assert_eq!(invoice.corrections.tax, [19]);
        assert_eq!(refusal(reverse_amount(&invoice, &subscription, None)).code(), "exceeds_remainder");
    }

    #[test]
    fn crediting_line_by_line_adds_up_to_the_invoices_tax() {
        let (mut invoice, subscription) = billed_month(vec![taxed("0.02"), taxed("0.02"), taxed("0.02")]);
        let mut taxes = Vec::new();

        for position in [2, 0, 1] {
            taxes.push(reverse_lines(&invoice, &subscription, &[position]).unwrap().totals.tax);
            invoice.corrections.lines.push(position);
        }

        assert_eq!(taxes, ["0", "0.01", "0"].map(usd));
    }

    #[test]
    fn a_line_is_credited_once() {
        let (mut invoice, subscription) = billed_month(vec![charge_of("60.00"), charge_of("40.00")]);
        invoice.corrections.lines.push(0);

        for positions in [&[0][..], &[1, 1], &[2]] {
            assert!(
                matches!(reverse_lines(&invoice, &subscription, positions), Err(Error::Invalid(_))),
                "{positions:?}"
            );
        }
    }

    #[test]
    fn a_credit_note_reduces_the_debt_before_anything_reaches_the_balance() {
        let (mut invoice, subscription) = billed_month(vec![charge_of("100.00")]);
        invoice.apply_payment(usd("70.00"), &card_provider().name).unwrap();

        let reversal = reverse_amount(&invoice, &subscription, Some(usd("50.00"))).unwrap();

        assert_eq!((reversal.unpaid, reversal.to_balance), (usd("30.00"), usd("20.00")));
    }

    #[test]
    fn a_refund_takes_back_only_what_was_paid() {
        let (mut invoice, subscription) = billed_month(vec![charge_of("100.00")]);
        assert!(reverse_for_refund(&invoice, &subscription, usd("50.00")).unwrap().is_none());

        invoice.apply_payment(usd("30.00"), &card_provider().name).unwrap();
        assert_eq!(
            reverse_for_refund(&invoice, &subscription, usd("50.00")).unwrap().unwrap().to_balance,
            usd("30.00")
        );
    }

    #[test]
    fn a_void_returns_the_balance_and_the_credit_that_the_invoice_took() {
        let march = Period { start: day("2027-03-16"), end: day("2027-04-01") };
        let credit = Line { period: Some(march), ..charge_of("-20.00") };
        let (mut invoice, subscription) = billed_month(vec![charge_of("100.00"), credit.clone()]);
        invoice.apply_balance(usd("30.00")).unwrap();

        let (reversal, kept) = reverse_for_void(&invoice, &subscription).unwrap();

        assert_eq!([reversal.unpaid, reversal.to_balance, reversal.from_period], ["50.00", "30.00", "100.00"].map(usd));
        assert_eq!(kept, [credit]);
    }
}
