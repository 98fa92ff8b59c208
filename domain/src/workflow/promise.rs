//! The token of a dry run. It holds a digest of the answer, which the write must arrive at again by itself.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use uuid::Uuid;

use crate::model::payload::to_json;
use crate::model::{Merchant, Readings};
use crate::value::{Invalid, Refusal, Result, after};

const PURPOSE: &str = "dry run";

/// How long a quote or a dry run holds.
pub(super) const LIFE: SignedDuration = SignedDuration::from_mins(30);

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Promise {
    pub(super) at: Timestamp,
    /// It tells two dry runs with the same answer apart, so that each is good for one write.
    pub(super) serial: Uuid,
    digest: String,
    /// The metered use that the dry run found. The write bills no more than that, and the rest follows as late use.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) readings: Option<Readings>,
}

impl Promise {
    pub(crate) fn new(at: Timestamp, serial: Uuid, answer: &impl Serialize) -> Result<Self> {
        Ok(Self { at, serial, digest: digest(answer)?, readings: None })
    }

    pub(crate) fn sign(&self, merchant: &Merchant) -> Result<String> {
        Ok(merchant.secrets.signing_key.sign(PURPOSE, to_json(self)?.get().as_bytes()))
    }

    /// Refuses a token that is not the merchant's, or has lapsed.
    pub(crate) fn read(merchant: &Merchant, token: &str, now: Timestamp) -> Result<Self> {
        let payload = merchant.secrets.signing_key.verify(PURPOSE, token.trim());
        let promise: Self = payload.and_then(|payload| serde_json::from_slice(&payload).ok()).ok_or_else(|| {
            Invalid::new("quote", "is not a token that a dry run gave; send it unchanged, or ask for a new one")
        })?;

        if now > after(promise.at, LIFE) { Err(Refusal::QuoteStale.into()) } else { Ok(promise) }
    }

    pub(crate) fn require_kept_by(&self, answer: &impl Serialize) -> Result<()> {
        if digest(answer)? == self.digest { Ok(()) } else { Err(Refusal::QuoteStale.into()) }
    }
}

fn digest(answer: &impl Serialize) -> Result<String> {
    Ok(hex::encode(&Sha256::digest(to_json(answer)?.get())[..12]))
}
