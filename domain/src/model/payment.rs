//! Payments: attempts to collect one amount through one provider. Their state changes only here.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;

use super::collection::ReturnUrls;
use super::customer::CustomerRef;
use super::debt_key::DebtKey;
use super::payment_method::Card;
use super::provider::ProviderName;
use super::refund::{Dispute, DisputeState, JoinedPayment, Loss, Refund, RefundState};
use crate::value::{
    ChangeId, Currency, CustomerId, ExternalId, IllegalMove, InvoiceId, Missing, Money, Now, PaymentId, RefundId,
    Refusal, Result, SubscriptionId, after,
};

const CHECKOUT_LIFE: SignedDuration = SignedDuration::from_hours(12);

/// This is longer than a provider call with all its retries, so the reconciler steps in only after a crash.
const FIRST_CHECK: SignedDuration = SignedDuration::from_secs(60);

const STUCK_AFTER: SignedDuration = SignedDuration::from_hours(24);

/// One attempt to collect one amount. It is stored before its provider hears of it, and its id is
/// the provider's idempotency key, so nothing in it that a provider is sent ever changes.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Payment {
    pub id: PaymentId,
    pub customer: CustomerRef,
    pub subscription: Option<SubscriptionId>,
    pub purpose: Purpose,
    pub provider: ProviderName,
    pub method: Method,
    /// Zero where a checkout only saves a card.
    pub amount: Money,
    /// What the provider could not take. It is carried to the next invoice once this succeeds.
    #[serde(rename = "leaves")]
    pub(crate) carried: Money,
    /// Present where it is to reinstate a suspended subscription: what it asks for that, beyond its invoice.
    #[serde(default)]
    pub(crate) reinstates: Option<Money>,
    pub description: String,
    /// What kind of sale this is, such as `seat_proration`.
    pub tag: String,
    pub payer: Payer,
    /// The debt that it pays, if it pays one. Its provider is told, so that a restored backup can find it.
    #[serde(default)]
    pub debt: Option<DebtKey>,
    /// It was made after the backup that this database was restored from, and was found again at its provider.
    #[serde(default)]
    pub(crate) is_recovered: bool,
    pub state: PaymentState,
    /// The provider's own id for this attempt.
    pub reference: Option<String>,
    /// No longer wanted. It is closed where the provider allows, and watched until it is.
    pub abandoned: bool,
    /// When the reconciler is next to ask about it, on the real clock.
    pub next_check: Option<Timestamp>,
    /// How many of the checks for a refund made at its provider are behind it.
    #[serde(default)]
    pub(crate) refund_checks: usize,
    pub refunds: Vec<Refund>,
    pub dispute: Option<Dispute>,
    /// What its dispute holds of other payments, where the bank has joined several in one.
    #[serde(default)]
    pub(crate) joined: Vec<JoinedPayment>,
    /// Present while its dispute stands lost.
    #[serde(default)]
    pub(crate) loss: Option<Loss>,
    /// The card that its checkout saved.
    #[serde(default)]
    pub(crate) card: Option<Card>,
    /// Why a person should look at it.
    pub review: Option<String>,
    /// When a person decided it in its provider's place, on the real clock. It goes once the provider decides too.
    #[serde(default)]
    pub(crate) resolved_at: Option<Timestamp>,
    pub created_at: Timestamp,
    /// When it was stored, on the real clock.
    pub started_at: Timestamp,
}

/// What a payment is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Purpose {
    /// A change that is invoiced once it is paid.
    Change(ChangeId),
    Invoice(InvoiceId),
    /// Money for the balance, ahead of a renewal.
    Advance,
    /// Money for the balance, in an amount that the payer chose.
    TopUp,
    SaveCard,
    /// What it was for was lost when a backup was restored. Its money goes to the balance.
    Lost,
}

impl Purpose {
    /// Whether its payer meant the money to wait on the balance.
    pub(crate) fn is_for_balance(self) -> bool {
        matches!(self, Self::Advance | Self::TopUp)
    }
}

/// How a payment is made.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    Checkout { returns: ReturnUrls, expires_at: Timestamp },
    Card(Card),
    External { note: Option<String> },
}

impl Method {
    pub fn checkout(returns: ReturnUrls, now: Now) -> Self {
        Self::Checkout { returns, expires_at: after(now.real, CHECKOUT_LIFE) }
    }
}

