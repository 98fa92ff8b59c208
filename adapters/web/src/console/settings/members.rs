//! The people who may sign in, and whether a key may.

use axum::extract::Path;
use axum::response::Response;
use maud::{Markup, html};
use prorata_domain::id::MemberId;
use prorata_domain::member::{Invitation, Member, MemberRole};
use prorata_domain::merchant::Merchant;
use prorata_domain::{Error, Invalid};
use strum::VariantArray;

use super::{confirmed, frame};
use crate::console::show_once;
use crate::form::Fields;
use crate::layout::{badge, capitalized, row, rows};
use crate::session::{Session, Signed, tell};
use crate::trouble::Trouble;
use crate::{App, Shown};

pub(in crate::console) const HERE: &str = "/console/members";

pub(in crate::console) async fn show(app: App, session: Signed) -> Shown {
    let merchant = app.merchants.get(session.caller.merchant()).await?.merchant;
    let members = app.members.list(&session.caller).await?;

    let invitation = html! {
        label { "Email" input type="email" name="email" autocomplete="off" required; }
        fieldset {
            legend { "Role" }
            @for role in MemberRole::VARIANTS {
                label.option { input type="radio" name="role" value=(role.name()) required; span { (capitalized(role.name())) span.quiet { (role.description()) } } }
            }
        }
        button.primary { "Invite" }
    };

    let content = html! {
        (rows(members.iter().map(|member| member_row(&session, &merchant, member)), "Nobody is a member yet. Invite yourself as owner first."))
        div.beside {
            section.card { h2 { "A new member" } (session.form(HERE, invitation)) }
            (key_sign_in(&session, &merchant))
        }
    };

    frame(&app, &session, "Members", content).await
}

fn member_row(session: &Session, merchant: &Merchant, member: &Member) -> Markup {
    let action = |name: &str| format!("{HERE}/{}/{name}", member.id);
    let is_own = session.caller.member() == Some(member.id);

    let detail = match member.signed_in_at.filter(|_| member.has_joined()) {
        Some(at) if member.has_second_step() => format!("Signed in {} · has a second step", merchant.date(at)),
        Some(at) => format!("Signed in {}", merchant.date(at)),
        None => format!("Invited {}", merchant.date(member.invited_at)),
    };

    let role = html! {
        div.search {
            select name="role" aria-label={ "Role of " (member.label()) } {
                @for role in MemberRole::VARIANTS { option value=(role.name()) selected[*role == member.role] { (capitalized(role.name())) } }
            }
            button { "Save" }
        }
    };

    let end = html! {
        @if is_own { span.quiet { "You, as " (member.role.name()) } } @else {
            (session.form(&action("role"), role))
            (confirmed(session, if member.has_joined() { "Reset" } else { "New link" }, &action("reset"), "Make a new link"))
            (confirmed(session, "Remove", &action("remove"), "Remove for good"))
        }
    };

    row(html! { (member.label()) @if !member.has_joined() { " " (badge("invited")) } }, detail, end)
}

fn key_sign_in(session: &Session, merchant: &Merchant) -> Markup {
    let action = format!("{HERE}/key-sign-in");

    html! {
        section.card {
            div.spread { h2 { "Signing in by key" } (badge(if merchant.refuses_key_sign_in { "off" } else { "on" })) }
            p { "While this is on, whoever holds a secret key can open the console and do all that an owner can. Keys work in the API either way." }
            @if merchant.refuses_key_sign_in {
                (session.form(&action, html! { button name="allow" value="yes" { "Turn it on" } }))
            } @else if session.caller.member().is_some() {
                (session.button(&action, "Turn it off"))
            } @else {
                p.quiet { "To turn it off, first sign in as an owner with a password." }
            }
        }
    }
}

fn role_asked(fields: &Fields) -> Result<MemberRole, Invalid> {
    fields.parsed("role")?.ok_or_else(|| Invalid::new("role", "is missing; choose one"))
}

/// Not every server sends email, so the link is shown too.
async fn show_link(app: &App, session: &Session, invitation: Result<Invitation, Error>) -> Shown {
    let Invitation { member, url, .. } = match invitation {
        Ok(invitation) => invitation,
        Err(error) => return Ok(tell(HERE, Err::<&str, _>(Trouble(error)))),
    };

    let content = html! {
        (show_once(&format!("The link for {}", member.label()), &url, HERE))
        p.quiet { "It works once, for a week. If this server sends email, they have been sent it too." }
    };

    crate::console::frame(app, session, "Settings", "Invitation", content).await
}

pub(in crate::console) async fn invite(app: App, session: Signed, fields: Fields) -> Shown {
    let invitation =
        async { app.members.invite(&session.caller, Some(fields.raw("email")), role_asked(&fields)?).await };

    show_link(&app, &session, invitation.await).await
}

pub(in crate::console) async fn reset(app: App, session: Signed, Path(id): Path<MemberId>) -> Shown {
    show_link(&app, &session, app.members.reset(&session.caller, id).await).await
}

pub(in crate::console) async fn set_role(
    app: App,
    session: Signed,
    Path(id): Path<MemberId>,
    fields: Fields,
) -> Response {
    let changed = async {
        let member = app.members.set_role(&session.caller, id, role_asked(&fields)?).await?;
        Ok(format!("The role of {} is now {}.", member.label(), member.role.name()))
    };

    tell(HERE, changed.await)
}

pub(in crate::console) async fn remove(app: App, session: Signed, Path(id): Path<MemberId>) -> Response {
    let removed = app.members.remove(&session.caller, id).await;

    tell(HERE, removed.map(|()| "The member is removed. Revoke any key that they have seen.").map_err(Trouble))
}

pub(in crate::console) async fn allow_key_sign_in(app: App, session: Signed, fields: Fields) -> Response {
    let is_allowed = fields.has("allow");
    let done = if is_allowed { "A secret key opens the console again." } else { "Only members open the console now." };

    tell(HERE, app.members.allow_key_sign_in(&session.caller, is_allowed).await.map(|()| done).map_err(Trouble))
}
