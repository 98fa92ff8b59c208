//! What every simulator has: an address, a clock, a script of faults, and a record of money taken.

use std::collections::{BTreeMap, HashMap, VecDeque};

use jiff::{SignedDuration, Timestamp};
use serde::Serialize;

use crate::fault::Script;

/// How many objects of one kind are remembered. Older ones go, so memory stays bounded.
const MOST_KEPT: usize = 50_000;

/// Money that really moved; a refund is negative.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Charge {
    pub id: String,
    /// The secret key, or for eSewa the product code.
    pub account: String,
    /// Upper case.
    pub currency: String,
    /// In the provider's own smallest unit.
    pub amount: i64,
}

#[derive(Debug, Default)]
pub struct World {
    pub(crate) url: String,
    pub(crate) ahead: SignedDuration,
    pub(crate) script: Script,
    pub(crate) charges: VecDeque<Charge>,
    pub(crate) totals: HashMap<(String, String), i64>,
}

impl World {
    pub(crate) fn now(&self) -> Timestamp {
        Timestamp::now() + self.ahead
    }

    pub(crate) fn book(&mut self, id: &str, account: &str, currency: &str, amount: i64) {
        let charge =
            Charge { id: id.to_owned(), account: account.to_owned(), currency: currency.to_uppercase(), amount };
        *self.totals.entry((charge.account.clone(), charge.currency.clone())).or_default() += amount;
        self.charges.push_back(charge);
        self.charges.drain(..self.charges.len().saturating_sub(MOST_KEPT));
    }
}

/// The newest objects of one kind, by id.
#[derive(Debug)]
pub(crate) struct Shelf<T> {
    by_id: BTreeMap<String, T>,
    order: VecDeque<String>,
}

impl<T> Default for Shelf<T> {
    fn default() -> Self {
        Self { by_id: BTreeMap::new(), order: VecDeque::new() }
    }
}

impl<T> Shelf<T> {
    pub(crate) fn put(&mut self, id: &str, object: T) {
        if self.by_id.insert(id.to_owned(), object).is_none() {
            self.order.push_back(id.to_owned());
        }
        for oldest in self.order.drain(..self.order.len().saturating_sub(MOST_KEPT)) {
            self.by_id.remove(&oldest);
        }
    }

    pub(crate) fn get(&mut self, id: &str) -> Option<&mut T> {
        self.by_id.get_mut(id)
    }

    pub(crate) fn newest_first(&self) -> impl Iterator<Item = &T> {
        self.order.iter().rev().filter_map(|id| self.by_id.get(id))
    }
}

pub(crate) fn random_id(prefix: &str, length: usize) -> String {
    use rand::distr::{Alphanumeric, SampleString};
    prefix.to_owned() + &Alphanumeric.sample_string(&mut rand::rng(), length)
}
