//! Payments that were made after a backup, and that the database restored from it has never heard of.

use jiff::Timestamp;

use super::account::Account;
use super::{payment, renew};
use crate::model::{DebtKey, Payment, ProviderName, ProviderProfile, Purpose, Status, Subscription};
use crate::port::ListedPayment;
use crate::value::{EventId, Result, SubscriptionId, after, days};

/// How far before a renewal, or before a restore, payments are looked for.
const DAYS_BACK: u32 = 35;

/// What to look for at a provider before a saved card is charged.
pub(crate) struct DebtSearch {
    debt: DebtKey,
    /// The real time from which the debt may have been paid.
    pub(crate) since: Timestamp,
}

impl DebtSearch {
    /// There is none unless the payment is for a debt, and its provider gives lists.
    pub(crate) fn before(charge: &Payment, provider: &ProviderProfile, now: Timestamp) -> Option<Self> {
        let debt = charge.debt.filter(|_| provider.capabilities.listings)?;

        // A sandbox's periods may lie far ahead of the real clock.
        let owed_from = debt.period_start.map_or(now, |start| start.min(now));

        Some(Self { debt, since: after(owed_from, -days(DAYS_BACK)) })
    }

    pub(crate) fn finds(&self, listed: &ListedPayment) -> bool {
        listed.debt == Some(self.debt)
    }
}

/// A real time that lies before the backup. The newest event is from the backup, unless a server has run since.
pub(crate) fn before_backup(newest_event: Option<EventId>, now: Timestamp) -> Timestamp {
    let minted = newest_event.and_then(|id| id.0.get_timestamp()).map(|time| time.to_unix().0);
    let last_written = minted.and_then(|seconds| Timestamp::from_second(seconds.try_into().ok()?).ok());

    after(last_written.unwrap_or(now).min(now), -days(DAYS_BACK))
}

/// Stores a lost payment under its own id, by which its provider's webhooks name it. Returns what it is put towards.
pub(crate) fn recover(account: &mut Account, provider: &ProviderName, lost: ListedPayment) -> Result<Option<Purpose>> {
    // Another node may be settling it already. Once it is settled, the store refuses a second payment with its id.
    if account.payments.get(lost.id).is_ok() {
        return Ok(None);
    }

    // The renewal is made again first, so that a refund of the payment finds the charge that it had paid.
    let to_renew = lost.debt.and_then(|debt| due_for(account, debt));
    let bill = to_renew.map(|id| renew::begin_next(account, id)).transpose()?.flatten();

    let purpose = purpose_of(account, &lost);
    payment::start_recovered(account, provider, lost, purpose)?;

    if let Some(id) = to_renew {
        renew::announce_and_collect(account, id, bill)?;
    }

    Ok(Some(purpose))
}

/// The subscription for which this is the very next renewal, if its time has come and no payment could still alter it.
fn due_for(account: &Account, debt: DebtKey) -> Option<SubscriptionId> {
    let subscription = account.subscriptions.get(debt.subscription).ok()?;
    let renews_at = next_renewal(subscription)?;

    let is_due = debt.period_start == Some(renews_at) && renews_at <= account.now.billing;
    let is_at_rest = subscription.status != Status::PastDue && !account.payments.iter().any(Payment::is_undecided);

    (is_due && is_at_rest).then_some(subscription.id)
}

fn next_renewal(subscription: &Subscription) -> Option<Timestamp> {
    subscription.period_end().filter(|_| !subscription.is_ending() && !subscription.is_pausing())
}

