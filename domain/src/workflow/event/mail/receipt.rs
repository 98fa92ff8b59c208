//! Emails about money that has arrived. A payment that was recovered after a restore has had its email already.

use super::message::Message;
use crate::model::{Payment, Receipt};
use crate::workflow::account::Account;

pub(super) fn received(account: &Account, payment: &Payment) -> Option<Message> {
    let Receipt { amount, invoice, .. } =
        payment.receipt().filter(|_| !payment.is_unmatched() && !payment.is_recovered)?;
    let has_paid_for_return = payment.reinstates.is_some_and(|beyond| beyond.is_positive());
    let and_more = if has_paid_for_return { ", and for your new period" } else { "" };

    let message = Message::about(format!("Receipt for {amount}"))
        .say(format!("We have received {amount} for {}{and_more}. Thank you.", payment.description));

    Some(match invoice {
        Some(id) => message.link("Your invoice:", &account.pay_url(*id)),
        None => message,
    })
}

pub(super) fn unmatched(payment: &Payment) -> Option<Message> {
    let Receipt { amount, on_balance, .. } = payment.receipt().filter(|_| !payment.is_recovered)?;

    Some(Message::about(format!("{on_balance} is on your balance")).say(format!(
        "We have received {amount} for {}, of which {on_balance} was no longer needed. It is on your balance and will go \
         towards your next invoice; reply if you would like it back.",
        payment.description
    )))
}
