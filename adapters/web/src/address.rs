//! The controls for an address and a tax id, which the seller's form and the customer's share.

use maud::{Markup, html};
use prorata_domain::invoice::Party;

use crate::form::Fields;

impl Fields {
    /// A form's fields as they are stored, before anything is typed.
    pub(crate) fn of_party(party: &Party) -> Self {
        Self::of([
            ("name", &party.name),
            ("email", &party.email),
            ("address", &party.address),
            ("postal_code", &party.postal_code),
            ("city", &party.city),
            ("region", &party.region),
            ("country", &party.country),
            ("tax_id", &party.tax_id),
            ("registration_number", &party.registration_number),
        ])
    }

    pub(crate) fn address_inputs(&self) -> Markup {
        html! {
            label { "Street address" textarea name="address" rows="2" maxlength="1000" autocomplete="street-address" { (self.raw("address")) } }
            div.inline { (self.text_input("postal_code", "Postal code", "")) (self.text_input("city", "City", "")) }
            div.inline {
                (self.select("country", "Country", countries(self.raw("country"))))
                (self.text_input("region", "State or province", ""))
            }
        }
    }
}

/// By name. A code that was stored and is not in the list stays on offer, so that saving does not lose it.
fn countries(stored: &str) -> Vec<(&str, &str)> {
    let mut countries: Vec<_> = rust_iso3166::ALL.iter().map(|country| (country.alpha2, country.name)).collect();

    // The standard has no code for Kosovo, and everybody uses this one.
    countries.push(("XK", "Kosovo"));
    countries.sort_by_key(|(_, name)| *name);

    if !stored.is_empty() && countries.iter().all(|(code, _)| *code != stored) {
        countries.push((stored, stored));
    }
    countries.insert(0, ("", "Choose one"));

    countries
}
