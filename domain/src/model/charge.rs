//! Charges: what each billed line bought, who paid for it, and how much of it has gone back.
//!
//! Every cent of a charge is in one of three lists: it is owed, it is paid, or it has been taken back.

use jiff::Timestamp;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::credit::PackCredits;
use super::line::Line;
use super::lot::Lots;
use super::treatment::Treatment;
use crate::value::{
    Amount, ChangeId, ChargeId, Currency, InvoiceId, Money, Now, PaymentId, Period, RefundId, Refusal, Result,
    StoreError, SubscriptionId, TaxAmount,
};

/// One billed line, net of its part of a discount.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Charge {
    pub id: ChargeId,
    pub subscription: SubscriptionId,
    pub description: String,
    /// The time that it bought, if it bought time.
    pub period: Option<Period>,
    pub net: Money,
    pub(crate) tax: TaxAmount,
    #[serde(rename = "tax_rate")]
    pub treatment: Treatment,
    pub created_at: Timestamp,
    pub(crate) billed: Billed,
    /// Present while its time can still be credited as unused.
    pub(crate) running: Option<Running>,
    /// The prepaid credits that it bought as a pack.
    pub(crate) credits: Option<i64>,
    /// The change that last sold it or gave part of it up. Undoing that change finds it by this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) moved_by: Option<ChangeId>,
    /// The metered span that it is for, while a late event could still make that cost less.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) open_span: Option<uuid::Uuid>,
    debts: Vec<Debt>,
    contributions: Vec<Contribution>,
    takings: Vec<Taking>,
}

/// Which document shows a charge. `line` counts from 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Billed {
    On {
        invoice: InvoiceId,
        line: usize,
    },
    /// It is among its subscription's unbilled lines.
    Later {
        line: usize,
    },
    /// No invoice of ours shows it, as with an adopted period.
    Elsewhere,
}

/// The part of the present terms that a charge pays for.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Running {
    /// What that part costs for a whole period, after any discount.
    pub(crate) price: Amount,
    /// The name of the one item that it pays for, if it pays for nothing else.
    pub(crate) item: Option<String>,
}

/// An unpaid part of a charge.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Debt {
    pub(crate) owed_on: OwedOn,
    pub(crate) amount: Money,
}

/// Where a debt is asked for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum OwedOn {
    Invoice(InvoiceId),
    NextInvoice(SubscriptionId),
}

/// One payment's money on a charge.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
struct Contribution {
    payment: Option<PaymentId>,
    /// The invoice that the money was put on, unless it paid for the charge before there was one.
    invoice: Option<InvoiceId>,
    amount: Money,
    /// What it paid beyond `amount`, and has been given back.
    given_back: Money,
}

/// A part of a charge that has gone back.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Taking {
    pub(crate) way: Way,
    pub(crate) net: Money,
    pub(crate) tax: TaxAmount,
    /// The unspent credits of a pack that went back with it.
    pub(crate) credits: Option<PackCredits>,
    /// When it went back. It is not known for what went back before format 11.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) at: Option<Timestamp>,
}

/// How money goes back.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Way {
    UnusedTime,
    CreditNote,
    Void,
    Refund(RefundId),
    WriteOff,
    /// A dispute of this payment was lost, and the merchant does not ask for the money again.
    Dispute(PaymentId),
}

/// The part of a charge that may be taken.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reach {
    Whole,
    /// What is owed on this invoice, and the money that was put on it.
    OnInvoice(InvoiceId),
    PaidBy(PaymentId),
}

/// What taking from charges has set free: debts that are no longer owed, and money that is the customer's again.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Freed {
    pub(crate) debts: Vec<Debt>,
    pub(crate) lots: Lots,
}

impl Charge {
    /// What an adjustment took from a balance is described by the merchant's own words, and is on no invoice.
    pub fn erase_personal_data(&mut self) {
        if self.billed == Billed::Elsewhere && self.period.is_none() {
            "An adjustment of the balance".clone_into(&mut self.description);
        }
    }

    /// A charge for a line. Before it is stored, all of it must be owed or paid.
    pub(crate) fn new(subscription: SubscriptionId, line: &Line, net: Money, billed: Billed, now: Now) -> Self {
        Self {
            id: ChargeId::mint(now.real),
            subscription,
            description: line.description.clone(),
            period: line.period,
            net,
            tax: line.tax_amount.unwrap_or(TaxAmount::zero(net.currency())),
            treatment: line.treatment(),
            created_at: now.billing,
            billed,
            running: None,
            credits: None,
            moved_by: None,
            open_span: line.usage.as_ref().map(|usage| usage.id),
            debts: Vec::new(),
            contributions: Vec::new(),
            takings: Vec::new(),
        }
    }

