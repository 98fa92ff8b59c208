//! Customers: who pays, how they can pay, and what the merchant owes them.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::credit::{CreditPolicy, FreeGrant, PackCredits};
use super::direct_charge::DirectCharge;
use super::lot::Lots;
use super::party::Party;
use super::payment_method::PaymentMethod;
use super::provider::ProviderName;
use super::usage::Metering;
use super::vat_check::{TaxIdStatus, VatAnswer, VatCheck};
use crate::value::country::is_in_eu;
use crate::value::{
    ChargeId, Currency, CustomerId, ExternalId, Invalid, Metadata, MethodId, Missing, Money, Now, Refusal, Result,
    VatId, Zone,
};

/// How many of a customer's latest requests are remembered, so that a repeat of one does nothing.
const REQUESTS_REMEMBERED: usize = 20;
const INVALID_IDS_REMEMBERED: usize = 20;
const LONGEST_TERMS_DAYS: u32 = 365;

/// Someone who pays a merchant.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Customer {
    pub id: CustomerId,
    pub external_id: ExternalId,
    pub profile: Profile,
    /// When the merchant quarantined them. It is not known for a flag that was set before format 4.
    #[serde(default)]
    pub quarantined_at: Option<Timestamp>,
    /// What the merchant owes them, by currency. Only a ledger posting changes it.
    pub balances: Vec<Money>,
    /// Whose money that is, together with what their pending changes have reserved of it.
    #[serde(default)]
    pub(crate) lots: Lots,
    /// What has paid for their charges or lies on their balance, and came from no payment.
    #[serde(default)]
    pub(crate) goodwill: Lots,
    /// What format 1 gave back to them beyond today's rules, by currency. The audit names it until it is written off.
    #[serde(default)]
    pub overpaid: Vec<Money>,
    /// What imports have put on their balance, by currency, so that none puts it there again once it is spent.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) imported_balances: Vec<Money>,
    pub methods: Vec<PaymentMethod>,
    pub default_method: Option<MethodId>,
    /// Their id at each provider that keeps customers.
    pub provider_ids: BTreeMap<ProviderName, String>,
    pub packs: Vec<PackCredits>,
    #[serde(default)]
    free_grants: Vec<FreeGrant>,
    #[serde(default, skip_serializing_if = "Metering::is_empty")]
    pub(crate) metering: Metering,
    /// Families in which they have had their one trial.
    pub(crate) trials: BTreeSet<String>,
    /// The seats that their override gave in each family when it was set. A later subscription there gets no more.
    #[serde(default)]
    pub(crate) free_seats: BTreeMap<String, u32>,
    /// The latest requests that must not act twice, each with what it made.
    pub(crate) requests: Vec<(String, Uuid)>,
    /// The tokens of dry runs that a write has used, each with the time at which it lapses anyway.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    used_tokens: Vec<(Uuid, Timestamp)>,
    /// The charges of a saved card that they have lately asked for, the oldest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) direct_charges: Vec<DirectCharge>,
    /// The checking of their present VAT id, where the merchant's tax depends on it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub vat_check: Option<VatCheck>,
    /// The ids of theirs that the registry has called invalid, so that entering one again does not make it count.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    invalid_vat_ids: Vec<VatId>,
    /// The currencies in which their recurring revenue has at some time fallen to nothing. A rise is then no new one.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) churned_in: Vec<Currency>,
    /// When their personal data was erased, until they are given details again.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub erased_at: Option<Timestamp>,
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
            quarantined_at: profile.quarantined.then_some(now),
            profile,
            balances: Vec::new(),
            lots: Lots::default(),
            goodwill: Lots::default(),
            overpaid: Vec::new(),
            imported_balances: Vec::new(),
            methods: Vec::new(),
            default_method: None,
            provider_ids: BTreeMap::new(),
            packs: Vec::new(),
            free_grants: Vec::new(),
            metering: Metering::default(),
            trials: BTreeSet::new(),
            free_seats: BTreeMap::new(),
            requests: Vec::new(),
            used_tokens: Vec::new(),
            direct_charges: Vec::new(),
            vat_check: None,
            invalid_vat_ids: Vec::new(),
            churned_in: Vec::new(),
            erased_at: None,
            event_sequence: 0,
            created_at: now,
            updated_at: now,
            last_activity_at: now,
        }
    }

    pub fn owner(&self) -> CustomerRef {
        CustomerRef { id: self.id, external_id: self.external_id.clone() }
    }

    /// Their name, or failing that their id.
    pub fn name(&self) -> &str {
        self.profile.name.as_deref().unwrap_or(self.external_id.as_str())
    }

    /// Their slug, or failing that one made from their name.
    pub fn slug(&self) -> String {
        self.profile.slug.clone().unwrap_or_else(|| slug_of(self.name()))
    }

    pub(crate) fn has_payment_terms(&self) -> bool {
        self.profile.payment_terms_days > 0
    }

    /// Who an invoice is to.
    pub fn as_buyer(&self) -> Party {
        let profile = &self.profile;

        Party {
            name: Some(self.name().to_owned()),
            email: profile.email.clone(),
            address: profile.address.clone(),
            postal_code: profile.postal_code.clone(),
            city: profile.city.clone(),
            region: profile.region.clone(),
            country: profile.country.clone(),
            tax_id: profile.tax_id.clone(),
            registration_number: None,
        }
    }

    /// The times at which the terms or the period of their use turn, the earliest first.
    pub fn turns_of_use(&self) -> Vec<Timestamp> {
        self.metering.turns()
    }

    /// Whether a subscription of theirs has alerts or a cap, so that new use must be looked at.
    pub fn is_use_watched(&self) -> bool {
        !self.metering.watches.is_empty()
    }

    /// There is none if they have no tax id.
    pub fn tax_id_status(&self) -> Option<TaxIdStatus> {
        self.profile.tax_id.as_ref()?;
        if !self.profile.is_in_eu() {
            return Some(TaxIdStatus::Unchecked);
        }

        let Some(id) = self.vat_id_that_counts() else { return Some(TaxIdStatus::Invalid) };
        let is_confirmed = self.vat_check.as_ref().is_some_and(|check| check.id == id && check.answer.is_some());

        Some(if is_confirmed { TaxIdStatus::Valid } else { TaxIdStatus::Unchecked })
    }

    /// A well-formed id counts until the registry calls it invalid.
    pub(crate) fn vat_id_that_counts(&self) -> Option<VatId> {
        self.profile.vat_id().filter(|id| !self.invalid_vat_ids.contains(id))
    }

    pub(crate) fn record_vat_answer(&mut self, answer: VatAnswer, now: Now) {
        let Some(check) = &mut self.vat_check else { return };

        self.invalid_vat_ids.retain(|id| *id != check.id);
        if !answer.is_valid {
            self.invalid_vat_ids.insert(0, check.id.clone());
            self.invalid_vat_ids.truncate(INVALID_IDS_REMEMBERED);
        }

        check.record_answer(answer, now);
    }

    pub(crate) fn record_vat_failure(&mut self, problem: String, now: Now) {
        if let Some(check) = &mut self.vat_check {
            check.record_failure(problem, now);
        }
    }

    /// What is left is their ids, and what keeps a returning customer from a second trial or grant.
    pub(crate) fn erase_personal_data(&mut self, now: Timestamp) {
        self.profile = Profile { quarantined: self.profile.quarantined, ..Profile::default() };
        self.methods.clear();
        self.default_method = None;
        self.provider_ids.clear();
        self.direct_charges.clear();
        self.vat_check = None;
        self.invalid_vat_ids.clear();

        self.erased_at = Some(now);
        self.updated_at = now;
    }

    pub(crate) fn balance(&self, currency: Currency) -> Money {
        self.balances.iter().copied().find(|balance| balance.currency() == currency).unwrap_or(Money::zero(currency))
    }

    pub(crate) fn set_balance(&mut self, balance: Money) {
        self.balances.retain(|other| other.currency() != balance.currency());
        self.balances.push(balance);
    }

    /// The preferred card and then the default, as far as they are still saved.
    pub(crate) fn cards_in_turn(&self, preferred: Option<MethodId>) -> impl Iterator<Item = &PaymentMethod> {
        let saved = |id| self.methods.iter().find(|method| method.id == id && method.card().is_some());

        preferred.into_iter().chain(self.default_method).filter_map(saved)
    }

    /// The method that a request names, by our id or its provider's.
    pub(crate) fn named_method(&self, reference: &str) -> Result<&PaymentMethod, Missing> {
        let id = reference.parse().ok();
        let is_named = |method: &&PaymentMethod| {
            Some(method.id) == id || method.card().is_some_and(|card| card.reference == reference)
        };

        self.methods.iter().find(is_named).ok_or(Missing::PaymentMethod)
    }

    pub(crate) fn named_card(&self, reference: &str) -> Result<&PaymentMethod> {
        let method = self.named_method(reference)?;

        if method.card().is_some() { Ok(method) } else { Err(Refusal::NotACard.into()) }
    }

    /// If it was the default, the newest card that is left takes its place.
    pub(crate) fn remove_method(&mut self, id: MethodId) {
        self.methods.retain(|method| method.id != id);

        if self.default_method == Some(id) {
            self.default_method = self.methods.iter().rfind(|method| method.card().is_some()).map(|method| method.id);
        }
    }

    /// Packs are kept in the order in which they are spent: the soonest to expire comes first.
    pub(crate) fn add_pack(&mut self, credits: PackCredits) {
        match self.packs.iter_mut().find(|pack| pack.charge.is_some() && pack.charge == credits.charge) {
            Some(same) => same.remaining += credits.remaining,
            None => self.packs.push(credits),
        }
        self.packs.sort_by_key(|pack| pack.expires_at.unwrap_or(Timestamp::MAX));
    }

    /// Drops a pool's expired packs, and says how many credits were still in them.
    pub(crate) fn drop_expired_packs(&mut self, pool: &str, now: Timestamp) -> i64 {
        let expired = self.packs.extract_if(.., |pack| pack.pool == pool && !pack.is_usable(now));

        expired.map(|pack| pack.remaining).sum()
    }

    /// Takes up to `wanted` credits from a pool's packs, and says how many it got.
    pub(crate) fn take_from_packs(&mut self, pool: &str, wanted: i64) -> i64 {
        let mut taken = 0;

        for pack in self.packs.iter_mut().filter(|pack| pack.pool == pool) {
            let part = pack.remaining.min(wanted - taken);
            pack.remaining -= part;
            taken += part;
        }
        self.packs.retain(|pack| pack.pool != pool || pack.remaining > 0);

        taken
    }

    /// Takes up to `wanted` of the credits that one charge bought, if any are left.
    pub(crate) fn take_from_pack(&mut self, charge: ChargeId, wanted: i64) -> Option<PackCredits> {
        let pack = self.packs.iter_mut().find(|pack| pack.charge == Some(charge))?;
        let taken = PackCredits { remaining: pack.remaining.min(wanted), ..pack.clone() };

        pack.remaining -= taken.remaining;
        self.packs.retain(|pack| pack.remaining > 0);

        Some(taken)
    }

    /// The free grant in a family's pool, if the next is not due yet.
    pub(crate) fn free_grant(&self, family: &str, pool: &str, at: Timestamp) -> Option<&FreeGrant> {
        self.free_grants.iter().find(|grant| grant.family == family && grant.pool == pool && at < grant.until)
    }

    pub(crate) fn record_free_grant(&mut self, grant: FreeGrant) {
        self.free_grants.retain(|other| other.family != grant.family || other.pool != grant.pool);
        self.free_grants.push(grant);
    }

    pub(crate) fn free_grants_in(&self, family: &str) -> Vec<FreeGrant> {
        self.free_grants.iter().filter(|grant| grant.family == family).cloned().collect()
    }

    pub(crate) fn restore_free_grants(&mut self, family: &str, grants: Vec<FreeGrant>) {
        self.free_grants.retain(|grant| grant.family != family);
        self.free_grants.extend(grants);
    }

    pub(crate) fn forget_free_grants_ended_by(&mut self, now: Timestamp) {
        self.free_grants.retain(|grant| now < grant.until);
    }

    /// The id of what a request made, if it is one of their latest.
    pub(crate) fn result_of(&self, request: &str) -> Option<Uuid> {
        self.requests.iter().find(|(earlier, _)| earlier == request).map(|(_, made)| *made)
    }

    pub(crate) fn remember(&mut self, request: &str, made: Uuid) {
        self.requests.insert(0, (request.to_owned(), made));
        self.requests.truncate(REQUESTS_REMEMBERED);
    }

    pub(crate) fn has_used_token(&self, serial: Uuid) -> bool {
        self.used_tokens.iter().any(|(used, _)| *used == serial)
    }

    pub(crate) fn use_token(&mut self, serial: Uuid, lapses_at: Timestamp, now: Timestamp) {
        self.used_tokens.retain(|(_, lapses_at)| now <= *lapses_at);
        self.used_tokens.push((serial, lapses_at));
    }
}

