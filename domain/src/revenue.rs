//! Monthly recurring revenue: what each subscription brings, and each move of that.

use crate::{
    Result,
    account::Account,
    id::TransactionId,
    money::{Exact, Money},
    quote::Recurring,
    subscription::{Status, Subscription},
};

pub use crate::model::RevenueMove;

/// After discount and before tax. A trial brings nothing yet, and a suspended subscription nothing any more.
fn monthly(subscription: &Subscription) -> Result<i64> {
    if !matches!(subscription.status, Status::Active | Status::PastDue) {
        return Ok(0);
    }
    let net = Recurring::of(&subscription.terms, subscription.discount.as_ref(), None)?.net;
    Ok(Exact::from(net).share(subscription.terms.interval().per_year(), 12)?.round(net.currency())?.minor())
}

/// Brings each subscription's figure up to date, and returns the differences.
pub(crate) fn moves(account: &mut Account) -> Result<Vec<RevenueMove>> {
    let mut moves = Vec::new();
    for id in account.subscriptions.touched() {
        let subscription = account.subscriptions.edit(id)?;
        let now = monthly(subscription)?;
        let amount = Money::from_minor(
            now - std::mem::replace(&mut subscription.monthly_revenue, now),
            subscription.currency(),
        )?;
        if !amount.is_zero() {
            moves.push(RevenueMove { id: TransactionId::mint(account.now.real), at: account.now.billing, amount });
        }
    }
    Ok(moves)
}
