//! What a change of a customer's tax does to their checkouts that are open.

use super::account::Account;
use super::{accept, change};
use crate::model::{Change, Closure, TaxTreatment, Treatment};
use crate::value::{ChangeId, Result};

/// The changes that wait at a checkout, each with how it would be taxed if it were priced again.
pub(super) struct OpenCheckouts(Vec<(ChangeId, Treatment)>);

impl OpenCheckouts {
    /// A change that has its invoice already is not among them, since that names the buyer as they were. Under
    /// `by_country` a checkout keeps its price, as released.
    pub(super) fn of(account: &Account) -> Result<Self> {
        let is_by_seller = account.catalog().billing.tax_treatment == TaxTreatment::BySeller;
        let is_at_checkout = |change: &&Change| {
            is_by_seller && change.is_pending() && change.invoice.is_none() && !change.quote.lines.is_empty()
        };

        let open = account.changes.iter().filter(is_at_checkout);
        open.map(|change| Ok((change.id, treatment_anew(account, change)?))).collect::<Result<_>>().map(Self)
    }

    /// Withdraws those that would now be taxed otherwise, or their invoice would show one buyer with another's tax.
    /// A card that is being charged cannot be stopped.
    pub(super) fn withdraw_outdated(self, account: &mut Account) -> Result<()> {
        for (id, before) in self.0 {
            let change = account.changes.get(id)?;
            let now = treatment_anew(account, change)?;

            let is_outdated = now != before && now != change.quote.treatment;
            if is_outdated && accept::require_no_charge(account, change.subscription).is_ok() {
                change::close(account, id, Closure::Withdrawn)?;
            }
        }

        Ok(())
    }
}

fn treatment_anew(account: &Account, change: &Change) -> Result<Treatment> {
    let subscriber = account.subscriber(account.subscriptions.get(change.subscription)?);

    Ok(subscriber.treatment_of(&change.quote.terms, change.quote.effective_at))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Profile;
    use crate::workflow::builders::awaiting_checkout;
    use crate::workflow::customer::replace_profile;

    fn is_pending_after(tax_treatment: TaxTreatment, edit: impl FnOnce(&mut Profile)) -> bool {
        let mut account = awaiting_checkout().billing(|billing| billing.tax_treatment = tax_treatment);
        let mut profile = account.customer.profile.clone();
        edit(&mut profile);

        replace_profile(&mut account, profile).unwrap();
        account.last_change().is_pending()
    }

    #[test]
    fn a_checkout_is_withdrawn_only_by_an_edit_that_changes_its_tax() {
        let move_to_germany = |profile: &mut Profile| profile.country = Some("DE".to_owned());

        assert!(!is_pending_after(TaxTreatment::BySeller, move_to_germany));
        assert!(is_pending_after(TaxTreatment::BySeller, |profile| profile.city = Some("Bonn".to_owned())));
        assert!(is_pending_after(TaxTreatment::ByCountry, move_to_germany));
    }
}
