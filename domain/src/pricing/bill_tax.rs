//! Settling the tax of a bill's sales, so that each rate is rounded once on the invoice that shows them.

use super::bill::{Bill, BillEntry, Role};
use super::tax::{apportion, less_included_tax, sum_of_lines, tax_on, tax_within};
use crate::model::{Line, Treatment};
use crate::value::{Currency, Money, Refusal, TaxAmount};

impl Bill {
    /// Settles each sale's tax, for an invoice that shows this bill together with `beside`.
    /// The tax of a credit is that of its charges, so the sales take up any difference.
    pub(super) fn taxed_beside(mut self, beside: &[Line]) -> Result<Self, Refusal> {
        while let Some((treatment, currency)) = self.next_to_settle() {
            let own = self.entries.iter().map(|entry| &entry.line);
            let settled = Settled::among(own.chain(beside), &treatment, currency)?;

            let is_open = |line: &Line| line.tax_amount.is_none() && line.treatment() == treatment;
            let mut open: Vec<_> = self.entries.iter_mut().filter(|entry| is_open(&entry.line)).collect();

            if treatment.is_included() {
                take_tax_out(&mut open, &treatment, settled)?;
            } else {
                add_tax(&mut open, &treatment, settled)?;
            }
        }

        Ok(self)
    }

    fn next_to_settle(&self) -> Option<(Treatment, Currency)> {
        let mut lines = self.entries.iter().map(|entry| &entry.line);
        let line = lines.find(|line| line.tax.is_some() && line.tax_amount.is_none())?;

        Some((line.treatment(), line.amount.currency()))
    }
}

/// The sums of the lines that are taxed in one way, and whose tax can no longer move.
#[derive(Clone, Copy)]
struct Settled {
    net: Money,
    tax: TaxAmount,
}

impl Settled {
    fn among<'a>(
        lines: impl Iterator<Item = &'a Line>,
        treatment: &Treatment,
        currency: Currency,
    ) -> Result<Self, Refusal> {
        let alike: Vec<_> = lines.filter(|line| line.tax_amount.is_some() && line.treatment() == *treatment).collect();

        Ok(Self {
            net: sum_of_lines(currency, alike.iter().copied())?,
            tax: TaxAmount::sum(currency, alike.iter().filter_map(|line| line.tax_amount))?,
        })
    }
}

/// What an entry sells after its discount. A discount's own line sells nothing.
fn sold_by(entry: &BillEntry) -> Money {
    match &entry.role {
        Role::Sale(sale) => sale.net,
        _ => Money::zero(entry.line.amount.currency()),
    }
}

/// Each rate's tax on the whole is divided among the sales, by their size.
fn add_tax(open: &mut [&mut BillEntry], treatment: &Treatment, settled: Settled) -> Result<(), Refusal> {
    let currency = settled.net.currency();
    let net = sum_of_lines(currency, open.iter().map(|entry| &entry.line))?.plus(settled.net)?;
    let to_add = tax_on(net, treatment)?.minus(settled.tax)?.at_least_zero()?;

    let weights: Vec<_> = open.iter().map(|entry| sold_by(entry)).collect();
    let by_rate = to_add.parts().map(|tax| apportion(tax, &weights)).into_iter().collect::<Result<Vec<_>, _>>()?;

    for (place, entry) in open.iter_mut().enumerate() {
        entry.line.tax_amount = Some(TaxAmount::of(currency, by_rate.iter().map(|parts| parts[place]))?);
    }

    Ok(())
}

/// The lines were priced in gross, and now become net. A sale is shown before its discount and charged after it, so
/// each has two taxes, and the discount's line shows their difference.
fn take_tax_out(open: &mut [&mut BillEntry], treatment: &Treatment, settled: Settled) -> Result<(), Refusal> {
    let currency = settled.net.currency();
    let listed = open.iter().map(|entry| entry.line.amount.at_least_zero());

    let shown = taxes_in_turn(listed, treatment, settled)?;
    let charged = taxes_in_turn(open.iter().map(|entry| sold_by(entry)), treatment, settled)?;
    let discounted = TaxAmount::sum(currency, charged.clone())?.minus(TaxAmount::sum(currency, shown.clone())?)?;

    for (place, entry) in open.iter_mut().enumerate() {
        let tax_shown = match &mut entry.role {
            Role::Sale(sale) => {
                sale.net = sale.net.minus(charged[place].total())?;
                shown[place].total()
            }
            _ => discounted.total(),
        };

        let line = &mut entry.line;
        line.calculation = less_included_tax(&line.calculation, line.amount, tax_shown);
        line.amount = line.amount.minus(tax_shown)?;
        line.tax_amount = Some(charged[place]);
    }

    Ok(())
}

