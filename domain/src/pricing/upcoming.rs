//! The invoice that a subscription will bring next, as things stand.

use jiff::Timestamp;

use super::credits::overage_bill;
use super::position::{Position, Subscriber};
use super::renewal::{price_reinstatement, price_renewal};
use super::usage::{next_review, use_bill};
use crate::model::{Charge, Invoice, Line, LineKind, Moment, Totals};
use crate::value::{Money, Refusal, Result};

/// The next renewal's invoice, as things stand.
pub(crate) struct Upcoming {
    /// There are none if no renewal is to come.
    pub(crate) lines: Vec<Line>,
    pub(crate) total: Money,
    /// What the balance would not cover.
    pub(crate) due: Money,
}

/// For a suspended subscription, it is the invoice that reinstating it at `now` would bring.
pub(crate) fn upcoming_invoice(position: &Position<'_>, loaded: &[&Charge], now: Timestamp) -> Result<Upcoming> {
    let subscriber = position.subscriber;
    let subscription = subscriber.subscription;

    let pauses_for_good = subscription.pause().is_some_and(|pause| pause.resumes_at.is_none());
    let renewal = if subscription.is_suspended_for_debt() {
        price_reinstatement(position, loaded, now)?
    } else if subscription.running().is_err() || subscription.is_ending() || pauses_for_good {
        None
    } else {
        Some(price_renewal(subscriber, position.scheduled)?)
    };

    let mut lines = Vec::new();
    if let Some(renewal) = renewal {
        lines.extend(renewal.bill.lines());
        lines.extend(subscription.unbilled.iter().cloned());

        // Credit has its own tax, so the overage is taxed beside the other lines alone.
        let mut beside = subscription.unbilled.clone();
        beside.extend(renewal.bill.lines().into_iter().filter(|line| line.kind != LineKind::Credit));
        let overage = overage_bill(Subscriber { now: renewal.period.start, ..subscriber }, &beside)?.lines();
        lines.extend(overage.clone());

        // Use that a month's own invoice bills first is no part of the renewal.
        if next_review(&subscriber.customer.metering, subscription).is_none() {
            beside.extend(overage);
            let used = use_bill(subscriber, loaded, Moment::NEVER, &beside)?;

            lines.extend(used.bill.lines().into_iter().chain(used.relief.lines()));
        }
    }

    let total = Totals::of(subscription.currency(), &lines)?.total;
    let due = total.minus(subscriber.customer.balance(total.currency()))?.at_least_zero();

    Ok(Upcoming { lines, total, due })
}

impl Upcoming {
    /// What one payment must be to meet this invoice and the `overdue` ones too.
    pub(crate) fn due_with<'a>(
        &self,
        overdue: impl Iterator<Item = &'a Invoice>,
        balance: Money,
    ) -> Result<Money, Refusal> {
        let owed = Money::sum(self.total.currency(), overdue.map(Invoice::outstanding))?;

        Ok(owed.plus(self.total)?.minus(balance)?.at_least_zero())
    }
}
