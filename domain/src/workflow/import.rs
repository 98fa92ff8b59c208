//! Moving in from another system: customers, their running subscriptions and their seats. Nobody is charged.

use std::collections::HashSet;

use jiff::Timestamp;

use super::account::Account;
use super::cancel::{Cancel, cancel};
use super::payment_method;
use super::purchase::Purchase;
use super::seat::{self, IfSeated};
use super::selector::Selector;
use super::start::start;
use crate::model::{
    Card, Catalog, Collection, Instrument, MAX_BATCH, Occupant, Plan, Profile, ProviderName, Seat, SeatBatch,
    Subscription,
};
use crate::value::{Error, ExternalId, Invalid, Refusal, Result, SubscriptionId};

/// All that a file says about one customer. Each part carries the number of its row.
#[derive(Debug, Clone)]
pub struct Arrival {
    pub customer: ExternalId,
    pub row: u64,
    /// Absent where the file only lists seats, so that the customer must exist.
    pub profile: Option<Profile>,
    /// A provider, the customer's id there, and their saved card's.
    pub held_at: Option<(ProviderName, String, Option<String>)>,
    pub subscriptions: Vec<Running>,
    /// Each with the family of its subscription, where the file names one.
    pub seats: Vec<(u64, Option<String>, Occupant)>,
}

/// A subscription that is running elsewhere. It needs an anchor, a period end, or both.
#[derive(Debug, Clone)]
pub struct Running {
    pub row: u64,
    pub purchase: Purchase,
    pub period_end: Option<jiff::Timestamp>,
    pub ends_with_period: bool,
}

/// What an import adds, or would.
#[derive(Debug, Clone, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Tally {
    pub customers: u64,
    pub subscriptions: u64,
    pub seats: u64,
    /// Subscriptions and seats that were there already, and are left as they are.
    pub already_there: u64,
    /// Subscriptions that are added with nothing to pay their renewal.
    pub without_card: u64,
    /// The rows whose subscription is there already, on other terms.
    pub differing: Vec<u64>,
    /// Each with its row.
    #[serde(skip)]
    pub problems: Vec<(u64, Invalid)>,
}

impl Tally {
    pub(crate) fn refuse(&mut self, row: u64, field: &str, problem: impl Into<String>) {
        self.problems.push((row, Invalid::new(field, problem)));
    }
}

/// Adds an arrival's saved card and subscriptions to their account. What is there already is left as it is.
pub(crate) fn adopt_subscriptions(account: &mut Account, arrival: &Arrival, tally: &mut Tally) -> Result<()> {
    adopt_card(account, arrival)?;
    let before: Vec<_> = account.subscriptions.iter().filter(|each| each.is_open()).cloned().collect();

    for running in &arrival.subscriptions {
        if let Some(plan) = account.catalog().plan(&running.purchase.plan)
            && let Some(stored) = before.iter().find(|each| each.family == plan.family)
        {
            count_as_already_there(running, plan, stored, tally);
            continue;
        }

        match adopt_one(account, running) {
            Ok(id) => count_as_added(account, account.subscriptions.get(id)?, tally),
            Err(error) => tally.problems.push((running.row, as_problem(error)?)),
        }
    }

    Ok(())
}

fn adopt_card(account: &mut Account, arrival: &Arrival) -> Result<()> {
    let Some((provider, holder, card)) = arrival.held_at.clone() else { return Ok(()) };
    if account.customer.provider_ids.contains_key(&provider) {
        return Ok(());
    }

    account.edit_customer().provider_ids.insert(provider.clone(), holder.clone());
    let Some(reference) = card else { return Ok(()) };

    let card = Card { reference, holder, brand: None, last4: None, expires: None };
    payment_method::save(account, &provider, Instrument::Card(card))
}

fn count_as_already_there(running: &Running, plan: &Plan, stored: &Subscription, tally: &mut Tally) {
    let seats_differ = running.purchase.seats.is_some_and(|seats| seats.max(plan.included_seats) != stored.terms.seats);
    if seats_differ || plan.id != stored.terms.plan_id {
        tally.differing.push(running.row);
    }

    tally.already_there += 1;
}

