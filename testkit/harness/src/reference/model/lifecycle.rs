//! The passing of time, and a subscription's end.

use jiff::Timestamp;

use super::books::{InvoiceKind, Lots};
use super::covers::Cover;
use super::dunning::Remedy;
use super::{Model, Status, Verdict};
use crate::reference::exact::ZERO;
use crate::reference::tally::Effect;

/// What happens by itself. Events of the same instant happen in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    ChangeLapses,
    PackOfferLapses,
    GraceEndsWithPeriod,
    Retry(usize),
    GraceEnds,
    LateUseReview(usize),
    PeriodEnds,
    Refill,
    UseMonthEnds,
    DatedChange,
    PauseEnds,
    SuspendedPeriodEnds,
    FallsDue(usize),
}

impl Model {
    /// Lets time pass, with all that falls due in it.
    pub(in crate::reference) fn wait_until(&mut self, until: Timestamp) {
        while let Some((at, event)) = self.next_event().filter(|(at, _)| *at <= until) {
            // What had to wait, as for a debt to be paid, happens now.
            self.move_clock(at.max(self.now));

            let declines_before = self.declines;
            match event {
                Event::ChangeLapses => {
                    self.effects.push(Effect::ChangeOfferLapsed);
                    self.withdraw_pending();
                }
                Event::PackOfferLapses => {
                    self.effects.push(Effect::PackOfferLapsed);
                    self.void_pack_offer();
                }
                Event::Retry(invoice) => self.retry(invoice),
                Event::GraceEnds | Event::GraceEndsWithPeriod => self.end_grace(),
                Event::PeriodEnds if self.live().ends_with_period => self.end(Lots::default()),
                Event::PeriodEnds if self.is_pausing() => self.begin_pause(),
                Event::PeriodEnds => self.renew(),
                Event::DatedChange => self.apply_dated(),
                Event::PauseEnds => self.end_pause(),
                Event::FallsDue(invoice) => {
                    self.effects.push(Effect::FellDueAfterTerms);
                    self.fall_due(invoice);
                }
                // Nothing happens but the review, which may find that coming back now costs nothing.
                Event::SuspendedPeriodEnds => {}
                Event::Refill => self.refill_if_due(),
                Event::UseMonthEnds => self.turn_use_month(),
                Event::LateUseReview(subscription) => self.review_late_use(subscription),
            }

            // One that was to end with its period has no paid period to run out, once the card for that is declined.
            if self.declines > declines_before && self.is_ending() && self.overdue_renewal().is_some() {
                self.cancel_now(false);
            }
            self.review();
        }

        self.move_clock(until);
    }

    pub(in crate::reference) fn is_ending(&self) -> bool {
        self.subscription.as_ref().is_some_and(|subscription| subscription.ends_with_period)
    }

    pub(in crate::reference) fn cancel_at_period_end(&mut self) {
        self.withdraw_pending();
        if !self.live().scheduled.is_merchants_alone() {
            self.withdraw_scheduled();
        }

        self.live_mut().pause = None;
        self.live_mut().ends_with_period = true;
    }

    pub(in crate::reference) fn resume(&mut self) {
        self.live_mut().ends_with_period = false;
    }

    pub(in crate::reference) fn cancel_now(&mut self, credit_unused: bool) {
        self.withdraw_pending();

        let cost_before = self.cost();
        let freed = if self.is_in_arrears() {
            self.close_arrears(credit_unused)
        } else if credit_unused {
            self.take(&self.credit_to_the_end(self.now))
        } else {
            self.credit_time_on_account()
        };
        self.books.lines += u32::from(credit_unused);
        self.stop_counting_use(self.mark(self.now), !credit_unused && self.cost() == cost_before);

        self.end(freed);
    }

    /// Of what is invoiced and still within its payment terms, only the days that were had stay owed.
    fn credit_time_on_account(&mut self) -> Lots {
        let open = self.open_invoices();
        let is_unpaid = |cover: &Cover| {
            let is_on_open_invoice = self.books.charges[cover.charge].invoice.is_some_and(|on| open.contains(&on));
            is_on_open_invoice || self.is_within_terms(cover.charge)
        };

        let unpaid = self.live().covers.iter().filter(|cover| is_unpaid(cover)).cloned().collect();
        self.live_mut().covers = unpaid;

        let credit = self.credit_to_the_end(self.now);
        if let Some(invoice) = self.live().renewal.filter(|it| open.contains(it) && self.is_voided_by(&credit, *it)) {
            self.books.invoices[invoice].is_void = true;
        }

        self.take(&credit)
    }

