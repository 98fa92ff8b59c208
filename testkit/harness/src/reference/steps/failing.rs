//! Histories that dwell on failed payments, trials and coupons, and the policies that they are played under.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::{collection, option};
use strum::VariantArray;

use super::themes::Theme;
use super::{
    Actor, Cancellation, History, Part, STARTS, Step, catalog, dispute, joined, part, pick, single_step, spend, start,
    top_up,
};
use crate::reference::catalog::{Catalog, Interval, Plan, Timing};
use crate::reference::model::{Collection, Decline, Target};
use crate::reference::policy::{AfterGrace, OnLostDispute, Policy};

/// They include no grace at all, one that ends on the day of a retry, and one that outlasts a month.
const GRACE_DAYS: &[u32] = &[14, 14, 14, 7, 7, 3, 40, 0];
/// They include retries that lie beyond the grace, and beyond the period.
const RETRY_DAYS: &[&[u32]] = &[&[1, 3, 5, 7], &[1], &[2, 20], &[3, 16, 45]];

/// A way out of a debt.
#[derive(Debug, Clone, Copy, PartialEq, Eq, VariantArray)]
pub(super) enum Remedy {
    CardRecovers,
    NewCard,
    Pays,
    Forgiven,
    Cancels,
}

impl Remedy {
    /// Steps that deal with the whole of the newest debt.
    pub(super) fn steps(self) -> BoxedStrategy<Vec<Step>> {
        let (pick, part) = (0, Part::All);
        let cancellations = [Cancellation::WithCredit, Cancellation::WithoutCredit, Cancellation::AtPeriodEnd];

        let choices = match self {
            Self::CardRecovers => return Just(vec![Step::CardsRecover, Step::Wait { days: 19 }]).boxed(),
            Self::NewCard => vec![Step::SaveCard],
            Self::Pays => [false, true].map(|outside| Step::PayDebt { pick, part, outside }).to_vec(),
            Self::Forgiven => vec![Step::Void { pick }, Step::CreditNote { pick, part }],
            Self::Cancels => cancellations.map(|how| Step::Cancel { by: Actor::Merchant, how }).to_vec(),
        };

        select(choices).prop_map(|step| vec![step]).boxed()
    }
}

pub(super) fn policy() -> impl Strategy<Value = Policy> {
    // A suspension has the most ways out, so it comes up most.
    let after_grace = prop_oneof![1 => Just(AfterGrace::Suspend), 3 => select(AfterGrace::VARIANTS)];

    (any::<bool>(), after_grace, select(OnLostDispute::VARIANTS), select(GRACE_DAYS), select(RETRY_DAYS)).prop_map(
        |(access_while_past_due, after_grace, on_lost_dispute, grace_days, retry_days)| Policy {
            access_while_past_due,
            after_grace,
            on_lost_dispute,
            grace_days,
            retry_days,
        },
    )
}

/// A history that opens with a theme, if it is given one, and goes on at random.
pub(super) fn history(theme: Option<Theme>) -> impl Strategy<Value = History> {
    let catalog = (catalog(), select(&[0, 7, 14][..])).prop_map(move |(catalog, trial_days)| {
        let catalog = Catalog { trial_days, ..catalog };

        theme.map_or(catalog, |theme| theme.prepare(catalog))
    });
    let first_steps = theme.map_or_else(|| Just(Vec::new()).boxed(), Theme::steps);

    // Each episode starts a subscription, in case the one before has ended it.
    let episode = prop_oneof![8 => unpaid_renewal(), 4 => other_debt(), 2 => new_interval(), 1 => dispute()];
    let episodes = collection::vec((opening(), episode), if theme.is_some() { 1..=1 } else { 2..=4 });

    (catalog, select(STARTS), any::<bool>(), first_steps, episodes).prop_map(
        |(catalog, start, postpaid, mut steps, episodes)| {
            steps.extend(episodes.into_iter().flat_map(|(opening, episode)| [opening, episode].concat()));

            History { catalog, start, postpaid, steps }
        },
    )
}

pub(super) fn decline() -> impl Strategy<Value = Step> {
    prop_oneof![1 => Just(Decline::Soft), 2 => select(Decline::VARIANTS)].prop_map(Step::CardsDecline)
}

pub(super) fn unpaid_renewal() -> impl Strategy<Value = Vec<Step>> {
    unpaid(declined_renewal(), meanwhile(), remedies())
}

pub(super) fn unpaid_renewal_of_token() -> impl Strategy<Value = Vec<Step>> {
    let remedy = prop_oneof![
        Just(vec![Step::SaveCard]),
        Just(vec![Step::PayDebt { pick: 0, part: Part::All, outside: false }]),
        Just(vec![Step::Cancel { by: Actor::Token, how: Cancellation::AtPeriodEnd }]),
    ];

    unpaid(declined_renewal(), prop_oneof![short_wait(), spend()].boxed(), remedy)
}

