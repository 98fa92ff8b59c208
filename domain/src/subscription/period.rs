//! A subscription's present period, and the record that each period leaves.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;

use super::Status;
use crate::{
    Result,
    account::Account,
    calendar::{Cycle, Period},
    catalog::{Amount, TaxRate},
    credit,
    id::{InvoiceId, SubscriptionId},
    money::Money,
};

/// The period that is running, and what has been billed for it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Current {
    /// Counts this subscription's periods from 1.
    pub sequence: u32,
    pub period: Period,
    pub cycle: Cycle,
    pub cover: Cover,
    /// The rate that the present terms were billed at, and so are credited at.
    pub(crate) tax: Option<TaxRate>,
    /// Charged for this period before tax, less what was credited, refunded or voided.
    pub(crate) creditable: Money,
    /// The credit that was given for its unused time, with tax, beyond what it was charged with it.
    pub(crate) returned: Money,
    pub(crate) invoices: Vec<InvoiceId>,
    pub(crate) reminded: bool,
    /// What has been counted against the plan's limits, by metric.
    pub(crate) usage: BTreeMap<String, Amount>,
}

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

/// What stands for a period's price.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Cover {
    Invoiced(InvoiceId),
    /// Its charge was put off until the next invoice.
    Deferred,
    Free,
    Trial,
    /// It was billed by the system that the subscription came from.
    Adopted,
}

/// One period of one subscription, as history keeps it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct BilledPeriod {
    pub subscription: SubscriptionId,
    pub sequence: u32,
    pub period: Period,
    pub cover: Cover,
}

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