    /// The rules leave open what a customer in debt may do, beyond paying and cancelling.
    pub(in crate::reference) fn unless_in_debt(&self) -> Verdict {
        if self.owed() > ZERO { Verdict::Either } else { Verdict::Accept }
    }

    /// A token starts no subscription and defers no charge while an invoice is overdue.
    pub(in crate::reference) fn only_without_debt(&self) -> Verdict {
        if self.due_invoices().is_empty() { Verdict::Accept } else { Verdict::Refuse }
    }

    pub(super) fn is_of_live_subscription(&self, invoice: usize) -> bool {
        self.subscription.is_some() && self.books.invoices[invoice].subscription == self.books.subscription
    }

    fn next_event(&self) -> Option<(Timestamp, Event)> {
        let mut events = Vec::new();

        for invoice in self.open_invoices() {
            events.extend(self.books.invoices[invoice].retries.first().map(|at| (*at, Event::Retry(invoice))));
            events.extend(self.books.invoices[invoice].falls_due_at.map(|at| (at, Event::FallsDue(invoice))));
        }
        if let Some(offer) = &self.pack_offer {
            events.push((offer.lapses_at, Event::PackOfferLapses));
        }
        events.extend(self.own_time_of_scheduled().map(|at| (at, Event::DatedChange)));
        events.extend(self.next_use_month().map(|at| (at, Event::UseMonthEnds)));
        events.extend(self.next_late_reviews().map(|(at, subscription)| (at, Event::LateUseReview(subscription))));
        events.extend(self.end_of_pause().map(|at| (at, Event::PauseEnds)));

        let is_running = !matches!(self.status(), Status::Suspended | Status::Paused);
        if let Some(subscription) = self.subscription.as_ref().filter(|_| is_running) {
            let lapses_at = subscription.pending.as_ref().and_then(|pending| pending.lapses_at);
            events.extend(lapses_at.map(|at| (at, Event::ChangeLapses)));
            events.extend(self.grace_end().map(|at| {
                (at, if at == subscription.period.end() { Event::GraceEndsWithPeriod } else { Event::GraceEnds })
            }));
            events.push((subscription.period.end(), Event::PeriodEnds));
            events.push((subscription.grant.span.end(), Event::Refill));
        }

        if self.status() == Status::Suspended && self.now < self.live().period.end() {
            events.push((self.live().period.end(), Event::SuspendedPeriodEnds));
        }

        events.into_iter().min()
    }

    /// Counts the days that pass with access as had, at the price of the terms that were held on them.
    fn move_clock(&mut self, to: Timestamp) {
        if self.has_access() && !self.live().period.is_trial() {
            let subscription = self.live();
            let remaining = |at| subscription.period.remaining(at, self.catalog.by_second);

            self.usage.service += subscription.terms.price(subscription.off()) * (remaining(self.now) - remaining(to));
        }

        self.now = to;
    }

    fn retry(&mut self, invoice: usize) {
        self.books.invoices[invoice].retries.remove(0);

        self.collect(invoice);
        self.review_standing(Remedy::Retry);
    }

    fn end(&mut self, freed: Lots) {
        self.withdraw_pending();
        self.stop_dunning();
        self.books.defer(freed);
        self.charge_overage();
        self.charge_use();

        self.subscription = None;
        let invoice = self.invoice_all_unbilled(InvoiceKind::Final);
        self.collect_new(invoice);

        self.meet_debts_from_balance();
    }

    /// No renewal will spend the balance, so it is not left beside a debt of the newest subscription.
    pub(super) fn meet_debts_from_balance(&mut self) {
        for invoice in self.due_invoices() {
            if self.books.invoices[invoice].subscription == self.books.subscription {
                self.meet_without_card(invoice);
            }
        }
    }

    pub(super) fn invoice_all_unbilled(&mut self, kind: InvoiceKind) -> usize {
        let invoice = self.books.issue(kind, 0);
        self.books.has_unbilled_credit = false;

        let waiting = std::mem::take(&mut self.books.waiting);
        self.books.pay_invoice(invoice, waiting);

        invoice
    }
}
