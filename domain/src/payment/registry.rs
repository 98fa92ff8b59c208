//! The providers that this server has, and the choice among those that a merchant has connected.

use std::sync::Arc;

use super::{Connection, PaymentProvider, ProviderProfile};
use crate::{Missing, Refusal, account::Account, id::SubscriptionId, money::Currency};

pub use crate::model::ProviderName;

pub use crate::port::Providers;

impl Account {
    /// The merchant's connected providers that take this currency, the default first.
    pub fn providers_for(&self, currency: Currency) -> impl Iterator<Item = &ProviderProfile> {
        self.connected().filter(move |profile| profile.limits(currency).is_some())
    }

    pub(super) fn connected(&self) -> impl Iterator<Item = &ProviderProfile> {
        self.merchant.providers().into_iter().filter_map(|name| Some(self.providers.get(name)?.profile()))
    }

    /// The named provider, or else the default one, if it can take this currency.
    pub fn provider_for(&self, named: Option<&ProviderName>, currency: Currency) -> Result<&ProviderProfile, Refusal> {
        self.providers_for(currency).find(|profile| named.is_none_or(|name| profile.name == *name)).ok_or_else(|| {
            Refusal::ProviderUnsuitable(match named {
                Some(name) if self.connected().any(|profile| profile.name == *name) => {
                    format!("{name} does not take {currency}; choose another provider or currency")
                }
                Some(name) => format!("{name} is not connected; connect it, or choose another provider"),
                None if self.connected().next().is_none() => "no provider is connected; connect one in the console or at /api/v1/providers, or collect by invoice".to_owned(),
                None => format!("no connected provider takes {currency}; connect one, or collect by invoice"),
            })
        })
    }

    pub(crate) fn can_save_card(&self, subscription: SubscriptionId) -> bool {
        let provider = self
            .subscriptions
            .get(subscription)
            .map(|found| self.provider_for(found.provider.as_ref(), found.currency()));
        matches!(provider, Ok(Ok(profile)) if profile.capabilities.saved_cards)
    }

    pub(crate) fn connection(&self, name: &ProviderName) -> Result<(Arc<dyn PaymentProvider>, Connection), Missing> {
        self.providers.get(name).cloned().zip(self.merchant.connection(name)).ok_or(Missing::Provider)
    }
}
