//! A first purchase, and the page that shows its tax before it is paid.

use axum::http::Uri;
use axum::response::IntoResponse;
use maud::{Markup, html};
use prorata_domain::Invalid;
use prorata_domain::access::Permission;
use prorata_domain::account::Account;
use prorata_domain::change::Progress;
use prorata_domain::money::Currency;
use prorata_domain::operation::Operation;
use prorata_domain::subscription::Purchase;

use super::details::{self, tax_remark};
use super::{HOME, account, go_on, own, returning_to, shell};
use crate::form::Fields;
use crate::outcome::{figures, or_why_not};
use crate::session::{Session, Signed, tell};
use crate::trouble::Trouble;
use crate::{App, Shown, tax};

const PLANS: &str = "/portal/plans";

fn starting(app: &App, session: &Session, fields: &Fields) -> Result<Operation, Trouble> {
    let mut paying = returning_to(app, HOME)?;
    if let Some(entrance) = session.caller.entrance() {
        paying.success_url = Some(entrance.return_url.clone());
    }

    let mut purchase = Purchase {
        plan: fields.raw("plan").to_owned(),
        seats: fields.count("seats")?,
        paying,
        trial_needs_card: true,
        ..Purchase::default()
    };
    if let Some((currency, interval)) = fields.raw("price").split_once(' ') {
        purchase.currency = Some(Currency::parse("price", currency)?);
        purchase.interval =
            Some(interval.parse().map_err(|_| Invalid::new("price", "is not one of this plan's; choose again"))?);
    }

    Ok(Operation::Start(own(session)?, Box::new((&purchase).into())))
}

pub(super) async fn review(app: App, session: Signed, here: Uri, fields: Fields) -> Shown {
    session.caller.require(Permission::SwitchPlan)?;
    let account = account(&app, &session).await?;
    let here = here.to_string();

    let outcome = if lacks_place(&account) && session.caller.may(Permission::PaymentMethods) {
        html! {
            p { "The tax depends on where you are." }
            p { a #details .button.primary href=(details::link(&here)) { "Enter your billing details" } }
        }
    } else {
        or_why_not(priced(&app, &session, &account, &fields, &here).await)?
    };

    let content = html! {
        div { a.quiet href=(PLANS) { "← Plans" } h1 { "Your order" } }
        section #quote .card { (outcome) }
    };
    Ok(shell(&session, &account, "Plans", "Your order").around(content).into_response())
}

fn lacks_place(account: &Account) -> bool {
    let profile = &account.customer.profile;
    let has_regions = |country| !account.catalog().tax_regions(country).is_empty();

    profile.country.as_deref().is_none_or(|country| profile.region.is_none() && has_regions(country))
}

async fn priced(
    app: &App,
    session: &Session,
    account: &Account,
    fields: &Fields,
    here: &str,
) -> Result<Markup, Trouble> {
    let run = app.operations.dry_run(&session.caller, &starting(app, session, fields)?).await?;
    let due = run.figures.due_now;
    let zone = account.zone_of(None);

    let confirming = html! {
        (fields.hidden())
        input type="hidden" name="quote" value=(run.token);
        button #confirm .primary { @if due.is_positive() { "Continue to pay " (due) } @else { "Continue" } }
    };

    Ok(html! {
        (figures(&run.figures, |at| zone.date(at)))
        (tax_remark(session, account, tax::sentence(&account.treatment()), here))
        (session.form(PLANS, confirming))
    })
}

pub(super) async fn subscribe(app: App, session: Signed, fields: Fields) -> Shown {
    let token = fields.has("quote").then(|| fields.raw("quote"));

    let started = app.operations.perform(&session.caller, &starting(&app, &session, &fields)?, token).await;
    let progress =
        started.and_then(|started| started.change().map_or(Ok(Progress::Applied), |change| change.progress()));

    Ok(match progress {
        Ok(progress) => go_on(progress, "Your subscription has started."),
        Err(error) => tell(PLANS, Err::<&str, _>(Trouble(error))),
    })
}
