//! Events: what happened to a customer, in order, committed together with what it reports.

mod delivery;
mod endpoint;
mod mail;
mod payload;

pub use delivery::{
    Attempt, Channel, Deliveries, Delivery, DeliveryState, DeliveryStore, Notification, Notifier, NotifyError,
};
#[cfg(feature = "mocks")]
pub use delivery::{MockDeliveryStore, MockNotifier};
pub use endpoint::{Endpoint, Endpoints};
pub use mail::Mail;

use crate::{Result, StoreError, account::Account, id::EventId};

pub use crate::model::Event;

pub(crate) use crate::model::EventKind;

pub(crate) use crate::model::Subject;

/// Turns what the rules raised into numbered events, and the deliveries that carry them out.
pub(crate) fn publish(account: &mut Account) -> Result<(Vec<Event>, Vec<Delivery>)> {
    let (mut events, mut deliveries) = (Vec::new(), Vec::new());
    for (kind, subject) in std::mem::take(&mut account.journal.events) {
        account.customer.event_sequence += 1;
        let (id, data) = payload::describe(account, &subject)?;
        let event = Event {
            id: EventId::mint(account.now.real),
            kind: <&str>::from(kind).to_owned(),
            timestamp: account.now.billing,
            sandbox: account.merchant.is_sandbox(),
            customer: account.customer.external_id.clone(),
            sequence: account.customer.event_sequence,
            subject: id,
            data: serde_json::value::to_raw_value(&data).map_err(|error| StoreError::Broken(error.to_string()))?,
        };
        let listening = account.merchant.secrets.endpoints.iter().filter(|endpoint| endpoint.wants(&event.kind));
        let channels = listening
            .map(|endpoint| Channel::Webhook(endpoint.id))
            .chain(mail::compose(account, kind, &subject)?.map(Channel::Email));
        deliveries.extend(channels.map(|channel| {
            Delivery::new(account.merchant.id, account.customer.owner(), &event, channel, account.now.real)
        }));
        events.push(event);
    }
    Ok((events, deliveries))
}
