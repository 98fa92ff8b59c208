//! What a merchant should know of a subscription that an import has just adopted.

use super::run::Run;
use super::wanted::{Wanted, listed_terms};
use crate::model::import::{FindingKind, Place, Standing, StatedCoupon, StatedSubscription};
use crate::model::{Recurring, Terms};
use crate::pricing;
use crate::value::{Result, after};
use crate::workflow::account::Account;

pub(super) fn remark_on(
    account: &Account,
    wanted: &Wanted,
    stated: &StatedSubscription,
    place: Place,
    run: &mut Run,
) -> Result<()> {
    let subscription = &wanted.subscription;
    name_own_price(account, &subscription.terms, stated, place, run)?;
    name_unknown_price(account, &subscription.terms, stated, place, run)?;

    let is_taxed = account.recurring_on(subscription, &subscription.terms)?.tax.is_positive();
    let is_billed = !subscription.terms.price.is_free() && !wanted.ends_with_period;
    let has_running_coupon = subscription.discount.as_ref().is_some_and(|discount| discount.lengths().is_some());
    let is_counted_from_now =
        |coupon: &StatedCoupon| !coupon.has_end() && (coupon.since.is_none() || wanted.is_paused());
    let was_taxed = stated.was_taxed.filter(|_| is_billed);

    let remarks = [
        (
            stated.standing == Some(Standing::Suspended),
            "status",
            "is adopted as paused, with no access and no bill; collect its debt in the old system, and then unpause it",
        ),
        (
            stated.standing == Some(Standing::PastDue),
            "status",
            "is adopted as paid; collect its debt in the old system",
        ),
        (
            was_taxed == Some(true) && !is_taxed,
            "tax",
            "shows tax, and none will be added here; check their country, and the catalog's rates",
        ),
        (was_taxed == Some(false) && is_taxed, "tax", "shows no tax, and the catalog's rate will be added here"),
        (
            has_running_coupon && stated.coupon.as_ref().is_some_and(is_counted_from_now),
            "coupon",
            "has no end in the file, so all its periods are counted from now; give one in `coupon_end`",
        ),
        (
            stated.is_paid_by_hand && is_billed && account.customer.default_method.is_some(),
            "collection",
            "says that they pay by hand, but they have a saved card here, which will be charged",
        ),
        (
            wanted.is_paused() && stated.renewals_left.is_some(),
            "status",
            "is paused, so its count of renewals is not brought; give its end in `ends_at`",
        ),
    ];
    for (_, field, text) in remarks.into_iter().filter(|(holds, ..)| *holds) {
        run.remark(place, field, text);
    }

    name_paid_days(account, wanted, stated, place, run);
    name_late_end(wanted, place, run)
}

/// A pause gives up what is left of the period that the old system has billed.
pub(super) fn name_paid_days(
    account: &Account,
    wanted: &Wanted,
    stated: &StatedSubscription,
    place: Place,
    run: &mut Run,
) {
    let Some(end) = stated.period_end.filter(|end| wanted.is_paused() && *end > account.now.billing) else { return };
    let end = wanted.subscription.date(end);

    let text = format!("is {end}, but it is paused, so unpausing it before then bills those days again");
    run.remark(place, "period_end", text);
}

/// The id may be that of an old price, and only an amount would tell.
fn name_unknown_price(
    account: &Account,
    terms: &Terms,
    stated: &StatedSubscription,
    place: Place,
    run: &mut Run,
) -> Result<()> {
    let has_price = stated.own_price.is_some() || !stated.amounts.is_empty();
    let Some(name) = pricing::unknown_plan_name(account.catalog(), stated).filter(|_| !has_price) else {
        return Ok(());
    };

    let taken = format!("the catalog's price of {} for {}", price_tag(terms)?, terms.label());
    let text = format!("`{name}` is not in the catalog, and the row has no amount, so it takes {taken}");
    run.remark(place, "plan", text);

    Ok(())
}

fn name_own_price(
    account: &Account,
    terms: &Terms,
    stated: &StatedSubscription,
    place: Place,
    run: &mut Run,
) -> Result<()> {
    let listed = listed_terms(account.catalog().plan_of(terms)?, terms);
    if listed.as_ref() == Some(terms) {
        return Ok(());
    }

    let catalogs = listed.and_then(|listed| price_tag(&listed).ok()).unwrap_or_else(|| "none".to_owned());
    let text =
        format!("keeps its own price of {} for {}; the catalog's is {catalogs}", price_tag(terms)?, terms.label());
    let deciding = stated.amounts.iter().min_by_key(|amount| amount.rank()).filter(|_| stated.own_price.is_none());

    run.say(FindingKind::OwnPrice, place, deciding.map_or("own_price", |amount| amount.field), text);
    Ok(())
}

/// `$50.00 a month`.
pub(super) fn price_tag(terms: &Terms) -> Result<String> {
    let price = Recurring::of(terms, None, None)?.gross;
    let tax = if terms.price.includes_tax { ", tax included," } else { "" };

    Ok(format!("{price} a {}{tax}", terms.interval().name()))
}

/// Some systems bill only a part of the last period. Here it is billed whole.
fn name_late_end(wanted: &Wanted, place: Place, run: &mut Run) -> Result<()> {
    let subscription = &wanted.subscription;
    let Some(end) = subscription.fixed_end.filter(|_| !wanted.is_paused()) else { return Ok(()) };

    let interval = subscription.terms.interval();
    let last = pricing::end_of_period_holding(
        after(end, -subscription.leeway()),
        &wanted.period,
        interval,
        &subscription.zone,
    )?;
    if last > after(end, subscription.leeway()) {
        let text = format!("falls within a period, which will be billed whole and run to {}", subscription.date(last));
        run.remark(place, "ends_at", text);
    }

    Ok(())
}
