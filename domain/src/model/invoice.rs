//! Invoices. What an issued invoice says never changes; how it was paid does, and only here.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;
use utoipa::ToSchema;
use uuid::Uuid;

use super::catalog::Billing;
use super::collection::ReturnUrls;
use super::credit::PackOrder;
use super::customer::CustomerRef;
use super::debt_key::DebtKey;
use super::formalities::Formalities;
use super::invoice_kind::InvoiceKind;
use super::line::{Line, LineKind, Totals};
use super::merchant::Merchant;
use super::party::Party;
use super::payment_method::Card;
use super::provider::ProviderName;
use super::subscription::Subscription;
use crate::value::{
    ChangeId, Currency, IllegalMove, InvoiceId, Money, Now, Period, Refusal, SubscriptionId, Zone, after, days,
};

/// How long the price of a change or a pack holds while its invoice is unpaid.
const OFFER_DAYS: u32 = 3;

/// A bill.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Invoice {
    pub id: InvoiceId,
    /// Its place in the merchant's run of invoices, from 1, without gaps.
    pub sequence: i64,
    pub customer: CustomerRef,
    pub subscription: SubscriptionId,
    pub change: Option<ChangeId>,
    pub kind: InvoiceKind,
    pub status: InvoiceStatus,
    /// What it sells was handed over before it was paid, so it is a debt whatever its kind.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) on_account: bool,
    /// What its number begins with, where the merchant had chosen that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    prefix: Option<String>,
    pub plan_name: String,
    pub seller: Party,
    pub buyer: Party,
    pub lines: Vec<Line>,
    pub totals: Totals,
    #[serde(default, skip_serializing_if = "Formalities::is_empty")]
    pub(crate) formalities: Formalities,
    /// The numbers that a state's system has given it and its credit notes, by their ids. They come after their issue,
    /// and a credit note is never written again.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) clearance_numbers: BTreeMap<Uuid, String>,
    /// The period that it pays for, once that has begun.
    pub(crate) covers: Option<Period>,
    pub issued_at: Timestamp,
    /// The time zone of its dates. A document of format 1 has none.
    #[serde(default)]
    pub(super) zone: Option<Zone>,
    /// The year of issue, in that zone.
    year: i16,
    pub due_at: Timestamp,
    pub closed_at: Option<Timestamp>,
    /// Taken from the customer's balance; negative where a credit went to it.
    pub balance_applied: Money,
    pub paid: Money,
    /// Met by credit for unused time, or by a credit note, before anyone paid it.
    pub credited: Money,
    /// The part of `credited` that the merchant has given up on collecting.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub written_off: Option<Money>,
    /// Moved to the next invoice, being too small to collect.
    pub carried: Money,
    /// The provider that it was paid through, or that its payer means to use.
    pub provider: Option<ProviderName>,
    pub pack: Option<PackOrder>,
    pub(crate) returns: Option<ReturnUrls>,
    #[serde(rename = "chase")]
    pub(crate) dunning: Dunning,
}

/// Whether an invoice is still owed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum InvoiceStatus {
    Open,
    Paid,
    Void,
}

/// A run of document numbers. Each merchant has one of each.
#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Series {
    Invoice,
    CreditNote,
}

/// How far the collection of an unpaid invoice has come.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Dunning {
    overdue: bool,
    /// When it is next retried, or lapses, on the merchant's clock.
    pub(crate) next_step: Option<Timestamp>,
    /// A card whose bank said not to try again, or not without its holder.
    pub(crate) barred_card: Option<String>,
    /// Whether that card would pay if its holder confirmed.
    #[serde(default)]
    pub(crate) needs_holder: bool,
    /// It is still owed, but is retried no more and is not held against its subscription.
    #[serde(default)]
    is_stopped: bool,
    /// When the customer's time to pay it ends, until that has come.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) falls_due_at: Option<Timestamp>,
    /// The merchant sent it to be paid by hand, so no saved card is charged for it unless the payer asks.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) spares_cards: bool,
}

