//! Use cases that preview, make and withdraw changes.

use super::accounts::Locked;
use super::change_groups::{ChangeGroups, Decide};
use super::submitted::Submitted;
use super::subscriptions::Subscriptions;
use super::upkeep::Upkeep;
use crate::model::{Action, Caller, ChangeTarget, Permission, Quote, Target, Terms};
use crate::port::Locator;
use crate::value::{ChangeId, Error, ExternalId, Refusal, Result, SubscriptionId};
use crate::workflow::change_order::{ChangeOrder, ChangeRequest};
use crate::workflow::change_request::{self, Progress};
use crate::workflow::plan_move::{self, PlanMove, Route};
use crate::workflow::redemption::Claim;
use crate::workflow::{Account, Selector, activity, permission};

/// A quote, and the token that holds us to it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Preview {
    pub account: Account,
    pub subscription: SubscriptionId,
    pub quote: Quote,
    pub token: String,
}

/// Previews, makes and withdraws changes.
#[derive(Clone)]
pub struct Changes {
    pub(super) upkeep: Upkeep,
    pub(super) subscriptions: Subscriptions,
    pub(super) groups: ChangeGroups,
}

impl Changes {
    /// Prices a change. It costs one read, and writes nothing.
    pub async fn preview(&self, caller: &Caller, selector: &Selector, target: &Target) -> Result<Preview> {
        self.quote(caller, selector, target).await
    }

    /// As [`preview`](Self::preview), with all that a request can say.
    pub async fn quote(
        &self,
        caller: &Caller,
        selector: &Selector,
        target: impl Into<ChangeTarget>,
    ) -> Result<Preview> {
        let target = target.into();
        permission::permit_target(caller, &target)?;

        // A coupon's redemptions are counted only under a lock.
        let account = if target.coupon_code().is_some() {
            let mut locked = self.upkeep.lock_as_if_up_to_date(caller, selector.locator()).await?;
            permit_coupon(&mut locked, caller, selector, &target).await?;
            locked.account
        } else {
            self.upkeep.read_as_if_up_to_date(caller, selector.locator()).await?
        };

        let subscription = selector.pick(&account)?;
        let (quote, token) = change_request::preview(&account, caller, subscription, &target)?;

        Ok(Preview { subscription: subscription.id, account, quote, token })
    }

    /// Prices each other plan that the subscription could switch to, as if it did so now.
    pub async fn options(
        &self,
        caller: &Caller,
        selector: &Selector,
    ) -> Result<(Account, Vec<(Terms, Option<Quote>)>)> {
        caller.require(Permission::SwitchPlan)?;

        let account = self.upkeep.read_as_if_up_to_date(caller, selector.locator()).await?;
        let options = change_request::options(&account, selector.pick(&account)?);

        Ok((account, options))
    }

    /// Accepts a quote, and takes it as far as it can go without the payer.
    pub async fn submit(&self, caller: &Caller, selector: &Selector, request: &ChangeRequest) -> Result<Submitted> {
        self.order(caller, selector, request).await
    }

    /// As [`submit`](Self::submit), with all that a request can say.
    pub async fn order(
        &self,
        caller: &Caller,
        selector: &Selector,
        order: impl Into<ChangeOrder>,
    ) -> Result<Submitted> {
        let order = order.into();
        permission::permit_target(caller, &order.target)?;
        permission::permit_collection(caller, order.paying.collection)?;

        let decide = in_a_group(caller.clone(), selector.clone(), order.clone());
        let (account, id) = match self.groups.submit(&self.upkeep.accounts, caller, selector.locator(), decide).await {
            Some(outcome) => outcome?,
            None => self.commit_alone(caller, selector, &order).await?,
        };

        let account = self.upkeep.call_providers(account, &Locator::Change(id)).await?;
        Ok(Submitted { account, id })
    }

