//! The merchant's settings, who may get in, and a member's own account.

pub(super) mod account;
pub(super) mod brand;
pub(super) mod general;
pub(super) mod keys;
pub(super) mod members;
pub(super) mod providers;
pub(super) mod seller;

use maud::{Markup, html};
use prorata_domain::access::Scope;

use crate::layout::tabs;
use crate::session::Session;
use crate::{App, Shown, upload};

const TABS: [(&str, &str, Scope); 5] = [
    (general::HERE, "General", Scope::SettingsRead),
    (upload::BRAND, "Brand", Scope::SettingsWrite),
    (members::HERE, "Members", Scope::AccessWrite),
    (keys::HERE, "Keys", Scope::AccessWrite),
    (providers::HERE, "Providers", Scope::AccessWrite),
];

/// `title` is the label of the page's tab.
async fn frame(app: &App, session: &Session, title: &str, content: Markup) -> Shown {
    let open = TABS.iter().filter(|(.., scope)| session.may(*scope));
    let links = open.map(|(href, label, _)| ((*href).to_owned(), *label, *label == title));

    super::frame(app, session, "Settings", title, html! { h1 { "Settings" } (tabs("Settings", links)) (content) }).await
}

/// A button that asks once more before it acts.
fn confirmed(session: &Session, label: &str, action: &str, confirmation: &str) -> Markup {
    html! { details.confirm { summary { (label) } (session.form(action, html! { button.danger { (confirmation) } })) } }
}