pub(crate) fn slug_of(name: &str) -> String {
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
    /// A state or province, by the code that the catalog's rates use.
    pub region: Option<String>,
    pub postal_code: Option<String>,
    pub city: Option<String>,
    pub tax_id: Option<String>,
    pub tax_exempt: bool,
    /// What their invoices say of the exemption.
    pub tax_exempt_reason: Option<String>,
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
    /// The time zone in which their subscriptions begin; absent, the merchant's.
    pub timezone: Option<Zone>,
    /// How many days they have to pay an invoice. With none, it is due when it is issued.
    pub payment_terms_days: u32,
}

impl Profile {
    /// Their tax id, if it has the form of a VAT id of their country.
    pub(crate) fn vat_id(&self) -> Option<VatId> {
        VatId::parse("tax_id", self.tax_id.as_ref()?, self.country.as_ref()?).ok()
    }

    pub(crate) fn is_in_eu(&self) -> bool {
        self.country.as_deref().is_some_and(is_in_eu)
    }

    /// Refuses terms so long that they can only be a slip.
    pub fn set_payment_terms(&mut self, days: u32) -> Result<(), Invalid> {
        if days > LONGEST_TERMS_DAYS {
            return Err(Invalid::new("payment_terms_days", format!("is out of range; send 0 to {LONGEST_TERMS_DAYS}")));
        }

        self.payment_terms_days = days;
        Ok(())
    }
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
    /// The capacity of each of their subscriptions. What it adds to the seats that are paid for when it is set is free.
    pub seats: Option<u32>,
    pub features: BTreeMap<String, bool>,
    pub limits: BTreeMap<String, u64>,
    /// Credits a period, by pool.
    pub credits: BTreeMap<String, u32>,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{customer, saved_card};
    use crate::model::payment_method::Instrument;
    use crate::value::builders::{day, refusal};

