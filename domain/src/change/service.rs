//! Use cases that preview, make and withdraw changes.

use super::{Change, ChangeState, accept, close, repeat};
use crate::{
    Error, Invalid, Missing, Refusal, Result,
    access::{Caller, Permission},
    account::{Account, Locator, Selector},
    id::{ChangeId, SubscriptionId},
    job::{self, Upkeep},
    payment::{Collection, Failure, Paying, PaymentState},
    quote::{Intent, Promise, Quote, Target, quote},
    subscription::{Subscription, Terms},
};

/// A change to make.
#[derive(Debug, Clone, Default)]
pub struct ChangeRequest {
    pub target: Target,
    /// A quote's token. A target given beside it must lead to the same terms.
    pub quote: Option<String>,
    pub paying: Paying,
}

/// A quote, and the token that holds us to it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Preview {
    pub account: Account,
    pub subscription: SubscriptionId,
    pub quote: Quote,
    pub token: String,
}

/// A change that was asked for, in its account as that now stands.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Submitted {
    pub account: Account,
    pub id: ChangeId,
}

/// How far a change has come, from the payer's side.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Progress {
    Applied,
    Scheduled,
    /// The payer must go to this address.
    PayAt(String),
    Declined(String),
    /// The card may have been charged. The reconciler will find out.
    BeingConfirmed,
}

impl Submitted {
    pub fn change(&self) -> Result<&Change, Missing> {
        self.account.changes.get(self.id)
    }

    /// An error where no checkout could be opened, or the change was overtaken meanwhile.
    pub fn progress(&self) -> Result<Progress> {
        let change = self.change()?;
        let payment = change.payment.and_then(|id| self.account.payments.get(id).ok());
        match (&change.state, payment.map(|payment| &payment.state)) {
            (ChangeState::Applied, _) => Ok(Progress::Applied),
            (ChangeState::Scheduled, _) => Ok(Progress::Scheduled),
            (ChangeState::Failed { .. }, Some(PaymentState::Failed(Failure::Refused(why)))) => {
                Err(Error::Provider(why.clone()))
            }
            (ChangeState::Failed { reason }, _) => Ok(Progress::Declined(reason.clone())),
            (ChangeState::AwaitingPayment, _) => match self.account.checkout_url(change) {
                Some(url) => Ok(Progress::PayAt(url)),
                None if payment.is_some_and(|payment| payment.is_charge_in_flight()) => Ok(Progress::BeingConfirmed),
                None => Err(Error::Provider("it did not answer; send the same request again".to_owned())),
            },
            _ => Err(Refusal::QuoteStale.into()),
        }
    }
}

/// Previews, makes and withdraws changes.
#[derive(Clone)]
pub struct Changes {
    pub(crate) upkeep: Upkeep,
}

impl Changes {
    /// Prices a change. It costs one read, and writes nothing.
    pub async fn preview(&self, caller: &Caller, selector: &Selector, target: &Target) -> Result<Preview> {
        admit(caller, target)?;
        let account = self.as_if_up_to_date(caller, selector).await?;
        let subscription = selector.pick(&account)?;
        let quote = quote(&account, subscription, target, account.now.billing)?;
        permit(caller, target, subscription, &quote.terms)?;
        let (subscription, token) = (subscription.id, Promise::sign(&account, subscription.id, target, &quote)?);
        Ok(Preview { account, subscription, quote, token })
    }

    /// Prices each other plan that the subscription could switch to, as if it did so now.
    pub async fn options(
        &self,
        caller: &Caller,
        selector: &Selector,
    ) -> Result<(Account, Vec<(Terms, Option<Quote>)>)> {
        caller.require(Permission::SwitchPlan)?;
        let account = self.as_if_up_to_date(caller, selector).await?;
        let subscription = selector.pick(&account)?;
        let mut plans: Vec<_> = account.catalog().on_sale().filter(|plan| plan.family == subscription.family).collect();
        plans.sort_by_key(|plan| plan.rank);
        let options = plans.into_iter().filter(|plan| plan.id != subscription.terms.plan_id).filter_map(|plan| {
            let price = plan.price(Some(subscription.currency()), Some(subscription.terms.interval())).ok()?;
            let target = Target { plan: Some(plan.key.clone()), intent: Intent::ShowTier, ..Target::default() };
            Some((Terms::listed(plan, price), quote(&account, subscription, &target, account.now.billing).ok()))
        });
        let options = options.collect();
        Ok((account, options))
    }

    /// Accepts a quote, and takes it as far as it can go without the payer.
    pub async fn submit(&self, caller: &Caller, selector: &Selector, request: &ChangeRequest) -> Result<Submitted> {
        admit(caller, &request.target)?;
        let chosen = matches!(request.paying.collection, Collection::External | Collection::NextInvoice);
        caller.reserve_for_merchant(chosen, "choose `external` or `next_invoice` collection")?;
        let mut locked = self.upkeep.lock(caller, selector.locator()).await?;
        let id = decide(&mut locked.account, caller, selector, request)?;
        Ok(Submitted { account: self.upkeep.commit_and_call(locked, &Locator::Change(id)).await?, id })
    }

