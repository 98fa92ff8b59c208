//! Encrypts secrets at rest under the operator's key.

use base64::{Engine, engine::general_purpose::STANDARD};
use chacha20poly1305::{
    KeyInit, XChaCha20Poly1305,
    aead::{Aead, Payload},
};
use prorata_domain::{Invalid, StoreError};

use crate::sql::broken;

const NONCE_BYTES: usize = 24;

/// The operator's 256-bit key.
#[derive(Clone)]
pub struct EncryptionKey(XChaCha20Poly1305);

impl EncryptionKey {
    /// A new random key, as the text that [`EncryptionKey::parse`] reads.
    pub fn generate() -> String {
        STANDARD.encode(rand::random::<[u8; 32]>())
    }

    pub fn parse(text: &str) -> Result<Self, Invalid> {
        let cipher = STANDARD.decode(text.trim()).ok().and_then(|bytes| XChaCha20Poly1305::new_from_slice(&bytes).ok());
        cipher.map(Self).ok_or_else(|| {
            Invalid::new("encryption key", "is not 32 bytes in base64; use the one that `prorata init` made")
        })
    }

    /// `owner` is bound in, so that a value copied to another row does not open.
    pub(crate) fn seal(&self, owner: &[u8], plain: &[u8]) -> Result<String, StoreError> {
        let nonce: [u8; NONCE_BYTES] = rand::random();
        let sealed = self.0.encrypt(&nonce.into(), Payload { msg: plain, aad: owner }).map_err(broken)?;
        Ok(STANDARD.encode([&nonce[..], &sealed].concat()))
    }

    pub(crate) fn unseal(&self, owner: &[u8], text: &str) -> Result<Vec<u8>, StoreError> {
        let bytes = STANDARD.decode(text).map_err(broken)?;
        let plain = bytes
            .split_first_chunk::<NONCE_BYTES>()
            .and_then(|(nonce, msg)| self.0.decrypt(&(*nonce).into(), Payload { msg, aad: owner }).ok());
        plain.ok_or_else(|| broken("its secrets were encrypted under another key; use the key that it was made with"))
    }
}
