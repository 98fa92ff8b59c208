//! Merchants: the businesses that sell through Prorata, and their sandboxes.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::brand::Brand;
use super::catalog::Catalog;
use super::collection::{Paying, ReturnUrls};
use super::endpoint::Endpoint;
use super::party::Party;
use super::provider::{Connection, Credentials, Mode, ProviderName};
use super::report::{FormerZones, ReportCalendar};
use crate::value::{
    Amount, Currency, EndpointId, Invalid, MerchantId, Missing, Now, PriceMigrationId, Refusal, Secret, WebUrl, Zone,
};

const MAX_ENDPOINTS: usize = 16;
const LONGEST_PREFIX: usize = 12;

/// A business with its catalog, settings and secrets.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Merchant {
    pub id: MerchantId,
    /// Rises with every change, so that a stale copy can be told from a fresh one.
    pub revision: i64,
    pub name: String,
    pub mode: Mode,
    pub preferences: Preferences,
    pub catalog: Catalog,
    /// The time zone that it had before it first changed it under format 2.
    #[serde(default)]
    first_zone: Option<Zone>,
    /// The time zones by which its reports have been dated before.
    #[serde(default, skip_serializing_if = "FormerZones::is_empty")]
    former_zones: FormerZones,
    /// The price migrations whose notices no longer hold.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub(crate) withdrawn_migrations: BTreeSet<PriceMigrationId>,
    /// Only members open the console. It is no preference, so that whoever holds a key cannot undo it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub refuses_key_sign_in: bool,
    pub created_at: Timestamp,
    /// Left out of the serialized form; a store keeps them encrypted.
    #[serde(skip)]
    pub secrets: Secrets,
}

impl Merchant {
    pub(crate) fn new(name: String, mode: Mode, now: Now) -> Self {
        Self {
            id: MerchantId::mint(now.real),
            revision: 1,
            name,
            mode,
            preferences: Preferences::default(),
            catalog: Catalog::default(),
            first_zone: None,
            former_zones: FormerZones::default(),
            withdrawn_migrations: BTreeSet::new(),
            refuses_key_sign_in: false,
            created_at: now.billing,
            secrets: Secrets { signing_key: Secret::random(""), ..Secrets::default() },
        }
    }

    pub fn is_sandbox(&self) -> bool {
        self.mode == Mode::Test
    }

    /// The merchant's account at a provider, if it is connected.
    pub fn connection(&self, provider: &ProviderName) -> Option<Connection> {
        let (_, credentials) = self.secrets.providers.iter().find(|(name, _)| name == provider)?;
        Some(Connection { merchant: self.id, mode: self.mode, credentials: credentials.clone() })
    }

    /// The connected providers: the default one, then the rest in the order of connection.
    pub fn providers(&self) -> Vec<&ProviderName> {
        let mut names: Vec<_> = self.secrets.providers.iter().map(|(name, _)| name).collect();
        names.sort_by_key(|name| Some(*name) != self.preferences.default_provider.as_ref());
        names
    }

    /// The name that payers know it by.
    pub fn trading_name(&self) -> &str {
        self.preferences.seller.name.as_ref().unwrap_or(&self.name)
    }

    /// Who an invoice is from.
    pub fn seller(&self) -> Party {
        Party { name: Some(self.trading_name().to_owned()), ..self.preferences.seller.clone() }
    }

    /// `16 Apr 2027`, in the merchant's time zone.
    pub fn date(&self, at: Timestamp) -> String {
        self.catalog.billing.zone().date(at)
    }

    /// A document of format 1 has no zone of its own, and keeps the one that the merchant had when that format ended.
    pub(super) fn document_zone(&self, own: Option<&Zone>) -> Zone {
        own.or(self.first_zone.as_ref()).cloned().unwrap_or_else(|| self.catalog.billing.zone())
    }

