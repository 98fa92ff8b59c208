//! The name by which a renewal is known at a provider.

use std::str::FromStr;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::value::{Invalid, SubscriptionId};

/// One period of one subscription. A database that makes the same renewal again, after a restore, gives it the same key.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RenewalKey {
    pub subscription: SubscriptionId,
    pub period_start: Timestamp,
}

/// Such as `01a2…/2027-05-01T00:00:00Z`.
impl std::fmt::Display for RenewalKey {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}/{}", self.subscription, self.period_start)
    }
}

impl FromStr for RenewalKey {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let read = |(id, start): (&str, &str)| {
            Some(Self { subscription: id.parse().ok()?, period_start: start.parse().ok()? })
        };
        let problem = "is not a renewal's key; write a subscription's id, a slash and the start of its period";

        text.split_once('/').and_then(read).ok_or_else(|| Invalid::new("renewal", problem))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::day;

    #[test]
    fn it_is_written_from_the_subscription_and_the_period_alone_and_read_back() {
        let key =
            RenewalKey { subscription: SubscriptionId(uuid::Uuid::from_u128(1)), period_start: day("2027-05-01") };
        let written = "00000000-0000-0000-0000-000000000001/2027-05-01T00:00:00Z";

        assert_eq!((key.to_string().as_str(), written.parse()), (written, Ok(key)));
        assert!("2027-05-01T00:00:00Z".parse::<RenewalKey>().is_err());
    }
}
