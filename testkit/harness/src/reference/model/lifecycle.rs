//! A subscription's start, the passing of time, and its end.

use jiff::Timestamp;

use super::books::{InvoiceKind, Lots};
use super::period::Period;
use super::{Collection, Model, Subscription, Target, Verdict};
use crate::reference::catalog::{Coupon, Terms};
use crate::reference::exact::ZERO;

/// What happens by itself. Events of the same instant happen in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    ChangeLapses,
    PackOfferLapses,
    Retry(usize),
    PeriodEnds,
    Refill,
}

impl Model {
    /// Starts a subscription, and pays its first period.
    pub(in crate::reference) fn start(&mut self, terms: Terms, coupon: Option<Coupon>, collection: Collection) {
        let anchor = self.now.in_tz(self.catalog.zone).expect("the catalog's time zone exists");
        let period = Period::starting(anchor, terms.interval.months());

        let grant = self.grant(terms.plan, period.first_month());

        self.subscription = Some(Subscription {
            terms,
            coupon,
            period,
            covers: Vec::new(),
            grant,
            overage: ZERO,
            pending: None,
            scheduled: Target::default(),
            ends_with_period: false,
        });

        self.books.subscription += 1;
        let first_charge = self.books.charges.len();
        self.charge_period();

        let invoice = self.books.issue(InvoiceKind::Subscription, first_charge);
        self.collect_by(invoice, collection);
    }

    /// Lets time pass, with all that falls due in it.
    pub(in crate::reference) fn wait_until(&mut self, until: Timestamp) {
        while let Some((at, event)) = self.next_event().filter(|(at, _)| *at <= until) {
            self.move_clock(at);

            match event {
                Event::ChangeLapses => self.withdraw_pending(),
                Event::PackOfferLapses => self.void_pack_offer(),
                Event::Retry(invoice) => self.retry(invoice),
                Event::PeriodEnds if self.live().ends_with_period => self.end(Lots::default()),
                Event::PeriodEnds => self.renew(),
                Event::Refill => self.refill(),
            }
        }

        self.move_clock(until);
    }

    pub(in crate::reference) fn is_ending(&self) -> bool {
        self.subscription.as_ref().is_some_and(|subscription| subscription.ends_with_period)
    }

    pub(in crate::reference) fn cancel_at_period_end(&mut self) {
        self.withdraw_pending();
        self.withdraw_scheduled();

        self.live_mut().ends_with_period = true;
    }

    pub(in crate::reference) fn resume(&mut self) {
        self.live_mut().ends_with_period = false;
    }

    pub(in crate::reference) fn cancel_now(&mut self, credit_unused: bool) {
        self.withdraw_pending();

        let mut freed = Lots::default();
        if credit_unused {
            let grant = &self.live().grant;
            let shortfall = grant.size * grant.month.remaining(self.now, self.catalog.by_second) - grant.left;

            freed = self.take(&self.credit_everything(self.now, shortfall));
            self.books.lines += 1;
        }

        self.end(freed);
    }

    /// The rules leave open what a customer in debt may do, beyond paying and cancelling.
    pub(in crate::reference) fn unless_in_debt(&self) -> Verdict {
        if self.owed() > ZERO { Verdict::Either } else { Verdict::Accept }
    }

    /// A token starts no subscription and defers no charge while an invoice is overdue.
    pub(in crate::reference) fn only_without_debt(&self) -> Verdict {
        if self.owed() > ZERO { Verdict::Refuse } else { Verdict::Accept }
    }

    /// Whether the live subscription has a debt of its own.
    pub(in crate::reference) fn is_in_arrears(&self) -> bool {
        self.open_invoices().into_iter().any(|invoice| self.is_of_live_subscription(invoice))
    }

    pub(super) fn is_of_live_subscription(&self, invoice: usize) -> bool {
        self.subscription.is_some() && self.books.invoices[invoice].subscription == self.books.subscription
    }

    fn next_event(&self) -> Option<(Timestamp, Event)> {
        let mut events = Vec::new();

        for (number, invoice) in self.books.invoices.iter().enumerate() {
            events.extend(invoice.retry_at.map(|at| (at, Event::Retry(number))));
        }
        if let Some(offer) = &self.pack_offer {
            events.push((offer.lapses_at, Event::PackOfferLapses));
        }
        if let Some(subscription) = &self.subscription {
            let lapses_at = subscription.pending.as_ref().and_then(|pending| pending.lapses_at);
            events.extend(lapses_at.map(|at| (at, Event::ChangeLapses)));
            events.push((subscription.period.end(), Event::PeriodEnds));
            events.push((subscription.grant.month.end(), Event::Refill));
        }

        events.into_iter().min()
    }

    /// Counts the days that pass as had, at the price of the terms that were held on them.
    fn move_clock(&mut self, to: Timestamp) {
        if let Some(Subscription { terms, coupon, period, .. }) = &self.subscription {
            let remaining = |at| period.remaining(at, self.catalog.by_second);
            self.usage.service += terms.price(*coupon) * (remaining(self.now) - remaining(to));
        }

        self.now = to;
    }

    fn retry(&mut self, invoice: usize) {
        self.books.invoices[invoice].retry_at = None;
        self.collect(invoice);
    }

    fn refill(&mut self) {
        self.invoice_overage();

        let month = self.live().grant.month.next();
        self.live_mut().grant = self.grant(self.live().terms.plan, month);
    }

    fn renew(&mut self) {
        self.withdraw_pending();
        self.charge_overage();

        let (now, markup) = (self.now, self.catalog.markup);
        let subscription = self.live_mut();
        let scheduled = std::mem::take(&mut subscription.scheduled);
        subscription.terms = scheduled.applied_to(subscription.terms, markup);
        subscription.period = match scheduled.interval {
            Some(interval) => subscription.period.restarted(now, interval.months()),
            None => subscription.period.next(),
        };

        let month = subscription.period.first_month();
        self.live_mut().grant = self.grant(self.live().terms.plan, month);

        self.charge_period();
        self.invoice_all_unbilled(InvoiceKind::Renewal);
    }

    fn end(&mut self, freed: Lots) {
        self.withdraw_pending();
        self.books.defer(freed);
        self.charge_overage();

        self.subscription = None;
        self.invoice_all_unbilled(InvoiceKind::Final);

        // No renewal will spend the balance, so it is not left beside a debt of this subscription.
        for invoice in self.open_invoices() {
            if self.books.invoices[invoice].subscription == self.books.subscription {
                self.books.pay_from_balance(invoice);
            }
        }
    }

    fn invoice_all_unbilled(&mut self, kind: InvoiceKind) {
        let invoice = self.books.issue(kind, 0);

        let waiting = std::mem::take(&mut self.books.waiting);
        self.books.pay_invoice(invoice, waiting);

        self.collect_new(invoice);
    }
}
