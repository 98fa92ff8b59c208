//! Openings that each lead to one outcome under one policy.
//!
//! Chance alone would take thousands of histories to reach them all, so histories take these in turn.

use proptest::option;
use proptest::prelude::*;
use proptest::sample::select;
use strum::VariantArray;

use super::failing::{Remedy, decline, new_interval};
use super::{Actor, Step, items, joined, seats, spend};
use crate::reference::catalog::{Catalog, Interval, Plan, Provider, Timing};
use crate::reference::coupon::Coupon;
use crate::reference::model::{Collection, Decline, Target};
use crate::reference::policy::{AfterGrace, OnLostDispute};

#[derive(Debug, Clone, Copy)]
pub(super) enum Theme {
    PastDue { access: bool, remedy: Remedy },
    Suspended { access: bool, remedy: Remedy },
    GraceEnds { access: bool, after_grace: AfterGrace },
    TrialNeverPaid(AfterGrace),
    TrialFromFreePlan,
    NewInterval(Coupon),
    CouponAgain,
    LostDispute(OnLostDispute),
    AbandonedLink,
    VoidedPackOffer,
}

impl Theme {
    pub(super) fn all() -> Vec<Self> {
        let mut themes = vec![Self::TrialFromFreePlan];

        for access in [false, true] {
            for remedy in Remedy::VARIANTS.iter().copied() {
                themes.extend([Self::PastDue { access, remedy }, Self::Suspended { access, remedy }]);
            }
            for after_grace in [AfterGrace::Cancel, AfterGrace::FreePlan] {
                themes.push(Self::GraceEnds { access, after_grace });
            }
        }

        themes.extend(AfterGrace::VARIANTS.iter().copied().map(Self::TrialNeverPaid));
        themes.extend(OnLostDispute::VARIANTS.iter().copied().map(Self::LostDispute));
        themes.extend(
            [Coupon::HalfTwice, Coupon::TenThrice, Coupon::FreeMonths, Coupon::FiveForMonths].map(Self::NewInterval),
        );
        themes.extend([Self::CouponAgain, Self::AbandonedLink, Self::VoidedPackOffer]);

        themes
    }

    /// Sets what the theme needs in a catalog, and leaves the rest as it was drawn.
    pub(super) fn prepare(self, mut catalog: Catalog) -> Catalog {
        let policy = &mut catalog.policy;

        match self {
            Self::PastDue { access, .. } => {
                policy.access_while_past_due = access;
                policy.grace_days = policy.grace_days.max(7);
            }
            Self::Suspended { access, remedy } => {
                policy.access_while_past_due = access;
                policy.after_grace = AfterGrace::Suspend;
                catalog.coupon = if access { Coupon::TenThrice } else { Coupon::HalfTwice };

                if remedy == Remedy::CardRecovers {
                    policy.grace_days = policy.grace_days.min(14);
                    policy.retry_days = &[3, 16, 45];
                }
            }
            Self::GraceEnds { access, after_grace } => {
                policy.access_while_past_due = access;
                policy.after_grace = after_grace;
            }
            Self::TrialNeverPaid(after_grace) => policy.after_grace = after_grace,
            Self::TrialFromFreePlan | Self::VoidedPackOffer => {}
            Self::NewInterval(coupon) => catalog.coupon = coupon,
            Self::CouponAgain => catalog.coupon = Coupon::FreeMonths,
            Self::LostDispute(on_lost_dispute) => policy.on_lost_dispute = on_lost_dispute,
            Self::AbandonedLink => catalog.provider = Provider::Khalti,
        }

        let has_trial = matches!(self, Self::TrialNeverPaid(_) | Self::TrialFromFreePlan);
        catalog.trial_days = if has_trial { catalog.trial_days.max(7) } else { 0 };

        if self.needs_card() {
            catalog.provider = Provider::Stripe;
        }

        catalog
    }

    pub(super) fn steps(self) -> BoxedStrategy<Vec<Step>> {
        let rest = match self {
            Self::PastDue { remedy, .. } => (unpaid_renewal(remedy), remedy.steps()).prop_map(joined).boxed(),
            Self::Suspended { remedy, .. } => (suspension(remedy), remedy.steps()).prop_map(joined).boxed(),
            Self::GraceEnds { .. } => suspension(Remedy::Cancels).boxed(),
            Self::TrialNeverPaid(_) => Just(vec![Step::WaitForRenewal, Step::WaitOutGrace]).boxed(),
            Self::TrialFromFreePlan => paid_trial().boxed(),
            Self::NewInterval(_) => new_interval().boxed(),
            Self::CouponAgain => (Remedy::Cancels.steps(), Just(vec![Step::WaitForRenewal]), self.start())
                .prop_map(|steps| <[_; 3]>::from(steps).concat())
                .boxed(),
            Self::LostDispute(_) => lost_dispute().boxed(),
            Self::AbandonedLink => abandoned_link().boxed(),
            Self::VoidedPackOffer => voided_pack_offer().boxed(),
        };

        (self.start(), rest).prop_map(joined).boxed()
    }