fn count_as_added(account: &Account, added: &Subscription, tally: &mut Tally) {
    if !added.terms.price.is_free() && !account.renews_by_card(added) {
        tally.without_card += 1;
    }

    tally.subscriptions += 1;
}

/// Turns a refusal into a problem with the row. Any other error stops the import.
fn as_problem(error: Error) -> Result<Invalid> {
    match error {
        Error::Invalid(invalid) => Ok(invalid),
        Error::Refused(Refusal::SubscriptionExists | Refusal::SubscriptionEnding) => {
            Ok(Invalid::new("plan", "is this customer's second in one family; keep one row"))
        }
        Error::Refused(refusal) => Ok(Invalid::new(refusal.field().unwrap_or("customer"), refusal.to_string())),
        other => Err(other),
    }
}

fn adopt_one(account: &mut Account, running: &Running) -> Result<SubscriptionId> {
    refuse_guesses(account.catalog(), &running.purchase)?;

    let mut purchase = running.purchase.clone();
    purchase.anchor = Some(anchor_of(account, running)?);
    purchase.paying.collection = Collection::External;
    let (id, _) = start(account, &purchase)?;

    let renews = account.merchant.date(account.subscriptions.get(id)?.running()?.period.end);
    if running.period_end.is_some_and(|end| account.merchant.date(end) != renews) {
        return Err(Invalid::new(
            "period_end",
            format!("is not where the anchor leads, {renews}; correct one of the two"),
        )
        .into());
    }

    if running.ends_with_period {
        cancel(account, id, &Cancel::default())?;
    }

    Ok(id)
}

fn anchor_of(account: &Account, running: &Running) -> Result<Timestamp, Invalid> {
    if running.period_end.is_some_and(|end| end <= account.now.billing) {
        let today = account.merchant.date(account.now.billing);
        let problem = format!(
            "has passed (the merchant's clock says {today}); give the next renewal, so that no period goes unbilled"
        );
        return Err(Invalid::new("period_end", problem));
    }

    let purchase = &running.purchase;
    let anchor = if purchase.adopts_trial { running.period_end } else { purchase.anchor.or(running.period_end) };

    anchor.ok_or_else(|| Invalid::new("period_end", "is empty; give the next renewal, or an anchor"))
}

/// A purchase may fall back on a plan's first price and fewest seats. A subscription that is running may not.
fn refuse_guesses(catalog: &Catalog, purchase: &Purchase) -> Result<()> {
    let with_nearest =
        |unknown: Refusal| Invalid::new("plan", catalog.suggest_plan(&purchase.plan).unwrap_or(unknown.to_string()));
    let plan = catalog.plan_on_sale(&purchase.plan).map_err(with_nearest)?;
    let price = plan.price(purchase.currency, purchase.interval)?;
    let has_other_currency = plan.prices.iter().any(|other| other.currency != price.currency);
    let has_other_interval = plan.prices.iter().any(|other| other.currency == price.currency && other != price);

    let guesses = [
        ("currency", purchase.currency.is_none() && has_other_currency),
        ("interval", purchase.interval.is_none() && has_other_interval),
        ("seats", purchase.seats.is_none() && price.is_per_seat()),
    ];
    if let Some((field, _)) = guesses.into_iter().find(|(_, is_guessed)| *is_guessed) {
        return Err(
            Invalid::new(field, format!("is empty, and decides the price of `{}`; fill it in", plan.key)).into()
        );
    }

    Ok(())
}

/// Up to a batch of users who are to be seated in one subscription, each with their row.
pub(crate) struct SeatRows {
    pub(crate) subscription: SubscriptionId,
    pub(crate) batch: SeatBatch,
    rows: Vec<(u64, ExternalId)>,
}

