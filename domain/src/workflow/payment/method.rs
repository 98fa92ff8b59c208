//! Chooses how an amount that a request makes due will be collected.

use crate::model::{Collection, Method, Paying, PaymentMethod, ProviderProfile, Subscription};
use crate::value::{Currency, Refusal, Result};
use crate::workflow::account::Account;

/// The saved card that a request asks for, if it asks for one.
pub(crate) fn requested_card<'a>(
    account: &'a Account,
    subscription: &Subscription,
    paying: &Paying,
    currency: Currency,
) -> Result<Option<&'a PaymentMethod>> {
    if paying.collection != Collection::SavedCard {
        return Ok(None);
    }

    let card = match &paying.method {
        Some(named) => account.customer.named_card(named)?,
        None => account.card_for(subscription.card, currency).ok_or(Refusal::CardRequired)?,
    };
    Ok(Some(card))
}

/// The card's provider, or else the request's, the subscription's or the merchant's default.
pub(crate) fn requested_provider<'a>(
    account: &'a Account,
    subscription: &Subscription,
    paying: &Paying,
    card: Option<&PaymentMethod>,
    currency: Currency,
) -> Result<&'a ProviderProfile, Refusal> {
    let named = card.map(|card| &card.provider).or(paying.provider.as_ref()).or(subscription.provider.as_ref());

    account.provider_for(named, currency)
}

/// The card, or else the provider's checkout. `None` means that the payer goes to our pay page instead.
pub(crate) fn method_for(
    account: &Account,
    paying: &Paying,
    card: Option<&PaymentMethod>,
    provider: &ProviderProfile,
) -> Result<Option<Method>> {
    if let Some(card) = card.and_then(PaymentMethod::card) {
        return Ok(Some(Method::Card(card.clone())));
    }

    // A change can be withdrawn. If its provider's checkout cannot be, the payer is sent to our pay page first.
    if paying.collection == Collection::Invoice || !provider.capabilities.withdrawable {
        return Ok(None);
    }

    Ok(Some(Method::checkout(account.merchant.return_urls(paying)?, account.now)))
}
