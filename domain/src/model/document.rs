//! An invoice or a credit note as people read it. The page, the PDF and the XML all show this.

use jiff::Timestamp;

use super::brand::Brand;
use super::credit_note::CreditNote;
use super::document_notes::notes_on;
use super::formalities::Formalities;
use super::invoice::{Invoice, InvoiceStatus};
use super::line::{Line, LineKind, Totals};
use super::merchant::Merchant;
use super::party::Party;
use super::subscription::Subscription;
use crate::value::{Money, Period, Result, Zone};

/// What a document says, in the order in which it says it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Document {
    pub title: &'static str,
    pub number: String,
    /// Labelled dates and references.
    pub facts: Vec<(&'static str, String)>,
    pub seller: Party,
    pub buyer: Party,
    /// Each with its period in words, if it has one.
    pub lines: Vec<(Line, Option<String>)>,
    pub sums: Vec<Sum>,
    /// The sentences below the sums, such as why no tax is charged.
    pub notes: Vec<String>,
    /// The seller's state wants it signed by hand.
    pub needs_signature: bool,
    /// The number that a state's clearance system has given it.
    pub clearance_number: Option<String>,
    pub data: DocumentData,
    pub sandbox: bool,
    pub brand: Brand,
}

/// What a document's facts and sums say in words, as a program reads it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct DocumentData {
    /// The time zone of all its dates.
    pub zone: Zone,
    pub issued_at: Timestamp,
    /// A credit note has none.
    pub due_at: Option<Timestamp>,
    /// The time that an invoice pays for, if it pays for time.
    pub period: Option<Period>,
    /// When something was supplied that has no period.
    pub supplied_at: Option<Timestamp>,
    /// The number of the invoice that a credit note corrects.
    pub corrects: Option<String>,
    pub corrected_issued_at: Option<Timestamp>,
    pub totals: Totals,
    /// Of a credit note, all of its total.
    pub amount_due: Money,
    /// The tax in the currency of the seller's state, where that is another.
    pub tax_at_home: Option<Money>,
}

/// One row below a document's lines.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Sum {
    pub label: String,
    pub amount: Money,
    /// The total, or what is left to pay.
    pub leading: bool,
}

impl Sum {
    fn plain(label: &str, amount: Money) -> Self {
        Self { label: label.to_owned(), amount, leading: false }
    }

    fn leading(label: &str, amount: Money) -> Self {
        Self { label: label.to_owned(), amount, leading: true }
    }
}

impl Document {
    pub fn of_invoice(invoice: &Invoice, merchant: &Merchant) -> Self {
        let zone = invoice.zone(merchant);
        let formalities = &invoice.formalities;

        let mut facts = facts_of(invoice, &zone);
        facts.extend(nepali_facts(formalities));
        facts.extend(formalities.nepali_dates.as_ref().map(|_| ("Payment", means_of_payment(invoice))));

        let mut sums = Self::sums(&invoice.totals);
        sums.extend(how_it_was_met(invoice));
        sums.push(Sum::leading("Amount due", invoice.outstanding()));

        // In Nepal only a seller who is registered for VAT may use that title.
        let is_tax_invoice = formalities.nepali_dates.is_some() && !invoice.totals.taxes.is_empty();
        let document = Self {
            title: if is_tax_invoice { "Tax Invoice" } else { "Invoice" },
            number: invoice.number(),
            facts,
            seller: invoice.seller.clone(),
            buyer: invoice.buyer.clone(),
            lines: dated_in(&invoice.lines, &zone),
            sums,
            notes: notes_on(&invoice.lines, &invoice.totals, &invoice.buyer, formalities),
            needs_signature: formalities.nepali_dates.is_some(),
            clearance_number: None,
            data: DocumentData {
                zone,
                issued_at: invoice.issued_at,
                due_at: Some(invoice.due_at),
                period: invoice.period(),
                supplied_at: supplied_at(invoice),
                corrects: None,
                corrected_issued_at: None,
                totals: invoice.totals.clone(),
                amount_due: invoice.outstanding(),
                tax_at_home: formalities.tax_at_home.map(|at_home| at_home.tax),
            },
            sandbox: merchant.is_sandbox(),
            brand: merchant.preferences.brand.clone(),
        };

        document.cleared_as(invoice.clearance_numbers.get(&invoice.id.0))
    }