/// Who is paying, as known when the payment was stored.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Payer {
    pub name: Option<String>,
    pub email: Option<String>,
    /// Their id at this provider, if they have one yet.
    pub provider_id: Option<String>,
}

/// Where a payment is. Only `Succeeded` is final: money may still arrive after any other.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum PaymentState {
    /// Stored; the provider has not answered yet.
    Started,
    /// Waiting for the payer.
    Open(Handoff),
    /// The provider's answer was lost, or it has not decided.
    Unknown,
    Succeeded(Receipt),
    Failed(Failure),
    Expired,
}

/// Sends a browser to a provider: a redirect, or a form to post where `form` is not empty.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Handoff {
    pub url: String,
    pub form: Vec<(String, String)>,
}

/// Why a payment failed, in words fit for the payer.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Failure {
    Declined(String),
    /// The provider would not take the request at all.
    Refused(String),
}

const NEEDS_HOLDER: &str = "The bank wants the card's holder to confirm this payment.";

impl Failure {
    /// The card would pay if its holder were present.
    pub(crate) fn for_want_of_holder() -> Self {
        Self::Declined(NEEDS_HOLDER.to_owned())
    }

    /// The provider's minimum was not known beforehand.
    pub(crate) fn below_minimum() -> Self {
        Self::Refused("The amount is below the provider's minimum.".to_owned())
    }

    pub fn reason(&self) -> &str {
        let (Self::Declined(reason) | Self::Refused(reason)) = self;
        reason
    }
}

/// Money that arrived, and where it went.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Receipt {
    pub amount: Money,
    /// The provider's id for the money, by which it is refunded.
    pub transaction: Option<String>,
    pub invoice: Option<InvoiceId>,
    pub on_invoice: Money,
    pub on_balance: Money,
    pub at: Timestamp,
}

impl Receipt {
    /// Money that has arrived, and has not been put anywhere yet.
    pub fn new(amount: Money, transaction: Option<String>, at: Timestamp) -> Self {
        let zero = Money::zero(amount.currency());
        Self { amount, transaction, invoice: None, on_invoice: zero, on_balance: zero, at }
    }
}

impl Payment {
    /// A payment that belongs to no account, for trying a provider's adapter by itself.
    pub fn detached(provider: ProviderName, method: Method, amount: Money, now: Now) -> Result<Self> {
        let external_id = ExternalId::parse("customer", "detached")?;
        let customer = CustomerRef { id: CustomerId::mint(now.real), external_id };

        Ok(Self::new(customer, provider, method, amount, now))
    }

    pub(crate) fn new(customer: CustomerRef, provider: ProviderName, method: Method, amount: Money, now: Now) -> Self {
        Self {
            id: PaymentId::mint(now.real),
            customer,
            subscription: None,
            purpose: Purpose::Advance,
            provider,
            method,
            amount,
            carried: Money::zero(amount.currency()),
            reinstates: None,
            description: "Payment".to_owned(),
            tag: "payment".to_owned(),
            payer: Payer::default(),
            debt: None,
            is_recovered: false,
            state: PaymentState::Started,
            reference: None,
            abandoned: false,
            next_check: Some(after(now.real, FIRST_CHECK)),
            refund_checks: 0,
            refunds: Vec::new(),
            dispute: None,
            joined: Vec::new(),
            loss: None,
            card: None,
            review: None,
            resolved_at: None,
            created_at: now.billing,
            started_at: now.real,
        }
    }

    /// Whether the worker still asks its provider about it. A payment that is decided may be watched too, so this is
    /// not the same as [`PaymentState::Open`].
    pub fn is_open(&self) -> bool {
        self.next_check.is_some()
    }

    /// Whether it has neither succeeded, failed nor expired.
    pub fn is_undecided(&self) -> bool {
        matches!(self.state, PaymentState::Started | PaymentState::Open(_) | PaymentState::Unknown)
    }

    /// Forgets who paid and with what. The amounts stay, and so does the provider's id, which a refund needs.
    pub fn erase_personal_data(&mut self) {
        self.payer = Payer::default();
        self.card = None;

        for refund in &mut self.refunds {
            refund.mobile = None;
            refund.reason = None;
        }

        match &mut self.method {
            Method::Card(card) => *card = Card::erased(),
            Method::External { note } => *note = None,
            Method::Checkout { .. } => {}
        }
    }

