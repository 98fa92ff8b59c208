//! A pause, and its end.

use jiff::Timestamp;

use super::books::InvoiceKind;
use super::{Collection, Model, Verdict};
use crate::reference::catalog::Timing;
use crate::reference::exact::draw;
use crate::reference::tally::Effect;

#[derive(Debug, Clone, Copy)]
pub(super) struct Pause {
    has_begun: bool,
    resumes_at: Option<Timestamp>,
}

impl Model {
    pub(in crate::reference) fn is_paused(&self) -> bool {
        self.pause_asked_for().is_some_and(|pause| pause.has_begun)
    }

    /// Whether it pauses when its period ends. A pause that the period would outlast is none.
    pub(in crate::reference) fn is_pausing(&self) -> bool {
        let outlasts_period = |pause: Pause| pause.resumes_at.is_none_or(|at| at > self.live().period.end());

        self.pause_asked_for().is_some_and(|pause| !pause.has_begun && outlasts_period(pause))
    }

    /// For a subscription that is paused already, it only says anew when the pause ends.
    pub(in crate::reference) fn pause(&mut self, timing: Timing, resumes_at: Option<Timestamp>) -> Verdict {
        if self.is_in_arrears() || self.is_ending() || self.live().period.is_trial() {
            return Verdict::Refuse;
        }

        let has_begun = self.is_paused();
        self.live_mut().pause = Some(Pause { has_begun, resumes_at });

        if timing == Timing::Immediately && !has_begun {
            self.begin_pause();
        }
        Verdict::Accept
    }

    /// A new period starts, and is paid for. A pause that has not begun is called off.
    pub(in crate::reference) fn unpause(&mut self, collection: Collection) -> Verdict {
        if self.is_pausing() {
            self.live_mut().pause = None;
            return Verdict::Accept;
        }
        if !self.is_paused() || !self.overdue().is_empty() {
            return Verdict::Refuse;
        }

        let first_charge = self.books.charges.len();
        self.begin_period_after_pause();
        self.invoice_first_period(first_charge, collection);

        Verdict::Accept
    }

    /// The unused time goes back with its credits, and all that is unbilled is invoiced.
    pub(super) fn begin_pause(&mut self) {
        self.withdraw_pending();

        let now = self.now;
        let going_back = self.live().grant.size * self.unused_grant(now);
        let freed = self.take(&self.credit_to_the_end(now));

        let subscription = self.live_mut();
        draw(&mut subscription.grant.left, going_back);
        subscription.discount = subscription.discount.map(|discount| discount.cut_short(&subscription.period, now));
        subscription.period = subscription.period.ended_at(now);
        subscription.grant.span = subscription.period.clone();
        subscription.pause = subscription.pause.map(|pause| Pause { has_begun: true, ..pause });
        subscription.last_change = None;

        self.books.defer(freed);
        self.charge_overage();
        self.stop_counting_use(self.mark(now), false);
        self.charge_use();
        self.effects.push(Effect::Paused);

        let invoice = self.invoice_all_unbilled(InvoiceKind::Proration);
        self.collect_new(invoice);
    }

    /// When a pause ends by itself.
    pub(super) fn end_of_pause(&self) -> Option<Timestamp> {
        self.pause_asked_for().filter(|pause| pause.has_begun)?.resumes_at
    }

    pub(super) fn end_pause(&mut self) {
        self.begin_period_after_pause();
        self.effects.push(Effect::PauseRanOut);

        self.invoice_period();
    }

    fn begin_period_after_pause(&mut self) {
        self.live_mut().pause = None;

        let terms = self.take_next_terms();
        let period = self.period_from_now(terms);

        self.begin_period(terms, period.clone());
        self.count_use_from((period.start(), 0));
        self.fill_pool(period.until_refill(self.catalog.refill));
    }

    fn pause_asked_for(&self) -> Option<Pause> {
        self.subscription.as_ref()?.pause
    }
}
