//! Erasing a customer's personal data. Issued invoices and credit notes stay as they are, since the law wants them kept.

use super::account::Account;
use crate::model::{EventKind, Payment, PaymentMethod, Subject, Subscription};
use crate::value::{Refusal, Result};

/// Returns the payment methods that they had, which their providers are to forget too.
pub(crate) fn erase(account: &mut Account) -> Result<Vec<PaymentMethod>> {
    if let Some(obstacle) = obstacle(account) {
        return Err(Refusal::NotErasable(obstacle).into());
    }

    let now = account.now.billing;
    let methods = account.customer.methods.clone();

    account.edit_customer().erase_personal_data(now);
    account.raise(EventKind::CustomerErased, Subject::Customer);

    Ok(methods)
}

/// Why nobody could yet do without their details, with the remedy.
fn obstacle(account: &Account) -> Option<&'static str> {
    let customer = &account.customer;
    let is_under_way = |payment: &Payment| payment.is_undecided() || payment.refunds.iter().any(|it| it.is_pending());

    let obstacles = [
        (account.subscriptions.iter().any(Subscription::is_open), "a subscription has not ended; cancel it first"),
        (account.invoices.iter().any(|it| it.is_open()), "an invoice is open; collect it, void it or write it off"),
        (account.payments.iter().any(is_under_way), "a payment or a refund is under way; wait until it is decided"),
        (customer.balances.iter().any(|it| !it.is_zero()), "they have a balance; refund it, or adjust it to nothing"),
        (
            !customer.metering.periods.is_empty(),
            "late use could still be billed; wait 35 days from the end of their last period",
        ),
    ];

    obstacles.into_iter().find_map(|(applies, obstacle)| applies.then_some(obstacle))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::refusal;
    use crate::workflow::builders::paid_month;

    fn obstacle_of(mut account: Account) -> String {
        refusal(erase(&mut account)).to_string()
    }

    #[test]
    fn nobody_is_erased_who_is_subscribed_or_is_owed_money() {
        assert!(obstacle_of(paid_month("team", 10)).contains("a subscription has not ended"));
        assert!(obstacle_of(paid_month("team", 10).cancelled_with_credit_on("2027-04-16")).contains("a balance"));
    }

    #[test]
    fn the_cards_of_an_erased_customer_are_handed_back_to_be_forgotten() {
        let mut account = paid_month("team", 10).cancelled_with_credit_on("2027-04-16");
        account.customer.balances.clear();
        account.customer.profile.email = Some("pay@acme.example".to_owned());

        let methods = erase(&mut account).unwrap();

        assert_eq!((methods.len(), account.customer.methods.len()), (1, 0));
        assert_eq!((account.customer.profile.email, account.customer.erased_at), (None, Some(account.now.billing)));
    }
}
