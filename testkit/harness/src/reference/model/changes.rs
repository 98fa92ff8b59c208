//! Changes of terms: what they credit, what they charge, and when they apply.

use std::cmp::Ordering;

use jiff::Timestamp;
use strum::IntoStaticStr;

use super::books::{InvoiceKind, Lots};
use super::collecting::OFFER_LIFE;
use super::credits::GrantMove;
use super::discount::Discount;
use super::{Collection, Decline, Model, Verdict};
use crate::reference::catalog::{ITEMS, Interval, Plan, Provider, Terms, Timing};
use crate::reference::exact::{Exact, ONE, ZERO, distance, draw};
use crate::reference::tally::Effect;

/// The parts of the terms that are to change.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(in crate::reference) struct Target {
    pub(in crate::reference) plan: Option<Plan>,
    pub(in crate::reference) interval: Option<Interval>,
    pub(in crate::reference) seats: Option<u32>,
    pub(in crate::reference) items: [Option<u32>; 2],
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(in crate::reference) enum ChangeOutcome {
    Applied,
    Scheduled,
    AwaitingPayment,
    Failed,
}

/// The part of the period's price that one charge stands for.
#[derive(Debug, Clone)]
pub(super) struct Cover {
    charge: usize,
    /// For a whole period, after the discount and before tax.
    price: Exact,
    tax_factor: Exact,
    /// The item that it charges for, if it charges for nothing else.
    item: Option<usize>,
}

/// A change that waits for its payment.
#[derive(Debug, Clone)]
pub(super) struct PendingChange {
    quote: Quote,
    due: Exact,

    pub(super) lapses_at: Option<Timestamp>,
}

/// What a move to other terms costs at one instant.
#[derive(Debug, Clone)]
struct Quote {
    target: Target,
    terms: Terms,
    discount: Option<Discount>,
    at: Timestamp,
    tax_factor: Exact,
    credit: Credit,
    /// The price, for a whole period, that the new charges stand for.
    price: Exact,
    /// The share of that price which is charged.
    share: Exact,
    grant: GrantMove,
}

/// Credit for unused time.
#[derive(Debug, Clone)]
pub(super) struct Credit {
    /// By charge, with tax.
    pub(super) amounts: Vec<(usize, Exact)>,
    /// What still stands for the period's price afterwards.
    covers: Vec<Cover>,
}

impl Target {
    /// The parts of it that differ from the present terms, without items where the plan has none.
    pub(in crate::reference) fn differing_from(self, terms: Terms) -> Self {
        let has_items = self.plan.unwrap_or(terms.plan).has_items();
        let item = |index: usize| self.items[index].filter(|wanted| has_items && *wanted != terms.items[index]);

        Self {
            plan: self.plan.filter(|plan| *plan != terms.plan),
            interval: self.interval.filter(|interval| *interval != terms.interval),
            seats: self.seats.filter(|seats| *seats != terms.seats),
            items: [item(0), item(1)],
        }
    }

    /// The terms that it leads to. Only another plan or interval takes the catalog's present price.
    pub(in crate::reference) fn applied_to(self, terms: Terms, markup: u32) -> Terms {
        let plan = self.plan.unwrap_or(terms.plan);
        let item = |index: usize| if plan.has_items() { self.items[index].unwrap_or(terms.items[index]) } else { 0 };

        Terms {
            plan,
            interval: self.interval.unwrap_or(terms.interval),
            seats: self.seats.unwrap_or(terms.seats),
            items: [item(0), item(1)],
            markup: if self.takes_new_price() { markup } else { terms.markup },
        }
    }

    pub(in crate::reference) fn takes_new_price(self) -> bool {
        self.plan.is_some() || self.interval.is_some()
    }

    /// The item that it changes, if it changes nothing else.
    fn only_item(self) -> Option<usize> {
        match self {
            Self { plan: None, interval: None, seats: None, items: [Some(_), None] } => Some(0),
            Self { plan: None, interval: None, seats: None, items: [None, Some(_)] } => Some(1),
            _ => None,
        }
    }

    /// The parts that a later change leaves standing.
    fn without(self, later: Self) -> Self {
        let item = |index: usize| self.items[index].filter(|_| later.items[index].is_none());

        Self {
            plan: self.plan.filter(|_| later.plan.is_none()),
            interval: self.interval.filter(|_| later.interval.is_none()),
            seats: self.seats.filter(|_| later.seats.is_none()),
            items: [item(0), item(1)],
        }
    }

