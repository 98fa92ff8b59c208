//! Keeping track of whether the registry knows a customer's VAT id.

use super::account::Account;
use super::retax::OpenCheckouts;
use crate::model::{EventKind, Subject, TaxIdStatus, TaxTreatment, VatAnswer, VatCheck, VatCheckDue};
use crate::port::{RegistryError, VatQuestion};
use crate::value::Result;

/// Starts checking a new id, and stops checking one that is gone or on which no tax depends.
pub(super) fn follow_id(account: &mut Account) {
    let matters = account.catalog().billing.tax_treatment == TaxTreatment::BySeller;
    let id = if matters { account.customer.profile.vat_id() } else { None };

    if id.as_ref() != account.customer.vat_check.as_ref().map(|check| &check.id) {
        let now = account.now;
        account.edit_customer().vat_check = id.map(|id| VatCheck::new(id, now));
    }
}

/// A business that has just been registered may be unknown for some days. Saving its details has it asked about again.
pub(super) fn recheck_if_invalid(account: &mut Account) {
    let now = account.now;
    let is_invalid = account.customer.tax_id_status() == Some(TaxIdStatus::Invalid);

    if let Some(check) = account.edit_customer().vat_check.as_mut().filter(|_| is_invalid) {
        check.make_due(now);
    }
}

/// What to ask the registry, if anything is due. `is_impatient` asks for an awaited answer without its pause.
pub(crate) fn question(account: &Account, is_impatient: bool) -> Option<VatQuestion> {
    let check = account.customer.vat_check.as_ref()?;
    let is_due = check.is_due(account.now) || (is_impatient && matches!(check.due, VatCheckDue::Unanswered(_)));
    let merchant = &account.merchant;

    is_due.then(|| VatQuestion::new(merchant.mode, check.id.clone(), merchant.preferences.seller.vat_id()))
}

/// Books what came of a question. The customer may have given another id while it was asked.
pub(crate) fn record(
    account: &mut Account,
    question: &VatQuestion,
    reply: Result<VatAnswer, RegistryError>,
) -> Result<()> {
    if account.customer.vat_check.as_ref().is_none_or(|check| check.id != question.id) {
        return Ok(());
    }

    let now = account.now;
    let before = account.customer.tax_id_status();
    let checkouts = OpenCheckouts::of(account)?;

    let customer = account.edit_customer();
    match reply {
        Ok(answer) => customer.record_vat_answer(answer, now),
        Err(error) => customer.record_vat_failure(error.to_string(), now),
    }

    match customer.tax_id_status() {
        unchanged if unchanged == before => {}
        Some(TaxIdStatus::Invalid) => account.raise(EventKind::TaxIdInvalid, Subject::Customer),
        _ => account.raise(EventKind::CustomerUpdated, Subject::Customer),
    }

    checkouts.withdraw_outdated(account)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::workflow::builders::new_account;

    const ID: &str = "FR40303265045";

    fn give_id(account: &mut Account, id: Option<&str>) {
        account.customer.profile.country = Some("FR".to_owned());
        account.customer.profile.tax_id = id.map(str::to_owned);
        follow_id(account);
    }

    fn with_id() -> Account {
        let mut account = new_account().billing(|billing| billing.tax_treatment = TaxTreatment::BySeller);
        give_id(&mut account, Some(ID));

        account
    }

    fn reply(account: &mut Account, reply: Result<bool, RegistryError>) {
        record(account, &question(account, true).unwrap(), reply.map(VatAnswer::new)).unwrap();
    }

    #[test]
    fn no_id_is_sent_to_the_registry_where_no_tax_depends_on_it() {
        let mut account = new_account();
        give_id(&mut account, Some(ID));

        assert_eq!(question(&account, true), None);
    }

    #[test]
    fn an_outage_changes_nothing_and_is_waited_out() {
        let mut account = with_id();

        reply(&mut account, Err(RegistryError::Unavailable("MS_UNAVAILABLE".to_owned())));

        assert_eq!(account.customer.tax_id_status(), Some(TaxIdStatus::Unchecked));
        assert!(account.customer.vat_id_that_counts().is_some() && account.journal.events.is_empty());
        assert_eq!((question(&account, false).is_some(), question(&account, true).is_some()), (false, true));
    }

    #[test]
    fn an_invalid_id_is_told_of_once_and_counts_again_when_the_registry_says_so() {
        let mut account = with_id();
        reply(&mut account, Ok(false));
        let mut account = account.on("2027-07-01");
        reply(&mut account, Ok(false));
        assert_eq!((account.count(EventKind::TaxIdInvalid), account.customer.vat_id_that_counts()), (1, None));

        let mut account = account.on("2027-10-01");
        reply(&mut account, Ok(true));
        assert_eq!(account.customer.tax_id_status(), Some(TaxIdStatus::Valid));
    }

    #[test]
    fn entering_an_invalid_id_again_does_not_make_it_count_but_has_it_asked_about() {
        let mut account = with_id();
        reply(&mut account, Ok(false));

        give_id(&mut account, None);
        give_id(&mut account, Some(ID));

        assert_eq!(account.customer.tax_id_status(), Some(TaxIdStatus::Invalid));
        assert!(question(&account, false).is_some());
    }

    #[test]
    fn an_answer_about_an_id_that_has_been_replaced_is_dropped() {
        let mut account = with_id();
        let asked = question(&account, false).unwrap();

        give_id(&mut account, Some("FRK7399859412"));
        record(&mut account, &asked, Ok(VatAnswer::new(false))).unwrap();

        assert_eq!(account.customer.tax_id_status(), Some(TaxIdStatus::Unchecked));
    }
}