    pub fn of_credit_note(note: &CreditNote, merchant: &Merchant) -> Self {
        let zone = merchant.document_zone(note.zone.as_ref());
        let formalities = &note.formalities;

        let mut facts = vec![("Issued", zone.date(note.issued_at)), ("Corrects", note.invoice_number.clone())];
        facts.extend(note.invoice_issued_at.map(|at| ("Invoice date", zone.date(at))));
        facts.extend(note.reason.clone().map(|reason| ("Reason", reason)));
        facts.extend(nepali_facts(formalities));

        Self {
            title: "Credit note",
            number: note.number(),
            facts,
            seller: note.seller.clone(),
            buyer: note.buyer.clone(),
            lines: dated_in(&note.lines, &zone),
            sums: Self::sums(&note.totals),
            notes: notes_on(&note.lines, &note.totals, &note.buyer, formalities),
            needs_signature: formalities.nepali_dates.is_some(),
            clearance_number: None,
            data: DocumentData {
                zone,
                issued_at: note.issued_at,
                due_at: None,
                period: None,
                supplied_at: None,
                corrects: Some(note.invoice_number.clone()),
                corrected_issued_at: note.invoice_issued_at,
                totals: note.totals.clone(),
                amount_due: note.totals.total,
                tax_at_home: formalities.tax_at_home.map(|at_home| at_home.tax),
            },
            sandbox: merchant.is_sandbox(),
            brand: merchant.preferences.brand.clone(),
        }
    }

    pub(crate) fn cleared_as(mut self, number: Option<&String>) -> Self {
        self.facts.extend(number.map(|number| ("Clearance no.", number.clone())));
        self.clearance_number = number.cloned();

        self
    }

    /// Each line with its period in words, in the merchant's time zone.
    pub fn dated(lines: &[Line], merchant: &Merchant) -> Vec<(Line, Option<String>)> {
        dated_in(lines, &merchant.catalog.billing.zone())
    }

    /// Each line with its period in words, as a subscription's next invoice will show it.
    pub fn dated_for(lines: &[Line], subscription: &Subscription) -> Vec<(Line, Option<String>)> {
        dated_in(lines, &subscription.zone)
    }

    /// The subtotal, the tax at each rate, and the total.
    pub fn sums(totals: &Totals) -> Vec<Sum> {
        let mut sums = Vec::new();

        if !totals.taxes.is_empty() {
            sums.push(Sum::plain("Subtotal", totals.subtotal));
        }
        for tax in &totals.taxes {
            sums.push(Sum::plain(&format!("{} on {}", tax.rate, tax.base), tax.amount));
        }
        sums.push(Sum::leading("Total", totals.total));

        sums
    }

    /// The sums of an invoice that is paid together with older ones. What is not due of them all, the balance meets.
    pub(crate) fn sums_with_debts<'a>(
        totals: &Totals,
        debts: impl Iterator<Item = &'a Invoice>,
        due: Money,
    ) -> Result<Vec<Sum>> {
        let mut sums = Self::sums(totals);
        let mut owed = totals.total;

        for debt in debts {
            sums.push(Sum::plain(&format!("Unpaid invoice {}", debt.number()), debt.outstanding()));
            owed = owed.plus(debt.outstanding())?;
        }

        let from_balance = owed.minus(due)?;
        if from_balance.is_positive() {
            sums.push(Sum::plain("Balance used", -from_balance));
        }
        sums.push(Sum::leading("Amount due", due));

        Ok(sums)
    }
}

fn dated_in(lines: &[Line], zone: &Zone) -> Vec<(Line, Option<String>)> {
    lines.iter().map(|line| (line.clone(), line.period.map(|period| in_words(period, zone)))).collect()
}

