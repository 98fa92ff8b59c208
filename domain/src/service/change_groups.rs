//! Lets changes that wait at the same time share a commit, and so one turn at their merchant's invoice counter.
//!
//! Each is decided by itself, and one that is refused leaves no trace. One whose customer is locked, or has a renewal
//! overdue, is left out of the group and made alone.

use std::collections::HashMap;
use std::mem::{Discriminant, discriminant};
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use futures_channel::oneshot;
use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared, WeakShared};

use super::accounts::Accounts;
use super::commits::commit_shared;
use super::readings::{Source, read_use};
use crate::model::Caller;
use crate::port::{Locator, SharedCommitStore};
use crate::value::{ChangeId, Error, MerchantId, Result, StoreError};
use crate::workflow::usage::Detail;
use crate::workflow::{Account, upkeep};

/// Few customers share one transaction, since each stays locked until all are written.
const MOST_TOGETHER: usize = 16;

/// Makes a change in a locked account. `None` means that it must be made alone.
pub(super) type Decide = Box<dyn FnOnce(&mut Account) -> Result<Option<ChangeId>> + Send>;

/// A change that is committed or has failed. `None` means that nothing was written, and it is to be made alone.
pub(super) type Outcome = Option<Result<(Account, ChangeId)>>;

/// A store locks together only one merchant's accounts, by locators of one kind.
type Kind = (MerchantId, Discriminant<Locator>);

#[derive(Clone, Default)]
pub(super) struct ChangeGroups {
    /// Of each kind, the group that can still be joined.
    forming: Arc<Mutex<HashMap<Kind, Forming>>>,
}

struct Forming {
    members: Arc<Mutex<Vec<Member>>>,
    /// Every member drives it, so it goes on for as long as any of them waits.
    work: WeakShared<BoxFuture<'static, ()>>,
}

struct Member {
    caller: Caller,
    locator: Locator,
    decide: Decide,
    reply: oneshot::Sender<Result<(Account, ChangeId)>>,
}

impl ChangeGroups {
    pub(super) async fn submit(
        &self,
        accounts: &Accounts,
        caller: &Caller,
        locator: &Locator,
        decide: Decide,
    ) -> Outcome {
        let store = accounts.shared.as_ref()?;
        let (reply, answer) = oneshot::channel();
        let member = Member { caller: caller.clone(), locator: locator.clone(), decide, reply };

        self.join(accounts, store, member).await;
        answer.await.ok()
    }

    /// Returns the work of the group that the member is now in.
    fn join(
        &self,
        accounts: &Accounts,
        store: &Arc<dyn SharedCommitStore>,
        member: Member,
    ) -> Shared<BoxFuture<'static, ()>> {
        let kind = (member.caller.merchant(), discriminant(&member.locator));
        let mut forming = locked(&self.forming);

        if let Some(group) = forming.get(&kind).filter(|group| locked(&group.members).len() < MOST_TOGETHER)
            && let Some(work) = group.work.upgrade()
        {
            locked(&group.members).push(member);
            return work;
        }

        let members = Arc::new(Mutex::new(vec![member]));
        let work = self.clone().run(accounts.clone(), store.clone(), kind, members.clone()).boxed().shared();
        forming.extend(work.downgrade().map(|work| (kind, Forming { members, work })));

        work
    }

    async fn run(
        self,
        accounts: Accounts,
        store: Arc<dyn SharedCommitStore>,
        kind: Kind,
        members: Arc<Mutex<Vec<Member>>>,
    ) {
        let _turn = store.await_turn().await;
        let members = self.close(kind, &members);

        let mut replies = Vec::new();
        let mut asked = Vec::new();
        for Member { caller, locator, decide, reply } in members {
            replies.push(reply);
            asked.push((caller, locator, decide));
        }

        // A panic would leave the other members asleep for ever.
        let written = AssertUnwindSafe(write_together(&accounts, store.as_ref(), kind.0, asked)).catch_unwind().await;
        let interrupted = |_| Err(StoreError::Unavailable("a shared commit was interrupted".to_owned()).into());

        let outcomes = match written.unwrap_or_else(interrupted) {
            Ok(outcomes) => outcomes,
            // The commit may have been made all the same, so none of them is tried again.
            Err(outage @ Error::Store(StoreError::Unavailable(_))) => vec![Some(Err(outage)); replies.len()],
            Err(error) => return tracing::warn!(%error, "a group of changes failed, and is made one by one"),
        };

        // A member that gets no reply goes on alone.
        for (reply, outcome) in replies.into_iter().zip(outcomes) {
            if let Some(outcome) = outcome {
                drop(reply.send(outcome));
            }
        }
    }

    /// Lets nobody else join, and returns the members that still wait.
    fn close(&self, kind: Kind, members: &Arc<Mutex<Vec<Member>>>) -> Vec<Member> {
        let mut forming = locked(&self.forming);
        if forming.get(&kind).is_some_and(|group| Arc::ptr_eq(&group.members, members)) {
            forming.remove(&kind);
        }

        locked(members).drain(..).filter(|member| !member.reply.is_canceled()).collect()
    }
}

