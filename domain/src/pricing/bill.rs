//! Bills: lines that are about to be booked, each with what it does to the customer's charges.

use rust_decimal::Decimal;

use super::take::{Take, line_for, negated};
use super::tax::{apportion, sum_of_lines, tax_on};
use crate::model::{Charge, Line, Reach, Running, TaxRate, Totals, Way};
use crate::value::{ChargeId, Currency, Money, Refusal};

/// What a change, a renewal, a sale or a cancellation bills.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Bill {
    pub(crate) entries: Vec<BillEntry>,
    /// The running charges that stand for less from now on, each with the price that is left to it.
    pub(crate) repriced: Vec<(ChargeId, Decimal)>,
    /// Sales at no charge. They become running charges, and no document shows them.
    pub(crate) unshown: Vec<BillEntry>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct BillEntry {
    pub(crate) line: Line,
    pub(crate) role: Role,
}

/// What a line does to charges.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Role {
    /// It becomes a charge.
    Sale(Sale),
    /// It takes from charges that are paid, or from any if it is on a final invoice.
    Credit(Vec<Take>),
    /// It takes from charges that are unbilled, and so belongs on the next invoice.
    DebtRelief(Vec<Take>),
    /// Its amount is in other charges already, as a discount's is.
    Shown,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Sale {
    /// The line's amount, less its part of a discount.
    pub(crate) net: Money,
    pub(crate) running: Option<Running>,
    /// The prepaid credits that it buys as a pack.
    pub(crate) credits: Option<i64>,
}

impl BillEntry {
    /// The sale of something other than time.
    pub(crate) fn sale(line: Line, credits: Option<i64>) -> Self {
        Self { role: Role::Sale(Sale { net: line.amount, running: None, credits }), line }
    }

    /// The credit for all that is left of a charge, if anything is.
    pub(super) fn credit_for_all_of(charge: &Charge, description: String) -> Result<Option<Self>, Refusal> {
        let left = charge.within(Reach::Whole)?;
        if !left.is_positive() {
            return Ok(None);
        }

        let take = Take::of_gross(charge, left, Reach::Whole)?;
        let line = Line { description, ..negated(line_for(charge, &take.taken_by(Way::UnusedTime))?) };

        Ok(Some(Self { line, role: Role::Credit(vec![take]) }))
    }

    fn reduces_debt(&self) -> bool {
        matches!(self.role, Role::DebtRelief(_))
    }
}

impl Bill {
    pub(crate) fn of(entries: Vec<BillEntry>) -> Self {
        Self { entries, ..Self::default() }
    }

    pub(crate) fn lines(&self) -> Vec<Line> {
        self.entries.iter().map(|entry| entry.line.clone()).collect()
    }

    /// What it takes off unbilled charges, with tax.
    pub(crate) fn debt_reduced(&self, currency: Currency) -> Result<Money, Refusal> {
        let relief: Vec<_> =
            self.entries.iter().filter(|entry| entry.reduces_debt()).map(|entry| entry.line.clone()).collect();

        Ok(-Totals::of(currency, &relief)?.total)
    }

    /// What its credits take from charges.
    pub(crate) fn takes(&self) -> Vec<Take> {
        let mut takes = Vec::new();
        for entry in &self.entries {
            if let Role::Credit(own) | Role::DebtRelief(own) = &entry.role {
                takes.extend(own);
            }
        }

        takes
    }

    /// Removes the lines that only reduce unbilled charges, and returns them as a bill of their own.
    pub(crate) fn split_off_debt_relief(&mut self) -> Self {
        Self::of(self.entries.extract_if(.., |entry| entry.reduces_debt()).collect())
    }

    /// Settles each sale's tax, so that tax is rounded once for each rate on this bill together with `beside`.
    /// The tax of a credit is that of its charges, so the sales take up any difference.
    pub(super) fn taxed_beside(mut self, beside: &[Line]) -> Result<Self, Refusal> {
        while let Some(rate) = self.rate_to_settle() {
            let own = self.entries.iter().map(|entry| &entry.line);
            let at_rate: Vec<_> = own.chain(beside).filter(|line| line.tax.as_ref() == Some(&rate)).collect();
            let currency = at_rate[0].amount.currency();

            let whole = tax_on(sum_of_lines(currency, at_rate.iter().copied())?, &rate)?;
            let settled = Money::sum(currency, at_rate.iter().filter_map(|line| line.tax_amount))?;
            self.spread_tax(&rate, whole.minus(settled)?.at_least_zero())?;
        }

        Ok(self)
    }

    fn rate_to_settle(&self) -> Option<TaxRate> {
        self.entries.iter().filter(|entry| entry.line.tax_amount.is_none()).find_map(|entry| entry.line.tax.clone())
    }

    fn spread_tax(&mut self, rate: &TaxRate, tax: Money) -> Result<(), Refusal> {
        let is_unsettled = |line: &Line| line.tax_amount.is_none() && line.tax.as_ref() == Some(rate);
        let unsettled: Vec<_> = self.entries.iter_mut().filter(|entry| is_unsettled(&entry.line)).collect();

        let net_of = |entry: &&mut BillEntry| match &entry.role {
            Role::Sale(sale) => sale.net,
            _ => Money::zero(tax.currency()),
        };
        let parts = apportion(tax, &unsettled.iter().map(net_of).collect::<Vec<_>>())?;

        for (entry, part) in unsettled.into_iter().zip(parts) {
            entry.line.tax_amount = Some(part);
        }

        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    use crate::pricing::builders::taxed;
    use crate::value::builders::{currency, usd};

    fn sales(amounts: &[&str]) -> Bill {
        Bill::of(amounts.iter().map(|amount| BillEntry::sale(taxed(amount), None)).collect())
    }

    fn taxes(bill: &Bill) -> Vec<Money> {
        bill.lines().iter().filter_map(|line| line.tax_amount).collect()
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
}
