//! Closing the books on a subscription's present terms, because it ends or falls back on a free plan.

use jiff::Timestamp;

use super::overage::defer_use;
use crate::model::{Invoice, InvoiceKind, Moment, Status, Subscription};
use crate::pricing::{self, Bill, Credited, Turn};
use crate::value::{InvoiceId, Result, SubscriptionId};
use crate::workflow::{Account, arrears, charge, credit, invoice, usage};

/// Why the terms end, as far as that decides what is credited.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ending {
    /// Time that is unpaid, or that lay in a suspension, is credited. The rest of a period that is paid for is not.
    Plain,
    /// The merchant credits all of the unused time.
    WithCredit,
    /// The grace has run out. Nobody chose to leave, so all the time that is lost is credited.
    AfterGrace,
}

/// What closing will do. It is worked out while the terms still stand, and booked once the status has moved.
pub(crate) struct Closing {
    /// The invoice for the present period, where none of it stays owed.
    void: Option<InvoiceId>,
    credit: Bill,
    /// Use is billed up to here.
    end_of_use: Moment,
    /// Whether the rest of the period is the customer's to keep, and its allowance with it.
    keeps_rest: bool,
}

impl Closing {
    pub(crate) fn of(account: &Account, id: SubscriptionId, ending: Ending, at: Timestamp) -> Result<Self> {
        let (void, credit) = Self::going_back(account, id, ending, at)?;
        let keeps_rest = ending == Ending::Plain && void.is_none() && credit.entries.is_empty();

        Ok(Self { void, credit, end_of_use: usage::moment_of(account, at), keeps_rest })
    }

    /// The invoice that is to be voided, and the credit that is to be given.
    fn going_back(
        account: &Account,
        id: SubscriptionId,
        ending: Ending,
        at: Timestamp,
    ) -> Result<(Option<InvoiceId>, Bill)> {
        let subscription = account.subscriptions.get(id)?;
        let credit = credit_for(account, subscription, ending, at)?;

        let voidable =
            arrears::invoice_for_period(account, subscription).filter(|open| open.require_voidable().is_ok());
        let Some(unpaid) = voidable else { return Ok((None, credit)) };

        // A trial that is never paid costs nothing, though its grace gave access. Overage on that invoice stays owed,
        // and so do the days that were had of a change which was billed elsewhere.
        let is_unpaid_trial = ending == Ending::AfterGrace
            && subscription.running()?.follows_trial
            && asks_for_period_alone(account, subscription, unpaid)?;

        if is_unpaid_trial {
            let mut changes = account.position(subscription);
            changes.charges.retain(|charge| charge.invoice() != Some(unpaid.id));

            let credit =
                pricing::time_without_access(&changes, &account.loaded_charges(), Credited::All, Turn::End, at)?;
            return Ok((Some(unpaid.id), credit));
        }

        if pricing::amounts_to_a_void(&credit.takes(), unpaid, &account.loaded_charges())? {
            return Ok((Some(unpaid.id), Bill::default()));
        }

        Ok((None, credit))
    }

    /// Stops the dunning, and returns the final invoice if there is one. That has yet to be collected.
    pub(crate) fn book(self, account: &mut Account, id: SubscriptionId) -> Result<Option<InvoiceId>> {
        // A one-off invoice is only filed under the subscription, and is asked for as before.
        for debt in account.invoices.ids(|invoice| invoice.is_debt_of(id) && invoice.kind != InvoiceKind::OneOff) {
            account.invoices.edit(debt)?.stop_dunning();
        }

        if let Some(unpaid) = self.void {
            invoice::void(account, unpaid)?;
        }

        usage::stop(account, id, self.end_of_use, self.keeps_rest);
        defer_use(account, id)?;
        credit::expire_grants(account, id)?;

        let last = invoice::issue_with_unbilled(account, id, InvoiceKind::Final, &self.credit)?;
        charge::end_running(account, id)?;

        Ok(last)
    }
}

/// Whether the present period is all that an invoice still asks for. Its other charges do not count once they have been
/// credited in full, as when a deferred change was taken back.
fn asks_for_period_alone(account: &Account, subscription: &Subscription, invoice: &Invoice) -> Result<bool> {
    for take in pricing::reverse_for_void(invoice, &account.loaded_charges())? {
        if account.charges.get(take.charge)?.period != subscription.period() {
            return Ok(false);
        }
    }

    Ok(true)
}

fn credit_for(account: &Account, subscription: &Subscription, ending: Ending, at: Timestamp) -> Result<Bill> {
    let position = account.position(subscription);
    if ending == Ending::WithCredit && subscription.locked_out_at().is_none() {
        return pricing::unused_time(&position, at);
    }

    let credited = match (ending, subscription.status) {
        (Ending::WithCredit | Ending::AfterGrace, _) | (_, Status::Suspended) => Credited::All,
        (Ending::Plain, Status::PastDue) => Credited::UnpaidOrUnbilled,
        (Ending::Plain, _) => Credited::Unpaid,
    };

    pricing::time_without_access(&position, &account.loaded_charges(), credited, Turn::End, at)
}
