//! Booking a bill: its credits take from charges, and its sales become charges.

use super::give_back::give_back;
use super::pay::{move_debts, pay_unbilled};
use crate::model::{Billed, Charge, Freed, Lots, OwedOn, Reach, Way};
use crate::pricing::{self, Bill, Role, Take};
use crate::value::{ChargeId, InvoiceId, Period, Refusal, Result, SubscriptionId};
use crate::workflow::account::Account;

/// Books a bill whose lines come first on an invoice. Its charges are owed there, and what it frees is returned.
pub(crate) fn book(account: &mut Account, id: SubscriptionId, bill: &Bill, invoice: InvoiceId) -> Result<Freed> {
    let freed = take_credits(account, bill)?;

    for mut charge in new_charges(account, id, bill, |line| Billed::On { invoice, line }) {
        charge.owe(OwedOn::Invoice(invoice), charge.gross()?)?;
        account.charges.add(charge);
    }

    Ok(freed)
}

/// Books a bill whose lines wait for the subscription's next invoice.
pub(crate) fn defer(account: &mut Account, id: SubscriptionId, bill: &Bill) -> Result<()> {
    let freed = take_credits(account, bill)?;
    // Only a final invoice can hand its credit on to another invoice.
    if freed.debts.iter().any(|debt| debt.owed_on != OwedOn::NextInvoice(id)) {
        return Err(Refusal::PastDue.into());
    }

    let waiting = account.subscriptions.get(id)?.unbilled.len();
    for mut charge in new_charges(account, id, bill, |line| Billed::Later { line: waiting + line }) {
        charge.owe(OwedOn::NextInvoice(id), charge.gross()?)?;
        account.charges.add(charge);
    }

    account.subscriptions.edit(id)?.unbilled.extend(bill.lines());
    pay_unbilled(account, id, freed.lots)
}

/// Books an adopted period. No payment of ours is behind it, so it is paid by goodwill.
pub(crate) fn book_as_paid_elsewhere(account: &mut Account, id: SubscriptionId, period: Period) -> Result<()> {
    let bill = pricing::adopted_bill(account.subscriber(account.subscriptions.get(id)?), period)?;

    for mut charge in new_charges(account, id, &bill, |_| Billed::Elsewhere) {
        let goodwill = Lots::of(None, charge.gross()?);
        charge.record_paid(&goodwill, None)?;
        charge.period = Some(period);

        account.edit_customer().goodwill.add(goodwill)?;
        account.charges.add(charge);
    }

    Ok(())
}

/// Takes an adopted period out of the books again, together with the goodwill that paid for it.
pub(crate) fn void_paid_elsewhere(account: &mut Account, id: SubscriptionId) -> Result<()> {
    for adopted in running(account, id) {
        let charge = account.charges.get(adopted)?;
        let gross = charge.gross()?;

        if gross.is_positive() {
            give_back(account, &[Take::of_gross(charge, gross, Reach::Whole)?], Way::Void)?;
            account.edit_customer().goodwill.draw(gross);
        }
    }

    end_running(account, id)
}

/// Moves a subscription's unbilled charges to the invoice that now shows their lines, after `ahead` others.
/// Returns its deferred credit.
pub(crate) fn hand_over_unbilled(
    account: &mut Account,
    id: SubscriptionId,
    invoice: InvoiceId,
    ahead: usize,
) -> Result<Lots> {
    for unbilled in account.charges.ids(|charge| charge.subscription == id) {
        if let Billed::Later { line } = account.charges.get(unbilled)?.billed {
            account.charges.edit(unbilled)?.billed = Billed::On { invoice, line: ahead + line };
        }
    }

    move_debts(account, OwedOn::NextInvoice(id), OwedOn::Invoice(invoice))?;
    Ok(std::mem::take(&mut account.subscriptions.edit(id)?.deferred_credit))
}

/// A subscription's period is over, so none of its time can be credited any more.
pub(crate) fn end_running(account: &mut Account, id: SubscriptionId) -> Result<()> {
    for charge in running(account, id) {
        account.charges.edit(charge)?.running = None;
    }

    Ok(())
}

/// A first period is priced before it begins, so its charges learn their dates afterwards. One that goes on
/// from an earlier period keeps its own.
pub(crate) fn date_running(account: &mut Account, id: SubscriptionId, period: Period) -> Result<()> {
    let is_new = |charge: &Charge| charge.period.is_none_or(|billed| billed.start >= period.start);

    for charge in account.charges.ids(|charge| charge.is_running_for(id) && is_new(charge)) {
        account.charges.edit(charge)?.period = Some(period);
    }

    Ok(())
}

fn running(account: &Account, id: SubscriptionId) -> Vec<ChargeId> {
    account.charges.ids(|charge| charge.is_running_for(id))
}

fn take_credits(account: &mut Account, bill: &Bill) -> Result<Freed> {
    for (id, price) in &bill.repriced {
        account.charges.edit(*id)?.reprice(*price);
    }

    give_back(account, &bill.takes(), Way::UnusedTime)
}

/// Money goes back from the newest charge first. The last line is made first, so that the plan's own is the newest
/// and a part refund leaves the items whole.
fn new_charges(account: &Account, id: SubscriptionId, bill: &Bill, billed: impl Fn(usize) -> Billed) -> Vec<Charge> {
    let shown = bill.entries.iter().enumerate().rev().map(|(position, entry)| (billed(position), entry));
    let unshown = bill.unshown.iter().map(|entry| (Billed::Elsewhere, entry));

    let mut charges = Vec::new();
    for (billed, entry) in shown.chain(unshown) {
        let Role::Sale(sale) = &entry.role else { continue };

        let mut charge = Charge::new(id, &entry.line, sale.net, billed, account.now);
        charge.running = sale.running.clone();
        charge.credits = sale.credits;
        charges.push(charge);
    }

    charges
}

#[cfg(test)]
mod tests {
    use crate::model::{Collection, Lots};
    use crate::pricing::builders::{at_once, to_plan, to_seats};
    use crate::value::builders::{april, usd};
    use crate::workflow::builders::paid_month;

    #[test]
    fn a_first_period_is_one_charge_with_its_dates_and_its_payment() {
        let account = paid_month("hundred", 1);
        let charges = account.loaded_charges();

        assert_eq!((charges.len(), charges[0].net, charges[0].period), (1, usd("100.00"), Some(april())));
        assert!(charges[0].references().contains(&account.last_payment().id.0));
    }

    #[test]
    fn a_renewal_closes_the_charges_of_the_period_before() {
        let mut account = paid_month("team", 10).on("2027-04-16");
        account.request(to_seats(15), Collection::NextInvoice).unwrap();

        let mut account = account.on("2027-05-01");
        account.pay();

        assert_eq!(account.charges.iter().map(|charge| charge.is_open()).collect::<Vec<_>>(), [false, false, true]);
    }

    #[test]
    fn a_deferred_credit_pays_its_own_charge_and_the_rest_waits() {
        let mut account = paid_month("hundred", 1).on("2027-04-16");

        account.request(at_once(to_plan("ten")), Collection::NextInvoice).unwrap();

        assert_eq!(account.subscription().deferred_credit, Lots::of(Some(account.last_payment().id), usd("45.00")));
        assert_eq!(account.balance(), usd("0"));
    }
}
