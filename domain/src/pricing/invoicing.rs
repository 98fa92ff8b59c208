//! Putting lines on invoices: when a change is billed, and how an invoice is booked.

use super::tax::sum_of_lines;
use crate::model::{Book, Change, Collection, Invoice, Line, LineKind, Totals};
use crate::value::{Invalid, Money, Refusal, Result};

/// Where the lines of a change go once it is applied.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Invoicing {
    /// They get an invoice of their own.
    Alone,
    /// They join the subscription's unbilled lines.
    Later,
    /// They are a credit that outweighs the unbilled lines, so all are invoiced together now.
    WithUnbilled,
}

pub(crate) fn invoicing_of(change: &Change, unbilled: &[Line]) -> Result<Invoicing, Refusal> {
    let total = change.quote.total()?;
    let owed = Totals::of(change.quote.currency(), unbilled)?.total;

    let is_all_carried = total.is_positive() && change.quote.settlement.carried == total;
    if change.collection == Collection::NextInvoice || is_all_carried {
        return Ok(Invoicing::Later);
    }

    // A credit first reduces what is unbilled, so that nothing unpaid for reaches the balance.
    if total.is_negative() && owed.is_positive() {
        return Ok(if owed.plus(total)?.is_negative() { Invoicing::WithUnbilled } else { Invoicing::Later });
    }

    Ok(Invoicing::Alone)
}

/// The ledger entries that issue an invoice. What was brought forward was revenue once already.
pub(crate) fn entries_for_issue(lines: &[Line], totals: &Totals) -> Result<[(Book, Money); 4], Refusal> {
    let brought = lines.iter().filter(|line| line.kind == LineKind::BroughtForward);
    let brought = sum_of_lines(totals.total.currency(), brought)?;

    Ok([
        (Book::Receivable, totals.total),
        (Book::Revenue, -totals.subtotal.minus(brought)?),
        (Book::Tax, -totals.tax),
        (Book::Carried, -brought),
    ])
}

/// The line by which what is left of an invoice comes onto the next. Its tax is in it already.
pub(crate) fn brought_forward(invoice: &Invoice) -> Line {
    Line {
        kind: LineKind::BroughtForward,
        description: "Brought forward".to_owned(),
        calculation: format!("Left from {}, too small to collect", invoice.summary()),
        amount: invoice.outstanding(),
        tax: None,
        period: None,
    }
}

/// The amount that was asked for, which must be positive and at most `whole`; or all of `whole` if none was.
/// `which` completes the refusal, as in "only $5.00 is still owed".
pub(crate) fn part_of(whole: Money, asked: Option<Money>, which: &str) -> Result<Money> {
    if asked.is_some_and(|asked| !asked.is_positive()) {
        return Err(Invalid::new("amount", "is not positive; send more than zero").into());
    }

    let part = asked.unwrap_or(whole);
    if !part.is_positive() || part.exceeds(whole) {
        return Err(Refusal::ExceedsRemainder(format!("only {whole} {which}; ask for no more than that")).into());
    }

    Ok(part)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{charge_of, pending_change, renewal_of};
    use crate::pricing::builders::taxed;
    use crate::value::builders::{currency, usd};

    fn invoicing(net: &str, carried: &str, unbilled: &[Line]) -> Invoicing {
        let mut change = pending_change();
        change.quote.net = usd(net);
        change.quote.settlement.carried = usd(carried);

        invoicing_of(&change, unbilled).unwrap()
    }

    #[test]
    fn a_charge_is_invoiced_now_unless_all_of_it_is_carried() {
        assert_eq!(invoicing("17.50", "0.25", &[charge_of("5.00")]), Invoicing::Alone);
        assert_eq!(invoicing("0.25", "0.25", &[]), Invoicing::Later);
    }

    #[test]
    fn a_credit_first_reduces_what_is_unbilled() {
        assert_eq!(invoicing("-5.00", "0", &[]), Invoicing::Alone);
        assert_eq!(invoicing("-5.00", "0", &[charge_of("5.00")]), Invoicing::Later);
        assert_eq!(invoicing("-5.01", "0", &[charge_of("5.00")]), Invoicing::WithUnbilled);
    }

    #[test]
    fn an_amount_brought_forward_is_neither_revenue_nor_taxed_again() {
        let lines = [taxed("100.00"), brought_forward(&renewal_of("0.30"))];

        let entries = entries_for_issue(&lines, &Totals::of(currency("USD"), &lines).unwrap()).unwrap();

        assert_eq!(entries.map(|(_, amount)| amount), ["119.30", "-100.00", "-19.00", "-0.30"].map(usd));
    }

    #[test]
    fn a_part_is_positive_and_no_more_than_the_whole() {
        let part = |asked: Option<&str>| part_of(usd("5.00"), asked.map(usd), "is owed").map_err(|why| why.to_string());

        assert_eq!(part(None), Ok(usd("5.00")));
        assert_eq!(part(Some("0")).unwrap_err(), "amount: is not positive; send more than zero");
        assert_eq!(part(Some("5.01")).unwrap_err(), "only $5.00 is owed; ask for no more than that");
    }
}
