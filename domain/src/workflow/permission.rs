//! Which changes and subscriptions a customer's token may ask for.

use super::account::Account;
use super::change;
use crate::model::{
    Caller, Change, ChangeTarget, Collection, Edit, Intent, Overrides, Permission, Quote, Scope, Subscription, TrialEnd,
};
use crate::pricing::{self, Parts};
use crate::value::{Refusal, Result};

/// Refuses what can be refused before anything is read.
pub(crate) fn permit_target(caller: &Caller, target: &ChangeTarget) -> Result<()> {
    if let Some(field) = target.merchants_field() {
        caller.require_merchant_to(&format!("choose `{field}`"))?;
    }

    match target.coupon {
        Edit::Remove => caller.require_merchant_to("remove a coupon")?,
        Edit::Set(_) => caller.require(Permission::SwitchPlan)?,
        Edit::Keep => {}
    }

    match target.intent {
        Intent::Any => caller.require_any(&[Permission::SwitchPlan, Permission::Seats]),
        Intent::MoreSeats => caller.require(Permission::Seats),
        Intent::Upgrade | Intent::MovePlan | Intent::SwitchTier | Intent::ShowTier => {
            caller.require(Permission::SwitchPlan)
        }
    }
}

/// Only the merchant may say that money came another way, or can wait.
pub(crate) fn permit_collection(caller: &Caller, collection: Collection) -> Result<()> {
    if matches!(collection, Collection::External | Collection::NextInvoice) {
        caller.require_merchant_to("choose `external` or `next_invoice` collection")?;
    }

    // To say that something was paid outside is to record a payment.
    if collection == Collection::External {
        caller.require_scope(Scope::InvoicesWrite)?;
    }

    Ok(())
}

/// These fields give service away or hand back paid time, as a credit note would. A quote's token may carry them too, so
/// this judges the target that is about to be made.
pub(crate) fn permit_concessions(account: &Account, caller: &Caller, target: &ChangeTarget) -> Result<()> {
    let concessions = [
        matches!(target.custom_price, Edit::Set(_)),
        matches!(target.trial_end, Some(TrialEnd::At(_))),
        target.prorate == Some(false),
        target.effective_at.is_some_and(|at| at < account.now.billing),
    ];

    if concessions.contains(&true) { caller.require_scope(Scope::InvoicesWrite) } else { Ok(()) }
}

/// Seats and credits beyond a plan's are given for nothing.
pub(crate) fn permit_overrides(caller: &Caller, before: &Overrides, after: &Overrides) -> Result<()> {
    let is_kept = before.seats == after.seats && before.credits == after.credits;

    if is_kept { Ok(()) } else { caller.require_scope(Scope::InvoicesWrite) }
}

/// Seats need one permission and everything else another, whichever route asks.
pub(super) fn permit_change(
    account: &Account,
    caller: &Caller,
    subscription: &Subscription,
    target: &ChangeTarget,
) -> Result<()> {
    if caller.customer().is_none() {
        return Ok(());
    }

    let parts = pricing::parts_asked(target, account.catalog(), subscription)?;
    if parts.moves_more_than_seats() {
        caller.require(Permission::SwitchPlan)?;
    }
    if parts.moves_seats() {
        caller.require(Permission::Seats)?;
    }

    Ok(())
}

/// Taking a change back needs the permission for what it would have moved.
pub(super) fn permit_withdrawal(account: &Account, caller: &Caller, change: &Change) -> Result<()> {
    let subscription = account.subscriptions.get(change.subscription)?;
    let parts = Parts::between(&subscription.terms, &change.quote.terms, account.catalog())?;
    let particulars = &change.quote.particulars;

    if change::is_merchants_alone(account, change)? {
        caller.require_merchant_to("withdraw a change that the merchant has scheduled")?;
    }

    let moves_more = parts.moves_more_than_seats() || particulars.coupon.is_some();
    let moves_only_seats = subscription.current.is_some() && parts.moves_seats() && !moves_more;

    caller.require(if moves_only_seats { Permission::Seats } else { Permission::SwitchPlan })
}

