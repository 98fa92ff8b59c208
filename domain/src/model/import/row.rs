//! One row of an import, once its columns have been understood.

use super::amount::StatedAmount;
use super::finding::Place;
use super::stated::StatedSubscription;
use crate::model::customer::Profile;
use crate::model::payment_method::Card;
use crate::model::provider::ProviderName;
use crate::model::seat::Occupant;
use crate::value::ExternalId;

/// The rows that name one customer, from all of an import's files. Those that list members come last.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CustomerRows {
    pub customer: ExternalId,
    pub rows: Vec<Row>,
    /// More of this customer's rows follow, at the start of the next batch.
    pub has_more: bool,
}

impl CustomerRows {
    pub fn new(customer: ExternalId, rows: Vec<Row>) -> Self {
        Self { customer, rows, has_more: false }
    }

    pub(crate) fn place(&self) -> Place {
        self.rows.first().map(|row| row.place).unwrap_or_default()
    }

    /// Their id at a provider, with the first row that gives it.
    pub(crate) fn held_at(&self) -> Option<(Place, &HeldAt)> {
        self.rows.iter().find_map(|row| Some((row.place, row.held_at.as_ref()?)))
    }

    pub(crate) fn subscriptions(&self) -> impl Iterator<Item = (&Row, &StatedSubscription)> {
        self.rows.iter().filter_map(|row| Some((row, row.subscription.as_deref()?)))
    }
}

/// What one row says. Whatever it leaves blank stays as it is.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Row {
    pub place: Place,
    /// Absent in a list of members, whose customer must exist.
    pub profile: Option<Box<Profile>>,
    /// A profile cannot tell "no" from a blank.
    pub denies_tax_exemption: bool,
    pub held_at: Option<HeldAt>,
    /// What the merchant owes the customer.
    pub balances: Vec<StatedAmount>,
    pub subscription: Option<Box<StatedSubscription>>,
    pub member: Option<Member>,
}

/// A customer as a provider knows them.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct HeldAt {
    pub provider: ProviderName,
    pub id: String,
    pub card: Option<Card>,
}

impl HeldAt {
    pub fn new(provider: ProviderName, id: impl Into<String>) -> Self {
        Self { provider, id: id.into(), card: None }
    }
}

/// Somebody on a list of a customer's members.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Member {
    pub occupant: Occupant,
    /// The family of their subscription, for a customer who has several.
    pub family: Option<String>,
    /// The column that says that they hold no seat, and what it holds, such as `Deactivated`.
    pub absence: Option<(&'static str, String)>,
}

impl Member {
    pub fn new(occupant: Occupant) -> Self {
        Self { occupant, family: None, absence: None }
    }
}
