//! What is known of a payment provider: its name, what it can do, and a merchant's account there.

use std::collections::BTreeMap;

use jiff::SignedDuration;
use serde::{Deserialize, Serialize};

use crate::value::{Currency, Invalid, MerchantId, Money, Refusal, Secret, input};

const EXTERNAL: &str = "external";

/// A provider's name in lower case, such as `stripe`.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct ProviderName(String);

impl ProviderName {
    pub fn new(name: &str) -> Self {
        Self(name.trim().to_lowercase())
    }

    /// Stands for money that moved outside Prorata.
    pub(crate) fn external() -> Self {
        Self::new(EXTERNAL)
    }

    pub fn is_external(&self) -> bool {
        self.0 == EXTERNAL
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl std::fmt::Display for ProviderName {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

/// What a provider is and can do.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ProviderProfile {
    pub name: ProviderName,
    /// Its own name, such as `Stripe`.
    pub title: &'static str,
    /// What follows "Pay with" on its button, such as `card`. Its title by default.
    pub label: &'static str,
    pub capabilities: Capabilities,
    /// The fields that a merchant connects it with.
    pub credentials: &'static [&'static str],
    /// The headers that prove its webhooks, which reach `read_notice` one to a line. `{name}-signature` by default.
    pub signature_headers: Vec<String>,
    limits: fn(Currency) -> Option<Limits>,
}

impl ProviderProfile {
    /// `limits` gives `None` for a currency that the provider does not take.
    pub fn new(
        name: &str,
        title: &'static str,
        credentials: &'static [&'static str],
        limits: fn(Currency) -> Option<Limits>,
    ) -> Self {
        Self {
            name: ProviderName::new(name),
            title,
            label: title,
            capabilities: Capabilities::default(),
            credentials,
            signature_headers: vec![format!("{name}-signature")],
            limits,
        }
    }

    pub fn limits(&self, currency: Currency) -> Option<Limits> {
        (self.limits)(currency)
    }

    /// The limits for an amount's currency, if the amount is not above them.
    pub(crate) fn limits_for(&self, amount: Money) -> Result<Limits, Refusal> {
        let limits = self.limits(amount.currency()).filter(|limits| amount.minor() <= limits.maximum);

        limits.ok_or_else(|| {
            let problem = format!("{} cannot take {amount} in one payment; collect it by invoice", self.title);
            Refusal::ProviderUnsuitable(problem)
        })
    }
}

/// What a provider offers beyond a hosted checkout. The default is nothing.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Capabilities {
    pub saved_cards: bool,
    /// An open checkout can be closed.
    pub withdrawable: bool,
    /// A charge of a saved card that stays undecided can be closed too.
    pub cancels_charges: bool,
    pub webhooks: bool,
    /// Its webhooks can say more than a notice holds.
    pub announcements: bool,
    /// It has `list_payments` and `list_announcements`.
    pub listings: bool,
    pub refunds: Refunds,
    /// How long after its start a payment that looks dead may still be paid, and so is watched.
    pub late_window: SignedDuration,
}

/// Which refunds a provider makes on request.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Refunds {
    /// The merchant makes them at the provider, and records them here.
    #[default]
    Recorded,
    FullOnly,
    Partial,
}

/// The amounts that a provider takes in one currency, in its ISO minor units.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Limits {
    pub minimum: i64,
    pub maximum: i64,
    /// Amounts are a multiple of this.
    pub step: i64,
}

/// Whether real money moves.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    Live,
    Test,
}

/// One merchant's account at a provider.
#[derive(Debug, Clone)]
pub struct Connection {
    pub merchant: MerchantId,
    pub mode: Mode,
    pub credentials: Credentials,
}

/// A provider's secrets, by field.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Credentials(BTreeMap<String, Secret>);

impl Credentials {
    /// A field's value; empty if it is not there.
    pub fn get(&self, field: &str) -> &str {
        self.0.get(field).map_or("", Secret::expose)
    }

    /// Refuses credentials that lack one of these fields, or have any other.
    pub(crate) fn require_exactly(&self, fields: &[&str]) -> Result<(), Invalid> {
        if let Some(other) = self.0.keys().find(|field| !fields.contains(&field.as_str())) {
            return Err(Invalid::new(
                other,
                format!("is not a credential of this provider; send {}", fields.join(" and ")),
            ));
        }

        for field in fields {
            if !input::text(field, self.get(field), 500)?.is_ascii() {
                return Err(Invalid::new(*field, "holds a character that no key has; copy it again"));
            }
        }

        Ok(())
    }
}

