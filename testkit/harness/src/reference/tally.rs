//! Counts what really took effect, so that a run cannot pass by doing nothing.

use std::collections::BTreeMap;
use std::fmt;

use strum::{IntoStaticStr, VariantArray};

use super::catalog::{Catalog, Refill, key};
use super::coupon::Off;
use super::meter::Aggregate;
use super::policy::{AfterGrace, OnLostDispute};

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
    ToppedUp,
    CardsRecovered,
    DeclinedSoftly,
    DeclinedFinally,
    DeclinedForHolder,
    /// A retry did not try a card that had declined finally, or that needs its holder.
    CardLeftAlone,
    DebtPaid,
    FellPastDue,
    RetriedWhilePastDue,
    NewCardWhilePastDue,
    PaidWhilePastDue,
    ForgivenWhilePastDue,
    CancelledWhilePastDue,
    Suspended,
    RetriedWhileSuspended,
    NewCardWhileSuspended,
    PaidWhileSuspended,
    ForgivenWhileSuspended,
    CancelledWhileSuspended,
    CancelledAfterGrace,
    MovedToFreePlan,
    TrialFromStart,
    TrialFromFreePlan,
    ChangedInTrial,
    TrialPaid,
    TrialNeverPaid,
    CouponRanOut,
    CouponCrossedInterval,
    CouponCrossedSuspension,
    CouponRefusedAgain,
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
    RefilledInPeriod,
    OverageSpent,
    PackBought,
    PackOffered,
    PackOfferPaid,
    PackOfferVoided,
    TaxChanged,
    PricesChanged,
    ZoneChanged,
    AccessPolicyChanged,
    TierSwitched,
    TrespassRefused,

    CouponAddedAtOnce,
    CouponScheduled,
    CouponRemoved,
    CustomPriceAgreed,
    LatestPriceTaken,
    TrialEndMoved,
    TrialEndedEarly,
    BillingDateMoved,
    ProrationWaived,
    Backdated,
    AppliedAtItsTime,
    StartedToBillingDate,
    StartedWithOwnTrial,
    StartedLater,
    Imported,
    ImportedAtOwnPrice,

    Paused,
    PauseCalledOff,
    Unpaused,
    PauseRanOut,
    CancelledWhilePaused,
    Undone,
    UndoneWithRefund,

    InvoicedOnce,
    WrittenOff,
    GoodwillAdded,
    TakenFromBalance,
    PaymentTermsSet,
    FellDueAfterTerms,
    PriceMigrated,
    MigrationWithdrawn,

    BuyerMoved,
    TaxIdGiven,
    TaxIdDropped,
    ExemptionChanged,
    InclusionChanged,
    RatesAnnounced,
    TaxAdded,
    TaxIncluded,
    StackedTaxAdded,
    StackedTaxIncluded,
    SoldZeroRated,
    SoldExempt,
    SoldReverseCharged,
    SoldOutOfScope,
    /// A charge bore a rate whose `from` had come.
    SoldAtNewRate,
    /// A charge kept the tax of its quote or of its past date, though today's is another.
    SoldAtFormerTax,
    CreditedAtFormerTax,
    /// A taxed charge included its tax while the catalog's prices did not, or the other way about.
    InclusionKept,
    CheckoutWithdrawnForTax,
    PackOfferLapsed,
    ChangeOfferLapsed,
    UseReported,
    UseRepeated,
    UseRejected,
    UseBilled,
    /// A month that was billed had use under two plans.
    UseCrossedPlans,
    UseBilledByMonth,
    LateUseBilled,
    UseBilledAfterTheEnd,
    /// A month came to cost less than it had been billed.
    UseCredited,
    InvoiceHeldToTheCent,
    TaxComparedByRate,

    Refused,
}

/// A setting of the catalog that changes what an effect does, so that the effect must be seen under each value.
#[derive(Debug, Clone, Copy)]
enum Setting {
    None,
    Access,
    AfterGrace,
    OnLostDispute,
    Refill,
    Discount,
    Meter,
}

