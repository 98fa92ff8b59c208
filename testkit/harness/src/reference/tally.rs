//! Counts what really took effect, so that a run cannot pass by doing nothing.

use std::collections::BTreeMap;
use std::fmt;

use strum::{IntoStaticStr, VariantArray};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
pub(super) enum Effect {
    Started,
    Waited,
    Renewed,
    PlanChanged,
    IntervalChanged,
    SeatsChanged,
    ItemsChanged,
    ChangeByCard,
    ChangePaidOutside,
    ChangeDeferred,
    ChangeByCheckout,
    ChangeByInvoice,
    ChangeScheduled,
    ChangePaid,
    ChangeFailed,
    ChangeWithdrawn,
    AbandonedLinkPaid,
    CancelledWithCredit,
    CancelledWithoutCredit,
    CancelledAtPeriodEnd,
    Resumed,
    CardSaved,
    CardsDeclined,
    DebtPaid,
    Refunded,
    RefundedAtProvider,
    RefundLeftPending,
    RefundCompleted,
    RefundFailed,
    RefundSentBack,
    DisputeOpened,
    DisputeLost,
    DisputeWon,
    DisputeWonLate,
    CreditNoteIssued,
    Voided,
    CreditsSpent,
    OverageSpent,
    PackBought,
    PackOffered,
    PackOfferPaid,
    PackOfferVoided,
    TaxChanged,
    PricesChanged,
    ZoneChanged,
    TierSwitched,
    TrespassRefused,
    Refused,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Tally {
    effects: BTreeMap<Effect, u64>,
    /// Steps after which the server was compared with the model.
    pub(super) steps: u64,
    /// Histories that ended early, because rounding took the server the other way at a limit.
    pub(super) close_calls: u64,
}

impl Tally {
    pub(super) fn count(&mut self, effect: Effect) {
        *self.effects.entry(effect).or_default() += 1;
    }

    pub(super) fn add(&mut self, other: Self) {
        for (effect, count) in other.effects {
            *self.effects.entry(effect).or_default() += count;
        }

        self.steps += other.steps;
        self.close_calls += other.close_calls;
    }

    pub(super) fn missing(&self) -> Vec<&'static str> {
        Effect::VARIANTS.iter().filter(|effect| !self.effects.contains_key(effect)).map(Into::into).collect()
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for effect in Effect::VARIANTS {
            writeln!(f, "{:>8} {}", self.effects.get(effect).unwrap_or(&0), <&str>::from(effect))?;
        }

        write!(f, "{} steps were compared, and {} histories ended at a close call.", self.steps, self.close_calls)
    }
}
