//! Changes of terms: whether they are accepted, when they apply, and how they are paid for.

use jiff::Timestamp;
use strum::IntoStaticStr;

use super::books::{InvoiceKind, Lots};
use super::collecting::OFFER_LIFE;
use super::covers::Cover;
use super::quoting::Quote;
use super::target::{NewCoupon, NewEnd, Order, Target};
use super::{Collection, Decline, Model, Verdict};
use crate::reference::catalog::{Plan, Provider, Terms, Timing};
use crate::reference::exact::{Exact, ZERO, distance};
use crate::reference::tally::Effect;

#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(in crate::reference) enum ChangeOutcome {
    Applied,
    Scheduled,
    AwaitingPayment,
    Failed,
}

/// A change that waits for its payment.
#[derive(Debug, Clone)]
pub(super) struct PendingChange {
    quote: Quote,
    due: Exact,

    pub(super) lapses_at: Option<Timestamp>,
}

impl Model {
    /// Whether a change would be accepted now.
    pub(in crate::reference) fn may_change(&self, order: Order) -> Verdict {
        let is_in_trial = self.is_in_trial_after(order);
        let is_refused = match order.new_end {
            Some(NewEnd::BillingDate(_)) => is_in_trial,
            Some(NewEnd::TrialEnd(_) | NewEnd::TrialEndsNow) if !self.live().period.is_trial() => true,
            _ => !order.is_prorated && order.restarts() && !is_in_trial && !self.waits(order),
        };

        let is_used_up = matches!(order.target.coupon, Some(NewCoupon::Redeemed(coupon)) if self.is_used_up(coupon));
        let schedules = self.waits(order) || self.coupon_waits(order);
        let cannot_wait = schedules && !self.can_schedule(order.effective_at);

        if self.is_in_arrears() || self.is_paused() || is_refused || is_used_up || cannot_wait {
            Verdict::Refuse
        } else if self.live().ends_with_period {
            Verdict::Either
        } else {
            self.unless_in_debt()
        }
    }

    /// A customer may not get round a change that only the merchant could schedule. Scenarios say which of theirs would.
    pub(in crate::reference) fn may_customer_change(&self, order: Order) -> Verdict {
        match self.may_change(order) {
            Verdict::Accept if self.live().scheduled.is_merchants_alone() => Verdict::Either,
            verdict => verdict,
        }
    }

    /// Whether an order is scheduled, and not applied now.
    pub(in crate::reference) fn waits(&self, order: Order) -> bool {
        let old = self.live().terms;
        let new = order.target.applied_to(old, self.catalog.version());

        let standing = |terms: Terms| (terms.plan, terms.interval, terms.seats, terms.price(None));
        let is_coupon_alone = new == old && order.target.coupon.is_some();
        let is_step_down = standing(new) < standing(old) || is_coupon_alone && !self.live().period.is_trial();

        match (order.effective_at, order.timing.or(order.target.plan.and_then(Plan::switch_timing))) {
            _ if order.new_end.is_some() => false,
            (Some(at), _) => at > self.now,
            (None, Some(timing)) => timing == Timing::EndOfPeriod,
            (None, None) => is_step_down,
        }
    }

    pub(in crate::reference) fn change(&mut self, mut order: Order, collection: Collection) -> ChangeOutcome {
        self.withdraw_pending();

        if self.waits(order) {
            self.schedule(order, collection);
            return ChangeOutcome::Scheduled;
        }

        // The period that the scheduled change was waiting for begins now.
        let scheduled = self.live().scheduled;
        if order.ends_trial() && scheduled.dated.is_none() {
            order.target = scheduled.target.with(order.target);
        }

        let Some(quote) = self.quote_or_apply_for_nothing(order) else { return ChangeOutcome::Applied };

        if collection == Collection::NextInvoice {
            self.apply_deferred(&quote);
        } else if self.is_on_account(collection) {
            self.apply_on_account(&quote);
        } else {
            return self.apply_or_await(quote, collection);
        }

        ChangeOutcome::Applied
    }

    /// What the pending change asks for.
    pub(in crate::reference) fn pending_amount(&self) -> Option<Exact> {
        self.subscription.as_ref()?.pending.as_ref().map(|pending| pending.due)
    }

    /// Whether the pending change leads to the same terms.
    pub(in crate::reference) fn is_pending(&self, target: Target) -> bool {
        let terms = target.applied_to(self.live().terms, self.catalog.version());
        let is_same = |quote: &Quote| quote.order.target == target || quote.terms == terms;

        self.live().pending.as_ref().is_some_and(|pending| is_same(&pending.quote))
    }

