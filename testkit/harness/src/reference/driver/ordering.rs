//! Changes and starts that name a coupon, a price or a date.

use jiff::{SignedDuration, Span, Timestamp};
use serde_json::{Value, json};

use super::{Checked, Driver};
use crate::reference::catalog::{Plan, Terms, Timing, key};
use crate::reference::exact::{decimal, whole};
use crate::reference::model::{
    ChangeOutcome, Collection, FirstPeriod, NewCoupon, NewEnd, NewPrice, Order, Status, Target, days,
};
use crate::reference::steps::{Actor, EndIn, When, Wish};
use crate::reference::tally::Effect;

impl Driver<'_> {
    /// Leaves out each part of a wish that would change nothing, or on which the rules are silent.
    pub(super) async fn order(&mut self, wish: Wish, collection: Collection) -> Checked {
        let Some(terms) = self.model.terms() else { return Ok(()) };

        let mut target = wish.target.differing_from(terms);
        target.price = target.price.filter(|price| self.is_new_price(*price, target, terms));
        target.coupon = wish.switches_coupon.then(|| match self.model.has_coupon() {
            true => NewCoupon::Removed,
            false => NewCoupon::Redeemed(self.model.catalog.coupon),
        });

        let new_end = wish.end.map(|end| self.new_end(end, self.model.now)).filter(|end| self.is_new_end(*end));
        let mut order = Order { is_prorated: wish.is_prorated, new_end, ..Order::of(target, None) };
        self.name_time(&mut order, wish.when, terms);

        let waits = self.model.waits(order);
        if waits && target.moves_plan_or_interval() {
            order.target.price = None;
        }

        // A payment that is made outside cannot be promised for a later day.
        let is_dated = waits && order.effective_at.is_some();
        let collection = if is_dated && collection == Collection::External { Collection::Invoice } else { collection };

        self.change(Actor::Merchant, order, collection).await
    }

    pub(super) async fn start_with_dates(&mut self, wish: Wish, collection: Collection) -> Checked {
        if self.model.terms().is_some() {
            return Ok(());
        }

        let plan = wish.target.plan.unwrap_or(Plan::Free);
        let price = wish.target.price.filter(|price| plan != Plan::Free && *price != NewPrice::Latest);

        let starts_at = if let When::InDays(count) = wish.when { Some(self.model.now + days(count)) } else { None };
        let end = wish.end.map(|end| self.new_end(end, starts_at.unwrap_or(self.model.now)));
        let end = end.filter(|end| !matches!(end, NewEnd::BillingDate(_)) || !self.model.earns_trial(plan));

        // Nobody is there to pay for a start that is to come, and an invoice needs payment terms to start one now.
        let collection = match collection {
            _ if starts_at.is_some() => Collection::Checkout,
            Collection::Invoice if !self.model.is_on_account(collection) => Collection::Checkout,
            other => other,
        };

        let dates = FirstPeriod { starts_at, end };
        self.start(Actor::Merchant, Target { price, ..wish.target }, wish.switches_coupon, dates, collection).await?;

        self.model.effects.extend(starts_at.map(|_| Effect::StartedLater));
        self.model.effects.extend(end.map(|end| match end {
            NewEnd::BillingDate(_) => Effect::StartedToBillingDate,
            NewEnd::TrialEnd(_) | NewEnd::TrialEndsNow => Effect::StartedWithOwnTrial,
        }));
        Ok(())
    }

    pub(super) fn name_price_and_coupon(&self, body: &mut Value, target: Target) {
        let terms = self.model.terms().unwrap_or(Terms::LEAST);

        match target.price {
            Some(NewPrice::Custom(custom)) => {
                let per_seat = target.plan.unwrap_or(terms.plan).sells_seats().then(|| decimal(whole(custom.per_seat)));
                body["custom_price"] = json!({ "base": decimal(whole(custom.base)), "per_seat": per_seat });
            }
            Some(NewPrice::Latest) if terms.custom_price.is_some() => body["custom_price"] = Value::Null,
            Some(NewPrice::Latest) => body["latest_price"] = true.into(),
            None => {}
        }

        match target.coupon {
            Some(NewCoupon::Redeemed(coupon)) => body["coupon"] = key(coupon).into(),
            Some(NewCoupon::Removed) => body["coupon"] = Value::Null,
            None => {}
        }
    }

    pub(super) fn name_end(&self, body: &mut Value, end: Option<NewEnd>) {
        match end {
            Some(NewEnd::BillingDate(at)) => {
                body["billing_date"] = self.model.zone().to_datetime(at).date().to_string().into()
            }
            Some(NewEnd::TrialEnd(at)) => body["trial_end"] = at.to_string().into(),
            Some(NewEnd::TrialEndsNow) => body["trial_end"] = "now".into(),
            None => {}
        }
    }

    pub(super) fn count_particulars(&mut self, order: Order, outcome: ChangeOutcome) {
        if outcome == ChangeOutcome::Scheduled && order.target.coupon.is_some() {
            self.count(Effect::CouponScheduled);
        }
        if outcome != ChangeOutcome::Applied {
            return;
        }

        let coupon = order.target.coupon.filter(|_| order.timing.is_some()).map(|coupon| match coupon {
            NewCoupon::Redeemed(_) => Effect::CouponAddedAtOnce,
            NewCoupon::Removed => Effect::CouponRemoved,
        });
        let price = order.target.price.map(|price| match price {
            NewPrice::Custom(_) => Effect::CustomPriceAgreed,
            NewPrice::Latest => Effect::LatestPriceTaken,
        });
        let end = order.new_end.map(|end| match end {
            NewEnd::BillingDate(_) => Effect::BillingDateMoved,
            NewEnd::TrialEnd(_) => Effect::TrialEndMoved,
            NewEnd::TrialEndsNow => Effect::TrialEndedEarly,
        });
        let waived = (!order.is_prorated).then_some(Effect::ProrationWaived);
        let backdated = order.effective_at.filter(|at| *at < self.model.now).map(|_| Effect::Backdated);

        self.model.effects.extend([coupon, price, end, waived, backdated].into_iter().flatten());
    }

    /// A price would make the free plan another kind of plan, which the model leaves out.
    fn is_new_price(&self, price: NewPrice, target: Target, terms: Terms) -> bool {
        let is_new = match price {
            NewPrice::Custom(custom) => terms.custom_price != Some(custom),
            NewPrice::Latest if target.moves_plan_or_interval() => false,
            NewPrice::Latest => terms.custom_price.is_some() || terms.version() != self.model.catalog.version(),
        };

        is_new && target.plan.unwrap_or(terms.plan) != Plan::Free
    }

    fn new_end(&self, end: EndIn, from: Timestamp) -> NewEnd {
        match end {
            EndIn::BillingDate { days } => {
                let day = &from.to_zoned_datetime(self.model.zone()) + Span::new().days(days);
                NewEnd::BillingDate(day.start_of_day().expect("every day here has a start").timestamp())
            }
            EndIn::Trial { days: 0 } => NewEnd::TrialEndsNow,
            EndIn::Trial { days: count } => NewEnd::TrialEnd(from + days(count)),
        }
    }

    /// On the free plan, a trial's end would be that of a trial that the same change begins.
    fn is_new_end(&self, end: NewEnd) -> bool {
        let date = |at| self.model.zone().to_datetime(at).date();
        let is_on_free_plan = self.model.terms().is_some_and(|terms| terms.plan == Plan::Free);

        match end {
            NewEnd::BillingDate(at) => self.model.period_end().map(date) != Some(date(at)),
            NewEnd::TrialEnd(at) => !is_on_free_plan && self.model.period_end() != Some(at),
            NewEnd::TrialEndsNow => !is_on_free_plan,
        }
    }

    /// Only a change that keeps the period is given a time of its own.
    fn name_time(&self, order: &mut Order, when: When, terms: Terms) {
        let now = self.model.now;
        let may_begin_trial = self.model.earns_trial(order.target.plan.unwrap_or(terms.plan));
        let keeps_period = !order.restarts() && order.new_end.is_none() && !may_begin_trial;

        match when {
            When::Named(Timing::EndOfPeriod) if order.new_end.is_some() => {}
            When::Named(timing) => order.timing = Some(timing),
            When::InDays(count) if keeps_period => order.effective_at = Some(now + days(count)),
            When::BackBy { percent } if keeps_period && self.model.status() == Status::Active => {
                let seconds = now.duration_since(self.model.terms_since()).as_secs() * i64::from(percent) / 100;
                order.effective_at = Some(now - SignedDuration::from_secs(seconds));
            }
            When::Unnamed | When::InDays(_) | When::BackBy { .. } => {}
        }
    }
}
