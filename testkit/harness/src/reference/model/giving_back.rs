//! Refunds, disputes, credit notes and voids.

use std::collections::BTreeMap;

use strum::IntoStaticStr;

use super::books::{Invoice, InvoiceKind, Lots};
use super::dunning::Remedy;
use super::{Model, Verdict};
use crate::reference::exact::{Exact, ZERO};
use crate::reference::policy::OnLostDispute;

#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(in crate::reference) enum Dispute {
    Open,
    Lost,
    Won,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::reference) enum RefundState {
    Pending,
    Succeeded,
    Failed,
}

#[derive(Debug, Clone)]
pub(in crate::reference) struct Refund {
    pub(in crate::reference) payment: usize,
    pub(in crate::reference) state: RefundState,
    amount: Exact,
    from_balance: Exact,
    from_charges: Vec<Taken>,
}

/// What a refund or a write-off took from one charge.
#[derive(Debug, Clone)]
pub(super) struct Taken {
    pub(super) charge: usize,
    invoice: Option<usize>,
    pub(super) amount: Exact,
    credits: Exact,
}

impl Model {
    pub(in crate::reference) fn refunded(&self, payment: usize) -> Exact {
        let stands = |refund: &&Refund| refund.payment == payment && refund.state != RefundState::Failed;

        self.refunds.iter().filter(stands).map(|refund| refund.amount).sum()
    }

    pub(in crate::reference) fn refundable(&self, payment: usize) -> Exact {
        match self.payments[payment].dispute {
            Some(Dispute::Open | Dispute::Lost) => ZERO,
            Some(Dispute::Won) | None => self.payments[payment].amount - self.refunded(payment),
        }
    }

    /// Whether a refund that is pending has taken from one of these charges.
    pub(super) fn is_being_refunded(&self, charges: &[usize]) -> bool {
        let pending = self.refunds.iter().filter(|refund| refund.state == RefundState::Pending);

        pending.flat_map(|refund| &refund.from_charges).any(|taken| charges.contains(&taken.charge))
    }

    /// Takes the payment's lots, then its charges, newest first.
    pub(in crate::reference) fn refund(&mut self, payment: usize, amount: Exact, state: RefundState) -> Verdict {
        if amount <= ZERO || amount > self.refundable(payment) {
            return Verdict::Refuse;
        }

        let from_balance = self.take_lots(payment, amount);

        let from_charges = self.take_from_charges(payment, amount - from_balance);

        self.refunds.push(Refund { payment, state, amount, from_balance, from_charges });
        Verdict::Accept
    }

    pub(in crate::reference) fn complete_refund(&mut self, refund: usize) {
        self.refunds[refund].state = RefundState::Succeeded;
    }

    /// A pending refund puts everything back. One that had succeeded goes to the balance.
    pub(in crate::reference) fn fail_refund(&mut self, refund: usize) {
        let Refund { payment, state, amount, from_balance, from_charges } = self.refunds[refund].clone();
        self.refunds[refund].state = RefundState::Failed;

        if state == RefundState::Succeeded {
            self.books.balance.add(Lots::of(payment, amount));
            return;
        }

        self.books.balance.add(Lots::of(payment, from_balance));
        self.put_back(payment, from_charges);
    }

    pub(in crate::reference) fn move_dispute(&mut self, payment: usize, to: Dispute) {
        let from = self.payments[payment].dispute.replace(to);

        match (from, to) {
            (_, Dispute::Lost) => self.lose_dispute(payment),
            (Some(Dispute::Lost), Dispute::Won) => self.win_dispute_late(payment),
            _ => {}
        }
    }

    /// What remains of the charges whose lines are on an invoice.
    pub(in crate::reference) fn creditable(&self, invoice: usize) -> Exact {
        let invoices = &self.books.invoices;
        if invoices[invoice].is_void {
            return ZERO;
        }

        let parts = self.books.charges.iter().map(|charge| charge.part(has_line_on(invoice, charge.invoice, invoices)));

        parts.map(|(unpaid, paid)| unpaid + paid).sum()
    }

    /// Takes from the invoice's charges, those that are unpaid first, newest first.
    pub(in crate::reference) fn credit_note(&mut self, invoice: usize, mut amount: Exact) -> Verdict {
        if amount > self.creditable(invoice) {
            return Verdict::Refuse;
        }

        for unpaid_only in [true, false] {
            for charge in self.books.charges.iter_mut().rev() {
                let is_on = has_line_on(invoice, charge.invoice, &self.books.invoices);
                let (unpaid, paid) = charge.part(&is_on);

                let part = amount.min(if unpaid_only { unpaid } else { paid });
                amount -= part;

                self.books.balance.add(charge.give_back_part(part, is_on));
                self.books.lines += u32::from(part > ZERO);
            }
        }

        self.review_standing(Remedy::Forgiveness);
        Verdict::Accept
    }

