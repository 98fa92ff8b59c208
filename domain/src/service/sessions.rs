//! Use cases by which a member joins, signs in, and looks after their own password and second step.

use jiff::SignedDuration;

use super::access::SESSION_LIFE;
use super::roster::{Guess, Roster};
use crate::model::{Action, Caller, Issued, Member, Role};
use crate::value::{Authenticator, Error, Invalid, KeyId, Password, Result, Secret};

const CHALLENGE_LIFE: SignedDuration = SignedDuration::from_mins(5);
/// Each costs a hash at every attempt.
const MOST_MERCHANTS: u32 = 10;

/// A member whose password was right. [`Sessions::finish`] trades the token for a session.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Challenge {
    pub member: Member,
    pub token: Secret,
}

/// Signs members in.
#[derive(Clone)]
pub struct Sessions {
    pub(super) roster: Roster,
}

impl Sessions {
    /// The member whom an invitation is for, while it holds.
    pub async fn invited(&self, token: &str) -> Result<Member> {
        let key = self.roster.merchants.access.identify(token).await?;
        let Role::Invitation(pass) = key.role else { return Err(Error::Unauthorized) };

        self.roster.holder_of(&key, pass).await
    }

    /// Accepts an invitation, once, and signs the member in. `email` counts only if they were invited without one.
    pub async fn join(&self, token: &str, email: &str, password: &Password) -> Result<Issued> {
        let invited = self.invited(token).await?;
        let email = invited.email.clone().map_or_else(|| Member::address(email), Ok)?;
        let member = self.set_password(invited, &email, password).await?;

        self.log(&member, Action::MemberJoined, "").await;
        self.open(&member).await
    }

    /// Checks a password, and returns one challenge for each merchant at which it is right. A wrong one, and an email
    /// that no member has, are both [`Error::Unauthorized`].
    pub async fn begin(&self, email: &str, password: &Secret) -> Result<Vec<Challenge>> {
        let email = Member::address(email).map_err(|_| Error::Unauthorized)?;
        self.roster.count(Guess::Password(&email)).await?;

        let members = self.roster.store()?.joined_with(&email, MOST_MERCHANTS).await?;
        if members.is_empty() {
            // The time taken must not tell whether anybody has this email.
            self.roster.hasher()?.hash(password).await?;
        }

        let mut challenges = Vec::new();
        for member in &members {
            if self.is_password_of(member, password).await? {
                let token = self.roster.issue(member, Role::Challenge, CHALLENGE_LIFE).await?.secret;
                challenges.push(Challenge { member: member.clone(), token });
            }
        }

        if challenges.is_empty() {
            return Err(Error::Unauthorized);
        }

        // Any owner can give a member of theirs this email. Signing in as that one must not buy guesses at another.
        if challenges.len() == members.len() {
            self.roster.forgive(Guess::Password(&email)).await?;
        }

        Ok(challenges)
    }

    /// The member whom a challenge is for, while it holds.
    pub async fn challenged(&self, token: &str) -> Result<Member> {
        let key = self.roster.merchants.access.identify(token).await?;
        let Role::Challenge(pass) = key.role else { return Err(Error::Unauthorized) };

        self.roster.holder_of(&key, pass).await
    }

    /// Trades a challenge for a token that opens the console. `code` counts only if the member has a second step.
    pub async fn finish(&self, token: &str, code: &str) -> Result<Issued> {
        let member = self.challenged(token).await?;
        let epoch = member.epoch;
        self.roster.count(Guess::Code(member.id)).await?;

        let now = self.roster.now();
        let pass = |member: &mut Member| {
            require_epoch(member, epoch)?;
            member.signed_in_at = Some(now);

            if member.take_code(code, now) { Ok(()) } else { Err(wrong_code().into()) }
        };
        let member = self.roster.update(member, pass).await?;

        self.roster.forgive(Guess::Code(member.id)).await?;
        self.log(&member, Action::SignedIn, "").await;

        self.open(&member).await
    }