    pub fn status(&self) -> &'static str {
        (&self.state).into()
    }

    pub fn receipt(&self) -> Option<&Receipt> {
        if let PaymentState::Succeeded(receipt) = &self.state { Some(receipt) } else { None }
    }

    /// The money that it brought in.
    pub(crate) fn received(&self) -> Result<Money, Refusal> {
        self.receipt().map(|receipt| receipt.amount).ok_or(Refusal::PaymentNotSucceeded)
    }

    /// The currency of the money that it brought in, or else of what it asks for.
    pub(crate) fn currency(&self) -> Currency {
        self.received().unwrap_or(self.amount).currency()
    }

    pub fn failure(&self) -> Option<&Failure> {
        if let PaymentState::Failed(failure) = &self.state { Some(failure) } else { None }
    }

    /// The invoice that it paid, or was meant to.
    pub fn invoice(&self) -> Option<InvoiceId> {
        let meant = if let Purpose::Invoice(id) = self.purpose { Some(id) } else { None };
        self.receipt().and_then(|receipt| receipt.invoice).or(meant)
    }

    /// Whether its money came when it was no longer needed, and has not been given back.
    pub fn is_unmatched(&self) -> bool {
        let meant_for_balance = self.reinstates.unwrap_or(Money::zero(self.currency()));
        let went_to_balance = self.receipt().is_some_and(|receipt| receipt.on_balance.exceeds(meant_for_balance));

        went_to_balance && !self.purpose.is_for_balance() && self.refunded().is_zero()
    }

    /// How the payer gets to the provider, while that is still wanted.
    pub fn handoff(&self) -> Option<&Handoff> {
        if let PaymentState::Open(handoff) = &self.state { Some(handoff).filter(|_| !self.abandoned) } else { None }
    }

    pub fn checkout_url(&self) -> Option<&str> {
        self.handoff().filter(|handoff| handoff.form.is_empty()).map(|handoff| handoff.url.as_str())
    }

    /// Whether a saved card may be charged for it at any moment, or may have been already.
    pub fn is_charge_in_flight(&self) -> bool {
        matches!(self.method, Method::Card(_)) && self.is_wanted()
    }

    /// Whether it is such a charge, for one of this subscription's invoices.
    pub(crate) fn is_charging_for(&self, subscription: SubscriptionId) -> bool {
        let is_for_an_invoice = matches!(self.purpose, Purpose::Invoice(_));

        is_for_an_invoice && self.subscription == Some(subscription) && self.is_charge_in_flight()
    }

    /// Whether it pays this subscription's next renewal ahead.
    pub(crate) fn is_ahead_of(&self, subscription: SubscriptionId) -> bool {
        self.purpose == Purpose::Advance && self.subscription == Some(subscription)
    }

    /// Whether it is undecided, and something still waits for it.
    pub(crate) fn is_wanted(&self) -> bool {
        self.is_undecided() && !self.abandoned
    }

    /// Whether it has been undecided for a day, on the real clock.
    pub(crate) fn is_stuck(&self, now: Timestamp) -> bool {
        self.is_undecided() && now.duration_since(self.started_at) >= STUCK_AFTER
    }

    /// Whether it is flagged, and no money has arrived for it. A person may then say if it was paid.
    pub fn is_in_doubt(&self) -> bool {
        self.review.is_some() && self.receipt().is_none()
    }

    /// Whether its checkout has run out, on the real clock.
    pub(crate) fn has_lapsed(&self, now: Timestamp) -> bool {
        matches!(self.method, Method::Checkout { expires_at, .. } if expires_at <= now)
    }

    /// Whether a person should look at it.
    pub fn needs_attention(&self) -> bool {
        self.has_open_dispute() || self.review.is_some() || self.is_unmatched() || self.state == PaymentState::Unknown
    }

    fn has_open_dispute(&self) -> bool {
        self.dispute.as_ref().is_some_and(|dispute| dispute.state == DisputeState::Open)
    }
}

/// What has gone back.
impl Payment {
    /// What has been given back, or is on its way.
    pub fn refunded(&self) -> Money {
        // Refunds never add up to more than the payment, so the sum cannot overflow.
        Money::sum(self.currency(), self.standing_refunds().map(|refund| refund.amount)).unwrap_or(self.amount)
    }

