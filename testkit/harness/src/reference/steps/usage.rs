//! Events of use, woven through a history of any other kind.

use proptest::collection;
use proptest::prelude::*;
use proptest::sample::select;
use strum::VariantArray;

use super::{History, Step};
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

/// It ends with two waits, so that the last use is billed and late events have an invoice to go on.
pub(super) fn throughout(history: impl Strategy<Value = History>) -> impl Strategy<Value = History> {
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
