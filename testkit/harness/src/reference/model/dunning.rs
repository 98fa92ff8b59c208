//! A subscription that is not paid for: its grace, what follows that, and the ways out.

use jiff::Timestamp;
use strum::IntoStaticStr;

use super::books::{Charge, InvoiceKind, Lots};
use super::covers::Credit;
use super::period::days;
use super::scheduling::Schedule;
use super::{Model, Target};
use crate::reference::catalog::Plan;
use crate::reference::exact::{Exact, ZERO};
use crate::reference::model::Invoice;
use crate::reference::policy::AfterGrace;
use crate::reference::tally::Effect;

#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(in crate::reference) enum Status {
    Trialing,
    Active,
    PastDue,
    Suspended,
    /// It reads as a suspension, and has nothing to do with a debt.
    #[strum(serialize = "suspended")]
    Paused,
    Canceled,
}

/// The state of a subscription that has an overdue invoice.
#[derive(Debug, Clone, Copy)]
pub(super) struct Arrears {
    /// When access stopped, if it has.
    locked_out_at: Option<Timestamp>,
    is_suspended: bool,
}

/// What may just have cleared a debt.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Remedy {
    Retry,
    NewCard,
    Payment,
    /// A void or a credit note.
    Forgiveness,
}

impl Model {
    pub(in crate::reference) fn status(&self) -> Status {
        let Some(subscription) = &self.subscription else { return Status::Canceled };

        match subscription.arrears {
            Some(arrears) if arrears.is_suspended => Status::Suspended,
            Some(_) => Status::PastDue,
            None if self.is_paused() => Status::Paused,
            None if subscription.period.is_trial() => Status::Trialing,
            None => Status::Active,
        }
    }

    pub(in crate::reference) fn has_access(&self) -> bool {
        self.subscription.is_some() && self.locked_out_at().is_none() && !self.is_paused()
    }

    pub(in crate::reference) fn is_in_arrears(&self) -> bool {
        matches!(self.status(), Status::PastDue | Status::Suspended)
    }

    /// Whether a cancellation ends the subscription at once, whatever timing it asks for.
    pub(in crate::reference) fn cannot_run_out(&self) -> bool {
        matches!(self.status(), Status::Suspended | Status::Paused) || self.overdue_renewal().is_some()
    }

    /// The grace counts from the oldest overdue invoice, and lies within the period.
    pub(in crate::reference) fn grace_end(&self) -> Option<Timestamp> {
        if self.status() != Status::PastDue {
            return None;
        }

        let oldest = self.books.invoices[*self.overdue().first()?].dunned_since?;
        let period = &self.live().period;

        Some(period.end().min(oldest.max(period.start()) + days(self.catalog.policy.grace_days)))
    }

    /// What an invoice's pay link and the saved card ask for.
    pub(in crate::reference) fn asked_for(&self, invoice: usize) -> Exact {
        if self.holds_suspension(invoice) { self.price_of_recovery() } else { self.due(invoice) }
    }

    /// What the customer has to pay to be active again.
    pub(in crate::reference) fn price_of_recovery(&self) -> Exact {
        let overdue: Exact = self.overdue().into_iter().map(|invoice| self.due(invoice)).sum();
        if self.status() != Status::Suspended {
            return overdue;
        }

        let new_invoice = if self.can_go_on() {
            ZERO
        } else {
            let mut recovered = self.clone();
            recovered.restart_after_lockout();
            recovered.cost() - self.cost() + self.unbilled()
        };

        (overdue + new_invoice - self.books.spendable()).max(ZERO)
    }

    /// The open invoices that count against the live subscription, oldest first.
    pub(super) fn overdue(&self) -> Vec<usize> {
        let counts = |invoice: &usize| {
            self.is_of_live_subscription(*invoice) && self.books.invoices[*invoice].dunned_since.is_some()
        };

        self.open_invoices().into_iter().filter(counts).collect()
    }

    /// Whether an invoice is one of those for which the subscription is suspended.
    pub(super) fn holds_suspension(&self, invoice: usize) -> bool {
        self.status() == Status::Suspended && self.overdue().contains(&invoice)
    }

    /// Whatever has just happened may have put money on the balance, or left less to pay.
    pub(in crate::reference) fn review(&mut self) {
        self.review_standing(Remedy::Payment);
    }

