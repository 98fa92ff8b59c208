//! The page that every action has: a form, its dry run, and the button.

use axum::extract::Path;
use maud::{Markup, html};
use prorata_domain::access::{Caller, Scope};
use prorata_domain::account::{Account, Locator};
use prorata_domain::id::CustomerId;
use prorata_domain::operation::{Operation, Performed};
use prorata_domain::{Invalid, Missing, Services};
use uuid::Uuid;

use crate::console::rules::Pages;
use crate::console::{frame, heading, page_of};
use crate::form::Fields;
use crate::inputs::beside_its_outcome;
use crate::outcome::{figures, or_why_not};
use crate::session::{Session, Signed, tell};
use crate::trouble::Trouble;
use crate::{App, Shown};

/// What a page has to go on.
pub(super) struct Asked<'a> {
    pub(super) services: &'a Services,
    pub(super) caller: &'a Caller,
    pub(super) account: Account,
    /// The last id in the path: that of the record which is acted on, or else the customer's.
    pub(super) record: Uuid,
    pub(super) fields: &'a Fields,
}

pub(super) trait Action: 'static {
    /// It is the page's title, and the button's label.
    const NAME: &'static str;

    fn locator(record: Uuid) -> Locator;

    /// What the action is about, and its controls.
    fn form(asked: &Asked<'_>) -> Result<Markup, Trouble>;

    /// There is none while the form lacks something that is needed.
    fn operation(asked: &Asked<'_>) -> Result<Option<Operation>, Trouble>;

    /// What to tell the merchant afterwards.
    fn done(performed: &Performed) -> Result<String, Trouble>;
}

impl Pages {
    /// `path` lies below that of the customer.
    pub(super) fn action<A: Action>(self, path: &str, scope: Scope) -> Self {
        self.form(&format!("/console/customers/{{id}}{path}"), scope, show::<A>, confirm::<A>)
    }
}

async fn read<'a, A: Action>(
    app: &'a App,
    session: &'a Session,
    ids: &[Uuid],
    fields: &'a Fields,
) -> Result<Asked<'a>, Trouble> {
    let (customer, record) = ids.first().zip(ids.last()).ok_or(Missing::Customer)?;
    let account = app.customers.account(&session.caller, &A::locator(*record)).await?;
    if account.customer.id != CustomerId(*customer) {
        return Err(Missing::Customer.into());
    }

    Ok(Asked { services: app, caller: &session.caller, account, record: *record, fields })
}

async fn show<A: Action>(app: App, session: Signed, Path(ids): Path<Vec<Uuid>>, fields: Fields) -> Shown {
    let asked = read::<A>(&app, &session, &ids, &fields).await?;
    let outcome = or_why_not(dry_run::<A>(&session, &asked).await)?;

    let content = html! { (heading(&asked.account.customer, A::NAME)) (beside_its_outcome(A::form(&asked)?, outcome)) };
    frame(&app, &session, "Customers", A::NAME, content).await
}

async fn dry_run<A: Action>(session: &Session, asked: &Asked<'_>) -> Result<Markup, Trouble> {
    let Some(operation) = A::operation(asked)? else {
        return Ok(html! { p.empty { "Fill in the form, and exactly what it does appears here." } });
    };

    let run = asked.services.operations.dry_run(&session.caller, &operation).await?;
    let confirming = html! {
        (asked.fields.hidden())
        input type="hidden" name="quote" value=(run.token);
        button #confirm .primary { (A::NAME) }
    };

    let own = asked.account.subscriptions.iter().find(|each| each.id.0 == asked.record);
    let zone = asked.account.zone_of(own);

    Ok(html! { h2 { "What this does" } (figures(&run.figures, |at| zone.date(at))) (session.form("?", confirming)) })
}

async fn confirm<A: Action>(app: App, session: Signed, Path(ids): Path<Vec<Uuid>>, fields: Fields) -> Shown {
    let asked = read::<A>(&app, &session, &ids, &fields).await?;

    let performed = async {
        let operation = A::operation(&asked)?.ok_or(Invalid::new("the form", "is not filled in; go back to it"))?;
        let token = fields.has("quote").then(|| fields.raw("quote"));

        A::done(&app.operations.perform(&session.caller, &operation, token).await?)
    };

    Ok(tell(&page_of(asked.account.customer.id), performed.await))
}