/// Returns an outcome in the place of each that was asked for.
async fn write_together(
    accounts: &Accounts,
    store: &dyn SharedCommitStore,
    merchant: MerchantId,
    asked: Vec<(Caller, Locator, Decide)>,
) -> Result<Vec<Outcome>> {
    let locators: Vec<_> = asked.iter().map(|(_, locator, _)| locator.clone()).collect();
    let (states, mut lock) = store.lock_each(merchant, &locators).await?;

    let mut outcomes = vec![None; asked.len()];
    let mut changed = Vec::new();
    let mut changes = Vec::new();

    for (place, ((caller, _, decide), state)) in asked.into_iter().zip(states).enumerate() {
        let Some(state) = state.filter(|state| caller.reaches(state.customer.id)) else { continue };

        let mut account = accounts.at_present(state);
        read_use(&mut account, Source::Lock(lock.as_mut()), Detail::Stretches).await?;
        if upkeep::has_overdue_renewal(&account) {
            continue;
        }

        match decide(&mut account) {
            Ok(Some(id)) => {
                changed.push(account);
                changes.push((place, id));
            }
            Ok(None) => {}
            Err(refusal) => outcomes[place] = Some(Err(refusal)),
        }
    }

    commit_shared(&mut changed, lock).await?;

    for (account, (place, id)) in changed.into_iter().zip(changes) {
        outcomes[place] = Some(Ok((account, id)));
    }

    Ok(outcomes)
}

