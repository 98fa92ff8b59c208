//! Customers: who pays, how they can pay, and what the merchant owes them.

mod method;
mod service;

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

pub use method::{Instrument, PaymentMethod};
pub use service::Customers;

use crate::{
    credit::{CreditPolicy, PackCredits},
    id::{CustomerId, MethodId},
    input::{ExternalId, Metadata},
    invoice::Party,
    money::{Currency, Money},
    payment::ProviderName,
};

/// Someone who pays a merchant.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Customer {
    pub id: CustomerId,
    pub external_id: ExternalId,
    pub profile: Profile,
    /// What the merchant owes them, by currency. Only a ledger posting changes it.
    pub balances: Vec<Money>,
    pub methods: Vec<PaymentMethod>,
    pub default_method: Option<MethodId>,
    /// Their id at each provider that keeps customers.
    pub provider_ids: BTreeMap<ProviderName, String>,
    pub packs: Vec<PackCredits>,
    /// Families in which they have had their one trial.
    pub(crate) trials: BTreeSet<String>,
    /// The latest requests that must not act twice, each with what it made.
    pub(crate) requests: Vec<(String, uuid::Uuid)>,
    /// The sequence number of their latest event.
    pub event_sequence: i64,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    pub last_activity_at: Timestamp,
}

impl Customer {
    pub(crate) fn new(id: CustomerId, external_id: ExternalId, profile: Profile, now: Timestamp) -> Self {
        Self {
            id,
            external_id,
            profile,
            balances: Vec::new(),
            methods: Vec::new(),
            default_method: None,
            provider_ids: BTreeMap::new(),
            packs: Vec::new(),
            trials: BTreeSet::new(),
            requests: Vec::new(),
            event_sequence: 0,
            created_at: now,
            updated_at: now,
            last_activity_at: now,
        }
    }

    pub fn owner(&self) -> CustomerRef {
        CustomerRef { id: self.id, external_id: self.external_id.clone() }
    }

    pub(crate) fn balance(&self, currency: Currency) -> Money {
        self.balances.iter().copied().find(|balance| balance.currency() == currency).unwrap_or(Money::zero(currency))
    }

    /// Their name, or failing that their id.
    pub fn name(&self) -> &str {
        self.profile.name.as_deref().unwrap_or(self.external_id.as_str())
    }

    /// Their slug, or failing that one made from their name.
    pub fn slug(&self) -> String {
        self.profile.slug.clone().unwrap_or_else(|| slug_of(self.name()))
    }

    pub(crate) fn as_buyer(&self) -> Party {
        let Profile { email, address, country, tax_id, .. } = self.profile.clone();
        Party { name: Some(self.name().to_owned()), email, address, country, tax_id }
    }
}

fn slug_of(name: &str) -> String {
    let name = name.to_lowercase();
    let words: Vec<_> = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    if words.is_empty() { "customer".to_owned() } else { words.join("-") }
}

/// The customer that a record belongs to, by both of their ids.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CustomerRef {
    pub id: CustomerId,
    pub external_id: ExternalId,
}

/// What the merchant says about a customer.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Profile {
    pub name: Option<String>,
    pub email: Option<String>,
    pub address: Option<String>,
    pub country: Option<String>,
    pub tax_id: Option<String>,
    pub tax_exempt: bool,
    pub metadata: Metadata,
    pub icon: Option<String>,
    pub settings: Option<Metadata>,
    /// A quarantined customer cannot change a subscription.
    pub quarantined: bool,
    pub verified: bool,
    pub overrides: Overrides,
    pub credit_policy: CreditPolicy,
    /// A short name for URLs, unique within the merchant.
    pub slug: Option<String>,
    pub billing_owner: Option<BillingOwner>,
}

/// The person who answers for a customer's bills.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct BillingOwner {
    pub user: ExternalId,
    pub email: Option<String>,
    pub name: Option<String>,
}

/// Where one customer gets other than what their plan says, at no charge.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Overrides {
    /// The capacity of each of their subscriptions.
    pub seats: Option<u32>,
    pub features: BTreeMap<String, bool>,
    pub limits: BTreeMap<String, u64>,
    /// Credits a period, by pool.
    pub credits: BTreeMap<String, u32>,
}
