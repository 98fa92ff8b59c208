//! `prorata members`.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use prorata_domain::access::Caller;
use prorata_domain::member::{Invitation, Member, MemberRole};
use prorata_domain::{Missing, Services};
use serde_json::{Value, json};
use strum::VariantArray;

use super::Out;
use super::store::{Store, Whose};

#[derive(clap::Args)]
pub(super) struct Team {
    #[command(flatten)]
    whose: Whose,
    #[command(flatten)]
    store: Store,
}

#[derive(clap::Subcommand)]
pub(super) enum Members {
    /// Add a member, and show the link by which they choose a password
    Invite {
        email: String,
        /// What they may do
        #[arg(long, value_parser = role())]
        role: MemberRole,
        #[command(flatten)]
        team: Team,
    },
    /// List a merchant's members
    List {
        #[command(flatten)]
        team: Team,
    },
    /// Take away a member's password and second step, end their sessions, and show a new link
    Reset {
        email: String,
        #[command(flatten)]
        team: Team,
    },
}

fn role() -> impl TypedValueParser<Value = MemberRole> {
    PossibleValuesParser::new(MemberRole::VARIANTS.iter().map(|role| role.name())).try_map(|name| name.parse())
}

impl Team {
    async fn open(&self) -> anyhow::Result<(Services, Caller)> {
        let (_, services) = self.store.open().await?;
        let merchant = self.whose.find(&services).await?;

        Ok((services, Caller::of(merchant.id)))
    }
}

impl Members {
    pub(super) async fn run(self, out: Out) -> anyhow::Result<()> {
        match self {
            Self::Invite { email, role, team } => {
                let (services, caller) = team.open().await?;

                show(&services.members.invite(&caller, Some(&email), role).await?, out)
            }
            Self::List { team } => {
                let (services, caller) = team.open().await?;
                let members = services.members.list(&caller).await?;

                let lines: Vec<_> = members.iter().map(line).collect();
                out.say(members.iter().map(describe).collect(), lines.join("\n"))
            }
            Self::Reset { email, team } => {
                let (services, caller) = team.open().await?;
                let members = services.members.list(&caller).await?;

                let email = Some(email.trim().to_lowercase());
                let member = members.iter().find(|member| member.email == email).ok_or(Missing::Member)?;

                show(&services.members.reset(&caller, member.id).await?, out)
            }
        }
    }
}

fn describe(member: &Member) -> Value {
    json!({
        "id": member.id,
        "email": member.email,
        "role": member.role,
        "joined": member.has_joined(),
        "second_step": member.has_second_step(),
    })
}

fn line(member: &Member) -> String {
    format!("{:8} {:8} {}", member.role.name(), if member.has_joined() { "joined" } else { "invited" }, member.label())
}

fn show(invitation: &Invitation, out: Out) -> anyhow::Result<()> {
    let url = invitation.url.expose();

    let mut described = describe(&invitation.member);
    described["invitation_url"] = url.into();

    out.say(
        described,
        format!("Give this link to {}. It works once, for a week.\n\n  {url}", invitation.member.label()),
    )
}
