//! What one customer had, and what that should cost.
//!
//! It is written from the rules, does no input or output, and rounds nothing.

mod books;
mod changes;
mod collecting;
mod credits;
mod giving_back;
mod lifecycle;
mod period;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use jiff::Timestamp;

pub(super) use self::books::InvoiceKind;
use self::books::{Books, Lots};
pub(super) use self::changes::{ChangeOutcome, Target};
use self::changes::{Cover, PendingChange};
pub(super) use self::collecting::Collection;
use self::credits::{FreeMonth, Grant, PackOffer};
use self::giving_back::Refund;
pub(super) use self::giving_back::{Dispute, RefundState};
use self::period::Period;
use super::catalog::{Catalog, Coupon, Terms};
use super::exact::{Exact, ONE, ZERO, distance, percent, whole};

/// What the server has to do with a request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[must_use]
pub(super) enum Verdict {
    Accept,
    Refuse,
    /// The rules allow both.
    Either,
}

#[derive(Debug, Clone)]
pub(super) struct Model {
    pub(super) catalog: Catalog,
    pub(super) now: Timestamp,
    pub(super) payments: Vec<Payment>,
    pub(super) refunds: Vec<Refund>,
    pub(super) usage: Usage,
    /// Set when rounding could have taken the server the other way, as with an amount at the provider's minimum.
    pub(super) close_call: bool,
    /// The subscriptions that have a provider. The rules do not say when one gains it, so the server does.
    with_provider: BTreeSet<usize>,
    /// Whether credits may be spent beyond zero.
    postpaid: bool,
    books: Books,
    subscription: Option<Subscription>,
    pack_offer: Option<PackOffer>,
    /// Oldest first. The newest is the one that is charged.
    cards: Vec<Card>,
    /// Which of those are the customer's second card. All the others are copies of the one that pays at checkouts.
    copies_of_second_card: BTreeSet<usize>,
    free_month: Option<FreeMonth>,
}

/// Money that came in.
#[derive(Debug, Clone)]
pub(super) struct Payment {
    pub(super) amount: Exact,
    pub(super) through_provider: bool,
    pub(super) dispute: Option<Dispute>,
    card: Option<usize>,
}

/// What the customer has had, counted as time passes and without regard to any charge.
#[derive(Debug, Clone, Default)]
pub(super) struct Usage {
    /// The price, before tax, of the terms that were held on each day so far.
    pub(super) service: Exact,
    /// Credits that were spent, apart from overage.
    pub(super) credits: Exact,
    /// Credits that a free plan granted.
    pub(super) free_credits: Exact,
    /// Amounts that were too small to collect.
    pub(super) written_off: Exact,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Card {
    Works,
    Declines,
    Removed,
}

/// A subscription that has not ended.
#[derive(Debug, Clone)]
struct Subscription {
    terms: Terms,
    coupon: Option<Coupon>,
    period: Period,
    /// The charges for this period's time, oldest first.
    covers: Vec<Cover>,
    grant: Grant,
    /// The price, before tax, of use beyond zero that has not been invoiced.
    overage: Exact,
    pending: Option<PendingChange>,
    scheduled: Target,
    ends_with_period: bool,
}

impl Model {
    pub(super) fn new(catalog: Catalog, now: Timestamp, postpaid: bool) -> Self {
        Self {
            catalog,
            now,
            payments: Vec::new(),
            refunds: Vec::new(),
            usage: Usage::default(),
            close_call: false,
            postpaid,
            books: Books::default(),
            subscription: None,
            pack_offer: None,
            cards: Vec::new(),
            copies_of_second_card: BTreeSet::new(),
            free_month: None,
            with_provider: BTreeSet::new(),
        }
    }

    /// Learns that the newest subscription has a provider.
    pub(super) fn note_provider(&mut self) {
        self.with_provider.insert(self.books.subscription);
    }

    /// All that was charged, less all that was given back.
    pub(super) fn cost(&self) -> Exact {
        self.books.charges.iter().map(|charge| charge.remaining()).sum()
    }

    /// It includes what is reserved.
    pub(super) fn balance(&self) -> Exact {
        self.books.balance.total() + self.reserved_for_pack().total()
    }

    pub(super) fn owed(&self) -> Exact {
        self.open_invoices().into_iter().map(|invoice| self.due(invoice)).sum()
    }

    pub(super) fn unbilled(&self) -> Exact {
        self.books.due(None) - self.books.waiting.total()
    }

    /// Whether any line waits for the next invoice, even where such lines add up to nothing.
    pub(super) fn has_deferred_lines(&self) -> bool {
        self.unbilled() != ZERO || self.books.charges.iter().any(|charge| charge.invoice.is_none())
    }

    pub(super) fn due(&self, invoice: usize) -> Exact {
        self.books.due(Some(invoice))
    }

    pub(super) fn open_invoices(&self) -> Vec<usize> {
        (0..self.books.invoices.len()).filter(|invoice| self.due(*invoice) > ZERO).collect()
    }

    /// Each invoice's kind, and the position of its subscription among the customer's.
    pub(super) fn invoices(&self) -> impl Iterator<Item = (InvoiceKind, usize)> {
        self.books.invoices.iter().map(|invoice| (invoice.kind, invoice.subscription - 1))
    }

    /// The terms in force, unless the subscription has ended.
    pub(super) fn terms(&self) -> Option<Terms> {
        self.subscription.as_ref().map(|subscription| subscription.terms)
    }

    pub(super) fn period_end(&self) -> Option<Timestamp> {
        self.subscription.as_ref().map(|subscription| subscription.period.end())
    }

    /// How far the server's figures may be from the exact ones: a minor unit for each line.
    pub(super) fn tolerance(&self) -> Exact {
        whole(self.books.lines)
    }

    /// Says whether an amount is below a limit, and notes when rounding could change the answer.
    fn is_below(&mut self, amount: Exact, limit: Exact) -> bool {
        self.close_call |= distance(amount, limit) <= self.tolerance();

        amount < limit
    }

    /// What a net amount is multiplied by today to include its tax.
    fn tax_factor(&self) -> Exact {
        ONE + percent(self.catalog.tax_percent)
    }

    fn live(&self) -> &Subscription {
        self.subscription.as_ref().expect("this step is only taken while a subscription is live")
    }

    fn live_mut(&mut self) -> &mut Subscription {
        self.subscription.as_mut().expect("this step is only taken while a subscription is live")
    }

    fn reserved_for_pack(&self) -> Lots {
        self.pack_offer.as_ref().map(|offer| offer.reserved.clone()).unwrap_or_default()
    }
}
