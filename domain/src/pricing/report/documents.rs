//! What invoices, credit notes and voids add to the reports. It is what they post to the ledger's revenue and tax.

use jiff::civil::Date;

use super::correction::{correction, netted};
use crate::model::{
    Book, CreditNote, Invoice, Line, LineKind, Measure, Party, ReportCalendar, ReportEntry, TaxCategory, TaxKind,
    Totals, Transaction,
};
use crate::value::{Money, Refusal};

pub(crate) fn of_invoice(invoice: &Invoice, calendar: &ReportCalendar<'_>) -> Result<Vec<ReportEntry>, Refusal> {
    let day = calendar.day_of(invoice.issued_at);
    let mut entries = by_tax(&invoice.lines, &invoice.totals, &invoice.buyer, day);

    for line in sold(&invoice.lines) {
        entries.push(match line.kind {
            LineKind::Credit => ReportEntry::of_amount(Measure::GivenBack, day, -line.amount),
            _ => ReportEntry::of_amount(Measure::Billed, day, line.amount),
        });
    }

    netted(entries)
}

/// The note for a void adds nothing, since the void has.
pub(crate) fn of_credit_note(note: &CreditNote, calendar: &ReportCalendar<'_>) -> Result<Vec<ReportEntry>, Refusal> {
    if note.is_for_void {
        return Ok(Vec::new());
    }

    let day = calendar.day_of(note.issued_at);
    let given_back = ReportEntry::of_amount(Measure::GivenBack, day, note.totals.subtotal);

    correction(by_tax(&note.lines, &note.totals, &note.buyer, day), vec![given_back])
}

/// The ledger says how much a void has taken back. Its credit note, or failing that its invoice, says at which rates.
pub(crate) fn of_void(
    void: &Transaction,
    invoice: &Invoice,
    note: Option<&CreditNote>,
    calendar: &ReportCalendar<'_>,
) -> Result<Vec<ReportEntry>, Refusal> {
    let day = calendar.day_of(void.at);
    let currency = invoice.currency();
    let booked = |book: Book| {
        Money::sum(currency, void.entries.iter().filter(|entry| entry.account == book.name()).map(|entry| entry.amount))
    };

    let (lines, totals) = note.map_or((&invoice.lines, &invoice.totals), |note| (&note.lines, &note.totals));
    let mut taken = by_tax(lines, totals, &invoice.buyer, day);
    let first_group = taken.first().map_or_else(|| untaxed_group(&invoice.buyer, None), |entry| entry.group.clone());

    let shown_net = Money::sum(currency, sold(lines).map(|line| line.amount))?;
    let unshown = [
        (Measure::Net, booked(Book::Revenue)?.minus(shown_net)?),
        (Measure::Tax, booked(Book::Tax)?.minus(totals.tax)?),
    ];
    taken.extend(unshown.map(|(measure, amount)| in_group(&first_group, measure, day, amount)));

    correction(taken, vec![ReportEntry::of_amount(Measure::GivenBack, day, booked(Book::Revenue)?)])
}

/// What was brought forward has been counted on the invoice that it came from.
fn sold(lines: &[Line]) -> impl Iterator<Item = &Line> {
    lines.iter().filter(|line| line.kind != LineKind::BroughtForward)
}

fn by_tax(lines: &[Line], totals: &Totals, buyer: &Party, day: Date) -> Vec<ReportEntry> {
    let mut entries = Vec::new();

    for tax in &totals.taxes {
        let group = TaxKind::group_of_rate(&tax.rate);

        entries.push(in_group(&group, Measure::Net, day, tax.base));
        entries.push(in_group(&group, Measure::Tax, day, tax.amount));
    }

    for line in sold(lines).filter(|line| line.tax.is_none()) {
        entries.push(in_group(&untaxed_group(buyer, line.treatment().category()), Measure::Net, day, line.amount));
    }

    entries
}

fn untaxed_group(buyer: &Party, category: Option<TaxCategory>) -> String {
    let why = match category {
        Some(TaxCategory::ReverseCharge) => "Reverse charge",
        Some(TaxCategory::Exempt) => "Exempt",
        Some(TaxCategory::OutOfScope) => "Out of scope",
        Some(TaxCategory::ZeroRated) => "Zero-rated",
        Some(TaxCategory::Standard) | None => "No tax",
    };

    TaxKind::group_of_untaxed(buyer.country.as_deref(), why)
}

fn in_group(group: &str, measure: Measure, day: Date, amount: Money) -> ReportEntry {
    ReportEntry { group: group.to_owned(), ..ReportEntry::of_amount(measure, day, amount) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{charge_of, renewal_with, untaxed};
    use crate::value::builders::usd;

    #[test]
    fn a_credit_has_gone_back_a_discount_was_never_billed_and_what_is_brought_forward_is_not_billed_again() {
        let line = |kind, amount| Line { kind, ..charge_of(amount) };
        let lines = vec![
            line(LineKind::Charge, "100"),
            line(LineKind::Discount, "-20"),
            line(LineKind::Credit, "-30"),
            line(LineKind::BroughtForward, "0.40"),
        ];

        let entries = of_invoice(&renewal_with(lines, untaxed(usd("50.40"))), &ReportCalendar::default()).unwrap();

        let figures: Vec<_> = entries.iter().map(|entry| (entry.measure, entry.subtotal.amount)).collect();
        assert_eq!(figures, [(Measure::Net, usd("50")), (Measure::Billed, usd("80")), (Measure::GivenBack, usd("30"))]);
    }
}
