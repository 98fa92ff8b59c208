//! The demo's members, one in each role, and the key of its application.

use anyhow::Context;
use prorata_domain::Services;
use prorata_domain::access::{Caller, Restriction, Role, Scope};
use prorata_domain::member::{MemberRole, Password};
use prorata_domain::merchant::Secret;

/// Every member's. It is known to everyone, as all of the demo's secrets are.
pub(in crate::cli) const PASSWORD: &str = "prorata-demo";

/// Who does what in a story.
pub(super) struct Team {
    pub(super) application: Caller,
    pub(super) support: Caller,
    pub(super) finance: Caller,
}

impl Team {
    pub(super) fn of_one(caller: &Caller) -> Self {
        Self { application: caller.clone(), support: caller.clone(), finance: caller.clone() }
    }

    pub(super) async fn hire(services: &Services, operator: &Caller) -> anyhow::Result<Self> {
        let member = async |role| {
            let session = sign_in(services, operator, role).await?;
            anyhow::Ok(services.sessions.identify(session.expose()).await?.0)
        };

        let owner = member(MemberRole::Owner).await?;
        let (finance, support) = (member(MemberRole::Finance).await?, member(MemberRole::Support).await?);
        member(MemberRole::Viewer).await?;

        let scopes = vec![Scope::CustomersWrite, Scope::SubscriptionsWrite, Scope::SeatsWrite, Scope::EntitlementsRead];
        let restricted = Role::Restricted(Restriction::new(Some("Web app".to_owned()), scopes)?);
        let key = services.access.create_own_key(&owner, restricted).await?.key;

        Ok(Self { application: key.caller().context("a restricted key has a caller")?, support, finance })
    }
}

/// A session of `ROLE@demo.example`. One who is a member already is reset, since a visitor may have changed their password.
pub(in crate::cli) async fn sign_in(
    services: &Services,
    operator: &Caller,
    role: MemberRole,
) -> anyhow::Result<Secret> {
    let email = format!("{}@demo.example", role.name());

    let invitation = match services.members.list(operator).await?.iter().find(|member| member.label() == email) {
        Some(member) => services.members.reset(operator, member.id).await?,
        None => services.members.invite(operator, Some(&email), role).await?,
    };

    let (_, token) = invitation.url.expose().rsplit_once('=').context("an invitation's link has a token")?;
    Ok(services.sessions.join(token, &email, &Password::parse("password", PASSWORD)?).await?.secret)
}
