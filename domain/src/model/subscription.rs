//! Subscriptions: what a customer is billed for, period after period. Their status changes only here.

use std::collections::BTreeSet;

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;
use utoipa::ToSchema;

use super::credit::Pool;
use super::customer::CustomerRef;
use super::discount::Discount;
use super::line::Line;
use super::lot::Lots;
use super::period::{BilledPeriod, Cover, Current, NewPeriod};
use super::provider::ProviderName;
use super::redemption::Redemption;
use super::terms::Terms;

use super::price_notice::PriceNotice;
use crate::value::{
    Currency, IllegalMove, Interval, Metadata, MethodId, Money, Now, Period, PriceMigrationId, Refusal, SubscriptionId,
    Zone, after, days,
};

/// One customer's subscription in one plan family.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Subscription {
    pub id: SubscriptionId,
    pub customer: CustomerRef,
    pub family: String,
    pub status: Status,
    pub terms: Terms,
    /// The time zone that it began in. Its periods and its documents keep to it.
    #[serde(default)]
    pub(crate) zone: Zone,
    /// Rises whenever the terms or the period move. A quote holds for one revision.
    pub revision: u32,
    /// Absent until the first payment.
    pub current: Option<Current>,
    /// Present while it is past due or suspended, and if it ended so.
    #[serde(default)]
    pub(crate) arrears: Option<Arrears>,
    pub discount: Option<Discount>,
    /// The keys of the coupons that it has had since format 5. Each keeps its place among the redemptions.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub(crate) coupons_had: BTreeSet<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) price_notice: Option<Box<PriceNotice>>,
    /// Lines that wait for the next renewal or the final invoice.
    pub unbilled: Vec<Line>,
    /// What the credits among those lines have set free and no unbilled charge has needed. The next invoice takes it.
    #[serde(default)]
    pub(crate) deferred_credit: Lots,
    pub seats_used: u32,
    pub capacity_override: Option<u32>,
    /// How many seats the override gives beyond those that are paid for.
    #[serde(default)]
    pub(crate) free_seats: u32,
    /// Where checkouts go; absent, to the merchant's default provider.
    pub provider: Option<ProviderName>,
    /// The card that renewals take in place of the customer's default.
    pub card: Option<MethodId>,
    pub pools: Vec<Pool>,
    /// In minor units, as last counted into the merchant's recurring revenue.
    pub(crate) monthly_revenue: i64,
    /// Set from the moment of asking, though the pause may wait for the period's end.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) pause: Option<AskedPause>,
    /// Set from the moment of asking, though the subscription may run to its period's end.
    pub cancellation: Option<Cancellation>,
    /// An end that was agreed in the system that it came from. It renews until then, and that period is its last.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fixed_end: Option<Timestamp>,
    pub ended_at: Option<Timestamp>,
    pub metadata: Metadata,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
}

/// Where a subscription is in its life.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[schema(as = SubscriptionStatus)]
pub enum Status {
    Incomplete,
    Trialing,
    Active,
    PastDue,
    Suspended,
    Canceled,
}

impl Status {
    /// Whether the status by itself gives access. [`Subscription::has_access`] also knows of access while past due.
    pub fn gives_access(self) -> bool {
        matches!(self, Self::Trialing | Self::Active)
    }
}

/// How far a subscription has come with a debt that is overdue.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Arrears {
    pub(crate) grace_ends_at: Timestamp,
    /// From when it has had no access. Absent while the merchant lets it keep access.
    pub(crate) locked_out_at: Option<Timestamp>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct AskedPause {
    resumes_at: Option<Timestamp>,
}

/// A time in which a subscription gives no access and costs nothing, because somebody asked for that.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pause {
    /// The end of its last period. That is still to come while the pause waits for it.
    pub since: Timestamp,
    /// When a new period starts by itself.
    pub resumes_at: Option<Timestamp>,
}

/// A request to end a subscription.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cancellation {
    pub requested_at: Timestamp,
    pub reason: Option<String>,
    pub feedback: Option<String>,
}

