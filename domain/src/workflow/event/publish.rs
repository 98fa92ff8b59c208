//! Turns what the workflows raised into numbered events, and the deliveries that carry them out.

use super::mail::compose;
use super::payload::describe;
use crate::model::payload::PayloadKind;
use crate::model::{Channel, Delivery, Event, EventKind, Subject};
use crate::value::{EventId, Result, StoreError};
use crate::workflow::account::Account;

pub(crate) fn publish(account: &mut Account) -> Result<(Vec<Event>, Vec<Delivery>)> {
    let mut events = Vec::new();
    let mut deliveries = Vec::new();

    for (kind, subject) in std::mem::take(&mut account.journal.events) {
        account.customer.event_sequence += 1;
        let event = event_of(account, kind, &subject)?;

        let listening = account.merchant.secrets.endpoints.iter().filter(|endpoint| endpoint.wants(&event.kind));
        let webhooks = listening.map(|endpoint| Channel::Webhook(endpoint.id));
        let email = compose(account, kind, &subject)?.map(Channel::Email);
        for channel in webhooks.chain(email) {
            deliveries.push(Delivery::new(
                account.merchant.id,
                account.customer.owner(),
                &event,
                channel,
                account.now.real,
            ));
        }

        events.push(event);
    }

    Ok((events, deliveries))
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
        data: serde_json::value::to_raw_value(&data).map_err(|error| StoreError::Broken(error.to_string()))?,
    })
}
