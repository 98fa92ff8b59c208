//! How money comes in: the balance, then a card, a checkout or a payment made outside.

use jiff::SignedDuration;
use strum::IntoStaticStr;

use super::books::{InvoiceKind, Lots};
use super::{Card, Model, Payment};
use crate::reference::catalog::{Provider, RETRY_DAYS};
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
    pub(in crate::reference) fn has_card(&self) -> bool {
        self.default_card().is_some()
    }

    pub(in crate::reference) fn card_works(&self) -> bool {
        self.default_card().is_some_and(|card| self.cards[card] == Card::Works)
    }

    /// Whether the card that made a payment has been declining since.
    pub(in crate::reference) fn card_declines(&self, payment: usize) -> bool {
        self.payments[payment].card.is_some_and(|card| self.cards[card] == Card::Declines)
    }

    /// A new card is tried at once on whatever is overdue.
    pub(in crate::reference) fn save_card(&mut self) {
        self.copies_of_second_card.insert(self.cards.len());
        self.cards.push(Card::Works);
        self.collect_all();
    }

    pub(in crate::reference) fn make_cards_decline(&mut self) {
        for card in self.cards.iter_mut().filter(|card| **card == Card::Works) {
            *card = Card::Declines;
        }
    }

    /// Pays an open invoice, at a checkout or outside.
    pub(in crate::reference) fn pay_debt(&mut self, invoice: usize, amount: Exact, collection: Collection) {
        self.pay_with_new_money(invoice, amount, collection);
        self.try_new_card(collection);
    }

    /// Money that is paid for something that can no longer happen goes to the balance.
    pub(in crate::reference) fn pay_for_nothing(&mut self, amount: Exact) {
        let money = self.receive(amount, Collection::Checkout);
        self.books.balance.add(money);
    }

    /// Collects an invoice that nobody is present for: the balance, then the card, or else it stays open.
    pub(super) fn collect(&mut self, invoice: usize) {
        self.books.pay_from_balance(invoice);

        // Stripe's minimum in dollars is known beforehand. In rupees, it depends on the subscription's provider.
        let has_provider = self.with_provider.contains(&self.books.invoices[invoice].subscription);
        let has_minimum = has_provider || self.catalog.provider == Provider::Stripe;
        let collection = if has_minimum { Collection::SavedCard } else { Collection::External };

        let due = self.due(invoice);
        if self.is_too_small(due, collection) {
            self.drop_remainder(invoice);
        } else if self.card_works() {
            self.pay_with_new_money(invoice, due, Collection::SavedCard);
        }
    }

    /// Collects an invoice that has just been issued, and plans its retry.
    pub(super) fn collect_new(&mut self, invoice: usize) {
        self.books.invoices[invoice].retry_at = Some(self.now + SignedDuration::from_hours(RETRY_DAYS * 24));
        self.collect(invoice);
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

    pub(super) fn pay_with_new_money(&mut self, invoice: usize, amount: Exact, collection: Collection) {
        let money = self.receive(amount, collection);

        self.books.invoices[invoice].has_payment = true;
        self.books.pay_invoice(invoice, money);
    }

    /// A checkout at Stripe has saved its card, which is then tried on whatever is overdue.
    pub(super) fn try_new_card(&mut self, collection: Collection) {
        if self.saves_card(collection) {
            self.collect_all();
        }
    }

    pub(super) fn collect_all(&mut self) {
        for invoice in self.open_invoices() {
            self.collect(invoice);
        }
    }

    /// What is too small to collect is carried, or written off where no invoice will follow.
    fn drop_remainder(&mut self, invoice: usize) {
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
        self.payments.push(Payment { amount, through_provider, dispute: None, card });

        Lots::of(self.payments.len() - 1, amount)
    }

    fn saves_card(&self, collection: Collection) -> bool {
        self.catalog.provider == Provider::Stripe && matches!(collection, Collection::Checkout | Collection::Invoice)
    }

    fn default_card(&self) -> Option<usize> {
        self.cards.iter().rposition(|card| *card != Card::Removed)
    }
}
