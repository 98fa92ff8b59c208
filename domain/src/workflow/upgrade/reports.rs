//! Works out the report entries of a history that was stored before there were reports.

use std::collections::HashSet;

use crate::model::{Charge, CreditNote, Measure, ReportCalendar, ReportEntry, RevenueMove, Transaction};
use crate::port::State;
use crate::pricing::report;
use crate::value::{Currency, Money, Result};

/// All that one customer has had, up to format 10.
#[derive(Debug)]
pub struct Unreported {
    /// With every subscription, invoice and charge.
    pub state: State,
    pub credit_notes: Vec<CreditNote>,
    pub voids: Vec<Transaction>,
    /// A move did not name its customer. These are the ones that were written right after an event of theirs.
    pub moves: Vec<RevenueMove>,
}

impl Unreported {
    pub fn new(state: State) -> Self {
        Self { state, credit_notes: Vec::new(), voids: Vec::new(), moves: Vec::new() }
    }

    /// It also marks the customer, if they have ever churned.
    pub fn entries(&mut self) -> Result<Vec<ReportEntry>> {
        let calendar = self.state.merchant.merchant.report_calendar();
        let mut entries = self.of_documents(&calendar)?;

        for charge in &self.state.charges {
            let earned = report::recognition(charge, &calendar, self.last_correction_of(charge))?;
            entries.extend(report::caught_up(earned, calendar.day_of(charge.created_at))?);
        }

        for currency in self.state.subscriptions.iter().map(|it| it.currency()).collect::<HashSet<_>>() {
            let movements = self.movements(currency, &calendar)?;

            if movements.iter().any(|entry| entry.measure == Measure::Churn) {
                self.state.customer.churned_in.push(currency);
            }

            entries.extend(movements);
        }

        Ok(entries)
    }

    /// Whether [`Unreported::entries`] has changed the customer's own record.
    pub fn has_marked_customer(&self) -> bool {
        !self.state.customer.churned_in.is_empty()
    }

    fn of_documents(&self, calendar: &ReportCalendar<'_>) -> Result<Vec<ReportEntry>> {
        let invoices = &self.state.invoices;
        let mut entries = Vec::new();

        for invoice in invoices {
            entries.extend(report::of_invoice(invoice, calendar)?);
            entries.extend(report::recovery(invoice, invoices.iter(), calendar)?);

            for void in self.voids.iter().filter(|void| void.reference == invoice.id.0) {
                let note = self.credit_notes.iter().find(|note| note.is_for_void && note.invoice == invoice.id);
                entries.extend(report::of_void(void, invoice, note, calendar)?);
            }
        }

        for note in &self.credit_notes {
            entries.extend(report::of_credit_note(note, calendar)?);
        }

        Ok(entries)
    }

    /// What went back from a charge had no date. The last credit note or void of its invoice is the nearest to one.
    fn last_correction_of(&self, charge: &Charge) -> jiff::Timestamp {
        let invoice = charge.invoice();
        let noted = self.credit_notes.iter().filter(|note| Some(note.invoice) == invoice).map(|note| note.issued_at);
        let voided =
            self.voids.iter().filter(|void| Some(void.reference) == invoice.map(|id| id.0)).map(|void| void.at);

        noted.chain(voided).max().unwrap_or(charge.created_at)
    }

    /// Two commits at one instant can have mixed their moves up. Where a customer's do not come to what they bring
    /// today, that counts as new from the start of their oldest subscription that brings any of it.
    fn movements(&self, currency: Currency, calendar: &ReportCalendar<'_>) -> Result<Vec<ReportEntry>> {
        let earning = self.state.subscriptions.iter().filter(|it| it.currency() == currency && it.monthly_revenue != 0);
        let present = Money::from_minor(earning.clone().map(|it| it.monthly_revenue).sum(), currency)?;

        let mut entries: Vec<ReportEntry> = Vec::new();
        let mut total = Money::zero(currency);
        let mut is_sound = true;

        for moved in self.moves.iter().filter(|moved| moved.amount.currency() == currency) {
            let has_churned = entries.iter().any(|entry| entry.measure == Measure::Churn);
            let after = total.plus(moved.amount)?;

            entries.extend(report::movement(total, after, has_churned, calendar.day_of(moved.at))?);
            is_sound &= !after.is_negative();
            total = after;
        }

        if is_sound && total == present {
            return Ok(entries);
        }

        let Some(since) = earning.map(|it| it.created_at).min() else { return Ok(Vec::new()) };
        Ok(report::movement(Money::zero(currency), present, false, calendar.day_of(since))?.into_iter().collect())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::model::builders::{customer, merchant, running};
    use crate::port::StoredMerchant;
    use crate::value::TransactionId;
    use crate::value::builders::{day, usd};

    /// The movements of a customer who brings $70 today, and to whom these moves were put down.
    fn movements(moves: &[&str]) -> Vec<(Measure, Money)> {
        let mut state = State::new(StoredMerchant { merchant: Arc::new(merchant()), clock: None }, customer());
        state.subscriptions.push(running("team", 10));
        state.subscriptions[0].monthly_revenue = 7000;

        let at = day("2027-04-01");
        let mut history = Unreported::new(state);
        history.moves =
            moves.iter().map(|it| RevenueMove { id: TransactionId::mint(at), at, amount: usd(it) }).collect();

        history.entries().unwrap().iter().map(|entry| (entry.measure, entry.subtotal.amount)).collect()
    }

    #[test]
    fn moves_that_come_to_todays_revenue_are_the_customers_history() {
        let history = [(Measure::New, "35"), (Measure::Churn, "-35"), (Measure::Reactivation, "70")];

        assert_eq!(movements(&["35", "-35", "70"]), history.map(|(measure, amount)| (measure, usd(amount))));
    }

    #[test]
    fn moves_that_cannot_be_theirs_give_way_to_todays_revenue() {
        assert_eq!(movements(&["35", "12"]), [(Measure::New, usd("70"))]);
        assert_eq!(movements(&["-35", "105"]), [(Measure::New, usd("70"))]);
    }
}