    /// The rules do not say what paying it does once the pool is refilled, or the customer is in debt.
    pub(in crate::reference) fn pending_is_undecided(&self) -> bool {
        let is_outdated = |quote: &Quote| {
            let new_span = quote.new_period.as_ref().map(|period| period.until_refill(self.catalog.refill));
            quote.grant.refill_at <= self.now || new_span.is_some_and(|span| span.end() <= self.now)
        };

        self.live().pending.as_ref().is_some_and(|pending| is_outdated(&pending.quote)) || self.owed() > ZERO
    }

    /// The change applies if it still costs what was quoted. If not, the money goes to the balance.
    pub(in crate::reference) fn pay_pending(&mut self) -> ChangeOutcome {
        let Some(PendingChange { quote, due, .. }) = self.live_mut().pending.take() else {
            return ChangeOutcome::Failed;
        };

        let reserved = std::mem::take(&mut self.books.reserved);

        let requote = self.quote(quote.order, quote.terms, quote.at, quote.treatment);
        let moved = distance(requote.credit.total(), quote.credit.total())
            + distance(self.amount_due(&requote), due + reserved);

        if moved > ZERO {
            self.close_call |= moved <= self.tolerance();

            self.pay_for_nothing(due);
            self.try_new_card(Collection::Checkout);
            return ChangeOutcome::Failed;
        }

        let invoice = self.apply_invoiced(&requote);
        let from_balance = self.books.draw_from_balance(reserved);
        self.books.pay_invoice(invoice, from_balance);
        self.pay_debt(invoice, due, Collection::Checkout);
        self.after_change(&requote);

        ChangeOutcome::Applied
    }

    pub(in crate::reference) fn withdraw_pending(&mut self) {
        if let Some(subscription) = &mut self.subscription {
            subscription.pending = None;
        }

        self.books.reserved = ZERO;
    }

    /// The quote of a change that waits at a checkout, and so has no invoice yet.
    pub(super) fn quote_at_checkout(&self) -> Option<&Quote> {
        let pending = self.subscription.as_ref()?.pending.as_ref()?;

        pending.lapses_at.is_none().then_some(&pending.quote)
    }

    /// A change in a trial, or into one, is applied here. Any other has a price.
    pub(super) fn quote_or_apply_for_nothing(&mut self, order: Order) -> Option<Quote> {
        let terms = order.target.applied_to(self.live().terms, self.catalog.version());
        if self.is_in_trial_after(order) {
            self.apply_for_nothing(order, terms);
            return None;
        }

        let at = order.effective_at.unwrap_or(self.now);
        Some(self.quote(order, terms, at, self.treatment_at(at, terms.includes_tax)))
    }

    /// Beside other terms, a coupon waits for the next period, unless that begins now or the order names a time.
    pub(super) fn coupon_waits(&self, order: Order) -> bool {
        let names_time = order.timing.is_some() || order.effective_at.is_some();

        order.target.coupon.is_some() && !names_time && !order.restarts() && !self.is_in_trial_after(order)
    }

    fn is_in_trial_after(&self, order: Order) -> bool {
        let plan = order.target.plan.unwrap_or(self.live().terms.plan);

        (self.live().period.is_trial() || self.earns_trial(plan)) && !order.ends_trial()
    }

    fn apply_or_await(&mut self, quote: Quote, collection: Collection) -> ChangeOutcome {
        let amount = self.amount_due(&quote);
        let due = amount - self.books.spendable();

        // A payment made outside has no minimum, so one minor unit decides whether there is a payment at all.
        self.close_call |=
            collection == Collection::External && quote.price > ZERO && distance(due, ZERO) <= self.tolerance();

        let is_paid = self.is_too_small(due, collection)
            || collection == Collection::External
            || collection == Collection::SavedCard && self.card_works();
        if is_paid {
            let invoice = self.apply_invoiced(&quote);
            self.collect_by(invoice, collection);
            self.after_change(&quote);
            return ChangeOutcome::Applied;
        }

        if collection == Collection::SavedCard {
            self.declines += 1;

            // Where the bank wants the card's holder, a checkout takes over.
            if self.decline() != Some(Decline::NeedsHolder) {
                return ChangeOutcome::Failed;
            }
        }

        let is_offer = collection == Collection::Invoice || self.catalog.provider == Provider::Khalti;
        let lapses_at = is_offer.then(|| self.now + OFFER_LIFE);
        self.books.reserved = amount.min(self.books.spendable());
        self.books.count_line(quote.treatment);
        for (charge, _) in &quote.credit.amounts {
            self.books.count_line(self.books.charges[*charge].treatment.unwrap_or_default());
        }
        self.live_mut().pending = Some(PendingChange { quote, due, lapses_at });

        ChangeOutcome::AwaitingPayment
    }

