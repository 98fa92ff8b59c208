//! How a request says that an amount is to be collected.

use prorata_domain::payment::{Collection, Paying, ProviderName};

use crate::wire::{Given, Text, Url};

/// The fields of a request that are about paying. Each request declares them itself, since serde cannot refuse an
/// unknown field beside a flattened struct.
pub(super) struct AskedPaying {
    pub(super) collection: Option<Collection>,
    pub(super) provider: Option<Text>,
    pub(super) payment_method: Option<Text>,
    pub(super) success_url: Option<Url>,
    pub(super) cancel_url: Option<Url>,
}

impl AskedPaying {
    /// A request that names a card may leave out `collection`. Any other that does gets the `default`.
    pub(super) fn or(self, default: Collection) -> Paying {
        let implied = if self.payment_method.is_some() { Collection::SavedCard } else { default };

        Paying {
            collection: self.collection.unwrap_or(implied),
            provider: self.provider.given().as_deref().map(ProviderName::new),
            method: self.payment_method.given(),
            success_url: self.success_url.given(),
            cancel_url: self.cancel_url.given(),
            ..Paying::default()
        }
    }
}
