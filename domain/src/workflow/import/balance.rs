//! What the merchant owed a customer in the old system.

use super::run::{Difference, Run};
use crate::model::import::{CustomerRows, Place, StatedAmount};
use crate::value::{Currency, Invalid, Money, Result};
use crate::workflow::account::Account;
use crate::workflow::goodwill::{self, Adjustment};

const REASON: &str = "Brought from the previous billing system";

/// Puts each balance there once, however many rows and runs state it. Says whether any was put there.
pub(super) fn complete(account: &mut Account, rows: &CustomerRows, run: &mut Run) -> Result<bool> {
    let mut stated: Vec<(Place, &str, Money)> = Vec::new();

    for (place, amount) in rows.rows.iter().flat_map(|row| row.balances.iter().map(|amount| (row.place, amount))) {
        let Some(money) = run.attempt(place, as_money(account, amount))?.flatten() else { continue };

        match stated.iter().find(|(.., earlier)| earlier.currency() == money.currency()) {
            None => stated.push((place, amount.field, money)),
            Some((.., earlier)) if *earlier == money => {}
            Some((.., earlier)) => {
                let problem = format!("is {money}, and another of this customer's rows has {earlier}; make them agree");
                run.refuse(place, Invalid::new(amount.field, problem));
            }
        }
    }

    let mut has_changed = false;
    for (place, field, money) in stated {
        let brought = bring(account, place, field, money, run);
        has_changed |= run.attempt(place, brought)?.unwrap_or(false);
    }

    Ok(has_changed)
}

/// There is none for a zero whose currency is not known, since that says nothing.
fn as_money(account: &Account, amount: &StatedAmount) -> Result<Option<Money>> {
    let Some(currency) = amount.currency.or_else(|| only_currency(account)) else {
        let problem = "has no currency; add a column `currency`, or write it like USD 25.00";
        return if amount.value.is_zero() { Ok(None) } else { Err(Invalid::new(amount.field, problem).into()) };
    };

    Ok(Some(Money::from_decimal(amount.field, amount.plain(currency)?.value, currency)?))
}

/// The one currency of their subscriptions; without any, the one currency of the catalog.
fn only_currency(account: &Account) -> Option<Currency> {
    let mut all: Vec<_> = account.subscriptions.iter().map(|subscription| subscription.currency()).collect();
    if all.is_empty() {
        all = account.catalog().plans.iter().flat_map(|plan| &plan.prices).map(|price| price.currency).collect();
    }

    all.dedup();
    if let [only] = all[..] { Some(only) } else { None }
}

fn bring(account: &mut Account, place: Place, field: &str, stated: Money, run: &mut Run) -> Result<bool> {
    let currency = stated.currency();
    if stated.is_negative() {
        run.remark(place, field, format!("says that they owe {}, which is not brought; collect it there", -stated));
    }

    let stated = stated.at_least_zero();
    let held = account.customer.balance(currency);
    let imported = account.customer.imported_balances.iter().copied().find(|it| it.currency() == currency);

    // An export of this very database states the balance that is there.
    let earlier = imported.unwrap_or(held);
    if stated == earlier || stated == held || (imported.is_none() && stated.is_zero()) {
        return Ok(false);
    }

    let difference = stated.minus(earlier)?;
    let obstacle = (-difference).exceeds(held).then_some("more than that has been spent here");
    let is_contradicted = imported.is_some() || held.is_positive();
    if is_contradicted && !run.contradict(place, &Difference::new("balance", stated, earlier), obstacle) {
        return Ok(false);
    }

    goodwill::adjust(account, None, &Adjustment::new(currency, difference.amount(), REASON))?;
    run.summary.count_balance(difference)?;
    if !is_contradicted {
        run.remark(place, field, format!("puts {stated} on their balance, as credit that their next invoices take"));
    }

    let imported = &mut account.edit_customer().imported_balances;
    imported.retain(|it| it.currency() != currency);
    imported.push(stated);

    Ok(true)
}
