//! Services over mocks, for testing what a use case does when a port fails.

use std::sync::{Arc, Mutex};

use super::wiring::{Services, Settings};
use crate::model::builders::{card_provider, wallet_provider};
use crate::model::{Merchant, Payment};
use crate::port::{
    Commit, Locator, Lock, MockAuditStore, MockClock, MockDeliveryStore, MockHistoryStore, MockIdempotencyStore,
    MockJobStore, MockKeyStore, MockLock, MockMerchantStore, MockNotifier, MockPaymentProvider, MockSubscriptionStore,
    Outcome, Ports, ProviderError, Report, State, StoredMerchant, Stores,
};
use crate::value::builders::{day, web_url};
use crate::value::{Error, Result, StoreError};
use crate::workflow::builders::provider_with;
use crate::workflow::{Account, Record, commit};

/// A mock of every port. A call that the test has not said to expect fails it.
#[derive(Default)]
pub(crate) struct Mocks {
    pub(crate) accounts: MockSubscriptionStore,
    pub(crate) merchants: MockMerchantStore,
    pub(crate) keys: MockKeyStore,
    pub(crate) history: MockHistoryStore,
    pub(crate) jobs: MockJobStore,
    pub(crate) deliveries: MockDeliveryStore,
    pub(crate) idempotency: MockIdempotencyStore,
    pub(crate) audit: MockAuditStore,
    pub(crate) webhooks: MockNotifier,
    pub(crate) mail: MockNotifier,
    pub(crate) cards: MockPaymentProvider,
    pub(crate) wallet: MockPaymentProvider,
    clock: MockClock,
}

impl Mocks {
    /// The real clock stands at this date.
    pub(crate) fn on(date: &str) -> Self {
        let mut mocks =
            Self { cards: provider_with(card_provider()), wallet: provider_with(wallet_provider()), ..Self::default() };
        mocks.clock.expect_now().return_const(day(date));

        mocks
    }

    pub(crate) fn with_merchant(mut self, merchant: Merchant) -> Self {
        self.merchants
            .expect_find()
            .return_const(Ok(Some(StoredMerchant { merchant: Arc::new(merchant), clock: None })));

        self
    }

    /// The store holds this one account, on the real clock, and keeps what is committed to it.
    pub(crate) fn with_account(self, mut account: Account) -> (Self, StoredAccount) {
        let merchant = StoredMerchant { merchant: account.merchant.clone(), clock: None };
        let shelf = Shelf {
            state: State::new(merchant, account.customer.clone()),
            locks: 0,
            commits: 0,
            failing: None,
            holder: std::sync::Weak::new(),
        };
        let stored = StoredAccount(Arc::new(Mutex::new(shelf)));

        commit::number_documents(&mut account, &mut (1..100), &mut (1..100)).unwrap();
        stored.write(commit::take(&mut account).unwrap().unwrap());

        let mut mocks = self.with_merchant(Merchant::clone(&account.merchant));
        let (to_read, to_lock) = (stored.clone(), stored.clone());
        mocks.accounts.expect_load().returning(move |_, _| Ok(Some(to_read.state())));
        mocks.accounts.expect_lock().returning(move |_, _| Ok(Some((to_lock.state(), to_lock.lock()))));

        (mocks, stored)
    }

    pub(crate) fn into_services(self) -> Services {
        let stores = Stores {
            price_migrations: None,
            snapshots: None,
            usage: None,
            activity: None,
            members: None,
            reports: None,
            directory: None,
            subscriptions: Arc::new(self.accounts),
            merchants: Arc::new(self.merchants),
            keys: Arc::new(self.keys),
            history: Arc::new(self.history),
            jobs: Arc::new(self.jobs),
            deliveries: Arc::new(self.deliveries),
            idempotency: Arc::new(self.idempotency),
            audit: Arc::new(self.audit),
        };
        let ports = Ports {
            stores,
            providers: vec![Arc::new(self.cards), Arc::new(self.wallet)],
            webhooks: Arc::new(self.webhooks),
            mail: Arc::new(self.mail),
            clock: Arc::new(self.clock),
        };

        Services::new(ports, Settings::new(web_url("https://billing.example")))
    }
}

