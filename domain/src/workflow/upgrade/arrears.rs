//! Gives a subscription that an earlier format left unpaid the end of its grace, and the start of its lockout.

use crate::model::{Arrears, Billing, Invoice, Subscription};

/// Earlier formats gave no access while past due. `invoices` are the open ones, and nothing about them changes.
pub fn add_arrears(subscription: &mut Subscription, invoices: &[Invoice], billing: &Billing, follows_trial: bool) {
    let overdue = invoices.iter().filter(|invoice| invoice.is_dunned_for(subscription.id));
    let oldest = overdue.min_by_key(|invoice| invoice.due_at);
    let Some(current) = &mut subscription.current else { return };

    let due_at = oldest.map_or(current.period.start, |invoice| invoice.due_at);
    let grace_ends_at = billing.end_of_grace(due_at).clamp(current.period.start, current.period.end);
    let locked_out_at = Some(oldest.map_or(due_at, Invoice::owed_since));

    current.follows_trial = follows_trial;
    subscription.arrears = Some(Arrears { grace_ends_at, locked_out_at });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::workflow::builders::paid_outside;

    #[test]
    fn it_comes_to_what_falling_past_due_records_today() {
        let account = paid_outside("hundred", 1).on("2027-05-05");
        let invoices: Vec<_> = account.invoices.iter().cloned().collect();
        let mut stored = Subscription { arrears: None, ..account.subscription().clone() };

        add_arrears(&mut stored, &invoices, &account.catalog().billing, false);

        assert!(stored.arrears.is_some());
        assert_eq!(stored.arrears, account.subscription().arrears);
    }
}
