//! Adding a subscription that is running elsewhere. Its present period counts as paid.

use jiff::Timestamp;

use super::run::Run;
use super::wanted::{Wanted, listed_terms};
use crate::model::import::{Course, FindingKind, Place, Standing, StatedSubscription};
use crate::model::{ChangeTarget, Cover, EventKind, Intent, NewPeriod, Paying, Recurring, Terms, Timing};
use crate::pricing::{self, FirstPeriod};
use crate::value::{Error, Invalid, Period, Refusal, Result, SubscriptionId, after};
use crate::workflow::accept::accept;
use crate::workflow::account::Account;
use crate::workflow::cancel::{Cancel, cancel};
use crate::workflow::quote::quote_target;
use crate::workflow::{charge, credit, subscription};

pub(super) fn add(account: &mut Account, wanted: &Wanted, stated: &StatedSubscription) -> Result<SubscriptionId> {
    if account.customer.profile.quarantined {
        return Err(Refusal::Quarantined.into());
    }

    account.journal.redeemed.extend(wanted.subscription.redemption());
    let id = account.subscriptions.add(wanted.subscription.clone());
    account.raise(EventKind::SubscriptionCreated, id);

    let scheduled = stated.scheduled_change.as_ref();
    if let (Course::StartsLater(_), Some(start)) = (wanted.course, scheduled) {
        schedule_start(account, id, start)?;
        return Ok(id);
    }

    // A change can only be scheduled while the subscription runs, and then waits through its pause.
    begin_period(account, id, wanted, Timestamp::MIN)?;
    if let Some(target) = scheduled {
        schedule(account, id, target, wanted.is_paused())?;
    }
    run_or_pause(account, id, wanted)?;

    if wanted.pauses_at_period_end() {
        pause_at_period_end(account, id, stated.resumes_at)?;
    }
    if wanted.ends_with_period {
        cancel(account, id, &Cancel::default())?;
    }

    Ok(id)
}

/// Begins the wanted period, though not before `earliest`, since periods never overlap.
pub(super) fn begin_period(
    account: &mut Account,
    id: SubscriptionId,
    wanted: &Wanted,
    earliest: Timestamp,
) -> Result<()> {
    let adopted = wanted.period;
    let start = adopted.start.max(earliest);
    let period = Period { start, end: adopted.whole.end.max(start) };

    // A fixed end waits until the period is there, so that it cannot cancel a subscription that is about to pause.
    let fixed_end = account.subscriptions.edit(id)?.fixed_end.take();
    subscription::begin_period(account, id, NewPeriod { period, cycle: adopted.cycle, cover: adopted.cover })?;

    let begun = account.subscriptions.edit(id)?;
    begun.fixed_end = fixed_end;
    begun.edit_period()?.whole_from = (adopted.whole.start < start).then_some(adopted.whole.start);
    begun.edit_period()?.follows_trial = false;

    Ok(())
}

/// Books the period that has just begun and grants its credits, unless the subscription is to be paused.
pub(super) fn run_or_pause(account: &mut Account, id: SubscriptionId, wanted: &Wanted) -> Result<()> {
    let now = account.now.billing;

    if let Course::Paused(resumes_at) = wanted.course {
        let begun = account.subscriptions.edit(id)?;
        begun.request_pause(resumes_at, now);
        begun.begin_pause(now)?;
        account.raise(EventKind::SubscriptionPaused, id);
        return Ok(());
    }

    if wanted.period.cover == Cover::Adopted {
        charge::book_as_paid_elsewhere(account, id, wanted.period.whole)?;
    }

    credit::refill(account, id, now)
}

pub(super) fn pause_at_period_end(account: &mut Account, id: SubscriptionId, until: Option<Timestamp>) -> Result<()> {
    if account.subscriptions.get(id)?.is_in_trial() {
        return Err(Invalid::new("status", "is a trial, which cannot be paused; clear the pause").into());
    }

    account.subscriptions.edit(id)?.request_pause(until, account.now.billing);
    account.raise(EventKind::SubscriptionUpdated, id);

    Ok(())
}

fn schedule_start(account: &mut Account, id: SubscriptionId, start: &ChangeTarget) -> Result<()> {
    let asked = FirstPeriod {
        trial_days: None,
        trial_end: start.trial_end,
        billing_date: start.billing_date,
        starts_at: start.effective_at,
    };
    let position = account.position(account.subscriptions.get(id)?);
    let quote = pricing::quote_first_period(&position, asked, account.now.billing)?;

    accept(account, id, quote, &Paying::default()).map(drop)
}

/// Whatever the cell says, the change only waits, so that the import charges nothing. One whose time has passed during
/// a pause waits for the next period.
fn schedule(account: &mut Account, id: SubscriptionId, target: &ChangeTarget, is_paused: bool) -> Result<()> {
    let effective_at = target.effective_at.filter(|at| !is_paused || *at > account.now.billing);
    let timing = effective_at.is_none().then_some(Timing::EndOfPeriod);
    let target = ChangeTarget { timing, effective_at, intent: Intent::Any, ..target.clone() };
    let refused = |cause: String| Invalid::new("scheduled_change", format!("{cause}; correct it, or clear it"));

    let quote = match quote_target(account, account.subscriptions.get(id)?, &target, account.now.billing) {
        Err(Error::Refused(Refusal::NothingToChange)) => return Ok(()),
        Err(cause @ (Error::Refused(_) | Error::Invalid(_))) => {
            return Err(refused(format!("is refused ({cause})")).into());
        }
        quoted => quoted?,
    };
    if !quote.is_for_later() {
        return Err(refused("would take effect at once".to_owned()).into());
    }

    accept(account, id, quote, &Paying::default()).map(drop)
}

/// Says what a merchant should know of a subscription that has just been added.
pub(super) fn remark_on(
    account: &Account,
    wanted: &Wanted,
    stated: &StatedSubscription,
    place: Place,
    run: &mut Run,
) -> Result<()> {
    let subscription = &wanted.subscription;
    name_own_price(account, &subscription.terms, stated, place, run)?;

    let is_taxed = account.recurring_on(subscription, &subscription.terms)?.tax.is_positive();
    let is_billed = !subscription.terms.price.is_free() && !wanted.ends_with_period;
    let has_running_coupon = subscription.discount.as_ref().is_some_and(|discount| discount.lengths().is_some());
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
            has_running_coupon && stated.coupon.as_ref().is_some_and(|coupon| !coupon.has_end()),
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

    let paid_until = stated.period_end.filter(|end| *end > account.now.billing);
    if let Some(end) = paid_until.filter(|_| wanted.is_paused() && stated.standing != Some(Standing::Suspended)) {
        let text = format!(
            "is {}, but it is paused, so unpausing it before then bills those days again",
            subscription.date(end)
        );
        run.remark(place, "period_end", text);
    }

    name_late_end(wanted, place, run)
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