impl Subscription {
    /// A subscription whose first period has not begun.
    pub(crate) fn new(customer: CustomerRef, family: String, terms: Terms, zone: Zone, now: Now) -> Self {
        Self {
            id: SubscriptionId::mint(now.real),
            customer,
            family,
            status: Status::Incomplete,
            terms,
            zone,
            revision: 0,
            current: None,
            arrears: None,
            discount: None,
            coupons_had: BTreeSet::new(),
            price_notice: None,
            unbilled: Vec::new(),
            deferred_credit: Lots::default(),
            seats_used: 0,
            capacity_override: None,
            free_seats: 0,
            provider: None,
            card: None,
            pools: Vec::new(),
            monthly_revenue: 0,
            pause: None,
            cancellation: None,
            fixed_end: None,
            ended_at: None,
            metadata: Metadata::default(),
            created_at: now.billing,
            updated_at: now.billing,
        }
    }

    /// A new subscription that takes this one's place, with its seated users and any wish to end, and none of its billing.
    pub(crate) fn successor(&self, now: Now) -> Self {
        Self {
            revision: self.revision,
            seats_used: self.seats_used,
            capacity_override: self.capacity_override,
            free_seats: self.free_seats,
            card: self.card,
            cancellation: self.cancellation.clone(),
            fixed_end: self.fixed_end,
            metadata: self.metadata.clone(),
            ..Self::new(self.customer.clone(), self.family.clone(), self.terms.clone(), self.zone.clone(), now)
        }
    }

    pub fn is_open(&self) -> bool {
        self.status != Status::Canceled
    }

    pub fn currency(&self) -> Currency {
        self.terms.currency()
    }

    /// How many users may hold a seat.
    pub fn capacity(&self) -> u32 {
        self.capacity_with(self.terms.seats)
    }

    /// The capacity if so many seats were paid for. An override is its upper limit, and adds only its free seats.
    fn capacity_with(&self, paid_seats: u32) -> u32 {
        self.capacity_override.map_or(paid_seats, |limit| limit.min(paid_seats.saturating_add(self.free_seats)))
    }

    /// The fewest seats that must be paid for to keep everyone seated.
    pub(crate) fn seats_to_pay_for(&self) -> u32 {
        self.seats_used.saturating_sub(self.free_seats)
    }

    /// An override gives free the difference between itself and the seats that are paid for now.
    pub(crate) fn override_capacity(&mut self, capacity: Option<u32>) {
        self.capacity_override = capacity;
        self.free_seats = capacity.map_or(0, |capacity| capacity.saturating_sub(self.terms.seats));
    }

    /// What it brings each month, after its discount and before tax, as the reports count it.
    pub fn monthly_revenue(&self) -> Result<Money, Refusal> {
        Money::from_minor(self.monthly_revenue, self.currency())
    }

    /// Forgets what the merchant and the customer have written on it. Its seats are deleted with that.
    pub fn erase_personal_data(&mut self) {
        self.metadata = Metadata::default();
        self.seats_used = 0;

        if let Some(cancellation) = &mut self.cancellation {
            cancellation.reason = None;
            cancellation.feedback = None;
        }
    }

    pub fn vacant_seats(&self) -> u32 {
        self.capacity().saturating_sub(self.seats_used)
    }

    pub fn period(&self) -> Option<Period> {
        self.current.as_ref().map(|current| current.period)
    }

    /// `16 Apr 2027`, in the subscription's own time zone.
    pub fn date(&self, at: Timestamp) -> String {
        self.zone.date(at)
    }

    /// Whether it is to end when this period does.
    pub fn is_ending(&self) -> bool {
        self.is_open() && self.cancellation.is_some()
    }

    /// Whether its fixed end leaves no room for a period that begins then.
    pub(crate) fn is_over_by(&self, start: Timestamp) -> bool {
        self.fixed_end.is_some_and(|end| end <= after(start, self.leeway()))
    }

    /// Another system's time zone and month ends may put a fixed end so long after one of our renewals. Nobody is billed
    /// a period for that.
    pub(crate) fn leeway(&self) -> SignedDuration {
        days(if self.terms.interval() == Interval::Week { 1 } else { 4 })
    }

    pub(crate) fn is_in_family(&self, family: &str) -> bool {
        self.family.eq_ignore_ascii_case(family)
    }

    /// The place that it holds among its coupon's redemptions, if it has a coupon.
    pub(crate) fn redemption(&self) -> Option<Redemption> {
        self.discount.as_ref().map(|discount| Redemption { coupon: discount.coupon.key(), subscription: self.id })
    }

    pub(crate) fn has_coupon(&self, key: &str) -> bool {
        self.discount.as_ref().is_some_and(|discount| discount.coupon.key() == key)
    }

