//! What a document lacks to be an e-invoice, or to show all that the law lists.

use serde::Serialize;
use utoipa::ToSchema;

use super::document::Document;
use super::line::LineKind;
use super::treatment::{TaxCategory, Treatment};
use crate::value::country::is_in_eu;

/// Something about a document that its merchant should know.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Shortcoming {
    /// A stable name for its kind.
    pub code: &'static str,
    /// Its cause and its remedy.
    pub message: String,
    /// With it the document has no XML, and is a plain PDF.
    pub prevents_xml: bool,
}

impl Shortcoming {
    /// One that leaves the document an e-invoice.
    pub fn warning(code: &'static str, message: impl Into<String>) -> Self {
        Self { code, message: message.into(), prevents_xml: false }
    }

    /// One with which the document is a plain PDF.
    pub fn obstacle(code: &'static str, message: impl Into<String>) -> Self {
        Self { code, message: message.into(), prevents_xml: true }
    }
}

impl Document {
    /// Those that follow from what it says. Its printer may know of more, such as letters that no font has.
    pub fn shortcomings(&self) -> Vec<Shortcoming> {
        let supplies = self.lines.iter().map(|(line, _)| line).filter(|line| line.kind != LineKind::BroughtForward);
        let treatments: Vec<_> = supplies.map(|line| line.treatment()).collect();

        let mut found = self.missing_details(&treatments);
        found.extend(self.misfits(&treatments));
        found.extend(self.doubts(&treatments));

        found
    }

    fn missing_details(&self, treatments: &[Treatment]) -> Vec<Shortcoming> {
        let Self { seller, buyer, .. } = self;
        let lacks = |field: &str| format!("`{field}` was not set when the invoice was issued; set it for later ones");

        // The standard forbids a VAT id on a sale that is out of scope, and takes any other number of the seller's.
        let is_out_of_scope = treatments.iter().all(|each| each.category() == Some(TaxCategory::OutOfScope));
        let is_identified = seller.tax_id.is_some() || (is_out_of_scope && seller.registration_number.is_some());

        let required = [
            ("seller.address", seller.address.is_some()),
            ("seller.country", seller.country.is_some()),
            ("seller.tax_id", is_identified),
            ("customer.country", buyer.country.is_some()),
        ];
        let missing = required.into_iter().filter(|(_, is_given)| !is_given);
        let mut found: Vec<_> =
            missing.map(|(field, _)| Shortcoming::obstacle("missing_field", lacks(field))).collect();

        let needs_vat_id =
            has(treatments, TaxCategory::ReverseCharge) && seller.country.as_deref().is_some_and(is_in_eu);
        if needs_vat_id && seller.tax_id.is_some() && seller.vat_id().is_none() {
            let problem =
                "`seller.tax_id` was no VAT id, and a reverse charge needs one; correct it for later invoices";
            found.push(Shortcoming::obstacle("missing_field", problem));
        }

        // A small invoice to a consumer may do without it.
        if buyer.address.is_none() {
            found.push(Shortcoming::warning("missing_field", lacks("customer.address")));
        }

        found
    }

    /// What EN 16931 has no room for.
    fn misfits(&self, treatments: &[Treatment]) -> Vec<Shortcoming> {
        let is_in_scope =
            |each: &Treatment| each.category().is_some_and(|category| category != TaxCategory::OutOfScope);

        let misfits = [
            (
                treatments.is_empty(),
                "nothing_supplied",
                "it only asks again for what earlier invoices billed; file those",
            ),
            (
                treatments.iter().any(|each| each.category().is_none()),
                "no_tax_treatment",
                "a line bears no tax and gives no reason; set `billing.tax_treatment` to `by_seller` for later sales",
            ),
            (
                treatments.iter().any(|each| each.rates().len() > 1),
                "stacked_rates",
                "a line bears several taxes, and EN 16931 has room for one; send the PDF",
            ),
            (
                self.data.totals.total.currency().digits() > 2,
                "three_decimals",
                "its currency has more than the two decimals that EN 16931 allows; send the PDF",
            ),
            (
                has(treatments, TaxCategory::OutOfScope) && treatments.iter().any(is_in_scope),
                "mixed_scope",
                "some lines are subject to VAT and some are not, which EN 16931 forbids; send the PDF",
            ),
        ];

        let found = misfits.into_iter().filter(|(holds, ..)| *holds);
        found.map(|(_, code, message)| Shortcoming::obstacle(code, message)).collect()
    }

