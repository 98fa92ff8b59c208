//! Prepaid credits: granted, bought, spent and taken back.

use jiff::Timestamp;

use super::books::{InvoiceKind, Lots};
use super::collecting::OFFER_LIFE;
use super::period::Period;
use super::{Collection, Model, Verdict};
use crate::reference::catalog::{PACK_CREDITS, Plan};
use crate::reference::exact::{Exact, ONE, ZERO, draw, whole};
use crate::reference::tally::Effect;
use crate::reference::tax::Treatment;

/// The plan's credits for the time between two refills.
#[derive(Debug, Clone)]
pub(super) struct Grant {
    pub(super) span: Period,
    /// What a whole span grants on the present plan.
    pub(super) size: Exact,
    pub(super) left: Exact,
}

/// What a change of plan or interval does to the grant.
#[derive(Debug, Clone)]
pub(super) struct GrantMove {
    /// What stays of the old grant.
    kept: Exact,
    /// What the new grant adds to that.
    added: Exact,
    /// Credits that should go back but are spent, and so come out of the new grant.
    repaid: Exact,
    /// Those that the new grant is too small for.
    pub(super) shortfall: Exact,
    pub(super) refill_at: Timestamp,
}

/// A free plan grants once between two refills, however often it is taken up in that time.
#[derive(Debug, Clone)]
pub(super) struct FreeMonth {
    end: Timestamp,
    unspent: Exact,
}

/// Use beyond zero, at the listed price of the time.
#[derive(Debug, Clone, Copy)]
pub(super) struct Overage {
    price: Exact,
    includes_tax: bool,
}

/// An invoice for a pack that has not been paid.
#[derive(Debug, Clone)]
pub(super) struct PackOffer {
    price: Exact,
    treatment: Treatment,
    pub(super) reserved: Lots,
    pub(super) lapses_at: Timestamp,
}

impl GrantMove {
    /// A new period is a refill, which nothing that is left survives.
    fn into_refill(self) -> Self {
        Self { kept: ZERO, ..self }
    }
}

impl Model {
    /// The credits that can be spent, if the plan has a pool.
    pub(in crate::reference) fn credits(&self) -> Option<Exact> {
        let subscription = self.subscription.as_ref()?;
        let bought: Exact = self.books.charges.iter().map(|charge| charge.unspent_credits).sum();

        (subscription.terms.plan.credits_a_refill() > 0).then_some(subscription.grant.left + bought)
    }

    /// A minor unit of a pack's price is worth up to three credits.
    pub(in crate::reference) fn credit_tolerance(&self) -> Exact {
        self.tolerance() * 3
    }

    pub(in crate::reference) fn has_pack_offer(&self) -> bool {
        self.pack_offer.is_some()
    }

    /// Spends the grant, then the oldest pack. What lies beyond is priced at once.
    pub(in crate::reference) fn spend(&mut self, credits: Exact) -> Verdict {
        if !self.has_access() {
            return Verdict::Refuse;
        }

        let from_grant = draw(&mut self.live_mut().grant.left, credits);

        self.count_if_free(self.live().has_free_credits(), from_grant);

        let mut beyond = credits - from_grant;
        for charge in &mut self.books.charges {
            beyond -= draw(&mut charge.unspent_credits, beyond);
        }

        if beyond > ZERO && !self.postpaid {
            return Verdict::Refuse;
        }

        if beyond > ZERO {
            self.add_overage(beyond * self.catalog.price_of_a_credit());
        }
        self.usage.credits += credits - beyond;

        if beyond > ZERO { self.unless_in_debt() } else { Verdict::Accept }
    }

    /// Credits that are spent of a free plan's grant are not granted again in the same month.
    pub(super) fn count_if_free(&mut self, is_free: bool, spent: Exact) {
        if let Some(free) = self.free_month.as_mut().filter(|_| is_free) {
            draw(&mut free.unspent, spent);
        }
    }

    /// An invoice is left open as an offer. In any other way the pack is paid for at once.
    pub(in crate::reference) fn buy_pack(&mut self, collection: Collection) -> Verdict {
        let verdict = if self.is_paused() { Verdict::Refuse } else { self.unless_in_debt() };

        let (price, treatment) = (self.catalog.pack_price(), self.treatment_of_sale());
        let total = price * treatment.factor();

        let due = total - self.books.spendable();
        if collection == Collection::Invoice && !self.is_too_small(due, collection) {
            let reserved = self.books.draw_from_balance(total);
            self.pack_offer = Some(PackOffer { price, treatment, reserved, lapses_at: self.now + OFFER_LIFE });
            self.books.count_line(treatment);
        } else {
            let invoice = self.invoice_pack(price, treatment);
            self.collect_by(invoice, collection);
        }

        verdict
    }

    pub(in crate::reference) fn pay_pack_offer(&mut self) {
        let Some(offer) = self.pack_offer.take() else { return };

        let invoice = self.invoice_pack(offer.price, offer.treatment);
        self.books.pay_invoice(invoice, offer.reserved);
        self.pay_debt(invoice, self.due(invoice), Collection::Invoice);
    }

    pub(in crate::reference) fn void_pack_offer(&mut self) {
        if let Some(offer) = self.pack_offer.take() {
            self.books.balance.add(offer.reserved);
        }
    }

    /// Fills the pool with the present plan's credits, for as much of a span as its period takes in.
    pub(super) fn fill_pool(&mut self, span: Period) {
        let plan = self.live().terms.plan;
        let size = whole(plan.credits_a_refill());
        let granted = size * span.remaining(span.start(), self.catalog.by_second);
        self.books.lines += u32::from(granted != size);

        let left = if plan == Plan::Free { granted.min(self.begin_free_month(&span)) } else { granted };

        self.live_mut().grant = Grant { span, size, left };
    }