/// Nor may a customer undo what the merchant has scheduled by a change of their own, which they could then withdraw.
pub(super) fn permit_overtaking(account: &Account, caller: &Caller, scheduled: &Change, later: &Quote) -> Result<()> {
    let present = &account.subscriptions.get(scheduled.subscription)?.terms;

    if pricing::overtakes(later, &scheduled.quote, present, account.catalog())? {
        caller.require_merchant_to("make a change in place of one that the merchant has scheduled")?;
    }

    Ok(())
}

/// A new subscription with more than its plan's fewest seats buys seats.
pub(crate) fn permit_start(account: &Account, caller: &Caller, plan: &str, seats: Option<u32>) -> Result<()> {
    let fewest = *account.catalog().plan_on_sale(plan)?.seat_range().start();
    if seats.is_some_and(|seats| seats > fewest) {
        caller.require(Permission::Seats)?;
    }

    refuse_if_in_debt(account, caller)
}

/// A customer who has not paid what they owe gets nothing more on trust, unless the merchant gives it.
pub(super) fn refuse_if_in_debt(account: &Account, caller: &Caller) -> Result<()> {
    match account.invoices.iter().find(|invoice| invoice.is_overdue()) {
        Some(overdue) if caller.customer().is_some() => Err(Refusal::InvoiceOverdue(overdue.number()).into()),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use strum::VariantArray;

    use super::*;
    use crate::model::Timing;
    use crate::model::builders::{MERCHANT, customer, token_of};
    use crate::pricing::builders::{at_once, at_seat_price, to_plan, to_seats, with_coupon};
    use crate::value::builders::{currency, day, refusal};
    use crate::value::{ChangeId, Error, Interval};
    use crate::workflow::builders::{new_account, paid_outside, purchase};
    use crate::workflow::change_order::ChangeOrder;
    use crate::workflow::change_request::submit;
    use crate::workflow::selector::Selector;
    use crate::workflow::start::start;

    /// Whether a token with one permission may move ten seats of `team` to a target.
    fn may(permission: Permission, target: ChangeTarget) -> bool {
        let account = paid_outside("team", 10);
        let caller = token_of(&account.customer, &[permission]);

        permit_target(&caller, &target).is_ok()
            && permit_change(&account, &caller, account.subscription(), &target).is_ok()
    }

    #[test]
    fn seats_and_plans_each_need_their_own_permission() {
        assert!(may(Permission::Seats, to_seats(15)));
        assert!(!may(Permission::Seats, to_plan("hundred")));
        assert!(may(Permission::SwitchPlan, to_plan("free")));
        assert!(!may(Permission::SwitchPlan, to_seats(15)));
    }

    #[test]
    fn the_route_for_upgrades_sells_no_seats_without_their_permission() {
        let upgrade = |seats| ChangeTarget { intent: Intent::Upgrade, seats: Some(seats), ..to_plan("business") };

        assert!(may(Permission::SwitchPlan, upgrade(10)));
        assert!(!may(Permission::SwitchPlan, upgrade(50)));
    }

    #[test]
    fn a_new_subscription_has_its_fewest_seats_without_their_permission() {
        let account = new_account();
        let caller = token_of(&account.customer, &[Permission::SwitchPlan]);

        assert!(permit_start(&account, &caller, "business", Some(10)).is_ok());
        assert!(permit_start(&account, &caller, "business", Some(11)).is_err());
    }

    #[test]
    fn only_the_merchant_starts_a_subscription_for_one_who_is_in_debt() {
        let account = paid_outside("team", 10).on("2027-05-02");
        let token = token_of(&account.customer, Permission::VARIANTS);

        assert_eq!(refusal(permit_start(&account, &token, "core", None)).code(), "invoice_overdue");
        assert!(permit_start(&account, &Caller::of(MERCHANT), "core", None).is_ok());
    }

    fn submit_by(account: &mut Account, permissions: &[Permission], target: ChangeTarget) -> Result<ChangeId> {
        let caller = token_of(&account.customer, permissions);
        let request = ChangeOrder { target, ..ChangeOrder::default() };

        submit(account, &caller, &Selector::id(account.subscription().id), &request)
    }

    #[test]
    fn a_move_to_another_currency_starts_no_subscription_for_one_who_is_in_debt() {
        let mut account = paid_outside("team", 10).on("2027-05-02");
        start(&mut account, purchase("hobby", 1, Collection::Checkout)).unwrap();
        let to_euros = ChangeTarget { currency: Some(currency("EUR")), ..ChangeTarget::default() };

        assert_eq!(refusal(submit_by(&mut account, Permission::VARIANTS, to_euros)).code(), "invoice_overdue");
    }

    #[test]
    fn superseding_a_change_needs_the_permission_to_withdraw_it() {
        let mut account = paid_outside("team", 10).on("2027-04-16");
        let upgrade = account.request(to_plan("business"), Collection::Invoice).unwrap();

        assert!(submit_by(&mut account, &[Permission::Seats], to_seats(9)).is_err());
        assert!(account.changes.get(upgrade).unwrap().is_pending());

        assert!(submit_by(&mut account, &[Permission::Seats, Permission::SwitchPlan], to_seats(9)).is_ok());
    }

    #[test]
    fn a_token_chooses_neither_timing_nor_a_collection_that_takes_no_money() {
        let caller = token_of(&customer(), Permission::VARIANTS);

        assert!(permit_target(&caller, &at_once(to_seats(5))).is_err());
        assert!(permit_collection(&caller, Collection::External).is_err());
        assert!(permit_collection(&caller, Collection::NextInvoice).is_err());
        assert!(permit_collection(&caller, Collection::SavedCard).is_ok());
    }

    /// Whether a token may make a change once the merchant has scheduled another.
    fn may_follow(scheduled: ChangeTarget, later: ChangeTarget) -> bool {
        let mut account = paid_outside("team", 10);
        account.change(at_once(with_coupon("FIVE")));
        account.change(scheduled);

        match submit_by(&mut account, Permission::VARIANTS, later) {
            Err(Error::Forbidden(_)) => false,
            other => other.map(|_| true).unwrap(),
        }
    }

    #[test]
    fn a_token_makes_no_change_that_would_drop_what_the_merchant_has_scheduled() {
        let rise = at_seat_price("9").timing(Timing::EndOfPeriod);
        assert!(!may_follow(rise.clone(), to_plan("ten")));
        assert!(may_follow(rise, to_seats(8)));

        let removal = ChangeTarget { coupon: Edit::Remove, ..ChangeTarget::default() };
        assert!(!may_follow(removal.clone(), with_coupon("FIFTH")));
        assert!(!may_follow(removal.clone(), ChangeTarget::default().interval(Interval::Year)));
        assert!(may_follow(removal, to_seats(15)));

        assert!(!may_follow(to_seats(20).effective_at(day("2027-04-20")), to_seats(11)));
    }

    fn with_scopes(scopes: &[Scope]) -> Caller {
        Caller::of(MERCHANT).restricted_to(scopes.to_vec())
    }

    #[test]
    fn a_concession_needs_the_scope_that_a_credit_note_does() {
        let account = paid_outside("team", 10);
        let may = |scope, target: &ChangeTarget| permit_concessions(&account, &with_scopes(&[scope]), target).is_ok();

        let unprorated = ChangeTarget { prorate: Some(false), ..to_seats(15) };
        let longer_trial = ChangeTarget { trial_end: Some(TrialEnd::At(day("2028-01-01"))), ..to_seats(15) };
        let dated = |on| ChangeTarget { effective_at: Some(day(on)), ..to_seats(15) };

        for concession in [at_seat_price("1"), unprorated, longer_trial, dated("2027-03-01")] {
            assert!(!may(Scope::SubscriptionsWrite, &concession));
            assert!(may(Scope::InvoicesWrite, &concession));
        }

        assert!(may(Scope::SubscriptionsWrite, &dated("2028-01-01")));
    }

    #[test]
    fn only_a_change_to_the_overrides_of_seats_or_credits_needs_that_scope() {
        let may = |before, after| permit_overrides(&with_scopes(&[Scope::CustomersWrite]), before, after).is_ok();

        let none = Overrides::default();
        let seats = Overrides { seats: Some(100), ..Overrides::default() };
        let credits = Overrides { credits: [("pool".to_owned(), 100)].into(), ..Overrides::default() };
        let feature = Overrides { features: [("sso".to_owned(), true)].into(), ..seats.clone() };

        assert!(!may(&none, &seats));
        assert!(!may(&none, &credits));
        assert!(may(&seats, &feature));
    }
}
