//! Typed identifiers. They are UUIDv7, so their order is the order of creation.

use std::sync::Mutex;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use uuid::{ContextV7, Uuid};

static SEQUENCE: Mutex<ContextV7> = Mutex::new(ContextV7::new());

fn mint(at: Timestamp) -> Uuid {
    let seconds = at.as_second().unsigned_abs();
    let nanos = at.subsec_nanosecond().unsigned_abs();

    Uuid::new_v7(uuid::Timestamp::from_unix(&SEQUENCE, seconds, nanos))
}

macro_rules! ids {
    ($($name:ident),*) => {$(
        #[doc = concat!("A `", stringify!($name), "`: a UUID that cannot be mistaken for another kind.")]
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct $name(pub Uuid);

        impl $name {
            /// A new id, given the real time.
            pub fn mint(at: Timestamp) -> Self {
                Self(mint(at))
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.0.fmt(f)
            }
        }

        impl std::str::FromStr for $name {
            type Err = uuid::Error;
            fn from_str(text: &str) -> Result<Self, uuid::Error> {
                text.parse().map(Self)
            }
        }
    )*};
}

ids!(
    MerchantId,
    CustomerId,
    SubscriptionId,
    ChangeId,
    InvoiceId,
    CreditNoteId,
    PaymentId,
    RefundId,
    MethodId,
    TransactionId,
    EventId,
    EndpointId,
    DeliveryId,
    KeyId,
    ChargeId,
    PriceMigrationId,
    MemberId,
    ActivityId
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::Now;
    use crate::value::builders::day;

    #[test]
    fn ids_that_are_minted_in_one_instant_keep_their_order() {
        let ids: Vec<_> = (0..100).map(|_| InvoiceId::mint(day("2027-04-01"))).collect();

        assert!(ids.is_sorted_by(|earlier, later| earlier < later));
    }

    #[test]
    fn a_record_that_is_only_supposed_carries_no_later_id_into_the_future() {
        let far_ahead = day("9000-01-01");
        ChargeId::mint(Now::supposed(far_ahead).real);

        let next = InvoiceId::mint(day("2027-04-01"));

        let (minted, _) = next.0.get_timestamp().unwrap().to_unix();
        assert!(minted.cast_signed() < far_ahead.as_second(), "{next} is from the future");
    }
}