    /// Whom a console's token stands for, be it a member's or a secret key's, with the token's own id.
    pub async fn identify(&self, token: &str) -> Result<(Caller, KeyId)> {
        let access = &self.roster.merchants.access;
        let key = access.identify(token).await?;
        let Role::MemberSession(pass) = key.role else { return access.session(token).await };

        Ok((Caller::of_member(&self.roster.holder_of(&key, pass).await?), key.id))
    }

    /// The member who is calling.
    pub async fn own(&self, caller: &Caller) -> Result<Member> {
        let by_key = || Error::Forbidden("a key has no password; sign in with your email".to_owned());

        self.roster.get(caller.merchant(), caller.member().ok_or_else(by_key)?).await
    }

    /// Ends every session of theirs, and returns a new one.
    pub async fn change_password(&self, caller: &Caller, present: &Secret, new: &Password) -> Result<Issued> {
        let member = self.confirmed(caller, present).await?;
        let email = member.label().to_owned();
        let member = self.set_password(member, &email, new).await?;

        self.log(&member, Action::PasswordChanged, "").await;
        self.open(&member).await
    }

    /// The code shows that their app has the seed, so that they are not locked out.
    pub async fn turn_on_second_step(
        &self,
        caller: &Caller,
        password: &Secret,
        mut authenticator: Authenticator,
        code: &str,
    ) -> Result<()> {
        if !authenticator.take_code(code, self.roster.now()) {
            return Err(wrong_code().into());
        }

        self.set_second_step(caller, password, Some(authenticator)).await
    }

    pub async fn turn_off_second_step(&self, caller: &Caller, password: &Secret) -> Result<()> {
        self.set_second_step(caller, password, None).await
    }

    async fn set_second_step(&self, caller: &Caller, password: &Secret, to: Option<Authenticator>) -> Result<()> {
        let member = self.confirmed(caller, password).await?;
        let epoch = member.epoch;

        let set = |member: &mut Member| {
            member.set_authenticator(to.clone());
            require_epoch(member, epoch)
        };
        let member = self.roster.update(member, set).await?;

        self.log(&member, Action::SecondStepSet, if to.is_some() { "on" } else { "off" }).await;
        Ok(())
    }

    async fn set_password(&self, member: Member, email: &str, password: &Password) -> Result<Member> {
        let hash = self.roster.hasher()?.hash(password.secret()).await?;
        let (epoch, now) = (member.epoch, self.roster.now());

        let set = |member: &mut Member| {
            require_epoch(member, epoch)?;

            member.email = Some(email.to_owned());
            member.signed_in_at = Some(now);
            member.set_password(hash.clone());
            Ok(())
        };

        self.roster.update(member, set).await
    }

    /// The calling member, once they have given their password again. A browser that was left open is not enough.
    async fn confirmed(&self, caller: &Caller, password: &Secret) -> Result<Member> {
        let member = self.own(caller).await?;
        self.roster.count(Guess::Password(member.label())).await?;

        match self.is_password_of(&member, password).await? {
            true => Ok(member),
            false => Err(Invalid::new("password", "is not your present one; type it again").into()),
        }
    }

    async fn is_password_of(&self, member: &Member, password: &Secret) -> Result<bool> {
        let Some(hash) = member.password_hash() else { return Ok(false) };

        Ok(self.roster.hasher()?.verify(password, hash).await?)
    }

    async fn open(&self, member: &Member) -> Result<Issued> {
        self.roster.issue(member, Role::MemberSession, SESSION_LIFE).await
    }

    async fn log(&self, member: &Member, action: Action, detail: &str) {
        self.roster.merchants.log.record(&Caller::of_member(member), action, detail).await;
    }
}

/// An edit is made again if another write came first, and that write may have been a reset.
fn require_epoch(member: &Member, epoch: u32) -> Result<()> {
    if member.epoch == epoch { Ok(()) } else { Err(Error::Unauthorized) }
}

fn wrong_code() -> Invalid {
    Invalid::new("code", "is wrong or has been used; enter the next one that your app shows")
}
