//! Verifies Stripe's webhooks, and finds the payment that one is about.

use std::collections::HashMap;

use hmac::{Hmac, Mac};
use jiff::Timestamp;
use prorata_domain::payment::{Connection, Dispute, DisputeState, Mode, Notice, ProviderError};
use serde::Deserialize;
use sha2::Sha256;

use crate::{
    MERCHANT_KEY, PAYMENT_KEY,
    amount::from_stripe,
    client::{Client, Form},
    objects::Intent,
};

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
    object: serde_json::Value,
}

pub(crate) async fn read(
    client: &Client,
    connection: &Connection,
    signature: &str,
    body: &[u8],
    now: Timestamp,
) -> Result<Option<Notice>, ProviderError> {
    let refuse = |why: &str| ProviderError::Refused(why.to_owned());
    verify(connection.credentials.get("webhook_secret"), signature, body, now.as_second()).map_err(refuse)?;
    let event: Event = serde_json::from_slice(body)
        .map_err(|_| refuse("signs something that is not a snapshot event; set the endpoint to send those"))?;
    if event.livemode != (connection.mode == Mode::Live) {
        return Err(refuse(
            "signs an event of the other mode; send live events to a live merchant and test events to a sandbox",
        ));
    }
    let (kind, object) = (event.kind.as_str(), &event.data.object);
    let metadata: HashMap<String, String> = match object["payment_intent"].as_str() {
        Some(intent)
            if ["refund.", "charge.refund", "charge.dispute."].iter().any(|prefix| kind.starts_with(prefix)) =>
        {
            let intent = client.get::<Intent>(connection, &format!("payment_intents/{intent}"), &Form::default()).await;
            intent.map_err(|failure| ProviderError::Unknown(ProviderError::from(failure).to_string()))?.metadata
        }
        _ if kind.starts_with("checkout.session.") || kind.starts_with("payment_intent.") => {
            HashMap::deserialize(&object["metadata"]).unwrap_or_default()
        }
        _ => return Ok(None),
    };
    let ours = metadata.get(MERCHANT_KEY) == Some(&connection.merchant.to_string());
    let Some(payment) = metadata.get(PAYMENT_KEY).filter(|_| ours).and_then(|id| id.parse().ok()) else {
        return Ok(None);
    };
    // An inquiry, whose statuses begin with `warning_`, moves no money.
    let state = match object["status"].as_str().filter(|_| kind.starts_with("charge.dispute.")) {
        Some("needs_response" | "under_review") => Some(DisputeState::Open),
        Some("lost") => Some(DisputeState::Lost),
        Some("won") => Some(DisputeState::Won),
        _ => None,
    };
    let dispute = match (state, object["amount"].as_i64(), object["currency"].as_str()) {
        (Some(state), Some(amount), Some(currency)) => Some(Dispute {
            reference: object["id"].as_str().unwrap_or_default().to_owned(),
            amount: from_stripe(amount, currency)?,
            state,
        }),
        _ => None,
    };
    Ok(Some(Notice { payment, dispute }))
}

/// One matching `v1` is enough, since a rolled secret signs beside the new one for a while.
fn verify(secret: &str, header: &str, body: &[u8], now: i64) -> Result<(), &'static str> {
    let items = |name: &'static str| header.split(',').filter_map(move |item| item.trim().strip_prefix(name));
    let stamp = items("t=").next().ok_or("is missing or malformed; send the Stripe-Signature header as Stripe does")?;
    let mac =
        Hmac::<Sha256>::new_from_slice(secret.as_bytes()).map_err(|_| "cannot be checked; connect Stripe again")?;
    let mac = mac.chain_update(stamp).chain_update(".").chain_update(body);
    if !items("v1=").any(|given| hex::decode(given).is_ok_and(|given| mac.clone().verify_slice(&given).is_ok())) {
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
