//! Adds a change's lines up to its quote.

use jiff::Timestamp;

use super::bill::Bill;
use super::billable::require_billable;
use super::component::components_of;
use super::migration::as_noticed;
use super::position::Position;
use super::schedule::left_of_scheduled;
use super::settlement::settlement_of;
use super::target::Resolved;
use super::tax::sum_of_lines;
use super::usage::allowances;
use crate::model::{
    CouponChange, Discount, Effect, LineKind, Particulars, Quote, Recurring, TaxCategory, Terms, Totals, Warning,
};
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
    let treatment = position.subscriber.treatment_of(&terms, effective_at);
    let totals = Totals::of(terms.currency(), &lines)?;
    require_billable(subscription, &terms, totals.subtotal)?;

    let credit = -sum_of_lines(terms.currency(), lines.iter().filter(|line| line.kind == LineKind::Credit))?;
    let settlement = settlement_of(totals.total, bill.debt_reduced(terms.currency())?, position)?;

    let (renewed, waiting) = at_renewal(position, &terms, &particulars, effect, renews_at)?;

    // A scheduled change's discount is already that of the next period.
    let next_period = |discount: Discount| discount.for_next_period(terms.interval());
    let renewal_discount = match (effect, waiting) {
        (Effect::Schedule, _) => discount.clone(),
        (_, Some(waiting)) => waiting.unused_on(&terms).and_then(next_period),
        (_, None) => discount.clone().and_then(next_period),
    };
    let renewed = as_noticed(subscription, renewed, renews_at);
    let renewal_tax = position.subscriber.treatment_of(&renewed, renews_at);
    let recurring = Recurring::under(&renewed, renewal_discount.as_ref(), &renewal_tax)?;

    // A sale to the EU is all but never out of scope, so its rate is most likely missing from the catalog.
    let lacks_rate =
        treatment.category() == Some(TaxCategory::OutOfScope) && position.subscriber.customer.profile.is_in_eu();
    let warnings = Vec::from_iter(lacks_rate.then_some(Warning::NoTaxRateForEuBuyer));

    Ok(Quote {
        allowances: allowances(position.subscriber, &terms, effect, effective_at)?,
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
        warnings,
        discount,
        treatment,
        revision: subscription.revision,
        switch_credit,
        particulars,
        renews_at: Some(renews_at),
    })
}

/// The new terms at any price that is scheduled for them by their renewal, and the coupon that waits for it.
fn at_renewal(
    position: &Position<'_>,
    terms: &Terms,
    particulars: &Particulars,
    effect: Effect,
    renews_at: Timestamp,
) -> Result<(Terms, Option<CouponChange>)> {
    let scheduled = position.scheduled.map(|change| &change.quote.particulars);
    let is_due = scheduled.is_some_and(|scheduled| scheduled.scheduled_for.is_none_or(|at| at <= renews_at));
    let leaves_it_standing = matches!(effect, Effect::Amend | Effect::Restart) && !particulars.takes_scheduled;

    let planned = if is_due && leaves_it_standing { left_of_scheduled(position, terms, particulars)? } else { None };
    let Some(planned) = planned.filter(|planned| planned.terms.has_slot_of(terms)) else {
        return Ok((terms.clone(), particulars.coupon_that_waits().cloned()));
    };

    let repriced = Some(terms.at_price_of(&planned.terms)).filter(|repriced| components_of(repriced).is_ok());
    Ok((repriced.unwrap_or_else(|| terms.clone()), planned.coupon))
}
