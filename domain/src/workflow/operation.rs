//! Every write that moves money and is no change of terms. A dry run and the write itself both come through here.

use super::account::Account;
use super::cancel::{self, Cancel};
use super::correction::{self, Correction};
use super::goodwill::{self, Adjustment};
use super::one_off::{self, OneOffInvoice};
use super::pack::{self, PackPurchase};
use super::pause::{self, PauseRequest};
use super::purchase::NewSubscription;
use super::refund::{self, RefundRequest};
use super::selector::Selector;
use super::undo::{self, UndoRequest};
use super::{permission, repeat, start};
use crate::model::{Action, Caller, Paying, Permission, Scope};
use crate::port::Locator;
use crate::value::{
    ChangeId, CreditNoteId, Currency, ExternalId, InvoiceId, PaymentId, RefundId, Result, SubscriptionId,
};

/// A write that can be run dry first.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Operation {
    Start(Locator, Box<NewSubscription>),
    Cancel(SubscriptionId, Cancel),
    Pause(SubscriptionId, PauseRequest),
    Unpause(SubscriptionId, Paying),
    Undo(ChangeId, UndoRequest),
    Refund(PaymentId, RefundRequest),
    CreditNote(InvoiceId, Correction),
    Void(InvoiceId),
    /// It takes a reason, which the credit note shows.
    WriteOff(InvoiceId, Option<String>),
    BuyPacks(Selector, PackPurchase),
    Invoice(ExternalId, OneOffInvoice),
    AdjustBalance(ExternalId, Adjustment),
}

/// The records that an operation has made or acted on.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Made {
    pub(crate) subscription: Option<SubscriptionId>,
    pub(crate) change: Option<ChangeId>,
    pub(crate) invoice: Option<InvoiceId>,
    pub(crate) credit_note: Option<CreditNoteId>,
    pub(crate) refund: Option<(PaymentId, RefundId)>,
}

impl Made {
    fn of_subscription(id: SubscriptionId, change: Option<ChangeId>) -> Self {
        Self { subscription: Some(id), change, ..Self::default() }
    }

    pub(crate) fn of_invoice(id: InvoiceId, credit_note: Option<CreditNoteId>) -> Self {
        Self { invoice: Some(id), credit_note, ..Self::default() }
    }

    /// The record through which an account is read that holds them all.
    pub(crate) fn locator(self) -> Option<Locator> {
        let payment = self.refund.map(|(payment, _)| Locator::Payment(payment));

        self.change
            .map(Locator::Change)
            .or(self.invoice.map(Locator::Invoice))
            .or(payment)
            .or(self.subscription.map(Locator::Subscription))
    }
}

impl Operation {
    /// What the activity log calls it, and the id of the record that it has made or acted on.
    pub(crate) fn as_logged(&self, made: Made) -> (Action, Option<uuid::Uuid>) {
        let subscription = made.subscription.map(|id| id.0);
        let change = made.change.map(|id| id.0);
        let invoice = made.invoice.map(|id| id.0);
        let note = made.credit_note.map(|id| id.0);

        match self {
            Self::Start(..) => (Action::SubscriptionStarted, change.or(subscription)),
            Self::Cancel(..) => (Action::SubscriptionCanceled, subscription),
            Self::Pause(..) => (Action::SubscriptionPaused, subscription),
            Self::Unpause(..) => (Action::SubscriptionUnpaused, subscription),
            Self::Undo(..) => (Action::ChangeUndone, change),
            Self::Refund(..) => (Action::PaymentRefunded, made.refund.map(|(_, id)| id.0)),
            Self::CreditNote(..) => (Action::CreditNoteIssued, note),
            Self::Void(_) => (Action::InvoiceVoided, invoice),
            Self::WriteOff(..) => (Action::InvoiceWrittenOff, note),
            Self::BuyPacks(..) => (Action::CreditsSold, invoice),
            Self::Invoice(..) => (Action::InvoiceIssued, invoice),
            Self::AdjustBalance(..) => (Action::BalanceAdjusted, None),
        }
    }