    fn with(self, later: Self) -> Self {
        Self {
            plan: later.plan.or(self.plan),
            interval: later.interval.or(self.interval),
            seats: later.seats.or(self.seats),
            items: [later.items[0].or(self.items[0]), later.items[1].or(self.items[1])],
        }
    }
}

impl Credit {
    pub(super) fn total(&self) -> Exact {
        self.amounts.iter().map(|(_, amount)| amount).sum()
    }
}

impl Model {
    /// Whether a change would be accepted now.
    pub(in crate::reference) fn may_change(&self) -> Verdict {
        if self.is_in_arrears() {
            Verdict::Refuse
        } else if self.live().ends_with_period {
            Verdict::Either
        } else {
            self.unless_in_debt()
        }
    }

    pub(in crate::reference) fn timing(&self, target: Target, asked: Option<Timing>) -> Timing {
        let old = self.live().terms;
        let new = target.applied_to(old, self.catalog.markup);

        let standing = |terms: Terms| (terms.plan, terms.interval, terms.seats, terms.price(None));
        let by_direction = if standing(new) < standing(old) { Timing::EndOfPeriod } else { Timing::Immediately };

        asked.or(target.plan.and_then(Plan::switch_timing)).unwrap_or(by_direction)
    }

    pub(in crate::reference) fn change(
        &mut self,
        target: Target,
        timing: Option<Timing>,
        collection: Collection,
    ) -> ChangeOutcome {
        self.withdraw_pending();

        if self.timing(target, timing) == Timing::EndOfPeriod {
            let subscription = self.live_mut();
            subscription.scheduled = subscription.scheduled.with(target).differing_from(subscription.terms);
            return ChangeOutcome::Scheduled;
        }

        let terms = target.applied_to(self.live().terms, self.catalog.markup);
        if self.live().period.is_trial() || self.earns_trial(terms.plan) {
            self.apply_for_nothing(target, terms);
            return ChangeOutcome::Applied;
        }

        let quote = self.quote(target, terms, self.now, self.tax_factor());
        if collection == Collection::NextInvoice {
            self.apply_deferred(&quote);
            return ChangeOutcome::Applied;
        }

        self.apply_or_await(quote, collection)
    }

    /// What the pending change asks for.
    pub(in crate::reference) fn pending_amount(&self) -> Option<Exact> {
        self.subscription.as_ref()?.pending.as_ref().map(|pending| pending.due)
    }

    pub(in crate::reference) fn is_pending(&self, target: Target) -> bool {
        self.live().pending.as_ref().is_some_and(|pending| pending.quote.target == target)
    }

    /// The rules do not say what paying it does once the pool is refilled, or the customer is in debt.
    pub(in crate::reference) fn pending_is_undecided(&self) -> bool {
        let is_refilled = self.live().pending.as_ref().is_some_and(|pending| pending.quote.grant.refill_at <= self.now);

        is_refilled || self.owed() > ZERO
    }

    /// The rules do not say whether a scheduled plan has the price of the day on which it was asked for.
    pub(in crate::reference) fn has_scheduled_price(&self) -> bool {
        let Some(subscription) = &self.subscription else { return false };

        subscription.scheduled.takes_new_price()
    }

    pub(in crate::reference) fn has_scheduled_change(&self) -> bool {
        self.subscription.as_ref().is_some_and(|subscription| subscription.scheduled != Target::default())
    }

