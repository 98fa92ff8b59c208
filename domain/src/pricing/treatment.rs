//! How a sale is taxed: which rates its buyer pays, or why they pay none.

use jiff::Timestamp;
use jiff::civil::Date;

use crate::model::{Catalog, Customer, Merchant, Preferences, Relief, TaxRate, TaxTreatment, Treatment};
use crate::value::Amount;
use crate::value::country::{NEPAL, is_in_eu};

const EXEMPT: &str = "Exempt from tax";

/// The treatment of a sale at the catalog's present prices.
pub(crate) fn treatment_now(merchant: &Merchant, customer: &Customer, now: Timestamp) -> Treatment {
    let billing = &merchant.catalog.billing;

    treatment(&merchant.catalog, &merchant.preferences, customer, billing.zone().day_of(now))
        .included(billing.prices_include_tax)
}

/// The treatment of a sale that takes effect on `day`, at a price without tax.
pub(super) fn treatment(catalog: &Catalog, merchant: &Preferences, customer: &Customer, day: Date) -> Treatment {
    let rates_in = |country: &Option<String>, region: &Option<String>| match country {
        Some(country) => catalog.tax_rates_in(country, region.as_deref(), day),
        None => Vec::new(),
    };

    let buyer = &customer.profile;
    let buyers_rates = rates_in(&buyer.country, &buyer.region);

    if catalog.billing.tax_treatment == TaxTreatment::ByCountry {
        return if buyer.tax_exempt { Treatment::default() } else { Treatment::at(buyers_rates) };
    }

    if let Some(reason) = reason_for_exemption(merchant, customer) {
        return Treatment::relieved(Relief::Exempt(reason.to_owned()));
    }

    // Unless both countries are known, nobody is known to be abroad.
    let seller = &merchant.seller;
    let is_abroad = seller.country.is_some() && buyer.country.is_some() && seller.country != buyer.country;

    // Articles 44 and 196 of the VAT Directive.
    if is_abroad && let Some(id) = customer.vat_id_that_counts() {
        return Treatment::relieved(Relief::ReverseCharge(id));
    }

    // Article 59c, which excepts a small seller from Article 58.
    let is_within_eu = buyer.is_in_eu() && seller.country.as_deref().is_some_and(is_in_eu);
    if is_abroad && is_within_eu && merchant.seller_tax.is_eu_small_seller {
        let sellers_rates = rates_in(&seller.country, &seller.region);
        if !sellers_rates.is_empty() {
            return Treatment::at(sellers_rates);
        }
    }

    if !buyers_rates.is_empty() {
        Treatment::at(buyers_rates)
    } else if is_abroad && seller.is_in_nepal() {
        Treatment::at([rate_of_nepals_exports()])
    } else {
        Treatment::relieved(Relief::OutOfScope)
    }
}

fn reason_for_exemption<'a>(merchant: &'a Preferences, customer: &'a Customer) -> Option<&'a str> {
    let buyer = &customer.profile;
    let buyers_reason = buyer.tax_exempt.then(|| buyer.tax_exempt_reason.as_deref().unwrap_or(EXEMPT));

    merchant.seller_tax.exempt_reason.as_deref().or(buyers_reason)
}

