//! Adds a change's lines up to its quote.

use jiff::Timestamp;

use super::bill::Bill;
use super::billable::require_billable;
use super::migration::as_noticed;
use super::position::Position;
use super::settlement::settlement_of;
use super::target::Resolved;
use super::tax::sum_of_lines;
use crate::model::{Discount, Effect, LineKind, Quote, Recurring, Totals};
use crate::value::{Result, Share};

/// What a change does and bills, before that is added up.
pub(super) struct Priced {
    pub(super) effect: Effect,
    pub(super) effective_at: Timestamp,
    pub(super) share: Option<Share>,
    pub(super) discount: Option<Discount>,
    pub(super) bill: Bill,
    pub(super) renews_at: Timestamp,
}

pub(super) fn add_up(position: &Position<'_>, resolved: Resolved, priced: Priced) -> Result<Quote> {
    let Resolved { terms, direction, credit: switch_credit, particulars, .. } = resolved;
    let Priced { effect, effective_at, share, discount, bill, renews_at } = priced;
    let subscription = position.subscriber.subscription;

    let lines = bill.lines();
    let tax_rate = position.subscriber.tax_rate();
    let totals = Totals::of(terms.currency(), &lines)?;
    require_billable(subscription, &terms, totals.subtotal)?;

    let credit = -sum_of_lines(terms.currency(), lines.iter().filter(|line| line.kind == LineKind::Credit))?;
    let settlement = settlement_of(totals.total, bill.debt_reduced(terms.currency())?, position)?;

    // A scheduled change's discount is already that of the next period.
    let next_period = |discount: Discount| discount.for_next_period(terms.interval());
    let renewal_discount = match (effect, particulars.coupon_that_waits()) {
        (Effect::Schedule, _) => discount.clone(),
        (_, Some(waiting)) => waiting.unused_on(&terms).and_then(next_period),
        (_, None) => discount.clone().and_then(next_period),
    };
    let renewed = as_noticed(subscription, terms.clone(), renews_at);
    let recurring = Recurring::of(&renewed, renewal_discount.as_ref(), tax_rate.as_ref())?;

    Ok(Quote {
        terms,
        effect,
        direction,
        effective_at,
        share,
        lines,
        credit,
        charge: totals.subtotal.plus(credit)?,
        net: totals.subtotal,
        tax: totals.tax,
        settlement,
        recurring,
        warnings: Vec::new(),
        discount,
        tax_rate,
        revision: subscription.revision,
        switch_credit,
        particulars,
        renews_at: Some(renews_at),
    })
}
