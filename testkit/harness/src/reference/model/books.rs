//! Every charge, and whose money paid for it. All amounts include tax.
//!
//! Charges, payments and invoices are named by their position, so a lower number is an older one.

use std::collections::BTreeMap;

use jiff::Timestamp;
use strum::IntoStaticStr;

use super::cards::Decline;
use crate::reference::exact::{Exact, ZERO, draw};
use crate::reference::tax::Treatment;

/// The payment that brought some money in. Goodwill has none, and counts as older than any.
type Source = Option<usize>;

/// Money that pays for nothing yet.
#[derive(Debug, Clone, Default)]
pub(super) struct Lots(BTreeMap<Source, Exact>);

#[derive(Debug, Clone, Default)]
pub(super) struct Charge {
    pub(super) amount: Exact,
    /// Money that the merchant takes from the balance is no sale, and has none.
    pub(super) treatment: Option<Treatment>,
    /// Whether its tax was rounded on a quote that is not the same as its invoice: it was deferred, or quoted together
    /// with credit, which may go on another invoice.
    pub(super) keeps_own_tax: bool,
    pub(super) is_overage: bool,
    /// It was invoiced by another system. Only what goes back from it is on a document here.
    pub(super) is_adopted: bool,
    pub(super) subscription: usize,
    /// The invoice that has its line, once there is one.
    pub(super) invoice: Option<usize>,
    /// By the invoice on which it is owed. What is unbilled is on none.
    pub(super) unpaid: BTreeMap<Option<usize>, Exact>,
    /// By source, and by the invoice that the money was put on.
    pub(super) paid: BTreeMap<(Source, Option<usize>), Exact>,
    /// The credits that it bought, if it is for a pack.
    pub(super) credits: Exact,
    pub(super) unspent_credits: Exact,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(in crate::reference) enum InvoiceKind {
    Subscription,
    Renewal,
    Proration,
    Final,
    CreditPack,
    Overage,
    Dispute,
    OneOff,
    Usage,
}

#[derive(Debug, Clone)]
pub(in crate::reference) struct Invoice {
    pub(in crate::reference) kind: InvoiceKind,
    /// The number of its subscription, counted from 1.
    pub(in crate::reference) subscription: usize,
    /// Whether it was issued with no charge on it.
    pub(in crate::reference) is_blank: bool,
    pub(in crate::reference) is_void: bool,
    pub(super) has_payment: bool,
    /// Whether it was issued for a new period, and for nothing else.
    pub(super) is_for_period_alone: bool,
    /// No saved card is ever tried for it.
    pub(super) spares_cards: bool,
    /// When its payment terms run out, until they have.
    pub(super) falls_due_at: Option<Timestamp>,
    /// It is tried once, and never counts against its subscription.
    pub(super) is_left_behind: bool,
    /// When it fell due, for as long as it counts against its subscription.
    pub(super) dunned_since: Option<Timestamp>,
    /// The start of the period that it bills, where that lies in the past and the invoice is due at once.
    pub(super) owed_since: Option<Timestamp>,
    /// The retries that are still to come, in order.
    pub(super) retries: Vec<Timestamp>,
    /// The card that must not be tried for it again, and how that was declined.
    pub(super) barred_card: Option<(usize, Decline)>,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Books {
    pub(super) charges: Vec<Charge>,
    pub(super) invoices: Vec<Invoice>,
    pub(super) balance: Lots,
    /// How much of the balance a pending change has reserved. Whose money that is, is decided when it is spent.
    pub(super) reserved: Exact,
    /// Deferred credit, which waits for the next invoice.
    pub(super) waiting: Lots,
    /// The invoice on which a change has just reduced a debt, until that change is done and it is collected.
    pub(super) relief: Option<usize>,
    /// How many subscriptions have started, which is the number of the newest.
    pub(super) subscription: usize,
    /// How many figures the server has had to round so far.
    pub(super) lines: u32,
    /// How many taxes it has added to those, beyond the first of each.
    pub(super) further_taxes: u32,
    /// Whether a line of credit waits for the next invoice.
    pub(super) has_unbilled_credit: bool,
}

impl Lots {
    pub(super) fn of(payment: usize, amount: Exact) -> Self {
        Self::from_source(Some(payment), amount)
    }

    pub(super) fn of_goodwill(amount: Exact) -> Self {
        Self::from_source(None, amount)
    }

    fn from_source(source: Source, amount: Exact) -> Self {
        Self(BTreeMap::from([(source, amount)]))
    }

    pub(super) fn total(&self) -> Exact {
        self.0.values().sum()
    }

    pub(super) fn share_of(&self, payment: usize) -> Exact {
        self.0.get(&Some(payment)).copied().unwrap_or(ZERO)
    }