    /// A change in a trial moves only the terms. One that starts a trial begins a new period too.
    fn apply_for_nothing(&mut self, order: Order, terms: Terms) {
        let before = self.before_change();

        self.live_mut().scheduled.narrow(order.target, terms);
        self.take_coupon(order.target.coupon, terms.interval);

        let starts_trial = !self.live().period.is_trial();
        if starts_trial {
            self.restart(terms, self.now);
        } else {
            let subscription = self.live_mut();
            subscription.terms = terms;
            if let Some(NewEnd::TrialEnd(end)) = order.new_end {
                subscription.period = subscription.period.as_trial_until(end);
                subscription.grant.span = subscription.period.clone();
            }

            self.effects.push(Effect::ChangedInTrial);
        }

        self.record_change(before, order, self.now);
        if starts_trial {
            self.invoice_overage();
        }
    }

    /// The freed money pays the oldest unbilled charge first, which need not be the new one.
    pub(super) fn apply_deferred(&mut self, quote: &Quote) {
        let charge = self.books.charges.len();

        let freed = self.apply(quote);
        self.books.charges[charge].keeps_own_tax = true;
        self.books.has_unbilled_credit |= quote.credit.total() > ZERO;
        self.books.defer(freed);

        self.after_change(quote);
    }

    /// Nobody pays first, so the change's invoice is a debt.
    pub(super) fn apply_on_account(&mut self, quote: &Quote) {
        let invoice = self.apply_invoiced(quote);
        self.books.pay_from_balance(invoice);
        self.after_change(quote);

        self.collect_on_account(invoice);
    }

    fn apply_invoiced(&mut self, quote: &Quote) -> usize {
        let charge = self.books.charges.len();

        let mut freed = self.apply(quote);
        let has_no_line = freed.total() == ZERO && self.books.charges[charge].amount == ZERO;
        self.books.charges[charge].pay(None, &mut freed);
        self.books.balance.add(freed);

        let invoice = self.books.issue(InvoiceKind::Proration, charge);
        if quote.new_period.is_some() {
            self.live_mut().renewal = Some(invoice);
        }
        if has_no_line {
            self.books.withdraw(invoice);
        }

        invoice
    }

    /// Moves to the new terms, which adds one unbilled charge. Returns the money that the credit frees.
    fn apply(&mut self, quote: &Quote) -> Lots {
        let before = self.before_change();
        let relieves_invoice =
            quote.credit.amounts.iter().any(|(charge, amount)| *amount > ZERO && self.is_within_terms(*charge));
        let freed = self.take(&quote.credit);

        // Credit that comes off an open invoice needs an invoice of its own, which takes all that is unbilled.
        if relieves_invoice {
            self.books.relief = Some(self.invoice_all_unbilled(InvoiceKind::Proration));
        }

        let target = quote.order.target;
        self.live_mut().scheduled.narrow(target, quote.terms);
        if self.coupon_waits(quote.order) {
            self.live_mut().scheduled.target.coupon = target.coupon;
        } else {
            self.take_coupon(target.coupon, quote.terms.interval);
        }

        let refill = self.catalog.refill;
        let subscription = self.live_mut();
        let old_plan = std::mem::replace(&mut subscription.terms, quote.terms).plan;
        subscription.discount = quote.discount;

        if let Some(period) = &quote.new_period {
            subscription.follows_trial = subscription.period.is_trial();
            subscription.period = period.clone();
            subscription.grant.span = period.until_refill(refill);
            subscription.renewal = None;
        }
        if target.interval.is_some() {
            self.note_coupon(Effect::CouponCrossedInterval);
        }

        let charge = self.sell(quote.price * quote.share, quote.treatment);
        self.books.charges[charge].keeps_own_tax = quote.credit.total() > ZERO;

        let cover = Cover { charge, price: quote.price, treatment: quote.treatment, item: target.only_item() };
        self.live_mut().covers.push(cover);

        if target.plan.is_some() || quote.new_period.is_some() {
            self.move_grant(old_plan, quote.terms.plan, &quote.grant);
        }

        self.move_use(self.mark(quote.at), quote.new_period.is_some());
        self.record_change(before, quote.order, quote.at);
        freed
    }

    /// A new period refills the pool, so the overage so far is invoiced.
    fn after_change(&mut self, quote: &Quote) {
        let relief = self.books.relief.take();

        if quote.new_period.is_some() {
            self.invoice_overage();
        }
        if let Some(relief) = relief {
            self.collect_new(relief);
        }
    }
}
