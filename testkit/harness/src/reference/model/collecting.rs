//! How money comes in: the balance, then a card, a checkout or a payment made outside.

use jiff::SignedDuration;
use strum::IntoStaticStr;

use super::books::{InvoiceKind, Lots};
use super::cards::Card;
use super::dunning::Remedy;
use super::period::days;
use super::{Model, Payment};
use crate::reference::catalog::Provider;
use crate::reference::exact::{Exact, ZERO};

/// An invoice for a change or a pack is voided if it stays unpaid for this long.
pub(super) const OFFER_LIFE: SignedDuration = SignedDuration::from_hours(3 * 24);

#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(in crate::reference) enum Collection {
    SavedCard,
    External,
    NextInvoice,
    Checkout,
    Invoice,
}

impl Model {
    /// Pays an open invoice, at a checkout or outside.
    pub(in crate::reference) fn pay_debt(&mut self, invoice: usize, amount: Exact, collection: Collection) {
        self.pay_towards(invoice, amount, collection);
        self.review_standing(Remedy::Payment);

        self.try_new_card(collection);
    }

    /// Money that is paid for something that can no longer happen goes to the balance.
    pub(in crate::reference) fn pay_for_nothing(&mut self, amount: Exact) {
        let money = self.receive(amount, Collection::Checkout);
        self.books.balance.add(money);
    }

    /// Money that is meant for the balance is at once tried on whatever is overdue.
    pub(in crate::reference) fn top_up(&mut self, amount: Exact, collection: Collection) {
        let money = self.receive(amount, collection);
        self.books.balance.add(money);

        self.collect_all(Remedy::Payment);
    }

    /// Collects an invoice that nobody is present for: the balance, then the card, or else it stays open.
    pub(super) fn collect(&mut self, invoice: usize) {
        self.books.pay_from_balance(invoice);
        if self.due(invoice) == ZERO {
            return;
        }

        let asked = self.asked_for(invoice);
        if self.is_too_little_to_ask(self.books.invoices[invoice].subscription, asked) {
            self.drop_remainder(invoice);
        } else if self.try_card(invoice) {
            self.pay_towards(invoice, asked, Collection::SavedCard);
        }
    }

    /// Whether a customer gets what they are invoiced for at once, and pays within their terms.
    pub(in crate::reference) fn is_on_account(&self, collection: Collection) -> bool {
        collection == Collection::Invoice && self.payment_terms_days > 0
    }

    /// Collects an invoice that has just been issued. Within payment terms it only takes the balance.
    pub(super) fn collect_new(&mut self, invoice: usize) {
        if self.payment_terms_days == 0 || self.books.invoices[invoice].kind == InvoiceKind::Dispute {
            return self.fall_due(invoice);
        }

        self.books.invoices[invoice].falls_due_at = Some(self.now + days(self.payment_terms_days));
        self.meet_without_card(invoice);
        self.review_standing(Remedy::Payment);
    }

    /// Collects a start or a change that did not wait for its payment. One that is carried whole has no invoice.
    pub(super) fn collect_on_account(&mut self, invoice: usize) {
        let total = self.due(invoice);
        let is_untouched = total > ZERO && self.books.spendable() == ZERO && total == self.creditable(invoice);

        if is_untouched && self.is_too_little_to_ask(self.books.subscription, total) {
            self.books.carry(invoice);
            self.books.withdraw(invoice);
        } else {
            self.collect_new(invoice);
        }
    }

    /// Tries to collect an invoice that is due now, and plans its retries.
    pub(super) fn fall_due(&mut self, invoice: usize) {
        let retries = self.catalog.policy.retry_days.iter().map(|count| self.now + days(*count));

        let due = &mut self.books.invoices[invoice];
        due.falls_due_at = None;
        if !due.is_left_behind {
            due.retries = retries.collect();
            due.dunned_since = (due.kind != InvoiceKind::OneOff).then_some(self.now);
        }

        self.collect(invoice);
        self.review_standing(Remedy::Payment);
    }

    /// Collects an invoice whose payer is present and pays.
    pub(super) fn collect_by(&mut self, invoice: usize, collection: Collection) {
        let total = self.due(invoice);
        self.books.pay_from_balance(invoice);

        let due = self.due(invoice);
        if self.is_too_small(due, collection) {
            self.books.carry(invoice);

            // A start or a change that is carried whole has no invoice of its own.
            if due > ZERO && due == total && self.books.invoices[invoice].kind != InvoiceKind::CreditPack {
                self.books.withdraw(invoice);
            }
        } else {
            self.pay_with_new_money(invoice, due, collection);
            self.try_new_card(collection);
        }
    }

