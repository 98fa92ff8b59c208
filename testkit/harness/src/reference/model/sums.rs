//! The sums of a document whose lines all bear the same treatment. This is the one place where the model rounds.

use crate::reference::exact::{Exact, ZERO};
use crate::reference::tax::{Rate, Treatment};

#[derive(Debug, Clone, PartialEq, Eq)]
pub(in crate::reference) struct Sums {
    /// Each line before tax.
    pub(in crate::reference) lines: Vec<Exact>,
    pub(in crate::reference) taxes: Vec<(Rate, Exact)>,
}

impl Sums {
    /// The lines are whole minor units, and have their tax in them if the price does.
    ///
    /// A line's net is the net of the lines up to it, less the net of those before it.
    pub(in crate::reference) fn of(listed: &[Exact], treatment: Treatment) -> Self {
        let mut lines = Vec::new();
        let mut so_far = ZERO;

        for line in listed {
            lines.push(net(so_far + line, treatment) - net(so_far, treatment));
            so_far += line;
        }

        Self { lines, taxes: taxes(so_far, treatment) }
    }

    pub(in crate::reference) fn net(&self) -> Exact {
        self.lines.iter().sum()
    }
}

/// Each tax is rounded once, half away from zero.
fn taxes(listed: Exact, treatment: Treatment) -> Vec<(Rate, Exact)> {
    let exact_net = treatment.net_of(listed * treatment.factor());

    treatment.rates().map(|rate| (rate, (exact_net * rate.share()).round())).collect()
}

/// Where the price includes the taxes, the net is what they leave of it.
fn net(listed: Exact, treatment: Treatment) -> Exact {
    let tax: Exact = taxes(listed, treatment).into_iter().map(|(_, amount)| amount).sum();

    if treatment.is_included { listed - tax } else { listed }
}
