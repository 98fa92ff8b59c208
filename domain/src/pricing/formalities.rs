//! The dates and the amounts that the law of the seller's state adds to a document.

use jiff::Timestamp;
use nepdate::NepaliDate;

use crate::model::{CreditNote, Formalities, Invoice, Merchant, NepaliDates, Party, TaxAtHome};
use crate::value::{Amount, Exact, Money, Refusal, Zone};

pub(crate) fn formalities_of_invoice(invoice: &Invoice, merchant: &Merchant) -> Result<Formalities, Refusal> {
    let exchange_rate = merchant.preferences.seller_tax.exchange_rates.get(invoice.currency().code());

    // A renewal that is issued late, or a change that is backdated, was supplied before its invoice.
    let supplied_at = invoice.period().map_or(invoice.issued_at, |period| period.start.min(invoice.issued_at));

    Ok(Formalities {
        nepali_dates: nepali_dates(&invoice.seller, &invoice.zone(merchant), supplied_at, invoice.issued_at),
        tax_at_home: tax_at_home(&invoice.seller, invoice.totals.tax, exchange_rate.copied())?,
    })
}

/// A credit note takes its invoice's exchange rate, as it takes its rates of tax.
pub(crate) fn formalities_of_note(
    note: &CreditNote,
    invoice: &Invoice,
    merchant: &Merchant,
) -> Result<Formalities, Refusal> {
    let exchange_rate = invoice.formalities.tax_at_home.map(|at_home| at_home.exchange_rate);

    Ok(Formalities {
        nepali_dates: nepali_dates(&note.seller, &invoice.zone(merchant), note.issued_at, note.issued_at),
        tax_at_home: tax_at_home(&note.seller, note.totals.tax, exchange_rate)?,
    })
}

/// There are none for a day beyond the years that the calendar has been projected for.
fn nepali_dates(seller: &Party, zone: &Zone, supplied_at: Timestamp, issued_at: Timestamp) -> Option<NepaliDates> {
    if !seller.is_in_nepal() {
        return None;
    }

    let date_of = |at| {
        let day = zone.day_of(at);
        NepaliDate::from_gregorian(day.year().into(), day.month().unsigned_abs(), day.day().unsigned_abs()).ok()
    };
    let written = |date: NepaliDate| format!("{}-{:02}-{:02}", date.year(), date.month_number(), date.day());

    let issue = date_of(issued_at)?;
    let first_year = issue.fiscal_year().start_year();

    Some(NepaliDates {
        transaction: written(date_of(supplied_at)?),
        issue: written(issue),
        fiscal_year: format!("{first_year}/{:02}", (first_year + 1) % 100),
    })
}

fn tax_at_home(seller: &Party, tax: Money, exchange_rate: Option<Amount>) -> Result<Option<TaxAtHome>, Refusal> {
    let home = seller.other_currency_of_tax(tax.currency());
    let Some((home, exchange_rate)) = home.zip(exchange_rate) else { return Ok(None) };

    Ok(Some(TaxAtHome { exchange_rate, tax: Exact::from(tax).multiplied_by(exchange_rate.0)?.round(home)? }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::{day, exactly, usd};

    fn seller_in(country: &str) -> Party {
        Party { country: Some(country.to_owned()), ..Party::default() }
    }

    fn dates(country: &str, on: &str) -> Option<(String, String)> {
        let dates = nepali_dates(&seller_in(country), &Zone::default(), day(on), day(on))?;

        Some((dates.issue, dates.fiscal_year))
    }

    #[test]
    fn nepals_fiscal_year_turns_on_the_first_of_shrawan() {
        assert_eq!(dates("NP", "2025-07-16").unwrap(), ("2082-03-32".to_owned(), "2081/82".to_owned()));
        assert_eq!(dates("NP", "2025-07-17").unwrap(), ("2082-04-01".to_owned(), "2082/83".to_owned()));
    }

    #[test]
    fn another_seller_or_a_day_beyond_the_calendar_has_no_nepali_dates() {
        assert_eq!(dates("IN", "2025-07-17"), None);
        assert_eq!(dates("NP", "2500-01-01"), None);
    }

    #[test]
    fn tax_in_a_foreign_currency_is_also_given_in_the_sellers_own() {
        let at_home = |country| tax_at_home(&seller_in(country), usd("9.31"), Some(Amount(exactly("0.925")))).unwrap();

        assert_eq!(at_home("DE").unwrap().tax.to_string(), "€8.61");
        assert_eq!(at_home("US"), None);
    }
}
