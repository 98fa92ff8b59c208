//! What managing members and signing them in both need: reading and editing one, their tokens, and the throttle.

use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};

use super::merchants::Merchants;
use crate::model::{Issued, Key, Member, Pass, Role};
use crate::port::{MemberStore, PasswordHasher};
use crate::value::{Error, Invalid, MemberId, MerchantId, Missing, Refusal, Result, StoreError, after};

const WINDOW_MINUTES: u32 = 15;

/// What somebody may be guessing at.
#[derive(Clone, Copy)]
pub(super) enum Guess<'a> {
    /// The password of an email, whether or not a member has it.
    Password(&'a str),
    Code(MemberId),
}

impl Guess<'_> {
    /// People type their password where the email goes, so that is stored only as a hash.
    fn name(self) -> String {
        match self {
            Self::Password(email) => Key::hash_of(email),
            Self::Code(member) => member.to_string(),
        }
    }

    fn most_attempts(self) -> u32 {
        match self {
            Self::Password(_) => 10,
            Self::Code(_) => 5,
        }
    }
}

#[derive(Clone)]
pub(super) struct Roster {
    pub(super) store: Option<Arc<dyn MemberStore>>,
    pub(super) hasher: Option<Arc<dyn PasswordHasher>>,
    pub(super) merchants: Merchants,
}

impl Roster {
    pub(super) fn store(&self) -> Result<&dyn MemberStore, StoreError> {
        self.store.as_deref().ok_or_else(|| StoreError::Broken("no store for members is set up".to_owned()))
    }

    pub(super) fn hasher(&self) -> Result<&dyn PasswordHasher, StoreError> {
        self.hasher.as_deref().ok_or_else(|| StoreError::Broken("no hasher of passwords is set up".to_owned()))
    }

    /// The real time.
    pub(super) fn now(&self) -> Timestamp {
        self.merchants.clock.now()
    }

    pub(super) async fn get(&self, merchant: MerchantId, id: MemberId) -> Result<Member> {
        Ok(self.store()?.find(merchant, id).await?.ok_or(Missing::Member)?)
    }

    /// The member whom a token names, unless they have been removed, or their password has changed since.
    pub(super) async fn holder_of(&self, token: &Key, pass: Pass) -> Result<Member> {
        let found = self.store()?.find(token.merchant.ok_or(Error::Unauthorized)?, pass.member).await?;

        found.filter(|member| member.epoch == pass.epoch).ok_or(Error::Unauthorized)
    }

    /// Edits a member. If another write comes first, the edit is made again on top of that.
    pub(super) async fn update(&self, mut member: Member, edit: impl Fn(&mut Member) -> Result<()>) -> Result<Member> {
        loop {
            edit(&mut member)?;
            member.revision += 1;

            if self.store()?.replace(&member).await.map_err(taken_email)? {
                return Ok(member);
            }

            member = self.get(member.merchant, member.id).await?;
        }
    }

    pub(super) async fn issue(&self, member: &Member, role: fn(Pass) -> Role, life: SignedDuration) -> Result<Issued> {
        let pass = Pass { member: member.id, epoch: member.epoch };

        self.merchants.access.issue("cs_", Some(member.merchant), role(pass), Some(life)).await
    }

    /// An attempt is counted before it is judged, so that many at once gain nothing.
    pub(super) async fn count(&self, guess: Guess<'_>) -> Result<()> {
        let now = self.now();
        let until = after(now, SignedDuration::from_mins(WINDOW_MINUTES.into()));

        let attempts = self.store()?.count_attempt(&guess.name(), now, until).await?;
        if attempts > guess.most_attempts() { Err(Refusal::TooManyAttempts(WINDOW_MINUTES).into()) } else { Ok(()) }
    }

    pub(super) async fn forgive(&self, guess: Guess<'_>) -> Result<()> {
        Ok(self.store()?.forget_attempts(&guess.name()).await?)
    }
}

pub(super) fn taken_email(error: StoreError) -> Error {
    match error {
        StoreError::Duplicate(_) => Invalid::new("email", "belongs to a member already; use another").into(),
        other => other.into(),
    }
}
