//! How one period follows another: by a renewal, as a trial, or in place of one that is cut short.

use jiff::Timestamp;

use super::Model;
use super::books::{Charge, InvoiceKind};
use super::discount::Discount;
use super::period::Period;
use crate::reference::catalog::{Plan, Terms};
use crate::reference::exact::{ZERO, whole};
use crate::reference::tally::Effect;

impl Model {
    /// Whether taking up a plan now starts the customer's one trial, as a start or a move from the free plan does.
    pub(in crate::reference) fn earns_trial(&self, plan: Plan) -> bool {
        let pays_nothing_yet = self.terms().is_none_or(|terms| terms.plan == Plan::Free);

        pays_nothing_yet && !self.has_had_trial && self.catalog.trial_days(plan) > 0
    }

    pub(super) fn renew(&mut self) {
        self.withdraw_pending();
        self.charge_overage();
        self.charge_use();

        let terms = self.take_next_terms();
        let old = self.live();
        let keeps_anchor =
            terms.interval == old.terms.interval && !old.period.is_trial() && !self.earns_trial(terms.plan);
        let period = if keeps_anchor { old.period.next() } else { self.period_from_now(terms) };

        self.begin_period(terms, period.clone());
        self.count_use_from((period.start(), 0));
        self.fill_pool(period.until_refill(self.catalog.refill));

        let payments = self.payments.len();
        self.invoice_period();

        if self.payments.len() > payments && self.subscription.as_ref().is_some_and(|new| new.follows_trial) {
            self.effects.push(Effect::TrialPaid);
        }
    }

    /// Begins a period now. The old one is given back from some moment on, with its credits and its coupon's time.
    pub(super) fn restart(&mut self, terms: Terms, since: Timestamp) {
        let grant = self.quote_restarted_grant(terms.plan, since);
        let freed = self.take(&self.credit_everything(since, grant.shortfall));

        let use_from = if self.now < self.live().period.end() { self.mark(self.now) } else { (self.now, 0) };
        self.stop_counting_use(use_from, false);

        let period = self.period_from_now(terms);
        let span = period.until_refill(self.catalog.refill);

        let subscription = self.live_mut();
        let old_plan = subscription.terms.plan;
        subscription.discount = subscription.discount.map(|discount| discount.cut_short(&subscription.period, since));
        subscription.grant.span = span;

        self.begin_period(terms, period);
        self.count_use_from(use_from);
        self.move_grant(old_plan, terms.plan, &grant);
        self.books.waiting.add(freed);
    }

    /// The terms of a period that begins now. It uses up the scheduled change, if that is due.
    pub(super) fn take_next_terms(&mut self) -> Terms {
        let mut terms = self.live().terms;

        if let Some(target) = self.live().scheduled.due_by(self.now) {
            terms = target.applied_to(terms, self.catalog.version());
            self.take_coupon(target.coupon, terms.interval);
            self.withdraw_scheduled();
        }

        self.at_noticed_price(terms)
    }

    /// Charges a new period. A trial costs nothing, and uses none of a coupon's time.
    pub(super) fn begin_period(&mut self, terms: Terms, period: Period) {
        let subscription = self.live_mut();
        let old_period = std::mem::replace(&mut subscription.period, period);
        subscription.terms = terms;
        subscription.follows_trial = old_period.is_trial();
        subscription.covers.clear();
        subscription.last_change = None;

        if subscription.period.is_trial() {
            subscription.pause = None;
            self.has_had_trial = true;
            self.usage.free_credits += whole(terms.plan.credits_a_refill());
            return;
        }

        let had_discount = subscription.discount.and_then(Discount::months_in_use) > Some(ZERO);
        subscription.discount = subscription.discount.map(|discount| {
            discount.for_new_period(terms.interval).covering_from(&subscription.period, subscription.period.start())
        });
        if had_discount && subscription.discount.and_then(Discount::months_in_use) == Some(ZERO) {
            self.effects.push(Effect::CouponRanOut);
        }

        self.charge_period();
    }

    /// Issues and collects the invoice of a period that nobody is present for.
    pub(super) fn invoice_period(&mut self) {
        let first_of_period = self.live().covers.first().map_or(0, |cover| cover.charge);
        let is_alone =
            self.books.waiting.total() == ZERO && !self.books.charges[..first_of_period].iter().any(Charge::is_waiting);

        let invoice = self.invoice_all_unbilled(InvoiceKind::Renewal);
        self.books.invoices[invoice].is_for_period_alone = is_alone;
        self.live_mut().renewal = Some(invoice);

        // A suspension may have ended with a debt left over, which the credit for the old period is to pay.
        self.meet_overdue_without_card();
        self.collect_new(invoice);
    }

    pub(super) fn period_from_now(&mut self, terms: Terms) -> Period {
        let period = self.live().period.restarted(self.now, terms.interval.months());
        if !self.earns_trial(terms.plan) {
            return period;
        }

        self.effects.push(Effect::TrialFromFreePlan);
        period.as_trial(self.catalog.trial_days(terms.plan))
    }
}
