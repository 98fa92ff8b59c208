//! The name by which a debt is known at a provider.

use std::str::FromStr;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::invoice_kind::InvoiceKind;
use crate::value::{Invalid, SubscriptionId};

/// What a subscription is billed for. A database that issues the same invoice again, after a restore, gives it the same key.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DebtKey {
    pub subscription: SubscriptionId,
    pub kind: InvoiceKind,
    /// Only a renewal has one. Other invoices are issued whenever the worker comes to them, so no time of theirs recurs.
    pub period_start: Option<Timestamp>,
}

impl DebtKey {
    pub(crate) fn of_renewal(subscription: SubscriptionId, period_start: Timestamp) -> Self {
        Self { subscription, kind: InvoiceKind::Renewal, period_start: Some(period_start) }
    }

    fn read(text: &str) -> Option<Self> {
        let mut parts = text.splitn(3, '/');

        Some(Self {
            subscription: parts.next()?.parse().ok()?,
            kind: parts.next()?.parse().ok()?,
            period_start: parts.next().map(str::parse).transpose().ok()?,
        })
    }
}

/// Such as `01a2…/renewal/2027-05-01T00:00:00Z`, or `01a2…/final`.
impl std::fmt::Display for DebtKey {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let kind: &str = self.kind.into();
        write!(f, "{}/{kind}", self.subscription)?;

        self.period_start.map_or(Ok(()), |start| write!(f, "/{start}"))
    }
}

impl FromStr for DebtKey {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let problem = "is not a debt's key; write a subscription's id, a slash and a kind of invoice";

        Self::read(text).ok_or_else(|| Invalid::new("debt", problem))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::day;

    #[test]
    fn it_is_written_from_the_subscription_the_kind_and_the_period_alone_and_read_back() {
        let subscription = SubscriptionId(uuid::Uuid::from_u128(1));
        let renewal = DebtKey::of_renewal(subscription, day("2027-05-01"));
        let last = DebtKey { subscription, kind: InvoiceKind::Final, period_start: None };

        for (key, end) in [(renewal, "renewal/2027-05-01T00:00:00Z"), (last, "final")] {
            let written = format!("00000000-0000-0000-0000-000000000001/{end}");

            assert_eq!((key.to_string(), written.parse()), (written, Ok(key)));
        }
        assert!("2027-05-01T00:00:00Z".parse::<DebtKey>().is_err());
    }
}
