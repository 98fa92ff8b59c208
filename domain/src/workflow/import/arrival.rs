//! The first release's words for an import. They cannot grow, and are only converted.

use super::run::Run;
use crate::model::import::{
    CustomerRows, FindingKind, HeldAt, Member, Place, Row, Standing, StatedCoupon, StatedSubscription,
};
use crate::model::{Card, Occupant, Profile, ProviderName};
use crate::value::{ExternalId, Invalid};
use crate::workflow::purchase::Purchase;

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
    pub(crate) fn add(&mut self, run: Run) {
        self.customers += run.summary.customers;
        self.subscriptions += run.summary.subscriptions;
        self.seats += run.summary.seats;
        self.already_there += run.summary.already_there;
        self.without_card += run.summary.without_card;

        for finding in run.findings {
            let row = finding.place.row;

            match finding.kind {
                FindingKind::Problem => self.problems.push((row, Invalid::new(finding.column, finding.text))),
                FindingKind::Differs if !self.differing.contains(&row) => self.differing.push(row),
                _ => {}
            }
        }
    }
}

impl From<&Arrival> for CustomerRows {
    fn from(arrival: &Arrival) -> Self {
        let at = |row| Row { place: Place::new(0, row), ..Row::default() };

        let held_at = arrival.held_at.clone().map(|(provider, id, card)| {
            let card =
                card.map(|reference| Card { reference, holder: id.clone(), brand: None, last4: None, expires: None });
            HeldAt { provider, id, card }
        });
        let own = Row { profile: arrival.profile.clone().map(Box::new), held_at, ..at(arrival.row) };

        let subscriptions = arrival.subscriptions.iter();
        let subscriptions = subscriptions.map(|it| Row { subscription: Some(Box::new(it.into())), ..at(it.row) });
        let members = arrival
            .seats
            .iter()
            .cloned()
            .map(|(row, family, occupant)| Row { member: Some(Member { family, ..Member::new(occupant) }), ..at(row) });

        Self::new(arrival.customer.clone(), [own].into_iter().chain(subscriptions).chain(members).collect())
    }
}

impl From<&Running> for StatedSubscription {
    fn from(running: &Running) -> Self {
        let purchase = running.purchase.clone();

        Self {
            plan_names: vec![purchase.plan],
            currency: purchase.currency,
            interval: purchase.interval,
            seats: purchase.seats,
            items: purchase.items,
            coupon: purchase.coupon.map(|code| StatedCoupon { code, ..StatedCoupon::default() }),
            standing: purchase.adopts_trial.then_some(Standing::Trialing),
            anchor: purchase.anchor,
            period_end: running.period_end,
            cancels_at_period_end: running.ends_with_period.then_some(true),
            provider: purchase.paying.provider,
            method: purchase.paying.method,
            metadata: purchase.metadata,
            ..Self::default()
        }
    }
}