    async fn commit_alone(
        &self,
        caller: &Caller,
        selector: &Selector,
        order: &ChangeOrder,
    ) -> Result<(Account, ChangeId)> {
        let mut locked = self.upkeep.lock(caller, selector.locator()).await?;

        let claim = permit_order(&locked.account, caller, selector, order)?;
        locked.permit(claim).await?;
        let id = make_change(&mut locked.account, caller, selector, order)?;

        Ok((locked.commit().await?, id))
    }

    /// Takes back a change that is pending or scheduled. Doing so twice is harmless.
    pub async fn withdraw(&self, caller: &Caller, id: ChangeId) -> Result<Submitted> {
        caller.require_any(&[Permission::SwitchPlan, Permission::Seats])?;

        let mut locked = self.upkeep.lock(caller, &Locator::Change(id)).await?;
        change_request::withdraw(&mut locked.account, caller, id)?;
        locked.log(caller, Action::ChangeWithdrawn, id.0);
        let account = self.upkeep.commit_and_call(locked, &Locator::Change(id)).await?;

        Ok(Submitted { account, id })
    }

    /// Starts a subscription or changes the running one. Only a paying customer's saved card is charged.
    /// Asking for the present plan withdraws whatever is pending or scheduled.
    pub async fn move_to_plan(&self, caller: &Caller, customer: ExternalId, asked: PlanMove) -> Result<Progress> {
        caller.require(Permission::SwitchPlan)?;
        let selector = Selector::of(customer).in_family_of(&asked.plan);
        let account = self.upkeep.accounts.read(caller, selector.locator()).await?;

        match plan_move::route(&account, &selector, asked)? {
            Route::Start(purchase) => {
                let started = self.subscriptions.start(caller, selector.locator(), &purchase).await?;
                started.change().map_or(Ok(Progress::Applied), |change| change.progress())
            }
            Route::Change { request, open } => match self.order(caller, &selector, *request).await {
                Err(Error::Refused(Refusal::NothingToChange)) => self.withdraw_all(caller, open).await,
                submitted => submitted?.progress(),
            },
        }
    }

    async fn withdraw_all(&self, caller: &Caller, open: Vec<ChangeId>) -> Result<Progress> {
        for id in open {
            self.withdraw(caller, id).await?;
        }

        Ok(Progress::Applied)
    }
}

/// A change that redeems a coupon is made alone. It locks that coupon's count, and two groups that each locked several
/// could deadlock.
fn in_a_group(caller: Caller, selector: Selector, order: ChangeOrder) -> Decide {
    Box::new(move |account| match permit_order(account, &caller, &selector, &order)? {
        Some(_) => Ok(None),
        None => make_change(account, &caller, &selector, &order).map(Some),
    })
}

/// Returns the order's claim to a coupon, which is still to be permitted.
fn permit_order(account: &Account, caller: &Caller, selector: &Selector, order: &ChangeOrder) -> Result<Option<Claim>> {
    let target = change_request::target_of(account, order)?;
    permission::permit_concessions(account, caller, &target)?;

    Claim::of_change(account, caller, selector.pick(account)?, &target)
}

fn make_change(account: &mut Account, caller: &Caller, selector: &Selector, order: &ChangeOrder) -> Result<ChangeId> {
    let id = change_request::submit(account, caller, selector, order)?;
    activity::record(account, caller, Action::ChangeMade, id.0);

    Ok(id)
}

