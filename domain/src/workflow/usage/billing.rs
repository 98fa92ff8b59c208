//! Putting metered use on an invoice.

use jiff::Timestamp;

use super::tracking::{begin, present};
use crate::model::{InvoiceKind, Moment, Subscription, UsagePeriod};
use crate::pricing::{self, Bill, UseBill};
use crate::value::{Result, SubscriptionId};
use crate::workflow::account::Account;
use crate::workflow::{charge, invoice};

/// Adds the use that is due to a subscription's unbilled lines, for the invoice that is about to be issued.
pub(crate) fn defer(account: &mut Account, id: SubscriptionId) -> Result<()> {
    defer_as_of(account, id, account.now.billing).map(drop)
}

/// Whether any of a subscription's use so far is still to be billed. Use that cannot be priced counts as owed.
pub(crate) fn is_any_owed(account: &Account, subscription: &Subscription) -> bool {
    if account.customer.metering.last_of(subscription.id).is_none() {
        return false;
    }

    let so_far = pricing::use_bill(account.subscriber(subscription), &account.loaded_charges(), Moment::NEVER, &[]);

    !so_far.is_ok_and(|due| due.bill.entries.is_empty() && due.relief.entries.is_empty())
}

/// Bills use where no renewal will: at the turn of a month within a longer period, and daily after a pause or an end.
pub(crate) fn review(account: &mut Account, id: SubscriptionId) -> Result<()> {
    let subscription = account.subscriptions.get(id)?;
    let is_running = subscription.period_end().is_some();

    // A month turns when it was due to, however late the worker is, so that the next one is not passed over.
    let turn = pricing::next_review(&account.customer.metering, subscription).filter(|_| is_running);
    let has_lines = defer_as_of(account, id, turn.unwrap_or(account.now.billing))?;

    if let Some(turn) = turn {
        begin(account, id, Moment::start_of(turn))?;
    }
    if !has_lines {
        return Ok(());
    }

    match invoice::issue_with_unbilled(account, id, InvoiceKind::Usage, &Bill::default())? {
        Some(debt) => invoice::collect(account, debt),
        None => Ok(()),
    }
}

/// Says whether it has added any line.
fn defer_as_of(account: &mut Account, id: SubscriptionId, reviewed_at: Timestamp) -> Result<bool> {
    if account.customer.metering.last_of(id).is_none() {
        return Ok(false);
    }

    let subscription = account.subscriptions.get(id)?;
    let loaded = account.loaded_charges();
    let UseBill { bill, relief, periods } =
        pricing::use_bill(account.subscriber(subscription), &loaded, present(account), &subscription.unbilled)?;

    // A renewal that is late must not pass over the months of the period that it begins.
    let reviewed_at = subscription.period_end().map_or(reviewed_at, |end| reviewed_at.min(end));

    if !bill.entries.is_empty() {
        charge::defer(account, id, &bill)?;
    }
    if !relief.entries.is_empty() {
        let credit = invoice::issue_on_account(account, id, &relief)?;
        invoice::collect(account, credit)?;
    }

    // The later ones go first, so that one which is taken out does not move the places of the others.
    for (place, billed) in periods.into_iter().rev() {
        record(account, place, billed)?;
    }
    account.edit_metering().review_from(id, reviewed_at);

    Ok(!bill.entries.is_empty())
}

/// Keeps what has been billed for a usage period, or lets go of it once no event can reach it any more.
fn record(account: &mut Account, place: usize, billed: UsagePeriod) -> Result<()> {
    if !billed.is_trial && !billed.is_beyond_late_events(account.now.billing) {
        account.edit_metering().periods[place] = billed;

        return Ok(());
    }

    let spans = billed.metered_spans(true);
    for settled in account.charges.ids(|charge| spans.iter().any(|span| charge.open_span == Some(span.id))) {
        account.charges.edit(settled)?.open_span = None;
    }

    account.edit_metering().periods.remove(place);
    account.journal.final_spans.extend(spans);

    Ok(())
}