    pub fn currency(&self) -> Currency {
        self.net.currency()
    }

    /// The invoice that shows it, once there is one.
    pub fn invoice(&self) -> Option<InvoiceId> {
        if let Billed::On { invoice, .. } = self.billed { Some(invoice) } else { None }
    }

    /// Whether it is loaded with its customer: its time is running, its use may yet change, or it is unbilled or
    /// unpaid.
    pub fn is_open(&self) -> bool {
        let may_go_back = self.running.is_some() || self.open_span.is_some();

        may_go_back || matches!(self.billed, Billed::Later { .. }) || !self.debts.is_empty()
    }

    /// What a store finds it by: the payments that have ever paid for it, the invoices that it has been on, and the
    /// change that last moved it.
    pub fn references(&self) -> Vec<uuid::Uuid> {
        let payments = self.payments().map(|id| id.0);
        let invoices = self.contributions.iter().filter_map(|each| each.invoice).chain(self.invoice());

        let mut references: Vec<_> = payments.chain(invoices.map(|id| id.0)).collect();
        references.extend(self.moved_by.map(|id| id.0));
        references.sort();
        references.dedup();

        references
    }

    pub(crate) fn payments(&self) -> impl Iterator<Item = PaymentId> {
        self.contributions.iter().filter_map(|each| each.payment)
    }

    /// It pays again for a part of the terms that it had given up.
    pub(crate) fn resume_running(&mut self, part: Running) {
        let held = self.running.as_ref().map_or(Decimal::ZERO, |running| running.price.0);

        self.running = Some(Running { price: Amount(held + part.price.0), ..part });
    }

    /// Whether it pays for part of this subscription's present terms.
    pub(crate) fn is_running_for(&self, subscription: SubscriptionId) -> bool {
        self.subscription == subscription && self.running.is_some()
    }

    /// It pays for less of the terms from now on. At a price of nothing, it is no longer running.
    pub(crate) fn reprice(&mut self, price: Decimal) {
        if price.is_zero() {
            self.running = None;
        } else if let Some(running) = &mut self.running {
            running.price = Amount(price);
        }
    }

    /// All of its tax, at whatever rates.
    pub fn tax(&self) -> Money {
        self.tax.total()
    }

    /// The net and the tax that have gone back.
    pub fn given_back(&self) -> Result<(Money, Money), Refusal> {
        let net = Money::sum(self.currency(), self.takings.iter().map(|taking| taking.net))?;
        let tax = Money::sum(self.currency(), self.takings.iter().map(|taking| taking.tax.total()))?;

        Ok((net, tax))
    }

    pub(crate) fn gross(&self) -> Result<Money, Refusal> {
        self.net.plus(self.tax())
    }

    /// The net and the tax that have not gone back.
    pub(crate) fn remaining(&self) -> Result<(Money, TaxAmount), Refusal> {
        let (net, _) = self.given_back()?;
        let tax = TaxAmount::sum(self.currency(), self.takings.iter().map(|taking| taking.tax))?;

        Ok((self.net.minus(net)?, self.tax.minus(tax)?))
    }

    /// What has not gone back, with its tax only if its price included that.
    pub(crate) fn remaining_as_priced(&self) -> Result<Money, Refusal> {
        let (net, tax) = self.remaining()?;

        self.treatment.as_priced(net, tax)
    }

    pub(crate) fn is_owed_on_an_invoice(&self) -> bool {
        self.debts.iter().any(|debt| matches!(debt.owed_on, OwedOn::Invoice(_)))
    }

    pub(crate) fn takings(&self) -> &[Taking] {
        &self.takings
    }

    pub(crate) fn unpaid(&self) -> Result<Money, Refusal> {
        Money::sum(self.currency(), self.debts.iter().map(|debt| debt.amount))
    }

    pub(crate) fn owed_on(&self, place: OwedOn) -> Money {
        self.debts.iter().find(|debt| debt.owed_on == place).map_or(Money::zero(self.currency()), |debt| debt.amount)
    }

    /// How much can be taken, with its tax.
    pub(crate) fn within(&self, reach: Reach) -> Result<Money, Refusal> {
        let debts = self.debts.iter().filter(|debt| reach.covers_debt(debt)).map(|debt| debt.amount);
        let paid = self.contributions.iter().filter(|each| reach.covers(each)).map(|each| each.amount);

        Money::sum(self.currency(), debts.chain(paid))
    }

