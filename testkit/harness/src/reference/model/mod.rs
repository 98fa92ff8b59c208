//! What one customer had, and what that should cost.
//!
//! It is written from the rules, does no input or output, and rounds nothing but the tax of one document in `sums`
//! and the lines for metered use.

mod books;
mod by_hand;
mod cards;
mod changes;
mod collecting;
mod covers;
mod credits;
mod discount;
mod dunning;
mod giving_back;
mod lifecycle;
mod metering;
mod migrating;
mod pausing;
mod period;
mod quoting;
mod renewing;
mod scheduling;
mod starting;
mod sums;
mod target;
mod taxing;
#[cfg(test)]
mod tests;
mod undoing;
mod use_billing;
mod use_month;

use std::collections::BTreeSet;

use jiff::Timestamp;

use self::books::{Books, Charge, Lots};
pub(super) use self::books::{Invoice, InvoiceKind};
use self::cards::Card;
pub(super) use self::cards::Decline;
pub(super) use self::changes::ChangeOutcome;
use self::changes::PendingChange;
pub(super) use self::collecting::Collection;
use self::covers::Cover;
use self::credits::{FreeMonth, Grant, Overage, PackOffer};
use self::discount::Discount;
use self::dunning::Arrears;
pub(super) use self::dunning::Status;
pub(super) use self::giving_back::{Dispute, RefundState};
use self::giving_back::{Refund, Taken};
use self::metering::Metering;
use self::migrating::PriceNotice;
use self::pausing::Pause;
use self::period::Period;
pub(super) use self::period::days;
use self::scheduling::Schedule;
pub(super) use self::starting::FirstPeriod;
pub(super) use self::sums::Sums;
pub(super) use self::target::{NewCoupon, NewEnd, NewPrice, Order, Target};
pub(super) use self::taxing::Sale;
use self::undoing::LastChange;
use super::catalog::{Catalog, Terms};
use super::coupon::{Coupon, Off};
use super::exact::{Exact, ZERO, distance, whole};
use super::tally::Effect;
use super::tax::Buyer;
use crate::reference::catalog::Plan;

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
    pub(super) buyer: Buyer,
    pub(super) now: Timestamp,
    pub(super) payments: Vec<Payment>,
    pub(super) refunds: Vec<Refund>,
    pub(super) usage: Usage,
    pub(super) payment_terms_days: u32,
    /// How often a saved card was charged and declined.
    pub(super) declines: usize,
    /// What the rules have brought about since the driver last looked.
    pub(super) effects: Vec<Effect>,
    /// Set when rounding could have taken the server the other way, as with an amount at the provider's minimum.
    pub(super) close_call: bool,
    /// The subscriptions that have a provider. The rules do not say when one gains it, so the server does.
    with_provider: BTreeSet<usize>,
    /// Whether credits may be spent beyond zero.
    postpaid: bool,
    books: Books,
    metering: Metering,
    subscription: Option<Subscription>,
    pack_offer: Option<PackOffer>,
    /// Oldest first. The newest is the one that is charged.
    cards: Vec<Card>,
    /// Which of those are the customer's second card. All the others are copies of the one that pays at checkouts.
    copies_of_second_card: BTreeSet<usize>,
    free_month: Option<FreeMonth>,
    has_had_trial: bool,
    redeemed: Vec<Coupon>,

    /// What the merchant has put on the balance, less what they have taken back of that.
    goodwill: Exact,
}

/// Money that came in.
#[derive(Debug, Clone)]
pub(super) struct Payment {
    pub(super) amount: Exact,
    pub(super) through_provider: bool,
    pub(super) dispute: Option<Dispute>,
    card: Option<usize>,
    /// What was written off when its dispute was lost.
    written_off: Vec<Taken>,
}

/// What the customer has had, counted as time passes and without regard to any charge.
#[derive(Debug, Clone, Default)]
pub(super) struct Usage {
    /// The listed price of the terms that were held on each day with access so far, outside a trial.
    pub(super) service: Exact,
    /// Credits that were spent, apart from overage.
    pub(super) credits: Exact,
    /// Credits that a free plan or a trial granted.
    pub(super) free_credits: Exact,
    /// Amounts that were too small to collect, or were voided after a trial.
    pub(super) written_off: Exact,
}