/// What an invoice is to say.
pub(crate) struct NewInvoice {
    pub(crate) kind: InvoiceKind,
    pub(crate) prefix: Option<String>,
    pub(crate) seller: Party,
    pub(crate) buyer: Party,
    pub(crate) lines: Vec<Line>,
    pub(crate) totals: Totals,
}

impl Invoice {
    /// What a number begins with, unless the merchant has chosen otherwise.
    pub const DEFAULT_PREFIX: &str = "INV";

    /// An open invoice that is due at once. It gets its number when it is committed.
    pub(crate) fn new(subscription: &Subscription, new: NewInvoice, now: Now) -> Self {
        let zero = Money::zero(new.totals.total.currency());

        Self {
            id: InvoiceId::mint(now.real),
            sequence: 0,
            customer: subscription.customer.clone(),
            subscription: subscription.id,
            change: None,
            kind: new.kind,
            status: InvoiceStatus::Open,
            on_account: false,
            prefix: new.prefix,
            plan_name: subscription.terms.plan_name.clone(),
            seller: new.seller,
            buyer: new.buyer,
            lines: new.lines,
            totals: new.totals,
            formalities: Formalities::default(),
            clearance_numbers: BTreeMap::new(),
            covers: None,
            issued_at: now.billing,
            zone: Some(subscription.zone.clone()),
            year: subscription.zone.year_of(now.billing),
            due_at: now.billing,
            closed_at: None,
            balance_applied: zero,
            paid: zero,
            credited: zero,
            written_off: None,
            carried: zero,
            provider: subscription.provider.clone(),
            pack: None,
            returns: None,
            dunning: Dunning::default(),
        }
    }

    /// Such as `INV-EUR-2027-000041`. The last part runs on across currencies and years.
    pub fn number(&self) -> String {
        let prefix = self.prefix.as_deref().unwrap_or(Self::DEFAULT_PREFIX);

        format!("{prefix}-{}-{}-{:06}", self.currency(), self.year, self.sequence)
    }

    pub fn currency(&self) -> Currency {
        self.totals.total.currency()
    }

    /// `16 Apr 2027`, as this invoice has always shown it.
    pub fn date(&self, at: Timestamp, merchant: &Merchant) -> String {
        self.zone(merchant).date(at)
    }

    pub(crate) fn zone(&self, merchant: &Merchant) -> Zone {
        merchant.document_zone(self.zone.as_ref())
    }

    pub fn is_open(&self) -> bool {
        self.status == InvoiceStatus::Open
    }

    /// What is still to be paid.
    pub fn outstanding(&self) -> Money {
        if !self.is_open() {
            return Money::zero(self.currency());
        }

        self.unmet()
    }

    /// What was still to be paid when it was voided, if it was.
    pub(super) fn voided(&self) -> Money {
        if self.status == InvoiceStatus::Void { self.unmet() } else { Money::zero(self.currency()) }
    }

    fn unmet(&self) -> Money {
        // The parts that meet an invoice never add up to more than its total, so neither step can overflow.
        let met = Money::sum(self.currency(), [self.balance_applied, self.paid, self.credited, self.carried]);
        met.and_then(|met| self.totals.total.minus(met)).unwrap_or(self.totals.total)
    }

    /// Whether it was due and has not been paid.
    pub fn is_overdue(&self) -> bool {
        self.is_open() && self.dunning.overdue
    }

    /// Whether it was at some time overdue, whatever has become of it since.
    pub(crate) fn has_been_overdue(&self) -> bool {
        self.dunning.overdue
    }

    /// Whether it is unpaid, and the customer still has time to pay it.
    pub(crate) fn is_within_terms(&self) -> bool {
        self.dunning.falls_due_at.is_some()
    }

