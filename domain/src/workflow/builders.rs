//! Accounts for unit tests, built by the workflows themselves. Each is `acme`'s, and begins on 1 April 2027.

use std::sync::Arc;

use uuid::Uuid;

use super::account::Account;
use super::cancel::{Cancel, cancel};
use super::change_order::ChangeOrder;
use super::change_request;
use super::pause::{PauseRequest, pause};
use super::purchase::Purchase;
use super::seat::{self, IfSeated};
use super::selector::Selector;
use super::settle::settle;
use super::spend::{Spend, Spent, spend};
use super::start::start;
use super::{ledger, upkeep};
use crate::model::builders::{MERCHANT, batch_of, card, card_provider, customer, handoff, merchant, wallet_provider};
use crate::model::{
    Allocation, Billing, Book, Caller, Change, ChangeTarget, Collection, EventKind, Invoice, Links, Lots, MAIN_POOL,
    Paying, Payment, Posting, ProviderProfile, Refund, RefundState, Subscription, Timing,
};
use crate::port::{MockPaymentProvider, Outcome, Providers, RefundReport, Report, State, StoredMerchant};
use crate::pricing::builders::to_seats;
use crate::value::builders::{currency, day, now_on, usd, web_url};
use crate::value::{ChangeId, Money, Now, Result};

pub(crate) fn provider_with(profile: ProviderProfile) -> MockPaymentProvider {
    let mut provider = MockPaymentProvider::new();
    provider.expect_profile().return_const(profile);

    provider
}

/// A customer with nothing. Its providers have profiles and expect no call, since a workflow makes none.
pub(crate) fn new_account() -> Account {
    let merchant = StoredMerchant { merchant: Arc::new(merchant()), clock: Some(day("2027-04-01")) };
    let providers =
        Providers::new(vec![Arc::new(provider_with(card_provider())), Arc::new(provider_with(wallet_provider()))]);

    Account::new(
        State::new(merchant, customer()),
        day("2027-04-01"),
        providers,
        Links::new(&web_url("https://billing.example")),
    )
}

pub(crate) fn purchase(plan: &str, seats: u32, collection: Collection) -> Purchase {
    Purchase {
        plan: plan.to_owned(),
        seats: Some(seats),
        paying: Paying { collection, ..Paying::default() },
        ..Purchase::default()
    }
}

/// April is paid for outside, so there is no card.
pub(crate) fn paid_outside(plan: &str, seats: u32) -> Account {
    let mut account = new_account();
    start(&mut account, purchase(plan, seats, Collection::External)).unwrap();

    account
}

/// April is paid for at a checkout, which has saved the card `pm_1`.
pub(crate) fn paid_month(plan: &str, seats: u32) -> Account {
    let mut account = new_account();
    start(&mut account, purchase(plan, seats, Collection::Checkout)).unwrap();
    account.pay();

    account
}

/// Ten seats of `team` on 16 April, with a checkout open for five more at $17.50.
pub(crate) fn awaiting_checkout() -> Account {
    let mut account = paid_outside("team", 10).on("2027-04-16");
    account.request(to_seats(15), Collection::Checkout).unwrap();
    account.answer(Outcome::Open(Some(handoff())));

    account
}

pub(crate) fn declined(may_retry: bool) -> Outcome {
    Outcome::Declined { reason: "The card was declined.".to_owned(), retry: may_retry }
}

pub(crate) fn report_of(refund: &Refund, state: RefundState) -> RefundReport {
    RefundReport { id: Some(refund.id), reference: "re_1".to_owned(), amount: refund.amount, state }
}

/// What a test does to an account.
impl Account {
    /// Moves both clocks to a date, taking each step on the way. A charge stays unanswered until the test answers it.
    pub(crate) fn on(mut self, date: &str) -> Self {
        while let Some((due, _)) = self.timetable().next_step().filter(|(due, _)| *due <= day(date)) {
            self.now = Now { billing: due, real: due };
            upkeep::take_step(&mut self).unwrap();
            upkeep::follow_up(&mut self).unwrap();
        }

        self.now = now_on(date);
        self
    }

    pub(crate) fn with_balance(mut self, amount: &str) -> Self {
        ledger::transfer(&mut self, Posting::CreditToBalance, Uuid::nil(), usd(amount), Book::Refunds, Book::Balance)
            .unwrap();
        self.customer.lots.add(Lots::of(None, usd(amount))).unwrap();

        self
    }

