//! Bills: lines that are about to be booked, each with what it does to the customer's charges.

use rust_decimal::Decimal;

use super::take::{Take, line_for, negated};
use crate::model::{Charge, Line, Reach, Running, Totals, Way};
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
    /// The line's amount, less its part of a discount. Until its tax is settled, both are as they were priced.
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
}
