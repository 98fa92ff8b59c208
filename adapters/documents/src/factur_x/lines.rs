//! A document's lines. A discount is an allowance, and what is brought forward is no line at all.

use en16931::invoice::{DocumentAllowanceCharge, InvoiceLine};
use en16931::{Invoice, Quantity, UnitPriceAmount};
use prorata_domain::calendar::Zone;
use prorata_domain::invoice::{Document, Line, LineKind};
use rust_decimal::Decimal;

use super::values::{Unfit, amount, period, text, vat};

/// The unit code for "one".
const ONE: &str = "C62";
/// The reason code for "discount".
const DISCOUNT: &str = "95";

pub(super) fn add(invoice: &mut Invoice, document: &Document) -> Result<(), Unfit> {
    for (index, (line, _)) in document.lines.iter().enumerate() {
        match line.kind {
            LineKind::BroughtForward => {}
            LineKind::Discount => invoice.allowances.push(allowance(line)?),
            _ => invoice.lines.push(invoice_line(index + 1, line, &document.data.zone)?),
        }
    }

    Ok(())
}

/// It has the number that it has on the page.
fn invoice_line(number: usize, line: &Line, zone: &Zone) -> Result<InvoiceLine, Unfit> {
    let vat = vat(&line.treatment())?;

    // BR-27 forbids a negative price, so a credit has a negative quantity.
    let count = Decimal::from(line.quantity());
    let quantity = Quantity::new(if line.amount.is_negative() { -count } else { count });

    let name = text(&line.description);
    let mut written =
        InvoiceLine::new(number.to_string(), name, quantity, ONE, amount(line.amount)?, vat.category, vat.rate);
    written.price.net_price = UnitPriceAmount::new(line.unit_price().abs());
    written.note = Some(text(&line.calculation)).filter(|calculation| !calculation.is_empty());
    written.period = line.period.map(|span| period(span, zone)).transpose()?;

    Ok(written)
}

fn allowance(line: &Line) -> Result<DocumentAllowanceCharge, Unfit> {
    Ok(DocumentAllowanceCharge {
        amount: amount(-line.amount)?,
        base_amount: None,
        percentage: None,
        vat: vat(&line.treatment())?,
        reason: Some(text(&format!("{}: {}", line.description, line.calculation))),
        reason_code: Some(DISCOUNT.into()),
    })
}