    /// The span that its lines pay for.
    pub fn period(&self) -> Option<Period> {
        self.covers.or_else(|| self.lines.iter().find_map(|line| line.period))
    }

    /// What it is for, in a few words.
    pub fn summary(&self) -> &str {
        self.lines.iter().find(|line| line.kind == LineKind::Charge).map_or(&self.plan_name, |line| &line.description)
    }

    /// An offer asks payment for something that the customer does not have yet, so unpaid it simply lapses.
    pub(crate) fn is_offer(&self) -> bool {
        let is_paid_first =
            matches!(self.kind, InvoiceKind::Subscription | InvoiceKind::Proration | InvoiceKind::CreditPack);

        is_paid_first && !self.on_account
    }

    /// Whether it asks payment for a change that has not been applied. Until then its lines are no charges.
    pub(crate) fn awaits_change(&self) -> bool {
        self.is_open() && self.change.is_some() && !self.on_account
    }

    /// An offer of a change that says nothing of tax has sold nothing, and leaves a tax office nothing to correct. The
    /// first release's contract suite counts on its having no credit note.
    pub(crate) fn needs_note_when_voided(&self) -> bool {
        !self.awaits_change() || self.lines.iter().any(|line| line.treatment().category().is_some())
    }

    /// A debt is an open invoice for something that the customer has had.
    pub(crate) fn is_debt_of(&self, subscription: SubscriptionId) -> bool {
        self.is_open() && !self.is_offer() && self.subscription == subscription
    }

    /// Whether it is an overdue debt that is held against this subscription.
    pub(crate) fn is_dunned_for(&self, subscription: SubscriptionId) -> bool {
        self.is_debt_of(subscription)
            && self.is_overdue()
            && !self.dunning.is_stopped
            && self.kind != InvoiceKind::OneOff
    }

    /// Whether it is void, and the terms that it billed have ended. Their end may be what voided it.
    pub(crate) fn is_void_since_the_end(&self) -> bool {
        self.status == InvoiceStatus::Void && self.dunning.is_stopped
    }

    /// Since when its payment has been missing. A renewal may be issued late, and counts from its period unless the
    /// customer was given time to pay.
    pub(crate) fn owed_since(&self) -> Timestamp {
        let is_due_at_once = self.due_at == self.issued_at;

        self.covers.filter(|_| is_due_at_once).map_or(self.due_at, |period| period.start)
    }

    /// The part of an amount that it does not need.
    pub(crate) fn excess_of(&self, amount: Money) -> Result<Money, Refusal> {
        Ok(amount.minus(self.outstanding())?.at_least_zero())
    }

    /// An offer or a one-off invoice has none, since only a request makes one and a restore does not repeat that.
    pub(crate) fn debt_key(&self) -> Option<DebtKey> {
        let renewed = self.covers.filter(|_| self.kind == InvoiceKind::Renewal);
        let key = DebtKey {
            subscription: self.subscription,
            kind: self.kind,
            period_start: renewed.map(|period| period.start),
        };

        (!self.is_offer() && self.kind != InvoiceKind::OneOff).then_some(key)
    }

    /// Whether a card's bank has said, for this invoice, that the card is not to be tried again at all.
    pub(crate) fn has_final_decline_of(&self, card: &Card) -> bool {
        self.is_open() && self.bars(card) && !self.dunning.needs_holder
    }

    pub(crate) fn bars(&self, card: &Card) -> bool {
        self.dunning.barred_card.as_ref() == Some(&card.reference)
    }

    pub(crate) fn require_open(&self) -> Result<(), Refusal> {
        if self.is_open() { Ok(()) } else { Err(Refusal::InvoiceClosed(self.status.into())) }
    }
}

/// The ways in which an invoice is met.
impl Invoice {
    /// Meets as much as `balance` covers, and returns that part.
    pub(crate) fn apply_balance(&mut self, balance: Money) -> Result<Money, Refusal> {
        let used = balance.up_to(self.outstanding());
        self.balance_applied = self.balance_applied.plus(used)?;

        Ok(used)
    }

