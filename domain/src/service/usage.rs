//! Use cases that take events of use, show what they come to, and watch them.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use derive_setters::Setters;
use jiff::{SignedDuration, Timestamp};
use uuid::Uuid;

use super::history::History;
use super::merchants::Merchants;
use super::upkeep::Upkeep;
use crate::model::{Action, Caller, MeterUse, Moment, Permission, Rejection, ReportedUse, Span, UsageEvent};
use crate::port::{EventListing, Filter, Locator, NewUse, UsageStore, keeps_no_use};
use crate::value::{
    CustomerId, Error, ExternalId, Invalid, MerchantId, Missing, Result, StoreError, SubscriptionId, after,
};
use crate::workflow::usage::{self, Detail, Intake, UsageWatchEdit};
use crate::workflow::{Account, upkeep};

const LEASE: SignedDuration = SignedDuration::from_mins(1);
const BATCH: u32 = 64;

/// A customer's alerts are looked at no more often than this, however many batches arrive.
const BETWEEN_LOOKS: SignedDuration = SignedDuration::from_secs(1);

/// The next arrival that this process has not given out.
static NEXT_ARRIVAL: AtomicI64 = AtomicI64::new(0);

/// What became of a batch of events.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reported {
    pub accepted: usize,
    /// Their ids had been counted before.
    pub duplicates: usize,
    pub rejected: Vec<Rejection>,
}

/// Which events to list: those behind a line, or else one customer's of one meter.
#[derive(Debug, Clone, Default, Setters)]
#[setters(strip_option)]
#[non_exhaustive]
pub struct EventFilter {
    /// The id of a line's [`LineUse`](crate::model::LineUse).
    pub usage: Option<Uuid>,
    pub customer: Option<ExternalId>,
    pub meter: Option<String>,
    pub from: Option<Timestamp>,
    /// Events at this time are left out.
    pub to: Option<Timestamp>,
    /// The `next` of the page before.
    pub cursor: Option<String>,
    pub limit: Option<u32>,
}

/// Some events, the oldest first, and the cursor that continues them.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct EventPage {
    pub customer: ExternalId,
    pub events: Vec<UsageEvent>,
    pub next: Option<String>,
}

/// Takes, shows and watches metered use.
#[derive(Clone)]
pub struct Meters {
    pub(super) store: Option<Arc<dyn UsageStore>>,
    pub(super) upkeep: Upkeep,
    pub(super) merchants: Merchants,
    pub(super) history: History,
}

impl Meters {
    /// Stores a batch of events. It locks no customer, and what it has answered is durable.
    pub async fn report(&self, caller: &Caller, events: &[ReportedUse]) -> Result<Reported> {
        caller.require_merchant()?;

        let store = self.store()?;
        let merchant = self.merchants.get(caller.merchant()).await?;
        let now = self.upkeep.accounts.clock.now();

        let intake = Intake::of(&merchant, events, now)?;
        let reporters = store.reporters(caller.merchant(), &intake.customers(), intake.needs_records()).await?;
        let batch = intake.admit(&reporters, take_arrivals(now, events.len()));

        let accepted =
            store.record(caller.merchant(), &batch.events, &batch.watched, after(now, BETWEEN_LOOKS)).await?;

        Ok(Reported { accepted, duplicates: batch.repeats + batch.events.len() - accepted, rejected: batch.rejected })
    }

    /// Each meter of a subscription's present usage period. It is read from totals, and not from the events.
    pub async fn so_far(&self, caller: &Caller, id: SubscriptionId) -> Result<Vec<MeterUse>> {
        caller.require(Permission::Read)?;

        let account = self.upkeep.read_as_if_up_to_date(caller, &Locator::Subscription(id)).await?;

        account.use_so_far(account.subscriptions.get(id)?)
    }

    /// The same, with each day's use.
    pub async fn by_day(&self, caller: &Caller, id: SubscriptionId) -> Result<Vec<MeterUse>> {
        caller.require(Permission::Read)?;

        let accounts = &self.upkeep.accounts;
        let mut account = accounts.read_without_use(caller, &Locator::Subscription(id)).await?;

        upkeep::catch_up(&mut account)?;
        accounts.read_use(&mut account, Detail::Days).await?;

        usage::by_day(&account, id)
    }

    /// Sets a subscription's alerts or its cap.
    pub async fn watch(&self, caller: &Caller, id: SubscriptionId, edit: &UsageWatchEdit) -> Result<Account> {
        caller.require_merchant()?;

        let locator = Locator::Subscription(id);
        let mut locked = self.upkeep.lock(caller, &locator).await?;
        usage::edit_watch(&mut locked.account, id, edit)?;
        locked.log(caller, Action::UsageWatched, id.0);

        self.upkeep.commit_and_call(locked, &locator).await
    }