impl<K: Into<String>, V: AsRef<str>> FromIterator<(K, V)> for Credentials {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(fields: I) -> Self {
        Self(fields.into_iter().map(|(field, value)| (field.into(), Secret::new(value.as_ref().trim()))).collect())
    }
}

/// The providers that one merchant has connected, the default first.
#[derive(Clone)]
pub(crate) struct ConnectedProviders<'a>(pub(crate) Vec<&'a ProviderProfile>);

impl<'a> ConnectedProviders<'a> {
    pub(crate) fn taking(self, currency: Currency) -> impl Iterator<Item = &'a ProviderProfile> {
        self.0.into_iter().filter(move |profile| profile.limits(currency).is_some())
    }

    /// The named provider, or else the first, if it takes this currency.
    pub(crate) fn choose(
        &self,
        named: Option<&ProviderName>,
        currency: Currency,
    ) -> Result<&'a ProviderProfile, Refusal> {
        if let Some(chosen) = self.matching(named).find(|profile| profile.limits(currency).is_some()) {
            return Ok(chosen);
        }

        let is_connected = self.matching(named).next().is_some();
        let problem = match (named, is_connected) {
            (Some(name), true) => format!("{name} does not take {currency}; choose another provider or currency"),
            (Some(name), false) => format!("{name} is not connected; connect it, or choose another provider"),
            (None, true) => format!("no connected provider takes {currency}; connect one, or collect by invoice"),
            (None, false) => NONE_CONNECTED.to_owned(),
        };

        Err(Refusal::ProviderUnsuitable(problem))
    }

    /// The named provider, or else the first, if it keeps cards.
    pub(crate) fn choose_for_cards(&self, named: Option<&ProviderName>) -> Result<&'a ProviderProfile, Refusal> {
        self.matching(named).find(|profile| profile.capabilities.saved_cards).ok_or_else(|| {
            Refusal::ProviderUnsuitable(
                "no connected provider of that name keeps cards; connect one that does".to_owned(),
            )
        })
    }

    fn matching(&self, named: Option<&ProviderName>) -> impl Iterator<Item = &'a ProviderProfile> {
        self.0.iter().copied().filter(move |profile| named.is_none_or(|name| profile.name == *name))
    }
}

const NONE_CONNECTED: &str =
    "no provider is connected; connect one in the console or at /api/v1/providers, or collect by invoice";

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{card_provider, wallet_provider};
    use crate::value::builders::{currency, usd};

    #[test]
    fn the_first_provider_that_takes_the_currency_is_chosen() {
        let (cards, wallet) = (card_provider(), wallet_provider());
        let connected = ConnectedProviders(vec![&cards, &wallet]);

        assert_eq!(connected.choose(None, currency("USD")).unwrap().title, "Cards");
        assert_eq!(connected.choose(None, currency("NPR")).unwrap().title, "Wallet");
    }

    #[test]
    fn a_named_provider_is_never_replaced_by_another() {
        let (cards, wallet) = (card_provider(), wallet_provider());
        let refusal = |connected| {
            ConnectedProviders(connected).choose(Some(&wallet.name), currency("USD")).unwrap_err().to_string()
        };

        assert!(refusal(vec![&cards, &wallet]).starts_with("wallet does not take USD"));
        assert!(refusal(vec![&cards]).starts_with("wallet is not connected"));
    }

    #[test]
    fn an_amount_above_the_maximum_is_refused() {
        assert!(card_provider().limits_for(usd("999999.99")).is_ok());
        assert!(card_provider().limits_for(usd("1000000.00")).is_err());
    }

    #[test]
    fn credentials_have_exactly_the_providers_fields() {
        let at_fault = |given: &[(&str, &str)]| {
            Credentials::from_iter(given.iter().copied()).require_exactly(&["key"]).unwrap_err().field
        };

        assert_eq!(at_fault(&[]), "key");
        assert_eq!(at_fault(&[("key", "k…")]), "key");
        assert_eq!(at_fault(&[("key", "k"), ("pin", "1")]), "pin");
    }
}
