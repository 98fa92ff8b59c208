//! Which charges a credit note, a void or a write-off takes from. Each rule is handed charges oldest first.

use super::invoicing::part_of;
use super::take::{Take, take_in_turn};
use super::tax::gross_of;
use crate::model::{Billed, Charge, Invoice, InvoiceKind, InvoiceStatus, LineKind, OwedOn, Reach, Taking, Way};
use crate::value::{Invalid, Money, Refusal, Result};

const LEFT_TO_CREDIT: &str = "is left to credit";

/// A charge on an invoice, with how much of it a credit note on that invoice can take.
type Offered<'a> = (&'a Charge, Reach, Money);

/// Takes an amount that includes its tax, or with none what is left of the invoice's total.
pub(crate) fn reverse_amount(invoice: &Invoice, charges: &[&Charge], asked: Option<Money>) -> Result<Vec<Take>> {
    let offered = creditable(invoice, charges)?;
    let left = total_of(invoice, &offered)?;

    // Credit for unused time may have paid for part of its charges, and then its total is less than they are.
    let of_total = invoice.totals.total.minus(noted(invoice, charges)?)?.up_to(left);
    if asked.is_none() && left.is_positive() && !of_total.is_positive() {
        let problem =
            format!("nothing is left of the invoice's total; its charges can give an `amount` of up to {left}");
        return Err(Refusal::ExceedsRemainder(problem).into());
    }

    let amount = part_of(left, asked.or(of_total.is_positive().then_some(of_total)), LEFT_TO_CREDIT)?;
    Ok(take_debts_first(invoice, offered, amount)?)
}

/// Takes what is left of whole lines, counted from 0. A line of credit among them counts against the others.
pub(crate) fn reverse_lines(invoice: &Invoice, charges: &[&Charge], positions: &[usize]) -> Result<Vec<Take>> {
    let offered = creditable(invoice, charges)?;
    let mut unnamed = offered.clone();
    let mut amount = Money::zero(invoice.currency());

    for (index, position) in positions.iter().enumerate() {
        let line = invoice.lines.get(*position).filter(|_| !positions[..index].contains(position));
        let line = line.ok_or_else(|| not_creditable(*position))?;

        amount = amount.plus(match line.kind {
            LineKind::Credit => gross_of(line)?,
            // A discount is in its charges already.
            LineKind::Discount => Money::zero(invoice.currency()),
            _ => draw_line(invoice, *position, &mut unnamed)?,
        })?;
    }

    if !amount.is_positive() {
        return Err(Invalid::new("lines", "add up to nothing that was charged; name a line that charges").into());
    }

    let mut named = offered;
    for ((.., part), (.., rest)) in named.iter_mut().zip(unnamed) {
        part.draw(rest);
    }

    Ok(take_debts_first(invoice, named, amount)?)
}