    /// Brings the subscription's standing into line with its debts. A trial runs to its end whatever is owed.
    pub(super) fn review_standing(&mut self, remedy: Remedy) {
        if self.status() == Status::Active && !self.overdue().is_empty() {
            self.fall_past_due();
        }

        if self.status() == Status::PastDue && self.is_met_by_balance() {
            self.meet_overdue_without_card();
        }

        match (self.status(), self.overdue().is_empty()) {
            (Status::PastDue, true) => self.restore(remedy),
            (Status::Suspended, is_clear) if is_clear || self.asks_too_little() => self.lift_suspension(remedy),
            _ => {}
        }

        if self.grace_end().is_some_and(|end| end <= self.now) {
            self.end_grace();
        }
    }

    fn is_met_by_balance(&mut self) -> bool {
        let balance = self.books.spendable();

        balance > ZERO && self.is_too_little_to_ask(self.books.subscription, self.price_of_recovery() - balance)
    }

    fn asks_too_little(&mut self) -> bool {
        self.is_too_little_to_ask(self.books.subscription, self.price_of_recovery())
    }

    pub(super) fn meet_overdue_without_card(&mut self) {
        for invoice in self.overdue() {
            self.meet_without_card(invoice);
        }
    }

    pub(super) fn end_grace(&mut self) {
        let (now, after_grace) = (self.now, self.catalog.policy.after_grace);
        self.withdraw_pending();

        self.stop_counting_use(self.mark(now), false);

        let is_lapsed_trial = self.lapse_unpaid_trial();
        let locked_out_at = self.locked_out_at().or(Some(now));
        self.live_mut().arrears = Some(Arrears { locked_out_at, is_suspended: true });
        self.live_mut().pause = None;

        let effect = match after_grace {
            _ if self.is_ending() => Effect::CancelledAfterGrace,
            AfterGrace::FreePlan => Effect::MovedToFreePlan,
            AfterGrace::Suspend if !is_lapsed_trial => Effect::Suspended,
            AfterGrace::Suspend | AfterGrace::Cancel => Effect::CancelledAfterGrace,
        };
        self.effects.push(if is_lapsed_trial { Effect::TrialNeverPaid } else { effect });

        match effect {
            Effect::CancelledAfterGrace => self.cancel_now(true),
            Effect::MovedToFreePlan => self.move_to_free_plan(),
            _ => self.review_standing(Remedy::Payment),
        }
    }

    /// Stops the retries, and credits the days without access. Returns the money that this frees.
    pub(super) fn close_arrears(&mut self, credit_unused: bool) -> Lots {
        let mut credit = self.credit_to_the_end(self.locked_out_at().unwrap_or(self.now));

        let renewal = self.overdue_renewal();
        let voided = renewal.filter(|invoice| self.is_voided_by(&credit, *invoice));
        self.stop_dunning();

        if let Some(invoice) = voided {
            self.books.invoices[invoice].is_void = true;
        } else if !credit_unused && self.status() != Status::Suspended {
            let is_unpaid =
                |charge: &Charge| charge.unpaid() > ZERO || (renewal.is_some() && charge.invoice == renewal);
            credit.amounts.retain(|(charge, _)| is_unpaid(&self.books.charges[*charge]));
        }

        self.take(&credit)
    }

    /// Whether a credit takes the whole period off an invoice with no payment, and leaves nothing else owed on it.
    pub(super) fn is_voided_by(&self, credit: &Credit, invoice: usize) -> bool {
        let charges = &self.books.charges;
        let takes_period = credit.amounts.iter().all(|(charge, amount)| *amount == charges[*charge].remaining());
        let owed_for_period: Exact = credit.amounts.iter().map(|(charge, _)| charges[*charge].unpaid()).sum();

        takes_period && owed_for_period == self.due(invoice) && !self.books.invoices[invoice].has_payment
    }

    fn locked_out_at(&self) -> Option<Timestamp> {
        self.subscription.as_ref()?.arrears?.locked_out_at
    }

    /// The present period's invoice, if it is overdue.
    pub(super) fn overdue_renewal(&self) -> Option<usize> {
        self.subscription.as_ref()?.renewal.filter(|invoice| self.overdue().contains(invoice))
    }

    /// A lockout counts from the start of an unpaid period, even of one that an undo has brought back.
    fn fall_past_due(&mut self) {
        let owed_since = self.overdue().first().and_then(|oldest| self.books.invoices[*oldest].owed_since);
        let locked_out_at = (!self.catalog.policy.access_while_past_due).then_some(owed_since.unwrap_or(self.now));

        self.live_mut().arrears = Some(Arrears { locked_out_at, is_suspended: false });
        self.effects.push(Effect::FellPastDue);
    }

