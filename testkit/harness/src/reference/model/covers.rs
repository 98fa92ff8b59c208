//! The charges that stand for a period's price, and the credit that they give for unused time.

use jiff::Timestamp;

use super::Model;
use super::books::Lots;
use super::period::Period;
use crate::reference::catalog::{ITEMS, Terms};
use crate::reference::exact::{Exact, ZERO, draw};
use crate::reference::tax::Treatment;

/// The part of the period's price that one charge stands for.
#[derive(Debug, Clone)]
pub(super) struct Cover {
    pub(super) charge: usize,
    /// For a whole period, as listed and after the discount.
    pub(super) price: Exact,
    pub(super) treatment: Treatment,
    /// The item that it charges for, if it charges for nothing else.
    pub(super) item: Option<usize>,
}

/// Credit for unused time.
#[derive(Debug, Clone)]
pub(super) struct Credit {
    /// By charge, with tax.
    pub(super) amounts: Vec<(usize, Exact)>,
    /// What still stands for the period's price afterwards.
    pub(super) covers: Vec<Cover>,
}

impl Credit {
    /// No credit at all, after which these covers stand.
    pub(super) fn leaving(covers: Vec<Cover>) -> Self {
        Self { amounts: Vec::new(), covers }
    }

    pub(super) fn total(&self) -> Exact {
        self.amounts.iter().map(|(_, amount)| amount).sum()
    }
}

impl Model {
    /// Charges a new period line by line, so that the plan's line is the newest. One up to a billing date has one line.
    pub(super) fn charge_period(&mut self) {
        let treatment = self.treatment_at(self.live().period.start(), self.live().terms.includes_tax);
        let share = self.live().period.remaining(self.live().period.start(), self.catalog.by_second);
        let [plan, first_item, second_item] = self.live().terms.lines(self.live().off());

        let lines = match self.live().period.starts_late() {
            true => vec![(plan + first_item + second_item, None)],
            false => vec![(second_item, Some(1)), (first_item, Some(0)), (plan, None)],
        };
        for (price, item) in lines {
            let charge = self.sell(price * share, treatment);
            self.live_mut().covers.push(Cover { charge, price, treatment, item });
        }

        // The discount is a line of its own, which the server rounds before it works out the tax.
        let discounted = plan + first_item + second_item;
        self.books.lines += u32::from(discounted != discounted.floor());
    }

    /// Credits all the unused time, less the price of credits that should go back but are spent.
    pub(super) fn credit_everything(&self, at: Timestamp, shortfall: Exact) -> Credit {
        let mut cut = self.price_of_shortfall(shortfall);

        let amounts = self.live().covers.iter().rev().map(|cover| {
            let listed = self.unused(cover, cover.price, at) / cover.treatment.factor();
            (cover.charge, (listed - draw(&mut cut, listed)) * cover.treatment.factor())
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
            self.books.has_unbilled_credit |= self.books.charges[*charge].is_waiting();
            freed.add(self.books.charges[*charge].give_back(*amount));

            let treatment = self.books.charges[*charge].treatment.unwrap_or_default();
            self.books.count_line(treatment);
            self.note_credit(treatment);
        }
        self.live_mut().covers.clone_from(&credit.covers);

        freed
    }

    /// A removed item comes off its own charges first. Other items' charges come last for anything that is removed.
    pub(super) fn credit_removal(&self, terms: Terms, at: Timestamp) -> Credit {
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

        (price * share * cover.treatment.factor()).min(self.books.charges[cover.charge].remaining())
    }

    /// The covers that stand for up to a price, once what is paid for has been spread over a new period.
    pub(super) fn covers_spread_over(&self, new: &Period, mut price: Exact, at: Timestamp) -> Vec<Cover> {
        let [paid, had] = [&self.live().period, new].map(|period| period.remaining(at, self.catalog.by_second));
        let spread = |cover: &Cover| Cover { price: draw(&mut price, cover.price * paid.min(had) / had), ..*cover };

        self.live().covers.iter().map(spread).collect()
    }

    /// The covers that stand once the price has fallen by an amount.
    pub(super) fn covers_lowered_by(&self, amount: Exact) -> Vec<Cover> {
        let mut covers = self.live().covers.clone();

        let rest = amount - uncover(&mut covers, amount, |cover| cover.item.is_none());
        uncover(&mut covers, rest, |_| true);

        covers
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
