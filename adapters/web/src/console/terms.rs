//! The controls that several of the console's forms share, and reading them.

use maud::{Markup, html};
use prorata_domain::Invalid;
use prorata_domain::access::{Caller, Scope};
use prorata_domain::account::Account;
use prorata_domain::calendar::Zone;
use prorata_domain::catalog::CustomPrice;
use prorata_domain::change::Progress;
use prorata_domain::money::Currency;
use prorata_domain::payment::{Collection, Paying};
use prorata_domain::quote::{BillingDate, TrialEnd};
use prorata_domain::subscription::Subscription;

use crate::form::Fields;
use crate::trouble::Trouble;

/// The ways to collect without the payer at hand. A saved card comes first where there is one.
fn collections(account: &Account, can_wait: bool) -> Vec<(&'static str, &'static str, Collection)> {
    let has_card = account.customer.default_method.is_some();
    let ways = [
        (has_card, ("saved_card", "Charge the saved card", Collection::SavedCard)),
        (true, ("invoice", "Send an invoice", Collection::Invoice)),
        (can_wait, ("next_invoice", "Add it to the next invoice", Collection::NextInvoice)),
        (true, ("external", "It was paid outside", Collection::External)),
    ];

    ways.into_iter().filter_map(|(is_offered, way)| is_offered.then_some(way)).collect()
}

/// To say that something was paid outside is to record a payment, which not every role may.
pub(super) fn collection_input(caller: &Caller, account: &Account, fields: &Fields, can_wait: bool) -> Markup {
    let mut ways = collections(account, can_wait);
    ways.retain(|(.., way)| *way != Collection::External || caller.has_scope(Scope::InvoicesWrite));

    fields.select("collection", "What is due", ways.into_iter().map(|(value, label, _)| (value, label)))
}

/// A form that has not been sent yet asks for the first way, which is the one that it shows.
pub(super) fn paying(account: &Account, fields: &Fields) -> Result<Paying, Invalid> {
    let is_chosen = |value: &str| value == fields.raw("collection") || !fields.has("collection");
    let chosen = collections(account, true).into_iter().find(|(value, ..)| is_chosen(value));
    let (.., collection) = chosen.ok_or_else(|| Invalid::new("collection", "is not offered any more; choose again"))?;

    Ok(Paying { collection, ..Paying::default() })
}

/// Their subscriptions' currencies, the newest first, then those of their balances, then the catalog's.
fn currencies(account: &Account) -> Vec<Currency> {
    let subscribed = account.subscriptions.iter().rev().map(Subscription::currency);
    let held = account.customer.balances.iter().map(|balance| balance.currency());
    let sold = account.catalog().on_sale().flat_map(|plan| &plan.prices).map(|price| price.currency);

    let mut currencies = Vec::new();
    for currency in subscribed.chain(held).chain(sold) {
        if !currencies.contains(&currency) {
            currencies.push(currency);
        }
    }

    currencies
}

pub(super) fn currency_input(account: &Account, fields: &Fields) -> Markup {
    fields.select(
        "currency",
        "Currency",
        currencies(account).into_iter().map(|currency| (currency.code(), currency.code())),
    )
}

pub(super) fn currency(account: &Account, fields: &Fields) -> Result<Currency, Invalid> {
    match currencies(account).first() {
        Some(shown) if !fields.has("currency") => Ok(*shown),
        _ => Currency::parse("currency", fields.raw("currency")),
    }
}

/// Whether they may set a price, or give time away.
pub(super) fn may_concede(caller: &Caller) -> bool {
    caller.has_scope(Scope::InvoicesWrite)
}

pub(super) fn custom_price_inputs(fields: &Fields) -> Markup {
    html! { div.inline { (fields.amount_input("base", "Custom base price", "")) (fields.amount_input("per_seat", "Custom seat price", "")) } }
}

pub(super) fn custom_price(fields: &Fields) -> Result<Option<CustomPrice>, Invalid> {
    let mut custom = CustomPrice::default();
    custom.base = fields.amount("base")?;
    custom.per_seat = fields.amount("per_seat")?;

    Ok((custom != CustomPrice::default()).then_some(custom))
}

pub(super) fn billing_date(fields: &Fields) -> Result<Option<BillingDate>, Invalid> {
    Ok(fields.parsed("billing_date")?.map(BillingDate::On))
}

pub(super) fn trial_end(fields: &Fields, zone: &Zone) -> Result<Option<TrialEnd>, Invalid> {
    if fields.has("no_trial") {
        return Ok(Some(TrialEnd::Now));
    }

    Ok(fields.day("trial_end", zone)?.map(TrialEnd::At))
}

/// What to tell the merchant of a change that they have asked for. `done` says it where that has been applied.
pub(super) fn told(progress: Progress, done: &str) -> Result<String, Trouble> {
    match progress {
        Progress::Applied => Ok(done.to_owned()),
        Progress::Scheduled => Ok("It is scheduled.".to_owned()),
        Progress::PayAt(_) => {
            Ok("It takes effect once the customer has paid. The subscription's page has the link.".to_owned())
        }
        Progress::BeingConfirmed => Ok("The card is being charged. It takes effect once that is confirmed.".to_owned()),
        Progress::Declined(why) => Err(Trouble::declined(&why)),
    }
}