    /// What a lost dispute has taken of its money.
    pub fn lost(&self) -> Money {
        self.loss.map_or(Money::zero(self.currency()), |loss| loss.taken)
    }

    /// What a dispute that is open or lost keeps from being refunded.
    pub fn disputed(&self) -> Money {
        let standing = self.dispute.as_ref().filter(|dispute| dispute.state != DisputeState::Won);

        standing.map_or(Money::zero(self.currency()), |dispute| dispute.amount)
    }

    /// What can still be given back. A provider refunds no part of a payment while its dispute is open.
    pub fn refundable(&self) -> Result<Money, Refusal> {
        if self.has_open_dispute() { Ok(Money::zero(self.currency())) } else { self.unreturned() }
    }

    /// What neither a refund nor a dispute has taken.
    pub(crate) fn unreturned(&self) -> Result<Money, Refusal> {
        Ok(self.received()?.minus(self.refunded())?.minus(self.disputed())?.at_least_zero())
    }

    /// The money that it still has on charges and on the balance.
    pub(crate) fn held(&self) -> Result<Money, Refusal> {
        self.received()?.minus(self.refunded())?.minus(self.lost())
    }

    /// What its pending refunds have set aside from the customer's balance.
    pub fn reserved_for_refunds(&self) -> Result<Money, Refusal> {
        Money::sum(self.currency(), self.pending_refunds().map(|refund| refund.from_balance))
    }

    /// The refunds that have not failed.
    pub(crate) fn standing_refunds(&self) -> impl Iterator<Item = &Refund> {
        self.refunds.iter().filter(|refund| refund.state != RefundState::Failed)
    }

    pub(crate) fn pending_refunds(&self) -> impl Iterator<Item = &Refund> {
        self.refunds.iter().filter(|refund| refund.is_pending())
    }

    pub(crate) fn refund(&self, id: RefundId) -> Result<&Refund, Missing> {
        self.refunds.iter().find(|refund| refund.id == id).ok_or(Missing::Payment)
    }

    pub(crate) fn edit_refund(&mut self, id: RefundId) -> Result<&mut Refund, Missing> {
        self.refunds.iter_mut().find(|refund| refund.id == id).ok_or(Missing::Payment)
    }
}

/// The state machine.
impl Payment {
    /// The provider has opened a checkout for the payer.
    pub(crate) fn open_checkout(&mut self, handoff: Handoff) -> Result<(), IllegalMove> {
        self.move_if(self.is_undecided(), PaymentState::Open(handoff))
    }

    /// The provider's first answer was lost, or did not decide anything.
    pub(crate) fn mark_unknown(&mut self) -> Result<(), IllegalMove> {
        self.move_if(self.state == PaymentState::Started, PaymentState::Unknown)
    }

    /// Money may arrive even for a payment that had failed or expired, but it arrives only once.
    pub(crate) fn succeed(&mut self, receipt: Receipt) -> Result<(), IllegalMove> {
        self.move_if(self.receipt().is_none(), PaymentState::Succeeded(receipt))?;
        self.review = None;

        Ok(())
    }

    pub(crate) fn fail(&mut self, failure: Failure) -> Result<(), IllegalMove> {
        self.move_if(self.is_undecided(), PaymentState::Failed(failure))
    }

    pub(crate) fn expire(&mut self) -> Result<(), IllegalMove> {
        self.move_if(self.is_undecided(), PaymentState::Expired)
    }

    /// A dispute only moves forward, so a report of a state that it has reached or passed is old news.
    pub(crate) fn dispute_can_become(&self, state: DisputeState) -> bool {
        self.dispute.as_ref().is_none_or(|before| before.state < state)
    }

    /// The amount stays as it was first reported, since that is what was booked.
    pub(crate) fn record_dispute(&mut self, reported: Dispute) -> Result<(), IllegalMove> {
        let can_move = self.dispute_can_become(reported.state);

        match &mut self.dispute {
            None => self.dispute = Some(reported),
            Some(dispute) if can_move => dispute.state = reported.state,
            Some(dispute) => {
                return Err(IllegalMove { record: "dispute", from: dispute.state.into(), to: reported.state.into() });
            }
        }

        Ok(())
    }

