//! A subscription's first period.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::books::{InvoiceKind, Lots};
use super::credits::Grant;
use super::period::Period;
use super::scheduling::Schedule;
use super::target::{NewCoupon, NewEnd};
use super::{Collection, Model, Subscription};
use crate::reference::catalog::{Plan, Terms};
use crate::reference::coupon::Coupon;
use crate::reference::exact::ZERO;
use crate::reference::tally::Effect;

/// The dates that a start may name.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(in crate::reference) struct FirstPeriod {
    pub(in crate::reference) starts_at: Option<Timestamp>,
    pub(in crate::reference) end: Option<NewEnd>,
}

impl Model {
    /// Starts a subscription with a trial, or else pays its first period. For one that starts later, time passes until
    /// then. Nobody is there to pay, so it is collected like a renewal.
    pub(in crate::reference) fn start(
        &mut self,
        terms: Terms,
        coupon: Option<Coupon>,
        dates: FirstPeriod,
        collection: Collection,
    ) {
        self.wait_until(dates.starts_at.unwrap_or(self.now));

        let period = self.first_period(terms, dates.end);
        if period.is_trial() {
            self.effects.push(Effect::TrialFromStart);
        }

        self.open_subscription(terms, coupon, &period);

        let first_charge = self.books.charges.len();
        self.begin_period(terms, period.clone());
        self.count_use_from((period.start(), 0));
        self.fill_pool(period.until_refill(self.catalog.refill));

        if dates.starts_at.is_some() {
            let invoice = self.issue_first_invoice(first_charge);
            self.collect_on_account(invoice);
        } else {
            self.invoice_first_period(first_charge, collection);
        }
    }

    /// Takes over a subscription that renews at `end`. Its whole period counts as paid, by goodwill and on no invoice.
    pub(in crate::reference) fn adopt(&mut self, terms: Terms, coupon: Option<Coupon>, end: Timestamp) {
        let period = Period::before(end.to_zoned_datetime(self.zone()), terms.interval.months());
        self.open_subscription(terms, coupon, &period);
        self.live_mut().changed_at = period.start();

        let first_charge = self.books.charges.len();
        self.begin_period(terms, period.clone());
        self.count_use_from((period.month_at(self.now).map_or(self.now, |month| month.start()), 0));

        let mut span = period.until_refill(self.catalog.refill);
        while span.end() <= self.now {
            span = span.next();
        }
        self.fill_pool(span);

        let unseen = self.books.issue(InvoiceKind::Subscription, first_charge);
        self.books.invoices[unseen].is_blank = true;
        self.books.charges[first_charge..].iter_mut().for_each(|charge| charge.is_adopted = true);

        let price = self.due(unseen);
        self.goodwill += price;
        self.books.pay_invoice(unseen, Lots::of_goodwill(price));
    }

    fn open_subscription(&mut self, terms: Terms, coupon: Option<Coupon>, period: &Period) {
        self.books.subscription += 1;
        if terms.plan != Plan::Free {
            self.note_provider();
        }

        self.subscription = Some(Subscription {
            terms,
            discount: None,
            period: period.clone(),
            renewal: None,
            follows_trial: false,
            arrears: None,
            covers: Vec::new(),
            grant: Grant { span: period.clone(), size: ZERO, left: ZERO },
            overage: Vec::new(),
            pending: None,
            scheduled: Schedule::default(),
            ends_with_period: false,
            pause: None,
            price_notice: None,
            changed_at: self.now,
            last_change: None,
        });
        self.take_coupon(coupon.map(NewCoupon::Redeemed), terms.interval);
    }

    /// The time zone in which a billing date is read.
    pub(in crate::reference) fn zone(&self) -> TimeZone {
        match &self.subscription {
            Some(subscription) => subscription.period.zone().clone(),
            None => TimeZone::get(self.catalog.zone).expect("the catalog's time zone exists"),
        }
    }

    /// Bills the first period of a subscription, or its first after a pause.
    pub(super) fn invoice_first_period(&mut self, first_charge: usize, collection: Collection) {
        let invoice = self.issue_first_invoice(first_charge);

        if self.is_on_account(collection) {
            self.collect_on_account(invoice);
        } else {
            self.collect_by(invoice, collection);
        }
    }

    fn issue_first_invoice(&mut self, first_charge: usize) -> usize {
        let invoice = self.books.issue(InvoiceKind::Subscription, first_charge);
        self.live_mut().renewal = Some(invoice);

        invoice
    }

    fn first_period(&self, terms: Terms, end: Option<NewEnd>) -> Period {
        let period = Period::starting(self.now.to_zoned_datetime(self.zone()), terms.interval.months());

        match end {
            Some(NewEnd::BillingDate(date)) => period.ending_on(date),
            Some(NewEnd::TrialEnd(end)) => period.as_trial_until(end),
            None if self.earns_trial(terms.plan) => period.as_trial(self.catalog.trial_days(terms.plan)),
            None | Some(NewEnd::TrialEndsNow) => period,
        }
    }
}
