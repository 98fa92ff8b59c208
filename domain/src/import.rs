//! Moving in from another system: customers, their running subscriptions and their seats. Nobody is charged.

use std::collections::HashSet;

use crate::{
    Error, Invalid, Refusal, Result,
    access::Caller,
    account::{Account, Locator, Selector},
    customer::{Customers, Instrument, Profile},
    input::ExternalId,
    merchant::StoredMerchant,
    payment::{Card, Collection, ProviderName},
    seat::{self, MAX_BATCH, Occupant, SeatBatch},
    subscription::{self, Cancel, Purchase},
};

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

/// Adopts what another system has been billing.
#[derive(Clone)]
pub struct Imports {
    pub(crate) customers: Customers,
}

impl Imports {
    /// The most customers in one call.
    pub const BATCH: usize = 200;

    /// Tries a batch, adding to `tally`. With `write` it is stored too, each customer whole; repeating it adds nothing.
    pub async fn adopt(&self, caller: &Caller, arrivals: &[Arrival], write: bool, tally: &mut Tally) -> Result<()> {
        caller.require_merchant()?;
        let (merchant, store) =
            (self.customers.merchants.get(caller.merchant()).await?, &self.customers.upkeep.accounts.store);
        let ids: Vec<_> = arrivals.iter().map(|arrival| arrival.customer.clone()).collect();
        let known: HashSet<_> = store.existing(caller.merchant(), &ids).await?.into_iter().collect();
        let (mut commits, problems) = (Vec::new(), tally.problems.len());
        for arrival in arrivals {
            match known.contains(&arrival.customer) {
                true => self.add_to(caller, arrival, write, tally).await?,
                false => commits.extend(
                    self.newcomer(&merchant, arrival, tally)?
                        .map(|mut account| account.take_commit())
                        .transpose()?
                        .flatten(),
                ),
            }
        }
        if write && tally.problems.len() == problems && !commits.is_empty() {
            store.insert(commits).await?;
        }
        Ok(())
    }

    fn newcomer(&self, merchant: &StoredMerchant, arrival: &Arrival, tally: &mut Tally) -> Result<Option<Account>> {
        let Some(profile) = arrival.profile.clone() else {
            tally
                .problems
                .push((arrival.row, Invalid::new("customer", "is not a customer; import the subscriptions first")));
            return Ok(None);
        };
        let mut account = self.customers.draft(merchant.clone(), arrival.customer.clone(), profile);
        tally.customers += 1;
        adopt_subscriptions(&mut account, arrival, tally)?;
        Ok(Some(account))
    }

    async fn add_to(&self, caller: &Caller, arrival: &Arrival, write: bool, tally: &mut Tally) -> Result<()> {
        let mut locked =
            self.customers.upkeep.accounts.lock(caller, &Locator::External(arrival.customer.clone())).await?;
        let problems = tally.problems.len();
        adopt_subscriptions(&mut locked.account, arrival, tally)?;
        let mut seen = HashSet::new();
        let seats: Vec<_> =
            arrival.seats.iter().filter(|(_, family, occupant)| seen.insert((family, &occupant.user))).collect();
        tally.already_there += (arrival.seats.len() - seats.len()) as u64;
        for alike in seats.chunk_by(|a, b| a.1 == b.1).flat_map(|alike| alike.chunks(MAX_BATCH)) {
            let Ok(id) = Selector::of(arrival.customer.clone())
                .in_family(alike[0].1.clone())
                .pick(&locked.account)
                .map(|found| found.id)
            else {
                tally.problems.push((
                    alike[0].0,
                    Invalid::new("customer", "has no live subscription that matches; import that first"),
                ));
                continue;
            };
            let batch = SeatBatch::new(alike.iter().map(|(.., occupant)| occupant.clone()).collect())?;
            let held = locked.lock.seats(id, &batch.users()).await?;
            let allocation = seat::seat(&mut locked.account, id, batch, &held, false)?;
            tally.seats += allocation.allocated.len() as u64;
            tally.already_there += allocation.skipped.len() as u64;
            let left_out = alike.iter().filter(|(.., occupant)| allocation.rejected.contains(&occupant.user));
            tally.problems.extend(left_out.map(|(row, ..)| {
                (*row, Invalid::new("user", "has no free seat; raise the subscription's seats first"))
            }));
        }
        if write && tally.problems.len() == problems {
            locked.commit().await?;
        }
        Ok(())
    }
}

