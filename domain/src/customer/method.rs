//! Saved cards, and wallets that have paid before.

use crate::{
    Missing, Refusal, Result,
    account::Account,
    event::{EventKind, Subject},
    id::MethodId,
    money::Currency,
    payment::ProviderName,
};

pub use crate::model::PaymentMethod;

pub use crate::model::Instrument;

impl Account {
    /// The card that would be charged: the preferred one if it still exists, else the default.
    pub fn card_for(&self, preferred: Option<MethodId>, currency: Currency) -> Option<&PaymentMethod> {
        self.cards_in_turn(preferred).find(|method| self.provider_for(Some(&method.provider), currency).is_ok())
    }

    /// The preferred card and then the default, whether or not their provider is connected.
    pub fn cards_in_turn(&self, preferred: Option<MethodId>) -> impl Iterator<Item = &PaymentMethod> {
        let saved = |id| self.customer.methods.iter().find(|method| method.id == id && method.card().is_some());
        preferred.into_iter().chain(self.customer.default_method).filter_map(saved)
    }

    /// Whether a renewal is paid without the payer.
    pub fn renews_by_card(&self, subscription: &crate::subscription::Subscription) -> bool {
        self.card_for(subscription.card, subscription.currency()).is_some()
    }

    /// The card that a request names, by our id or the provider's.
    pub(crate) fn named_card(&self, reference: &str) -> Result<&PaymentMethod> {
        let method = self.named_method(reference)?;
        method.card().map(|_| method).ok_or(Refusal::NotACard.into())
    }

    pub(super) fn named_method(&self, reference: &str) -> Result<&PaymentMethod, Missing> {
        let id = reference.parse().ok();
        let named = |method: &&PaymentMethod| {
            Some(method.id) == id || method.card().is_some_and(|card| card.reference == reference)
        };
        self.customer.methods.iter().find(named).ok_or(Missing::PaymentMethod)
    }

    /// Remembers a method. The newest card becomes the one that renewals take.
    pub(crate) fn save_method(&mut self, provider: &ProviderName, instrument: Instrument) -> Result<()> {
        let same = |method: &&PaymentMethod| method.provider == *provider && method.instrument == instrument;
        if self.customer.methods.iter().find(same).is_some() {
            return Ok(());
        }
        let method = PaymentMethod { id: MethodId::mint(self.now.real), provider: provider.clone(), instrument };
        self.raise(EventKind::PaymentMethodAdded, Subject::Method(method.clone()));
        self.edit_customer().methods.push(method.clone());
        if method.card().is_some() { self.make_default(method.id) } else { Ok(()) }
    }

    pub(super) fn make_default(&mut self, card: MethodId) -> Result<()> {
        self.edit_customer().default_method = Some(card);
        for id in self.subscriptions.ids(|subscription| subscription.is_open() && subscription.card.is_some()) {
            self.subscriptions.edit(id)?.card = None;
        }
        Ok(())
    }

    pub(super) fn remove_method(&mut self, method: &PaymentMethod) {
        self.raise(EventKind::PaymentMethodRemoved, Subject::Method(method.clone()));
        let customer = self.edit_customer();
        customer.methods.retain(|kept| kept.id != method.id);
        if customer.default_method == Some(method.id) {
            customer.default_method = customer.methods.iter().rfind(|kept| kept.card().is_some()).map(|kept| kept.id);
        }
    }
}
