//! Small cases for the tests of pricing rules.

use super::position::{Position, Subscriber};
use super::quote::quote_change;
use crate::model::builders::{
    april_for, card_provider, catalog, charge_of, customer, renewal_with, terms, unstarted, vat,
};
use crate::model::{
    Catalog, Change, ConnectedProviders, Cover, Customer, Invoice, Line, NewPeriod, ProviderProfile, Quote, SeatTier,
    Subscription, Target, Terms, TierMode, Timing, Totals,
};
use crate::value::builders::{currency, day, exactly};
use crate::value::{Amount, Result};

/// The records that a rule is handed. A test changes those that it is about.
pub(crate) struct Case {
    pub(crate) catalog: Catalog,
    pub(crate) customer: Customer,
    pub(crate) subscription: Subscription,
    pub(crate) pending: Option<Change>,
    pub(crate) debts: Vec<Invoice>,
    provider: ProviderProfile,
}

impl Case {
    pub(crate) fn of(subscription: Subscription) -> Self {
        Self {
            catalog: catalog(),
            customer: customer(),
            subscription,
            pending: None,
            debts: Vec::new(),
            provider: card_provider(),
        }
    }

    pub(crate) fn subscriber(&self) -> Subscriber<'_> {
        Subscriber { catalog: &self.catalog, customer: &self.customer, subscription: &self.subscription }
    }

    pub(crate) fn position(&self) -> Position<'_> {
        Position {
            subscriber: self.subscriber(),
            pending: self.pending.as_ref(),
            scheduled: None,
            debts: self.debts.iter().collect(),
            providers: ConnectedProviders(vec![&self.provider]),
        }
    }

    /// The quote on 16 April, when half of the month remains.
    pub(crate) fn quote(&self, target: Target) -> Result<Quote> {
        quote_change(&self.position(), &target, day("2027-04-16"))
    }
}

pub(crate) fn to_plan(plan: &str) -> Target {
    Target { plan: Some(plan.to_owned()), ..Target::default() }
}

pub(crate) fn to_seats(seats: u32) -> Target {
    Target { seats: Some(seats), ..Target::default() }
}

pub(crate) fn at_once(target: Target) -> Target {
    Target { timing: Some(Timing::Immediately), ..target }
}

/// Seats at $10 up to the tenth, and at $8 up to the twentieth.
pub(crate) fn tiered(mode: TierMode, seats: u32) -> Terms {
    let tier = |up_to, amount| SeatTier { up_to: Some(up_to), amount: Amount(exactly(amount)) };

    let mut terms = terms("team", seats);
    terms.price.per_seat = None;
    terms.price.seat_tier_mode = Some(mode);
    terms.price.seat_tiers = vec![tier(10, "10"), tier(20, "8")];

    terms
}

/// A charge for April that bears 19% VAT.
pub(crate) fn taxed(amount: &str) -> Line {
    Line { tax: Some(vat()), ..charge_of(amount) }
}

/// Each line's calculation, with what it comes to.
pub(crate) fn workings(lines: &[Line]) -> Vec<String> {
    lines.iter().map(|line| format!("{} = {}", line.calculation, line.amount)).collect()
}

/// An open renewal with these lines, and its subscription. The first line is the charge for April.
pub(crate) fn billed_month(lines: Vec<Line>) -> (Invoice, Subscription) {
    let invoice = renewal_with(lines.clone(), Totals::of(currency("USD"), &lines).unwrap());
    let april =
        NewPeriod { cover: Cover::Invoiced(invoice.id), tax: lines[0].tax.clone(), ..april_for(lines[0].amount) };

    let mut subscription = unstarted("hundred", 1);
    subscription.begin_period(april, day("2027-04-01")).unwrap();

    (invoice, subscription)
}

/// Records a line of credit for unused time in the present period.
pub(crate) fn credit_unused(subscription: &mut Subscription, credit: Line) {
    let totals = Totals::of(currency("USD"), &[credit]).unwrap();

    subscription.edit_period().unwrap().record_lines(&totals).unwrap();
}