    /// Meets as much as a payment covers, and returns that part.
    pub(crate) fn apply_payment(&mut self, amount: Money, provider: &ProviderName) -> Result<Money, Refusal> {
        let used = amount.up_to(self.outstanding());
        self.paid = self.paid.plus(used)?;
        self.provider = Some(provider.clone());

        Ok(used)
    }

    /// Meets as much as a credit note, or another invoice's credit for unused time, covers, and returns that part.
    pub(crate) fn apply_credit(&mut self, credit: Money) -> Result<Money, Refusal> {
        let used = credit.up_to(self.outstanding());
        self.credited = self.credited.plus(used)?;

        Ok(used)
    }

    /// Records that part of this negative invoice's credit has met another invoice.
    pub(crate) fn pass_on_credit(&mut self, credit: Money) -> Result<(), Refusal> {
        self.credited = self.credited.minus(credit)?;

        Ok(())
    }

    /// Moves what is left of this negative invoice's credit to the balance, and returns it as a positive amount.
    pub(crate) fn release_credit(&mut self) -> Result<Money, Refusal> {
        let left = self.outstanding();
        self.balance_applied = self.balance_applied.plus(left)?;

        Ok(-left)
    }

    /// Leaves all that is outstanding for a later invoice.
    pub(crate) fn carry_over(&mut self) {
        self.carried = self.outstanding();
    }
}

/// The state machine.
impl Invoice {
    /// Leaves it to be paid within a few days, after which it lapses.
    pub(crate) fn offer(&mut self, provider: Option<ProviderName>, returns: Option<ReturnUrls>) {
        self.due_at = after(self.issued_at, days(OFFER_DAYS));
        self.dunning.next_step = Some(self.due_at);

        self.provider = provider.or(self.provider.take());
        self.returns = returns;
    }

    /// Gives the customer so many days to pay it. Until they are over, it cannot be overdue.
    pub(crate) fn allow_days(&mut self, count: u32) {
        if count > 0 && self.is_open() && self.outstanding().is_positive() {
            self.due_at = after(self.issued_at, days(count));
            self.dunning.falls_due_at = Some(self.due_at);
        }
    }

    pub(crate) fn fall_due(&mut self) {
        self.dunning.falls_due_at = None;
    }

    /// Marks it overdue, and plans the next retry.
    pub(crate) fn fall_overdue(&mut self, billing: &Billing, now: Timestamp) {
        if self.is_within_terms() {
            return;
        }

        let next_retry = billing.retry_times(self.due_at).find(|retry| *retry > now);

        self.dunning.overdue = true;
        self.dunning.next_step = next_retry.filter(|_| !self.dunning.is_stopped);
    }

    pub(crate) fn stop_dunning(&mut self) {
        self.dunning.is_stopped = true;
        self.dunning.next_step = None;
    }

    /// Only an invoice on which nothing is outstanding can be paid.
    pub(crate) fn mark_paid(&mut self, at: Timestamp) -> Result<(), IllegalMove> {
        if !self.is_open() || !self.outstanding().is_zero() {
            return Err(IllegalMove { record: "invoice", from: self.status.into(), to: "paid" });
        }

        self.close(InvoiceStatus::Paid, at);
        Ok(())
    }

    pub(crate) fn require_voidable(&self) -> Result<(), Refusal> {
        self.require_open()?;

        if self.paid.is_zero() { Ok(()) } else { Err(Refusal::InvoicePartlyPaid) }
    }

    pub(crate) fn void(&mut self, at: Timestamp) -> Result<(), Refusal> {
        self.require_voidable()?;
        self.close(InvoiceStatus::Void, at);

        Ok(())
    }

