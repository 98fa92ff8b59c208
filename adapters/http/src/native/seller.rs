//! The merchant as its invoices name it, and as its tax office knows it.

use std::collections::BTreeMap;

use prorata_domain::Invalid;
use prorata_domain::catalog::Amount;
use prorata_domain::invoice::Party;
use prorata_domain::merchant::{Merchant, Preferences};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::wire::{Country, Email, Label, Paragraph, present, set};

#[derive(Serialize, ToSchema)]
#[schema(as = Seller)]
pub(super) struct SellerView {
    #[serde(flatten)]
    party: Party,
    tax_exempt_reason: Option<String>,
    eu_small_seller: bool,
    exchange_rates: BTreeMap<String, Amount>,
}

impl SellerView {
    pub(super) fn of(merchant: &Merchant) -> Self {
        let tax = &merchant.preferences.seller_tax;

        Self {
            party: merchant.seller(),
            tax_exempt_reason: tax.exempt_reason.clone(),
            eu_small_seller: tax.is_eu_small_seller,
            exchange_rates: tax.exchange_rates.clone(),
        }
    }
}

#[derive(Clone, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = UpdateSeller)]
pub(super) struct EditSeller {
    #[serde(default, deserialize_with = "present")]
    name: Option<Label>,
    #[serde(default, deserialize_with = "present")]
    email: Option<Email>,
    #[serde(default, deserialize_with = "present")]
    address: Option<Paragraph>,
    #[serde(default, deserialize_with = "present")]
    postal_code: Option<Label>,
    #[serde(default, deserialize_with = "present")]
    city: Option<Label>,
    #[serde(default, deserialize_with = "present")]
    region: Option<Label>,
    #[serde(default, deserialize_with = "present")]
    country: Option<Country>,
    #[serde(default, deserialize_with = "present")]
    tax_id: Option<Label>,
    /// The number in a register of companies.
    #[serde(default, deserialize_with = "present")]
    registration_number: Option<Label>,
    /// With one, under `by_seller`, nobody is charged tax and invoices say this.
    #[serde(default, deserialize_with = "present")]
    tax_exempt_reason: Option<Label>,
    /// Consumers in other member states pay the seller's own rate, as is allowed below €10,000 a year.
    eu_small_seller: Option<bool>,
    /// What one unit of each currency is worth in that of the seller's state. It replaces all of them.
    #[serde(default, deserialize_with = "present")]
    exchange_rates: Option<Option<BTreeMap<String, Amount>>>,
}

impl EditSeller {
    pub(super) fn apply(self, to: &mut Preferences) -> Result<(), Invalid> {
        let seller = &mut to.seller;
        set(&mut seller.name, self.name.map(|sent| sent.0));
        set(&mut seller.email, self.email.map(|sent| sent.0));
        set(&mut seller.address, self.address.map(|sent| sent.0));
        set(&mut seller.postal_code, self.postal_code.map(|sent| sent.0));
        set(&mut seller.city, self.city.map(|sent| sent.0));
        set(&mut seller.region, self.region.map(|sent| sent.0));
        set(&mut seller.country, self.country.map(|sent| sent.0));
        set(&mut seller.tax_id, self.tax_id.map(|sent| sent.0));
        set(&mut seller.registration_number, self.registration_number.map(|sent| sent.0));

        let tax = &mut to.seller_tax;
        set(&mut tax.exempt_reason, self.tax_exempt_reason.map(|sent| sent.0));
        set(&mut tax.is_eu_small_seller, self.eu_small_seller);

        self.exchange_rates.map_or(Ok(()), |rates| tax.set_exchange_rates(&rates.unwrap_or_default()))
    }
}
