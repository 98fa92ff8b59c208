//! A subscription is past due for as long as an invoice of it is overdue. The end of the grace is in `grace`.

use super::account::Account;
use super::arrears::dunned_debts;
use crate::model::{Arrears, EventKind, Status};
use crate::value::{Result, SubscriptionId};

/// Follows a change in a subscription's debts. One that is suspended needs more than this, and is left to `reinstate`.
pub(super) fn review(account: &mut Account, id: SubscriptionId) -> Result<()> {
    let now = account.now.billing;

    match (account.subscriptions.get(id)?.status, arrears_by_invoices(account, id)?) {
        (Status::Active, Some(arrears)) => {
            account.subscriptions.edit(id)?.fall_past_due(arrears, now)?;
            account.raise(EventKind::SubscriptionPastDue, id);
        }
        (Status::PastDue, Some(arrears)) => move_end_of_grace(account, id, arrears)?,
        (Status::PastDue, None) => {
            account.subscriptions.edit(id)?.recover(now)?;
            account.raise(EventKind::SubscriptionRecovered, id);
        }
        _ => {}
    }

    Ok(())
}

/// The oldest debt decides. Neither its grace nor its lockout reaches outside the present period.
fn arrears_by_invoices(account: &Account, id: SubscriptionId) -> Result<Option<Arrears>> {
    let billing = &account.catalog().billing;
    let (Some(oldest), Some(period)) = (dunned_debts(account, id).next(), account.subscriptions.get(id)?.period())
    else {
        return Ok(None);
    };

    let grace_ends_at = billing.end_of_grace(oldest.due_at.max(period.start)).min(period.end);
    let locked_out_at = (!billing.access_while_past_due).then(|| oldest.owed_since().max(period.start));

    Ok(Some(Arrears { grace_ends_at, locked_out_at }))
}

fn move_end_of_grace(account: &mut Account, id: SubscriptionId, by_debts: Arrears) -> Result<()> {
    let present = account.subscriptions.get(id)?.arrears;

    if present.is_none_or(|present| present.grace_ends_at != by_debts.grace_ends_at) {
        account.subscriptions.edit(id)?.move_end_of_grace(by_debts);
    }

    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::{day, now_on};
    use crate::workflow::builders::paid_outside;

    #[test]
    fn a_renewal_that_is_issued_late_has_its_full_grace_and_is_locked_out_from_its_start() {
        let mut account = paid_outside("hundred", 1);
        account.now = now_on("2027-05-03");

        crate::workflow::upkeep::catch_up(&mut account).unwrap();

        let arrears = Arrears { grace_ends_at: day("2027-05-17"), locked_out_at: Some(day("2027-05-01")) };
        assert_eq!(account.subscription().arrears, Some(arrears));
    }

    #[test]
    fn access_follows_the_setting_of_the_day_on_which_it_fell_past_due() {
        let account =
            paid_outside("hundred", 1).billing(|billing| billing.access_while_past_due = true).on("2027-05-01");

        let account = account.billing(|billing| billing.access_while_past_due = false).on("2027-05-10");

        assert!(account.subscription().has_access());
    }

    #[test]
    fn the_grace_ends_with_the_period_at_the_latest() {
        let account = paid_outside("hundred", 1).billing(|billing| billing.grace_days = 90).on("2027-05-01");

        assert_eq!(account.subscription().arrears.unwrap().grace_ends_at, day("2027-06-01"));
    }
}