    /// Refills the pool for the span in which the present moment lies, unless that has been done.
    pub(super) fn refill_if_due(&mut self) {
        let mut span = self.live().grant.span.clone();
        if self.now < span.end() {
            return;
        }

        while span.end() <= self.now {
            span = span.next();
        }
        self.fill_pool(span);
        self.effects.push(Effect::RefilledInPeriod);

        self.invoice_overage();
    }

    /// What a change of terms does to the grant. A new period grants its share of its first span.
    pub(super) fn quote_grant(
        &self,
        plan: Plan,
        new_period: Option<&Period>,
        is_credited: bool,
        at: Timestamp,
    ) -> GrantMove {
        let moves_grant = new_period.is_some() || plan != self.live().terms.plan;
        let unused = if moves_grant { self.unused_grant(at) } else { ZERO };
        let returned = if is_credited { unused } else { ZERO };

        match new_period {
            Some(period) => {
                let granted = period.until_refill(self.catalog.refill).remaining(at, self.catalog.by_second);
                self.exchange_grant(returned, plan, granted, at).into_refill()
            }
            None => self.exchange_grant(returned, plan, unused, at),
        }
    }

    /// What a new period does to the grant, where the old one is credited from some moment on.
    pub(super) fn quote_restarted_grant(&self, plan: Plan, since: Timestamp) -> GrantMove {
        self.exchange_grant(self.unused_grant(since), plan, ONE, self.now).into_refill()
    }

    /// The share of the grant that is for the time from some moment on.
    pub(super) fn unused_grant(&self, since: Timestamp) -> Exact {
        self.live().grant.span.remaining(since, self.catalog.by_second)
    }

    /// One share of the old grant goes back with the money, and another of the new plan's is granted.
    fn exchange_grant(&self, returned: Exact, plan: Plan, granted: Exact, at: Timestamp) -> GrantMove {
        let grant = &self.live().grant;

        let mut kept = grant.left;
        let going_back = grant.size * returned;
        let spent = going_back - draw(&mut kept, going_back);

        let mut added = whole(plan.credits_a_refill()) * granted;
        if let Some(free) = self.free_month.as_ref().filter(|free| plan == Plan::Free && at < free.end) {
            let returned = if self.live().terms.plan == Plan::Free { spent } else { ZERO };
            added = added.min(free.unspent + returned);
        }
        let repaid = draw(&mut added, spent);

        GrantMove { kept, added, repaid, shortfall: spent - repaid, refill_at: grant.span.end() }
    }

    pub(super) fn move_grant(&mut self, from: Plan, to: Plan, moved: &GrantMove) {
        let span = self.live().grant.span.clone();
        if to == Plan::Free {
            self.begin_free_month(&span);
        }

        // Free credits that have come out of a paid grant were not free after all, and the other way about.
        match (&mut self.free_month, from == Plan::Free, to == Plan::Free) {
            (Some(free), true, false) => free.unspent += moved.repaid,
            (Some(free), false, true) => free.unspent -= moved.repaid,
            _ => {}
        }

        self.live_mut().grant = Grant { span, size: whole(to.credits_a_refill()), left: moved.kept + moved.added };
        self.books.lines += 1;
    }

    /// Begins a month of free credits unless one is running, and says how many of them are unspent.
    fn begin_free_month(&mut self, span: &Period) -> Exact {
        let size = whole(Plan::Free.credits_a_refill());

        self.free_month.take_if(|free| free.end <= self.now);
        if self.free_month.is_none() {
            self.usage.free_credits += size;
        }

        self.free_month.get_or_insert(FreeMonth { end: span.end(), unspent: size }).unspent
    }

    /// What the credit for unused time is cut by, as listed, for credits that should go back but are spent.
    pub(super) fn price_of_shortfall(&self, shortfall: Exact) -> Exact {
        let subscription = self.live();
        let on_plan = subscription.terms.price_of_a_credit(subscription.off(), self.catalog.refill);

        shortfall.max(ZERO) * on_plan.min(self.catalog.price_of_a_credit())
    }

    /// Use whose price includes tax is kept apart from use whose price does not.
    fn add_overage(&mut self, price: Exact) {
        let includes_tax = self.catalog.tax.prices_include_tax;
        self.books.lines += 1;

        let overage = &mut self.live_mut().overage;
        match overage.iter_mut().find(|earlier| earlier.includes_tax == includes_tax) {
            Some(earlier) => earlier.price += price,
            None => overage.push(Overage { price, includes_tax }),
        }
    }

    /// Turns the use beyond zero into charges, at today's tax rates. Returns the first of them.
    pub(super) fn charge_overage(&mut self) -> Option<usize> {
        let first_charge = self.books.charges.len();

        for overage in std::mem::take(&mut self.live_mut().overage) {
            let charge = self.sell(overage.price, self.treatment_at(self.now, overage.includes_tax));
            self.books.charges[charge].is_overage = true;
        }

        (first_charge < self.books.charges.len()).then_some(first_charge)
    }

    pub(super) fn invoice_overage(&mut self) {
        if let Some(charge) = self.charge_overage() {
            let invoice = self.books.issue(InvoiceKind::Overage, charge);
            self.collect_new(invoice);
        }
    }

    fn invoice_pack(&mut self, price: Exact, treatment: Treatment) -> usize {
        let charge = self.sell(price, treatment);
        self.books.charges[charge].credits = whole(PACK_CREDITS);
        self.books.charges[charge].unspent_credits = whole(PACK_CREDITS);

        self.books.issue(InvoiceKind::CreditPack, charge)
    }
}