    pub(crate) fn with_terms_of(mut self, days: u32) -> Self {
        self.customer.profile.set_payment_terms(days).unwrap();
        self
    }

    /// The merchant changes its billing settings.
    pub(crate) fn billing(mut self, edit: impl FnOnce(&mut Billing)) -> Self {
        edit(&mut Arc::make_mut(&mut self.merchant).catalog.billing);

        self
    }

    pub(crate) fn cancelled_with_credit_on(self, date: &str) -> Self {
        let mut account = self.on(date);
        account.cancel(Cancel { timing: Some(Timing::Immediately), credit_unused: true, ..Cancel::default() }).unwrap();

        account
    }

    pub(crate) fn pause(&mut self, request: PauseRequest) -> Result<()> {
        pause(self, &Caller::of(MERCHANT), self.subscription().id, &request)
    }

    pub(crate) fn cancel(&mut self, request: Cancel) -> Result<()> {
        cancel(self, self.subscription().id, &request)
    }

    pub(crate) fn request(&mut self, target: ChangeTarget, collection: Collection) -> Result<ChangeId> {
        let request = ChangeOrder { target, quote: None, paying: Paying { collection, ..Paying::default() } };

        change_request::submit(self, &Caller::of(MERCHANT), &Selector::id(self.subscription().id), &request)
    }

    /// The merchant makes a change, and anything that is due is paid outside.
    #[track_caller]
    pub(crate) fn change(&mut self, target: ChangeTarget) -> ChangeId {
        let collection = if target.effective_at.is_some_and(|at| at > self.now.billing) {
            Collection::Invoice
        } else {
            Collection::External
        };

        self.request(target, collection).unwrap()
    }

    /// The provider reports this of the newest payment.
    pub(crate) fn answer(&mut self, outcome: Outcome) {
        let id = self.last_payment().id;
        self.payments_to_call.retain(|call| *call != id);

        settle(self, id, Ok(Report::new(outcome, Some(format!("ref_{id}")))), Vec::new()).unwrap();
        upkeep::follow_up(self).unwrap();
    }

    /// The newest payment succeeds, for the amount that was asked.
    pub(crate) fn pay(&mut self) {
        self.answer(Outcome::Paid { amount: self.last_payment().amount, transaction: None, card: Some(card("pm_1")) });
    }

    pub(crate) fn seat(&mut self, users: &[&str]) -> Allocation {
        seat::allocate(self, self.subscription().id, batch_of(users).unwrap(), &[], IfSeated::Leave).unwrap()
    }

    pub(crate) fn spend(&mut self, amount: u32) -> Spent {
        let request = Spend { pool: MAIN_POOL.to_owned(), amount, idempotency_key: String::new() };

        spend(self, &Selector::id(self.subscription().id), &request, String::new()).unwrap()
    }
}

/// What a test reads from it.
impl Account {
    pub(crate) fn subscription(&self) -> &Subscription {
        self.subscriptions.iter().next_back().unwrap()
    }

    pub(crate) fn last_change(&self) -> &Change {
        self.changes.iter().next_back().unwrap()
    }

    pub(crate) fn last_invoice(&self) -> &Invoice {
        self.invoices.iter().next_back().unwrap()
    }

    pub(crate) fn last_payment(&self) -> &Payment {
        self.payments.iter().next_back().unwrap()
    }

    /// Their balance in dollars.
    pub(crate) fn balance(&self) -> Money {
        self.customer.balance(currency("USD"))
    }

    /// The sum of a ledger account's entries, in dollars. A debit is positive.
    pub(crate) fn book(&self, name: &str) -> Money {
        let entries = self.journal.ledger.iter().flat_map(|transaction| &transaction.entries);

        Money::sum(currency("USD"), entries.filter(|entry| entry.account == name).map(|entry| entry.amount)).unwrap()
    }

    pub(crate) fn credits(&self) -> i64 {
        self.credit_balances(self.subscription())[0].total()
    }

    pub(crate) fn count(&self, event: EventKind) -> usize {
        self.journal.events.iter().filter(|(kind, _)| *kind == event).count()
    }
}