    /// How much of a payment's money it has given back; `None` if that payment never paid for it.
    pub(crate) fn given_back_of(&self, payment: PaymentId) -> Result<Option<Money>, Refusal> {
        let own: Vec<_> = self.contributions.iter().filter(|each| each.payment == Some(payment)).collect();
        let given_back = Money::sum(self.currency(), own.iter().map(|each| each.given_back))?;

        Ok((!own.is_empty()).then_some(given_back))
    }
}

/// Moving its cents between the three lists.
impl Charge {
    pub(crate) fn owe(&mut self, owed_on: OwedOn, amount: Money) -> Result<(), Refusal> {
        match self.debts.iter_mut().find(|debt| debt.owed_on == owed_on) {
            Some(debt) => debt.amount = debt.amount.plus(amount)?,
            None if amount.is_positive() => self.debts.push(Debt { owed_on, amount }),
            None => {}
        }

        Ok(())
    }

    /// What is owed in one place is asked for in another from now on.
    pub(crate) fn move_debt(&mut self, from: OwedOn, to: OwedOn) -> Result<(), Refusal> {
        let amount = self.owed_on(from);
        self.debts.retain(|debt| debt.owed_on != from);

        self.owe(to, amount)
    }

    /// Pays what is owed in one place out of `money`, as far as that goes.
    pub(crate) fn pay(&mut self, place: OwedOn, money: &mut Lots) -> Result<(), Refusal> {
        let spent = money.draw(self.owed_on(place));
        let paid = spent.total(self.currency())?;

        for debt in self.debts.iter_mut().filter(|debt| debt.owed_on == place) {
            debt.amount.draw(paid);
        }
        self.debts.retain(|debt| debt.amount.is_positive());

        self.record_paid(&spent, if let OwedOn::Invoice(invoice) = place { Some(invoice) } else { None })
    }

    /// Records money that pays for a part which was never owed, or no longer is.
    pub(crate) fn record_paid(&mut self, money: &Lots, invoice: Option<InvoiceId>) -> Result<(), Refusal> {
        let zero = Money::zero(self.currency());

        for lot in money.iter() {
            let payment = lot.payment;

            match self.contributions.iter_mut().find(|each| each.payment == payment && each.invoice == invoice) {
                Some(earlier) => earlier.amount = earlier.amount.plus(lot.amount)?,
                None => {
                    self.contributions.push(Contribution { payment, invoice, amount: lot.amount, given_back: zero })
                }
            }
        }

        self.contributions.sort_by_key(|each| each.payment);
        Ok(())
    }

    /// Takes part of it back: first what is unpaid, then the newest payment's money. It never gives more than it has.
    pub(crate) fn take(&mut self, taking: Taking, reach: Reach, freed: &mut Freed) -> Result<()> {
        let (net, tax) = self.remaining()?;
        let mut wanted = taking.gross()?;

        let is_negative = taking.net.is_negative() || taking.tax.parts().iter().any(|part| part.is_negative());
        if is_negative || taking.net.exceeds(net) || taking.tax.exceeds(tax) || wanted.exceeds(self.within(reach)?) {
            return Err(StoreError::Broken(format!("{wanted} is more than charge {} can give back", self.id)).into());
        }

        for debt in self.debts.iter_mut().filter(|debt| reach.covers_debt(debt)) {
            let amount = debt.amount.draw_towards(&mut wanted);
            freed.debts.extend(amount.is_positive().then_some(Debt { amount, ..*debt }));
        }
        self.debts.retain(|debt| debt.amount.is_positive());

        for contribution in self.contributions.iter_mut().rev().filter(|each| reach.covers(each)) {
            let amount = contribution.amount.draw_towards(&mut wanted);
            contribution.given_back = contribution.given_back.plus(amount)?;
            freed.lots.add(Lots::of(contribution.payment, amount))?;
        }

        self.takings.push(taking);
        Ok(())
    }

    /// Undoes what was taken of a payment's money in one way, and returns those takings.
    pub(crate) fn put_back(&mut self, way: Way, payment: PaymentId) -> Result<Vec<Taking>, Refusal> {
        let undone: Vec<_> = self.takings.extract_if(.., |taking| taking.way == way).collect();
        let mut left = Taking::total(self.currency(), &undone)?;

        for contribution in self.contributions.iter_mut().rev().filter(|each| each.payment == Some(payment)) {
            let amount = contribution.given_back.draw_towards(&mut left);
            contribution.amount = contribution.amount.plus(amount)?;
        }

        Ok(undone)
    }