fn adopt_subscriptions(account: &mut Account, arrival: &Arrival, tally: &mut Tally) -> Result<()> {
    if let Some((provider, holder, card)) =
        arrival.held_at.clone().filter(|(at, ..)| !account.customer.provider_ids.contains_key(at))
    {
        account.edit_customer().provider_ids.insert(provider.clone(), holder.clone());
        let card =
            card.map(|reference| Instrument::Card(Card { reference, holder, brand: None, last4: None, expires: None }));
        card.map_or(Ok(()), |card| account.save_method(&provider, card))?;
    }
    let before: Vec<_> = account.subscriptions.iter().filter(|each| each.is_open()).cloned().collect();
    for running in &arrival.subscriptions {
        let plan = account.catalog().plan(&running.purchase.plan);
        if let Some((plan, there)) =
            plan.and_then(|plan| Some((plan, before.iter().find(|each| each.family == plan.family)?)))
        {
            let other_seats =
                running.purchase.seats.is_some_and(|seats| seats.max(plan.included_seats) != there.terms.seats);
            tally.differing.extend((other_seats || plan.id != there.terms.plan_id).then_some(running.row));
            tally.already_there += 1;
            continue;
        }
        match adopt_one(account, running) {
            Ok(()) => {
                let paid_by_hand = account
                    .subscriptions
                    .iter()
                    .next_back()
                    .is_some_and(|new| !new.terms.price.is_free() && !account.renews_by_card(new));
                (tally.subscriptions, tally.without_card) =
                    (tally.subscriptions + 1, tally.without_card + u64::from(paid_by_hand));
            }
            Err(Error::Invalid(invalid)) => tally.problems.push((running.row, invalid)),
            Err(Error::Refused(Refusal::SubscriptionExists | Refusal::SubscriptionEnding)) => {
                tally
                    .problems
                    .push((running.row, Invalid::new("plan", "is this customer's second in one family; keep one row")));
            }
            Err(Error::Refused(refusal)) => tally
                .problems
                .push((running.row, Invalid::new(refusal.field().unwrap_or("customer"), refusal.to_string()))),
            Err(other) => return Err(other),
        }
    }
    Ok(())
}

fn adopt_one(account: &mut Account, running: &Running) -> Result<()> {
    let mut purchase = running.purchase.clone();
    refuse_guesses(account, &purchase)?;
    if running.period_end.is_some_and(|end| end <= account.now.billing) {
        let today = account.merchant.date(account.now.billing);
        return Err(Invalid::new(
            "period_end",
            format!(
                "has passed (the merchant's clock says {today}); give the next renewal, so that no period goes unbilled"
            ),
        )
        .into());
    }
    let anchor = if purchase.adopts_trial { running.period_end } else { purchase.anchor.or(running.period_end) };
    purchase.anchor =
        Some(anchor.ok_or_else(|| Invalid::new("period_end", "is empty; give the next renewal, or an anchor"))?);
    purchase.paying.collection = Collection::External;
    let (id, _) = subscription::start(account, &purchase)?;
    let renews = account.merchant.date(account.subscriptions.get(id)?.running()?.period.end);
    if running.period_end.is_some_and(|end| account.merchant.date(end) != renews) {
        return Err(Invalid::new(
            "period_end",
            format!("is not where the anchor leads, {renews}; correct one of the two"),
        )
        .into());
    }
    if running.ends_with_period { subscription::cancel(account, id, &Cancel::default()) } else { Ok(()) }
}

/// A purchase may fall back on a plan's first price and fewest seats. A subscription that is running may not.
fn refuse_guesses(account: &Account, purchase: &Purchase) -> Result<()> {
    let plan = account.catalog().plan_on_sale(&purchase.plan)?;
    let price = plan.price(purchase.currency, purchase.interval)?;
    let unsaid = [
        ("currency", purchase.currency.is_none() && plan.prices.iter().any(|other| other.currency != price.currency)),
        (
            "interval",
            purchase.interval.is_none()
                && plan.prices.iter().any(|other| other.currency == price.currency && other != price),
        ),
        ("seats", purchase.seats.is_none() && price.is_per_seat()),
    ];
    match unsaid.into_iter().find(|(_, matters)| *matters) {
        Some((field, _)) => {
            Err(Invalid::new(field, format!("is empty, and decides the price of `{}`; fill it in", plan.key)).into())
        }
        None => Ok(()),
    }
}