    /// The change applies if it still costs what was quoted. If not, the money goes to the balance.
    pub(in crate::reference) fn pay_pending(&mut self) -> ChangeOutcome {
        let Some(PendingChange { quote, due, .. }) = self.live_mut().pending.take() else {
            return ChangeOutcome::Failed;
        };

        let reserved = std::mem::take(&mut self.books.reserved);

        let requote = self.quote(quote.target, quote.terms, quote.at, quote.tax_factor);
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

    pub(in crate::reference) fn withdraw_scheduled(&mut self) {
        self.live_mut().scheduled = Target::default();
    }

    /// Charges a whole period line by line, so that the plan's line is the newest.
    pub(super) fn charge_period(&mut self) {
        let tax_factor = self.tax_factor();
        let [plan, first_item, second_item] = self.live().terms.lines(self.live().off());

        for (price, item) in [(second_item, Some(1)), (first_item, Some(0)), (plan, None)] {
            let charge = self.books.charge(price * tax_factor);
            self.live_mut().covers.push(Cover { charge, price, tax_factor, item });
        }

        // The discount is a line of its own, which the server rounds before it works out the tax.
        let discounted = plan + first_item + second_item;
        self.books.lines += u32::from(discounted != discounted.floor());
    }

    /// Credits all the unused time, less the price of credits that should go back but are spent.
    pub(super) fn credit_everything(&self, at: Timestamp, shortfall: Exact) -> Credit {
        let mut cut = self.price_of_shortfall(shortfall);

        let amounts = self.live().covers.iter().rev().map(|cover| {
            let net = self.unused(cover, cover.price, at) / cover.tax_factor;
            (cover.charge, (net - draw(&mut cut, net)) * cover.tax_factor)
        });

        Credit { amounts: amounts.collect(), covers: Vec::new() }
    }

    /// The credit for a subscription that ends, which has no new grant to take spent credits from.
    pub(super) fn credit_to_the_end(&self, since: Timestamp) -> Credit {
        let grant = &self.live().grant;

        self.credit_everything(since, grant.size * self.unused_grant(since) - grant.left)
    }

    /// Takes a credit from its charges, and returns the money that this frees.
    pub(super) fn take(&mut self, credit: &Credit) -> Lots {
        let mut freed = Lots::default();

        for (charge, amount) in credit.amounts.iter().filter(|(_, amount)| *amount > ZERO) {
            freed.add(self.books.charges[*charge].give_back(*amount));
            self.books.lines += 1;
        }
        self.live_mut().covers.clone_from(&credit.covers);

        freed
    }

    fn quote(&self, target: Target, terms: Terms, at: Timestamp, tax_factor: Exact) -> Quote {
        let subscription = self.live();
        let old = subscription.terms;

        let restarts = target.interval.is_some();
        let is_credited = target.plan.is_none_or(Plan::credits_the_old_plan);
        let share = if restarts { ONE } else { subscription.period.remaining(at, self.catalog.by_second) };

        let grant = self.quote_grant(target, terms.plan, at);

        let restarted =
            |discount: Discount| discount.cut_short(&subscription.period, at).for_new_period(terms.interval);
        let discount = if restarts { subscription.discount.map(restarted) } else { subscription.discount };

        let price = terms.price(discount.map(|discount| discount.off(terms.interval)));
        let (credit, price) = match quantities_move(old, terms) {
            Some(Ordering::Less) => (self.credit_removal(terms, at), ZERO),
            Some(_) => {
                let credit = Credit { amounts: Vec::new(), covers: subscription.covers.clone() };
                (credit, price - old.price(subscription.off()))
            }
            None if is_credited => (self.credit_everything(at, grant.shortfall), price),
            None => (Credit { amounts: Vec::new(), covers: Vec::new() }, price),
        };

        Quote { target, terms, discount, at, tax_factor, credit, price, share, grant }
    }

    /// A removed item comes off its own charges first. Other items' charges come last for anything that is removed.
    fn credit_removal(&self, terms: Terms, at: Timestamp) -> Credit {
        let subscription = self.live();
        let before = subscription.terms.lines(subscription.off());
        let after = terms.lines(subscription.off());

        let mut covers = subscription.covers.clone();
        let mut removed = subscription.terms.price(subscription.off()) - terms.price(subscription.off());

        for item in (0..ITEMS.len()).filter(|item| terms.items[*item] < subscription.terms.items[*item]) {
            let price = (before[item + 1] - after[item + 1]).min(removed);
            removed -= uncover(&mut covers, price, |cover| cover.item == Some(item));
        }
        removed -= uncover(&mut covers, removed, |cover| cover.item.is_none());
        uncover(&mut covers, removed, |_| true);

        let credited = |(old, new): (&Cover, &Cover)| (old.charge, self.unused(old, old.price - new.price, at));
        Credit { amounts: subscription.covers.iter().zip(&covers).map(credited).collect(), covers }
    }

    /// The remaining share of a price, at its charge's tax rate and capped by what remains of that charge.
    fn unused(&self, cover: &Cover, price: Exact, at: Timestamp) -> Exact {
        let share = self.live().period.remaining(at, self.catalog.by_second);

        (price * share * cover.tax_factor).min(self.books.charges[cover.charge].remaining())
    }

    /// The new charges, less the paid money that the credit frees. Credit on a debt lowers nothing.
    fn amount_due(&self, quote: &Quote) -> Exact {
        let freed = |(charge, amount): &(usize, Exact)| (amount - self.books.charges[*charge].unpaid()).max(ZERO);

        quote.price * quote.share * quote.tax_factor - quote.credit.amounts.iter().map(freed).sum::<Exact>()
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
        self.books.lines += 1 + quote.credit.amounts.len() as u32;
        self.live_mut().pending = Some(PendingChange { quote, due, lapses_at });

        ChangeOutcome::AwaitingPayment
    }

    /// A change in a trial moves only the terms. One that starts a trial begins a new period too.
    fn apply_for_nothing(&mut self, target: Target, terms: Terms) {
        let subscription = self.live_mut();
        subscription.scheduled = subscription.scheduled.without(target).differing_from(terms);

        if subscription.period.is_trial() {
            subscription.terms = terms;
            self.effects.push(Effect::ChangedInTrial);
        } else {
            self.restart(terms, self.now);
            self.invoice_overage();
        }
    }

    /// The freed money pays the oldest unbilled charge first, which need not be the new one.
    fn apply_deferred(&mut self, quote: &Quote) {
        let freed = self.apply(quote);
        self.books.defer(freed);

        self.after_change(quote);
    }

    fn apply_invoiced(&mut self, quote: &Quote) -> usize {
        let charge = self.books.charges.len();

        let mut freed = self.apply(quote);
        self.books.charges[charge].pay(None, &mut freed);
        self.books.balance.add(freed);

        self.books.issue(InvoiceKind::Proration, charge)
    }

    /// Moves to the new terms, which adds one unbilled charge. Returns the money that the credit frees.
    fn apply(&mut self, quote: &Quote) -> Lots {
        let freed = self.take(&quote.credit);
        let refill = self.catalog.refill;

        let subscription = self.live_mut();
        let old_plan = std::mem::replace(&mut subscription.terms, quote.terms).plan;
        subscription.scheduled = subscription.scheduled.without(quote.target).differing_from(quote.terms);

        if let Some(interval) = quote.target.interval {
            subscription.period = subscription.period.restarted(quote.at, interval.months());
            subscription.grant.span = subscription.period.until_refill(refill);
            subscription.discount = quote.discount;
            subscription.follows_trial = false;

            self.note_coupon(Effect::CouponCrossedInterval);
        }

        let charge = self.books.charge(quote.price * quote.share * quote.tax_factor);
        let cover = Cover { charge, price: quote.price, tax_factor: quote.tax_factor, item: quote.target.only_item() };
        self.live_mut().covers.push(cover);

        if quote.target.takes_new_price() {
            self.move_grant(old_plan, quote.terms.plan, &quote.grant);
        }

        freed
    }

    /// A new period refills the pool, so the overage so far is invoiced.
    fn after_change(&mut self, quote: &Quote) {
        if quote.target.interval.is_some() {
            self.invoice_overage();
        }
    }
}

/// Takes up to a price off the chosen covers, newest first, and returns how much that was.
fn uncover(covers: &mut [Cover], price: Exact, is_chosen: impl Fn(&Cover) -> bool) -> Exact {
    let mut taken = ZERO;
    for cover in covers.iter_mut().rev().filter(|cover| is_chosen(cover)) {
        taken += draw(&mut cover.price, price - taken);
    }

    taken
}

/// The way in which quantities move, if they all move one way and no unit price does.
fn quantities_move(old: Terms, new: Terms) -> Option<Ordering> {
    if (old.plan, old.interval, old.seat_price()) != (new.plan, new.interval, new.seat_price()) {
        return None;
    }

    let moves = [new.seats.cmp(&old.seats), new.items[0].cmp(&old.items[0]), new.items[1].cmp(&old.items[1])];
    match (moves.contains(&Ordering::Greater), moves.contains(&Ordering::Less)) {
        (true, true) => None,
        (false, true) => Some(Ordering::Less),
        (_, false) => Some(Ordering::Greater),
    }
}
