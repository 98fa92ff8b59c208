//! A change or a start that was scheduled for a time of its own, when that time comes.

use super::account::Account;
use super::{accept, change};
use crate::model::{Closure, Collection};
use crate::pricing;
use crate::value::{ChangeId, Error, Result};

/// Nobody is there to pay first, so it is applied on account. One that can no longer be priced fails.
pub(super) fn apply(account: &mut Account, id: ChangeId) -> Result<()> {
    let subscription = account.changes.get(id)?.subscription;
    change::close_pending(account, subscription, Closure::Expired)?;

    let position = account.position(account.subscriptions.get(subscription)?);
    let quote = match pricing::quote_now_due(&position, &account.changes.get(id)?.quote) {
        Err(refusal @ (Error::Refused(_) | Error::Invalid(_))) => {
            return change::close(account, id, Closure::Failed { reason: refusal.to_string() });
        }
        priced => priced?,
    };

    let due = account.changes.edit(id)?;
    due.quote = quote;
    if due.collection == Collection::External {
        due.collection = Collection::Invoice;
    }

    accept::apply_on_account(account, id)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Status;
    use crate::pricing::builders::{to_plan, to_seats};
    use crate::value::Refusal;
    use crate::value::builders::{day, refusal, usd};
    use crate::workflow::builders::{new_account, paid_month, paid_outside, purchase};
    use crate::workflow::purchase::NewSubscription;
    use crate::workflow::start::start;

    #[test]
    fn a_change_for_a_later_period_shows_the_lines_that_it_then_bills() {
        let mut account = paid_month("team", 10).with_balance("70").on("2027-04-16");
        let id = account.change(to_plan("hundred").effective_at(day("2027-05-11")));
        let shown = account.changes.get(id).unwrap().quote.lines.clone();

        let account = account.on("2027-05-10");
        assert_eq!(account.subscription().terms.plan, "team");

        let account = account.on("2027-05-11");
        assert_eq!((account.subscription().terms.plan.as_str(), &account.last_invoice().lines), ("hundred", &shown));

        // $100 and $70, each for 21 of 31 days.
        assert_eq!(account.last_payment().amount, usd("20.32"));
    }

    #[test]
    fn a_change_for_the_start_of_a_later_period_is_left_to_that_renewal() {
        let mut account = paid_outside("team", 10).with_balance("500");
        account.change(to_seats(15).effective_at(day("2027-06-01")));

        let totals = ["2027-05-01", "2027-06-01"].map(|date| account.clone().on(date).last_invoice().totals.total);

        assert_eq!(totals, [usd("70.00"), usd("105.00")]);
    }

    #[test]
    fn a_change_for_another_time_than_the_scheduled_one_is_refused() {
        let mut account = paid_outside("team", 10);
        account.change(to_seats(15).effective_at(day("2027-04-20")));

        let refused = refusal(account.request(to_plan("ten"), Collection::Checkout));

        assert_eq!(refused, Refusal::ScheduledForAnotherTime("20 Apr 2027".to_owned()));
    }

    #[test]
    fn a_subscription_starts_by_itself_at_its_time_and_is_collected_like_a_renewal() {
        let mut account = new_account();
        let later = NewSubscription::from(purchase("team", 10, Collection::Checkout)).starts_at(day("2027-04-10"));
        start(&mut account, later).unwrap();

        let account = account.on("2027-04-09");
        assert_eq!((account.subscription().status, account.invoices.iter().count()), (Status::Incomplete, 0));

        let account = account.on("2027-04-10");
        assert_eq!(
            (account.subscription().status, account.last_invoice().outstanding()),
            (Status::PastDue, usd("70.00"))
        );
        assert_eq!(account.subscription().period_end(), Some(day("2027-05-10")));
    }
}