    fn needs_card(self) -> bool {
        match self {
            Self::PastDue { remedy, .. } | Self::Suspended { remedy, .. } => {
                matches!(remedy, Remedy::CardRecovers | Remedy::NewCard)
            }
            Self::TrialFromFreePlan | Self::LostDispute(_) => true,
            Self::GraceEnds { .. }
            | Self::TrialNeverPaid(_)
            | Self::NewInterval(_)
            | Self::CouponAgain
            | Self::AbandonedLink
            | Self::VoidedPackOffer => false,
        }
    }

    fn start(self) -> impl Strategy<Value = Vec<Step>> + use<> {
        let plans: &[_] = match self {
            Self::TrialFromFreePlan => &[Plan::Free],
            Self::TrialNeverPaid(_) => &[Plan::Basic, Plan::Team, Plan::Volume],
            Self::AbandonedLink | Self::VoidedPackOffer => &[Plan::Basic, Plan::Team],
            _ => &[Plan::Basic, Plan::Team, Plan::Volume, Plan::Top],
        };
        let interval = option::weighted(0.3, select(Interval::VARIANTS));

        (select(plans), interval, seats(), items()).prop_map(move |(plan, interval, seats, items)| {
            vec![Step::Start {
                by: Actor::Merchant,
                target: Target { plan: Some(plan), interval, seats: Some(seats), items, ..Target::default() },
                with_coupon: matches!(self, Self::Suspended { .. } | Self::NewInterval(_) | Self::CouponAgain),
                collection: Collection::Checkout,
            }]
        })
    }
}

fn unpaid_renewal(remedy: Remedy) -> impl Strategy<Value = Vec<Step>> {
    (decline(), option::of(spend())).prop_map(move |(decline, spend)| {
        // Only a soft decline is retried.
        let decline = if remedy == Remedy::CardRecovers { Step::CardsDecline(Decline::Soft) } else { decline };

        [decline, Step::WaitForRenewal].into_iter().chain(spend).collect()
    })
}

fn suspension(remedy: Remedy) -> impl Strategy<Value = Vec<Step>> {
    (unpaid_renewal(remedy), 0..=25_u32).prop_map(move |(mut steps, days)| {
        steps.push(Step::WaitOutGrace);

        // A card that recovers must do so before the retry that falls in the suspension.
        steps.extend((remedy != Remedy::CardRecovers).then_some(Step::Wait { days }));
        steps
    })
}

fn paid_trial() -> impl Strategy<Value = Vec<Step>> {
    (1..=20_u32, option::weighted(0.3, Just(Timing::EndOfPeriod))).prop_map(|(days, timing)| {
        let target = Target { plan: Some(Plan::Team), ..Target::default() };
        let upgrade = Step::Change { by: Actor::Merchant, target, timing, collection: Collection::Checkout };

        vec![Step::Wait { days }, upgrade, Step::SaveCard, Step::WaitForRenewal, Step::WaitForRenewal]
    })
}

fn lost_dispute() -> impl Strategy<Value = Vec<Step>> {
    (1..=40_u32).prop_map(|days| {
        vec![Step::Wait { days }, Step::Dispute { pick: 0 }, Step::CloseDispute { pick: 0, won: false }]
    })
}

fn abandoned_link() -> impl Strategy<Value = Vec<Step>> {
    (1..=10_u32).prop_map(|days| {
        let target = Target { plan: Some(Plan::Top), ..Target::default() };
        let upgrade = Step::Change { by: Actor::Merchant, target, timing: None, collection: Collection::Checkout };

        vec![Step::Wait { days }, upgrade, Step::PayAbandonedLink]
    })
}

fn voided_pack_offer() -> impl Strategy<Value = Vec<Step>> {
    (1..=20_u32).prop_map(|days| {
        let offer = Step::BuyPack { collection: Collection::Invoice };

        vec![Step::Wait { days }, offer, Step::ClosePackOffer { pays: false }]
    })
}
