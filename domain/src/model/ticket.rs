//! An idempotency key, reduced to what is stored of it.

use sha2::{Digest, Sha256};

use crate::value::{MerchantId, Result, input};

/// One idempotency key, as used by one caller on one route.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ticket {
    /// Absent for the operator.
    pub merchant: Option<MerchantId>,
    /// A digest of caller, route and key.
    pub key: String,
    /// A digest of the request.
    pub fingerprint: String,
}

impl Ticket {
    pub fn new(merchant: Option<MerchantId>, caller: &str, route: &str, key: &str, request: &[&[u8]]) -> Result<Self> {
        let key = input::text("Idempotency-Key", key, 255)?;
        let scoped_key = digest(&[caller.as_bytes(), route.as_bytes(), key.as_bytes()]);

        Ok(Self { merchant, key: scoped_key, fingerprint: digest(request) })
    }
}

/// Each part is preceded by its length, so that moving a byte from one part to the next changes the digest.
fn digest(parts: &[&[u8]]) -> String {
    let mut hasher = Sha256::new();

    for part in parts {
        hasher.update((part.len() as u64).to_be_bytes());
        hasher.update(part);
    }

    hex::encode(hasher.finalize())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_is_scoped_to_its_caller_and_route() {
        let key = |caller, route| Ticket::new(None, caller, route, "1", &[]).unwrap().key;

        assert_eq!(key("a", "bc"), key("a", "bc"));
        assert_ne!(key("a", "bc"), key("ab", "c"));
    }
}
