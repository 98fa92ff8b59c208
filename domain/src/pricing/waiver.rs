//! What a change without proration does to the running charges. It bills nothing, but decides what is credited later.

use rust_decimal::Decimal;

use super::bill::{Bill, BillEntry, Role, Sale};
use super::release::{GivenUp, prices_left, release};
use crate::model::{Charge, Line, LineKind, Running, Terms, Treatment};
use crate::value::{Amount, ChargeId, Exact, Money, Period, Refusal, Share};

#[derive(Default)]
pub(super) struct Waiver {
    /// The price that each running charge goes on standing for, where that moves.
    repriced: Vec<(ChargeId, Decimal)>,
    /// What is had for nothing: its price for a whole period, and its item if it is only one.
    gained: Option<(Exact, Option<String>)>,
}

impl Waiver {
    pub(super) fn giving_up(charges: &[&Charge], what: &GivenUp) -> Result<Self, Refusal> {
        Ok(Self { repriced: prices_left(&release(charges, what)?, what)?, gained: None })
    }

    pub(super) fn gaining(self, price: Exact, item: Option<String>) -> Self {
        Self { gained: (price > Exact::ZERO).then_some((price, item)), ..self }
    }

    /// The time that is paid for goes on into the period up to a new billing date. Where that is longer, the payment is
    /// spread over it, so that the days which are given are never credited.
    pub(super) fn to_new_date(charges: &[&Charge], price: Exact, paid: Share, had: Share) -> Result<Self, Refusal> {
        let mut repriced = Vec::new();
        let mut uncovered = price;

        for charge in charges {
            let Some(running) = &charge.running else { continue };
            let whole = Exact::from(running.price.0);
            let spread = whole.share(paid.remaining, paid.total)?.share(had.total, had.remaining)?;

            let kept = spread.min(whole).min(uncovered);
            uncovered = uncovered.minus(kept)?;
            repriced.push((charge.id, kept.to_decimal()?));
        }

        Ok(Self { repriced, gained: None }.gaining(uncovered, None))
    }

    /// What is gained stands on a charge of nothing, so that giving it up later credits nothing.
    pub(super) fn bill(self, terms: &Terms, tax: &Treatment, rest: Period) -> Result<Bill, Refusal> {
        let mut bill = Bill { repriced: self.repriced, ..Bill::default() };
        let Some((price, item)) = self.gained else { return Ok(bill) };

        let nothing = Money::zero(terms.currency());
        let description = format!("{}, without proration", terms.label());
        let line = Line::untaxed(LineKind::Charge, &description, String::new(), nothing);
        let line = Line { period: Some(rest), ..line }.treated(tax);

        let running = Some(Running { price: Amount(price.to_decimal()?), item });
        bill.unshown.push(BillEntry { line, role: Role::Sale(Sale { net: nothing, running, credits: None }) });

        Ok(bill)
    }
}