    fn pack(remaining: i64, expires: Option<&str>) -> PackCredits {
        PackCredits { pool: "credits".to_owned(), remaining, expires_at: expires.map(day), charge: None }
    }

    #[test]
    fn removing_the_default_card_promotes_the_newest_that_is_left() {
        let mut customer = customer();
        customer.methods = vec![saved_card("pm_old"), saved_card("pm_newer"), saved_card("pm_default")];
        customer.default_method = Some(customer.methods[2].id);

        customer.remove_method(customer.methods[2].id);

        assert_eq!(customer.default_method, Some(customer.named_card("pm_newer").unwrap().id));
    }

    #[test]
    fn a_wallet_cannot_be_named_as_a_card() {
        let mut customer = customer();
        customer.methods = vec![PaymentMethod { instrument: Instrument::Wallet, ..saved_card("") }];

        assert_eq!(refusal(customer.named_card(&customer.methods[0].id.to_string())), Refusal::NotACard);
    }

    #[test]
    fn the_pack_that_expires_soonest_is_spent_first() {
        let mut customer = customer();
        for each in [pack(100, None), pack(100, Some("2027-06-01")), pack(100, Some("2027-04-10"))] {
            customer.add_pack(each);
        }

        assert_eq!(customer.drop_expired_packs("credits", day("2027-04-16")), 100);
        assert_eq!(customer.take_from_packs("credits", 130), 130);
        assert_eq!(customer.packs, [pack(70, None)]);
    }

    #[test]
    fn only_the_latest_twenty_requests_are_remembered() {
        let mut customer = customer();
        for number in 0..=20 {
            customer.remember(&number.to_string(), Uuid::from_u128(number));
        }

        assert_eq!(customer.result_of("1"), Some(Uuid::from_u128(1)));
        assert_eq!(customer.result_of("0"), None);
    }

    #[test]
    fn a_slug_is_made_of_the_names_words() {
        assert_eq!(slug_of("  Acme & Söhne, Ltd."), "acme-söhne-ltd");
        assert_eq!(slug_of("***"), "customer");
    }
}
