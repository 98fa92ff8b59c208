//! Which of a catalog's rates hold in one place on one day.

use jiff::civil::Date;

use super::price_list::Catalog;
use super::tax_rate::TaxRate;
use crate::value::country::region_key;

impl Catalog {
    /// The rates of a region on a day, or its country's where it has none yet.
    pub(crate) fn tax_rates_in(&self, country: &str, region: Option<&str>, day: Date) -> Vec<TaxRate> {
        let region = region.map(|region| region_key(country, region));
        let regional = self.rates_listed_for(country, region.as_deref(), day);

        if regional.is_empty() { self.rates_listed_for(country, None, day) } else { regional }
    }

    /// The regions of a country that have rates of their own.
    pub fn tax_regions(&self, country: &str) -> Vec<&str> {
        let of_country = self.tax_rates.iter().filter(|rate| rate.country == country);

        let mut regions: Vec<_> = of_country.filter_map(|rate| rate.region.as_deref()).collect();
        regions.sort_unstable();
        regions.dedup();

        regions
    }

    fn rates_listed_for(&self, country: &str, region: Option<&str>, day: Date) -> Vec<TaxRate> {
        let holds =
            |rate: &&TaxRate| rate.country == country && rate.region.as_deref() == region && rate.from <= Some(day);
        let mut latest: Vec<&TaxRate> = Vec::new();

        for rate in self.tax_rates.iter().filter(holds) {
            match latest.iter_mut().find(|other| other.has_name_of(rate)) {
                Some(other) if other.from < rate.from => *other = rate,
                Some(_) => {}
                None => latest.push(rate),
            }
        }

        // A tax is ended by a rate of nothing, which is not worth a row beside a tax that goes on.
        if latest.iter().any(|rate| !rate.percent.0.is_zero()) {
            latest.retain(|rate| !rate.percent.0.is_zero());
        }

        // A rate that is listed again from a later day is the same rate, and shares its row on a document.
        latest.into_iter().map(|rate| TaxRate { from: None, ..rate.clone() }).collect()
    }
}

#[cfg(test)]
mod tests {
    use crate::model::builders::catalog_with_rates;

    fn rates(place: (&str, Option<&str>), day: &str) -> Vec<String> {
        let catalog = catalog_with_rates(
            r#"{ country = "CA", name = "GST", percent = 5 },
            { country = "CA", region = "ON", name = "HST", percent = 13 },
            { country = "CA", region = "bc", name = "GST", percent = 5 },
            { country = "CA", region = "CA-BC", name = "PST", percent = 7 },
            { country = "CA", region = "BC", name = "PST", percent = 0, from = 2028-01-01 },
            { country = "CA", region = "NS", name = "HST", percent = 14, from = "2027-06-01" },
            { country = "DE", name = "VAT", percent = 21, from = 2027-04-10 },
            { country = "DE", name = "VAT", percent = 19 }"#,
        );

        catalog.tax_rates_in(place.0, place.1, day.parse().unwrap()).iter().map(ToString::to_string).collect()
    }

    #[test]
    fn a_regions_rates_replace_its_countrys_however_the_region_is_spelled() {
        assert_eq!(rates(("CA", Some("ON")), "2027-04-01"), ["HST 13%"]);
        assert_eq!(rates(("CA", Some("ca-bc")), "2027-04-01"), ["GST 5%", "PST 7%"]);
        assert_eq!(rates(("CA", Some("AB")), "2027-04-01"), ["GST 5%"]);
        assert_eq!(rates(("CA", None), "2027-04-01"), ["GST 5%"]);
    }

    #[test]
    fn the_latest_date_that_has_come_applies_in_whatever_order_they_are_listed() {
        assert_eq!(rates(("DE", None), "2027-04-09"), ["VAT 19%"]);
        assert_eq!(rates(("DE", None), "2027-04-10"), ["VAT 21%"]);
    }

    #[test]
    fn a_region_has_its_countrys_rates_until_its_own_begin() {
        assert_eq!(rates(("CA", Some("NS")), "2027-05-31"), ["GST 5%"]);
        assert_eq!(rates(("CA", Some("NS")), "2027-06-01"), ["HST 14%"]);
    }

    #[test]
    fn a_rate_of_nothing_ends_a_stacked_tax() {
        assert_eq!(rates(("CA", Some("BC")), "2028-01-01"), ["GST 5%"]);
    }
}