    /// Takes back a change that is pending or scheduled. Doing so twice is harmless.
    pub async fn withdraw(&self, caller: &Caller, id: ChangeId) -> Result<Submitted> {
        caller.require_any(&[Permission::SwitchPlan, Permission::Seats])?;
        let mut locked = self.upkeep.lock(caller, &Locator::Change(id)).await?;
        let account = &mut locked.account;
        let change = account.changes.get(id)?;
        if !change.is_open() && change.state != ChangeState::Withdrawn {
            return Err(Refusal::ChangeClosed(change.status()).into());
        }
        let subscription = account.subscriptions.get(change.subscription)?;
        let seats_alone = Terms { seats: subscription.terms.seats, ..change.quote.terms.clone() } == subscription.terms;
        if !seats_alone || subscription.current.is_none() {
            caller.require(Permission::SwitchPlan)?;
        }
        if change.payment.is_some_and(|id| account.payments.get(id).is_ok_and(|payment| payment.is_charge_in_flight()))
        {
            return Err(Refusal::ChargeInFlight.into());
        }
        close(account, id, ChangeState::Withdrawn)?;
        Ok(Submitted { account: self.upkeep.commit_and_call(locked, &Locator::Change(id)).await?, id })
    }

    /// A preview must not depend on when the worker last ran, so it renews a copy in memory.
    async fn as_if_up_to_date(&self, caller: &Caller, selector: &Selector) -> Result<Account> {
        let mut account = self.upkeep.accounts.read(caller, selector.locator()).await?;
        while account.has_overdue_renewal() && job::take_step(&mut account)? {}
        Ok(account)
    }
}

fn decide(account: &mut Account, caller: &Caller, selector: &Selector, request: &ChangeRequest) -> Result<ChangeId> {
    let subscription = selector.pick(account)?;
    let promise = request.quote.as_deref().map(|token| Promise::read(&account.merchant, token)).transpose()?;
    let (target, accepted) = match &promise {
        Some(promise) => (&promise.target, promise.keep(account, subscription)?),
        None => (&request.target, quote(account, subscription, &request.target, account.now.billing)?),
    };
    if promise.is_some() && request.target != Target::default() {
        let asked = quote(account, subscription, &request.target, account.now.billing)?;
        if (&asked.terms, asked.effect) != (&accepted.terms, accepted.effect) {
            return Err(Invalid::new(
                "quote",
                "was made for other terms than this request names; send one or the other",
            )
            .into());
        }
    }
    if target.intent == Intent::ShowTier {
        return Err(Invalid::new("quote", "only shows a tier's figures; ask for a quote of the change itself").into());
    }
    permit(caller, target, subscription, &accepted.terms)?;
    let (id, mut paying) = (subscription.id, request.paying.clone());
    if target.intent == Intent::SwitchTier {
        paying.collection = Collection::NextInvoice;
    }
    if let Some(named) = &paying.method {
        account.named_card(named)?;
    }
    let scheduled = account
        .scheduled_change(id)
        .filter(|change| (&change.quote.terms, change.quote.effect) == (&accepted.terms, accepted.effect));
    match (account.pending_change(id).map(|change| change.id), scheduled.map(|change| change.id)) {
        (Some(pending), _) if repeat(account, pending, &accepted, &paying, promise.is_some())? => Ok(pending),
        (None, Some(same)) => Ok(same),
        _ => accept(account, id, accepted, &paying),
    }
}

/// What can be refused before anything is read.
fn admit(caller: &Caller, target: &Target) -> Result<()> {
    caller.reserve_for_merchant(target.timing.is_some(), "choose `timing`")?;
    match target.intent {
        Intent::Any => caller.require_any(&[Permission::SwitchPlan, Permission::Seats]),
        Intent::MoreSeats => caller.require(Permission::Seats),
        Intent::Upgrade | Intent::MovePlan | Intent::SwitchTier | Intent::ShowTier => {
            caller.require(Permission::SwitchPlan)
        }
    }
}

/// Seats and everything else each need their own permission.
fn permit(caller: &Caller, target: &Target, subscription: &Subscription, new: &Terms) -> Result<()> {
    let old = &subscription.terms;
    if (new.plan_id, &new.price) != (old.plan_id, &old.price) || target.intent == Intent::Upgrade {
        caller.require(Permission::SwitchPlan)?;
    }
    if target.seats.is_some() && new.seats != old.seats && target.intent != Intent::Upgrade {
        caller.require(Permission::Seats)?;
    }
    Ok(())
}
