//! What a merchant wants to hear of a subscription's use.

use serde::{Deserialize, Serialize};

use crate::value::{Amount, Currency, Invalid, Money};

const MOST_ALERTS: usize = 10;
const HIGHEST_PERCENT: u32 = 1000;

/// A subscription's alerts and its cap.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct UsageWatch {
    /// Percents of the allowance, the lowest first. Each raises an event once for each meter and usage period.
    pub alerts: Vec<u32>,
    /// What the use of one usage period may cost before the entitlement check stops allowing more.
    pub cap: Option<Money>,
}

impl UsageWatch {
    pub(crate) fn set_alerts(&mut self, percents: &[u32]) -> Result<(), Invalid> {
        if percents.len() > MOST_ALERTS {
            return Err(Invalid::new("usage_alerts", format!("are too many; send at most {MOST_ALERTS}")));
        }
        if percents.iter().any(|percent| !(1..=HIGHEST_PERCENT).contains(percent)) {
            let problem =
                format!("must be percents of the allowance, from 1 to {HIGHEST_PERCENT}; write it like [80, 100]");

            return Err(Invalid::new("usage_alerts", problem));
        }

        self.alerts = percents.to_vec();
        self.alerts.sort_unstable();
        self.alerts.dedup();

        Ok(())
    }

    pub(crate) fn set_cap(&mut self, cap: Option<Amount>, currency: Currency) -> Result<(), Invalid> {
        let cap = cap.map(|cap| Money::from_decimal("usage_cap", cap.0, currency)).transpose()?;
        if cap.is_some_and(Money::is_negative) {
            return Err(Invalid::new("usage_cap", "is negative; send 0 to allow nothing beyond the allowance"));
        }

        self.cap = cap;

        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::{currency, exactly};

    #[test]
    fn alerts_are_kept_in_order_and_once_each() {
        let mut watch = UsageWatch::default();

        watch.set_alerts(&[100, 80, 100]).unwrap();

        assert_eq!(watch.alerts, [80, 100]);
        assert_eq!(watch.set_alerts(&[0]).unwrap_err().field, "usage_alerts");
    }

    #[test]
    fn a_cap_is_an_amount_that_could_be_billed() {
        let set = |cap: &str| UsageWatch::default().set_cap(Some(Amount(exactly(cap))), currency("USD"));

        assert!(set("0").is_ok());
        assert!(set("-1").is_err());
        assert!(set("0.001").is_err());
    }
}
