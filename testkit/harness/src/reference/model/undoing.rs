//! Undoing the last change of a period.

use jiff::Timestamp;

use super::books::{Charge, InvoiceKind, Lots};
use super::covers::Cover;
use super::credits::{FreeMonth, Grant};
use super::scheduling::Schedule;
use super::target::{Order, Target};
use super::use_month::Mark;
use super::{Model, RefundState, Subscription, Verdict};
use crate::reference::coupon::Coupon;
use crate::reference::exact::{Exact, ZERO, distance};

/// What a change may move, as it was just before.
#[derive(Debug, Clone)]
pub(super) struct Before {
    subscription: Subscription,
    /// What remained of each cover's charge.
    remaining: Vec<Exact>,
    first_new_charge: usize,

    free_month: Option<FreeMonth>,
    has_had_trial: bool,
    redeemed: Vec<Coupon>,
}

#[derive(Debug, Clone)]
pub(super) struct LastChange {
    before: Before,
    target: Target,
    at: Timestamp,
    use_from: Mark,
    has_restarted: bool,

    sold: Vec<usize>,
    /// For each of the old covers, the price that it gave up and the credit that it gave for that.
    released: Vec<(Exact, Exact)>,

    /// These two are as the change left them.
    grant: Grant,
    scheduled: Schedule,
}

impl LastChange {
    fn has_moved_grant(&self) -> bool {
        let figures = |grant: &Grant| (grant.size, grant.left);

        self.has_restarted || figures(&self.before.subscription.grant) != figures(&self.grant)
    }
}

impl Model {
    pub(super) fn before_change(&mut self) -> Before {
        self.live_mut().last_change = None;

        Before {
            subscription: self.live().clone(),
            remaining: self.live().covers.iter().map(|cover| self.books.charges[cover.charge].remaining()).collect(),
            first_new_charge: self.books.charges.len(),
            free_month: self.free_month.clone(),
            has_had_trial: self.has_had_trial,
            redeemed: self.redeemed.clone(),
        }
    }

    pub(super) fn record_change(&mut self, before: Before, order: Order, at: Timestamp) {
        let after = self.live();
        let release = |(cover, remaining): (&Cover, &Exact)| {
            let kept = after.covers.iter().find(|kept| kept.charge == cover.charge).map_or(ZERO, |kept| kept.price);
            (cover.price - kept, remaining - self.books.charges[cover.charge].remaining())
        };

        let was_in_trial = before.subscription.period.is_trial();
        let change = LastChange {
            target: order.target,
            at,
            use_from: self.mark(at),
            has_restarted: was_in_trial != after.period.is_trial() || order.restarts() && !was_in_trial,
            sold: (before.first_new_charge..self.books.charges.len()).collect(),
            released: before.subscription.covers.iter().zip(&before.remaining).map(release).collect(),
            grant: after.grant.clone(),
            scheduled: after.scheduled,
            before,
        };

        self.live_mut().changed_at = at;
        self.live_mut().last_change = Some(Box::new(change));
    }

    /// Whether a change has credits to take back from a pool that was refilled since. A plan without a pool has none,
    /// and neither has one whose pool it left just as it was, which rounding decides.
    pub(in crate::reference) fn undo_is_undecided(&self) -> bool {
        let is_refilled = |change: &LastChange| change.grant.span.end() != self.live().grant.span.end();

        self.live().last_change.as_deref().is_some_and(|change| change.has_moved_grant() && is_refilled(change))
    }

    /// The old terms return, and all that the change cost goes to the balance, or else to those who paid it.
    pub(in crate::reference) fn undo(&mut self, refunds: bool) -> Verdict {
        let Some(change) = self.live_mut().last_change.take() else { return Verdict::Refuse };
        if self.is_in_arrears()
            || self.is_being_refunded(&change.sold)
            || change.before.subscription.period.end() <= self.now
        {
            return Verdict::Refuse;
        }

        self.withdraw_pending();
        let balance_before = self.books.balance.clone();

        let verdict = self.rewind_grant(&change);
        self.restore_terms(&change);
        self.move_use_back(change.use_from, change.has_restarted);
        let leaves_a_debt = self.bill_undo(&change);

        if refunds && !leaves_a_debt && self.refund_what_came_back(&balance_before) == Verdict::Refuse {
            return Verdict::Refuse;
        }
        verdict
    }

