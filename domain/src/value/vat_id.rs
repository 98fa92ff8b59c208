//! The VAT ids of the European Union, checked for their form.

use serde::{Deserialize, Serialize};

use super::country::is_in_eu;
use super::invalid::Invalid;

/// An id whose prefix, form and check digit are right. Only its registry knows whether anybody holds it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct VatId(String);

impl VatId {
    /// Reads the id of somebody in a member state, in any letter case and with any separators.
    pub fn parse(field: &str, raw: &str, country: &str) -> Result<Self, Invalid> {
        let refuse = |problem: String| Invalid::new(field, problem);
        let schemes = stdnum::eu_vat().get(country).filter(|_| is_in_eu(country));
        let Some(scheme) = schemes.into_iter().flatten().find_map(|key| stdnum::find(key)) else {
            return Err(refuse("is no VAT id, since the country is not in the EU; check the country".to_owned()));
        };

        let prefix = if country == "GR" { "EL" } else { country };
        let is_separator = |c: char| c.is_whitespace() || ".,-‐‑–/_".contains(c);
        let id = raw.replace(is_separator, "").to_ascii_uppercase();
        let Some(number) = id.strip_prefix(prefix) else {
            return Err(refuse(format!(
                "does not begin with {prefix}, as a VAT id of {country} does; correct it or the country, or leave it out"
            )));
        };

        // The library would pass over a second prefix, and the registry would not.
        let is_plain = number.bytes().all(|byte| byte.is_ascii_alphanumeric()) && !number.starts_with(prefix);
        match scheme.validate(number) {
            Ok(valid) if is_plain => Ok(Self(format!("{prefix}{}", valid.compact))),
            Err(_) if is_left_to_the_registry(country, number) => Ok(Self(id)),
            _ => Err(refuse(format!(
                "is not a VAT id of {country}, by its length or its check digit; correct it, or leave it out"
            ))),
        }
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The state as its registry names it. Greece is `EL`.
    pub fn prefix(&self) -> &str {
        self.0.get(..2).unwrap_or_default()
    }

    /// What follows the prefix.
    pub fn number(&self) -> &str {
        self.0.get(2..).unwrap_or_default()
    }
}

/// The library refuses good numbers of these kinds, so their length is all that we check.
fn is_left_to_the_registry(country: &str, number: &str) -> bool {
    let is_of_such_a_kind = matches!(
        (country, number.len(), number.bytes().next()),
        ("BG", 9, Some(b'4'..=b'8')) | ("BG", 10, _) | ("CZ", 9 | 10, _) | ("LV", 11, Some(b'0'..=b'3'))
    );

    is_of_such_a_kind && number.bytes().all(|byte| byte.is_ascii_digit())
}

impl std::fmt::Display for VatId {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// At least one for each member state. Most are the examples that python-stdnum documents.
    const WELL_FORMED: &str = "ATU13585627 BE0403019261 BG175074752 CY10259033P CZ25123891 \
        DE136695976 DK13585628 EE100931558 EL094259216 ESB58378431 ES54362315K ESX2482300W ESJ99216582 FI20774740 \
        FR40303265045 FRK7399859412 HR33392005961 HU12892312 IE6433435F IE6433435OA IE8D79739I IT00743110157 \
        LT119511515 LT100001919017 LU15027442 LV40003521600 MT11679112 NL004495445B01 NL002455799B11 PL8567346215 \
        PT501964843 RO18547290 SE123456789701 SI50223054 SK2022749619";

    fn parsed(raw: &str, country: &str) -> Result<String, String> {
        VatId::parse("tax_id", raw, country).map(|id| id.0).map_err(|invalid| invalid.problem)
    }

    fn country_of(id: &str) -> &str {
        if id.starts_with("EL") { "GR" } else { &id[..2] }
    }

    #[test]
    fn every_member_states_ids_are_read_as_they_are() {
        let misread: Vec<_> =
            WELL_FORMED.split(' ').filter(|id| parsed(id, country_of(id)).as_deref() != Ok(id)).collect();

        assert_eq!(misread, [""; 0]);
    }

    #[test]
    fn a_slip_of_one_digit_is_noticed_in_every_member_state() {
        let with_slip = |id: &str| format!("{}{}{}", &id[..7], (id.as_bytes()[7] - b'0' + 1) % 10, &id[8..]);
        let passed: Vec<_> =
            WELL_FORMED.split(' ').filter(|id| parsed(&with_slip(id), country_of(id)).is_ok()).collect();

        assert_eq!(passed, [""; 0]);
    }

    #[test]
    fn the_kinds_that_the_library_gets_wrong_are_let_through_by_their_length() {
        for id in ["BG572439865", "BG7767129784", "CZ640903926", "CZ9972161750", "LV32079670986"] {
            assert_eq!(parsed(id, country_of(id)).as_deref(), Ok(id));
            assert!(parsed(&format!("{id}00"), country_of(id)).is_err());
        }
    }

    #[test]
    fn letter_case_and_separators_do_not_matter() {
        assert_eq!(parsed(" fr 40.303-265\u{a0}045 ", "FR").unwrap(), "FR40303265045");
    }

    #[test]
    fn the_prefix_must_be_the_countrys_and_stand_once() {
        assert!(parsed("DE136695976", "FR").unwrap_err().starts_with("does not begin with FR"));
        assert!(parsed("GR094259216", "GR").unwrap_err().starts_with("does not begin with EL"));
        assert!(parsed("136695976", "DE").is_err());
        assert!(parsed("DEDE136695976", "DE").is_err());
        assert!(parsed("CHE107787577IVA", "CH").is_err());
    }

    #[test]
    fn no_text_makes_the_check_panic() {
        for country in WELL_FORMED.split(' ').map(country_of) {
            for rest in ["", "é", "U", "١٢٣٤٥٦٧٨٩", "12345678é", "AAAAAAAAAAA", &"9".repeat(255)] {
                assert!(parsed(&format!("{country}{rest}"), country).is_err(), "{country}{rest}");
            }
        }
    }
}
