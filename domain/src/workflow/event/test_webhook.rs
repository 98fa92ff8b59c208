//! The webhook with which a merchant tries an endpoint.

use super::crovver;
use crate::model::payload::{Payload, TestPayload, to_json};
use crate::model::{Endpoint, Event, EventKind, Merchant, WebhookFormat};
use crate::port::Notification;
use crate::value::{EventId, ExternalId, Now, Result};

pub(crate) fn test_webhook(merchant: &Merchant, endpoint: &Endpoint, now: Now) -> Result<Notification> {
    let id = EventId::mint(now.real);
    let kind: &str = EventKind::WebhookTest.into();
    let data = Payload::from(TestPayload {});

    let body = match endpoint.format {
        WebhookFormat::Standard => to_json(&Event {
            id,
            kind: kind.to_owned(),
            timestamp: now.billing,
            sandbox: merchant.is_sandbox(),
            customer: ExternalId::nobody(),
            sequence: 0,
            subject: endpoint.id.0,
            data: to_json(&data)?,
        })?,
        WebhookFormat::Crovver => crovver::envelope(id.0, kind, merchant, now.billing, data)?,
    };

    Ok(Notification::for_endpoint(endpoint, id, kind, body.get().to_owned(), now.real))
}
