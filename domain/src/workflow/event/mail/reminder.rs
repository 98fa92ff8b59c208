//! Emails ahead of a renewal.

use super::message::{Message, name_of};
use crate::model::{LineKind, PaymentMethod, Subscription};
use crate::value::Result;
use crate::workflow::account::Account;

pub(super) fn trial_ending(account: &Account, subscription: &Subscription) -> Result<Option<Message>> {
    let Some(date) = renewal_date(subscription) else { return Ok(None) };
    let opening = format!("Your trial of {} ends on {date}.", subscription.terms.label());

    what_falls_due(account, subscription, Message::about(format!("Your trial ends on {date}")), &opening).map(Some)
}

pub(super) fn renewal_upcoming(account: &Account, subscription: &Subscription) -> Result<Option<Message>> {
    let Some(date) = renewal_date(subscription) else { return Ok(None) };
    let opening = format!("Your subscription renews on {date}.");

    what_falls_due(account, subscription, Message::about(format!("Your subscription renews on {date}")), &opening)
        .map(Some)
}

pub(super) fn card_expiring(
    account: &Account,
    subscription: &Subscription,
    method: &PaymentMethod,
) -> Result<Option<Message>> {
    let Some((date, card)) = renewal_date(subscription).zip(method.card()) else { return Ok(None) };
    let Some((year, month)) = card.expires else { return Ok(None) };
    let total = account.upcoming_invoice(subscription)?.total;

    let message = Message::about("Your card expires before your next payment")
        .say(format!(
            "Your {} is valid until {month:02}/{year}. Your next payment, of {total} for {}, is on {date}.",
            name_of(card),
            subscription.terms.label()
        ))
        .link(
            "Save another card before then, so that nothing is interrupted:",
            &account.renewal_pay_url(subscription.id),
        );

    Ok(Some(message))
}

fn renewal_date(subscription: &Subscription) -> Option<String> {
    subscription.period_end().map(|end| subscription.zone.date_in_full(end))
}

fn what_falls_due(account: &Account, subscription: &Subscription, message: Message, opening: &str) -> Result<Message> {
    let upcoming = account.upcoming_invoice(subscription)?;
    let link = account.renewal_pay_url(subscription.id);
    let Some(first) = upcoming.lines.iter().find(|line| line.kind == LineKind::Charge) else {
        return Ok(message.say(format!("{opening} Nothing falls due on that day.")));
    };

    let (total, due) = (upcoming.total, upcoming.due);
    let message = message.say(format!(
        "{opening} On that day, {total} falls due for {}. If you do not want that, cancel before then.",
        first.description
    ));

    let after_balance =
        if due == total { "it".to_owned() } else { format!("the {due} that your balance does not cover") };
    let card = account.card_for(subscription.card, subscription.currency()).and_then(PaymentMethod::card);

    Ok(match card {
        _ if due.is_zero() => message.link("You need not pay anything. See the invoice here:", &link),
        Some(card) => {
            let invitation = format!(
                "We will take {after_balance} from your {}. See the invoice, or use another card, here:",
                name_of(card)
            );

            message.link(&invitation, &link)
        }
        None => message.link(&format!("Pay {after_balance} ahead here, so that nothing is interrupted:"), &link),
    })
}
