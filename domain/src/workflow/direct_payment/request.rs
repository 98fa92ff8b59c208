//! What is to be paid for, and with what.

use rust_decimal::Decimal;

use crate::model::{Card, ProviderName};
use crate::value::{Currency, Refusal, Result};
use crate::workflow::account::Account;
use crate::workflow::arrears;
use crate::workflow::purchase::Purchase;

/// What a direct payment is for.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Order {
    /// It starts this subscription, or renews the one that is running on these terms. Its `paying` is not read.
    Subscription(Box<Purchase>),
    /// So much for the balance, in major units. The currency is the subscription's, or else the catalog's first.
    Balance(Decimal),
}

/// How a direct payment is made.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Means {
    /// At the checkout of the first provider that keeps cards and takes the currency.
    NewCard,
    /// At the checkout of the first that keeps none.
    Wallet,
    /// With this saved card, at once.
    SavedCard(String),
}

impl Means {
    /// The provider that takes the payment, and the card that it charges if it charges one.
    pub(super) fn resolve(&self, account: &Account, currency: Currency) -> Result<(ProviderName, Option<Card>)> {
        if let Self::SavedCard(named) = self {
            let method = account.customer.named_card(named)?;
            if method.card().is_some_and(|card| arrears::is_refused_for_good(account, card)) {
                return Err(Refusal::CardRefusedForGood.into());
            }

            return Ok((method.provider.clone(), method.card().cloned()));
        }

        let wants_cards = *self == Self::NewCard;
        let found = account.providers_for(currency).find(|provider| provider.capabilities.saved_cards == wants_cards);
        let kind = if wants_cards { "provider of cards" } else { "wallet" };
        let refusal = || Refusal::ProviderUnsuitable(format!("no connected {kind} takes {currency}; pay another way"));

        Ok((found.ok_or_else(refusal)?.name.clone(), None))
    }
}
