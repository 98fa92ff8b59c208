//! The invoice that a subscription will bring next. It is found by letting time pass for a copy of the account.

use jiff::Timestamp;

use super::account::Account;
use super::{invoice, upkeep};
use crate::model::{Invoice, Line, MeterUse, Subscription, Totals};
use crate::value::{Money, Result, after, days};

/// A free plan renews for ever without an invoice. Nothing that can be planned bills later than this: a start in two
/// years, with a trial of two more.
const DAYS_IN_SIGHT: u32 = 1500;

/// The next invoice of any kind that the calendar brings a subscription, as things stand.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct NextInvoice {
    /// There is no date if no invoice is to come, or if it waits for a payment to end a suspension.
    pub issued_at: Option<Timestamp>,
    pub lines: Vec<Line>,
    pub totals: Totals,
    /// What the balance would not cover.
    pub amount_due: Money,
    /// The metered use so far, whether or not any of it costs anything yet.
    pub used: Vec<MeterUse>,
}

/// It is the next renewal's, unless a scheduled change, use, or the end or pause of the subscription bills something
/// first. It reads, and changes nothing.
pub fn next_invoice(account: &Account, subscription: &Subscription) -> Result<NextInvoice> {
    let next = if subscription.is_in_arrears() {
        once_paid_up(account, subscription)?
    } else {
        as_time_passes(account, subscription)?
    };

    Ok(NextInvoice { used: account.use_so_far(subscription)?, ..next })
}

fn as_time_passes(account: &Account, subscription: &Subscription) -> Result<NextInvoice> {
    let mut future = account.clone();
    let id = subscription.id;

    let horizon = after(account.now.billing, days(DAYS_IN_SIGHT));
    let next_turn = |future: &Account| -> Result<_> {
        Ok(future.timetable().next_turn_of(future.subscriptions.get(id)?).filter(|(at, _)| *at <= horizon))
    };

    while let Some((at, step)) = next_turn(&future)? {
        future.now.billing = at.max(future.now.billing);
        meet_debts_that_come_first(&mut future)?;
        upkeep::carry_out(&mut future, step)?;

        // Credit for an unpaid invoice has a document of its own, beside that which asks for money.
        let issued = future.invoices.iter().filter(|invoice| account.invoices.get(invoice.id).is_err());
        if let Some(invoice) = issued.max_by_key(|invoice| invoice.totals.total.minor()) {
            return Ok(NextInvoice::like(invoice, future.now.billing));
        }
    }

    let totals = Totals::of(subscription.currency(), &[])?;
    Ok(NextInvoice { issued_at: None, lines: Vec::new(), amount_due: totals.total, totals, used: Vec::new() })
}

impl NextInvoice {
    fn like(invoice: &Invoice, issued_at: Timestamp) -> Self {
        Self {
            issued_at: Some(issued_at),
            lines: invoice.lines.clone(),
            totals: invoice.totals.clone(),
            amount_due: invoice.outstanding(),
            used: Vec::new(),
        }
    }
}

/// Left to itself, a subscription in arrears is never billed again. So it is shown the invoice that paying leads to.
fn once_paid_up(account: &Account, subscription: &Subscription) -> Result<NextInvoice> {
    let upcoming = account.upcoming_invoice(subscription)?;

    Ok(NextInvoice {
        issued_at: subscription.period_end().filter(|_| !upcoming.lines.is_empty()),
        totals: Totals::of(subscription.currency(), &upcoming.lines)?,
        lines: upcoming.lines,
        amount_due: upcoming.due,
        used: Vec::new(),
    })
}

/// An open invoice that falls due or is retried earlier takes the balance then.
fn meet_debts_that_come_first(future: &mut Account) -> Result<()> {
    let now = future.now.billing;
    let comes_first = |debt: &Invoice| {
        let next_attempt = debt.dunning.falls_due_at.or(debt.dunning.next_step);
        debt.is_open() && !debt.is_offer() && next_attempt.is_some_and(|at| at < now)
    };

    for debt in future.invoices.ids(comes_first) {
        invoice::take_balance(future, debt)?;
    }

    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{ChangeTarget, Collection};
    use crate::pricing::builders::{to_plan, to_seats};
    use crate::value::Interval;
    use crate::value::builders::{day, usd};
    use crate::workflow::builders::{paid_month, paid_outside};

    fn next(account: &Account) -> (Option<Timestamp>, Money, Money) {
        let next = next_invoice(account, account.subscription()).unwrap();

        (next.issued_at, next.totals.total, next.amount_due)
    }

    fn due_in_full(date: &str, amount: &str) -> (Option<Timestamp>, Money, Money) {
        (Some(day(date)), usd(amount), usd(amount))
    }

    #[test]
    fn it_holds_the_lines_of_a_change_that_is_yet_to_be_deferred() {
        let on_21_april = |target: ChangeTarget| {
            let mut account = paid_month("team", 10).on("2027-04-16");
            account.request(target.effective_at(day("2027-04-21")), Collection::NextInvoice).unwrap();
            next(&account)
        };

        assert_eq!(on_21_april(to_seats(15)), due_in_full("2027-05-01", "116.67"));
        assert_eq!(on_21_april(ChangeTarget::default().interval(Interval::Year)), due_in_full("2028-04-21", "1376.67"));
    }

    #[test]
    fn a_change_for_a_time_of_its_own_is_priced_as_things_stand_now() {
        let mut account = paid_month("team", 10).on("2027-04-16");
        account.change(to_seats(1).effective_at(day("2027-04-21")));

        account.seat(&["ann", "bob", "cat", "dan"]);

        // Six seats at $7.00, for 10 of 30 days.
        assert_eq!(next(&account), (Some(day("2027-04-21")), usd("-14.00"), usd("0")));
    }

    #[test]
    fn the_balance_that_an_earlier_invoice_will_take_is_not_counted_on() {
        let account = paid_month("team", 10).with_terms_of(10).on("2027-05-02").with_balance("10");

        assert_eq!(next(&account), due_in_full("2027-06-01", "70.00"));
    }

    #[test]
    fn the_balance_that_an_unpaid_change_holds_is_free_again_by_the_renewal() {
        let mut account = paid_month("team", 10).on("2027-04-16").with_balance("10");

        account.request(to_seats(15), Collection::Invoice).unwrap();

        assert_eq!(next(&account), (Some(day("2027-05-01")), usd("70.00"), usd("60.00")));
    }

    #[test]
    fn a_free_plan_has_none_unless_it_is_to_be_left() {
        let mut account = paid_outside("free", 1);
        assert_eq!(next(&account), (None, usd("0"), usd("0")));

        account.change(to_plan("tried").effective_at(day("2028-01-01")));
        assert_eq!(next(&account), due_in_full("2028-01-15", "120.00"));
    }
}