    /// What has been spent since counts against the old grant, which must be large enough for it.
    fn rewind_grant(&mut self, change: &LastChange) -> Verdict {
        if !change.has_moved_grant() {
            return Verdict::Accept;
        }

        let old = &change.before.subscription.grant;
        let spent = change.grant.left - self.live().grant.left;

        self.free_month.clone_from(&change.before.free_month);
        self.live_mut().grant = Grant { left: old.left - spent, ..old.clone() };
        self.count_if_free(change.before.subscription.has_free_credits(), spent);

        if spent > ZERO && distance(spent, old.left) <= self.credit_tolerance() {
            Verdict::Either
        } else if spent > old.left {
            Verdict::Refuse
        } else {
            Verdict::Accept
        }
    }

    fn restore_terms(&mut self, change: &LastChange) {
        let old = &change.before.subscription;
        self.has_had_trial = change.before.has_had_trial;
        self.redeemed.clone_from(&change.before.redeemed);

        // Coming back from a plan without items chooses those that the old terms had.
        let regains_items = !self.live().terms.plan.has_items();
        let chosen = old.terms.items.map(|quantity| Some(quantity).filter(|quantity| *quantity > 0));
        let items = if regains_items { chosen } else { change.target.items };

        let subscription = self.live_mut();
        subscription.terms = old.terms;
        subscription.discount = old.discount;
        subscription.follows_trial = old.follows_trial;
        subscription.period = if change.has_restarted { old.period.resumed_at(change.at) } else { old.period.clone() };
        if old.period.is_trial() {
            subscription.grant.span = old.period.clone();
        }

        // What has been scheduled or withdrawn since stays so.
        if subscription.scheduled == change.scheduled {
            subscription.scheduled = old.scheduled;
        } else {
            subscription.scheduled.narrow(Target { coupon: None, items, ..change.target }, old.terms);
        }
    }

    /// All that the change sold is credited, and all that it credited is sold again. Says whether that leaves a debt.
    fn bill_undo(&mut self, change: &LastChange) -> bool {
        let sold = || change.sold.iter().map(|charge| &self.books.charges[*charge]);
        let has_waiting_lines = self.books.waiting.total() > ZERO || self.books.charges.iter().any(Charge::is_waiting);
        let is_unbilled = has_waiting_lines && sold().all(|charge| charge.invoice.is_none());
        let was_carried = sold().any(|charge| charge.part(|on| on.is_none()).0 > ZERO);

        let mut freed = Lots::default();
        for charge in &change.sold {
            let charge = &mut self.books.charges[*charge];
            freed.add(charge.give_back(charge.remaining()));
            self.books.lines += 1;
        }

        let first_charge = self.books.charges.len();
        self.sell_again(change);

        if is_unbilled {
            self.books.has_unbilled_credit = true;
            self.books.defer(freed);
            return false;
        }

        let invoice = match was_carried {
            true => self.invoice_all_unbilled(InvoiceKind::Proration),
            false => self.books.issue(InvoiceKind::Proration, first_charge),
        };
        if change.has_restarted {
            self.live_mut().renewal = Some(invoice);
            self.books.invoices[invoice].owed_since = (self.payment_terms_days == 0).then_some(change.at);
        }

        self.books.pay_invoice(invoice, freed);
        let leaves_a_debt = self.due(invoice) > ZERO;
        self.collect_new(invoice);

        leaves_a_debt
    }

    /// A new charge stands for what was credited. Where the old one kept money for that time, it goes on standing for it.
    fn sell_again(&mut self, change: &LastChange) {
        let old = &change.before.subscription;
        let share = old.period.remaining(change.at, self.catalog.by_second);

        let mut covers = old.covers.clone();
        for (place, (price, credit)) in change.released.iter().enumerate().filter(|(_, (_, credit))| *credit > ZERO) {
            let has_money_left = self.books.charges[covers[place].charge].remaining() > ZERO;
            let price = if has_money_left { credit / covers[place].treatment.factor() / share } else { *price };

            let charge = self.books.charge(*credit, Some(covers[place].treatment));
            self.books.charges[charge].keeps_own_tax = true;

            covers[place].price -= price;
            covers.push(Cover { charge, price, ..covers[place] });
        }

        self.live_mut().covers = covers;
    }

    fn refund_what_came_back(&mut self, balance_before: &Lots) -> Verdict {
        for payment in 0..self.payments.len() {
            let came_back = self.books.balance.share_of(payment) - balance_before.share_of(payment);

            if came_back > ZERO && self.refund(payment, came_back, RefundState::Succeeded) == Verdict::Refuse {
                return Verdict::Refuse;
            }
        }

        Verdict::Accept
    }
}
