//! What a change credits and charges.

use std::cmp::Ordering;

use jiff::Timestamp;

use super::Model;
use super::covers::Credit;
use super::credits::GrantMove;
use super::discount::Discount;
use super::period::Period;
use super::target::{NewEnd, Order};
use crate::reference::catalog::{Plan, Terms};
use crate::reference::exact::{Exact, ZERO};
use crate::reference::tax::Treatment;

/// What a move to other terms costs at one instant.
#[derive(Debug, Clone)]
pub(super) struct Quote {
    pub(super) order: Order,
    pub(super) terms: Terms,
    pub(super) discount: Option<Discount>,
    pub(super) at: Timestamp,
    pub(super) treatment: Treatment,
    pub(super) new_period: Option<Period>,

    pub(super) credit: Credit,
    /// The price, for a whole period, that the new charges stand for.
    pub(super) price: Exact,
    /// The share of that price which is charged.
    pub(super) share: Exact,
    pub(super) grant: GrantMove,
}

impl Model {
    pub(super) fn quote(&self, order: Order, terms: Terms, at: Timestamp, treatment: Treatment) -> Quote {
        let present = &self.live().period;
        let new_period = match order.new_end {
            Some(NewEnd::BillingDate(date)) => Some(present.restarted(at, terms.interval.months()).ending_on(date)),
            _ => order.restarts().then(|| present.restarted(at, terms.interval.months())),
        };

        // A trial was not paid for, so its end gives nothing back.
        let is_credited = order.target.plan.is_none_or(Plan::credits_the_old_plan) && !order.ends_trial();
        let grant = self.quote_grant(terms.plan, new_period.as_ref(), is_credited, at);

        let coupon = order.target.coupon.filter(|_| !self.coupon_waits(order));
        let discount = self.discount_after(coupon, terms.interval, new_period.as_ref(), at);
        let price = terms.price(discount.map(|discount| discount.off(terms.interval)));

        let subscription = self.live();
        let gained = price - subscription.terms.price(subscription.off());
        let keeps_the_rest = new_period.is_none() && coupon.is_none();
        let moved = quantities_move(subscription.terms, terms).filter(|_| keeps_the_rest);

        let (mut credit, price) = match moved {
            Some(Ordering::Less) => (self.credit_removal(terms, at), ZERO),
            Some(_) => (Credit::leaving(subscription.covers.clone()), gained),
            None if !order.is_prorated && new_period.is_none() => {
                (Credit::leaving(self.covers_lowered_by((-gained).max(ZERO))), gained.max(ZERO))
            }
            None if !order.is_prorated && order.target.interval.is_none() => {
                let covers = self.covers_spread_over(new_period.as_ref().unwrap_or(present), price, at);
                let covered: Exact = covers.iter().map(|cover| cover.price).sum();
                (Credit::leaving(covers), price - covered)
            }
            None if is_credited => (self.credit_everything(at, grant.shortfall), price),
            None => (Credit::leaving(Vec::new()), price),
        };

        let mut share = new_period.as_ref().unwrap_or(present).remaining(at, self.catalog.by_second);
        if !order.is_prorated {
            credit.amounts.clear();
            share = ZERO;
        }

        Quote { order, terms, discount, at, treatment, new_period, credit, price, share, grant }
    }

    /// The new charges, less the paid money that the credit frees. Credit on a debt lowers nothing.
    pub(super) fn amount_due(&self, quote: &Quote) -> Exact {
        let freed = |(charge, amount): &(usize, Exact)| (amount - self.books.charges[*charge].unpaid()).max(ZERO);

        quote.price * quote.share * quote.treatment.factor() - quote.credit.amounts.iter().map(freed).sum::<Exact>()
    }
}

/// The way in which quantities move, if they all move one way and the price stays in every way, even in its version.
fn quantities_move(old: Terms, new: Terms) -> Option<Ordering> {
    let prices =
        |terms: Terms| (terms.plan, terms.interval, terms.base_price(), terms.seat_price(), terms.version_number());
    if prices(old) != prices(new) {
        return None;
    }

    let moves = [new.seats.cmp(&old.seats), new.items[0].cmp(&old.items[0]), new.items[1].cmp(&old.items[1])];
    match (moves.contains(&Ordering::Greater), moves.contains(&Ordering::Less)) {
        (true, true) => None,
        (false, true) => Some(Ordering::Less),
        (_, false) => Some(Ordering::Greater),
    }
}