    pub(super) fn add(&mut self, more: Self) {
        for (payment, amount) in more.0 {
            *self.0.entry(payment).or_default() += amount;
        }
    }

    /// Takes out up to `wanted`, the oldest payment's money first.
    pub(super) fn draw(&mut self, mut wanted: Exact) -> Self {
        let drawn = self.0.iter_mut().map(|(payment, lot)| {
            let part = draw(lot, wanted);
            wanted -= part;
            (*payment, part)
        });

        Self(drawn.collect())
    }

    pub(super) fn draw_share_of(&mut self, payment: usize, wanted: Exact) -> Exact {
        draw(self.0.entry(Some(payment)).or_default(), wanted)
    }

    pub(super) fn draw_goodwill(&mut self, wanted: Exact) -> Exact {
        draw(self.0.entry(None).or_default(), wanted)
    }
}

impl Charge {
    pub(super) fn unpaid(&self) -> Exact {
        self.unpaid.values().sum()
    }

    /// What has not been given back.
    pub(super) fn remaining(&self) -> Exact {
        self.unpaid() + self.paid.values().sum::<Exact>()
    }

    pub(super) fn billed_elsewhere(&self) -> Exact {
        if self.is_adopted { self.amount } else { ZERO }
    }

    pub(super) fn has_unbilled_line(&self) -> bool {
        self.amount > ZERO && self.invoice.is_none() || self.part(|on| on.is_none()) != (ZERO, ZERO)
    }

    /// Whether its line, or an amount that was carried, waits for the next invoice.
    pub(super) fn is_waiting(&self) -> bool {
        self.amount > ZERO && self.invoice.is_none() || self.part(|on| on.is_none()).0 > ZERO
    }

    /// Moves what is owed on one invoice, or unbilled, to another.
    pub(super) fn move_debt(&mut self, from: Option<usize>, to: Option<usize>) {
        let debt = self.unpaid.remove(&from).unwrap_or(ZERO);
        *self.unpaid.entry(to).or_default() += debt;
    }

    /// Pays what is owed on an invoice, or unbilled, as far as the money goes.
    pub(super) fn pay(&mut self, invoice: Option<usize>, money: &mut Lots) {
        let debt = self.unpaid.entry(invoice).or_default();

        for (payment, amount) in money.draw(*debt).0 {
            *debt -= amount;
            *self.paid.entry((payment, invoice)).or_default() += amount;
        }
    }

    /// Gives back an amount: first what is unpaid, then the newest payment's money, which it returns.
    pub(super) fn give_back(&mut self, amount: Exact) -> Lots {
        self.give_back_part(amount, |_| true)
    }

    /// The same, from only the parts that are owed or paid on certain invoices.
    pub(super) fn give_back_part(&mut self, mut amount: Exact, is_on: impl Fn(Option<usize>) -> bool) -> Lots {
        self.take_back_credits(amount);

        for (_, debt) in self.unpaid.iter_mut().rev().filter(|(invoice, _)| is_on(**invoice)) {
            amount -= draw(debt, amount);
        }

        let mut freed = Lots::default();
        for ((source, _), paid) in self.paid.iter_mut().rev().filter(|((_, invoice), _)| is_on(*invoice)) {
            let part = draw(paid, amount);
            amount -= part;
            freed.add(Lots::from_source(*source, part));
        }

        freed
    }

    /// What is unpaid, and what is paid, on certain invoices.
    pub(super) fn part(&self, is_on: impl Fn(Option<usize>) -> bool) -> (Exact, Exact) {
        let unpaid = self.unpaid.iter().filter(|(invoice, _)| is_on(**invoice)).map(|(_, debt)| debt);
        let paid = self.paid.iter().filter(|((_, invoice), _)| is_on(*invoice)).map(|(_, paid)| paid);

        (unpaid.sum(), paid.sum())
    }

    /// Takes up to `wanted` of one payment's money off this charge. Returns it by the invoice that it was put on.
    pub(super) fn release(&mut self, payment: usize, mut wanted: Exact) -> Vec<(Option<usize>, Exact)> {
        let mut released = Vec::new();

        for ((_, invoice), paid) in self.paid.iter_mut().rev().filter(|((payer, _), _)| *payer == Some(payment)) {
            let part = draw(paid, wanted);
            wanted -= part;
            released.extend((part > ZERO).then_some((*invoice, part)));
        }

        released
    }

