//! Changes: accepted quotes on their way to being applied. Their state changes only here.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;

use super::collection::{Collection, ReturnUrls};
use super::customer::CustomerRef;
use super::footprint::Footprint;
use super::provider::ProviderName;
use super::quote::Quote;
use super::subscription::Subscription;
use crate::value::{ChangeId, IllegalMove, InvoiceId, Now, PaymentId, SubscriptionId};

/// A quote that was accepted.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Change {
    pub id: ChangeId,
    pub customer: CustomerRef,
    pub subscription: SubscriptionId,
    pub state: ChangeState,
    pub quote: Quote,
    /// The plan and seats that it started from, in words.
    pub from: Option<String>,
    pub collection: Collection,
    /// It is applied without waiting for its payment, and its invoice is a debt.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) on_account: bool,
    pub provider: Option<ProviderName>,
    pub(crate) returns: Option<ReturnUrls>,
    pub invoice: Option<InvoiceId>,
    /// The latest payment made for it, unless it is paid through its invoice.
    pub payment: Option<PaymentId>,
    pub created_at: Timestamp,
    pub closed_at: Option<Timestamp>,
    /// Present from when it is applied to a running period, until it is undone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) footprint: Option<Box<Footprint>>,
    /// Its state stays `Applied`, since it was.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub undone_at: Option<Timestamp>,
}

/// Where a change is. Only the first two can become anything else.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum ChangeState {
    AwaitingPayment,
    Scheduled,
    Applied,
    Failed { reason: String },
    Expired,
    Superseded,
    Withdrawn,
}

/// Why a change is closed without effect.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Closure {
    Failed { reason: String },
    Expired,
    Superseded,
    Withdrawn,
}

impl Change {
    /// A change begins by awaiting payment, even where it turns out that none is due.
    pub(crate) fn new(
        subscription: &Subscription,
        quote: Quote,
        collection: Collection,
        returns: Option<ReturnUrls>,
        now: Now,
    ) -> Self {
        Self {
            id: ChangeId::mint(now.real),
            customer: subscription.customer.clone(),
            subscription: subscription.id,
            state: ChangeState::AwaitingPayment,
            quote,
            from: subscription.current.as_ref().map(|_| subscription.terms.label()),
            collection,
            on_account: false,
            provider: None,
            returns,
            invoice: None,
            payment: None,
            created_at: now.billing,
            closed_at: None,
            footprint: None,
            undone_at: None,
        }
    }

    pub fn is_open(&self) -> bool {
        matches!(self.state, ChangeState::AwaitingPayment | ChangeState::Scheduled)
    }

    pub fn status(&self) -> &'static str {
        (&self.state).into()
    }

    /// Why it failed, if it did.
    pub fn failure(&self) -> Option<&str> {
        if let ChangeState::Failed { reason } = &self.state { Some(reason) } else { None }
    }

    pub(crate) fn is_pending(&self) -> bool {
        self.state == ChangeState::AwaitingPayment
    }

    pub(crate) fn is_scheduled(&self) -> bool {
        self.state == ChangeState::Scheduled
    }

    /// Whether this scheduled change is in force in a period that begins at `start`.
    pub(crate) fn is_due_by(&self, start: Timestamp) -> bool {
        self.quote.particulars.scheduled_for.is_none_or(|at| at <= start)
    }

    /// Whether it is open, and would bring the coupon with this key.
    pub(crate) fn holds_coupon(&self, key: &str) -> bool {
        self.is_open() && self.quote.particulars.new_coupon().is_some_and(|coupon| coupon.key() == key)
    }
}

/// The state machine.
impl Change {
    pub(crate) fn schedule(&mut self) -> Result<(), IllegalMove> {
        if !self.is_pending() {
            return Err(self.cannot_become(&ChangeState::Scheduled));
        }

        self.state = ChangeState::Scheduled;
        Ok(())
    }

    pub(crate) fn mark_applied(&mut self, at: Timestamp) -> Result<(), IllegalMove> {
        self.finish(ChangeState::Applied, at)
    }

    pub(crate) fn close(&mut self, closure: Closure, at: Timestamp) -> Result<(), IllegalMove> {
        let state = match closure {
            Closure::Failed { reason } => ChangeState::Failed { reason },
            Closure::Expired => ChangeState::Expired,
            Closure::Superseded => ChangeState::Superseded,
            Closure::Withdrawn => ChangeState::Withdrawn,
        };

        self.finish(state, at)
    }

    fn finish(&mut self, state: ChangeState, at: Timestamp) -> Result<(), IllegalMove> {
        if !self.is_open() {
            return Err(self.cannot_become(&state));
        }

        self.state = state;
        self.closed_at = Some(at);

        Ok(())
    }

    fn cannot_become(&self, state: &ChangeState) -> IllegalMove {
        IllegalMove { record: "change", from: self.status(), to: state.into() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::pending_change;
    use crate::value::builders::day;

    fn closures() -> [Closure; 4] {
        [Closure::Failed { reason: "Declined.".to_owned() }, Closure::Expired, Closure::Superseded, Closure::Withdrawn]
    }

    #[test]
    fn a_change_is_applied_once() {
        let mut change = pending_change();

        change.mark_applied(day("2027-04-16")).unwrap();
        let again = change.mark_applied(day("2027-04-17")).unwrap_err();

        assert_eq!(again.to_string(), "the change is applied, and cannot become applied");
        assert_eq!(change.closed_at, Some(day("2027-04-16")));
    }

    #[test]
    fn a_closed_change_never_moves_again() {
        let now = day("2027-04-16");

        for (closure, status) in closures().into_iter().zip(["failed", "expired", "superseded", "withdrawn"]) {
            let mut change = pending_change();
            change.close(closure, now).unwrap();

            assert!(change.mark_applied(now).is_err());
            assert!(change.schedule().is_err());
            assert!(closures().into_iter().all(|other| change.close(other, now).is_err()));
            assert_eq!(change.status(), status);
        }
    }

    #[test]
    fn a_scheduled_change_stays_open_until_it_is_applied_or_closed() {
        let mut change = pending_change();

        change.schedule().unwrap();

        assert!(change.is_open() && change.closed_at.is_none());
        assert!(change.schedule().is_err());
        assert!(change.clone().close(Closure::Withdrawn, day("2027-04-17")).is_ok());
        assert!(change.mark_applied(day("2027-05-01")).is_ok());
    }
}