    /// Records where its money went: `on_invoice` to an invoice, and the rest to the balance.
    pub(crate) fn allocate(&mut self, invoice: Option<InvoiceId>, on_invoice: Money) -> Result<Receipt, Refusal> {
        let PaymentState::Succeeded(receipt) = &mut self.state else { return Err(Refusal::PaymentNotSucceeded) };

        receipt.invoice = invoice;
        receipt.on_invoice = on_invoice;
        receipt.on_balance = receipt.amount.minus(on_invoice)?;

        Ok(receipt.clone())
    }

    fn move_if(&mut self, is_legal: bool, state: PaymentState) -> Result<(), IllegalMove> {
        if !is_legal {
            return Err(IllegalMove { record: "payment", from: self.status(), to: (&state).into() });
        }

        self.state = state;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{card_payment, handoff, succeeded};
    use crate::value::builders::{day, now_on, usd};

    fn receipt() -> Receipt {
        Receipt::new(usd("100.00"), None, day("2027-04-01"))
    }

    fn declined() -> Failure {
        Failure::Declined("The card was declined.".to_owned())
    }

    #[test]
    fn every_state_has_exactly_these_moves() {
        // From each state, whether it may be opened, become unknown, succeed, fail and expire.
        let table = [
            (PaymentState::Started, [true, true, true, true, true]),
            (PaymentState::Open(handoff()), [true, false, true, true, true]),
            (PaymentState::Unknown, [true, false, true, true, true]),
            (PaymentState::Failed(declined()), [false, false, true, false, false]),
            (PaymentState::Expired, [false, false, true, false, false]),
            (PaymentState::Succeeded(receipt()), [false; 5]),
        ];

        for (state, expected) in table {
            let payment = || Payment { state: state.clone(), ..card_payment("100.00") };

            let found = [
                payment().open_checkout(handoff()),
                payment().mark_unknown(),
                payment().succeed(receipt()),
                payment().fail(declined()),
                payment().expire(),
            ];
            assert_eq!(found.map(|moved| moved.is_ok()), expected, "from {state:?}");
        }
    }

    #[test]
    fn a_pending_refund_counts_as_gone_and_a_failed_one_does_not() {
        let mut payment = succeeded("100.00");
        for (amount, state) in
            [("10", RefundState::Succeeded), ("20", RefundState::Pending), ("40", RefundState::Failed)]
        {
            payment.refunds.push(Refund { state, ..Refund::new(usd(amount), now_on("2027-04-16")) });
        }

        assert_eq!(payment.refundable(), Ok(usd("70.00")));
    }

    #[test]
    fn an_open_dispute_bars_every_refund_and_a_lost_one_keeps_its_own_amount() {
        let refundable = |state| {
            let dispute = Dispute { reference: "dp_1".to_owned(), amount: usd("60.00"), state };
            Payment { dispute: Some(dispute), ..succeeded("100.00") }.refundable().unwrap()
        };

        assert_eq!(
            [DisputeState::Open, DisputeState::Lost, DisputeState::Won].map(refundable),
            ["0", "40", "100"].map(usd)
        );
    }

    #[test]
    fn money_on_the_balance_is_unmatched_unless_it_was_paid_ahead() {
        let mut payment = succeeded("100.00");
        payment.allocate(None, usd("0")).unwrap();
        assert!(!payment.is_unmatched());

        payment.purpose = Purpose::Invoice(InvoiceId::mint(day("2027-04-01")));
        assert!(payment.is_unmatched() && payment.needs_attention());
    }

    #[test]
    fn a_dispute_moves_only_forward_and_keeps_its_first_amount() {
        let reported = |amount, state| Dispute { reference: "dp_1".to_owned(), amount: usd(amount), state };
        let mut payment = succeeded("100.00");

        payment.record_dispute(reported("100.00", DisputeState::Open)).unwrap();
        payment.record_dispute(reported("90.00", DisputeState::Lost)).unwrap();

        assert!(payment.record_dispute(reported("100.00", DisputeState::Open)).is_err());
        assert_eq!(payment.dispute, Some(reported("100.00", DisputeState::Lost)));
    }

    #[test]
    fn an_abandoned_checkout_is_shown_to_nobody() {
        let mut payment = card_payment("100.00");
        payment.open_checkout(handoff()).unwrap();
        assert!(payment.checkout_url().is_some());

        payment.abandoned = true;
        assert_eq!(payment.checkout_url(), None);
    }
}