/// A subscription that has not ended.
#[derive(Debug, Clone)]
struct Subscription {
    terms: Terms,
    discount: Option<Discount>,
    period: Period,
    /// The invoice of this period.
    renewal: Option<usize>,

    /// Whether this is the first period after a trial.
    follows_trial: bool,
    arrears: Option<Arrears>,
    /// The charges for this period's time, oldest first.
    covers: Vec<Cover>,
    grant: Grant,
    /// Use beyond zero that has not been invoiced, oldest first.
    overage: Vec<Overage>,
    pending: Option<PendingChange>,
    scheduled: Schedule,
    ends_with_period: bool,
    pause: Option<Pause>,
    price_notice: Option<PriceNotice>,

    /// The time from which the newest change was priced.
    changed_at: Timestamp,
    /// The change that can be undone.
    last_change: Option<Box<LastChange>>,
}

impl Subscription {
    fn has_free_credits(&self) -> bool {
        self.terms.plan == Plan::Free && !self.period.is_trial()
    }

    /// What comes off this period's price.
    fn off(&self) -> Option<Off> {
        self.discount.map(|discount| discount.off(self.terms.interval))
    }
}

impl Model {
    pub(super) fn new(catalog: Catalog, now: Timestamp, postpaid: bool) -> Self {
        Self {
            catalog,
            buyer: Buyer::GERMAN,
            now,
            payments: Vec::new(),
            refunds: Vec::new(),
            usage: Usage::default(),
            payment_terms_days: 0,
            declines: 0,
            effects: Vec::new(),
            close_call: false,
            postpaid,
            books: Books::default(),
            metering: Metering::default(),
            subscription: None,
            pack_offer: None,
            cards: Vec::new(),
            copies_of_second_card: BTreeSet::new(),
            free_month: None,
            has_had_trial: false,
            redeemed: Vec::new(),
            goodwill: ZERO,
            with_provider: BTreeSet::new(),
        }
    }

    /// Learns that the newest subscription has a provider.
    pub(super) fn note_provider(&mut self) {
        self.with_provider.insert(self.books.subscription);
    }

    /// All that was charged, less all that was given back or given away.
    pub(super) fn cost(&self) -> Exact {
        self.books.charges.iter().map(|charge| charge.remaining()).sum::<Exact>() - self.goodwill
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

    /// Whether a charge, or credit from one, is on no document yet.
    pub(super) fn has_undocumented_amounts(&self) -> bool {
        let is_unbilled = |charge: &Charge| charge.amount > ZERO && charge.invoice.is_none();

        self.books.has_unbilled_credit || self.books.charges.iter().any(is_unbilled)
    }

    pub(super) fn due(&self, invoice: usize) -> Exact {
        self.books.due(Some(invoice))
    }

    pub(super) fn open_invoices(&self) -> Vec<usize> {
        (0..self.books.invoices.len()).filter(|invoice| self.due(*invoice) > ZERO).collect()
    }

    pub(super) fn invoices(&self) -> &[Invoice] {
        &self.books.invoices
    }

    /// The terms in force, unless the subscription has ended.
    pub(super) fn terms(&self) -> Option<Terms> {
        self.subscription.as_ref().map(|subscription| subscription.terms)
    }

    /// What the subscription brings in a month. A price that includes tax has no one answer, since rates change.
    pub(super) fn monthly_revenue(&self) -> Option<Exact> {
        if !matches!(self.status(), Status::Active | Status::PastDue) {
            return Some(ZERO);
        }

        let terms = self.live().terms;

        (!terms.includes_tax).then(|| terms.price(self.live().off()) / whole(terms.interval.months()))
    }

    pub(super) fn period_end(&self) -> Option<Timestamp> {
        self.subscription.as_ref().map(|subscription| subscription.period.end())
    }

    /// How far the server's figures may be from the exact ones: a minor unit for each line, and half of one for each
    /// further tax that is added to a line and rounded by itself.
    pub(super) fn tolerance(&self) -> Exact {
        whole(self.books.lines + self.books.further_taxes.div_ceil(2))
    }

    /// Says whether an amount is below a limit, and notes when rounding could change the answer.
    fn is_below(&mut self, amount: Exact, limit: Exact) -> bool {
        self.close_call |= distance(amount, limit) <= self.tolerance();

        amount < limit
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
