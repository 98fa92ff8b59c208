//! The beginning of a pause.

use jiff::Timestamp;

use super::overage::defer_use;
use super::period::move_end_of_period;
use crate::model::EventKind;
use crate::pricing::{self, Turn};
use crate::value::{Result, SubscriptionId};
use crate::workflow::account::Account;
use crate::workflow::{charge, credit, invoice, usage};

/// Ends the present period at `at`. Its unused time is credited, and all that is unbilled is invoiced, since no
/// renewal may come to bill it. The seats stay, and so does what is left of the coupon and of the credits.
pub(crate) fn begin_pause(account: &mut Account, id: SubscriptionId, at: Timestamp) -> Result<()> {
    let running = account.subscriptions.get(id)?;
    let is_early = at < running.running()?.period.end;
    let unused = pricing::unused_time(&account.position(running), at)?;
    let regrants = pricing::regrants(account.subscriber(running), Turn::End, at)?;
    let discount = pricing::discount_left_at(running, &running.terms, at)?;

    let paused = account.subscriptions.edit(id)?;
    paused.begin_pause(account.now.billing)?;
    paused.set_discount(discount);
    paused.edit_period()?.grant_month = None;
    paused.edit_period()?.last_change = None;
    if is_early {
        move_end_of_period(account, id, at)?;
    }
    account.raise(EventKind::SubscriptionPaused, id);

    usage::stop(account, id, usage::moment_of(account, at), false);
    defer_use(account, id)?;
    credit::take_back(account, id, &regrants)?;
    let last = invoice::issue_adjustment(account, id, &unused)?;
    charge::end_running(account, id)?;

    last.map_or(Ok(()), |last| invoice::collect(account, last))
}
