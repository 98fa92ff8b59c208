//! A sandbox's clock: the banner that shows it, and moving it.

use jiff::Timestamp;
use maud::{Markup, html};
use prorata_domain::Invalid;
use prorata_domain::access::Scope;
use prorata_domain::calendar::instant;
use prorata_domain::merchant::Merchant;

use super::HOME;
use crate::form::Fields;
use crate::session::{Session, Signed, tell};
use crate::trouble::Trouble;
use crate::{App, Shown};

pub(super) fn banner(session: &Session, merchant: &Merchant, now: Timestamp) -> Markup {
    let today = merchant.catalog.billing.timezone.to_datetime(now).date();

    html! {
        span { strong { "Sandbox. " } "Its clock stands at " (merchant.date(now)) "." }
        @if session.may(Scope::SettingsWrite) {
            (session.form("/console/clock", html! {
                input type="date" name="date" aria-label="Date to move the clock to" min=(today) value=(today) required;
                button { "Move the clock" }
            }))
        }
    }
}

/// Moves to the same time of day on another date.
pub(super) async fn advance(app: App, session: Signed, fields: Fields) -> Shown {
    let stored = app.merchants.get(session.caller.merchant()).await?;
    let zone = &stored.merchant.catalog.billing.timezone;
    let moved = async {
        let date: Option<jiff::civil::Date> = fields.parsed("date")?;
        let local = date.map(|date| date.to_datetime(zone.to_datetime(app.merchants.now(&stored).billing).time()));
        let to = local
            .and_then(|local| zone.to_timestamp(local).ok())
            .ok_or(Invalid::new("date", "is missing; choose one"))?;
        app.jobs.advance_clock(&session.caller, instant("date", &to.to_string())?).await?;
        Ok::<_, Trouble>(format!("It is now {}, and everything due by then is done.", stored.merchant.date(to)))
    };
    Ok(tell(HOME, moved.await))
}
