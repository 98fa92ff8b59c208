//! Credit for the time in which a customer was locked out, or that they will neither have nor pay for.

use jiff::Timestamp;

use super::bill::{Bill, BillEntry};
use super::cut::Cut;
use super::grant::Turn;
use super::position::Position;
use super::release::{GivenUp, prices_left, release};
use super::unused::{Unused, credit_lines};
use crate::model::{Charge, OwedOn};
use crate::value::{Exact, Period, Result};

/// Which charges a credit is given on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Credited {
    /// Those that are owed, and those that share an invoice with one that is. A part payment buys no line by itself.
    Unpaid,
    /// Those, and the ones that wait for the next invoice.
    UnpaidOrUnbilled,
    All,
}

impl Credited {
    fn includes(self, charge: &Charge, loaded: &[&Charge]) -> bool {
        let is_unbilled = charge.owed_on(OwedOn::NextInvoice(charge.subscription)).is_positive();

        match self {
            Self::Unpaid => is_on_unpaid_invoice(charge, loaded),
            Self::UnpaidOrUnbilled => is_unbilled || is_on_unpaid_invoice(charge, loaded),
            Self::All => true,
        }
    }
}

/// Credits the present period from the lockout on, or from `now` where there has been none.
/// `loaded` are the customer's charges, which may include earlier periods that were billed during the lockout.
pub(crate) fn time_without_access(
    position: &Position<'_>,
    loaded: &[&Charge],
    credited: Credited,
    turn: Turn<'_>,
    now: Timestamp,
) -> Result<Bill> {
    let subscription = position.subscriber.subscription;
    let Some(period) = subscription.period() else { return Ok(Bill::default()) };
    let from = subscription.locked_out_at().unwrap_or(now);

    let charges: Vec<_> = position.charges.iter().copied().filter(|charge| credited.includes(charge, loaded)).collect();

    let rest = Period { start: from.max(period.start), end: period.end };
    let mut bill = rest_of_period(position, &charges, turn, rest)?;

    // Before format 3 a suspended subscription went on renewing, so whole periods may lie within its lockout.
    let is_within_lockout = |billed: Period| from <= billed.start && billed.end <= period.start;
    for charge in loaded.iter().filter(|charge| charge.subscription == subscription.id) {
        if charge.open_span.is_none() && charge.period.is_some_and(is_within_lockout) {
            bill.entries.extend(BillEntry::credit_for_all_of(
                charge,
                format!("Time without access to {}", charge.description),
            )?);
        }
    }

    Ok(bill)
}

fn is_on_unpaid_invoice(charge: &Charge, loaded: &[&Charge]) -> bool {
    let is_unpaid = |invoice| loaded.iter().any(|other| other.owed_on(OwedOn::Invoice(invoice)).is_positive());

    charge.is_owed_on_an_invoice() || charge.invoice().is_some_and(is_unpaid)
}

fn rest_of_period(position: &Position<'_>, charges: &[&Charge], turn: Turn<'_>, rest: Period) -> Result<Bill> {
    let subscription = position.subscriber.subscription;
    if charges.is_empty() {
        return Ok(Bill::default());
    }

    let prices = charges.iter().filter_map(|charge| charge.running.as_ref()).map(|running| running.price.0.into());
    let price = Exact::sum(prices)?;
    let share = position.subscriber.remaining_share(subscription.running()?.whole_period(), rest.start);

    let unused = Unused {
        description: format!("Time without access to {}", subscription.terms.label()),
        calculation: format!("{} × {share}", subscription.currency().format(price.to_decimal()?)),
        share,
        period: rest,
        separates_debt: false,
        cut: Cut::for_turn(position.subscriber, turn, rest.start)?,
    };

    let everything = GivenUp::Everything(price);
    let released = release(charges, &everything)?;

    Ok(Bill {
        entries: credit_lines(&released, &unused)?,
        repriced: prices_left(&released, &everything)?,
        unshown: Vec::new(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{charge_of, owed_charge, paid_charge, running, running_at};
    use crate::model::{Arrears, Billed, Line};
    use crate::pricing::builders::{Case, workings};
    use crate::value::InvoiceId;
    use crate::value::builders::day;

    /// $100 for April is owed, and $10 for a seat is paid on another invoice.
    fn locked_out_on(date: Option<&str>) -> Case {
        let mut case = Case::of(running("hundred", 1));
        case.subscription.arrears = Some(Arrears { grace_ends_at: day("2027-04-15"), locked_out_at: date.map(day) });
        case.charges =
            vec![running_at(owed_charge(&charge_of("100")), "100"), running_at(paid_charge(&charge_of("10"), 1), "10")];
        case.charges[1].billed = Billed::On { invoice: InvoiceId(uuid::Uuid::nil()), line: 0 };

        case
    }

    fn credit_on_the_25th(case: &Case, earlier: &[&Charge], credited: Credited) -> Vec<String> {
        workings(
            &time_without_access(&case.position(), earlier, credited, Turn::End, day("2027-04-25")).unwrap().lines(),
        )
    }

    #[test]
    fn the_credit_runs_from_the_lockout_or_else_from_now() {
        let credit = |date| credit_on_the_25th(&locked_out_on(date), &[], Credited::Unpaid);

        assert_eq!(credit(Some("2027-04-16")), ["$100.00 × 15/30 days = -$50.00"]);
        assert_eq!(credit(None), ["$100.00 × 6/30 days = -$20.00"]);
    }

    #[test]
    fn charges_that_are_paid_are_credited_only_where_all_are() {
        let case = locked_out_on(Some("2027-04-16"));

        assert_eq!(credit_on_the_25th(&case, &[], Credited::All), ["$110.00 × 15/30 days = -$55.00"]);
    }

    #[test]
    fn a_paid_charge_is_credited_with_the_unpaid_one_on_its_invoice() {
        let mut case = locked_out_on(Some("2027-04-16"));
        case.charges[1].billed = case.charges[0].billed;
        let loaded: Vec<_> = case.charges.iter().collect();

        assert_eq!(credit_on_the_25th(&case, &loaded, Credited::Unpaid), ["$110.00 × 15/30 days = -$55.00"]);
    }

    #[test]
    fn an_earlier_period_is_credited_whole_if_it_lies_within_the_lockout() {
        let case = locked_out_on(Some("2027-03-01"));
        let billed = |start, end| {
            let line = Line { period: Some(Period { start: day(start), end: day(end) }), ..charge_of("100") };
            let mut charge = owed_charge(&line);
            charge.subscription = case.subscription.id;

            charge
        };
        let (february, march) = (billed("2027-02-01", "2027-03-01"), billed("2027-03-01", "2027-04-01"));

        assert_eq!(
            credit_on_the_25th(&case, &[&february, &march], Credited::Unpaid),
            ["$100.00 × 30/30 days = -$100.00", "$100.00 of $100.00, less $0.00 tax = -$100.00"]
        );
    }
}