/// Draws what is left of one line out of the charges behind it, and says how much that is.
fn draw_line(invoice: &Invoice, position: usize, offered: &mut [Offered<'_>]) -> Result<Money> {
    let line = &invoice.lines[position];
    let mut drawn = Money::zero(invoice.currency());

    for (charge, reach, left) in offered {
        // After a dispute, each line repeats its charge's words. What was carried names no one charge.
        let may_be_behind_it = invoice.kind != InvoiceKind::Dispute || charge.description == line.description;

        let part = match line.kind {
            LineKind::BroughtForward if *reach != Reach::Whole && may_be_behind_it => line.amount.minus(drawn)?,
            _ if charge.billed == (Billed::On { invoice: invoice.id, line: position }) => *left,
            _ => continue,
        };
        drawn = drawn.plus(left.draw(part))?;
    }

    if drawn.is_positive() { Ok(drawn) } else { Err(not_creditable(position).into()) }
}

/// Takes all that is owed on an invoice, and the balance or deferred credit that was put on it.
pub(crate) fn reverse_for_void(invoice: &Invoice, charges: &[&Charge]) -> Result<Vec<Take>, Refusal> {
    let reach = Reach::OnInvoice(invoice.id);

    take_all(charges, reach, |charge| charge.within(reach))
}

/// Whether these takes are just those that voiding an invoice would make.
pub(crate) fn amounts_to_a_void(takes: &[Take], invoice: &Invoice, charges: &[&Charge]) -> Result<bool, Refusal> {
    let figures = |takes: &[Take]| {
        let mut figures: Vec<_> =
            takes.iter().map(|take| (take.charge, take.net.minor(), take.tax.parts().map(Money::minor))).collect();
        figures.sort();

        figures
    };

    Ok(figures(takes) == figures(&reverse_for_void(invoice, charges)?))
}

/// Gives up all that is owed on an invoice.
pub(crate) fn reverse_outstanding(invoice: &Invoice, charges: &[&Charge]) -> Result<Vec<Take>, Refusal> {
    take_all(charges, Reach::OnInvoice(invoice.id), |charge| Ok(charge.owed_on(OwedOn::Invoice(invoice.id))))
}

fn take_all(
    charges: &[&Charge],
    reach: Reach,
    amount_of: impl Fn(&Charge) -> Result<Money, Refusal>,
) -> Result<Vec<Take>, Refusal> {
    let mut takes = Vec::new();

    for charge in charges {
        let amount = amount_of(charge)?;

        if amount.is_positive() {
            takes.push(Take::of_gross(charge, amount, reach)?);
        }
    }

    Ok(takes)
}

/// Takes what is unpaid of every charge before anything that is paid of any.
fn take_debts_first(invoice: &Invoice, mut offered: Vec<Offered<'_>>, amount: Money) -> Result<Vec<Take>, Refusal> {
    let mut left = amount;
    let mut debts = Vec::new();

    for (charge, reach, most) in &mut offered {
        let unpaid =
            if *reach == Reach::Whole { charge.unpaid()? } else { charge.owed_on(OwedOn::Invoice(invoice.id)) };
        let debt = left.draw(unpaid.up_to(*most));

        most.draw(debt);
        debts.push(debt);
    }

    for ((.., part), debt) in offered.iter_mut().zip(debts) {
        *part = debt.plus(left.draw(*part))?;
    }

    take_in_turn(offered, amount)
}

/// The invoice's own charges, and what was brought forward to it of others. The newest comes first.
fn creditable<'a>(invoice: &Invoice, charges: &[&'a Charge]) -> Result<Vec<Offered<'a>>, Refusal> {
    let mut offered = Vec::new();

    for charge in charges.iter().rev().filter(|_| invoice.status != InvoiceStatus::Void) {
        let reach = if charge.invoice() == Some(invoice.id) { Reach::Whole } else { Reach::OnInvoice(invoice.id) };
        offered.push((*charge, reach, charge.within(reach)?));
    }

    offered.retain(|(_, _, amount)| amount.is_positive());

    Ok(offered)
}