/// A renewal that is still to come will find its money on the balance.
fn purpose_of(account: &Account, lost: &ListedPayment) -> Purpose {
    let Some(debt) = lost.debt else { return Purpose::Lost };

    let mut open =
        account.invoices.iter().filter(|invoice| invoice.is_open() && invoice.currency() == lost.amount.currency());
    if let Some(invoice) = open.find(|invoice| invoice.debt_key() == Some(debt)) {
        return Purpose::Invoice(invoice.id);
    }

    let renews_at = account.subscriptions.get(debt.subscription).ok().and_then(next_renewal);
    let is_to_come = renews_at.zip(debt.period_start).is_some_and(|(next, paid_for)| next <= paid_for);

    if is_to_come { Purpose::Advance } else { Purpose::Lost }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::EventKind;
    use crate::model::builders::{card, card_provider};
    use crate::port::Outcome;
    use crate::value::PaymentId;
    use crate::value::builders::{day, usd};
    use crate::workflow::builders::{paid_month, paid_outside};

    fn paid_for_may(account: &Account, amount: &str) -> ListedPayment {
        let renewal = DebtKey::of_renewal(account.subscription().id, day("2027-05-01"));
        let id = PaymentId::mint(day("2027-05-01"));

        ListedPayment { debt: Some(renewal), ..ListedPayment::new(id, format!("ref_{id}"), card("pm_1"), usd(amount)) }
    }

    fn recovered(mut account: Account, lost: ListedPayment) -> Account {
        recover(&mut account, &card_provider().name, lost).unwrap();
        account.pay();

        account
    }

    #[test]
    fn a_renewal_that_is_still_to_come_takes_its_money_from_the_balance() {
        let restored = paid_month("hundred", 1);
        let lost = paid_for_may(&restored, "100.00");

        let account = recovered(restored, lost).on("2027-05-01");

        assert_eq!((account.payments.iter().count(), account.book("receivable")), (2, usd("0")));
        assert_eq!(account.count(EventKind::PaymentUnmatched), 0);
    }

    #[test]
    fn a_renewal_that_is_due_is_made_again_and_paid_by_its_own_payment() {
        let mut restored = paid_month("hundred", 1).with_balance("30.00");
        restored.now.billing = day("2027-05-03");
        let lost = paid_for_may(&restored, "70.00");

        let account = recovered(restored, lost);

        assert_eq!(account.subscription().period_end(), Some(day("2027-06-01")));
        assert_eq!((account.payments.iter().count(), account.book("receivable")), (2, usd("0")));
        assert_eq!(account.count(EventKind::SubscriptionPastDue), 0);
    }

    #[test]
    fn only_a_payment_for_the_same_debt_keeps_a_card_from_being_charged() {
        let account = paid_month("hundred", 1).on("2027-05-01");
        let may = paid_for_may(&account, "100.00");
        let june = DebtKey::of_renewal(account.subscription().id, day("2027-06-01"));
        let mut provider = card_provider();
        assert!(DebtSearch::before(account.last_payment(), &provider, day("2027-05-20")).is_none());

        provider.capabilities.listings = true;
        let search = DebtSearch::before(account.last_payment(), &provider, day("2027-05-20")).unwrap();

        assert_eq!((search.since, search.finds(&may)), (day("2027-03-27"), true));
        assert!(!search.finds(&ListedPayment { debt: Some(june), ..may }));
    }

    #[test]
    fn a_suspension_that_was_paid_for_is_lifted() {
        let restored =
            paid_outside("hundred", 1).billing(|billing| billing.access_while_past_due = true).on("2027-06-10");
        let lost = paid_for_may(&restored, "145.16");

        let account = recovered(restored, lost);

        assert_eq!((account.subscription().status, account.book("receivable")), (Status::Active, usd("0")));
        assert_eq!(account.count(EventKind::PaymentUnmatched), 0);
    }

    #[test]
    fn what_a_smaller_payment_leaves_is_dunned() {
        let mut restored = paid_month("hundred", 1).on("2027-05-01");
        restored.answer(Outcome::Expired);
        let lost = paid_for_may(&restored, "60.00");

        let account = recovered(restored, lost);

        assert_eq!((account.subscription().status, account.book("receivable")), (Status::PastDue, usd("40.00")));
    }

    #[test]
    fn money_for_anything_else_goes_to_the_balance_and_is_pointed_out() {
        let restored = paid_month("hundred", 1);
        let lost = ListedPayment { debt: None, ..paid_for_may(&restored, "17.50") };

        let account = recovered(restored, lost);

        assert_eq!((account.balance(), account.last_payment().needs_attention()), (usd("17.50"), true));
    }

    #[test]
    fn the_search_begins_before_an_old_backup_and_before_a_recent_restore() {
        let minted_on = |date| {
            Some(EventId(
                uuid::Builder::from_unix_timestamp_millis(day(date).as_millisecond() as u64, &[0; 10]).into_uuid(),
            ))
        };

        assert_eq!(before_backup(minted_on("2027-02-05"), day("2027-06-05")), day("2027-01-01"));
        assert_eq!(before_backup(None, day("2027-06-05")), day("2027-05-01"));
    }
}
