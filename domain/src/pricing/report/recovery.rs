//! What a renewal that was not paid on time adds to the reports.

use crate::model::{Invoice, InvoiceKind, InvoiceStatus, Measure, ReportCalendar, ReportEntry, Subtotal};
use crate::value::{Money, Refusal};

/// Its outcome is dated with its failure, so that a month's row says what became of that month's failures. `others` are
/// more of the customer's invoices.
pub(crate) fn recovery<'a>(
    invoice: &Invoice,
    mut others: impl Iterator<Item = &'a Invoice>,
    calendar: &ReportCalendar<'_>,
) -> Result<Vec<ReportEntry>, Refusal> {
    if invoice.kind != InvoiceKind::Renewal || !invoice.has_been_overdue() {
        return Ok(Vec::new());
    }

    // One payment reinstates a suspended subscription, and the credit for its days without access meets this invoice.
    let is_reinstating = |other: &Invoice| {
        let is_successor = other.subscription == invoice.subscription && other.id > invoice.id;

        is_successor
            && other.kind == InvoiceKind::Renewal
            && Some(other.issued_at) == invoice.closed_at
            && is_paid(other)
    };

    let is_closed = !invoice.is_open();
    let is_reinstated = is_closed && others.any(is_reinstating);
    let is_recovered = is_reinstated || is_paid(invoice);

    let total = invoice.totals.total;
    let nothing = Money::zero(total.currency());
    let recovered = match invoice.status {
        _ if is_reinstated => total,
        InvoiceStatus::Void => nothing,
        _ => invoice.paid.plus(invoice.balance_applied)?,
    };
    let unpaid = if is_closed { nothing } else { invoice.outstanding() };

    // Its amount may be divided, but the renewal itself is counted once, when it is closed.
    let parts = [
        (Measure::Failed, Subtotal::new(total, 1)),
        (Measure::Recovered, Subtotal::new(recovered, is_recovered.into())),
        (Measure::Lost, Subtotal::new(total.minus(recovered)?.minus(unpaid)?, (is_closed && !is_recovered).into())),
    ];
    let day = calendar.as_of(invoice.issued_at).day_of(invoice.due_at);
    let entry = |(measure, subtotal)| ReportEntry::new(measure, day, subtotal);

    Ok(parts.into_iter().filter(|(_, subtotal)| !subtotal.is_zero()).map(entry).collect())
}

/// An invoice that credit alone has met, or that was written off, is closed as paid too.
fn is_paid(invoice: &Invoice) -> bool {
    let has_money = invoice.paid.is_positive() || invoice.balance_applied.is_positive();

    invoice.status == InvoiceStatus::Paid && invoice.written_off.is_none() && has_money
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::renewal_of;
    use crate::model::{Billing, ProviderName};
    use crate::value::builders::{day, usd};

    fn failed() -> Invoice {
        let mut invoice = renewal_of("70");
        invoice.fall_overdue(&Billing::default(), invoice.due_at);

        invoice
    }

    fn paid(mut invoice: Invoice) -> Invoice {
        invoice.apply_payment(usd("70"), &ProviderName::new("stripe")).unwrap();
        invoice.mark_paid(day("2027-05-03")).unwrap();

        invoice
    }

    fn measures(invoice: &Invoice) -> Vec<Measure> {
        recovery(invoice, [].iter(), &ReportCalendar::default()).unwrap().iter().map(|entry| entry.measure).collect()
    }

    #[test]
    fn a_renewal_that_is_paid_on_time_has_not_failed() {
        assert_eq!(measures(&paid(renewal_of("70"))), []);
    }

    #[test]
    fn a_failed_renewal_is_recovered_by_money_and_not_by_credit() {
        let mut credited = failed();
        credited.apply_credit(usd("70")).unwrap();
        credited.mark_paid(day("2027-05-03")).unwrap();

        assert_eq!(measures(&failed()), [Measure::Failed]);
        assert_eq!(measures(&paid(failed())), [Measure::Failed, Measure::Recovered]);
        assert_eq!(measures(&credited), [Measure::Failed, Measure::Lost]);
    }

    #[test]
    fn a_part_payment_is_recovered_and_a_credit_is_lost_while_the_rest_is_still_owed() {
        let mut invoice = failed();
        invoice.apply_payment(usd("10"), &ProviderName::new("stripe")).unwrap();
        invoice.apply_credit(usd("20")).unwrap();

        let parts: Vec<_> =
            recovery(&invoice, [].iter(), &ReportCalendar::default()).unwrap().iter().map(|it| it.subtotal).collect();

        assert_eq!(parts, [("70", 1), ("10", 0), ("20", 0)].map(|(amount, count)| Subtotal::new(usd(amount), count)));
    }
}
