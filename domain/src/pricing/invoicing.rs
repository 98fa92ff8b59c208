//! Putting lines on invoices: when a change is billed, and how an invoice is booked.

use super::take::negated;
use super::tax::{gross_of, sum_of_lines};
use crate::model::{Book, Change, Collection, Line, LineKind, Totals};
use crate::value::{Invalid, Money, Refusal, Result};

/// Whether a change's lines wait for the next invoice. They do if it was asked for, or if all that is due is carried.
pub(crate) fn is_deferred(change: &Change) -> Result<bool, Refusal> {
    let invoiced = change.quote.invoiced()?;
    let is_all_carried = invoiced.is_positive() && change.quote.settlement.carried == invoiced;

    Ok(change.collection == Collection::NextInvoice || is_all_carried)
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

/// The line by which an amount comes onto a later invoice than the one that charged it. Its tax is in it already.
pub(crate) fn brought_forward(amount: Money, why: String) -> Line {
    Line::untaxed(LineKind::BroughtForward, "Brought forward", why, amount)
}

/// The unbilled lines for a refund from a charge that no invoice shows yet: the credit, and that it has been paid out.
pub(crate) fn refunded_before_billing(taken: Line) -> Result<[Line; 2], Refusal> {
    let paid_out = brought_forward(gross_of(&taken)?, format!("Refunded already for {}", taken.description));

    Ok([negated(taken), paid_out])
}

/// The amount that was asked for, which must be positive and at most `whole`; or all of `whole` if none was.
/// `which` completes the refusal, as in "only $5.00 is still owed".
pub(crate) fn part_of(whole: Money, asked: Option<Money>, which: &str) -> Result<Money> {
    if asked.is_some_and(|asked| !asked.is_positive()) {
        return Err(Invalid::new("amount", "is not positive; send more than zero").into());
    }

    if !whole.is_positive() {
        return Err(Refusal::ExceedsRemainder(format!("nothing {which}")).into());
    }

    let part = asked.unwrap_or(whole);
    if part.exceeds(whole) {
        return Err(Refusal::ExceedsRemainder(format!("only {whole} {which}; ask for no more than that")).into());
    }

    Ok(part)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::pending_change;
    use crate::pricing::builders::taxed;
    use crate::value::builders::{currency, usd};

    fn defers(net: &str, carried: &str) -> bool {
        let mut change = pending_change();
        change.quote.net = usd(net);
        change.quote.settlement.carried = usd(carried);

        is_deferred(&change).unwrap()
    }

    #[test]
    fn a_change_is_invoiced_now_unless_all_of_it_is_carried() {
        assert_eq!([defers("17.50", "0.25"), defers("-5.00", "0"), defers("0.25", "0.25")], [false, false, true]);
    }

    #[test]
    fn an_amount_brought_forward_is_neither_revenue_nor_taxed_again() {
        let lines = [taxed("100.00"), brought_forward(usd("0.30"), String::new())];

        let entries = entries_for_issue(&lines, &Totals::of(currency("USD"), &lines).unwrap()).unwrap();

        assert_eq!(entries.map(|(_, amount)| amount), ["119.30", "-100.00", "-19.00", "-0.30"].map(usd));
    }

    #[test]
    fn a_part_is_positive_and_no_more_than_the_whole() {
        let part = |asked: Option<&str>| part_of(usd("5.00"), asked.map(usd), "is owed").map_err(|why| why.to_string());

        assert_eq!(part(None), Ok(usd("5.00")));
        assert_eq!(part(Some("0")).unwrap_err(), "amount: is not positive; send more than zero");
        assert_eq!(part(Some("5.01")).unwrap_err(), "only $5.00 is owed; ask for no more than that");
        assert_eq!(part_of(usd("0"), None, "is owed").unwrap_err().to_string(), "nothing is owed");
    }
}
