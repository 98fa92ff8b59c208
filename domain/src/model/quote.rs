//! A quote, as it is shown and as a change keeps it.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;
use utoipa::ToSchema;

use super::catalog::SwitchCredit;
use super::discount::Discount;
use super::line::Line;
use super::particulars::Particulars;
use super::terms::Terms;
use super::treatment::Treatment;
use super::usage::Allowance;
use crate::model::Coupon;
use crate::value::{Currency, Money, Refusal, Share};

/// The cost of moving a subscription to other terms at one instant. It is worked out in `pricing`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Quote {
    /// The terms that it leads to.
    pub terms: Terms,
    pub effect: Effect,
    pub direction: Direction,
    pub effective_at: Timestamp,
    /// What remains of the present period.
    pub share: Option<Share>,
    pub lines: Vec<Line>,
    /// The credit lines, as a positive amount before tax.
    pub credit: Money,
    pub charge: Money,
    pub net: Money,
    pub tax: Money,
    pub settlement: Settlement,
    /// The next renewal, on the new terms.
    pub recurring: Recurring,
    pub warnings: Vec<Warning>,
    pub(crate) discount: Option<Discount>,
    /// How what it sells is taxed. Its credits keep the treatment of their charges.
    #[serde(rename = "tax_rate")]
    pub treatment: Treatment,
    pub(crate) revision: u32,
    /// Whether the unused time on the old terms is credited.
    #[serde(default)]
    pub(crate) switch_credit: SwitchCredit,
    #[serde(default, skip_serializing_if = "Particulars::is_empty")]
    pub(crate) particulars: Particulars,
    /// When the next renewal is. A change that was stored before format 5 does not say.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub renews_at: Option<Timestamp>,
    /// One for each meter that the old terms or the new ones price.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub allowances: Vec<Allowance>,
}

/// What a change does to the run of periods.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Effect {
    /// The first paid period starts when the change is applied.
    Start,
    Trial {
        days: u32,
    },
    /// The terms change within the present period.
    Amend,
    /// A new period starts at the quote's instant.
    Restart,
    /// The terms change when the present period ends.
    Schedule,
}

/// Which way a change goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Direction {
    Upgrade,
    Downgrade,
}

/// The price of one full period. It is worked out in `pricing`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Recurring {
    pub net: Money,
    pub tax: Money,
    pub gross: Money,
}

/// Something that the payer should know before they confirm.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Warning {
    ActiveDiscountWillBeLost,
    ScheduledChangeWillBeWithdrawn,
    SwitchTakesEffectAtPeriodEnd,
    SeatsInUseExceedTarget,
    SubscriptionWillNotRenew,
    CustomPriceWillBeLost,
    PaidTimeWillBeLost,
    NoTaxRateForEuBuyer,
}

/// A quote's total, with any debt that it reduces, is `balance_used + carried + due_now - to_balance`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Settlement {
    pub balance_used: Money,
    /// Left for the next invoice, being too small for the provider or put off on purpose.
    pub carried: Money,
    pub due_now: Money,
    /// What credit for paid time leaves for the balance.
    pub to_balance: Money,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) debt_reduced: Option<Money>,
}

impl Quote {
    /// Its lines with their tax; negative for a credit.
    pub fn total(&self) -> Result<Money, Refusal> {
        self.net.plus(self.tax)
    }

    /// The total of the invoice that it gets, if it gets one of its own.
    pub fn invoiced(&self) -> Result<Money, Refusal> {
        self.total()?.plus(self.settlement.debt_reduced())
    }

    pub fn currency(&self) -> Currency {
        self.terms.currency()
    }

    /// Whether another quote leads to the same terms in the same way, whatever it costs.
    pub(crate) fn has_outcome_of(&self, other: &Self) -> bool {
        self.terms == other.terms && self.effect == other.effect && self.particulars == other.particulars
    }

    /// Whether it waits for the period's end, or for a time of its own.
    pub fn is_for_later(&self) -> bool {
        self.effect == Effect::Schedule || self.particulars.scheduled_for.is_some()
    }

    /// The coupon that it leads to, though that may wait for the next period.
    pub fn coupon(&self) -> Option<&Coupon> {
        match &self.particulars.coupon {
            Some(change) => change.coupon.as_ref(),
            None => self.discount.as_ref().map(|discount| &discount.coupon),
        }
    }
}

impl Settlement {
    /// The credit for time that has not been paid for. It comes off the next invoice, and pays for nothing now.
    pub fn debt_reduced(self) -> Money {
        self.debt_reduced.unwrap_or(Money::zero(self.due_now.currency()))
    }

    pub(crate) fn nothing(currency: Currency) -> Self {
        let zero = Money::zero(currency);
        Self { balance_used: zero, carried: zero, due_now: zero, to_balance: zero, debt_reduced: None }
    }

    /// All that the balance does not cover.
    pub(crate) fn owed(self) -> Result<Money, Refusal> {
        self.due_now.plus(self.carried)
    }
}