/// Nothing here is left half changed by a panic.
fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicBool, Ordering};

    use async_trait::async_trait;
    use futures_util::future::join_all;

    use super::*;
    use crate::model::builders::MERCHANT;
    use crate::model::{Collection, CreditEntry, Paying, Seat, Series, Target};
    use crate::port::{Commit, Lock, SharedLock, SharedStates, State, Turn};
    use crate::service::builders::{Mocks, StoredAccount, is_outage, outage};
    use crate::service::wiring::Services;
    use crate::value::builders::external_id;
    use crate::value::{CustomerId, ExternalId, Refusal, SubscriptionId};
    use crate::workflow::Selector;
    use crate::workflow::builders::paid_month;
    use crate::workflow::change_order::ChangeRequest;

    /// The size of group at which the store panics.
    const PANICS_AT: usize = 5;

    /// Gives every locator a copy of one account, and writes down what it is asked to do.
    #[derive(Clone)]
    struct Store {
        state: State,
        commit_fails_with: Option<StoreError>,
        is_busy: Arc<AtomicBool>,
        calls: Arc<Mutex<Vec<String>>>,
    }

    impl Store {
        fn note(&self, call: String) {
            locked(&self.calls).push(call);
        }
    }

    #[async_trait]
    impl SharedCommitStore for Store {
        async fn await_turn(&self) -> Turn {
            while self.is_busy.load(Ordering::SeqCst) {
                tokio::task::yield_now().await;
            }

            Box::new(())
        }

        async fn lock_each(&self, _: MerchantId, locators: &[Locator]) -> Result<SharedStates, StoreError> {
            assert_ne!(locators.len(), PANICS_AT);
            self.note(format!("lock {}", locators.len()));

            Ok((vec![Some(self.state.clone()); locators.len()], Box::new(self.clone())))
        }
    }

    #[async_trait]
    impl SharedLock for Store {
        async fn write_ahead(&mut self, commits: &[Commit]) -> Result<(), StoreError> {
            self.note(format!("write {} changes", commits.iter().flat_map(|commit| &commit.changes).count()));
            Ok(())
        }
    }

    #[async_trait]
    impl Lock for Store {
        async fn seats(&mut self, _: SubscriptionId, _: &[ExternalId]) -> Result<Vec<Seat>, StoreError> {
            unreachable!("a change reads no seats")
        }

        async fn credit_entry(&mut self, _: CustomerId, _: &str) -> Result<Option<CreditEntry>, StoreError> {
            unreachable!("a change spends no credits")
        }

        async fn take_numbers(&mut self, _: Series, count: i64) -> Result<i64, StoreError> {
            self.note(format!("take {count}"));
            Ok(40 + count)
        }

        async fn commit(self: Box<Self>, commits: Vec<Commit>) -> Result<(), StoreError> {
            let numbers: Vec<_> = commits.iter().flat_map(|commit| &commit.invoices).map(|it| it.sequence).collect();
            self.note(format!("commit {numbers:?}"));

            self.commit_fails_with.map_or(Ok(()), Err)
        }
    }

    /// The stored account changes only when a change is made alone.
    fn site(commit_fails_with: Option<StoreError>) -> (Services, Store, StoredAccount) {
        let (mocks, stored) = Mocks::on("2027-04-16").with_account(paid_month("team", 10));
        let store =
            Store { state: stored.state(), commit_fails_with, is_busy: Arc::new(true.into()), calls: Arc::default() };

        (mocks.into_services().with_shared_commits(Arc::new(store.clone())), store, stored)
    }

    async fn to_seats(services: &Services, seats: u32) -> Result<u32> {
        let paying = Paying { collection: Collection::External, ..Paying::default() };
        let request = ChangeRequest { target: Target { seats: Some(seats), ..Target::default() }, quote: None, paying };

        let selector = Selector::of(external_id("acme"));
        let submitted = services.changes.submit(&Caller::of(MERCHANT), &selector, &request).await?;

        Ok(selector.pick(&submitted.account)?.capacity())
    }

    /// All of these arrive while the store is busy.
    async fn together(services: &Services, store: &Store, seats: impl IntoIterator<Item = u32>) -> Vec<Result<u32>> {
        let mut all = Box::pin(join_all(seats.into_iter().map(|seats| to_seats(services, seats))));
        assert!((&mut all).now_or_never().is_none());

        store.is_busy.store(false, Ordering::SeqCst);
        all.await
    }

    #[tokio::test]
    async fn changes_that_wait_together_share_a_commit_and_one_that_is_refused_takes_no_number() {
        let (services, store, _stored) = site(None);

        let made = together(&services, &store, [11, 10, 12]).await;

        assert!(matches!(made[..], [Ok(11), Err(Error::Refused(Refusal::NothingToChange)), Ok(12)]));
        assert_eq!(*locked(&store.calls), ["lock 3", "write 2 changes", "take 2", "commit [41, 42]"]);
    }

    #[tokio::test]
    async fn a_full_group_is_followed_by_another() {
        let (services, store, _stored) = site(None);

        together(&services, &store, 11..31).await;

        locked(&store.calls).retain(|call| call.starts_with("lock"));
        assert_eq!(*locked(&store.calls), ["lock 16", "lock 4"]);
    }

    #[tokio::test]
    async fn a_commit_that_may_have_been_made_is_not_tried_again() {
        let (services, store, stored) = site(Some(outage()));

        let made = together(&services, &store, [11, 12]).await;

        assert!(made.into_iter().all(is_outage));
        assert_eq!(stored.state().subscriptions[0].capacity(), 10);
    }

    #[tokio::test]
    async fn after_a_commit_that_was_refused_each_change_is_made_alone() {
        let (services, store, stored) = site(Some(StoreError::Broken("one row is wrong".to_owned())));

        let made = together(&services, &store, [11, 12]).await;

        assert!(matches!(made[..], [Ok(11), Ok(12)]));
        assert_eq!(stored.state().invoices.len(), 3);
    }

    #[tokio::test]
    async fn a_group_goes_on_without_a_first_member_that_has_hung_up() {
        let (services, store, _stored) = site(None);
        let mut first = Box::pin(to_seats(&services, 11));
        assert!((&mut first).now_or_never().is_none());

        let mut second = Box::pin(to_seats(&services, 12));
        assert!((&mut second).now_or_never().is_none());

        drop(first);
        store.is_busy.store(false, Ordering::SeqCst);

        assert_eq!(second.await.unwrap(), 12);
        assert_eq!(*locked(&store.calls), ["lock 1", "write 1 changes", "take 1", "commit [41]"]);
    }

    #[tokio::test]
    async fn every_member_is_answered_after_a_panic() {
        let (services, store, _stored) = site(None);

        let made = together(&services, &store, (11..).take(PANICS_AT)).await;

        assert!(made.into_iter().all(is_outage));
    }
}
