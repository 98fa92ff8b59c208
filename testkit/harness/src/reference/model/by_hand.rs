//! What the merchant does to a customer's books by hand: a one-off invoice, a write-off, and goodwill.

use super::books::{InvoiceKind, Lots};
use super::dunning::Remedy;
use super::{Collection, Model, Verdict};
use crate::reference::exact::Exact;

impl Model {
    /// It bears tax and takes the balance. Only `saved_card` ever charges a card for it.
    pub(in crate::reference) fn invoice_once(&mut self, price: Exact, collection: Collection) {
        let charge = self.sell(price, self.treatment_of_sale());
        let invoice = self.books.issue(InvoiceKind::OneOff, charge);

        if collection == Collection::Invoice {
            self.books.invoices[invoice].spares_cards = true;
            self.collect_new(invoice);
            return;
        }

        self.books.pay_from_balance(invoice);
        if self.is_too_small(self.due(invoice), collection) {
            self.drop_remainder(invoice);
        } else {
            self.pay_debt(invoice, self.due(invoice), collection);
        }
    }

    /// What has been paid stays paid.
    pub(in crate::reference) fn write_off(&mut self, invoice: usize) {
        self.books.forgive(invoice);
        self.review_standing(Remedy::Forgiveness);
    }

    /// It meets each overdue one-off invoice that it covers, unless the subscription is in arrears.
    pub(in crate::reference) fn add_goodwill(&mut self, amount: Exact) {
        self.goodwill += amount;
        self.books.balance.add(Lots::of_goodwill(amount));

        let is_one_off = |invoice: &usize| self.books.invoices[*invoice].kind == InvoiceKind::OneOff;
        for invoice in self.due_invoices().into_iter().filter(is_one_off).collect::<Vec<_>>() {
            if !self.is_in_arrears() && self.due(invoice) <= self.spendable() {
                self.books.pay_from_balance(invoice);
            }
        }

        self.review();
    }

    /// What of the balance is not reserved.
    pub(in crate::reference) fn spendable(&self) -> Exact {
        self.books.spendable()
    }

    /// Goodwill goes first. Money that the customer has paid becomes a charge, which is on no invoice.
    pub(in crate::reference) fn take_from_balance(&mut self, amount: Exact) -> Verdict {
        if amount > self.spendable() {
            return Verdict::Refuse;
        }

        let goodwill = self.books.balance.draw_goodwill(amount);
        self.goodwill -= goodwill;

        let charge = self.books.charge(amount - goodwill, None);
        let unseen = self.books.issue(InvoiceKind::OneOff, charge);
        self.books.invoices[unseen].is_blank = true;
        self.books.pay_from_balance(unseen);

        Verdict::Accept
    }
}
