//! The details that decide a customer's tax and stand on their invoices, checked as they are entered.

use crate::model::{Catalog, Profile, TaxTreatment};
use crate::value::country::{NEPAL, is_country, is_in_eu, is_region, region_key};
use crate::value::{Invalid, VatId, input};

/// What customers may say of themselves, as they typed it. A blank field is cleared.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct BillingDetails {
    pub name: String,
    pub address: String,
    pub postal_code: String,
    pub city: String,
    pub region: String,
    pub country: String,
    pub tax_id: String,
}

/// A profile with these details. Nobody escapes a tax by leaving out where they are.
pub(crate) fn with_details(profile: &Profile, details: &BillingDetails, catalog: &Catalog) -> Result<Profile, Invalid> {
    let label = |field, raw: &String| input::label(field, Some(raw));
    let country = input::country("country", &details.country)?;
    if !is_country(&country) && profile.country.as_ref() != Some(&country) {
        return Err(Invalid::new("country", "is not a country of ISO 3166; choose one from the list"));
    }

    let region = label("region", &details.region)?;
    if let Some(listed) = catalog.tax_regions(&country).first().filter(|_| region.is_none()) {
        return Err(Invalid::new("region", format!("is blank, and the tax depends on it; send one such as {listed}")));
    }

    let mut edited = Profile {
        name: Some(input::text("name", &details.name, 255)?),
        address: input::paragraph("address", Some(&details.address))?,
        postal_code: label("postal_code", &details.postal_code)?,
        city: label("city", &details.city)?,
        tax_id: label("tax_id", &details.tax_id)?,
        country: Some(country),
        region,
        ..profile.clone()
    };
    if (&edited.country, &edited.tax_id) != (&profile.country, &profile.tax_id) {
        tidy_tax_id(&mut edited)?;
    }
    require_fixed_fields_unchanged(&edited, profile, catalog)?;

    Ok(edited)
}

/// An exemption was granted to one buyer in one place. And a merchant whose tax goes by country alone has never let
/// customers choose theirs. Either way, they may only fill in what is blank.
fn require_fixed_fields_unchanged(edited: &Profile, before: &Profile, catalog: &Catalog) -> Result<(), Invalid> {
    let is_taxed_by_country = catalog.billing.tax_treatment == TaxTreatment::ByCountry && !catalog.tax_rates.is_empty();
    let is_place_fixed = before.tax_exempt || is_taxed_by_country;

    let fields = [
        ("country", &before.country, &edited.country, is_place_fixed),
        ("region", &before.region, &edited.region, is_place_fixed),
        ("tax_id", &before.tax_id, &edited.tax_id, before.tax_exempt),
    ];

    match fields.into_iter().find(|(_, old, new, is_fixed)| *is_fixed && old.is_some() && old != new) {
        Some((field, ..)) => Err(Invalid::new(field, "decides your tax, so only the seller can change it; ask them")),
        None => Ok(()),
    }
}

/// Checks what has changed since `before`. Under `by_country` no tax depends on an id, and any text is kept as released.
pub(crate) fn check_changes(profile: &mut Profile, before: &Profile, catalog: &Catalog) -> Result<(), Invalid> {
    let has_moved = profile.country != before.country;

    if has_moved || profile.region != before.region {
        require_region_by_code(profile, catalog)?;
    }
    if catalog.billing.tax_treatment == TaxTreatment::BySeller && (has_moved || profile.tax_id != before.tax_id) {
        tidy_tax_id(profile)?;
    }

    Ok(())
}

/// Where the catalog lists `BC`, `British Columbia` or `B` would get the country's rates without a word.
fn require_region_by_code(profile: &Profile, catalog: &Catalog) -> Result<(), Invalid> {
    let Some((country, region)) = profile.country.as_ref().zip(profile.region.as_ref()) else { return Ok(()) };
    let is_code = |region: &str| is_region(country, region);

    let listed = catalog.tax_regions(country);
    match listed.first() {
        Some(example) if listed.iter().all(|each| is_code(each)) && !is_code(&region_key(country, region)) => {
            Err(Invalid::new(
                "region",
                format!("is not a region's code in ISO 3166-2, and the tax depends on it; send one such as {example}"),
            ))
        }
        _ => Ok(()),
    }
}

