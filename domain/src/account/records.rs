//! A few loaded records of one kind, and which of them have been touched.

use crate::{
    Missing,
    change::Change,
    id::{ChangeId, InvoiceId, PaymentId, SubscriptionId},
    invoice::Invoice,
    payment::Payment,
    subscription::Subscription,
};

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

records!(Subscription by SubscriptionId, Change by ChangeId, Invoice by InvoiceId, Payment by PaymentId);

/// Records, oldest first.
#[derive(Debug, Clone)]
pub struct Records<T>(Vec<(T, bool)>);

impl<T: Record> Records<T> {
    pub fn get(&self, id: T::Id) -> Result<&T, Missing> {
        self.iter().find(|record| record.id() == id).ok_or(T::MISSING)
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &T> {
        self.0.iter().map(|(record, _)| record)
    }

    pub(crate) fn ids(&self, wanted: impl Fn(&T) -> bool) -> Vec<T::Id> {
        self.iter().filter(|record| wanted(record)).map(Record::id).collect()
    }

    pub(crate) fn edit(&mut self, id: T::Id) -> Result<&mut T, Missing> {
        let (record, touched) = self.0.iter_mut().find(|(record, _)| record.id() == id).ok_or(T::MISSING)?;
        *touched = true;
        Ok(record)
    }

    pub(crate) fn add(&mut self, record: T) -> T::Id {
        let id = record.id();
        self.0.push((record, true));
        id
    }

    pub(crate) fn touched(&self) -> Vec<T::Id> {
        self.0.iter().filter(|(_, touched)| *touched).map(|(record, _)| record.id()).collect()
    }

    pub(super) fn take_touched(&mut self) -> Vec<T> {
        self.0.iter_mut().filter_map(|(record, touched)| std::mem::take(touched).then(|| record.clone())).collect()
    }
}

impl<T: Record> From<Vec<T>> for Records<T> {
    fn from(mut records: Vec<T>) -> Self {
        records.sort_by_key(Record::id);
        Self(records.into_iter().map(|record| (record, false)).collect())
    }
}
