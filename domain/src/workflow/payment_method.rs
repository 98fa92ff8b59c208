//! Saving and removing a customer's cards and wallets.

use super::account::Account;
use crate::model::{EventKind, Instrument, Payment, PaymentMethod, ProviderName, Subject};
use crate::value::{MethodId, Refusal, Result};

/// Remembers a method. The newest card becomes the one that renewals take.
pub(super) fn save(account: &mut Account, provider: &ProviderName, instrument: Instrument) -> Result<()> {
    if account.customer.methods.iter().any(|saved| saved.provider == *provider && saved.instrument == instrument) {
        return Ok(());
    }

    let method = PaymentMethod {
        id: MethodId::mint(account.now.real),
        provider: provider.clone(),
        instrument,
        expiry_told: false,
    };
    account.raise(EventKind::PaymentMethodAdded, Subject::Method(method.clone()));
    account.edit_customer().methods.push(method.clone());

    if method.card().is_some() { make_default(account, method.id) } else { Ok(()) }
}

/// The default card replaces whatever card a subscription was started with.
pub(super) fn make_default(account: &mut Account, card: MethodId) -> Result<()> {
    account.edit_customer().default_method = Some(card);

    for id in account.subscriptions.ids(|subscription| subscription.is_open() && subscription.card.is_some()) {
        account.subscriptions.edit(id)?.card = None;
    }

    Ok(())
}

/// Forgets the method with this id or reference, and returns it.
pub(crate) fn remove(account: &mut Account, reference: &str) -> Result<PaymentMethod> {
    let method = account.customer.named_method(reference)?.clone();
    if account.payments.iter().any(Payment::is_charge_in_flight) {
        return Err(Refusal::ChargeInFlight.into());
    }

    account.raise(EventKind::PaymentMethodRemoved, Subject::Method(method.clone()));
    account.edit_customer().remove_method(method.id);

    Ok(method)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::refusal;
    use crate::workflow::builders::paid_month;

    #[test]
    fn a_card_cannot_be_removed_while_a_charge_is_in_flight() {
        let mut account = paid_month("hundred", 1).on("2027-05-01");
        assert_eq!(refusal(remove(&mut account, "pm_1")), Refusal::ChargeInFlight);

        account.pay();
        assert!(remove(&mut account, "pm_1").is_ok());
        assert!(!account.renews_by_card(account.subscription()));
    }
}