/// The tax in each gross amount is that in all of them up to it, less what those before it hold.
fn taxes_in_turn(
    amounts: impl Iterator<Item = Money>,
    treatment: &Treatment,
    settled: Settled,
) -> Result<Vec<TaxAmount>, Refusal> {
    let mut gross_so_far = settled.net.plus(settled.tax.total())?;
    let mut tax_so_far = settled.tax;
    let mut taxes = Vec::new();

    for gross in amounts {
        gross_so_far = gross_so_far.plus(gross)?;
        let tax = tax_within(gross_so_far, treatment)?.minus(tax_so_far)?.at_least_zero()?.up_to(gross)?;

        tax_so_far = tax_so_far.plus(tax)?;
        taxes.push(tax);
    }

    Ok(taxes)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Totals;
    use crate::model::builders::{charge_of, discount, terms, vat};
    use crate::pricing::builders::{taxed, workings};
    use crate::pricing::period::period_bill;
    use crate::value::builders::{currency, usd};

    fn sales(amounts: &[&str]) -> Bill {
        Bill::of(amounts.iter().map(|amount| BillEntry::sale(taxed(amount), None)).collect())
    }

    fn taxes(bill: &Bill) -> Vec<Money> {
        bill.lines().iter().filter_map(|line| line.tax_amount).map(TaxAmount::total).collect()
    }

    #[test]
    fn the_lines_share_a_tax_that_is_rounded_once() {
        // Alone, each would bear no tax at all.
        let bill = sales(&["0.02", "0.02", "0.02"]).taxed_beside(&[]).unwrap();

        assert_eq!(taxes(&bill), ["0", "0.01", "0"].map(usd));
    }

    #[test]
    fn a_renewal_takes_up_the_rounding_of_the_lines_that_wait_for_it() {
        let unbilled = sales(&["0.03"]).taxed_beside(&[]).unwrap().lines();
        let renewal = sales(&["10.03"]).taxed_beside(&unbilled).unwrap();

        // 19% of $10.06 is $1.91, and the line that waited has a cent of that.
        assert_eq!(taxes(&renewal), [usd("1.90")]);
        assert_eq!(Totals::of(currency("USD"), &[renewal.lines(), unbilled].concat()).unwrap().tax, usd("1.91"));
    }

    fn included() -> Treatment {
        Treatment::at([vat()]).included(true)
    }

    fn at_gross(amounts: &[&str]) -> Bill {
        Bill::of(amounts.iter().map(|amount| BillEntry::sale(charge_of(amount).treated(&included()), None)).collect())
    }

    #[test]
    fn a_lines_net_is_the_net_up_to_it_less_that_of_the_lines_before() {
        let lines = at_gross(&["9.99", "9.99", "9.99"]).taxed_beside(&[]).unwrap().lines();
        let totals = Totals::of(currency("USD"), &lines).unwrap();

        assert_eq!(lines.iter().map(|line| line.amount).collect::<Vec<_>>(), ["8.39", "8.40", "8.39"].map(usd));
        assert_eq!([totals.subtotal, totals.tax, totals.total], ["25.18", "4.79", "29.97"].map(usd));
    }

    #[test]
    fn included_tax_is_rounded_once_together_with_the_lines_that_wait() {
        let unbilled = at_gross(&["9.99"]).taxed_beside(&[]).unwrap().lines();

        assert_eq!(taxes(&at_gross(&["9.99"]).taxed_beside(&unbilled).unwrap()), [usd("1.59")]);
    }

    #[test]
    fn a_discount_comes_off_the_gross_and_its_charge_is_what_is_paid() {
        let bill = period_bill(&terms("hundred", 1), Some(&discount("FIFTH", 1)), &included(), None).unwrap();
        let bill = bill.taxed_beside(&[]).unwrap();

        assert_eq!(
            workings(&bill.lines()),
            ["$100.00, less $15.97 tax = $84.03", "20% off $100.00 = $20.00, less $3.20 tax = -$16.80"]
        );
        assert_eq!((sold_by(&bill.entries[0]), taxes(&bill)), (usd("67.23"), vec![usd("12.77"), usd("0")]));
    }

    #[test]
    fn a_sale_never_holds_more_tax_than_its_price() {
        // The credit beside it gave back far more tax than its rate would, as the last of a charge may.
        let credit = charge_of("-1.00").bearing(&included(), usd("-0.50").into());

        assert_eq!(taxes(&at_gross(&["0.05"]).taxed_beside(&[credit]).unwrap()), [usd("0.05")]);
    }
}