    fn doubts(&self, treatments: &[Treatment]) -> Vec<Shortcoming> {
        let mut found = Vec::new();

        let member_state = self.buyer.country.as_deref().filter(|country| is_in_eu(country));
        if let Some(country) = member_state.filter(|_| has(treatments, TaxCategory::OutOfScope)) {
            let problem = format!("a buyer in the EU was not taxed; add a rate for {country} to `tax_rates`");
            found.push(Shortcoming::warning("no_tax_rate_for_eu_buyer", problem));
        }

        let tax = self.data.totals.tax;
        let home = self.seller.other_currency_of_tax(tax.currency());
        if let Some(home) = home.filter(|_| !tax.is_zero() && self.data.tax_at_home.is_none()) {
            let own = tax.currency();
            let problem =
                format!("its tax is not given in {home}; set `seller.exchange_rates.{own}` for later invoices");
            found.push(Shortcoming::warning("no_exchange_rate", problem));
        }

        found
    }
}

fn has(treatments: &[Treatment], category: TaxCategory) -> bool {
    treatments.iter().any(|each| each.category() == Some(category))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{charge_of, merchant, renewal_with, untaxed, vat};
    use crate::model::{Line, Party, Relief};
    use crate::value::VatId;
    use crate::value::builders::usd;

    fn party(country: &str) -> Party {
        let given = |text: &str| Some(text.to_owned());

        Party { address: given("1 High Street"), country: given(country), tax_id: given("12/345"), ..Party::default() }
    }

    fn document(treatments: &[Treatment]) -> Document {
        let lines = treatments.iter().map(|treatment| charge_of("10.00").treated(treatment)).collect();

        let mut invoice = renewal_with(lines, untaxed(usd("10.00")));
        invoice.seller = party("US");
        invoice.buyer = party("GB");

        Document::of_invoice(&invoice, &merchant())
    }

    fn codes(document: &Document) -> Vec<&'static str> {
        document.shortcomings().iter().map(|each| each.code).collect()
    }

    fn out_of_scope() -> Treatment {
        Treatment::relieved(Relief::OutOfScope)
    }

    #[test]
    fn each_missing_detail_is_named_and_only_the_buyers_address_leaves_it_an_e_invoice() {
        let mut document = document(&[Treatment::at([vat()])]);
        assert_eq!(codes(&document), [""; 0]);

        document.seller = Party::default();
        document.buyer = Party::default();

        let found = document.shortcomings();
        let named: Vec<_> =
            found.iter().map(|each| (each.message.split('`').nth(1).unwrap(), each.prevents_xml)).collect();
        assert_eq!(
            named,
            [
                ("seller.address", true),
                ("seller.country", true),
                ("seller.tax_id", true),
                ("customer.country", true),
                ("customer.address", false)
            ]
        );
    }

    #[test]
    fn a_registration_number_identifies_a_seller_only_out_of_scope() {
        for (treatment, expected) in [(out_of_scope(), 0), (Treatment::at([vat()]), 1)] {
            let mut document = document(&[treatment]);
            document.seller.registration_number = document.seller.tax_id.take();

            assert_eq!(codes(&document).len(), expected);
        }
    }

    #[test]
    fn a_seller_in_the_eu_needs_a_vat_id_to_reverse_a_charge() {
        let reversed = Relief::ReverseCharge(VatId::parse("tax_id", "FR40303265045", "FR").unwrap());
        let mut document = document(&[Treatment::relieved(reversed)]);
        assert_eq!(codes(&document), [""; 0]);

        document.seller = party("DE");
        assert_eq!(codes(&document), ["missing_field"]);
    }

    #[test]
    fn what_the_standard_has_no_room_for_is_named() {
        assert_eq!(codes(&document(&[Treatment::at([vat(), vat()])])), ["stacked_rates"]);
        assert_eq!(codes(&document(&[Treatment::at([vat()]), out_of_scope()])), ["mixed_scope"]);
        assert_eq!(codes(&document(&[Treatment::default()])), ["no_tax_treatment"]);

        let mut asked_again = document(&[]);
        asked_again.lines.push((Line { kind: LineKind::BroughtForward, ..charge_of("10.00") }, None));
        assert_eq!(codes(&asked_again), ["nothing_supplied"]);
    }

    #[test]
    fn an_untaxed_buyer_in_the_eu_and_tax_in_a_foreign_currency_are_warned_of() {
        let mut untaxed = document(&[out_of_scope()]);
        untaxed.buyer = party("IT");
        assert_eq!(codes(&untaxed), ["no_tax_rate_for_eu_buyer"]);

        let mut in_dollars = document(&[Treatment::at([vat()])]);
        in_dollars.seller = party("DE");
        in_dollars.data.totals.tax = usd("1.90");
        assert_eq!(codes(&in_dollars), ["no_exchange_rate"]);
    }
}
