//! Starting, pausing, unpausing and cancelling a subscription, and undoing a change to it.

use maud::{Markup, html};
use prorata_domain::Invalid;
use prorata_domain::access::Scope;
use prorata_domain::account::Locator;
use prorata_domain::catalog::Timing;
use prorata_domain::change::{Progress, UndoRequest};
use prorata_domain::id::{ChangeId, CustomerId, SubscriptionId};
use prorata_domain::money::Currency;
use prorata_domain::operation::{Operation, Performed};
use prorata_domain::subscription::{Cancel, NewSubscription, PauseRequest};
use uuid::Uuid;

use super::page::{Action, Asked};
use crate::console::terms;
use crate::portal::price_tag;
use crate::trouble::Trouble;

pub(super) struct Start;

impl Action for Start {
    const NAME: &'static str = "Start a subscription";

    fn locator(record: Uuid) -> Locator {
        Locator::Customer(CustomerId(record))
    }

    fn form(Asked { caller, account, fields, .. }: &Asked<'_>) -> Result<Markup, Trouble> {
        let prices = account.catalog().on_sale().flat_map(|plan| plan.prices.iter().map(move |price| (plan, price)));
        let options = prices.map(|(plan, price)| {
            let value = format!("{} {} {}", price.currency, price.interval.name(), plan.key);
            (value, format!("{}: {}", plan.name, price_tag(plan, price)))
        });

        Ok(html! {
            (fields.select("price", "Plan", [(String::new(), "Choose one".to_owned())].into_iter().chain(options)))
            div.inline { (fields.count_input("seats", "Seats", "")) (fields.text_input("coupon", "Coupon", "")) }
            @if terms::may_concede(caller) { (terms::custom_price_inputs(fields)) }
            div.inline { (fields.date_input("starts_at", "Starts later, on", "")) (fields.date_input("billing_date", "First renews on", "")) }
            @if terms::may_concede(caller) { (fields.date_input("trial_end", "Trial ends on", "In place of the plan's own trial")) }
            (fields.checkbox("no_trial", "Give no trial"))
            (terms::collection_input(caller, account, fields, false))
        })
    }

    fn operation(Asked { account, fields, .. }: &Asked<'_>) -> Result<Option<Operation>, Trouble> {
        let [currency, interval, plan] = fields.raw("price").splitn(3, ' ').collect::<Vec<_>>()[..] else {
            return Ok(None);
        };
        let interval =
            interval.parse().map_err(|_| Invalid::new("price", "is not one of the catalog's; choose again"))?;

        let mut new =
            NewSubscription::default().plan(plan).currency(Currency::parse("price", currency)?).interval(interval);
        new.seats = fields.count("seats")?;
        new.coupon = fields.text("coupon")?;
        new.custom_price = terms::custom_price(fields)?;
        new.paying = terms::paying(account, fields)?;

        let zone = account.zone_of(None);
        new.starts_at = fields.day("starts_at", &zone)?;
        new.billing_date = terms::billing_date(fields)?;
        new.trial_end = terms::trial_end(fields, &zone)?;

        Ok(Some(Operation::Start(Locator::Customer(account.customer.id), Box::new(new))))
    }

    fn done(performed: &Performed) -> Result<String, Trouble> {
        terms::told(progress(performed)?, "The subscription has started.")
    }
}

pub(super) struct Pause;

impl Action for Pause {
    const NAME: &'static str = "Pause";

    fn locator(record: Uuid) -> Locator {
        Locator::Subscription(SubscriptionId(record))
    }

    fn form(Asked { fields, .. }: &Asked<'_>) -> Result<Markup, Trouble> {
        Ok(html! {
            p { "While it is paused there is no access, no renewal and no grant of credits. The seats are kept." }
            (fields.select("timing", "From", [("", "Now, with credit for the unused time"), ("end_of_period", "The end of this period")]))
            (fields.date_input("resumes_at", "Until", "Leave it empty to unpause by hand"))
        })
    }