    pub(crate) fn report_calendar(&self) -> ReportCalendar<'_> {
        self.former_zones.followed_by(self.catalog.billing.zone())
    }

    /// A time zone that is left is remembered for the reports, unless the merchant has had no subscription yet.
    pub(crate) fn replace_catalog(&mut self, catalog: Catalog, now: Timestamp, has_sold: bool) {
        if catalog.billing.timezone != self.catalog.billing.timezone {
            self.first_zone.get_or_insert(self.catalog.billing.zone());

            if has_sold {
                self.former_zones.add(self.catalog.billing.zone(), now);
            }
        }

        self.catalog = catalog;
    }

    /// The request's return addresses, or else the merchant's own.
    pub(crate) fn return_urls(&self, paying: &Paying) -> Result<ReturnUrls, Refusal> {
        let defaults = &self.preferences;
        let success =
            paying.success_url.as_ref().or(defaults.success_url.as_ref()).ok_or(Refusal::ReturnUrlRequired)?;
        let cancel = paying.cancel_url.as_ref().or(defaults.cancel_url.as_ref()).unwrap_or(success);

        Ok(ReturnUrls { success: success.clone(), cancel: cancel.clone() })
    }

    /// New credentials for a connected provider leave it in its place in the order.
    pub(crate) fn connect(&mut self, provider: &ProviderName, credentials: Credentials) {
        match self.secrets.providers.iter_mut().find(|(name, _)| name == provider) {
            Some((_, present)) => *present = credentials,
            None => self.secrets.providers.push((provider.clone(), credentials)),
        }
    }

    pub(crate) fn add_endpoint(&mut self, endpoint: Endpoint) -> Result<(), Invalid> {
        if self.secrets.endpoints.len() >= MAX_ENDPOINTS {
            return Err(Invalid::new(
                "url",
                format!("would be one more than {MAX_ENDPOINTS} endpoints; remove one first"),
            ));
        }

        self.secrets.endpoints.push(endpoint);
        Ok(())
    }

    pub(crate) fn endpoint(&self, id: EndpointId) -> Option<&Endpoint> {
        self.secrets.endpoints.iter().find(|endpoint| endpoint.id == id)
    }

    pub(crate) fn edit_endpoint(&mut self, id: EndpointId) -> Result<&mut Endpoint, Missing> {
        self.secrets.endpoints.iter_mut().find(|endpoint| endpoint.id == id).ok_or(Missing::Endpoint)
    }

    pub(crate) fn remove_endpoint(&mut self, id: EndpointId) -> Result<Endpoint, Missing> {
        let position = self.secrets.endpoints.iter().position(|endpoint| endpoint.id == id).ok_or(Missing::Endpoint)?;

        Ok(self.secrets.endpoints.remove(position))
    }
}

/// What a merchant may set for itself.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Preferences {
    pub success_url: Option<WebUrl>,
    pub cancel_url: Option<WebUrl>,
    pub default_provider: Option<ProviderName>,
    pub public_key_access: PublicAccess,
    pub seller: Party,
    pub seller_tax: SellerTax,
    /// What new invoices' numbers begin with; absent, `INV`.
    pub invoice_prefix: Option<String>,
    pub brand: Brand,
    /// The public pricing page is not served.
    pub hides_pricing_page: bool,
    /// Where that page's buttons lead. Without it, the page has none.
    pub signup_url: Option<WebUrl>,
}

/// How a merchant stands with its tax office.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct SellerTax {
    /// With one, it charges nobody any tax, and its invoices say this.
    pub exempt_reason: Option<String>,
    /// It sells under €10,000 a year to consumers in other member states, and so charges them its own rate.
    pub is_eu_small_seller: bool,
    /// What one unit of another currency is worth in that of its own state, by currency code.
    pub exchange_rates: BTreeMap<String, Amount>,
}

