//! Which changes a customer's token may ask for.

use crate::model::{Caller, Collection, Intent, Permission, Target, Terms};
use crate::value::Result;

/// Refuses what can be refused before anything is read.
pub(crate) fn permit_target(caller: &Caller, target: &Target) -> Result<()> {
    if target.timing.is_some() {
        caller.require_merchant_to("choose `timing`")?;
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

    Ok(())
}

/// Seats need one permission, and everything else another.
pub(super) fn permit_terms(caller: &Caller, target: &Target, old: &Terms, new: &Terms) -> Result<()> {
    if target.intent == Intent::Upgrade {
        return caller.require(Permission::SwitchPlan);
    }

    if !new.has_price_of(old) {
        caller.require(Permission::SwitchPlan)?;
    }
    if target.seats.is_some() && new.seats != old.seats {
        caller.require(Permission::Seats)?;
    }

    Ok(())
}

#[cfg(test)]
mod tests {
    use strum::VariantArray;

    use super::*;
    use crate::model::builders::{customer, terms, token_of};
    use crate::pricing::builders::{at_once, to_plan, to_seats};

    fn may(permission: Permission, target: Target, new: Terms) -> bool {
        let caller = token_of(&customer(), &[permission]);

        permit_target(&caller, &target).and_then(|()| permit_terms(&caller, &target, &terms("team", 10), &new)).is_ok()
    }

    #[test]
    fn seats_and_plans_each_need_their_own_permission() {
        assert!(may(Permission::Seats, to_seats(15), terms("team", 15)));
        assert!(!may(Permission::Seats, to_plan("hundred"), terms("hundred", 10)));

        assert!(may(Permission::SwitchPlan, to_plan("free"), terms("free", 3)));
        assert!(!may(Permission::SwitchPlan, to_seats(15), terms("team", 15)));
    }

    #[test]
    fn a_token_chooses_neither_timing_nor_a_collection_that_takes_no_money() {
        let caller = token_of(&customer(), Permission::VARIANTS);

        assert!(permit_target(&caller, &at_once(to_seats(5))).is_err());
        assert!(permit_collection(&caller, Collection::External).is_err());
        assert!(permit_collection(&caller, Collection::NextInvoice).is_err());
        assert!(permit_collection(&caller, Collection::SavedCard).is_ok());
    }
}
