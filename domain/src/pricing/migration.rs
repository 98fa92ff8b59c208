//! Who a price migration moves, from which amount to which, and when.

use std::collections::BTreeSet;

use jiff::Timestamp;

use super::component::components_of;

use crate::model::{Catalog, PriceChange, PriceMigration, PriceNotice, Recurring, Subscription, Terms, UsagePrice};
use crate::value::{Cycle, Interval, Money, Result};

/// What a migration has to do with one subscription.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Standing<'a> {
    /// It is on another plan, has ended, is at the price already, or has been told of it by another migration.
    Unconcerned,
    CustomPrice,
    /// The plan has no price for its currency, interval or seats any more.
    Unpriced,
    /// It is to be told of this version.
    Moves(&'a Terms),
    Told,
}

pub(crate) fn standing_in<'a>(migration: &'a PriceMigration, subscription: &Subscription) -> Standing<'a> {
    let terms = &subscription.terms;
    let notice = subscription.price_notice.as_deref().filter(|notice| !notice.is_withdrawn);
    if notice.is_some_and(|notice| notice.migration == migration.id) {
        return Standing::Told;
    }
    if terms.plan_id != migration.plan_id || !subscription.is_open() {
        return Standing::Unconcerned;
    }
    if terms.has_custom_price {
        return Standing::CustomPrice;
    }

    let Some(listed) = migration.listed.iter().find(|listed| listed.has_slot_of(terms)) else {
        return Standing::Unpriced;
    };
    let newest_known = notice.filter(|notice| notice.is_about(terms)).map_or(terms, |notice| &notice.listed);

    match components_of(&terms.at_price_of(listed)) {
        _ if newest_known.price.version >= listed.price.version => Standing::Unconcerned,
        Ok(_) => Standing::Moves(listed),
        Err(_) => Standing::Unpriced,
    }
}

/// The terms of a period that begins at `start`, at any new price that the subscriber has had notice of by then.
pub(super) fn as_noticed(subscription: &Subscription, terms: Terms, start: Timestamp) -> Terms {
    let notice = subscription.price_notice.as_deref().filter(|notice| !notice.is_withdrawn && notice.from <= start);

    notice.and_then(|notice| moved_by(notice, &terms)).unwrap_or(terms)
}

/// The terms of a change that has waited, at the price that the subscription has been migrated to meanwhile.
pub(super) fn at_no_older_price(subscription: &Subscription, terms: Terms) -> Terms {
    let present = &subscription.terms;
    let is_listed = !present.has_custom_price && !terms.has_custom_price;
    let is_outdated = is_listed && terms.has_slot_of(present) && terms.price.version < present.price.version;

    is_outdated.then(|| terms.at_price_of(present)).filter(|moved| components_of(moved).is_ok()).unwrap_or(terms)
}

/// Seats that have outgrown the new price's tiers since the notice stay at the old one.
fn moved_by(notice: &PriceNotice, terms: &Terms) -> Option<Terms> {
    let moved = notice.is_about(terms).then(|| terms.at_price_of(&notice.listed))?;

    components_of(&moved).is_ok().then_some(moved)
}

/// What a notice means for a subscription as it stands. It means nothing once the terms are no longer those it is about.
pub(crate) fn price_change(subscription: &Subscription, notice: &PriceNotice) -> Result<Option<PriceChange>> {
    let Some(moved) = moved_by(notice, &subscription.terms) else { return Ok(None) };

    Ok(Some(PriceChange {
        migration: notice.migration,
        effective_at: first_renewal_from(subscription, notice.from)?,
        old_amount: amount_of(&subscription.terms)?,
        new_amount: amount_of(&moved)?,
        old_includes_tax: subscription.terms.price.includes_tax,
        new_includes_tax: moved.price.includes_tax,
        changes_use: !changed_meters(&subscription.terms, &moved).is_empty(),
    }))
}

/// One sentence for each meter whose use a notice prices differently.
pub(crate) fn new_prices_of_use(catalog: &Catalog, subscription: &Subscription, notice: &PriceNotice) -> Vec<String> {
    let present = &subscription.terms;
    let Some(moved) = moved_by(notice, present) else { return Vec::new() };

    let tag = |terms: &Terms, meter: &str| {
        price_of_use(terms, meter)
            .map_or("not billed".to_owned(), |price| price.tag(terms.currency(), terms.interval()))
    };
    let sentence =
        |meter: &str| format!("{}: {} (now {}).", catalog.meter_name(meter), tag(&moved, meter), tag(present, meter));

    changed_meters(present, &moved).into_iter().map(sentence).collect()
}

fn changed_meters<'a>(old: &'a Terms, new: &'a Terms) -> BTreeSet<&'a str> {
    let meters = old.price.usage.iter().chain(&new.price.usage).map(|price| price.meter.as_str());

    meters.filter(|meter| price_of_use(old, meter) != price_of_use(new, meter)).collect()
}

fn price_of_use<'a>(terms: &'a Terms, meter: &str) -> Option<&'a UsagePrice> {
    terms.price.usage.iter().find(|price| price.meter == meter)
}

fn amount_of(terms: &Terms) -> Result<Money> {
    Ok(Recurring::of(terms, None, None)?.net)
}

/// Where no renewal has a date yet, `from` is the earliest that one could have.
fn first_renewal_from(subscription: &Subscription, from: Timestamp) -> Result<Timestamp> {
    let next = subscription.pause().map_or(subscription.period_end(), |pause| pause.resumes_at);
    let Some(next) = next.filter(|next| *next < from) else { return Ok(next.unwrap_or(from)) };

    let counts_anew = subscription.is_in_trial() || subscription.pause().is_some();
    let anchor = if counts_anew { next } else { subscription.running()?.cycle.anchor };

    let (interval, zone) = (subscription.terms.interval(), &subscription.zone.0);
    let period = Cycle::holding(anchor, from, interval, zone)?.period(interval, zone)?;

    Ok(if period.start == from { from } else { period.end })
}

/// The subscribers whom a migration moves in one currency and interval, from prices that all include tax or all do not.
/// The amounts are for one period of them all, as listed and before coupons.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct PriceGroup {
    pub interval: Interval,
    pub subscribers: u64,
    pub old_amount: Money,
    pub new_amount: Money,
    pub old_includes_tax: bool,
    pub new_includes_tax: bool,
}

impl PriceGroup {
    /// Adds a subscriber who moves from `terms` to the version `listed`.
    pub(crate) fn count(groups: &mut Vec<Self>, terms: &Terms, listed: &Terms) -> Result<()> {
        let (old_amount, new_amount) = (amount_of(terms)?, amount_of(&terms.at_price_of(listed))?);
        let (old_includes_tax, new_includes_tax) = (terms.price.includes_tax, listed.price.includes_tax);
        let is_theirs = |group: &&mut Self| {
            let is_same_slot = group.interval == terms.interval() && group.old_amount.currency() == terms.currency();
            is_same_slot && group.old_includes_tax == old_includes_tax
        };

        match groups.iter_mut().find(is_theirs) {
            Some(group) => {
                group.subscribers += 1;
                group.old_amount = group.old_amount.plus(old_amount)?;
                group.new_amount = group.new_amount.plus(new_amount)?;
            }
            None => groups.push(Self {
                interval: terms.interval(),
                subscribers: 1,
                old_amount,
                new_amount,
                old_includes_tax,
                new_includes_tax,
            }),
        }

        Ok(())
    }
}
