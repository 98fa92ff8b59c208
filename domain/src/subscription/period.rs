//! A subscription's present period, and the record that each period leaves.

use std::collections::BTreeMap;

use jiff::Timestamp;

use super::Status;
use crate::{
    Result,
    account::Account,
    calendar::{Cycle, Period},
    catalog::TaxRate,
    credit,
    id::SubscriptionId,
    money::Money,
};

pub use crate::model::Current;

const CREDITED_PERIODS_KEPT: usize = 24;

impl Current {
    /// Counts lines that charge or credit this period.
    pub(crate) fn count(&mut self, lines: &[crate::invoice::Line]) -> Result<()> {
        let totals = crate::invoice::Totals::of(self.creditable.currency(), lines)?;
        self.creditable = self.creditable.plus(totals.subtotal)?;
        self.returned = self.returned.plus((-totals.total).at_least_zero())?;
        Ok(())
    }
}

pub use crate::model::Cover;

pub use crate::model::BilledPeriod;

pub(crate) struct Opening {
    pub(crate) period: Period,
    pub(crate) cycle: Cycle,
    pub(crate) cover: Cover,
    pub(crate) tax: Option<TaxRate>,
    pub(crate) charged: Money,
}

/// Starts the next period, cutting the present one short if it is still running.
pub(crate) fn open_period(account: &mut Account, id: SubscriptionId, opening: Opening) -> Result<()> {
    let Opening { period, cycle, cover, tax, charged } = opening;
    let before = account.subscriptions.get(id)?.current.clone();
    if let Some(before) = before.as_ref().filter(|before| period.start < before.period.end) {
        shorten(account, id, before, period.start);
    }
    let sequence = before.as_ref().map_or(1, |before| before.sequence + 1);
    let invoices = if let Cover::Invoiced(invoice) = cover { vec![invoice] } else { Vec::new() };
    for invoice in &invoices {
        account.invoices.edit(*invoice)?.covers = Some(period);
    }
    let returned = Money::zero(charged.currency());
    let subscription = account.subscriptions.edit(id)?;
    if let Some(credited) = subscription.current.take().filter(|before| before.returned.is_positive()) {
        subscription.credited_periods.insert(0, Current { usage: BTreeMap::new(), ..credited });
        subscription.credited_periods.truncate(CREDITED_PERIODS_KEPT);
    }
    subscription.current = Some(Current {
        sequence,
        period,
        cycle,
        cover,
        tax,
        creditable: charged,
        returned,
        invoices,
        reminded: false,
        usage: BTreeMap::new(),
    });
    subscription.revise(account.now.billing);
    if matches!(subscription.status, Status::Incomplete | Status::Trialing) {
        subscription.status = if cover == Cover::Trial { Status::Trialing } else { Status::Active };
    }
    account.journal.periods.push(BilledPeriod { subscription: id, sequence, period, cover });
    credit::refill(account, id, before.map(|before| before.period))
}

fn shorten(account: &mut Account, subscription: SubscriptionId, current: &Current, end: Timestamp) {
    let period = Period { end, ..current.period };
    account.journal.shortened_periods.push(BilledPeriod {
        subscription,
        sequence: current.sequence,
        period,
        cover: current.cover,
    });
}