    pub(crate) fn set_discount(&mut self, discount: Option<Discount>) {
        self.coupons_had.extend(self.discount.iter().chain(&discount).map(|discount| discount.coupon.key()));
        self.discount = discount;
    }

    /// A notice no longer holds from the moment that its migration is withdrawn, though it is still stored.
    pub(crate) fn heed_withdrawals(&mut self, withdrawn: &BTreeSet<PriceMigrationId>) {
        if let Some(notice) = &mut self.price_notice {
            notice.is_withdrawn = withdrawn.contains(&notice.migration);
        }
    }

    pub(crate) fn is_in_trial(&self) -> bool {
        self.current.as_ref().is_some_and(|current| current.cover == Cover::Trial)
    }

    /// When it next renews or ends. A suspended subscription does not renew.
    pub(crate) fn period_end(&self) -> Option<Timestamp> {
        let stands_still = self.status == Status::Suspended && !self.is_ending();

        self.period().filter(|_| self.is_open() && !stands_still).map(|period| period.end)
    }

    /// When the period of a suspended subscription ends, until that has been noted.
    pub(crate) fn end_of_suspended_period(&self) -> Option<Timestamp> {
        let current = self.current.as_ref().filter(|current| self.is_suspended_for_debt() && !current.outlived)?;

        Some(current.period.end)
    }

    /// Whether the plan's features may be used.
    pub fn has_access(&self) -> bool {
        self.status.gives_access() || (self.status == Status::PastDue && self.locked_out_at().is_none())
    }

    /// When access ends unless it is renewed, or when it did end.
    pub fn access_ends_at(&self) -> Option<Timestamp> {
        let period = self.period()?;

        self.locked_out_at().or(self.ended_at).or(Some(period.end))
    }

    /// From when it has had no access for want of a payment.
    pub(crate) fn locked_out_at(&self) -> Option<Timestamp> {
        self.arrears?.locked_out_at
    }

    pub(crate) fn is_in_arrears(&self) -> bool {
        self.status == Status::PastDue || self.is_suspended_for_debt()
    }

    /// A paused subscription has the same status, and owes nothing for that.
    pub fn is_suspended_for_debt(&self) -> bool {
        self.status == Status::Suspended && !self.is_paused()
    }

    pub fn is_paused(&self) -> bool {
        self.status == Status::Suspended && self.pause.is_some()
    }

    /// Its pause, if one has begun or waits for the period's end. One that a longer period has outlasted is none.
    pub fn pause(&self) -> Option<Pause> {
        let since = self.running().ok()?.period.end;
        let resumes_at = self.pause?.resumes_at;

        resumes_at.is_none_or(|at| at > since).then_some(Pause { since, resumes_at })
    }

    /// Whether it pauses when this period ends.
    pub fn is_pausing(&self) -> bool {
        !self.is_paused() && self.pause().is_some()
    }

    /// When a pause that has begun ends by itself.
    pub(crate) fn end_of_pause(&self) -> Option<Timestamp> {
        self.pause.filter(|_| self.is_paused())?.resumes_at
    }

    /// When its pools are next refilled, if that comes before it renews or ends.
    pub(crate) fn next_refill(&self) -> Option<Timestamp> {
        let current = self.running().ok().filter(|_| self.status != Status::Suspended)?;

        current.grant_month.map(|month| month.end).filter(|end| *end < current.period.end)
    }

    /// One that is due to end gives no access from that instant, though the worker may not have ended it yet.
    pub(crate) fn gives_access_at(&self, now: Timestamp) -> bool {
        let is_over = self.is_ending() && self.period_end().is_some_and(|end| end <= now);

        self.has_access() && !is_over
    }

    /// The present period of a subscription that has started and not ended.
    pub(crate) fn running(&self) -> Result<&Current, Refusal> {
        if !self.is_open() {
            return Err(Refusal::SubscriptionEnded);
        }

        self.current.as_ref().ok_or(Refusal::NotStarted)
    }

    pub(crate) fn edit_period(&mut self) -> Result<&mut Current, Refusal> {
        self.current.as_mut().ok_or(Refusal::NotStarted)
    }

    /// Refuses a capacity that the seats in use would not fit into, since billing unseats nobody.
    pub(crate) fn require_room(&self, seats: u32) -> Result<(), Refusal> {
        let wanted = self.capacity_with(seats);

        if wanted < self.seats_used { Err(Refusal::SeatsInUse { used: self.seats_used, wanted }) } else { Ok(()) }
    }

