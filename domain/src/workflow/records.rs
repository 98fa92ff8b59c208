//! A few loaded records of one kind, and which of them have been touched.

use crate::model::{Change, Charge, Invoice, Payment, Subscription};
use crate::value::{ChangeId, ChargeId, InvoiceId, Missing, PaymentId, SubscriptionId};

/// Something that an account holds several of.
pub trait Record: Clone {
    type Id: Copy + Ord;
    const MISSING: Missing;

    fn id(&self) -> Self::Id;
}

macro_rules! records {
    ($($record:ident by $id:ty),*) => {$(
        impl Record for $record {
            type Id = $id;
            const MISSING: Missing = Missing::$record;

            fn id(&self) -> $id {
                self.id
            }
        }
    )*};
}

records!(Subscription by SubscriptionId, Change by ChangeId, Invoice by InvoiceId, Payment by PaymentId, Charge by ChargeId);

/// Records, oldest first.
#[derive(Debug, Clone)]
pub struct Records<T>(Vec<Loaded<T>>);

#[derive(Debug, Clone)]
struct Loaded<T> {
    record: T,
    touched: bool,
    /// As it is stored, once it has been touched. A new record has none.
    stored: Option<T>,
}

impl<T: Record> Records<T> {
    pub fn get(&self, id: T::Id) -> Result<&T, Missing> {
        self.iter().find(|record| record.id() == id).ok_or(T::MISSING)
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &T> {
        self.0.iter().map(|loaded| &loaded.record)
    }

    pub(crate) fn ids(&self, wanted: impl Fn(&T) -> bool) -> Vec<T::Id> {
        self.iter().filter(|record| wanted(record)).map(Record::id).collect()
    }

    /// A record that is edited is written by the next commit.
    pub(super) fn edit(&mut self, id: T::Id) -> Result<&mut T, Missing> {
        let loaded = self.0.iter_mut().find(|loaded| loaded.record.id() == id).ok_or(T::MISSING)?;

        if !loaded.touched {
            loaded.stored = Some(loaded.record.clone());
            loaded.touched = true;
        }

        Ok(&mut loaded.record)
    }

    pub(super) fn add(&mut self, record: T) -> T::Id {
        let id = record.id();
        self.0.push(Loaded { record, touched: true, stored: None });

        id
    }

    pub(super) fn touched(&self) -> Vec<T::Id> {
        self.0.iter().filter(|loaded| loaded.touched).map(|loaded| loaded.record.id()).collect()
    }

    /// Each record that was touched, after what it was before.
    pub(super) fn before_and_after(&self) -> impl Iterator<Item = (Option<&T>, &T)> {
        self.0.iter().filter(|loaded| loaded.touched).map(|loaded| (loaded.stored.as_ref(), &loaded.record))
    }

    /// Copies of the records that were touched, which then count as untouched again.
    pub(super) fn take_touched(&mut self) -> Vec<T> {
        let mut taken = Vec::new();

        for loaded in self.0.iter_mut().filter(|loaded| loaded.touched) {
            loaded.touched = false;
            taken.push(loaded.record.clone());
        }

        taken
    }
}

impl<T: Record> From<Vec<T>> for Records<T> {
    fn from(mut records: Vec<T>) -> Self {
        records.sort_by_key(Record::id);

        Self(records.into_iter().map(|record| Loaded { record, touched: false, stored: None }).collect())
    }
}
