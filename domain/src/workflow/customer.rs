//! What happens when a customer is created, or their details or default card change.

use super::account::Account;
use super::retax::OpenCheckouts;
use super::{billing_details, credit, invoice, payment_method, vat_check};
use crate::model::{EventKind, Profile, Subject, Subscription};
use crate::value::Result;

/// Announces a customer whose account has just been drafted.
pub(crate) fn register(account: &mut Account) {
    vat_check::follow_id(account);
    account.raise(EventKind::CustomerCreated, Subject::Customer);
}

/// Replaces the profile, and carries its overrides into the customer's subscriptions.
pub(crate) fn replace_profile(account: &mut Account, mut profile: Profile) -> Result<()> {
    billing_details::check_changes(&mut profile, &account.customer.profile, account.catalog())?;
    let checkouts = OpenCheckouts::of(account)?;

    let now = account.now.billing;
    let capacity = profile.overrides.seats;
    let credits_change = profile.overrides.credits != account.customer.profile.overrides.credits;

    let customer = account.edit_customer();
    if customer.profile.overrides.seats != capacity {
        customer.free_seats.clear();
    }
    if customer.profile.quarantined != profile.quarantined {
        customer.quarantined_at = profile.quarantined.then_some(now);
    }
    customer.profile = profile;
    customer.updated_at = now;
    customer.erased_at = None;
    account.raise(EventKind::CustomerUpdated, Subject::Customer);

    checkouts.withdraw_outdated(account)?;
    vat_check::recheck_if_invalid(account);

    for id in account.subscriptions.ids(|each| each.is_open() && each.capacity_override != capacity) {
        let subscription = account.subscriptions.edit(id)?;
        subscription.override_capacity(capacity);
        subscription.require_room(subscription.terms.seats)?;

        if capacity.is_some() {
            account.customer.free_seats.insert(subscription.family.clone(), subscription.free_seats);
        }

        account.raise(EventKind::SubscriptionUpdated, id);
    }

    if credits_change {
        for id in account.subscriptions.ids(Subscription::is_open) {
            credit::follow_override(account, id)?;
        }
    }

    Ok(())
}

/// The merchant lets the customer keep what format 1 gave them twice. It is in their goodwill already.
pub(crate) fn write_off_overpaid(account: &mut Account) {
    if !account.customer.overpaid.is_empty() {
        account.edit_customer().overpaid.clear();
        account.raise(EventKind::CustomerUpdated, Subject::Customer);
    }
}

/// Makes a card the one that renewals take, and tries it on whatever is overdue.
pub(crate) fn choose_card(account: &mut Account, reference: &str) -> Result<()> {
    let card = account.customer.named_card(reference)?.id;
    payment_method::make_default(account, card)?;

    invoice::retry_overdue(account)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{card, saved_card};
    use crate::model::{MAIN_POOL, Method, Overrides};
    use crate::value::Refusal;
    use crate::value::builders::{refusal, usd};
    use crate::workflow::builders::paid_outside;

    fn with_overrides(overrides: Overrides) -> Profile {
        Profile { overrides, ..Profile::default() }
    }

    #[test]
    fn an_override_cannot_be_lifted_from_under_seated_users() {
        let mut account = paid_outside("team", 1);
        replace_profile(&mut account, with_overrides(Overrides { seats: Some(3), ..Overrides::default() })).unwrap();
        account.seat(&["a", "b"]);

        assert_eq!(
            refusal(replace_profile(&mut account, Profile::default())),
            Refusal::SeatsInUse { used: 2, wanted: 1 }
        );
    }

    #[test]
    fn an_override_of_credits_moves_the_pool_by_the_whole_difference() {
        let mut account = paid_outside("core", 1).on("2027-04-16");
        let overrides = Overrides { credits: [(MAIN_POOL.to_owned(), 2500)].into(), ..Overrides::default() };

        replace_profile(&mut account, with_overrides(overrides)).unwrap();

        assert_eq!(account.credits(), 2500);
    }

    #[test]
    fn choosing_a_card_tries_it_at_once_on_what_is_overdue() {
        let mut account = paid_outside("hundred", 1).on("2027-05-02");
        account.customer.methods.push(saved_card("pm_2"));

        choose_card(&mut account, "pm_2").unwrap();

        assert_eq!(
            (&account.last_payment().method, account.last_payment().amount),
            (&Method::Card(card("pm_2")), usd("100.00"))
        );
    }
}