fn facts_of(invoice: &Invoice, zone: &Zone) -> Vec<(&'static str, String)> {
    let standing = match (invoice.status, invoice.closed_at) {
        (InvoiceStatus::Paid, Some(at)) => ("Paid", zone.date(at)),
        (InvoiceStatus::Void, Some(at)) => ("Voided", zone.date(at)),
        _ => ("Due", zone.date(invoice.due_at)),
    };
    let mut facts = vec![("Issued", zone.date(invoice.issued_at)), standing];

    // A first invoice is written before its period begins, so its lines cannot name that period.
    let lines_are_dated = invoice.lines.iter().any(|line| line.kind == LineKind::Charge && line.period.is_some());
    if let Some(period) = invoice.covers.filter(|_| !lines_are_dated) {
        facts.push(("Period", in_words(period, zone)));
    }

    facts.extend(supplied_at(invoice).map(|at| ("Supplied", zone.date(at))));
    facts
}

/// What is sold without a period is supplied with its invoice. A first period has no dates until it is paid for.
fn supplied_at(invoice: &Invoice) -> Option<Timestamp> {
    let sells = invoice.lines.iter().any(|line| line.kind == LineKind::Charge);

    (sells && invoice.period().is_none() && invoice.change.is_none()).then_some(invoice.issued_at)
}

fn nepali_facts(formalities: &Formalities) -> Vec<(&'static str, String)> {
    let Some(dates) = &formalities.nepali_dates else { return Vec::new() };

    vec![
        ("Transaction date", format!("{} BS", dates.transaction)),
        ("Issue date", format!("{} BS", dates.issue)),
        ("Fiscal year", dates.fiscal_year.clone()),
    ]
}

fn means_of_payment(invoice: &Invoice) -> String {
    match invoice.provider.as_ref().filter(|_| invoice.paid.is_positive()) {
        Some(provider) if provider.is_external() => "Paid directly".to_owned(),
        Some(provider) => {
            let mut letters = provider.as_str().chars();
            let initial = letters.next().map(|letter| letter.to_uppercase().to_string()).unwrap_or_default();

            format!("Online, by {initial}{}", letters.as_str())
        }
        None if invoice.status == InvoiceStatus::Paid => "From credit".to_owned(),
        None => "Not paid".to_owned(),
    }
}

fn how_it_was_met(invoice: &Invoice) -> impl Iterator<Item = Sum> {
    let balance = if invoice.balance_applied.is_negative() { "Added to balance" } else { "Balance used" };
    // Credit for time that was never paid for lowers the invoice that billed it, and so not this one.
    let credited = if invoice.credited.is_negative() { "Credit used on earlier invoices" } else { "Credited" };
    let parts = [
        (balance, invoice.balance_applied),
        (credited, invoice.credited),
        ("Moved to the next invoice", invoice.carried),
        ("Paid", invoice.paid),
        ("Voided", invoice.voided()),
    ];

    parts.into_iter().filter(|(_, amount)| !amount.is_zero()).map(|(label, amount)| Sum::plain(label, -amount))
}

fn in_words(period: Period, zone: &Zone) -> String {
    format!("{} – {}", zone.date(period.start), zone.date(period.end))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{merchant, renewal_of};
    use crate::value::builders::{day, usd};

    #[test]
    fn the_sums_lead_from_the_total_to_what_is_due() {
        let mut invoice = renewal_of("100.00");
        invoice.apply_balance(usd("30.00")).unwrap();

        let document = Document::of_invoice(&invoice, &merchant());
        let sums: Vec<_> = document.sums.iter().map(|sum| format!("{} {}", sum.label, sum.amount)).collect();

        assert_eq!(sums, ["Total $100.00", "Balance used -$30.00", "Amount due $70.00"]);
    }

    #[test]
    fn an_invoice_keeps_its_dates_when_the_merchant_moves_west() {
        let mut merchant = merchant();
        let mut moved = merchant.catalog.clone();
        moved.billing.timezone = jiff::tz::TimeZone::get("America/Los_Angeles").unwrap();
        merchant.replace_catalog(moved, day("2027-04-02"), true);

        let mut of_format_1 = renewal_of("100.00");
        of_format_1.zone = None;

        for invoice in [renewal_of("100.00"), of_format_1] {
            assert_eq!(Document::of_invoice(&invoice, &merchant).facts[0], ("Issued", "1 Apr 2027".to_owned()));
        }
    }
}