    /// Takes back the unspent credits that this much of a pack bought, and returns how many they were.
    pub(super) fn take_back_credits(&mut self, amount: Exact) -> Exact {
        if self.credits == ZERO {
            return ZERO;
        }

        draw(&mut self.unspent_credits, self.credits * amount / self.amount)
    }
}

impl Books {
    /// Adds an unbilled charge.
    pub(super) fn charge(&mut self, amount: Exact, treatment: Option<Treatment>) -> usize {
        if amount > ZERO {
            self.count_line(treatment.unwrap_or_default());
        }

        let unpaid = BTreeMap::from([(None, amount)]);
        self.charges.push(Charge { amount, treatment, subscription: self.subscription, unpaid, ..Charge::default() });

        self.charges.len() - 1
    }

    /// Notes a line that the server rounds. Taxes that are included in it do not move what is paid.
    pub(super) fn count_line(&mut self, treatment: Treatment) {
        self.lines += 1;

        if !treatment.is_included {
            self.further_taxes += treatment.rates().skip(1).count() as u32;
        }
    }

    /// Adds an invoice with nothing on it yet.
    pub(super) fn open(&mut self, kind: InvoiceKind, subscription: usize) -> usize {
        self.invoices.push(Invoice {
            kind,
            subscription,
            is_blank: false,
            is_void: false,
            has_payment: false,
            is_for_period_alone: false,
            spares_cards: false,
            falls_due_at: None,
            is_left_behind: false,
            dunned_since: None,
            owed_since: None,
            retries: Vec::new(),
            barred_card: None,
        });

        self.invoices.len() - 1
    }

    /// Issues an invoice for all that is unbilled, from one charge on.
    pub(super) fn issue(&mut self, kind: InvoiceKind, first_charge: usize) -> usize {
        let invoice = self.open(kind, self.subscription);

        self.invoices[invoice].is_blank = !self.charges[first_charge..].iter().any(Charge::has_unbilled_line);

        for charge in &mut self.charges[first_charge..] {
            charge.invoice.get_or_insert(invoice);
            charge.move_debt(None, Some(invoice));
        }

        invoice
    }

    /// Leaves an invoice's charges to be billed on the next one.
    pub(super) fn withdraw(&mut self, invoice: usize) {
        for charge in self.charges.iter_mut().filter(|charge| charge.invoice == Some(invoice)) {
            charge.invoice = None;
            charge.keeps_own_tax = true;
        }
    }

    /// Pays an invoice, or with none what is unbilled, the oldest charge first. Returns the money that is left.
    #[must_use]
    pub(super) fn pay(&mut self, invoice: Option<usize>, mut money: Lots) -> Lots {
        for charge in &mut self.charges {
            charge.pay(invoice, &mut money);
        }

        money
    }

    /// Pays an invoice, and puts the rest of the money on the balance.
    pub(super) fn pay_invoice(&mut self, invoice: usize, money: Lots) {
        let rest = self.pay(Some(invoice), money);
        self.balance.add(rest);
    }

    pub(super) fn spendable(&self) -> Exact {
        self.balance.total() - self.reserved
    }

    pub(super) fn draw_from_balance(&mut self, wanted: Exact) -> Lots {
        self.balance.draw(wanted.min(self.spendable()))
    }

    pub(super) fn pay_from_balance(&mut self, invoice: usize) {
        let money = self.draw_from_balance(self.spendable());
        self.pay_invoice(invoice, money);
    }

    /// Lets money pay what is unbilled, and keeps the rest for the next invoice.
    pub(super) fn defer(&mut self, money: Lots) {
        let mut waiting = std::mem::take(&mut self.waiting);
        waiting.add(money);

        self.waiting = self.pay(None, waiting);
    }

    /// Leaves what an invoice still asks for to the next one.
    pub(super) fn carry(&mut self, invoice: usize) {
        for charge in &mut self.charges {
            charge.move_debt(Some(invoice), None);
        }

        self.defer(Lots::default());
    }

    /// Gives back what an invoice still asks for.
    pub(super) fn forgive(&mut self, invoice: usize) {
        for charge in &mut self.charges {
            let debt = charge.unpaid.remove(&Some(invoice)).unwrap_or(ZERO);
            charge.take_back_credits(debt);
        }
    }

    /// Takes what is unpaid, and returns to the balance the balance and deferred credit that were put on it.
    pub(super) fn void(&mut self, invoice: usize) {
        self.invoices[invoice].is_void = true;
        self.forgive(invoice);

        for charge in &mut self.charges {
            let put_on_it: Vec<_> = charge.paid.extract_if(.., |(_, on), _| *on == Some(invoice)).collect();

            for ((source, _), amount) in put_on_it {
                charge.take_back_credits(amount);
                self.balance.add(Lots::from_source(source, amount));
            }
        }
    }

    /// What is owed on an invoice, or with none what is unbilled.
    pub(super) fn due(&self, invoice: Option<usize>) -> Exact {
        self.charges.iter().filter_map(|charge| charge.unpaid.get(&invoice)).sum()
    }
}
