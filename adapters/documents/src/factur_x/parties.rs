//! The seller and the buyer, with the identifiers that each kind of sale allows.

use en16931::invoice::{self, PostalAddress};
use en16931::{Identifier, Invoice};
use prorata_domain::invoice::{Document, Party};
use prorata_domain::tax::TaxCategory;

use super::values::text;

/// The scheme of an electronic address that is an email address.
const EMAIL: &str = "EM";

pub(super) fn add(invoice: &mut Invoice, document: &Document) {
    let treatments: Vec<_> = document.lines.iter().map(|(line, _)| line.treatment()).collect();
    let reversed_to = treatments.iter().rev().find_map(|treatment| treatment.reverse_charged_to()).cloned();

    // BR-O-02 forbids both VAT ids on a sale that is out of scope.
    let allows_vat_ids = treatments.iter().all(|treatment| treatment.category() != Some(TaxCategory::OutOfScope));
    let sellers_id = document.seller.vat_id().filter(|_| allows_vat_ids);
    let buyers_id = reversed_to.or(document.buyer.vat_id()).filter(|_| allows_vat_ids);

    invoice.buyer = party(&document.buyer);
    invoice.buyer.vat_identifier = buyers_id.map(|id| id.to_string());

    invoice.seller = party(&document.seller);
    invoice.seller.vat_identifier = sellers_id.map(|id| id.to_string());
    invoice.seller.legal_registration = document.seller.registration_number.as_deref().map(text).map(Identifier::new);

    // Any other tax number is no identifier to BR-CO-26, unless it is given as one too.
    if invoice.seller.vat_identifier.is_none() {
        let tax_id = document.seller.tax_id.as_deref().map(text);

        invoice.seller.identifiers.extend(tax_id.clone().map(Identifier::new));
        invoice.seller.tax_registration = tax_id.filter(|_| document.seller.vat_id().is_none());
    }
}

fn party(party: &Party) -> invoice::Party {
    let address = party.address.as_deref().map(text).unwrap_or_default();
    let mut lines = address.lines().map(str::trim).filter(|line| !line.is_empty()).map(str::to_owned);

    let address = PostalAddress {
        line1: lines.next(),
        line2: lines.next(),
        line3: lines.reduce(|joined, line| format!("{joined}, {line}")),
        city: party.city.as_deref().map(text),
        post_code: party.postal_code.as_deref().map(text),
        subdivision: party.region.as_deref().map(text),
        country: party.country.as_deref().map(Into::into),
    };

    invoice::Party {
        name: party.name.as_deref().map(text),
        electronic_address: party.email.as_deref().map(|email| Identifier::schemed(text(email), EMAIL)),
        address,
        ..invoice::Party::default()
    }
}