    /// Makes every earlier quote stale.
    pub(crate) fn revise(&mut self, now: Timestamp) {
        self.revision += 1;
        self.updated_at = now;
    }

    /// One of its credit pools, which is added if it has none of that key yet.
    pub(crate) fn edit_pool(&mut self, key: &str) -> &mut Pool {
        let position = self.pools.iter().position(|pool| pool.key == key).unwrap_or_else(|| {
            self.pools.push(Pool::empty(key));
            self.pools.len() - 1
        });

        &mut self.pools[position]
    }
}

/// The state machine.
impl Subscription {
    /// Begins the next period. A first period moves the status, and so do the start and the end of a trial or a pause.
    pub(crate) fn begin_period(&mut self, new: NewPeriod, at: Timestamp) -> Result<BilledPeriod, IllegalMove> {
        if self.is_paused() {
            self.status = Status::Active;
            self.pause = None;
        }

        // A trial cannot be paused, so one that begins calls off a pause that was waiting.
        if new.cover == Cover::Trial {
            self.pause = None;
        }

        let status = match self.status {
            Status::Canceled => return Err(self.cannot_become(Status::Active)),
            Status::Incomplete | Status::Trialing | Status::Active if new.cover == Cover::Trial => Status::Trialing,
            Status::Incomplete | Status::Trialing => Status::Active,
            standing => standing,
        };

        let next = Current::following(self.current.as_ref(), new);
        let billed = next.as_billed(self.id);

        self.current = Some(next);
        self.status = status;
        self.revise(at);

        Ok(billed)
    }

    /// An invoice is overdue, and its grace is still running.
    pub(crate) fn fall_past_due(&mut self, arrears: Arrears, at: Timestamp) -> Result<(), IllegalMove> {
        self.move_from(&[Status::Active], Status::PastDue, at)?;
        self.arrears = Some(arrears);

        Ok(())
    }

    /// The oldest debt has changed. A lockout that has begun keeps its start.
    pub(crate) fn move_end_of_grace(&mut self, by_debts: Arrears) {
        self.arrears.get_or_insert(by_debts).grace_ends_at = by_debts.grace_ends_at;
    }

    /// The grace is over, and with it any access that lasted through it. Its status says what follows.
    pub(crate) fn end_grace(&mut self) {
        if let Some(arrears) = &mut self.arrears {
            arrears.locked_out_at.get_or_insert(arrears.grace_ends_at);
        }
    }

    /// An invoice is still unpaid at the end of its grace.
    pub(crate) fn suspend(&mut self, at: Timestamp) -> Result<(), IllegalMove> {
        self.move_from(&[Status::PastDue], Status::Suspended, at)?;
        self.pause = None;

        Ok(())
    }

    /// Asks for a pause from the period's end, or says anew when one ends.
    pub(crate) fn request_pause(&mut self, resumes_at: Option<Timestamp>, at: Timestamp) {
        self.pause = Some(AskedPause { resumes_at });
        self.updated_at = at;
    }

    pub(crate) fn withdraw_pause(&mut self, at: Timestamp) {
        self.pause = self.pause.filter(|_| self.is_paused());
        self.updated_at = at;
    }

    /// The pause that was asked for begins.
    pub(crate) fn begin_pause(&mut self, at: Timestamp) -> Result<(), IllegalMove> {
        if self.pause.is_none() {
            return Err(self.cannot_become(Status::Suspended));
        }

        self.move_from(&[Status::Active], Status::Suspended, at)?;
        self.revise(at);

        Ok(())
    }

    /// Nothing that is overdue is held against it any more.
    pub(crate) fn recover(&mut self, at: Timestamp) -> Result<(), IllegalMove> {
        self.move_from(&[Status::PastDue, Status::Suspended], Status::Active, at)?;
        self.arrears = None;

        Ok(())
    }

    pub(crate) fn request_cancellation(&mut self, cancellation: Cancellation) {
        self.withdraw_pause(cancellation.requested_at);
        self.revise(cancellation.requested_at);
        self.cancellation = Some(cancellation);
    }

    /// Neither the terms nor the period move, so a change that awaits payment can still apply. A fixed end goes too,
    /// unless an earlier cancellation is what is taken back.
    pub(crate) fn withdraw_cancellation(&mut self, at: Timestamp) {
        let is_in_last_period = self.period().is_some_and(|period| self.is_over_by(period.end));
        if is_in_last_period || self.cancellation.is_none() {
            self.fixed_end = None;
        }

        self.updated_at = at;
        self.cancellation = None;
    }

