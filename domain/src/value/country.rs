//! What tax law needs to know of a country, by its code in ISO 3166.

use super::currency::Currency;

pub(crate) const NEPAL: &str = "NP";

const MEMBER_STATES: [&str; 27] = [
    "AT", "BE", "BG", "CY", "CZ", "DE", "DK", "EE", "ES", "FI", "FR", "GR", "HR", "HU", "IE", "IT", "LT", "LU", "LV",
    "MT", "NL", "PL", "PT", "RO", "SE", "SI", "SK",
];

/// Kosovo has no code of its own in the standard, and everybody uses this one.
const KOSOVO: &str = "XK";

pub(crate) fn is_country(code: &str) -> bool {
    code == KOSOVO || rust_iso3166::from_alpha2(code).is_some()
}

/// Whether a code, such as `BC`, is that of one of the country's regions.
pub(crate) fn is_region(country: &str, code: &str) -> bool {
    rust_iso3166::iso3166_2::from_code(&format!("{country}-{code}")).is_some()
}

pub(crate) fn is_in_eu(country: &str) -> bool {
    MEMBER_STATES.contains(&country)
}

/// The currency in which a seller there must state its tax, where we know of such a rule.
pub(crate) fn currency_of_tax(country: &str) -> Option<Currency> {
    let code = match country {
        "CZ" => "CZK",
        "DK" => "DKK",
        "HU" => "HUF",
        "PL" => "PLN",
        "RO" => "RON",
        "SE" => "SEK",
        NEPAL => "NPR",
        _ if is_in_eu(country) => "EUR",
        _ => return None,
    };

    Currency::parse("currency", code).ok()
}

/// A region as it is compared: in upper case, and without its country in front. `ca-bc` is `BC`.
pub(crate) fn region_key(country: &str, region: &str) -> String {
    let region = region.trim().to_uppercase();

    region.strip_prefix(&format!("{country}-")).map_or_else(|| region.clone(), str::to_owned)
}
