//! Turns what the workflows raised into numbered events, and the deliveries that carry them out.

use super::crovver;
use super::mail::compose;
use super::milestones::Milestones;
use super::payload::describe;
use crate::model::payload::{PayloadKind, to_json};
use crate::model::{Channel, Delivery, Event, EventKind, Milestone, Subject, WebhookFormat};
use crate::value::{EventId, Result, SubscriptionId};
use crate::workflow::account::Account;

pub(crate) fn publish(account: &mut Account) -> Result<(Vec<Event>, Vec<Delivery>)> {
    let mut events = Vec::new();
    let mut deliveries = Vec::new();
    let mut milestones = Milestones::default();

    for (kind, subject) in std::mem::take(&mut account.journal.events) {
        account.customer.event_sequence += 1;
        let event = event_of(account, kind, &subject)?;

        let webhooks = listening(account, WebhookFormat::Standard, &event.kind);
        let email = compose(account, kind, &subject)?.map(Channel::Email);
        deliveries.extend(webhooks.chain(email).map(|channel| delivery(account, &event, channel)));

        for (milestone, subscription) in milestones.brought_by(account, kind, &subject)? {
            deliveries.extend(tell_of(account, &event, milestone, subscription)?);
        }

        events.push(event);
    }

    Ok((events, deliveries))
}

fn listening(account: &Account, format: WebhookFormat, kind: &str) -> impl Iterator<Item = Channel> {
    let endpoints = account.merchant.secrets.endpoints.iter();

    endpoints.filter(move |endpoint| endpoint.wants(format, kind)).map(|endpoint| Channel::Webhook(endpoint.id))
}

fn delivery(account: &Account, event: &Event, channel: Channel) -> Delivery {
    Delivery::new(account.merchant.id, account.customer.owner(), event, channel, account.now.real)
}

fn tell_of(account: &Account, event: &Event, milestone: Milestone, id: SubscriptionId) -> Result<Vec<Delivery>> {
    let tell = |channel| {
        let body = crovver::body(account, event, milestone, id)?;

        Ok(delivery(account, event, channel).telling_of(milestone, body.get().to_owned()))
    };

    listening(account, WebhookFormat::Crovver, milestone.name()).map(tell).collect()
}

fn event_of(account: &Account, kind: EventKind, subject: &Subject) -> Result<Event> {
    let (subject, data) = describe(account, subject)?;
    debug_assert_eq!(PayloadKind::from(&data), kind.payload(), "the reference promises another payload for {kind:?}");

    Ok(Event {
        id: EventId::mint(account.now.real),
        kind: <&str>::from(kind).to_owned(),
        timestamp: account.now.billing,
        sandbox: account.merchant.is_sandbox(),
        customer: account.customer.external_id.clone(),
        sequence: account.customer.event_sequence,
        subject,
        data: to_json(&data)?,
    })
}