impl Effect {
    fn depends_on(self) -> Setting {
        match self {
            Self::FellPastDue
            | Self::RetriedWhilePastDue
            | Self::NewCardWhilePastDue
            | Self::PaidWhilePastDue
            | Self::ForgivenWhilePastDue
            | Self::CancelledWhilePastDue
            | Self::Suspended
            | Self::RetriedWhileSuspended
            | Self::NewCardWhileSuspended
            | Self::PaidWhileSuspended
            | Self::ForgivenWhileSuspended
            | Self::CancelledWhileSuspended
            | Self::CancelledAfterGrace
            | Self::MovedToFreePlan => Setting::Access,
            Self::TrialNeverPaid => Setting::AfterGrace,
            Self::DisputeLost => Setting::OnLostDispute,
            Self::IntervalChanged => Setting::Refill,
            Self::CouponRanOut | Self::CouponCrossedInterval | Self::CouponCrossedSuspension => Setting::Discount,
            Self::UseBilled | Self::LateUseBilled | Self::UseCrossedPlans => Setting::Meter,
            _ => Setting::None,
        }
    }
}

impl Setting {
    fn values(self) -> Vec<&'static str> {
        match self {
            Self::None => vec![""],
            Self::Access => vec!["without access", "with access"],
            Self::AfterGrace => AfterGrace::VARIANTS.iter().map(key).collect(),
            Self::OnLostDispute => OnLostDispute::VARIANTS.iter().map(key).collect(),
            Self::Refill => Refill::VARIANTS.iter().map(key).collect(),
            Self::Discount => vec!["percent", "amount"],
            Self::Meter => Aggregate::VARIANTS.iter().map(key).collect(),
        }
    }

    fn value_in(self, catalog: &Catalog) -> &'static str {
        let position = match self {
            Self::None => 0,
            Self::Access => usize::from(catalog.policy.access_while_past_due),
            Self::AfterGrace => catalog.policy.after_grace as usize,
            Self::OnLostDispute => catalog.policy.on_lost_dispute as usize,
            Self::Refill => catalog.refill as usize,
            Self::Discount => usize::from(matches!(catalog.coupon.off(), Off::Amount(_))),
            Self::Meter => catalog.meter.map_or(0, |meter| meter as usize),
        };

        self.values()[position]
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Tally {
    /// By effect, and by the value of the setting that it depends on.
    effects: BTreeMap<(Effect, &'static str), u64>,
    /// `access_while_past_due` as it was when the subscription last fell past due, which is when it is read.
    kept_access: bool,
    /// Steps after which the server was compared with the model.
    pub(super) steps: u64,
    /// Histories that ended early, because rounding took the server the other way at a limit.
    pub(super) close_calls: u64,
}

impl Tally {
    pub(super) fn count(&mut self, effect: Effect, mut catalog: Catalog) {
        if effect == Effect::FellPastDue {
            self.kept_access = catalog.policy.access_while_past_due;
        }
        catalog.policy.access_while_past_due = self.kept_access;

        *self.effects.entry((effect, effect.depends_on().value_in(&catalog))).or_default() += 1;
    }

    pub(super) fn add(&mut self, other: Self) {
        for (effect, count) in other.effects {
            *self.effects.entry(effect).or_default() += count;
        }

        self.steps += other.steps;
        self.close_calls += other.close_calls;
    }

    pub(super) fn missing(&self) -> Vec<String> {
        self.rows().filter(|(_, count)| *count == 0).map(|(name, _)| name).collect()
    }

    /// Each effect under each value of its setting, and how often it was seen.
    fn rows(&self) -> impl Iterator<Item = (String, u64)> {
        let row = |effect: Effect, value: &'static str| {
            let name = if value.is_empty() { key(effect).to_owned() } else { format!("{}, {value}", key(effect)) };

            (name, self.effects.get(&(effect, value)).copied().unwrap_or(0))
        };

        Effect::VARIANTS
            .iter()
            .flat_map(move |effect| effect.depends_on().values().into_iter().map(move |value| row(*effect, value)))
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (name, count) in self.rows() {
            writeln!(f, "{count:>8} {name}")?;
        }

        write!(f, "{} steps were compared, and {} histories ended at a close call.", self.steps, self.close_calls)
    }
}