    /// The period goes on as it was.
    fn restore(&mut self, remedy: Remedy) {
        self.live_mut().arrears = None;

        self.effects.push(match remedy {
            Remedy::Retry => Effect::RetriedWhilePastDue,
            Remedy::NewCard => Effect::NewCardWhilePastDue,
            Remedy::Payment => Effect::PaidWhilePastDue,
            Remedy::Forgiveness => Effect::ForgivenWhilePastDue,
        });
    }

    fn lift_suspension(&mut self, remedy: Remedy) {
        self.effects.push(match remedy {
            Remedy::Retry => Effect::RetriedWhileSuspended,
            Remedy::NewCard => Effect::NewCardWhileSuspended,
            Remedy::Payment => Effect::PaidWhileSuspended,
            Remedy::Forgiveness => Effect::ForgivenWhileSuspended,
        });

        if self.can_go_on() {
            self.live_mut().arrears = None;
            self.count_use_from(self.mark(self.now));
            self.meet_overdue_without_card();
            self.refill_if_due();
            return;
        }

        self.restart_after_lockout();
        self.note_coupon(Effect::CouponCrossedSuspension);

        self.invoice_period();
    }

    /// Whether the suspended period still runs, and nothing of it is left to credit.
    fn can_go_on(&self) -> bool {
        let since = self.locked_out_at().unwrap_or(self.now);
        let scheduled = self.live().scheduled.due_by(self.now).unwrap_or_default();
        let next_plan = scheduled.plan.unwrap_or(self.live().terms.plan);
        let left_to_credit =
            self.credit_everything(since, self.quote_restarted_grant(next_plan, since).shortfall).total();

        self.now < self.live().period.end() && left_to_credit == ZERO
    }

    /// Credits the old period from the lockout on, and charges what a renewal would.
    fn restart_after_lockout(&mut self) {
        let since = self.locked_out_at().unwrap_or(self.now);
        let terms = self.take_next_terms();

        self.live_mut().arrears = None;
        self.charge_overage();
        self.charge_use();
        self.restart(terms, since);
    }

    fn move_to_free_plan(&mut self) {
        let freed = self.close_arrears(true);
        self.books.defer(freed);
        self.charge_overage();
        self.charge_use();

        let subscription = self.live_mut();
        subscription.arrears = None;
        subscription.discount = None;
        subscription.scheduled =
            Schedule { target: Target { plan: Some(Plan::Free), ..Target::default() }, dated: None };

        let terms = self.take_next_terms();
        let period = self.live().period.restarted(self.now, terms.interval.months());
        self.begin_period(terms, period.clone());
        self.fill_pool(period.until_refill(self.catalog.refill));

        // What is left to bill is tried once, and does not put the free plan in arrears.
        let invoice = self.invoice_all_unbilled(InvoiceKind::Renewal);
        self.books.invoices[invoice].is_left_behind = true;
        self.collect_new(invoice);
        self.meet_debts_from_balance();
    }

    /// The debts stay owed, but are not retried and no longer count against the subscription.
    pub(super) fn stop_dunning(&mut self) {
        let newest = self.books.subscription;
        let is_for_it = |invoice: &&mut Invoice| invoice.subscription == newest && invoice.kind != InvoiceKind::OneOff;

        for invoice in self.books.invoices.iter_mut().filter(is_for_it) {
            invoice.is_left_behind = true;
            invoice.dunned_since = None;
            invoice.retries.clear();
        }
    }

    /// Says whether a trial was never paid. Its invoice is then voided, if it bills nothing but the period.
    fn lapse_unpaid_trial(&mut self) -> bool {
        let is_unpaid = |invoice: &usize| self.live().follows_trial && !self.books.invoices[*invoice].has_payment;
        let Some(invoice) = self.overdue_renewal().filter(is_unpaid) else { return false };

        let is_on_it = |(charge, _): &(usize, Exact)| self.books.charges[*charge].invoice == Some(invoice);
        let credit = self.credit_everything(self.live().period.start(), ZERO);
        let period: Exact = credit.amounts.into_iter().filter(is_on_it).map(|(_, amount)| amount).sum();

        if self.books.invoices[invoice].is_for_period_alone || period == self.creditable(invoice) {
            self.usage.written_off += self.creditable(invoice);
            self.books.void(invoice);
        }

        true
    }
}