async fn permit_coupon(locked: &mut Locked, caller: &Caller, selector: &Selector, target: &ChangeTarget) -> Result<()> {
    let claim = Claim::of_change(&locked.account, caller, selector.pick(&locked.account)?, target)?;

    locked.permit(claim).await
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::MERCHANT;
    use crate::model::{Collection, Paying};
    use crate::port::ProviderError;
    use crate::pricing::builders::to_seats;
    use crate::service::builders::{Mocks, is_outage, paid_in_full, timed_out};
    use crate::service::wiring::Services;
    use crate::value::builders::{external_id, usd};
    use crate::workflow::builders::paid_month;

    fn acme() -> Selector {
        Selector::of(external_id("acme"))
    }

    async fn five_more_by_card(services: &Services) -> Result<Progress> {
        let paying = Paying { collection: Collection::SavedCard, ..Paying::default() };
        let request = ChangeRequest { target: Target { seats: Some(15), ..Target::default() }, quote: None, paying };

        services.changes.submit(&Caller::of(MERCHANT), &acme(), &request).await?.progress()
    }

    #[tokio::test]
    async fn a_card_is_charged_only_once_its_payment_is_stored_and_the_lock_is_gone() {
        let (mut mocks, stored) = Mocks::on("2027-04-16").with_account(paid_month("team", 10));
        let seen = stored.clone();
        mocks.cards.expect_charge().once().returning(move |_, payment, _| {
            assert!(!seen.is_locked() && seen.state().payments.iter().any(|stored| stored.id == payment.id));
            Ok(paid_in_full(payment))
        });

        assert_eq!(five_more_by_card(&mocks.into_services()).await.unwrap(), Progress::Applied);
        assert_eq!(stored.state().subscriptions[0].capacity(), 15);
    }

    #[tokio::test]
    async fn a_commit_that_fails_charges_no_card() {
        let (mut mocks, stored) = Mocks::on("2027-04-16").with_account(paid_month("team", 10));
        stored.fail_commit(1);
        mocks.cards.expect_charge().never();

        assert!(is_outage(five_more_by_card(&mocks.into_services()).await));
    }

    #[tokio::test]
    async fn a_retry_after_a_time_out_finds_the_charge_and_does_not_make_another() {
        let (mut mocks, _stored) = Mocks::on("2027-04-16").with_account(paid_month("team", 10));
        mocks.cards.expect_charge().once().return_const(Err(timed_out()));
        mocks.cards.expect_inspect().once().returning(|_, payment, _| Ok(paid_in_full(payment)));
        let services = mocks.into_services();

        assert_eq!(five_more_by_card(&services).await.unwrap(), Progress::BeingConfirmed);
        assert_eq!(five_more_by_card(&services).await.unwrap(), Progress::Applied);
    }

    #[tokio::test]
    async fn a_refusal_after_a_time_out_does_not_fail_the_charge() {
        let (mut mocks, _stored) = Mocks::on("2027-04-16").with_account(paid_month("team", 10));
        mocks.cards.expect_charge().once().return_const(Err(timed_out()));
        mocks.cards.expect_inspect().return_const(Err(ProviderError::Refused("the key was rolled".to_owned())));
        let services = mocks.into_services();

        five_more_by_card(&services).await.unwrap();

        assert_eq!(five_more_by_card(&services).await.unwrap(), Progress::BeingConfirmed);
    }

    #[tokio::test]
    async fn a_charge_whose_answer_could_not_be_stored_is_found_and_applied_by_a_check() {
        let (mut mocks, stored) = Mocks::on("2027-04-16").with_account(paid_month("team", 10));
        stored.fail_commit(2);
        mocks.cards.expect_charge().once().returning(|_, payment, _| Ok(paid_in_full(payment)));
        mocks.cards.expect_inspect().once().returning(|_, payment, _| Ok(paid_in_full(payment)));
        let services = mocks.into_services();
        assert!(is_outage(five_more_by_card(&services).await));

        services.payments.check(&Caller::of(MERCHANT), stored.last_payment().id).await.unwrap();

        assert_eq!(stored.state().subscriptions[0].capacity(), 15);
    }

    #[tokio::test]
    async fn a_preview_after_a_missed_renewal_prices_the_new_period_and_writes_nothing() {
        let (mocks, stored) = Mocks::on("2027-05-01").with_account(paid_month("team", 10));

        let preview = mocks.into_services().changes.quote(&Caller::of(MERCHANT), &acme(), to_seats(15)).await.unwrap();

        assert_eq!((preview.quote.net, stored.state().invoices.len()), (usd("35.00"), 1));
    }
}