    /// `ended_at` is earlier than `now` where the worker comes late to a period's end.
    pub(crate) fn end(&mut self, ended_at: Timestamp, now: Timestamp) -> Result<(), IllegalMove> {
        if !self.is_open() {
            return Err(self.cannot_become(Status::Canceled));
        }

        self.status = Status::Canceled;
        self.ended_at = Some(ended_at);
        self.revise(now);

        Ok(())
    }

    fn move_from(&mut self, allowed: &[Status], status: Status, at: Timestamp) -> Result<(), IllegalMove> {
        if !allowed.contains(&self.status) {
            return Err(self.cannot_become(status));
        }

        self.status = status;
        self.updated_at = at;

        Ok(())
    }

    fn cannot_become(&self, status: Status) -> IllegalMove {
        IllegalMove { record: "subscription", from: self.status.into(), to: status.into() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{april_period, running, unstarted};

    use crate::value::builders::{at, day};

    fn trial() -> NewPeriod {
        NewPeriod { cover: Cover::Trial, ..april_period() }
    }

    #[test]
    fn every_status_has_exactly_these_moves() {
        use Status::*;

        let now = day("2027-04-16");

        // From each status, where these lead: a paid period, falling past due, suspension, recovery, the end.
        let table = [
            (Incomplete, [Some(Active), None, None, None, Some(Canceled)]),
            (Trialing, [Some(Active), None, None, None, Some(Canceled)]),
            (Active, [Some(Active), Some(PastDue), None, None, Some(Canceled)]),
            (PastDue, [Some(PastDue), None, Some(Suspended), Some(Active), Some(Canceled)]),
            (Suspended, [Some(Suspended), None, None, Some(Active), Some(Canceled)]),
            (Canceled, [None; 5]),
        ];

        for (status, expected) in table {
            let after = |step: &dyn Fn(&mut Subscription) -> bool| {
                let mut subscription = Subscription { status, ..running("ten", 1) };
                let moved = step(&mut subscription);

                assert!(moved || subscription.status == status, "a refused move changed {status:?}");
                moved.then_some(subscription.status)
            };

            let found = [
                after(&|it| it.begin_period(april_period(), now).is_ok()),
                after(&|it| it.fall_past_due(Arrears { grace_ends_at: now, locked_out_at: None }, now).is_ok()),
                after(&|it| it.suspend(now).is_ok()),
                after(&|it| it.recover(now).is_ok()),
                after(&|it| it.end(now, now).is_ok()),
            ];
            assert_eq!(found, expected, "from {status:?}");
        }
    }

    #[test]
    fn a_trial_is_the_first_period() {
        let mut subscription = unstarted("tried", 1);

        let first = subscription.begin_period(trial(), day("2027-04-01")).unwrap();
        assert_eq!((first.sequence, subscription.status), (1, Status::Trialing));

        let second = subscription.begin_period(april_period(), day("2027-04-15")).unwrap();
        assert_eq!((second.sequence, subscription.status), (2, Status::Active));
    }

    #[test]
    fn access_ends_with_the_period_of_a_cancelled_subscription() {
        let mut subscription = running("ten", 1);

        subscription.request_cancellation(Cancellation {
            requested_at: day("2027-04-16"),
            reason: None,
            feedback: None,
        });

        assert!(subscription.gives_access_at(at("2027-04-30T23:59:59Z")));
        assert!(!subscription.gives_access_at(day("2027-05-01")));
    }

    #[test]
    fn capacity_never_drops_below_the_seats_in_use_unless_an_override_holds_them() {
        let mut subscription = Subscription { seats_used: 8, ..running("team", 10) };
        assert_eq!(subscription.require_room(7), Err(Refusal::SeatsInUse { used: 8, wanted: 7 }));

        subscription.override_capacity(Some(20));
        assert_eq!(subscription.require_room(7), Ok(()));
    }

    #[test]
    fn an_override_gives_only_the_seats_that_it_added() {
        let mut subscription = Subscription { seats_used: 20, ..running("team", 20) };
        subscription.override_capacity(Some(25));

        assert_eq!([20, 22, 15].map(|paid| subscription.capacity_with(paid)), [25, 25, 20]);
        assert_eq!(subscription.require_room(14), Err(Refusal::SeatsInUse { used: 20, wanted: 19 }));
        assert_eq!(subscription.seats_to_pay_for(), 15);
    }
}
