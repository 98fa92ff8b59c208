//! Payments that were made after a backup, and that the database restored from it has never heard of.

use jiff::Timestamp;

use super::account::Account;
use super::payment;
use crate::model::{ProviderName, Purpose, RenewalKey};
use crate::port::ListedPayment;
use crate::value::{EventId, Result, after, days};

/// How far before a renewal, or before a restore, payments are looked for.
const DAYS_BACK: u32 = 35;

/// The real time from which a renewal may have been paid. A sandbox's periods may lie far ahead of the real clock.
pub(crate) fn earliest_payment_for(renewal: RenewalKey, now: Timestamp) -> Timestamp {
    after(renewal.period_start.min(now), -days(DAYS_BACK))
}

/// A real time that lies before the backup. The newest event is from the backup, unless a server has run since.
pub(crate) fn before_backup(newest_event: Option<EventId>, now: Timestamp) -> Timestamp {
    let minted = newest_event.and_then(|id| id.0.get_timestamp()).map(|time| time.to_unix().0);
    let last_written = minted.and_then(|seconds| Timestamp::from_second(seconds.try_into().ok()?).ok());

    after(last_written.unwrap_or(now).min(now), -days(DAYS_BACK))
}

/// Stores a lost payment under its own id, by which its provider's webhooks name it. Returns what it is put towards.
pub(crate) fn recover(account: &mut Account, provider: &ProviderName, lost: ListedPayment) -> Result<Option<Purpose>> {
    // Another node may have found it first.
    if account.payments.get(lost.id).is_ok() {
        return Ok(None);
    }

    let purpose = purpose_of(account, &lost);
    payment::start_recovered(account, provider, lost, purpose)?;

    Ok(Some(purpose))
}

/// A renewal that has not been made again yet will find its money on the balance.
fn purpose_of(account: &Account, lost: &ListedPayment) -> Purpose {
    let Some(key) = lost.renewal else { return Purpose::Lost };

    let mut open =
        account.invoices.iter().filter(|invoice| invoice.is_open() && invoice.currency() == lost.amount.currency());
    if let Some(invoice) = open.find(|invoice| invoice.renewal_key() == Some(key)) {
        return Purpose::Invoice(invoice.id);
    }

    let is_live = account.subscriptions.get(key.subscription).is_ok_and(|subscription| subscription.is_open());
    if is_live { Purpose::Advance } else { Purpose::Lost }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{card, card_provider};
    use crate::model::{EventKind, Status};
    use crate::port::Outcome;
    use crate::value::PaymentId;
    use crate::value::builders::{day, usd};
    use crate::workflow::builders::{paid_month, paid_outside};

    fn paid_for_may(account: &Account, amount: &str) -> ListedPayment {
        let renewal = RenewalKey { subscription: account.subscription().id, period_start: day("2027-05-01") };
        let id = PaymentId::mint(day("2027-05-01"));

        ListedPayment {
            renewal: Some(renewal),
            ..ListedPayment::new(id, format!("ref_{id}"), card("pm_1"), usd(amount))
        }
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
        let lost = ListedPayment { renewal: None, ..paid_for_may(&restored, "17.50") };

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
