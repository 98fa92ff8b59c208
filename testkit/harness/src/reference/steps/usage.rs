//! Events of use, woven through a history of any other kind.

use proptest::collection;
use proptest::prelude::*;
use proptest::sample::select;
use strum::VariantArray;

use super::{Actor, Collection, History, Plan, Step, Target, Timing};
use crate::reference::meter::Aggregate;

/// A history with more steps than this has the same events after its later ones.
const MOST_STEPS: usize = 48;

#[derive(Debug, Clone, Copy)]
pub(in crate::reference) enum UseStep {
    /// About so many hundreds, or so many events where those are counted. A negative age is a time to come.
    Report { size: u32, hours_ago: i32 },
    /// Sends an earlier event's id again, at the present time and with another value.
    Repeat { pick: usize },
}

/// The last seeds of a hundred take one aggregate each across a change of plan, so that a short run sees all of them there.
pub(super) fn in_histories(seed: u64, histories: BoxedStrategy<History>) -> BoxedStrategy<History> {
    match Aggregate::VARIANTS.get((99 - seed % 100) as usize) {
        Some(aggregate) => histories.prop_map(|history| across_a_change(history, *aggregate)).boxed(),
        None => throughout(histories).boxed(),
    }
}

fn across_a_change(mut history: History, aggregate: Aggregate) -> History {
    let (by, collection) = (Actor::Merchant, Collection::External);
    let target = |plan| Target { plan: Some(plan), ..Target::default() };
    let report = |size| Step::Use(UseStep::Report { size, hours_ago: 0 });

    history.catalog.meter = Some(aggregate);
    history.catalog.trial_days = 0;
    history.steps = vec![
        Step::Start { by, target: target(Plan::Basic), with_coupon: false, collection },
        report(9),
        Step::Wait { days: 12 },
        Step::Change { by, target: target(Plan::Team), timing: Some(Timing::Immediately), collection },
        report(16),
        Step::Wait { days: 32 },
    ];

    history
}

/// It ends with two waits, so that the last use is billed and late events have an invoice to go on.
fn throughout(history: impl Strategy<Value = History>) -> impl Strategy<Value = History> {
    let between = collection::vec(collection::vec(step(), 0..=2), MOST_STEPS);

    (history, select(Aggregate::VARIANTS), between).prop_map(|(mut history, aggregate, between)| {
        history.catalog.meter = Some(aggregate);
        history.steps.extend([Step::Wait { days: 32 }, Step::Wait { days: 32 }]);

        let with_use = |(step, used): (Step, &Vec<Step>)| [vec![step], used.clone()].concat();
        history.steps = history.steps.into_iter().zip(between.iter().cycle()).flat_map(with_use).collect();

        history
    })
}

fn step() -> impl Strategy<Value = Step> {
    let hours_ago = prop_oneof![
        10 => Just(0),
        4 => 1..=10 * 24,
        4 => 10 * 24..=35 * 24,
        1 => select(&[-1, 35 * 24, 35 * 24 + 1][..]),
    ];
    let step = prop_oneof![
        6 => (1..=18_u32, hours_ago).prop_map(|(size, hours_ago)| UseStep::Report { size, hours_ago }),
        1 => (0..40_usize).prop_map(|pick| UseStep::Repeat { pick }),
    ];

    step.prop_map(Step::Use)
}