    /// Lists stored events.
    pub async fn events(&self, caller: &Caller, filter: &EventFilter) -> Result<EventPage> {
        caller.require_merchant()?;

        let size = self.history.listing(caller, Filter { limit: filter.limit, ..Filter::default() }).await?.limit;
        let (account, meter, whole) = self.events_meant_by(caller, filter).await?;
        let span = Span {
            from: filter.from.map_or(whole.from, |from| whole.from.max(Moment::start_of(from))),
            to: filter.to.map_or(whole.to, |to| whole.to.min(Moment::start_of(to))),
        };

        // One event more than the page holds tells whether another page follows.
        let after = filter.cursor.as_deref().map(read_cursor).transpose()?;
        let listing = EventListing {
            merchant: caller.merchant(),
            customer: account.customer.id,
            meter,
            span,
            after,
            limit: size + 1,
        };
        let mut events = self.store()?.events(&listing).await?;

        let has_more = events.len() > size as usize;
        events.truncate(size as usize);
        let next = events.last().filter(|_| has_more).map(cursor_after);

        Ok(EventPage { customer: account.customer.external_id, events, next })
    }

    async fn events_meant_by(&self, caller: &Caller, filter: &EventFilter) -> Result<(Account, String, Span)> {
        let accounts = &self.upkeep.accounts;

        if let Some(id) = filter.usage {
            let (customer, meter, span) = self.store()?.span(caller.merchant(), id).await?.ok_or(Missing::Usage)?;

            return Ok((accounts.read_without_use(caller, &Locator::Customer(customer)).await?, meter, span));
        }

        let missing = |field| Invalid::new(field, "is missing; send `customer` and `meter`, or a line's `usage`");
        let customer = filter.customer.clone().ok_or_else(|| missing("customer"))?;
        let key = filter.meter.as_deref().ok_or_else(|| missing("meter"))?;

        let account = accounts.read_without_use(caller, &Locator::External(customer)).await?;
        let meter = account.catalog().require_meter(key)?.key.clone();

        Ok((account, meter, Span { from: Moment::start_of(Timestamp::UNIX_EPOCH), to: Moment::NEVER }))
    }

    /// Looks at the alerts and caps of one batch of customers with new use, and says how many that was.
    pub async fn run_due(&self) -> Result<usize> {
        let Some(store) = &self.store else { return Ok(0) };
        let now = self.upkeep.accounts.clock.now();

        self.look_at_all(store.claim(now, after(now, LEASE), BATCH).await?).await
    }

    /// Does the same for all of a sandbox's customers, whose usage periods may end as its clock moves.
    pub(super) async fn catch_up(&self, merchant: MerchantId) -> Result<()> {
        let Some(store) = &self.store else { return Ok(()) };

        self.look_at_all(store.with_new_use(merchant).await?).await.map(drop)
    }

    /// One customer who fails holds up no other, and is tried again when their lease ends.
    async fn look_at_all(&self, waiting: Vec<NewUse>) -> Result<usize> {
        for each in &waiting {
            match self.look_at(each.merchant, each.customer).await {
                Ok(()) => self.store()?.release(*each, after(self.upkeep.accounts.clock.now(), BETWEEN_LOOKS)).await?,
                Err(outage @ Error::Store(StoreError::Unavailable(_))) => return Err(outage),
                Err(error) => tracing::error!(customer = %each.customer, %error, "alerts on use were not looked at"),
            }
        }

        Ok(waiting.len())
    }

    /// Every commit raises the alerts that are due, so this one needs to do nothing else.
    async fn look_at(&self, merchant: MerchantId, customer: CustomerId) -> Result<()> {
        let locator = Locator::Customer(customer);
        let locked = self.upkeep.lock(&Caller::of(merchant), &locator).await?;

        self.upkeep.commit_and_call(locked, &locator).await.map(drop)
    }

    fn store(&self) -> Result<&dyn UsageStore, StoreError> {
        self.store.as_deref().ok_or_else(keeps_no_use)
    }
}

/// Returns the first of `count` arrivals. They follow the real clock, and rise even where that stands still.
fn take_arrivals(now: Timestamp, count: usize) -> i64 {
    NEXT_ARRIVAL.fetch_max(now.as_microsecond(), Ordering::Relaxed);

    NEXT_ARRIVAL.fetch_add(count as i64, Ordering::Relaxed)
}

fn cursor_after(event: &UsageEvent) -> String {
    format!("{}-{}", event.moment.at.as_second(), event.arrival)
}

fn read_cursor(text: &str) -> Result<(Timestamp, i64), Invalid> {
    let read = || {
        let (second, arrival) = text.split_once('-')?;

        Some((Timestamp::from_second(second.parse().ok()?).ok()?, arrival.parse().ok()?))
    };

    read().ok_or_else(|| Invalid::new("cursor", "is not one that this list gave; send its `next_cursor` unchanged"))
}
