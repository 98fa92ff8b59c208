//! Verifies Stripe's webhooks, and finds the payment that one is about.

use std::collections::HashMap;

use hmac::{Hmac, Mac};
use jiff::Timestamp;
use prorata_domain::id::PaymentId;
use prorata_domain::payment::{Announcement, Connection, Mode, ProviderError};
use serde::Deserialize;
use serde_json::Value;
use sha2::Sha256;

use crate::client::{Client, Failure, Form};
use crate::dispute::StripeDispute;
use crate::metadata::our_payment;
use crate::objects::Intent;

const TOLERANCE_SECONDS: u64 = 300;

#[derive(Deserialize)]
struct Event {
    #[serde(rename = "type")]
    kind: String,
    livemode: bool,
    data: Data,
}

#[derive(Deserialize)]
struct Data {
    object: Value,
}

pub(crate) async fn read(
    client: &Client,
    connection: &Connection,
    signature: &str,
    body: &[u8],
    now: Timestamp,
) -> Result<Option<Announcement>, ProviderError> {
    let Event { kind, data: Data { object }, .. } = verified_event(connection, signature, body, now)?;
    let is_about = |subjects: &[&str]| subjects.iter().any(|subject| kind.starts_with(subject));

    if is_about(&["charge.dispute."]) {
        return read_dispute(client, connection, object).await;
    }

    let payment = if is_about(&["checkout.session.", "payment_intent."]) {
        // Every object of ours has metadata, so one without it was made by something else on the account.
        HashMap::deserialize(&object["metadata"]).ok().and_then(|metadata| our_payment(connection, &metadata))
    } else if is_about(&["refund.", "charge.refund"]) {
        payment_of_intent(client, connection, object["payment_intent"].as_str()).await?
    } else {
        None
    };

    Ok(payment.map(Announcement::new))
}

fn verified_event(
    connection: &Connection,
    signature: &str,
    body: &[u8],
    now: Timestamp,
) -> Result<Event, ProviderError> {
    let refuse = |why: &str| ProviderError::Refused(why.to_owned());

    verify(connection.credentials.get("webhook_secret"), signature, body, now.as_second()).map_err(refuse)?;
    let event: Event = serde_json::from_slice(body)
        .map_err(|_| refuse("signs something that is not a snapshot event; set the endpoint to send those"))?;

    if event.livemode != (connection.mode == Mode::Live) {
        return Err(refuse(
            "signs an event of the other mode; send live events to a live merchant and test events to a sandbox",
        ));
    }

    Ok(event)
}

/// The event only names the dispute. Its payment, its amount and its state are read from Stripe.
async fn read_dispute(
    client: &Client,
    connection: &Connection,
    object: Value,
) -> Result<Option<Announcement>, ProviderError> {
    let Ok(announced) = StripeDispute::deserialize(object) else { return Ok(None) };

    // Every payment of ours has an intent, so a dispute without one is not worth a call.
    if announced.payment_intent.is_none() {
        return Ok(None);
    }

    let dispute = match client.get(connection, &format!("disputes/{}", announced.id), &Form::default()).await {
        Ok(present) => present,
        // Money has left the merchant's account, so the signed event is better than leaving it out of the books.
        Err(Failure::Refused(error)) if error.is_forbidden => {
            tracing::warn!(merchant = %connection.merchant, "the Stripe key may not read disputes; give it that permission");
            announced
        }
        Err(failure) => return Err(send_again(failure)),
    };

    let Some(payment) = payment_of_intent(client, connection, dispute.payment_intent.as_deref()).await? else {
        return Ok(None);
    };

    dispute.announcement(payment).map(Some)
}

/// A refund or a dispute carries none of our metadata, so it is read from the intent that they belong to.
pub(crate) async fn payment_of_intent(
    client: &Client,
    connection: &Connection,
    intent: Option<&str>,
) -> Result<Option<PaymentId>, ProviderError> {
    let Some(id) = intent else { return Ok(None) };
    let intent: Intent =
        client.get(connection, &format!("payment_intents/{id}"), &Form::default()).await.map_err(send_again)?;

    Ok(our_payment(connection, &intent.metadata))
}

/// A refusal would be taken for a forged webhook, so whatever cannot be read back counts as unknown.
fn send_again(failure: Failure) -> ProviderError {
    ProviderError::Unknown(ProviderError::from(failure).to_string())
}

/// One matching `v1` is enough, since a rolled secret signs beside the new one for a while.
fn verify(secret: &str, header: &str, body: &[u8], now: i64) -> Result<(), &'static str> {
    let items = |name: &'static str| header.split(',').filter_map(move |item| item.trim().strip_prefix(name));
    let stamp = items("t=").next().ok_or("is missing or malformed; send the Stripe-Signature header as Stripe does")?;

    let mac =
        Hmac::<Sha256>::new_from_slice(secret.as_bytes()).map_err(|_| "cannot be checked; connect Stripe again")?;
    let mac = mac.chain_update(stamp).chain_update(".").chain_update(body);
    let is_right = |given: &str| hex::decode(given).is_ok_and(|given| mac.clone().verify_slice(&given).is_ok());
    if !items("v1=").any(is_right) {
        return Err("does not match; check that the webhook secret is this endpoint's");
    }

    match stamp.parse::<i64>() {
        Ok(at) if at.abs_diff(now) <= TOLERANCE_SECONDS => Ok(()),
        _ => Err("is more than five minutes from now; check the server's clock"),
    }
}

#[cfg(test)]
mod tests {
    use super::verify;

    #[test]
    fn the_official_librarys_signature_holds_for_300_seconds() {
        let header = "t=1700000000,v0=00,v1=00,v1=4c15fb2a43f93ef61eaa3e0893866d57cad9cad4223242cfb96f362480cb4021";
        let body = br#"{"id":"evt_1","object":"event"}"#;
        assert_eq!(verify("whsec_test", header, body, 1_700_000_300), Ok(()));
        assert!(verify("whsec_test", header, body, 1_700_000_301).is_err());
        assert!(verify("whsec_other", header, body, 1_700_000_000).is_err());
        assert!(verify("whsec_test", header, b"{}", 1_700_000_000).is_err());
    }
}
