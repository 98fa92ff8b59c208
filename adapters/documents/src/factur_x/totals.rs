//! The tax by category and rate, and the sums. Each is the document's own figure, and none is worked out again.

use en16931::invoice::{DocumentTotals, VatBreakdown};
use en16931::{Invoice, InvoiceAmount};
use prorata_domain::invoice::{Document, Line, LineKind};
use prorata_domain::tax::TaxCategory;

use super::values::{Unfit, amount, text, vat};

pub(super) fn add(invoice: &mut Invoice, document: &Document) -> Result<(), Unfit> {
    let data = &document.data;
    invoice.vat_breakdown = breakdown(document)?;
    invoice.vat_accounting_currency = data.tax_at_home.map(|tax| tax.currency().code().into());

    let line_total = InvoiceAmount::checked_sum(invoice.lines.iter().map(|line| line.net_amount))?;
    let allowance_total = InvoiceAmount::checked_sum(invoice.allowances.iter().map(|allowance| allowance.amount))?;
    let taxable_total = line_total.checked_sub(allowance_total)?;
    let gross_total = taxable_total.checked_add(amount(data.totals.tax)?)?;

    // BT-113 is all that has met the invoice, less what was brought forward to it. So it may be negative.
    let due = amount(data.amount_due)?;
    let paid = gross_total.checked_sub(due)?;

    invoice.totals = DocumentTotals {
        line_total,
        allowance_total: (!invoice.allowances.is_empty()).then_some(allowance_total),
        charge_total: None,
        taxable_total,
        vat_total: Some(amount(data.totals.tax)?),
        vat_total_accounting: data.tax_at_home.map(amount).transpose()?,
        gross_total,
        paid: (!paid.is_zero()).then_some(paid),
        rounding: None,
        due,
    };

    Ok(())
}

/// The standard has one row for each category and percent, whatever the country or the name of the tax.
fn breakdown(document: &Document) -> Result<Vec<VatBreakdown>, Unfit> {
    let supplies = document.lines.iter().map(|(line, _)| line).filter(|line| line.kind != LineKind::BroughtForward);
    let mut groups: Vec<(_, Vec<Line>)> = Vec::new();

    for line in supplies {
        let key = vat(&line.treatment())?;

        match groups.iter_mut().find(|(other, _)| *other == key) {
            Some((_, alike)) => alike.push(line.clone()),
            None => groups.push((key, vec![line.clone()])),
        }
    }

    let mut rows = Vec::new();
    for (key, alike) in groups {
        let percent = key.rate.map(|rate| rate.into_decimal());
        let taxes = document.data.totals.taxes.iter().filter(|tax| Some(tax.rate.percent.0) == percent);

        rows.push(VatBreakdown {
            taxable_amount: sum(alike.iter().map(|line| amount(line.amount)))?,
            tax_amount: sum(taxes.map(|tax| amount(tax.amount)))?,
            category: key.category,
            rate: key.rate,
            exemption_reason: Line::tax_notice(&alike).as_deref().map(text),
            exemption_reason_code: reason_code(alike[0].treatment().category()).map(Into::into),
        });
    }

    Ok(rows)
}

fn sum(amounts: impl Iterator<Item = Result<InvoiceAmount, Unfit>>) -> Result<InvoiceAmount, Unfit> {
    Ok(InvoiceAmount::checked_sum(amounts.collect::<Result<Vec<_>, _>>()?)?)
}

fn reason_code(category: Option<TaxCategory>) -> Option<&'static str> {
    match category? {
        TaxCategory::ReverseCharge => Some("VATEX-EU-AE"),
        TaxCategory::OutOfScope => Some("VATEX-EU-O"),
        _ => None,
    }
}
