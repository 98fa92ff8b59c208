//! The customer's saved cards, and how they answer when they are charged.

use strum::VariantArray;

use super::Model;
use super::dunning::Remedy;
use crate::reference::tally::Effect;

#[derive(Debug, Clone, Copy, PartialEq, Eq, VariantArray)]
pub(in crate::reference) enum Decline {
    Soft,
    Final,
    NeedsHolder,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Card {
    Works,
    Declines(Decline),
    Removed,
}

impl Model {
    pub(in crate::reference) fn has_card(&self) -> bool {
        self.default_card().is_some()
    }

    pub(in crate::reference) fn card_works(&self) -> bool {
        self.has_card() && self.decline().is_none()
    }

    /// Whether the bank has said, of an invoice that is still open, not to try the card again.
    pub(in crate::reference) fn card_is_refused_for_good(&self) -> bool {
        let verdict = self.default_card().map(|card| (card, Decline::Final));

        verdict.is_some()
            && self.open_invoices().into_iter().any(|open| self.books.invoices[open].barred_card == verdict)
    }

    /// How the card that is charged would decline.
    pub(in crate::reference) fn decline(&self) -> Option<Decline> {
        self.decline_of(self.default_card()?)
    }

    /// How the card that made a payment would decline now.
    pub(in crate::reference) fn decline_behind(&self, payment: usize) -> Option<Decline> {
        self.decline_of(self.payments[payment].card?)
    }

    /// A new card is tried at once on whatever is overdue.
    pub(in crate::reference) fn save_card(&mut self) {
        self.copies_of_second_card.insert(self.cards.len());
        self.cards.push(Card::Works);

        self.collect_all(Remedy::NewCard);
    }

    /// Every card declines in this way from now on, or with none works again. Nobody tells the server.
    pub(in crate::reference) fn turn_cards(&mut self, decline: Option<Decline>) {
        for card in self.cards.iter_mut().filter(|card| **card != Card::Removed) {
            *card = decline.map_or(Card::Works, Card::Declines);
        }
    }

    /// Tries the card for an invoice, unless it was told not to, and says whether it pays.
    pub(super) fn try_card(&mut self, invoice: usize) -> bool {
        let spares_cards = self.books.invoices[invoice].spares_cards;
        let Some(card) = self.default_card().filter(|_| !spares_cards) else { return false };

        if self.is_barred(card, invoice) {
            self.effects.push(Effect::CardLeftAlone);
            return false;
        }

        let Some(decline) = self.decline() else { return true };
        if decline != Decline::Soft {
            self.books.invoices[invoice].barred_card = Some((card, decline));
        }

        self.declines += 1;
        self.effects.push(match decline {
            Decline::Soft => Effect::DeclinedSoftly,
            Decline::Final => Effect::DeclinedFinally,
            Decline::NeedsHolder => Effect::DeclinedForHolder,
        });
        false
    }

    /// A card that needs its holder is kept from that one invoice, and a final decline from all while that one is open.
    fn is_barred(&self, card: usize, invoice: usize) -> bool {
        let bars = |other: usize| match self.books.invoices[other].barred_card {
            Some((barred, decline)) => barred == card && (other == invoice || decline == Decline::Final),
            None => false,
        };

        self.open_invoices().into_iter().any(bars)
    }

    /// Removes a card, and every other that has its number.
    pub(super) fn remove_card(&mut self, removed: usize) {
        let is_second = |card| self.copies_of_second_card.contains(&card);

        for copy in (0..self.cards.len()).filter(|card| is_second(*card) == is_second(removed)) {
            self.cards[copy] = Card::Removed;
        }
    }

    pub(super) fn default_card(&self) -> Option<usize> {
        self.cards.iter().rposition(|card| *card != Card::Removed)
    }

    fn decline_of(&self, card: usize) -> Option<Decline> {
        match self.cards[card] {
            Card::Declines(decline) => Some(decline),
            Card::Works | Card::Removed => None,
        }
    }
}