    /// A payment has lost its money in a dispute, so `amount` of what it paid here is owed again.
    pub(crate) fn reopen(&mut self, payment: PaymentId, amount: Money, owed_on: OwedOn) -> Result<(), Refusal> {
        let mut left = amount;
        for contribution in self.contributions.iter_mut().rev().filter(|each| each.payment == Some(payment)) {
            contribution.amount.draw_towards(&mut left);
        }

        self.owe(owed_on, amount.minus(left)?)
    }
}

impl Taking {
    pub(crate) fn gross(&self) -> Result<Money, Refusal> {
        self.net.plus(self.tax.total())
    }

    /// What these come to, with their tax.
    pub(crate) fn total<'a>(currency: Currency, takings: impl IntoIterator<Item = &'a Self>) -> Result<Money, Refusal> {
        Money::sum(currency, takings.into_iter().flat_map(|taking| [taking.net, taking.tax.total()]))
    }
}

impl Reach {
    fn covers_debt(self, debt: &Debt) -> bool {
        match self {
            Self::Whole => true,
            Self::OnInvoice(invoice) => debt.owed_on == OwedOn::Invoice(invoice),
            Self::PaidBy(_) => false,
        }
    }

    fn covers(self, contribution: &Contribution) -> bool {
        match self {
            Self::Whole => true,
            Self::OnInvoice(invoice) => contribution.invoice == Some(invoice),
            Self::PaidBy(payment) => contribution.payment == Some(payment),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{INVOICE, charge_of, lots, owed_charge, payment_id, running_at};
    use crate::value::builders::{exactly, usd};

    /// $100, of which payment 1 has paid $30 and payment 2 has paid $50.
    fn partly_paid() -> Charge {
        let mut charge = owed_charge(&charge_of("100.00"));
        charge.pay(OwedOn::Invoice(INVOICE), &mut lots(&[(1, "30.00"), (2, "50.00")])).unwrap();

        charge
    }

    fn take(charge: &mut Charge, net: &str, reach: Reach) -> Result<Freed> {
        let taking = Taking { way: Way::CreditNote, net: usd(net), tax: usd("0").into(), credits: None, at: None };
        let mut freed = Freed::default();

        charge.take(taking, reach, &mut freed).map(|()| freed)
    }

    #[test]
    fn the_debt_goes_back_first_and_then_the_newest_payments_money() {
        let freed = take(&mut partly_paid(), "80.00", Reach::Whole).unwrap();

        assert_eq!(freed.debts, [Debt { owed_on: OwedOn::Invoice(INVOICE), amount: usd("20.00") }]);
        assert_eq!(freed.lots, lots(&[(1, "10.00"), (2, "50.00")]));
    }

    #[test]
    fn no_more_goes_back_than_remains_or_than_a_payment_paid() {
        let mut charge = partly_paid();
        take(&mut charge, "60.00", Reach::Whole).unwrap();

        assert!(take(&mut charge, "40.01", Reach::Whole).is_err());
        assert!(take(&mut charge, "10.01", Reach::PaidBy(payment_id(2))).is_err());
        assert!(take(&mut charge, "40.00", Reach::Whole).is_ok());
    }

    #[test]
    fn what_is_put_back_is_as_if_it_had_never_been_taken() {
        let mut charge = partly_paid();
        take(&mut charge, "25.00", Reach::PaidBy(payment_id(1))).unwrap();

        charge.put_back(Way::CreditNote, payment_id(1)).unwrap();

        assert_eq!(charge, Charge { id: charge.id, subscription: charge.subscription, ..partly_paid() });
    }

    #[test]
    fn what_a_lost_payment_paid_is_owed_again_and_has_not_gone_back() {
        let mut charge = partly_paid();

        charge.reopen(payment_id(2), usd("50.00"), OwedOn::Invoice(INVOICE)).unwrap();

        assert_eq!((charge.unpaid(), charge.remaining()), (Ok(usd("70.00")), Ok((usd("100.00"), usd("0").into()))));
    }

    #[test]
    fn a_charge_runs_until_nothing_is_left_of_its_price() {
        let mut charge = running_at(partly_paid(), "100");

        charge.reprice(exactly("40"));
        assert_eq!(charge.running.as_ref().unwrap().price, Amount(exactly("40")));

        charge.reprice(exactly("0"));
        assert!(!charge.is_running_for(charge.subscription));
    }
}
