//! Money goes back in three ways: as credit for unused time, by credit note, and by refund. This keeps
//! the three together within what a period was charged.

use super::{Invoice, Line};
use crate::account::Account;
use crate::id::InvoiceId;
use crate::money::{Exact, Money};
use crate::subscription::{Current, Subscription};
use crate::{Refusal, Result};

impl Invoice {
    /// The sum of those of `lines` that are for its own period.
    pub(super) fn own_part<'a>(&self, lines: impl IntoIterator<Item = &'a Line>) -> Result<Money, Refusal> {
        Money::sum(
            self.currency(),
            lines.into_iter().filter(|line| !self.is_from_earlier_period(line)).map(|line| line.amount),
        )
    }

    /// How much of a sum that is spread over all its lines falls on its own period.
    pub(super) fn own_share(&self, net: Money) -> Result<Money, Refusal> {
        let whole = self.totals.subtotal.minor().max(1);
        Exact::from(net).share(self.own_part(&self.lines)?.minor().min(whole), whole)?.round(net.currency())
    }
}

impl Current {
    /// What is still charged for this period, with its tax.
    pub(crate) fn kept(&self) -> Result<Money, Refusal> {
        let percent = self.tax.as_ref().map(|rate| rate.percent.0).unwrap_or_default();
        self.creditable.plus(Exact::from(self.creditable).percent(percent)?.round(self.creditable.currency())?)
    }
}

impl Account {
    /// What a credit note can still take back from an invoice, given the credit for unused time.
    pub(crate) fn creditable(&self, id: InvoiceId) -> Result<Money> {
        let invoice = self.invoices.get(id)?;
        let Some(period) = self
            .subscriptions
            .get(invoice.subscription)?
            .period_billed_by(id)
            .filter(|period| period.returned.is_positive())
        else {
            return Ok(invoice.uncredited()?);
        };
        let left_over = invoice.totals.total.minus(invoice.own_share(invoice.totals.total)?)?;
        Ok(invoice.uncredited()?.up_to(period.kept()?.plus(left_over)?))
    }
}

/// What is no longer charged for a period cannot be credited again as unused time.
pub(super) fn uncharge(account: &mut Account, id: InvoiceId, net: Money) -> Result<()> {
    let subscription = account.invoices.get(id)?.subscription;
    if account.subscriptions.get(subscription)?.period_billed_by(id).is_some() {
        let Subscription { current, credited_periods, .. } = account.subscriptions.edit(subscription)?;
        for period in current.iter_mut().chain(credited_periods).filter(|period| period.invoices.contains(&id)) {
            period.creditable = period.creditable.minus(net)?.at_least_zero();
        }
    }
    Ok(())
}

/// Money paid on an invoice has left again without a credit note; or, if negative, has come back.
pub(crate) fn no_longer_kept(account: &mut Account, id: InvoiceId, amount: Money) -> Result<()> {
    let invoice = account.invoices.get(id)?;
    let net = Exact::from(amount)
        .share(invoice.totals.subtotal.minor(), invoice.totals.total.minor().max(1))?
        .round(amount.currency())?;
    uncharge(account, id, invoice.own_share(net)?)
}
