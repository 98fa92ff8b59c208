//! Lists, and the query that filters them.

use prorata_domain::history::{Filter, Page};
use prorata_domain::id::SubscriptionId;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use crate::wire::{Count, Given, Id, Text};

#[derive(Serialize, ToSchema)]
pub(super) struct List<T> {
    data: Vec<T>,
    /// Send it as `cursor` for the next page.
    next_cursor: Option<Uuid>,
}

impl<T> List<T> {
    pub(super) fn whole(records: impl IntoIterator<Item = T>) -> Self {
        Self { data: records.into_iter().collect(), next_cursor: None }
    }

    pub(super) fn new(data: Vec<T>, next_cursor: Option<Uuid>) -> Self {
        Self { data, next_cursor }
    }

    pub(super) fn of<R>(page: Page<R>, view: impl Fn(&R) -> T) -> Self {
        Self { data: page.records.iter().map(view).collect(), next_cursor: page.next }
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Listing {
    /// Only this customer's records, by their external id.
    customer: Option<Id>,
    /// Only this subscription's changes, invoices or payments. Other lists keep to its customer.
    subscription: Option<Uuid>,
    /// Only records with this status, in a list whose records have one.
    #[serde(alias = "type")]
    status: Option<Text>,
    /// For customers, part of an id, name or email; for seats, a user's id. Other lists ignore it.
    search: Option<Text>,
    /// The `next_cursor` of the page before.
    cursor: Option<Uuid>,
    /// 100 by default.
    limit: Option<Count>,
}

impl From<Listing> for Filter {
    fn from(query: Listing) -> Self {
        Self {
            customer: query.customer.given(),
            subscription: query.subscription.map(SubscriptionId),
            status: query.status.given(),
            search: query.search.given(),
            cursor: query.cursor,
            limit: query.limit.given(),
            ..Self::default()
        }
    }
}
