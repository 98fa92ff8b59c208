//! Emails about a new price. A subscriber whose price stays the same gets none.

use super::message::Message;
use crate::model::{PriceChange, Subscription};
use crate::workflow::Account;

pub(super) fn announced(account: &Account, subscription: &Subscription, change: PriceChange) -> Option<Message> {
    let PriceChange { old_amount, new_amount, .. } = change;
    let date = subscription.zone.date_in_full(change.effective_at);
    let interval = subscription.terms.interval().name();
    let label = subscription.terms.label();

    let mut message = Message::about(format!("Your price changes on {date}"));

    if change.changes_amount() {
        message = message.say(format!(
            "{label} costs {old_amount} a {interval} now. From your first renewal on or after {date}, it will cost \
             {new_amount} a {interval}. {}",
            change.remark()
        ));
    }
    if change.changes_use {
        let prices = account.new_prices_of_use(subscription).join("\n");

        message = message.say(format!(
            "From your first renewal on or after {date}, what you use on {label} is priced anew.\n{prices}"
        ));
    }

    let message = message.say("You need not do anything. If you do not want the new price, cancel before then.");

    change.matters().then_some(message)
}

pub(super) fn withdrawn(subscription: &Subscription, change: PriceChange) -> Option<Message> {
    let PriceChange { old_amount, new_amount, .. } = change;
    let label = subscription.terms.label();

    let mut message = Message::about("Your price stays the same");

    if change.changes_amount() {
        message = message.say(format!(
            "We wrote that {label} would cost {new_amount} a {}. That is no longer so: it stays at {old_amount}. {}",
            subscription.terms.interval().name(),
            change.remark()
        ));
    }
    if change.changes_use {
        message =
            message.say(format!("We wrote that what you use on {label} would be priced anew. That is no longer so."));
    }

    change.matters().then_some(message)
}
