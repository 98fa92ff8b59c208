//! The coupons that a history's merchant may offer.

use serde_json::{Value, json};
use strum::{IntoStaticStr, VariantArray};

use super::catalog::key;
use super::exact::{Exact, decimal, percent, whole};

#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "UPPERCASE")]
pub(super) enum Coupon {
    Fifth,
    Fifteen,
    HalfTwice,
    TenThrice,
    FreeMonths,
    FiveForMonths,
}

/// What comes off a period's price.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Off {
    Share(Exact),
    Amount(Exact),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Life {
    ForEver,
    Periods(u32),
    Months(u32),
}

impl Coupon {
    pub(super) fn off(self) -> Off {
        match self {
            Self::Fifth => Off::Share(percent(20)),
            Self::Fifteen => Off::Amount(whole(1_500)),
            Self::HalfTwice => Off::Share(percent(50)),
            Self::TenThrice => Off::Amount(whole(1_000)),
            Self::FreeMonths => Off::Share(percent(100)),
            Self::FiveForMonths => Off::Amount(whole(500)),
        }
    }

    pub(super) fn life(self) -> Life {
        match self {
            Self::Fifth | Self::Fifteen => Life::ForEver,
            Self::HalfTwice => Life::Periods(2),
            Self::TenThrice => Life::Periods(3),
            Self::FreeMonths => Life::Months(3),
            Self::FiveForMonths => Life::Months(4),
        }
    }

    /// The coupon as a catalog lists it.
    pub(super) fn document(self, currency: &str) -> Value {
        let mut document = match self.off() {
            Off::Share(share) => json!({ "percent_off": (share * 100).to_integer() }),
            Off::Amount(amount) => json!({ "amount_off": decimal(amount), "currency": currency }),
        };
        document["code"] = key(self).into();

        match self.life() {
            Life::ForEver => {}
            Life::Periods(periods) => document["periods"] = periods.into(),
            Life::Months(months) => document["months"] = months.into(),
        }

        document
    }
}