    fn operation(Asked { account, record, fields, .. }: &Asked<'_>) -> Result<Option<Operation>, Trouble> {
        let subscription = account.subscriptions.get(SubscriptionId(*record))?;

        let mut request = PauseRequest::default();
        request.timing = fields.has("timing").then_some(Timing::EndOfPeriod);
        request.resumes_at = fields.day("resumes_at", &account.zone_of(Some(subscription)))?;

        Ok(Some(Operation::Pause(subscription.id, request)))
    }

    fn done(performed: &Performed) -> Result<String, Trouble> {
        let is_paused = performed.subscription()?.is_paused();

        Ok(if is_paused { "The subscription is paused." } else { "The subscription pauses when this period ends." }
            .to_owned())
    }
}

pub(super) struct Unpause;

impl Action for Unpause {
    const NAME: &'static str = "Unpause";

    fn locator(record: Uuid) -> Locator {
        Locator::Subscription(SubscriptionId(record))
    }

    fn form(Asked { caller, account, record, fields, .. }: &Asked<'_>) -> Result<Markup, Trouble> {
        if account.subscriptions.get(SubscriptionId(*record))?.is_pausing() {
            return Ok(
                html! { p { "The pause has not begun. This calls it off, and the subscription renews as before." } },
            );
        }

        Ok(
            html! { p { "A new period starts once it is paid." } (terms::collection_input(caller, account, fields, false)) },
        )
    }

    fn operation(Asked { account, record, fields, .. }: &Asked<'_>) -> Result<Option<Operation>, Trouble> {
        Ok(Some(Operation::Unpause(SubscriptionId(*record), terms::paying(account, fields)?)))
    }

    fn done(performed: &Performed) -> Result<String, Trouble> {
        terms::told(progress(performed)?, "The subscription goes on.")
    }
}

pub(super) struct Cancellation;

impl Action for Cancellation {
    const NAME: &'static str = "Cancel the subscription";

    fn locator(record: Uuid) -> Locator {
        Locator::Subscription(SubscriptionId(record))
    }

    fn form(Asked { fields, .. }: &Asked<'_>) -> Result<Markup, Trouble> {
        let ways =
            [("", "At the end of this period"), ("now", "Now"), ("credit", "Now, with credit for the unused time")];

        Ok(html! {
            p { "One that is paused, or whose period is overdue, ends now in any case." }
            (fields.select("when", "It ends", ways))
            (fields.text_input("reason", "Reason", "Optional"))
        })
    }

    fn operation(Asked { record, fields, .. }: &Asked<'_>) -> Result<Option<Operation>, Trouble> {
        let request = Cancel {
            timing: fields.has("when").then_some(Timing::Immediately),
            credit_unused: fields.raw("when") == "credit",
            reason: fields.text("reason")?,
            ..Cancel::default()
        };

        Ok(Some(Operation::Cancel(SubscriptionId(*record), request)))
    }

    fn done(performed: &Performed) -> Result<String, Trouble> {
        let is_open = performed.subscription()?.is_open();

        Ok(if is_open { "The subscription ends with this period." } else { "The subscription has ended." }.to_owned())
    }
}

pub(super) struct Undo;

impl Action for Undo {
    const NAME: &'static str = "Undo the change";

    fn locator(record: Uuid) -> Locator {
        Locator::Change(ChangeId(record))
    }

    fn form(Asked { caller, account, record, fields, .. }: &Asked<'_>) -> Result<Markup, Trouble> {
        let change = account.changes.get(ChangeId(*record))?;

        Ok(html! {
            p { "This takes back the change to " (change.quote.terms.label()) ". The earlier terms return, and so does all that it cost." }
            @if caller.has_scope(Scope::RefundsWrite) { (fields.select("refund", "The money goes", [("", "To the customer's balance"), ("yes", "Back to the payer")])) }
        })
    }

    fn operation(Asked { record, fields, .. }: &Asked<'_>) -> Result<Option<Operation>, Trouble> {
        Ok(Some(Operation::Undo(ChangeId(*record), UndoRequest::default().refund(fields.has("refund")))))
    }

    fn done(performed: &Performed) -> Result<String, Trouble> {
        Ok(format!("The change is undone, and the subscription is {} again.", performed.subscription()?.terms.label()))
    }
}

fn progress(performed: &Performed) -> Result<Progress, Trouble> {
    Ok(performed.change().map_or(Ok(Progress::Applied), |change| change.progress())?)
}
