//! Emails about a new price. A subscriber whose price stays the same gets none.

use super::message::Message;
use crate::model::{PriceChange, Subscription};

pub(super) fn announced(subscription: &Subscription, change: PriceChange) -> Option<Message> {
    let PriceChange { old_amount, new_amount, .. } = change;
    let date = subscription.zone.date_in_full(change.effective_at);
    let interval = subscription.terms.interval().name();

    let message = Message::about(format!("Your price changes on {date}"))
        .say(format!(
            "{} costs {old_amount} a {interval} now. From your first renewal on or after {date}, it will cost {new_amount} \
             a {interval}. {}",
            subscription.terms.label(),
            change.remark()
        ))
        .say("You need not do anything. If you do not want the new price, cancel before then.");

    change.matters().then_some(message)
}

pub(super) fn withdrawn(subscription: &Subscription, change: PriceChange) -> Option<Message> {
    let PriceChange { old_amount, new_amount, .. } = change;

    let message = Message::about("Your price stays the same").say(format!(
        "We wrote that {} would cost {new_amount} a {}. That is no longer so: it stays at {old_amount}. {}",
        subscription.terms.label(),
        subscription.terms.interval().name(),
        change.remark()
    ));

    change.matters().then_some(message)
}
