//! Use cases that run an operation dry, or for good.

use super::accounts::Locked;
use super::history::History;
use super::submitted::Submitted;
use super::upkeep::Upkeep;
use crate::model::{Caller, Cause, CreditEntry, Invoice, Refund, Subscription};
use crate::port::{Filter, Locator};
use crate::value::{CreditNoteId, Missing, Result, SubscriptionId};
use crate::workflow::dry_run::{Attempted, DryRun};
use crate::workflow::operation::{Made, Operation};
use crate::workflow::redemption::Claim;
use crate::workflow::{Account, permission, sale};

/// An operation that has been carried out, in its account as that now stands.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Performed {
    pub account: Account,
    /// Packs had been ordered under this key before, and nothing was done now.
    pub(super) is_replay: bool,
    pub(super) made: Made,
}

impl Performed {
    pub fn subscription(&self) -> Result<&Subscription, Missing> {
        self.account.subscriptions.get(self.made.subscription.ok_or(Missing::Subscription)?)
    }

    /// The change that starts or unpauses the subscription, or the one that was undone.
    pub fn change(&self) -> Option<Submitted> {
        self.made.change.map(|id| Submitted { account: self.account.clone(), id })
    }

    /// The invoice that was issued, corrected, voided or written off.
    pub fn invoice(&self) -> Result<&Invoice, Missing> {
        self.account.invoices.get(self.made.invoice.ok_or(Missing::Invoice)?)
    }

    /// Where that invoice is paid, while it is unpaid: the provider's checkout, or else our pay page.
    pub fn checkout_url(&self) -> Option<String> {
        sale::checkout_url(&self.account, self.invoice().ok()?)
    }

    pub fn credit_note(&self) -> Result<CreditNoteId, Missing> {
        self.made.credit_note.ok_or(Missing::CreditNote)
    }

    pub fn refund(&self) -> Result<&Refund> {
        let (payment, refund) = self.made.refund.ok_or(Missing::Payment)?;

        Ok(self.account.payments.get(payment)?.refund(refund)?)
    }
}

/// Says what a write would do, and holds the write to that.
#[derive(Clone)]
pub struct Operations {
    pub(super) upkeep: Upkeep,
    pub(super) history: History,
}

impl Operations {
    /// Runs the operation under the customer's lock, and lets go without a commit. No provider hears of it.
    pub async fn dry_run(&self, caller: &Caller, operation: &Operation) -> Result<DryRun> {
        operation.admit(caller)?;

        let (locator, host) = self.locate(caller, operation).await?;
        let mut locked = match operation {
            Operation::Refund(..) => self.upkeep.accounts.lock(caller, &locator).await?,
            _ => self.upkeep.lock_as_if_up_to_date(caller, &locator).await?,
        };
        permit(&mut locked, caller, operation).await?;

        Attempted { operation, caller, host }.run_dry(&mut locked.account)
    }

    /// With a dry run's `token`, it does exactly what that showed, or is refused as stale.
    pub async fn perform(&self, caller: &Caller, operation: &Operation, token: Option<&str>) -> Result<Performed> {
        operation.admit(caller)?;

        // A refund depends on no period, and must not set off a charge before it.
        let (locator, host) = self.locate(caller, operation).await?;
        let mut locked = match operation {
            Operation::Refund(..) => self.upkeep.accounts.lock(caller, &locator).await?,
            _ => self.upkeep.lock(caller, &locator).await?,
        };

        if let Some(made) = ordered_before(&mut locked, caller, operation).await? {
            drop(locked);
            let account = self.upkeep.accounts.read(caller, &made.locator().unwrap_or(locator)).await?;
            return Ok(Performed { account, is_replay: true, made });
        }

        permit(&mut locked, caller, operation).await?;
        let made = Attempted { operation, caller, host }.run(&mut locked.account, token)?;
        let (action, subject) = operation.as_logged(made);
        locked.log(caller, action, subject.unwrap_or(locked.account.customer.id.0));

        let wanted = made.locator().unwrap_or(locator);
        let mut account = self.upkeep.commit_and_call(locked, &wanted).await?;

        // A repeated request made its invoice earlier, so that may not be among the account's open records.
        if made.invoice.is_some_and(|id| account.invoices.get(id).is_err()) {
            account = self.upkeep.accounts.read(caller, &wanted).await?;
        }

        Ok(Performed { account, is_replay: false, made })
    }

    /// The record to lock the account through, and the subscription that an invoice or an adjustment is filed under.
    /// That one may have ended, and is then read only if the account is locked through it.
    async fn locate(&self, caller: &Caller, operation: &Operation) -> Result<(Locator, Option<SubscriptionId>)> {
        let Some((customer, currency)) = operation.customer_and_currency() else {
            return Ok((operation.locator(), None));
        };

        let filter = Filter { customer: Some(customer.clone()), ..Filter::default() };
        let own = self.history.all(filter, |filter| self.history.subscriptions(caller, filter)).await?;

        let in_currency = || own.iter().filter(|each| each.currency() == currency);
        let host = match operation {
            Operation::Invoice(_, asked) if asked.subscription.is_some() => {
                Some(own.iter().find(|each| Some(each.id) == asked.subscription).ok_or(Missing::Subscription)?)
            }
            _ => in_currency().find(|each| each.is_open()).or(in_currency().next()),
        };

        let host = host.map(|host| host.id);
        Ok((host.map_or(operation.locator(), Locator::Subscription), host))
    }
}

/// What only a start must keep to: the rights of a token, and the limits of its coupon.
async fn permit(locked: &mut Locked, caller: &Caller, operation: &Operation) -> Result<()> {
    let Operation::Start(_, purchase) = operation else { return Ok(()) };
    permission::permit_start(&locked.account, caller, &purchase.plan, purchase.seats)?;

    let claim = Claim::of_purchase(&locked.account, caller, purchase)?;
    locked.permit(claim).await
}

async fn ordered_before(locked: &mut Locked, caller: &Caller, operation: &Operation) -> Result<Option<Made>> {
    let Some(key) = operation.order_key(caller) else { return Ok(None) };

    Ok(match locked.lock.credit_entry(locked.account.customer.id, &key).await? {
        Some(CreditEntry { cause: Cause::Ordered(id), .. }) => Some(Made::of_invoice(id, None)),
        _ => None,
    })
}
