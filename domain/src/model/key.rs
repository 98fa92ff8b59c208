//! Keys and tokens.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use strum::IntoStaticStr;

use super::actor::Actor;
use super::caller::{Caller, Grant};
use super::provider::Mode;
use super::scope::Restriction;
use crate::value::{CustomerId, Invalid, KeyId, MemberId, MerchantId, Secret, after};

/// What a key or token is for.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Role {
    /// The operator's, which manages merchants.
    Service {
        sandboxes_only: bool,
    },
    Secret,
    Public,
    Customer(Grant),
    /// Traded, once, for a new customer token and a new one of these.
    Refresh(Grant),
    /// A browser signed in to the console, for as long as the secret key with this hash stands.
    Session {
        parent: String,
    },
    /// A merchant's, for its servers, with only some scopes.
    Restricted(Restriction),
    /// Lets a member choose their password.
    Invitation(Pass),
    /// A member whose password was right, and who has yet to give a code or choose a merchant.
    Challenge(Pass),
    /// A browser in which a member is signed in to the console.
    MemberSession(Pass),
}

/// Names a member, until their password next changes or is reset.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Pass {
    pub(crate) member: MemberId,
    pub(crate) epoch: u32,
}

/// A key or token as stored: its hash, never its text.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Key {
    pub id: KeyId,
    pub merchant: Option<MerchantId>,
    pub role: Role,
    pub hash: String,
    /// The prefix and last four characters, to tell keys apart in a list.
    pub hint: String,
    pub created_at: Timestamp,
    pub expires_at: Option<Timestamp>,
}

/// A new key or token. Its text is known only here.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Issued {
    pub key: Key,
    pub secret: Secret,
}

impl Key {
    /// Makes a random key, and the record by which it will be recognised.
    pub(crate) fn issue(
        prefix: &str,
        merchant: Option<MerchantId>,
        role: Role,
        life: Option<SignedDuration>,
        now: Timestamp,
    ) -> Issued {
        let secret = Secret::random(prefix);
        let text = secret.expose();

        let key = Self {
            id: KeyId::mint(now),
            merchant,
            role,
            hash: Self::hash_of(text),
            hint: format!("{prefix}…{}", &text[text.len() - 4..]),
            created_at: now,
            expires_at: life.map(|life| after(now, life)),
        };

        Issued { key, secret }
    }

    /// Keys are long and random, so a fast hash protects them as well as a slow one.
    pub(crate) fn hash_of(text: &str) -> String {
        hex::encode(Sha256::digest(text))
    }

    pub(crate) fn is_valid_at(&self, now: Timestamp) -> bool {
        self.expires_at.is_none_or(|end| now < end)
    }

    /// The caller that a secret key, a restricted key or a customer's token stands for.
    pub fn caller(&self) -> Option<Caller> {
        let merchant = self.merchant?;
        let whole = || Caller::of(merchant).acting_as(self.as_actor());

        match &self.role {
            Role::Secret => Some(whole()),
            Role::Restricted(restriction) => Some(whole().restricted_to(restriction.scopes.clone())),
            Role::Customer(grant) => Some(Caller::with_grant(merchant, grant.clone())),
            _ => None,
        }
    }

    /// What the activity log calls whoever uses it.
    pub fn as_actor(&self) -> Actor {
        let label = match &self.role {
            Role::Restricted(Restriction { name: Some(name), .. }) => format!("{name} ({})", self.hint),
            _ => self.hint.clone(),
        };

        Actor::Key { id: self.id, label }
    }

    /// The customer that a token belongs to.
    pub fn customer(&self) -> Option<CustomerId> {
        match &self.role {
            Role::Customer(grant) | Role::Refresh(grant) => Some(grant.customer.id),
            _ => None,
        }
    }
}

impl Role {
    /// Whether it belongs to somebody's visit to the console, and so is in no list of keys.
    pub(crate) fn is_for_signing_in(&self) -> bool {
        matches!(self, Self::Session { .. } | Self::Invitation(_) | Self::Challenge(_) | Self::MemberSession(_))
    }

    /// How a key without expiry begins. `mode` is its merchant's, and the operator's key has none.
    pub(crate) fn key_prefix(&self, mode: Option<Mode>) -> Result<&'static str, Invalid> {
        match (self, mode) {
            (Self::Secret, Some(Mode::Live)) => Ok("sk_live_"),
            (Self::Secret, Some(Mode::Test)) => Ok("sk_test_"),
            (Self::Restricted(_), Some(Mode::Live)) => Ok("rk_live_"),
            (Self::Restricted(_), Some(Mode::Test)) => Ok("rk_test_"),
            (Self::Public, Some(Mode::Live)) => Ok("pk_live_"),
            (Self::Public, Some(Mode::Test)) => Ok("pk_test_"),
            (Self::Service { .. }, None) => Ok("svc_"),
            _ => Err(Invalid::new("kind", "must be secret, restricted or public for a merchant, or service for none")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::MERCHANT;
    use crate::value::builders::{at, day};
    use crate::value::days;

    #[test]
    fn a_key_is_stored_without_its_text_and_ends_on_time() {
        let Issued { key, secret } =
            Key::issue("sk_test_", Some(MERCHANT), Role::Secret, Some(days(1)), day("2027-04-01"));

        assert!(!serde_json::to_string(&key).unwrap().contains(secret.expose()));
        assert!(key.is_valid_at(at("2027-04-01T23:59:59Z")));
        assert!(!key.is_valid_at(day("2027-04-02")));
    }

    #[test]
    fn a_public_key_stands_for_no_caller() {
        assert_eq!(Key::issue("pk_test_", Some(MERCHANT), Role::Public, None, day("2027-04-01")).key.caller(), None);
    }
}