/// Sorts an arrival's seats into batches. A user who is listed twice is seated once.
pub(crate) fn seat_rows(account: &Account, arrival: &Arrival, tally: &mut Tally) -> Result<Vec<SeatRows>> {
    let mut seen = HashSet::new();
    let seats: Vec<_> =
        arrival.seats.iter().filter(|(_, family, occupant)| seen.insert((family, &occupant.user))).collect();
    tally.already_there += (arrival.seats.len() - seats.len()) as u64;

    let mut batches = Vec::new();
    let by_family = seats.chunk_by(|(_, one, _), (_, next, _)| one == next);
    for listed in by_family.flat_map(|listed| listed.chunks(MAX_BATCH)) {
        let (first_row, family, _) = listed[0];
        let Ok(subscription) = Selector::of(arrival.customer.clone()).in_family(family.clone()).pick(account) else {
            tally.refuse(*first_row, "customer", "has no live subscription that matches; import that first");
            continue;
        };

        batches.push(SeatRows {
            subscription: subscription.id,
            batch: SeatBatch::new(listed.iter().map(|(_, _, occupant)| occupant.clone()).collect())?,
            rows: listed.iter().map(|(row, _, occupant)| (*row, occupant.user.clone())).collect(),
        });
    }

    Ok(batches)
}

/// `known` holds the seats that the batch's users hold or once held.
pub(crate) fn adopt_seats(account: &mut Account, listed: SeatRows, known: &[Seat], tally: &mut Tally) -> Result<()> {
    let allocation = seat::allocate(account, listed.subscription, listed.batch, known, IfSeated::Leave)?;
    tally.seats += allocation.allocated.len() as u64;
    tally.already_there += allocation.skipped.len() as u64;

    for (row, _) in listed.rows.iter().filter(|(_, user)| allocation.rejected.contains(user)) {
        tally.refuse(*row, "user", "has no free seat; raise the subscription's seats first");
    }

    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::Interval;
    use crate::value::builders::{currency, day, external_id};
    use crate::workflow::builders::new_account;

    /// Imports one row, the file's second, for a subscription that renews on this date.
    fn import(account: &mut Account, purchase: Purchase, renews: &str) -> Tally {
        let running = Running { row: 2, purchase, period_end: Some(day(renews)), ends_with_period: false };
        let arrival = Arrival {
            customer: external_id("acme"),
            row: 2,
            profile: None,
            held_at: None,
            subscriptions: vec![running],
            seats: Vec::new(),
        };

        let mut tally = Tally::default();
        adopt_subscriptions(account, &arrival, &mut tally).unwrap();

        tally
    }

    fn field_at_fault(purchase: Purchase, renews: &str) -> String {
        import(&mut new_account(), purchase, renews).problems.remove(0).1.field
    }

    fn plan(key: &str) -> Purchase {
        Purchase { plan: key.to_owned(), ..Purchase::default() }
    }

    #[test]
    fn an_import_charges_nobody_and_a_second_one_adds_nothing() {
        let mut account = new_account();

        let first = import(&mut account, plan("ten"), "2027-04-20");
        let second = import(&mut account, plan("lite"), "2027-04-20");

        assert_eq!((first.subscriptions, first.without_card, account.journal.ledger.len()), (1, 1, 0));
        assert_eq!((second.subscriptions, second.already_there, second.differing), (0, 1, vec![2]));
    }

    #[test]
    fn nothing_that_decides_the_price_is_guessed() {
        let in_dollars = Purchase { currency: Some(currency("USD")), ..plan("team") };
        let monthly = Purchase { interval: Some(Interval::Month), ..in_dollars.clone() };

        assert_eq!(
            [plan("team"), in_dollars, monthly].map(|row| field_at_fault(row, "2027-04-20")),
            ["currency", "interval", "seats"]
        );
    }

    #[test]
    fn a_renewal_that_has_passed_or_contradicts_the_anchor_is_refused() {
        let anchored = Purchase { anchor: Some(day("2027-01-05")), ..plan("ten") };

        assert_eq!(field_at_fault(plan("ten"), "2027-03-31"), "period_end");
        assert_eq!(field_at_fault(anchored, "2027-04-20"), "period_end");
    }
}