    pub(in crate::reference) fn void(&mut self, invoice: usize) -> Verdict {
        if self.books.invoices[invoice].has_payment {
            return Verdict::Refuse;
        }

        self.books.void(invoice);
        self.review_standing(Remedy::Forgiveness);

        Verdict::Accept
    }

    /// Takes the payment's lots. The policy says what becomes of the money that had paid for something.
    fn lose_dispute(&mut self, payment: usize) {
        let amount = self.payments[payment].amount;
        let from_balance = self.take_lots(payment, amount);

        if let Some(card) = self.payments[payment].card {
            self.remove_card(card);
        }

        let policy = self.catalog.policy.on_lost_dispute;
        if policy == OnLostDispute::Owe {
            self.owe_again(payment).into_iter().for_each(|invoice| self.collect_new(invoice));
            return;
        }

        let written_off = self.take_from_charges(payment, amount - from_balance);
        let is_of_newest = |taken: &Taken| self.books.charges[taken.charge].subscription == self.books.subscription;
        let has_hit_live_subscription = self.subscription.is_some() && written_off.iter().any(is_of_newest);
        self.payments[payment].written_off = written_off;

        if policy == OnLostDispute::Cancel && has_hit_live_subscription {
            self.cancel_now(true);
        }
    }

    /// A write-off is undone. The rest of the money goes to the balance, and pays what is still owed.
    fn win_dispute_late(&mut self, payment: usize) {
        let written_off = std::mem::take(&mut self.payments[payment].written_off);
        let rest = self.payments[payment].amount - written_off.iter().map(|taken| taken.amount).sum::<Exact>();

        self.put_back(payment, written_off);
        self.books.balance.add(Lots::of(payment, rest));
        self.collect_all(Remedy::Payment);
    }

    /// Takes an amount of a payment's money off the charges that it paid, newest first.
    fn take_from_charges(&mut self, payment: usize, mut rest: Exact) -> Vec<Taken> {
        let mut from_charges = Vec::new();

        for (number, charge) in self.books.charges.iter_mut().enumerate().rev() {
            for (invoice, amount) in charge.release(payment, rest) {
                let credits = charge.take_back_credits(amount);
                from_charges.push(Taken { charge: number, invoice, amount, credits });

                rest -= amount;
                self.books.lines += 1;
            }
        }
        assert_eq!(rest, ZERO, "the model has lost track of a payment's money");

        from_charges
    }

    fn put_back(&mut self, payment: usize, from_charges: Vec<Taken>) {
        for taken in from_charges {
            let charge = &mut self.books.charges[taken.charge];
            *charge.paid.entry((Some(payment), taken.invoice)).or_default() += taken.amount;
            charge.unspent_credits += taken.credits;
        }
    }

    /// Puts what a payment had paid for on one new invoice for each subscription, and returns those.
    fn owe_again(&mut self, payment: usize) -> Vec<usize> {
        let mut invoices = BTreeMap::new();

        for number in 0..self.books.charges.len() {
            let released = self.books.charges[number].release(payment, self.payments[payment].amount);
            let owed_again: Exact = released.iter().map(|(_, part)| part).sum();
            let subscription = self.books.charges[number].subscription;

            if owed_again > ZERO {
                let open = || self.books.open(InvoiceKind::Dispute, subscription);
                let invoice = *invoices.entry(subscription).or_insert_with(open);
                self.books.charges[number].unpaid.insert(Some(invoice), owed_again);
            }
        }

        invoices.into_values().collect()
    }

    /// Takes up to `wanted` of a payment's money off the balance, after bringing back what is deferred or reserved.
    fn take_lots(&mut self, payment: usize, wanted: Exact) -> Exact {
        if self.needs(&self.books.waiting.clone(), payment, wanted) {
            self.invoice_all_unbilled(InvoiceKind::Proration);
        }

        if self.needs(&self.reserved_for_pack(), payment, wanted) {
            self.void_pack_offer();
        }

        let taken = wanted.min(self.books.balance.share_of(payment));
        if self.books.reserved > ZERO && taken > ZERO && self.is_below(self.books.spendable(), taken) {
            self.withdraw_pending();
        }

        self.books.balance.draw_share_of(payment, wanted)
    }

    /// Whether the balance has too little of a payment's money, while some of it is held elsewhere.
    fn needs(&mut self, held: &Lots, payment: usize, wanted: Exact) -> bool {
        held.share_of(payment) > ZERO && self.is_below(self.books.balance.share_of(payment), wanted)
    }
}

/// Says whether a part of a charge, named by the invoice on which it is owed or paid, has a line on `wanted`.
///
/// A part that was carried has a second line, on the invoice that it was carried to. One that is owed again has none.
fn has_line_on(wanted: usize, billed_on: Option<usize>, invoices: &[Invoice]) -> impl Fn(Option<usize>) -> bool {
    move |settled_on| {
        let second_line = settled_on.filter(|invoice| invoices[*invoice].kind != InvoiceKind::Dispute);

        billed_on == Some(wanted) || second_line == Some(wanted)
    }
}
