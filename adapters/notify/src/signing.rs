//! The headers that prove a webhook to be ours, in each format.

use hmac::{Hmac, Mac};
use jiff::Timestamp;
use prorata_domain::event::{Notification, NotifyError};
use prorata_domain::id::EventId;
use prorata_domain::input::WebUrl;
use prorata_domain::merchant::Secret;
use sha2::Sha256;

type Headers = Vec<(&'static str, String)>;

/// A webhook that is ready to be posted.
pub(crate) struct Signed<'a> {
    pub(crate) url: &'a WebUrl,
    pub(crate) headers: Headers,
    pub(crate) body: &'a str,
    pub(crate) at: Timestamp,
}

pub(crate) fn sign(notification: &Notification) -> Result<Signed<'_>, NotifyError> {
    match notification {
        Notification::Webhook { id, url, secrets, body, at } => {
            Ok(Signed { url, headers: standard(*id, secrets, body, *at)?, body, at: *at })
        }
        Notification::CrovverWebhook { kind, url, secret, body, at, .. } => {
            Ok(Signed { url, headers: crovver(kind, secret.expose(), body)?, body, at: *at })
        }
        _ => Err(NotifyError::Never("this is not a webhook".to_owned())),
    }
}

fn standard(id: EventId, secrets: &[Secret], body: &str, at: Timestamp) -> Result<Headers, NotifyError> {
    let id = id.to_string();
    let seconds = at.as_second();

    let sign = |secret: &Secret| standardwebhooks::Webhook::new(secret.expose())?.sign(&id, seconds, body.as_bytes());
    let signatures: Result<Vec<_>, _> = secrets.iter().map(sign).collect();
    let signatures = signatures.map_err(|error| NotifyError::Never(error.to_string()))?;

    Ok(vec![
        ("webhook-id", id),
        ("webhook-timestamp", seconds.to_string()),
        ("webhook-signature", signatures.join(" ")),
    ])
}

/// The key is the secret's whole text, and not the bytes that it encodes.
fn crovver(kind: &str, secret: &str, body: &str) -> Result<Headers, NotifyError> {
    let keyed =
        Hmac::<Sha256>::new_from_slice(secret.as_bytes()).map_err(|error| NotifyError::Never(error.to_string()))?;
    let signature = hex::encode(keyed.chain_update(body).finalize().into_bytes());

    Ok(vec![("x-crovver-event", kind.to_owned()), ("x-crovver-signature", format!("sha256={signature}"))])
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The figures are the second test case of RFC 4231.
    #[test]
    fn crovvers_signature_is_the_hmac_of_the_body_in_lower_case() {
        let headers = crovver("webhook.test", "Jefe", "what do ya want for nothing?").unwrap();

        assert_eq!(headers[1].1, "sha256=5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843");
    }
}
