//! The providers that this server has.

use std::sync::Arc;

use super::provider::PaymentProvider;
use crate::model::{Capabilities, ConnectedProviders, Connection, Merchant, ProviderName, ProviderProfile};
use crate::value::{Invalid, Missing};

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

    pub(crate) fn profile(&self, name: &ProviderName) -> Option<&ProviderProfile> {
        self.get(name).map(|provider| provider.profile())
    }

    /// What a provider can do. One that this server does not have can do nothing.
    pub(crate) fn capabilities(&self, name: &ProviderName) -> Capabilities {
        self.profile(name).map(|profile| profile.capabilities).unwrap_or_default()
    }

    pub(crate) fn connected_by(&self, merchant: &Merchant) -> ConnectedProviders<'_> {
        ConnectedProviders(merchant.providers().into_iter().filter_map(|name| self.profile(name)).collect())
    }

    /// A provider's adapter, and the merchant's account there.
    pub(crate) fn connection(
        &self,
        merchant: &Merchant,
        name: &ProviderName,
    ) -> Result<(&dyn PaymentProvider, Connection), Missing> {
        self.get(name).map(Arc::as_ref).zip(merchant.connection(name)).ok_or(Missing::Provider)
    }
}

impl std::fmt::Debug for Providers {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.profiles().map(|profile| &profile.name)).finish()
    }
}
