//! Steps that start, change and end a subscription, or buy and spend credits.

use serde_json::{Value, json};

use super::{CUSTOMER, CUSTOMER_PATH, Checked, Driver, succeeded, text};
use crate::reference::catalog::{ITEMS, PACK, POOL, Plan, Provider, Terms, key};
use crate::reference::coupon::Coupon;
use crate::reference::exact::{ZERO, percent, whole};
use crate::reference::model::{ChangeOutcome, Collection, FirstPeriod, Order, Status, Target, Verdict};
use crate::reference::steps::{Actor, Cancellation, Part};
use crate::reference::tally::Effect;

/// How far beyond zero a customer tries to spend.
const OVERAGE_CREDITS: u32 = 3_210;

impl Driver<'_> {
    /// A customer whose coupon is refused starts without it.
    pub(super) async fn start(
        &mut self,
        by: Actor,
        target: Target,
        with_coupon: bool,
        dates: FirstPeriod,
        collection: Collection,
    ) -> Checked {
        let started_before = self.subscription_ids.len();
        if with_coupon {
            self.try_to_start(by, target, Some(self.model.catalog.coupon), dates, collection).await?;
        }
        if self.subscription_ids.len() > started_before {
            return Ok(());
        }

        self.try_to_start(by, target, None, dates, collection).await
    }

    async fn try_to_start(
        &mut self,
        by: Actor,
        target: Target,
        coupon: Option<Coupon>,
        dates: FirstPeriod,
        collection: Collection,
    ) -> Checked {
        if self.model.terms().is_some() {
            return Ok(());
        }

        let catalog = self.model.catalog;

        let terms = target.applied_to(Terms::LEAST, catalog.version());
        let collection = self.without_declining_card(collection);

        let mut body = self.purchase(target.differing_from(Terms::LEAST), collection);
        body["plan"] = key(terms.plan).into();
        if let Some(coupon) = coupon {
            body["coupon"] = key(coupon).into();
        }
        if let Some(at) = dates.starts_at {
            body["starts_at"] = at.to_string().into();
        }
        self.name_end(&mut body, dates.end);
        self.tell(format!("{by:?} starts {body}"));

        let is_used_up = coupon.is_some_and(|coupon| self.model.is_used_up(coupon));
        let verdict = match by {
            _ if is_used_up => Verdict::Refuse,
            Actor::Token => self.model.only_without_debt(),
            Actor::Merchant => Verdict::Accept,
        };
        let mut next = self.model.clone();
        next.start(terms, coupon, dates, collection);

        body["customer"] = CUSTOMER.into();
        body["currency"] = catalog.provider.currency().into();
        let reply = self.request(by, "POST", "subscriptions").await?.json(body).await;
        if !self.follow(&reply, verdict, next)? {
            self.model.effects.extend(is_used_up.then_some(Effect::CouponRefusedAgain));
            return Ok(());
        }

        self.subscription = reply.json.clone();
        self.subscription_ids.push(reply["id"].clone());
        self.count(Effect::Started);

        if dates.starts_at.is_some() {
            return self.catch_up().await;
        }

        // A trial's checkout only saves a card, which the customer leaves to a later step.
        if self.model.status() == Status::Trialing {
            return Ok(());
        }

        self.pay_if_due(&reply["checkout_url"], collection).await
    }

    pub(super) async fn change(&mut self, by: Actor, order: Order, collection: Collection) -> Checked {
        let Some(order) = self.new_order(order) else { return Ok(()) };
        let target = order.target;

        let has_no_card = collection == Collection::SavedCard && !self.model.has_card();
        let collection = if has_no_card { Collection::Checkout } else { collection };

        let mut body = self.purchase(target, collection);
        if let Some(timing) = order.timing {
            body["timing"] = key(timing).into();
        }
        if let Some(at) = order.effective_at {
            body["effective_at"] = at.to_string().into();
        }
        if !order.is_prorated {
            body["prorate"] = false.into();
        }
        self.name_end(&mut body, order.new_end);
        self.tell(format!("{by:?} changes {body}"));

        let mut next = self.model.clone();
        let outcome = next.change(order, collection);

        let reply = self.request(by, "POST", &self.subscription_path("/changes")).await?.json(body).await;
        let verdict = match by {
            Actor::Merchant => self.model.may_change(order),
            Actor::Token => self.model.may_customer_change(order),
        };
        if !self.follow(&reply, verdict, next)? {
            return Ok(());
        }
        if reply["status"] != key(outcome) {
            return Err(format!("the change must be {}: {reply}", key(outcome)));
        }

        self.count_change(target, collection, outcome);
        self.count_particulars(order, outcome);
        match outcome {
            ChangeOutcome::AwaitingPayment => self.keep_checkout(text(&reply["checkout_url"])).await,
            ChangeOutcome::Applied if target.plan.is_some() || order.restarts() => self.catch_up().await,
            _ => Ok(()),
        }
    }

    /// The one route by which a token defers a charge.
    pub(super) async fn switch_tier(&mut self, plan: Plan, items: [Option<u32>; 2]) -> Checked {
        let order = self.new_order(Order::of(Target { plan: Some(plan), items, ..Target::default() }, None));
        let Some(order) = order.filter(|order| order.target.plan.is_some()) else { return Ok(()) };

        let items: Vec<_> =
            named_items(order.target).map(|(id, quantity)| json!({ "id": id, "quantity": quantity })).collect();
        self.tell(format!("Token switches tier to {} {}", key(plan), json!(items)));

        let mut next = self.model.clone();
        let outcome = next.change(order, Collection::NextInvoice);
        let verdict = match (outcome, self.model.only_without_debt()) {
            (ChangeOutcome::Applied, Verdict::Refuse) if next.unbilled() > self.model.unbilled() => Verdict::Refuse,
            _ => self.model.may_customer_change(order),
        };

        let path = format!("/api/customer/{}", self.subscription_path("/switch-plan-tier"));
        let body = json!({ "planTierId": self.plan_id(plan).await?, "items": items });
        let reply = self.request(Actor::Token, "POST", &path).await?.json(body).await;
        if self.follow(&reply, verdict, next)? {
            self.count(Effect::TierSwitched);
            self.catch_up().await?;
        }

        Ok(())
    }

    /// Withdraws the pending change, or else the scheduled one.
    pub(super) async fn withdraw(&mut self) -> Checked {
        let which = if self.model.pending_amount().is_some() {
            self.model.withdraw_pending();
            "pending_change"
        } else if self.model.has_scheduled_change() {
            self.model.withdraw_scheduled();
            "scheduled_change"
        } else {
            return Ok(());
        };

        self.tell(format!("withdraw the {which}"));
        succeeded(self.shop.request("DELETE", &format!("changes/{}", text(&self.subscription[which]["id"]))).await)?;

        self.count(Effect::ChangeWithdrawn);
        Ok(())
    }

    pub(super) async fn cancel(&mut self, by: Actor, how: Cancellation) -> Checked {
        if self.model.terms().is_none() {
            return Ok(());
        }

        let body = match how {
            Cancellation::WithCredit => json!({ "timing": "immediately", "credit_unused": true }),
            Cancellation::WithoutCredit => json!({ "timing": "immediately" }),
            Cancellation::AtPeriodEnd if by == Actor::Merchant && self.model.cannot_run_out() => {
                json!({ "timing": "end_of_period" })
            }
            Cancellation::AtPeriodEnd => json!({}),
        };
        self.tell(format!("{by:?} cancels {body}"));

        // Without a timing, any subscription that is unpaid ends at once.
        let effect = match (self.model.status(), how) {
            (Status::PastDue, _) => Effect::CancelledWhilePastDue,
            (Status::Suspended, _) => Effect::CancelledWhileSuspended,
            (Status::Paused, _) => Effect::CancelledWhilePaused,
            (_, Cancellation::WithCredit) => Effect::CancelledWithCredit,
            (_, Cancellation::WithoutCredit) => Effect::CancelledWithoutCredit,
            (_, Cancellation::AtPeriodEnd) => Effect::CancelledAtPeriodEnd,
        };
        match effect {
            Effect::CancelledAtPeriodEnd => self.model.cancel_at_period_end(),
            _ => self.model.cancel_now(how == Cancellation::WithCredit),
        }

        succeeded(self.request(by, "POST", &self.subscription_path("/cancel")).await?.json(body).await)?;

        self.count(effect);
        self.catch_up().await
    }

    pub(super) async fn resume(&mut self) -> Checked {
        if !self.model.is_ending() {
            return Ok(());
        }

        self.tell("resume");
        let mut next = self.model.clone();
        next.resume();

        let reply = self.shop.post(&self.subscription_path("/resume"), json!({})).await;
        if self.follow(&reply, self.model.unless_in_debt(), next)? {
            self.count(Effect::Resumed);
        }

        Ok(())
    }

    pub(super) async fn spend(&mut self, part: Part) -> Checked {
        let Some(held) = self.model.credits() else { return Ok(()) };

        let surely_held = held - self.model.credit_tolerance();
        let credits = match part {
            Part::All => surely_held.floor(),
            Part::Percent(share) => (surely_held * percent(share)).floor(),
            Part::TooMuch => held.floor() + whole(OVERAGE_CREDITS),
        };
        if credits <= ZERO {
            return Ok(());
        }

        self.tell(format!("spend {credits} of {} credits", held.round()));
        let mut next = self.model.clone();
        let verdict = next.spend(credits);

        let body = json!({ "pool": POOL, "amount": credits.to_integer(), "key": self.story.len().to_string() });
        let reply = self.shop.post(&format!("{CUSTOMER_PATH}/credits/spends"), body).await;
        if self.follow(&reply, verdict, next)? {
            self.count(if part == Part::TooMuch { Effect::OverageSpent } else { Effect::CreditsSpent });
        }

        Ok(())
    }

    pub(super) async fn buy_pack(&mut self, collection: Collection) -> Checked {
        if self.model.credits().is_none() || self.model.has_pack_offer() {
            return Ok(());
        }

        let collection = self.without_declining_card(collection);
        let mut body = self.purchase(Target::default(), collection);
        body["pack"] = PACK.into();
        self.tell(format!("buy {body}"));

        let mut next = self.model.clone();
        let verdict = next.buy_pack(collection);

        let reply = self.shop.post(&format!("{CUSTOMER_PATH}/credits/purchases"), body).await;
        if !self.follow(&reply, verdict, next)? {
            return Ok(());
        }

        if self.model.has_pack_offer() {
            self.pack_offer = reply.json;
            self.count(Effect::PackOffered);
            return Ok(());
        }

        self.count(Effect::PackBought);
        self.pay_if_asked(&reply["checkout_url"]).await
    }

    /// What an order would change, unless that is nothing, or is the pending change asked for again.
    fn new_order(&self, order: Order) -> Option<Order> {
        let target = order.target.differing_from(self.model.terms()?);
        let changes_something = target != Target::default() || order.new_end.is_some();

        (changes_something && !self.model.is_pending(target)).then_some(Order { target, ..order })
    }

    pub(super) fn without_declining_card(&self, collection: Collection) -> Collection {
        if collection == Collection::SavedCard && !self.model.card_works() { Collection::Checkout } else { collection }
    }

    /// The fields that say what is wanted, and how it is paid for.
    pub(super) fn purchase(&self, target: Target, collection: Collection) -> Value {
        let mut body = json!({ "collection": key(collection) });

        if self.model.catalog.provider != Provider::Stripe {
            body["provider"] = key(self.model.catalog.provider).into();
        }
        if let Some(plan) = target.plan {
            body["plan"] = key(plan).into();
        }
        if let Some(interval) = target.interval {
            body["interval"] = key(interval).into();
        }
        if let Some(seats) = target.seats {
            body["seats"] = seats.into();
        }
        for (item, quantity) in named_items(target) {
            body["items"][item] = quantity.into();
        }
        self.name_price_and_coupon(&mut body, target);

        body
    }

    async fn plan_id(&mut self, plan: Plan) -> Checked<Value> {
        let catalog = match self.catalog.take() {
            Some(catalog) => catalog,
            None => self.get("catalog").await?,
        };

        let mut plans = self.catalog.insert(catalog)["plans"].as_array().into_iter().flatten();
        let listed = plans.find(|listed| listed["key"] == key(plan));

        listed.map(|listed| listed["id"].clone()).ok_or_else(|| format!("the catalog lacks {plan:?}"))
    }

    fn count_change(&mut self, target: Target, collection: Collection, outcome: ChangeOutcome) {
        self.count(match (outcome, collection) {
            (ChangeOutcome::Scheduled, _) => Effect::ChangeScheduled,
            (ChangeOutcome::Failed, _) => Effect::ChangeFailed,
            (_, Collection::SavedCard) => Effect::ChangeByCard,
            (_, Collection::External) => Effect::ChangePaidOutside,
            (_, Collection::NextInvoice) => Effect::ChangeDeferred,
            (_, Collection::Checkout) => Effect::ChangeByCheckout,
            (_, Collection::Invoice) => Effect::ChangeByInvoice,
        });

        if outcome == ChangeOutcome::Applied {
            self.count(match target {
                Target { interval: Some(_), .. } => Effect::IntervalChanged,
                Target { plan: Some(_), .. } => Effect::PlanChanged,
                Target { seats: Some(_), .. } => Effect::SeatsChanged,
                Target { items: [None, None], .. } => return,
                _ => Effect::ItemsChanged,
            });
        }
    }
}

fn named_items(target: Target) -> impl Iterator<Item = (&'static str, u32)> {
    ITEMS.into_iter().zip(target.items).filter_map(|((item, _), quantity)| Some((item, quantity?)))
}
