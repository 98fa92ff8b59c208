//! Use cases by which an owner manages a merchant's members.

use std::sync::Arc;

use super::deliveries::send_mail;
use super::roster::{Guess, Roster, taken_email};
use crate::model::{Action, Caller, Links, Member, MemberRole, Merchant, Role, Scope};
use crate::port::Notifier;
use crate::value::{Error, EventId, Invalid, MemberId, Result, Secret, days};
use crate::workflow::invitation;

const MOST_MEMBERS: usize = 500;

/// A member, and the link by which they choose their password. The link is known only here.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Invitation {
    pub member: Member,
    pub url: Secret,
}

/// Invites, lists, resets and removes members.
#[derive(Clone)]
pub struct Members {
    pub(super) roster: Roster,
    pub(super) links: Links,
    pub(super) mail: Arc<dyn Notifier>,
}

impl Members {
    /// Oldest first.
    pub async fn list(&self, caller: &Caller) -> Result<Vec<Member>> {
        caller.require_merchant()?;

        Ok(self.roster.store()?.list(caller.merchant()).await?)
    }

    /// Emails the link as well. Without an email, whoever opens the link gives theirs.
    pub async fn invite(&self, caller: &Caller, email: Option<&str>, role: MemberRole) -> Result<Invitation> {
        caller.require_merchant_with(Scope::AccessWrite)?;
        let email = email.map(Member::address).transpose()?;

        if self.list(caller).await?.len() >= MOST_MEMBERS {
            let problem = format!("would be one more than {MOST_MEMBERS} members; remove one first");
            return Err(Invalid::new("email", problem).into());
        }

        let member = Member::invited(caller.merchant(), email, role, self.roster.now());
        self.roster.store()?.insert(&member).await.map_err(taken_email)?;
        self.log(caller, Action::MemberInvited, &member).await;

        self.send_link(member).await
    }

    /// Takes away their password and their second step, ends their sessions, and invites them again.
    pub async fn reset(&self, caller: &Caller, id: MemberId) -> Result<Invitation> {
        let member = self.other_member(caller, id).await?;

        let now = self.roster.now();
        let reset = |member: &mut Member| {
            member.reset(now);
            Ok(())
        };
        let member = self.roster.update(member, reset).await?;

        self.roster.forgive(Guess::Code(id)).await?;
        self.log(caller, Action::MemberReset, &member).await;

        self.send_link(member).await
    }

    /// It holds from their next request.
    pub async fn set_role(&self, caller: &Caller, id: MemberId, role: MemberRole) -> Result<Member> {
        let member = self.other_member(caller, id).await?;

        let set_role = |member: &mut Member| {
            member.role = role;
            Ok(())
        };
        let member = self.roster.update(member, set_role).await?;

        self.log(caller, Action::RoleChanged, &member).await;
        Ok(member)
    }

    pub async fn remove(&self, caller: &Caller, id: MemberId) -> Result<()> {
        let member = self.other_member(caller, id).await?;

        self.roster.store()?.remove(caller.merchant(), id).await?;
        self.log(caller, Action::MemberRemoved, &member).await;

        Ok(())
    }

    /// Only an owner who has signed in with a password turns it off, so that somebody can still get in.
    pub async fn allow_key_sign_in(&self, caller: &Caller, is_allowed: bool) -> Result<()> {
        caller.require_merchant_with(Scope::AccessWrite)?;

        if !is_allowed && caller.member().is_none() {
            return Err(Error::Forbidden("sign in with your email and password first, then turn this off".to_owned()));
        }

        let set = |merchant: &mut Merchant, _| {
            merchant.refuses_key_sign_in = !is_allowed;
            Ok(())
        };
        self.roster.merchants.update(caller, set).await?;

        self.roster.merchants.log.record(caller, Action::KeySignInSet, if is_allowed { "on" } else { "off" }).await;
        Ok(())
    }

    /// No owner demotes, resets or removes themselves, so the last one stays.
    async fn other_member(&self, caller: &Caller, id: MemberId) -> Result<Member> {
        caller.require_merchant_with(Scope::AccessWrite)?;

        if caller.member() == Some(id) {
            return Err(Error::Forbidden("you cannot do this to yourself; ask another owner".to_owned()));
        }

        self.roster.get(caller.merchant(), id).await
    }

    /// The link is as good as a password, so it is sent at once and never waits in the outbox. The caller has it too.
    async fn send_link(&self, member: Member) -> Result<Invitation> {
        let token = self.roster.issue(&member, Role::Invitation, days(invitation::DAYS)).await?.secret;
        let url = Secret::new(self.links.invitation(&token));
        let merchant = self.roster.merchants.get(member.merchant).await?.merchant;

        if let Some(mail) = invitation::mail(&merchant, &member, &url)
            && let Err(error) = send_mail(self.mail.as_ref(), &merchant, EventId::mint(self.roster.now()), mail).await
        {
            tracing::warn!(%error, member = %member.id, "an invitation was not emailed");
        }

        Ok(Invitation { member, url })
    }

    async fn log(&self, caller: &Caller, action: Action, member: &Member) {
        let detail = format!("{}, as {}", member.label(), member.role.name());

        self.roster.merchants.log.record(caller, action, &detail).await;
    }
}