fn rate_of_nepals_exports() -> TaxRate {
    TaxRate { country: NEPAL.to_owned(), region: None, name: "VAT".to_owned(), percent: Amount::default(), from: None }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{catalog_with_rates, customer};
    use crate::model::{TaxCategory, VatAnswer, VatCheck};
    use crate::value::builders::now_on;

    const FRENCH_ID: &str = "FR40303265045";

    struct Sale {
        catalog: Catalog,
        merchant: Preferences,
        customer: Customer,
    }

    /// An empty country is one that is not known.
    fn sale(from: &str, to: &str) -> Sale {
        let known = |country: &str| (!country.is_empty()).then(|| country.to_owned());
        let catalog = catalog_with_rates(
            r#"{ country = "DE", name = "VAT", percent = 19 }, { country = "FR", name = "TVA", percent = 20 },
            { country = "NP", name = "VAT", percent = 13 }, { country = "GB", name = "VAT", percent = 20 },
            { country = "HK", name = "VAT", percent = 0 }"#,
        );

        let mut sale = Sale { catalog, merchant: Preferences::default(), customer: customer() };
        sale.catalog.billing.tax_treatment = TaxTreatment::BySeller;
        sale.merchant.seller.country = known(from);
        sale.customer.profile.country = known(to);

        sale
    }

    impl Sale {
        fn with_id(mut self, id: &str) -> Self {
            self.customer.profile.tax_id = Some(id.to_owned());
            self
        }

        fn by_small_seller(mut self) -> Self {
            self.merchant.seller_tax.is_eu_small_seller = true;
            self
        }

        fn treatment(&self) -> Treatment {
            treatment(&self.catalog, &self.merchant, &self.customer, jiff::civil::date(2027, 4, 1))
        }

        /// Its notice, or else its rates.
        fn said(&self) -> String {
            self.treatment().notice().map_or(self.treatment().to_string(), str::to_owned)
        }
    }

    #[test]
    fn an_exemption_goes_before_all_else_and_gives_the_merchants_reason() {
        let mut sale = sale("DE", "FR").with_id(FRENCH_ID);
        sale.customer.profile.tax_exempt = true;
        assert_eq!(sale.said(), "Exempt from tax");

        sale.customer.profile.tax_exempt_reason = Some("An embassy".to_owned());
        assert_eq!(sale.said(), "An embassy");

        sale.customer.profile.tax_exempt = false;
        sale.merchant.seller_tax.exempt_reason = Some("§ 19 UStG".to_owned());
        assert_eq!((sale.said().as_str(), sale.treatment().category()), ("§ 19 UStG", Some(TaxCategory::Exempt)));
    }

    #[test]
    fn a_buyer_at_home_is_taxed_despite_an_id() {
        assert_eq!(sale("DE", "DE").with_id("DE136695976").said(), "VAT 19%");
    }

    #[test]
    fn a_business_abroad_in_the_eu_is_reverse_charged_by_any_seller() {
        for seller in ["DE", "US", "NP"] {
            assert_eq!(sale(seller, "FR").with_id(FRENCH_ID).said(), "Reverse charge");
        }

        assert_eq!(sale("DE", "GB").with_id("GB980780684").said(), "VAT 20%");
    }

    #[test]
    fn an_id_does_not_count_if_it_is_malformed_or_another_countrys_or_called_invalid() {
        assert_eq!(sale("DE", "FR").with_id("FR41303265045").said(), "TVA 20%");
        assert_eq!(sale("DE", "FR").with_id("DE136695976").said(), "TVA 20%");

        let mut sale = sale("DE", "FR").with_id(FRENCH_ID);
        sale.customer.vat_check = sale.customer.profile.vat_id().map(|id| VatCheck::new(id, now_on("2027-04-01")));
        sale.customer.record_vat_answer(VatAnswer::new(false), now_on("2027-04-01"));
        assert_eq!(sale.said(), "TVA 20%");
    }

    #[test]
    fn a_small_seller_charges_its_own_rate_to_consumers_within_the_eu_alone() {
        assert_eq!(sale("DE", "FR").said(), "TVA 20%");
        assert_eq!(sale("DE", "FR").by_small_seller().said(), "VAT 19%");
        assert_eq!(sale("DE", "IT").by_small_seller().said(), "VAT 19%");
        assert_eq!(sale("DE", "GB").by_small_seller().said(), "VAT 20%");
        assert_eq!(sale("GB", "FR").by_small_seller().said(), "TVA 20%");
    }

    #[test]
    fn nepals_exports_and_a_listed_rate_of_nothing_are_zero_rated() {
        assert_eq!(sale("NP", "US").treatment().category(), Some(TaxCategory::ZeroRated));
        assert_eq!(sale("DE", "HK").treatment().category(), Some(TaxCategory::ZeroRated));
        assert_eq!(sale("NP", "GB").said(), "VAT 20%");
    }

    #[test]
    fn without_a_rate_or_a_country_a_sale_is_out_of_scope() {
        for (from, to) in [("DE", "US"), ("DE", "IT"), ("DE", ""), ("NP", ""), ("US", "US")] {
            assert_eq!(sale(from, to).said(), "Not subject to VAT");
        }
    }

    #[test]
    fn a_seller_without_a_country_reverses_no_charge() {
        assert_eq!(sale("", "FR").with_id(FRENCH_ID).said(), "TVA 20%");
    }

    #[test]
    fn by_country_heeds_neither_the_seller_nor_an_id_and_gives_no_reasons() {
        let mut sale = sale("DE", "FR").with_id(FRENCH_ID).by_small_seller();
        sale.catalog.billing.tax_treatment = TaxTreatment::ByCountry;
        assert_eq!(sale.said(), "TVA 20%");

        sale.customer.profile.tax_exempt = true;
        assert_eq!(sale.treatment(), Treatment::default());
    }
}