/// A debt that arises within a period, which may have seen changes: a lost dispute, or overage that is not paid.
fn other_debt() -> impl Strategy<Value = Vec<Step>> {
    let lost = pick().prop_map(|pick| vec![Step::Dispute { pick }, Step::CloseDispute { pick: 0, won: false }]);
    let overage = decline().prop_map(|step| vec![step, Step::Spend { part: Part::TooMuch }, Step::Wait { days: 31 }]);
    let cause = (collection::vec(single_step(), 0..=3), prop_oneof![lost, overage]);

    unpaid(cause.prop_map(joined), meanwhile(), remedies())
}

fn declined_renewal() -> impl Strategy<Value = Vec<Step>> {
    decline().prop_map(|step| vec![step, Step::WaitForRenewal])
}

fn meanwhile() -> BoxedStrategy<Step> {
    let step = prop_oneof![
        4 => short_wait(),
        3 => spend(),
        3 => single_step(),
        1 => Just(Step::CardsRecover),
        1 => Just(Step::SwitchAccessPolicy),
    ];

    step.boxed()
}

/// A debt arises, and is dealt with before or after the grace ends.
fn unpaid(
    cause: impl Strategy<Value = Vec<Step>>,
    meanwhile: BoxedStrategy<Step>,
    remedy: impl Strategy<Value = Vec<Step>>,
) -> impl Strategy<Value = Vec<Step>> {
    let in_grace = collection::vec(meanwhile.clone(), 0..=2);
    let after_grace = prop_oneof![meanwhile, (1..=30_u32).prop_map(|days| Step::Wait { days })];
    let after_grace = option::weighted(0.65, collection::vec(after_grace, 0..=2));

    (cause, in_grace, after_grace, remedy).prop_map(|(cause, in_grace, after_grace, remedy)| {
        let after_grace = after_grace.map(|steps| [vec![Step::WaitOutGrace], steps].concat());

        [cause, in_grace, after_grace.unwrap_or_default(), remedy].concat()
    })
}

/// One remedy may leave a debt for another, as when the period that follows a suspension is not paid for.
fn remedies() -> impl Strategy<Value = Vec<Step>> {
    collection::vec(remedy(), 1..=2).prop_map(|remedies| remedies.concat())
}

/// Some deal with only a part of a debt, or with an older one.
fn remedy() -> impl Strategy<Value = Vec<Step>> {
    let pay = |(pick, part, outside)| vec![Step::PayDebt { pick, part, outside }];

    prop_oneof![
        12 => select(Remedy::VARIANTS).prop_flat_map(Remedy::steps),
        3 => (pick(), part(), any::<bool>()).prop_map(pay),
        1 => part().prop_map(|part| vec![Step::CreditNote { pick: 0, part }]),
        2 => top_up().prop_map(|step| vec![step]),
    ]
}

/// A start, most often with the coupon. Some begin on the free plan and then move up, and some save a card.
fn opening() -> impl Strategy<Value = Vec<Step>> {
    let start = (start(Actor::Merchant), prop::bool::weighted(0.6));
    let via_free_plan = option::weighted(0.2, select(&[None, None, Some(Timing::EndOfPeriod)][..]));
    let then = option::weighted(0.4, select(&[Step::SaveCard, Step::WaitForRenewal][..]));

    (start, via_free_plan, then).prop_map(|((start, with_coupon), via_free_plan, then)| {
        let Step::Start { by, target, collection, .. } = start else { unreachable!("only a start is drawn") };
        let start_on = |plan| Step::Start { by, target: Target { plan, ..target }, with_coupon, collection };

        let mut steps = match via_free_plan {
            Some(timing) => {
                let upgrade = Step::Change { by, target, timing, collection };
                vec![start_on(Some(Plan::Free)), upgrade, Step::PayChange]
            }
            None => vec![start_on(target.plan)],
        };

        steps.extend(then);
        steps
    })
}

/// The interval changes part of the way through a period, and the next renewal shows what the coupon has left.
pub(super) fn new_interval() -> impl Strategy<Value = Vec<Step>> {
    (1..=50_u32, select(Interval::VARIANTS)).prop_map(|(days, interval)| {
        let change = Step::Change {
            by: Actor::Merchant,
            target: Target { interval: Some(interval), ..Target::default() },
            timing: Some(Timing::Immediately),
            collection: Collection::External,
        };

        vec![Step::Wait { days }, change, Step::WaitForRenewal]
    })
}

fn short_wait() -> impl Strategy<Value = Step> {
    (1..=4_u32).prop_map(|days| Step::Wait { days })
}
