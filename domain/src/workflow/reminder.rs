//! What a payer is told ahead of a renewal. After an outage the period may be over, and then its invoice says it better.

use super::account::Account;
use super::timetable::REMINDER_DAYS;
use crate::model::{Cover, EventKind, Subject};
use crate::value::{MethodId, Missing, Result, SubscriptionId, after, days};

/// Tells the payer that a trial is about to end, or that a renewal needs paying by hand.
pub(super) fn remind(account: &mut Account, id: SubscriptionId) -> Result<()> {
    let current = account.subscriptions.edit(id)?.edit_period()?;
    let event = if current.cover == Cover::Trial { EventKind::TrialEnding } else { EventKind::RenewalUpcoming };
    current.reminded = true;
    current.announced = true;

    if account.now.billing < current.period.end {
        account.raise(event, Subject::Renewal(id));
    }

    Ok(())
}

/// Tells the payer of a yearly renewal, and of its amount.
pub(super) fn announce(account: &mut Account, id: SubscriptionId) -> Result<()> {
    let current = account.subscriptions.edit(id)?.edit_period()?;
    let end = current.period.end;

    // A notice this close to the renewal says all that the reminder would, so the reminder is not sent.
    current.reminded |= end <= after(account.now.billing, days(REMINDER_DAYS));
    current.announced = true;

    if account.now.billing < end {
        account.raise(EventKind::RenewalUpcoming, Subject::Renewal(id));
    }

    Ok(())
}

/// A bank may renew a card without our hearing of it, so its holder is told once, and not before every renewal.
pub(super) fn warn_of_card(account: &mut Account, id: SubscriptionId, card: MethodId) -> Result<()> {
    let method = account.edit_customer().methods.iter_mut().find(|method| method.id == card);
    let method = method.ok_or(Missing::PaymentMethod)?;
    method.expiry_told = true;
    let expiring = Subject::ExpiringCard(id, method.clone());

    if account.now.billing < account.subscriptions.get(id)?.running()?.period.end {
        account.raise(EventKind::PaymentMethodExpiring, expiring);
    }

    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::card;
    use crate::model::{Card, Collection, Instrument};
    use crate::value::Interval;
    use crate::workflow::builders::{new_account, paid_month, purchase};
    use crate::workflow::purchase::Purchase;
    use crate::workflow::start::start;

    fn yearly(notice_days: u32, collection: Collection) -> Account {
        let mut account = new_account().billing(|billing| billing.renewal_notice_days = notice_days);
        start(&mut account, &Purchase { interval: Some(Interval::Year), ..purchase("hundred", 1, collection) })
            .unwrap();
        if collection == Collection::Checkout {
            account.pay();
        }

        account
    }

    fn notices_by(date: &str, account: Account) -> usize {
        account.on(date).count(EventKind::RenewalUpcoming)
    }

    fn with_card_until(year: u16, month: u8) -> Account {
        let mut account = paid_month("hundred", 1);
        account.customer.methods[0].instrument =
            Instrument::Card(Card { expires: Some((year, month)), ..card("pm_1") });

        account
    }

    #[test]
    fn a_yearly_renewal_is_announced_once_and_a_monthly_one_by_card_is_not() {
        assert_eq!(notices_by("2028-03-17", yearly(14, Collection::Checkout)), 0);
        assert_eq!(notices_by("2028-03-18", yearly(14, Collection::Checkout)), 1);
        assert_eq!(notices_by("2028-03-31", yearly(14, Collection::Checkout)), 1);
        assert_eq!(notices_by("2028-03-31", yearly(0, Collection::Checkout)), 0);
        assert_eq!(notices_by("2027-04-30", paid_month("hundred", 1)), 0);
    }

    #[test]
    fn one_who_pays_by_hand_is_reminded_as_well_unless_both_would_come_together() {
        assert_eq!([14, 3, 1].map(|days| notices_by("2028-03-31", yearly(days, Collection::External))), [2, 1, 1]);
    }

    #[test]
    fn a_card_is_warned_of_once_and_only_if_it_expires_before_the_renewal() {
        let warnings = |account: Account, date| account.on(date).count(EventKind::PaymentMethodExpiring);

        assert_eq!(warnings(with_card_until(2027, 4), "2027-04-16"), 0);
        assert_eq!(warnings(with_card_until(2027, 4), "2027-04-17"), 1);
        assert_eq!(warnings(with_card_until(2027, 4), "2027-05-31"), 1);
        assert_eq!(warnings(with_card_until(2027, 5), "2027-05-01"), 0);
    }
}
