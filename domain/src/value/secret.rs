//! Text that must not reach a log, and signing with it.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hmac::{Hmac, Mac};
use rand::Rng;
use rand::distr::Alphanumeric;
use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use sha2::Sha256;
use subtle::ConstantTimeEq;

const TAG_BYTES: usize = 16;

/// A credential. `Debug` hides it; serializing does not.
#[derive(Debug, Clone, Default)]
pub struct Secret(SecretString);

impl Secret {
    pub fn new(text: impl Into<String>) -> Self {
        Self(text.into().into())
    }

    /// A new secret of 32 random letters and digits, after `prefix`.
    pub fn random(prefix: &str) -> Self {
        let random = rand::rng().sample_iter(Alphanumeric).take(32).map(char::from);

        Self::new(prefix.chars().chain(random).collect::<String>())
    }

    pub fn expose(&self) -> &str {
        self.0.expose_secret()
    }

    /// URL-safe text that carries `payload` in the clear, and cannot be made without this secret.
    pub(crate) fn sign(&self, purpose: &str, payload: &[u8]) -> String {
        URL_SAFE_NO_PAD.encode([payload, &self.tag(purpose, payload)].concat())
    }

    /// The payload of a token that this secret signed for the same purpose.
    pub(crate) fn verify(&self, purpose: &str, token: &str) -> Option<Vec<u8>> {
        let payload = Self::unverified(token)?;
        bool::from(self.sign(purpose, &payload).as_bytes().ct_eq(token.as_bytes())).then_some(payload)
    }

    /// The payload that a token claims, for finding the secret to verify it with.
    pub(crate) fn unverified(token: &str) -> Option<Vec<u8>> {
        let mut bytes = URL_SAFE_NO_PAD.decode(token).ok()?;
        bytes.truncate(bytes.len().checked_sub(TAG_BYTES)?);
        Some(bytes)
    }

    fn tag(&self, purpose: &str, payload: &[u8]) -> Vec<u8> {
        let mac = Hmac::<Sha256>::new_from_slice(self.expose().as_bytes()).expect("HMAC takes a key of any length");
        let digest = mac.chain_update(purpose).chain_update([0]).chain_update(payload).finalize();

        digest.into_bytes()[..TAG_BYTES].to_vec()
    }
}

impl Serialize for Secret {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.expose())
    }
}

impl<'de> Deserialize<'de> for Secret {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer).map(Self::new)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_token_holds_only_for_its_secret_and_its_purpose() {
        let secret = Secret::new("ours");
        let token = secret.sign("quote", b"15 seats");

        assert_eq!(secret.verify("quote", &token).unwrap(), b"15 seats");
        assert_eq!(secret.verify("link", &token), None);
        assert_eq!(Secret::new("theirs").verify("quote", &token), None);
    }

    #[test]
    fn debug_output_hides_the_text() {
        assert!(!format!("{:?}", Secret::new("sk_live_1")).contains("sk_live_1"));
    }
}
