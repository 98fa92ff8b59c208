//! Watching a subscription's use: by the day, and through its alerts and its cap.

use derive_setters::Setters;
use rust_decimal::Decimal;

use crate::model::{Edit, EventKind, MeterUse, Subject, UsageWatch};
use crate::pricing;
use crate::value::{Amount, Refusal, Result, SubscriptionId};
use crate::workflow::account::Account;

/// A change to a subscription's alerts or its cap. What is left out stays as it is.
#[derive(Debug, Clone, Default, Setters)]
#[setters(strip_option)]
#[non_exhaustive]
pub struct UsageWatchEdit {
    /// Percents of the allowance. An empty list removes them.
    pub alerts: Option<Vec<u32>>,
    pub cap: Edit<Amount>,
}

pub(crate) fn by_day(account: &Account, id: SubscriptionId) -> Result<Vec<MeterUse>> {
    pricing::use_so_far(account.subscriber(account.subscriptions.get(id)?), true)
}

/// Changes the alerts or the cap of a subscription that is there already.
pub(crate) fn edit_watch(account: &mut Account, id: SubscriptionId, edit: &UsageWatchEdit) -> Result<()> {
    if watch(account, id, edit)? {
        account.raise(EventKind::SubscriptionUpdated, id);
    }

    Ok(())
}

/// Says whether that has changed anything.
pub(crate) fn watch(account: &mut Account, id: SubscriptionId, edit: &UsageWatchEdit) -> Result<bool> {
    let subscription = account.subscriptions.get(id)?;
    if !subscription.is_open() {
        return Err(Refusal::SubscriptionEnded.into());
    }

    let before = account.usage_watch(id);
    let mut watch = before.clone();

    if let Some(alerts) = &edit.alerts {
        watch.set_alerts(alerts)?;
    }
    match edit.cap {
        Edit::Set(cap) => watch.set_cap(Some(cap), subscription.currency())?,
        Edit::Remove => watch.set_cap(None, subscription.currency())?,
        Edit::Keep => {}
    }

    if watch == before {
        return Ok(false);
    }

    let metering = account.edit_metering();

    // A new cap is reported when it is reached, even if the old one was reported in this usage period.
    if let Some(present) = metering.edit_periods_of(id).next_back().filter(|_| watch.cap != before.cap) {
        present.is_cap_reported = false;
    }

    metering.watches.insert(id, watch);
    metering.watches.retain(|_, watch| *watch != UsageWatch::default());

    Ok(true)
}

/// Raises an event for each alert and cap that use has reached, once in a usage period.
pub(crate) fn raise_alerts(account: &mut Account) -> Result<()> {
    for (id, watch) in account.customer.metering.watches.clone() {
        let Ok(subscription) = account.subscriptions.get(id) else { continue };

        for used in account.use_so_far(subscription)? {
            for percent in watch.alerts.iter().copied().filter(|percent| has_reached(&used, *percent)) {
                raise_alert(account, id, &used, percent);
            }
            if used.is_capped {
                report_cap(account, id, used);
            }
        }
    }

    Ok(())
}

/// A meter without an allowance raises no alert, since any use at all would reach every percent of it.
fn has_reached(used: &MeterUse, percent: u32) -> bool {
    !used.included.is_zero() && used.used * Decimal::ONE_HUNDRED >= used.included * Decimal::from(percent)
}

fn raise_alert(account: &mut Account, id: SubscriptionId, used: &MeterUse, percent: u32) {
    let alert = (used.meter.clone(), percent);
    if account.customer.metering.last_of(id).is_none_or(|present| present.alerts_raised.contains(&alert)) {
        return;
    }

    if let Some(present) = account.edit_metering().edit_periods_of(id).next_back() {
        present.alerts_raised.push(alert);
    }
    account.raise(EventKind::UsageAlert, Subject::Use(id, Box::new(used.clone()), Some(percent)));
}

fn report_cap(account: &mut Account, id: SubscriptionId, used: MeterUse) {
    if account.customer.metering.last_of(id).is_none_or(|present| present.is_cap_reported) {
        return;
    }

    if let Some(present) = account.edit_metering().edit_periods_of(id).next_back() {
        present.is_cap_reported = true;
    }
    account.raise(EventKind::UsageCapReached, Subject::Use(id, Box::new(used), None));
}