    /// Refuses what can be refused before anything is read.
    pub(crate) fn admit(&self, caller: &Caller) -> Result<()> {
        match self {
            Self::Start(_, purchase) => {
                purchase.admit(caller)?;
                permission::permit_collection(caller, purchase.paying.collection)
            }
            Self::BuyPacks(_, purchase) => {
                caller.require_merchant()?;
                permission::permit_collection(caller, purchase.paying.collection)
            }
            Self::Refund(..) => caller.require_merchant_with(Scope::RefundsWrite),
            Self::Undo(_, request) if request.refund => caller.require_merchant_with(Scope::RefundsWrite),
            Self::Cancel(_, request) => request.admit(caller),
            Self::Pause(_, request) => request.admit(caller),
            Self::Unpause(_, paying) => {
                caller.require(Permission::Cancel)?;
                permission::permit_collection(caller, paying.collection)
            }
            Self::CreditNote(_, correction) => {
                correction.require_unambiguous()?;
                caller.require_merchant()
            }
            _ => caller.require_merchant(),
        }
    }

    /// What the request names.
    pub(crate) fn locator(&self) -> Locator {
        match self {
            Self::Start(customer, _) => customer.clone(),
            Self::Cancel(id, _) | Self::Pause(id, _) | Self::Unpause(id, _) => Locator::Subscription(*id),
            Self::Undo(id, _) => Locator::Change(*id),
            Self::Refund(id, _) => Locator::Payment(*id),
            Self::CreditNote(id, _) | Self::Void(id) | Self::WriteOff(id, _) => Locator::Invoice(*id),
            Self::BuyPacks(selector, _) => selector.locator().clone(),
            Self::Invoice(customer, _) | Self::AdjustBalance(customer, _) => Locator::External(customer.clone()),
        }
    }

    /// The customer and the currency, for an operation that names no record to take them from.
    pub(crate) fn customer_and_currency(&self) -> Option<(&ExternalId, Currency)> {
        match self {
            Self::Invoice(customer, asked) => Some((customer, asked.currency)),
            Self::AdjustBalance(customer, asked) => Some((customer, asked.currency)),
            _ => None,
        }
    }

    /// The key under which a repeat of this request finds the packs that it has ordered.
    pub(crate) fn order_key(&self, caller: &Caller) -> Option<String> {
        let Self::BuyPacks(_, purchase) = self else { return None };

        purchase.idempotency_key.as_deref().or(caller.request()).map(|key| format!("order {key}"))
    }

    /// `host` is the subscription that an invoice or an adjustment is filed under.
    pub(crate) fn run(&self, account: &mut Account, caller: &Caller, host: Option<SubscriptionId>) -> Result<Made> {
        Ok(match self {
            Self::Start(_, purchase) => {
                let (id, change) = start::start(account, NewSubscription::clone(purchase))?;
                Made::of_subscription(id, change)
            }
            Self::Cancel(id, request) => {
                cancel::cancel(account, *id, request)?;
                Made::of_subscription(*id, None)
            }
            Self::Pause(id, request) => {
                pause::pause(account, caller, *id, request)?;
                Made::of_subscription(*id, None)
            }
            Self::Unpause(id, paying) => Made::of_subscription(*id, pause::unpause(account, caller, *id, paying)?),
            Self::Undo(id, request) => {
                repeat::once(account, caller, |account| undo::undo(account, *id, request).map(|()| id.0))?;
                Made::of_subscription(account.changes.get(*id)?.subscription, Some(*id))
            }
            Self::Refund(id, request) => {
                Made { refund: Some((*id, refund::request(account, caller, *id, request.clone())?)), ..Made::default() }
            }
            Self::CreditNote(id, correction) => {
                Made::of_invoice(*id, Some(correction::issue_credit_note(account, caller, *id, correction.clone())?))
            }
            Self::Void(id) => {
                correction::void(account, *id)?;
                Made::of_invoice(*id, None)
            }
            Self::WriteOff(id, reason) => {
                Made::of_invoice(*id, Some(correction::write_off(account, caller, *id, reason.as_deref())?))
            }
            Self::BuyPacks(selector, purchase) => {
                Made::of_invoice(pack::order(account, selector, purchase, self.order_key(caller))?, None)
            }
            Self::Invoice(_, asked) => {
                let issued = repeat::once(account, caller, |account| Ok(one_off::issue(account, host, asked)?.0))?;
                Made::of_invoice(InvoiceId(issued), None)
            }
            Self::AdjustBalance(_, asked) => {
                let customer = account.customer.id;
                repeat::once(account, caller, |account| goodwill::adjust(account, host, asked).map(|()| customer.0))?;
                Made::default()
            }
        })
    }
}