fn total_of(invoice: &Invoice, offered: &[Offered<'_>]) -> Result<Money, Refusal> {
    Money::sum(invoice.currency(), offered.iter().map(|(_, _, amount)| *amount))
}

/// What credit notes have taken from the invoice's own charges, or will once a refund has succeeded.
fn noted(invoice: &Invoice, charges: &[&Charge]) -> Result<Money, Refusal> {
    let own = charges.iter().filter(|charge| charge.invoice() == Some(invoice.id));
    let takings = own.flat_map(|charge| charge.takings()).filter(|taking| taking.way != Way::UnusedTime);

    Taking::total(invoice.currency(), takings)
}

fn not_creditable(position: usize) -> Invalid {
    Invalid::new("lines", format!("{position} is not a line that is left to credit; count from 0"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{INVOICE, charge_of, lots, owed_charge, renewal_with};
    use crate::model::{Freed, Line, Totals};
    use crate::value::Error;
    use crate::value::builders::{currency, day, refusal, usd};

    /// An open invoice with these lines, and a charge for each that is positive.
    fn billed(amounts: &[&str]) -> (Invoice, Vec<Charge>) {
        let line = |amount: &&str| match amount.starts_with('-') {
            true => Line { kind: LineKind::Credit, ..charge_of(amount) },
            false => charge_of(amount),
        };
        let lines: Vec<_> = amounts.iter().map(line).collect();

        let mut charges = Vec::new();
        for (position, line) in lines.iter().enumerate().filter(|(_, line)| line.amount.is_positive()) {
            charges.push(owed_charge(line));
            charges.last_mut().unwrap().billed = Billed::On { invoice: INVOICE, line: position };
        }

        let mut invoice = renewal_with(lines.clone(), Totals::of(currency("USD"), &lines).unwrap());
        invoice.id = INVOICE;

        (invoice, charges)
    }

    fn all(charges: &[Charge]) -> Vec<&Charge> {
        charges.iter().collect()
    }

    fn nets(takes: Vec<Take>) -> Vec<Money> {
        takes.iter().map(|take| take.net).collect()
    }

    #[test]
    fn an_amount_comes_from_what_is_unpaid_before_what_is_newer() {
        let (invoice, mut charges) = billed(&["60.00", "40.00"]);
        charges[1].pay(OwedOn::Invoice(INVOICE), &mut lots(&[(1, "40.00")])).unwrap();

        let takes = reverse_amount(&invoice, &all(&charges), Some(usd("70.00"))).unwrap();

        assert_eq!(nets(takes), ["10.00", "60.00"].map(usd));
    }

    #[test]
    fn every_debt_goes_before_anything_that_is_paid() {
        let (invoice, mut charges) = billed(&["5.00", "70.00"]);
        charges[1].pay(OwedOn::Invoice(INVOICE), &mut lots(&[(1, "60.00")])).unwrap();

        let takes = reverse_amount(&invoice, &all(&charges), Some(usd("20.00"))).unwrap();

        assert_eq!(nets(takes), ["15.00", "5.00"].map(usd));
    }

    #[test]
    fn all_of_an_upgrade_is_its_total_and_the_most_is_its_charge() {
        let (invoice, charges) = billed(&["-29.00", "290.00"]);
        let reverse = |asked: Option<&str>| reverse_amount(&invoice, &all(&charges), asked.map(usd));

        assert_eq!(nets(reverse(None).unwrap()), [usd("261.00")]);
        assert_eq!(nets(reverse(Some("290.00")).unwrap()), [usd("290.00")]);
        assert_eq!(refusal(reverse(Some("290.01"))).code(), "exceeds_remainder");
    }

    #[test]
    fn with_no_amount_a_note_never_goes_beyond_the_invoices_total() {
        let (upgrade, mut charges) = billed(&["-50.00", "75.00"]);
        let first = reverse_amount(&upgrade, &all(&charges), None).unwrap()[0];
        charges[0].take(first.taken_by(Way::CreditNote), first.reach, &mut Freed::default()).unwrap();
        let (downgrade, its_charges) = billed(&["-50.00", "15.00"]);

        assert_eq!(refusal(reverse_amount(&upgrade, &all(&charges), None)).code(), "exceeds_remainder");
        assert_eq!(refusal(reverse_amount(&downgrade, &all(&its_charges), None)).code(), "exceeds_remainder");
    }

    #[test]
    fn a_line_that_was_brought_forward_gives_no_more_than_itself() {
        let (mut invoice, mut charges) = billed(&["0.30", "0.20"]);
        for (line, charge) in invoice.lines.iter_mut().zip(&mut charges) {
            line.kind = LineKind::BroughtForward;
            charge.billed = Billed::Elsewhere;
        }
        let total = |positions: &[usize]| {
            Money::sum(currency("USD"), nets(reverse_lines(&invoice, &all(&charges), positions).unwrap())).unwrap()
        };

        assert_eq!([total(&[0]), total(&[1]), total(&[0, 1])], ["0.30", "0.20", "0.50"].map(usd));
    }

    #[test]
    fn a_line_of_credit_counts_against_the_lines_that_it_is_named_with() {
        let (invoice, charges) = billed(&["-29.00", "290.00"]);

        assert_eq!(nets(reverse_lines(&invoice, &all(&charges), &[0, 1]).unwrap()), [usd("261.00")]);
    }

    #[test]
    fn a_line_is_credited_once() {
        let (invoice, charges) = billed(&["60.00", "40.00", "-5.00"]);

        for positions in [&[0][..], &[1, 1], &[2], &[3]] {
            let refused = reverse_lines(&invoice, &all(&charges[1..]), positions);

            assert!(matches!(refused, Err(Error::Invalid(_))), "{positions:?}");
        }
    }

    #[test]
    fn a_void_leaves_what_was_paid_before_the_invoice_and_a_write_off_leaves_all_that_was_paid() {
        let (invoice, mut charges) = billed(&["45.00"]);
        let (now, earlier) = (OwedOn::Invoice(INVOICE), OwedOn::NextInvoice(invoice.subscription));
        charges[0].move_debt(now, earlier).unwrap();
        charges[0].pay(earlier, &mut lots(&[(1, "15.00")])).unwrap();
        charges[0].move_debt(earlier, now).unwrap();
        charges[0].pay(now, &mut lots(&[(1, "10.00")])).unwrap();

        assert_eq!(nets(reverse_for_void(&invoice, &all(&charges)).unwrap()), [usd("30.00")]);
        assert_eq!(nets(reverse_outstanding(&invoice, &all(&charges)).unwrap()), [usd("20.00")]);
    }

    #[test]
    fn nothing_of_a_void_invoice_is_creditable() {
        let (mut invoice, charges) = billed(&["100.00"]);
        invoice.void(day("2027-04-02")).unwrap();

        assert_eq!(refusal(reverse_amount(&invoice, &all(&charges), None)).code(), "exceeds_remainder");
    }
}