/// The one account behind a mocked store.
#[derive(Clone)]
pub(crate) struct StoredAccount(Arc<Mutex<Shelf>>);

struct Shelf {
    state: State,
    locks: usize,
    /// How many commits have been tried.
    commits: usize,
    /// The commit that is to fail, counted from 1, and its error.
    failing: Option<(usize, StoreError)>,
    /// It lives for as long as the lock that was last handed out.
    holder: std::sync::Weak<()>,
}

impl StoredAccount {
    pub(crate) fn state(&self) -> State {
        self.0.lock().unwrap().state.clone()
    }

    pub(crate) fn locator(&self) -> Locator {
        Locator::Customer(self.state().customer.id)
    }

    pub(crate) fn last_payment(&self) -> Payment {
        self.state().payments.into_iter().max_by_key(|payment| payment.id).unwrap()
    }

    pub(crate) fn is_locked(&self) -> bool {
        self.0.lock().unwrap().holder.strong_count() > 0
    }

    pub(crate) fn times_locked(&self) -> usize {
        self.0.lock().unwrap().locks
    }

    /// The database goes away during this commit, counted from 1, and is back for the next.
    pub(crate) fn fail_commit(&self, number: usize) {
        self.fail_commit_with(number, outage());
    }

    pub(crate) fn fail_commit_with(&self, number: usize, error: StoreError) {
        self.0.lock().unwrap().failing = Some((number, error));
    }

    fn lock(&self) -> Box<dyn Lock> {
        assert!(!self.is_locked(), "a use case waits for a lock that it holds");
        let holder = Arc::new(());
        self.0.lock().unwrap().holder = Arc::downgrade(&holder);
        self.0.lock().unwrap().locks += 1;

        let stored = self.clone();
        let mut lock = MockLock::new();
        lock.expect_take_numbers().returning(|_, count| Ok(100 + count));
        lock.expect_commit().return_once(move |commits| {
            drop(holder);
            stored.commit(commits)
        });

        Box::new(lock)
    }

    fn commit(&self, commits: Vec<Commit>) -> Result<(), StoreError> {
        let mut shelf = self.0.lock().unwrap();
        shelf.commits += 1;
        if let Some((_, error)) = shelf.failing.clone().filter(|(number, _)| *number == shelf.commits) {
            return Err(error);
        }

        drop(shelf);
        commits.into_iter().for_each(|commit| self.write(commit));

        Ok(())
    }

    fn write(&self, commit: Commit) {
        let state = &mut self.0.lock().unwrap().state;

        state.customer = commit.customer;
        replace_or_add(&mut state.subscriptions, commit.subscriptions);
        replace_or_add(&mut state.changes, commit.changes);
        replace_or_add(&mut state.invoices, commit.invoices);
        replace_or_add(&mut state.payments, commit.payments);
        replace_or_add(&mut state.charges, commit.charges);
    }
}

fn replace_or_add<T: Record>(stored: &mut Vec<T>, written: Vec<T>) {
    stored.retain(|old| written.iter().all(|new| new.id() != old.id()));
    stored.extend(written);
}

pub(crate) fn outage() -> StoreError {
    StoreError::Unavailable("the connection was reset".to_owned())
}

pub(crate) fn is_outage<T>(result: Result<T>) -> bool {
    matches!(result, Err(Error::Store(StoreError::Unavailable(_))))
}

pub(crate) fn timed_out() -> ProviderError {
    ProviderError::Unknown("it timed out".to_owned())
}

pub(crate) fn paid_in_full(payment: &Payment) -> Report {
    Report::new(Outcome::Paid { amount: payment.amount, transaction: None, card: None }, None)
}
