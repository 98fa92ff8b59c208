//! Charges in the making. Until the money is shared out, the cents of a draft are neither owed nor paid.

use std::collections::{BTreeMap, BTreeSet};

use uuid::Uuid;

use crate::model::{Billed, Charge, Freed, Line, LineKind, Lots, OwedOn, Reach, Way};
use crate::pricing::Take;
use crate::value::{ChargeId, InvoiceId, Money, Now, Refusal, Result, SubscriptionId};
use crate::workflow::account::Account;

/// Rounding alone can explain a difference of this many minor units.
pub(super) const ROUNDING: i64 = 2;

pub(super) struct Drafts {
    /// Oldest first.
    pub(super) charges: Vec<Charge>,
    /// The change or invoice that made each charge. Ids rise with time.
    pub(super) origins: BTreeMap<ChargeId, Uuid>,
    /// The charges that a change left for a later invoice.
    pub(super) deferred: BTreeSet<ChargeId>,
    /// The charges for adopted periods.
    pub(super) adopted: BTreeSet<ChargeId>,
    /// What was paid on each invoice and has not been given back from its charges.
    pub(super) paid_on: BTreeMap<InvoiceId, Lots>,
    /// What went back beyond what its charges could give.
    pub(super) excess: Lots,
    now: Now,
}

impl Drafts {
    pub(super) fn new(account: &Account) -> Result<Self, Refusal> {
        let mut paid_on: BTreeMap<InvoiceId, Lots> = BTreeMap::new();
        for payment in account.payments.iter() {
            if let Some((receipt, invoice)) = payment.receipt().and_then(|receipt| Some((receipt, receipt.invoice?))) {
                paid_on.entry(invoice).or_default().add(Lots::of(Some(payment.id), receipt.on_invoice))?;
            }
        }

        Ok(Self {
            charges: Vec::new(),
            origins: BTreeMap::new(),
            deferred: BTreeSet::new(),
            adopted: BTreeSet::new(),
            paid_on,
            excess: Lots::default(),
            now: account.now,
        })
    }

    /// Adds a charge, and returns its place.
    pub(super) fn add(&mut self, subscription: SubscriptionId, line: &Line, billed: Billed) -> usize {
        self.charges.push(Charge::new(subscription, line, line.amount, billed, self.now));

        self.charges.len() - 1
    }

    /// Adds a charge for money that no line accounts for, so that this too can be followed and refunded.
    pub(super) fn add_unexplained(&mut self, subscription: SubscriptionId, description: &str, amount: Money) -> usize {
        self.add(subscription, &Line::untaxed(LineKind::Charge, description, String::new(), amount), Billed::Elsewhere)
    }

    /// The part of a charge that has not gone back, and is not owed or paid yet.
    pub(super) fn unplaced(&self, place: usize) -> Result<Money, Refusal> {
        let charge = &self.charges[place];
        let (net, tax) = charge.remaining()?;

        net.plus(tax.total())?.minus(charge.within(Reach::Whole)?)
    }

    /// Takes up to `wanted` from a charge on which nothing is placed yet, and says how much that was.
    pub(super) fn take(&mut self, place: usize, wanted: Money, way: Way) -> Result<Money> {
        let gross = wanted.up_to(self.unplaced(place)?);
        if gross.is_zero() {
            return Ok(gross);
        }

        // The invoice's payments are shown as having paid for this part and had it back.
        let charge = &mut self.charges[place];
        let paid_on_invoice = charge.invoice().and_then(|invoice| self.paid_on.get_mut(&invoice));
        let paid = paid_on_invoice.map(|paid| paid.draw(gross)).unwrap_or_default();
        charge.record_paid(&paid, charge.invoice())?;
        charge.owe(OwedOn::NextInvoice(charge.subscription), gross.minus(paid.total(gross.currency())?)?)?;

        let take = Take::of_gross(charge, gross, Reach::Whole)?;
        charge.take(take.taken_by(way), take.reach, &mut Freed::default())?;

        Ok(gross)
    }

    /// Notes money that went back with no charge to come from.
    pub(super) fn note_excess(&mut self, amount: Money) -> Result<(), Refusal> {
        if amount.minor() > ROUNDING { self.excess.add(Lots::of(None, amount)) } else { Ok(()) }
    }
}
