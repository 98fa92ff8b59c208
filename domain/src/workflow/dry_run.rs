//! Running an operation to see what it does, and holding the write to that.

use serde::Serialize;
use uuid::Uuid;

use super::account::Account;
use super::operation::{Made, Operation};
use super::outcome::{Difference, Figures};
use super::promise::{LIFE, Promise};
use super::upkeep;
use crate::model::{Caller, Change, Status, Terms};
use crate::value::{Currency, Missing, Refusal, Result, SubscriptionId, after};

/// What an operation would do, and the token that holds us to it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct DryRun {
    pub figures: Figures,
    /// For 30 minutes, one write that is sent with this does exactly that, or is refused as stale.
    pub token: String,
}

/// An operation as it is asked for.
pub(crate) struct Attempted<'a> {
    pub(crate) operation: &'a Operation,
    pub(crate) caller: &'a Caller,
    pub(crate) host: Option<SubscriptionId>,
}

/// What a token holds a write to.
#[derive(Serialize)]
struct Answer {
    /// All that was asked for, since a date or a way of paying may move no figure.
    request: String,
    customer: String,
    /// The subscription's revision beforehand, and its terms afterwards.
    subscription: Option<(Option<u32>, Terms, Status)>,
    figures: Figures,
}

impl Attempted<'_> {
    /// The account is changed as by the write, and must not be committed.
    pub(crate) fn run_dry(&self, account: &mut Account) -> Result<DryRun> {
        let (_, answer) = self.run_and_measure(account)?;

        let mut promise = Promise::new(account.now.billing, Uuid::from_u128(rand::random()), &answer)?;
        promise.readings = account.customer.metering.readings.clone();
        let token = promise.sign(&account.merchant)?;

        Ok(DryRun { figures: answer.figures, token })
    }

    /// With a token, it is refused unless it comes to what that dry run showed.
    pub(crate) fn run(&self, account: &mut Account, token: Option<&str>) -> Result<Made> {
        // A request that has been carried out already finds what it made then, and has nothing to be held to.
        let is_repeat = self.caller.request().is_some_and(|request| account.customer.result_of(request).is_some());
        let Some(token) = token.filter(|_| !is_repeat) else {
            return self.operation.run(account, self.caller, self.host);
        };

        let promise = Promise::read(&account.merchant, token, account.now.billing)?;
        account.quoted_at = Some(promise.at);
        account.customer.metering.readings = promise.readings.clone();
        if account.customer.has_used_token(promise.serial) {
            return self.run_again(account);
        }

        let (made, answer) = self.run_and_measure(account)?;
        promise.require_kept_by(&answer)?;

        let now = account.now.billing;
        account.edit_customer().use_token(promise.serial, after(promise.at, LIFE), now);

        Ok(made)
    }

    /// A token that is used up still lets its request find the change that it left awaiting payment, as it must when a
    /// provider did not answer the first time.
    fn run_again(&self, account: &mut Account) -> Result<Made> {
        let pending = account.changes.ids(Change::is_pending);

        match self.operation.run(account, self.caller, self.host) {
            Ok(made) if made.change.is_some_and(|change| pending.contains(&change)) => Ok(made),
            _ => Err(Refusal::QuoteStale.into()),
        }
    }

    /// What a commit would follow the operation with is part of what it does.
    fn run_and_measure(&self, account: &mut Account) -> Result<(Made, Answer)> {
        let before = account.clone();
        let made = self.operation.run(account, self.caller, self.host)?;
        upkeep::follow_up(account)?;

        let subscription = made.subscription.map(|id| account.subscriptions.get(id)).transpose()?.map(|after| {
            (before.subscriptions.get(after.id).ok().map(|before| before.revision), after.terms.clone(), after.status)
        });
        let difference = Difference { before: &before, after: account, made, currency: self.currency(account, made)? };
        let answer = Answer {
            request: format!("{:?}", self.operation),
            customer: account.customer.id.to_string(),
            subscription,
            figures: difference.figures()?,
        };

        Ok((made, answer))
    }

    fn currency(&self, account: &Account, made: Made) -> Result<Currency> {
        Ok(match (self.operation.customer_and_currency(), made) {
            (Some((_, currency)), _) => currency,
            (_, Made { invoice: Some(id), .. }) => account.invoices.get(id)?.currency(),
            (_, Made { refund: Some((id, _)), .. }) => account.payments.get(id)?.currency(),
            (_, Made { subscription, .. }) => {
                account.subscriptions.get(subscription.ok_or(Missing::Subscription)?)?.currency()
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::MERCHANT;
    use crate::model::{Paying, Timing};
    use crate::pricing::builders::to_seats;
    use crate::value::builders::{day, exactly, refusal, usd};
    use crate::value::{Basis, after};
    use crate::workflow::builders::{paid_month, paid_outside};
    use crate::workflow::cancel::Cancel;
    use crate::workflow::pause::PauseRequest;
    use crate::workflow::refund::RefundRequest;

    fn cancel_with_credit(account: &Account) -> Operation {
        let request = Cancel { timing: Some(Timing::Immediately), credit_unused: true, ..Cancel::default() };

        Operation::Cancel(account.subscription().id, request)
    }

    fn dry(account: &Account, operation: &Operation) -> DryRun {
        Attempted { operation, caller: &Caller::of(MERCHANT), host: None }.run_dry(&mut account.clone()).unwrap()
    }

    fn bound(account: &mut Account, operation: &Operation, run: &DryRun) -> Result<Made> {
        Attempted { operation, caller: &Caller::of(MERCHANT), host: None }.run(account, Some(&run.token))
    }

    fn minutes_later(mut account: Account, minutes: i64) -> Account {
        account.now.billing = after(account.now.billing, jiff::SignedDuration::from_mins(minutes));
        account
    }

    #[test]
    fn a_token_holds_a_credit_that_is_counted_in_seconds_for_half_an_hour() {
        let account = paid_month("hundred", 1).billing(|billing| billing.proration = Basis::Second).on("2027-04-16");
        let operation = cancel_with_credit(&account);
        let run = dry(&account, &operation);
        assert_eq!(run.figures.to_balance, usd("50.00"));

        let mut in_time = minutes_later(account.clone(), 30);
        bound(&mut in_time, &operation, &run).unwrap();
        assert_eq!(in_time.balance(), usd("50.00"));

        assert_eq!(refusal(bound(&mut minutes_later(account, 31), &operation, &run)), Refusal::QuoteStale);
    }

    #[test]
    fn a_token_is_stale_once_the_answer_has_moved_or_for_another_request() {
        let mut account = paid_outside("team", 10).on("2027-04-16");
        let operation = cancel_with_credit(&account);
        let run = dry(&account, &operation);

        let at_the_end = Operation::Cancel(account.subscription().id, Cancel::default());
        assert_eq!(refusal(bound(&mut account.clone(), &at_the_end, &run)), Refusal::QuoteStale);

        account.change(to_seats(15));
        assert_eq!(refusal(bound(&mut account, &operation, &run)), Refusal::QuoteStale);
    }

    #[test]
    fn a_token_is_good_for_one_write() {
        let mut account = paid_month("hundred", 1);
        let part = RefundRequest { amount: Some(exactly("5")), ..RefundRequest::default() };
        let operation = Operation::Refund(account.last_payment().id, part);
        let run = dry(&account, &operation);
        assert_eq!((run.figures.refunded, run.figures.totals.total), (usd("5.00"), usd("-5.00")));

        bound(&mut account, &operation, &run).unwrap();

        assert_eq!(refusal(bound(&mut account, &operation, &run)), Refusal::QuoteStale);
    }

    #[test]
    fn a_token_binds_a_date_that_moves_no_figure() {
        let mut account = paid_outside("team", 10);
        let id = account.subscription().id;
        let until = |date| Operation::Pause(id, PauseRequest::default().resumes_at(day(date)));
        let run = dry(&account, &until("2027-06-01"));

        assert_eq!(refusal(bound(&mut account.clone(), &until("2027-07-01"), &run)), Refusal::QuoteStale);
        bound(&mut account, &until("2027-06-01"), &run).unwrap();
    }

    #[test]
    fn a_used_token_stays_used_however_many_writes_follow_it() {
        let mut account = paid_month("hundred", 1);
        let cent = RefundRequest { amount: Some(exactly("0.01")), ..RefundRequest::default() };
        let operation = Operation::Refund(account.last_payment().id, cent);
        let runs: Vec<_> = (0..100).map(|_| dry(&account, &operation)).collect();

        for run in &runs {
            bound(&mut account, &operation, run).unwrap();
        }

        assert_eq!(refusal(bound(&mut account, &operation, &runs[0])), Refusal::QuoteStale);
    }

    #[test]
    fn a_used_token_still_finds_the_change_that_it_left_awaiting_payment() {
        let mut account = paid_outside("team", 10).on("2027-04-16");
        account.pause(PauseRequest::default()).unwrap();
        let operation = Operation::Unpause(account.subscription().id, Paying::default());
        let run = dry(&account, &operation);

        let first = bound(&mut account, &operation, &run).unwrap();
        let again = bound(&mut account, &operation, &run).unwrap();
        assert_eq!((again.change, account.payments.iter().count()), (first.change, 2));

        account.pay();
        assert_eq!(refusal(bound(&mut account, &operation, &run)), Refusal::QuoteStale);
    }
}