    fn close(&mut self, status: InvoiceStatus, at: Timestamp) {
        self.status = status;
        self.closed_at = Some(at);
        self.dunning.next_step = None;
        self.dunning.falls_due_at = None;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{card_provider, renewal_of};
    use crate::value::builders::{day, usd};

    fn cards() -> ProviderName {
        card_provider().name
    }

    #[test]
    fn the_balance_and_a_payment_meet_no_more_than_is_outstanding() {
        let mut invoice = renewal_of("100.00");

        assert_eq!(invoice.apply_balance(usd("30.00")), Ok(usd("30.00")));
        assert_eq!(invoice.apply_payment(usd("100.00"), &cards()), Ok(usd("70.00")));
        assert_eq!(invoice.outstanding(), usd("0.00"));
    }

    #[test]
    fn an_invoice_is_paid_only_when_nothing_is_outstanding_and_only_once() {
        let (mut invoice, now) = (renewal_of("100.00"), day("2027-04-02"));
        invoice.apply_payment(usd("99.99"), &cards()).unwrap();
        assert!(invoice.mark_paid(now).is_err());

        invoice.apply_balance(usd("0.01")).unwrap();
        assert!(invoice.mark_paid(now).is_ok());
        assert!(invoice.mark_paid(now).is_err());
        assert_eq!(invoice.void(now), Err(Refusal::InvoiceClosed("paid")));
    }

    #[test]
    fn an_invoice_that_is_partly_paid_cannot_be_voided() {
        let mut invoice = renewal_of("100.00");

        invoice.apply_payment(usd("1.00"), &cards()).unwrap();

        assert_eq!(invoice.void(day("2027-04-02")), Err(Refusal::InvoicePartlyPaid));
    }

    #[test]
    fn a_void_invoice_is_not_owed_not_dunned_and_never_paid() {
        let mut invoice = renewal_of("100.00");
        invoice.fall_overdue(&Billing::default(), day("2027-04-01"));

        invoice.void(day("2027-04-02")).unwrap();

        assert_eq!((invoice.outstanding(), invoice.is_overdue(), invoice.dunning.next_step), (usd("0"), false, None));
        assert!(invoice.mark_paid(day("2027-04-03")).is_err());
    }

    #[test]
    fn dunning_steps_through_the_retries() {
        let mut invoice = renewal_of("100.00");
        let mut steps = Vec::new();

        invoice.fall_overdue(&Billing::default(), day("2027-04-01"));
        while let Some(step) = invoice.dunning.next_step {
            steps.push(step);
            invoice.fall_overdue(&Billing::default(), step);
        }

        assert_eq!(steps, ["2027-04-02", "2027-04-04", "2027-04-06", "2027-04-08"].map(day));
    }

    #[test]
    fn an_offer_lapses_after_three_days_and_is_no_debt() {
        let mut invoice = Invoice { kind: InvoiceKind::Proration, ..renewal_of("17.50") };

        invoice.offer(None, None);

        assert_eq!(invoice.dunning.next_step, Some(day("2027-04-04")));
        assert!(!invoice.is_debt_of(invoice.subscription));
    }

    #[test]
    fn a_negative_invoice_is_met_by_handing_its_credit_on() {
        let (mut credit, mut debt) = (renewal_of("-50.00"), renewal_of("20.00"));

        let used = debt.apply_credit(usd("50.00")).unwrap();
        credit.pass_on_credit(used).unwrap();

        assert_eq!(credit.release_credit(), Ok(usd("30.00")));
        assert_eq!((credit.outstanding(), debt.outstanding()), (usd("0"), usd("0")));
    }

    #[test]
    fn once_dunning_is_stopped_a_failure_plans_no_retry() {
        let mut invoice = renewal_of("100.00");

        invoice.stop_dunning();
        invoice.fall_overdue(&Billing::default(), day("2027-04-01"));

        assert!(invoice.is_overdue() && !invoice.is_dunned_for(invoice.subscription));
        assert_eq!(invoice.dunning.next_step, None);
    }
}