impl SellerTax {
    /// Replaces all of them, unless one is refused.
    pub fn set_exchange_rates(&mut self, rates: &BTreeMap<String, Amount>) -> Result<(), Invalid> {
        let mut checked = BTreeMap::new();

        for (code, rate) in rates {
            let currency = Currency::parse("seller.exchange_rates", code)?;
            let field = format!("seller.exchange_rates.{currency}");
            if rate.as_price(&field)?.0.is_zero() {
                return Err(Invalid::new(field, "is zero; send what one unit is worth in your own currency"));
            }

            checked.insert(currency.to_string(), *rate);
        }

        self.exchange_rates = checked;
        Ok(())
    }
}

impl Preferences {
    /// The names of the preferences that are no longer as they were.
    pub(crate) fn changed_since(&self, before: &Self) -> Vec<String> {
        let (present, before) = (serde_json::json!(self), serde_json::json!(before));
        let settings = present.as_object().into_iter().flatten();

        settings.filter(|(name, value)| before[name] != **value).map(|(name, _)| name.clone()).collect()
    }

    /// A number becomes a file's name and part of a header, so its prefix is kept plain.
    pub(crate) fn require_plain_prefix(&self) -> Result<(), Invalid> {
        let is_plain = |prefix: &String| {
            let has_plain_characters = prefix.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');

            has_plain_characters && prefix.len() <= LONGEST_PREFIX && prefix.starts_with(char::is_alphanumeric)
        };

        match &self.invoice_prefix {
            Some(prefix) if prefix.eq_ignore_ascii_case("CN") => {
                Err(Invalid::new("invoice_prefix", "is that of credit notes; choose another"))
            }
            Some(prefix) if !is_plain(prefix) => Err(Invalid::new(
                "invoice_prefix",
                format!("is not a prefix; send up to {LONGEST_PREFIX} letters, digits and hyphens, such as ACME"),
            )),
            _ => Ok(()),
        }
    }
}

/// What a public key may do. Each level includes those before it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum PublicAccess {
    #[default]
    Plans,
    Read,
    Tokens,
}

/// Everything of a merchant's that must be encrypted at rest.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Secrets {
    /// Signs quotes and pay links. It survives a rotation of the operator's key, and so do they.
    pub(crate) signing_key: Secret,
    pub(crate) providers: Vec<(ProviderName, Credentials)>,
    pub(crate) endpoints: Vec<Endpoint>,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{card_provider, merchant, wallet_provider};
    use crate::value::builders::web_url;

    #[test]
    fn the_default_provider_comes_first() {
        let mut merchant = merchant();

        merchant.preferences.default_provider = Some(ProviderName::new("wallet"));

        assert_eq!(merchant.providers(), [&wallet_provider().name, &card_provider().name]);
    }

    #[test]
    fn a_checkout_needs_somewhere_to_return_to() {
        let mut merchant = merchant();
        let asked = Paying { success_url: Some(web_url("https://app.example/paid")), ..Paying::default() };

        merchant.preferences.success_url = None;

        assert_eq!(merchant.return_urls(&Paying::default()), Err(Refusal::ReturnUrlRequired));
        assert_eq!(merchant.return_urls(&asked).unwrap().cancel.as_str(), "https://app.example/paid");
    }

    #[test]
    fn secrets_are_left_out_of_the_stored_document() {
        let merchant = merchant();

        assert!(!serde_json::to_string(&merchant).unwrap().contains(merchant.secrets.signing_key.expose()));
    }

    #[test]
    fn an_invoice_prefix_is_plain_and_is_not_that_of_credit_notes() {
        let is_allowed = |prefix: &str| {
            Preferences { invoice_prefix: Some(prefix.to_owned()), ..Preferences::default() }
                .require_plain_prefix()
                .is_ok()
        };

        assert!(is_allowed("ACME-2"));
        assert_eq!(["cn", "A\"B", "-A", "É", "THIRTEEN-CHAR"].map(is_allowed), [false; 5]);
    }
}