/// An id of a country whose form we do not know is kept as it is.
fn tidy_tax_id(profile: &mut Profile) -> Result<(), Invalid> {
    let (Some(id), Some(country)) = (&mut profile.tax_id, profile.country.as_deref()) else { return Ok(()) };

    if is_in_eu(country) {
        *id = VatId::parse("tax_id", id, country)?.to_string();
    } else if country == NEPAL {
        id.retain(|c| !c.is_whitespace() && c != '-');
        if id.len() != 9 || !id.bytes().all(|byte| byte.is_ascii_digit()) {
            return Err(Invalid::new("tax_id", "is not a PAN; send its nine digits, or leave it out"));
        }
    }

    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::catalog_with_rates;

    fn catalog(tax_treatment: TaxTreatment) -> Catalog {
        let mut catalog = catalog_with_rates("{ country = 'CA', region = 'BC', name = 'PST', percent = 7 }");
        catalog.billing.tax_treatment = tax_treatment;

        catalog
    }

    fn profile(country: &str, region: Option<&str>, tax_id: Option<&str>) -> Profile {
        let [country, region, tax_id] = [Some(country), region, tax_id].map(|text| text.map(str::to_owned));

        Profile { country, region, tax_id, ..Profile::default() }
    }

    /// The id as it is kept, or the field that is refused.
    fn checked(mut new: Profile, before: &Profile, tax_treatment: TaxTreatment) -> Result<Option<String>, String> {
        check_changes(&mut new, before, &catalog(tax_treatment)).map(|()| new.tax_id).map_err(|invalid| invalid.field)
    }

    #[test]
    fn an_id_is_tidied_or_refused_only_where_tax_depends_on_it() {
        let entered = |id, treatment| checked(profile("FR", None, Some(id)), &Profile::default(), treatment);

        assert_eq!(entered("fr 40 303265045", TaxTreatment::BySeller), Ok(Some("FR40303265045".to_owned())));
        assert_eq!(entered("FR123", TaxTreatment::BySeller), Err("tax_id".to_owned()));
        assert_eq!(entered("fr 123", TaxTreatment::ByCountry), Ok(Some("fr 123".to_owned())));
    }

    #[test]
    fn an_old_id_that_is_malformed_hinders_no_other_edit_but_a_move() {
        let before = profile("FR", None, Some("FR123"));

        assert!(checked(before.clone(), &before, TaxTreatment::BySeller).is_ok());
        assert!(checked(profile("DE", None, Some("FR123")), &before, TaxTreatment::BySeller).is_err());
    }

    #[test]
    fn a_pan_has_nine_digits() {
        let entered = |id| checked(profile("NP", None, Some(id)), &Profile::default(), TaxTreatment::BySeller);

        assert_eq!(entered("301 234 567"), Ok(Some("301234567".to_owned())));
        assert!(entered("30123456").is_err());
    }

    #[test]
    fn a_region_goes_by_its_code_where_the_catalogs_do() {
        let entered = |country, region| {
            checked(profile(country, Some(region), None), &Profile::default(), TaxTreatment::ByCountry)
        };

        assert_eq!(entered("CA", "British Columbia"), Err("region".to_owned()));
        assert_eq!(entered("CA", "ONT"), Err("region".to_owned()));
        assert!(entered("CA", "ca-ab").is_ok() && entered("DE", "Bayern").is_ok());
    }

    #[test]
    fn a_customer_cannot_leave_out_a_country_or_a_region_that_decides_their_tax() {
        let refused = |country: &str| {
            let details =
                BillingDetails { name: "Acme".to_owned(), country: country.to_owned(), ..BillingDetails::default() };
            with_details(&Profile::default(), &details, &catalog(TaxTreatment::ByCountry))
                .err()
                .map(|invalid| invalid.field)
        };

        assert_eq!(
            [refused(""), refused("CA"), refused("DE")],
            [Some("country".to_owned()), Some("region".to_owned()), None]
        );
    }

    /// The field that is refused when a customer with this profile enters a country and an id.
    fn refused_entry(before: &Profile, country: &str, tax_id: &str, tax_treatment: TaxTreatment) -> Option<String> {
        let [name, country, tax_id] = ["Acme", country, tax_id].map(str::to_owned);
        let details = BillingDetails { name, country, tax_id, ..BillingDetails::default() };

        with_details(before, &details, &catalog(tax_treatment)).err().map(|invalid| invalid.field)
    }

    #[test]
    fn a_customer_moves_themselves_only_to_a_real_country_and_only_under_by_seller() {
        let german = profile("DE", None, None);

        assert_eq!(refused_entry(&german, "US", "", TaxTreatment::BySeller), None);
        assert_eq!(refused_entry(&german, "UK", "", TaxTreatment::BySeller).unwrap(), "country");
        assert_eq!(refused_entry(&german, "US", "", TaxTreatment::ByCountry).unwrap(), "country");
    }

    #[test]
    fn an_exemption_is_not_taken_along_to_another_country_or_id() {
        let exempt = Profile { tax_exempt: true, ..profile("GB", None, Some("GB980780684")) };

        assert_eq!(refused_entry(&exempt, "GB", "GB980780684", TaxTreatment::BySeller), None);
        assert_eq!(refused_entry(&exempt, "DE", "", TaxTreatment::BySeller).unwrap(), "country");
        assert_eq!(refused_entry(&exempt, "GB", "", TaxTreatment::BySeller).unwrap(), "tax_id");
    }

    #[test]
    fn an_old_tax_number_that_is_no_vat_id_may_stay() {
        let before = profile("DE", None, Some("12/345/67890"));

        assert_eq!(refused_entry(&before, "DE", "12/345/67890", TaxTreatment::ByCountry), None);
        assert_eq!(refused_entry(&before, "DE", "12/345/67891", TaxTreatment::ByCountry).unwrap(), "tax_id");
    }
}
