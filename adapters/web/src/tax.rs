//! How a sale is taxed, in words and in rows.

use maud::{Markup, html};
use prorata_domain::Refusal;
use prorata_domain::account::Account;
use prorata_domain::catalog::TaxTreatment;
use prorata_domain::invoice::Totals;
use prorata_domain::quote::Quote;
use prorata_domain::tax::{TaxIdStatus, Treatment};

use crate::document::sum;

/// There is none where no tax is charged and no reason is given.
pub(crate) fn sentence(treatment: &Treatment) -> Option<String> {
    treatment.category()?;

    Some(match treatment.notice() {
        Some(_) if treatment.reverse_charged_to().is_some() => "Reverse charge: you account for the VAT.".to_owned(),
        Some(notice) => format!("{}.", notice.trim_end_matches('.')),
        None if treatment.is_included() => format!("Prices include {treatment}."),
        None => format!("Prices are before {treatment}."),
    })
}

/// The words that follow a price which has its tax in it.
pub(crate) fn after_price(includes_tax: bool) -> &'static str {
    if includes_tax { " with tax" } else { "" }
}

/// There is none for an id that nobody checks.
pub(crate) fn id_status(account: &Account) -> Option<&'static str> {
    if account.catalog().billing.tax_treatment != TaxTreatment::BySeller {
        return None;
    }

    let customer = &account.customer;
    match customer.tax_id_status()? {
        TaxIdStatus::Valid => Some("VIES has confirmed the VAT id."),
        TaxIdStatus::Invalid => Some("The VAT id is not valid, and does not count."),
        _ => customer.vat_check.as_ref().map(|_| "The VAT id is being checked, and counts in the meantime."),
    }
}

/// One row for each rate.
pub(crate) fn rows(totals: &Totals) -> Markup {
    html! { @for tax in totals.taxes.iter().filter(|tax| !tax.amount.is_zero()) { (sum(&tax.rate.to_string(), tax.amount, false)) } }
}

pub(crate) fn rows_of_quote(quote: &Quote) -> Result<Markup, Refusal> {
    Ok(rows(&Totals::of(quote.currency(), &quote.lines)?))
}