    /// Whether an amount is nothing, or less than can be collected in this way.
    pub(super) fn is_too_small(&mut self, due: Exact, collection: Collection) -> bool {
        if due <= ZERO {
            return true;
        }

        let minimum = if collection == Collection::External { ZERO } else { self.catalog.provider.minimum() };
        self.is_below(due, minimum)
    }

    /// Stripe's minimum in dollars is known beforehand. In rupees, it depends on the subscription's provider.
    pub(super) fn is_too_little_to_ask(&mut self, subscription: usize, amount: Exact) -> bool {
        let has_minimum = self.with_provider.contains(&subscription) || self.catalog.provider == Provider::Stripe;

        self.is_too_small(amount, if has_minimum { Collection::SavedCard } else { Collection::External })
    }

    /// The balance meets an invoice that no card is tried for, and a rest that nobody could pay is dropped.
    pub(super) fn meet_without_card(&mut self, invoice: usize) {
        self.books.pay_from_balance(invoice);

        let rest = self.due(invoice);
        if rest > ZERO && self.is_too_little_to_ask(self.books.invoices[invoice].subscription, rest) {
            self.drop_remainder(invoice);
        }
    }

    /// Pays a debt. A payment that is to lift a suspension may be for more, so the balance then meets all that is
    /// overdue. One that is recorded for no more than its invoice leaves the balance alone.
    fn pay_towards(&mut self, invoice: usize, amount: Exact, collection: Collection) {
        let is_for_invoice_alone = collection == Collection::External && amount <= self.due(invoice);
        let is_to_lift_suspension = self.holds_suspension(invoice) && !is_for_invoice_alone;
        self.pay_with_new_money(invoice, amount, collection);

        if is_to_lift_suspension {
            self.overdue().into_iter().for_each(|other| self.books.pay_from_balance(other));
        }
    }

    fn pay_with_new_money(&mut self, invoice: usize, amount: Exact, collection: Collection) {
        let money = self.receive(amount, collection);

        self.books.invoices[invoice].has_payment = true;
        self.books.pay_invoice(invoice, money);
    }

    /// A checkout at Stripe has saved its card, which is then tried on whatever is overdue.
    pub(super) fn try_new_card(&mut self, collection: Collection) {
        if self.saves_card(collection) {
            self.collect_all(Remedy::NewCard);
        }
    }

    /// Whether a charge is owed on an invoice that its customer still has time to pay.
    pub(super) fn is_within_terms(&self, charge: usize) -> bool {
        let has_time =
            |invoice: Option<usize>| invoice.is_some_and(|invoice| self.books.invoices[invoice].falls_due_at.is_some());

        self.books.charges[charge].part(has_time).0 > ZERO
    }

    /// The open invoices whose customer has no more time to pay them.
    pub(super) fn due_invoices(&self) -> Vec<usize> {
        self.open_invoices()
            .into_iter()
            .filter(|invoice| self.books.invoices[*invoice].falls_due_at.is_none())
            .collect()
    }

    /// An invoice that spares cards takes none of the money that a card pays meanwhile.
    pub(super) fn collect_all(&mut self, remedy: Remedy) {
        let mut due = self.due_invoices();
        due.sort_by_key(|invoice| !(self.books.invoices[*invoice].spares_cards && self.books.spendable() == ZERO));

        for invoice in due {
            self.collect(invoice);
        }

        self.review_standing(remedy);
    }

    /// What is too small to collect is carried, or written off where no invoice will follow.
    pub(super) fn drop_remainder(&mut self, invoice: usize) {
        if self.is_of_live_subscription(invoice) {
            self.books.carry(invoice);
        } else {
            self.usage.written_off += self.due(invoice);
            self.books.forgive(invoice);
        }
    }

    fn receive(&mut self, amount: Exact, collection: Collection) -> Lots {
        if self.saves_card(collection) {
            self.cards.push(Card::Works);
        }

        let through_provider = collection != Collection::External;
        let card = self.default_card().filter(|_| through_provider);
        self.payments.push(Payment { amount, through_provider, dispute: None, card, written_off: Vec::new() });

        Lots::of(self.payments.len() - 1, amount)
    }

    fn saves_card(&self, collection: Collection) -> bool {
        self.catalog.provider == Provider::Stripe && matches!(collection, Collection::Checkout | Collection::Invoice)
    }
}
