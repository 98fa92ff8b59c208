//! One call that takes a customer to a plan, from whatever they have now.

use super::{ChangeRequest, Changes, Progress};
use crate::access::{Caller, Permission};
use crate::account::{Locator, Selector};
use crate::input::{ExternalId, WebUrl};
use crate::money::Currency;
use crate::payment::{Collection, Paying};
use crate::quote::{Intent, Target};
use crate::subscription::{Purchase, Subscriptions};
use crate::{Error, Invalid, Missing, Refusal, Result};

/// A paid plan to be on.
#[derive(Debug, Clone)]
pub struct PlanMove {
    pub plan: String,
    /// Chooses the price of a first paid subscription.
    pub currency: Option<Currency>,
    /// Uses a checkout even where a card is saved.
    pub force_checkout: bool,
    pub return_url: WebUrl,
}

impl Changes {
    /// Starts a subscription or changes the running one. Only a paying customer's saved card is charged.
    /// Asking for the present plan withdraws whatever is pending or scheduled.
    pub async fn move_to_plan(&self, caller: &Caller, customer: ExternalId, asked: PlanMove) -> Result<Progress> {
        caller.require(Permission::SwitchPlan)?;
        let locator = Locator::External(customer.clone());
        let account = self.upkeep.accounts.read(caller, &locator).await?;
        if account.catalog().plan_on_sale(&asked.plan)?.is_free() {
            return Err(Invalid::new("plan", "is free, and so is no target; cancel the subscription instead").into());
        }
        let PlanMove { plan, currency, force_checkout, return_url } = asked;
        let mut paying =
            Paying { success_url: Some(return_url.clone()), cancel_url: Some(return_url), ..Paying::default() };
        let selector = Selector::of(customer).in_family_of(&plan);
        let present = match selector.pick(&account) {
            Err(Error::NotFound(Missing::LiveSubscription)) => {
                let purchase = Purchase { plan, currency, paying, trial_needs_card: true, ..Purchase::default() };
                let started = Subscriptions { upkeep: self.upkeep.clone() }.start(caller, &locator, &purchase).await?;
                return started.change().map_or(Ok(Progress::Applied), |change| change.progress());
            }
            found => found?,
        };
        if account.renews_by_card(present) && !present.terms.price.is_free() && !force_checkout {
            paying.collection = Collection::SavedCard;
        }
        let target = Target { plan: Some(plan), currency, intent: Intent::MovePlan, ..Target::default() };
        match self.submit(caller, &selector, &ChangeRequest { target, quote: None, paying }).await {
            Err(Error::Refused(Refusal::NothingToChange)) => {
                for open in account.pending_change(present.id).into_iter().chain(account.scheduled_change(present.id)) {
                    self.withdraw(caller, open.id).await?;
                }
                Ok(Progress::Applied)
            }
            submitted => submitted?.progress(),
        }
    }
}
