//! The ports that keep members, and that hash their passwords.

use async_trait::async_trait;
use jiff::Timestamp;

use crate::model::Member;
use crate::value::{MemberId, MerchantId, Secret, StoreError};

/// Keeps members, and counts attempts to sign in. Every read sees every write that finished before it, on any node.
#[async_trait]
pub trait MemberStore: Send + Sync {
    /// An email that another member of the merchant has is [`StoreError::Duplicate`], here and in `replace`.
    async fn insert(&self, member: &Member) -> Result<(), StoreError>;

    async fn find(&self, merchant: MerchantId, id: MemberId) -> Result<Option<Member>, StoreError>;

    /// Oldest first.
    async fn list(&self, merchant: MerchantId) -> Result<Vec<Member>, StoreError>;

    /// The oldest members with this email who have joined, of any merchant.
    async fn joined_with(&self, email: &str, limit: u32) -> Result<Vec<Member>, StoreError>;

    /// Replaces the revision just before this one's. False means that another write came first.
    async fn replace(&self, member: &Member) -> Result<bool, StoreError>;

    async fn remove(&self, merchant: MerchantId, id: MemberId) -> Result<(), StoreError>;

    /// Counts one more attempt under a name, and says how many that makes. No two callers get the same count. Where the
    /// name's window has ended by `now`, the count begins again, in a window that ends at `until`.
    async fn count_attempt(&self, name: &str, now: Timestamp, until: Timestamp) -> Result<u32, StoreError>;

    async fn forget_attempts(&self, name: &str) -> Result<(), StoreError>;
}

/// Hashes passwords with a salt, slowly on purpose. It blocks no thread that serves requests.
#[async_trait]
pub trait PasswordHasher: Send + Sync {
    async fn hash(&self, password: &Secret) -> Result<Secret, StoreError>;

    /// It takes about as long as `hash` does, whatever the answer.
    async fn verify(&self, password: &Secret, hash: &Secret) -> Result<bool, StoreError>;
}
