//! Pausing a subscription from the end of its period, and going on with it.

use axum::extract::Path;
use axum::response::IntoResponse;
use maud::html;
use prorata_domain::account::Account;
use prorata_domain::change::Progress;
use prorata_domain::customer::PaymentMethod;
use prorata_domain::id::SubscriptionId;
use prorata_domain::operation::Operation;
use prorata_domain::payment::{Collection, Paying};
use prorata_domain::subscription::{PauseRequest, Subscription};

use super::{HOME, account, card_name, go_on, returning_to, shell};
use crate::form::Fields;
use crate::inputs::beside_its_outcome;
use crate::outcome::{figures, or_why_not};
use crate::session::{Signed, tell};
use crate::trouble::Trouble;
use crate::{App, Shown};

fn pausing(account: &Account, it: &Subscription, fields: &Fields) -> Result<Operation, Trouble> {
    let mut request = PauseRequest::default();
    request.resumes_at = fields.day("resumes_at", &account.zone_of(Some(it)))?;

    Ok(Operation::Pause(it.id, request))
}

pub(super) async fn ask_to_pause(app: App, session: Signed, Path(id): Path<SubscriptionId>, fields: Fields) -> Shown {
    let account = account(&app, &session).await?;
    let it = account.subscriptions.get(id)?;

    let outcome = async {
        let run = app.operations.dry_run(&session.caller, &pausing(&account, it, &fields)?).await?;
        let confirming = html! {
            (fields.hidden())
            input type="hidden" name="quote" value=(run.token);
            button #confirm .primary { "Pause my subscription" }
        };

        Ok(html! { (figures(&run.figures, |at| it.date(at))) (session.form("?", confirming)) })
    };
    let form = html! {
        @if let Some(period) = it.period() {
            p { "You keep everything until " (it.date(period.end)) ". From then you have no access and pay nothing, and your seats are kept." }
        }
        (fields.date_input("resumes_at", "Unpause on", "Leave it empty to unpause whenever you like"))
    };

    let content = html! { h1 { "Pause " (it.terms.plan_name) } (beside_its_outcome(form, or_why_not(outcome.await)?)) };
    Ok(shell(&session, &account, "Overview", "Pause").around(content).into_response())
}

pub(super) async fn pause(app: App, session: Signed, Path(id): Path<SubscriptionId>, fields: Fields) -> Shown {
    let account = account(&app, &session).await?;

    let paused = async {
        let operation = pausing(&account, account.subscriptions.get(id)?, &fields)?;
        app.operations.perform(&session.caller, &operation, Some(fields.raw("quote"))).await?;

        Ok("Your subscription pauses when this period ends.")
    };

    Ok(tell(HOME, paused.await))
}

/// The saved card pays, unless the customer has asked for another way.
fn card_to_charge<'a>(account: &'a Account, it: &Subscription, fields: &Fields) -> Option<&'a PaymentMethod> {
    account.card_for(it.card, it.currency()).filter(|_| fields.raw("pay") != "checkout")
}

fn unpausing(app: &App, account: &Account, it: &Subscription, fields: &Fields) -> Result<Operation, Trouble> {
    let collection =
        if card_to_charge(account, it, fields).is_some() { Collection::SavedCard } else { Collection::Checkout };

    Ok(Operation::Unpause(it.id, Paying { collection, ..returning_to(app, HOME)? }))
}

pub(super) async fn ask_to_unpause(app: App, session: Signed, Path(id): Path<SubscriptionId>, fields: Fields) -> Shown {
    let account = account(&app, &session).await?;
    let it = account.subscriptions.get(id)?;

    let outcome = async {
        let run = app.operations.dry_run(&session.caller, &unpausing(&app, &account, it, &fields)?).await?;
        let due = run.figures.due_now;
        let confirming = html! {
            (fields.hidden())
            input type="hidden" name="quote" value=(run.token);
            div.actions {
                @match card_to_charge(&account, it, &fields).filter(|_| due.is_positive()) {
                    Some(card) => {
                        button #confirm .primary { "Pay " (due) " with " (card_name(card)) }
                        a.button href="?pay=checkout" { "Pay another way" }
                    }
                    None if due.is_positive() => button #confirm .primary { "Continue to pay " (due) },
                    None => button #confirm .primary { "Go on" },
                }
            }
        };

        Ok(html! { (figures(&run.figures, |at| it.date(at))) (session.form("?", confirming)) })
    };
    let what_happens = if it.is_paused() {
        "A new period starts as soon as it is paid."
    } else {
        "It will not pause, and renews as before."
    };

    let content = html! { h1 { "Go on with " (it.terms.plan_name) } section.card { p { (what_happens) } (or_why_not(outcome.await)?) } };
    Ok(shell(&session, &account, "Overview", "Go on").around(content).into_response())
}

pub(super) async fn unpause(app: App, session: Signed, Path(id): Path<SubscriptionId>, fields: Fields) -> Shown {
    let account = account(&app, &session).await?;
    let operation = unpausing(&app, &account, account.subscriptions.get(id)?, &fields)?;

    let unpaused = app.operations.perform(&session.caller, &operation, Some(fields.raw("quote"))).await;
    let progress = unpaused.and_then(|done| done.change().map_or(Ok(Progress::Applied), |change| change.progress()));

    Ok(match progress {
        Ok(progress) => go_on(progress, "Your subscription goes on."),
        Err(error) => tell(HOME, Err::<&str, _>(Trouble(error))),
    })
}
