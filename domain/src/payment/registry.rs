//! The providers that this server has, and the choice among those that a merchant has connected.

use std::sync::Arc;

use super::{Connection, PaymentProvider, ProviderProfile};
use crate::{Invalid, Missing, Refusal, account::Account, id::SubscriptionId, money::Currency};

pub use crate::model::ProviderName;

/// Every provider that this server supports.
#[derive(Clone, Default)]
pub struct Providers(Arc<[Arc<dyn PaymentProvider>]>);

impl Providers {
    pub(crate) fn new(providers: Vec<Arc<dyn PaymentProvider>>) -> Self {
        Self(providers.into())
    }

    pub fn profiles(&self) -> impl Iterator<Item = &ProviderProfile> {
        self.0.iter().map(|provider| provider.profile())
    }

    pub(crate) fn get(&self, name: &ProviderName) -> Option<&Arc<dyn PaymentProvider>> {
        self.0.iter().find(|provider| provider.profile().name == *name)
    }

    /// The provider that a request's `field` names.
    pub fn named(&self, field: &str, name: &str) -> Result<&Arc<dyn PaymentProvider>, Invalid> {
        self.get(&ProviderName::new(name)).ok_or_else(|| {
            let known: Vec<_> = self.profiles().map(|profile| profile.name.as_str()).collect();
            Invalid::new(field, format!("is not a provider; use one of {}", known.join(", ")))
        })
    }
}

impl std::fmt::Debug for Providers {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.profiles().map(|profile| &profile.name)).finish()
    }
}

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
