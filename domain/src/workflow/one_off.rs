//! An invoice for something that is sold once, in the merchant's own words.

use derive_setters::Setters;

use super::account::Account;
use super::{invoice, sale};
use crate::model::{Collection, EventKind, InvoiceKind, Paying};
use crate::pricing::{self, OneOffLine};
use crate::value::{Currency, Invalid, InvoiceId, Refusal, Result, SubscriptionId};

/// An invoice to issue.
#[derive(Debug, Clone, Setters)]
#[setters(strip_option)]
#[non_exhaustive]
pub struct OneOffInvoice {
    #[setters(skip)]
    pub currency: Currency,
    #[setters(skip)]
    pub lines: Vec<OneOffLine>,
    /// The subscription that it is filed under. By default that is the customer's newest in its currency.
    pub subscription: Option<SubscriptionId>,
    pub paying: Paying,
}

impl OneOffInvoice {
    /// It is sent to the customer, to be paid on the pay page or by transfer.
    pub fn new(currency: Currency, lines: Vec<OneOffLine>) -> Self {
        let paying = Paying { collection: Collection::Invoice, ..Paying::default() };

        Self { currency, lines, subscription: None, paying }
    }
}

pub(super) fn issue(account: &mut Account, host: Option<SubscriptionId>, asked: &OneOffInvoice) -> Result<InvoiceId> {
    let OneOffInvoice { currency, lines, paying, .. } = asked;
    let subscription = account.subscriptions.get(host.ok_or(Refusal::NoSubscriptionInCurrency(*currency))?)?;
    if subscription.currency() != *currency {
        return Err(Refusal::MixedCurrencies(*currency, subscription.currency()).into());
    }
    if paying.collection == Collection::NextInvoice {
        return Err(Invalid::new("collection", "`next_invoice` is for changes; choose another").into());
    }

    let bill = pricing::price_one_off(account.subscriber(subscription), lines)?;
    let id = invoice::issue_bill(account, subscription.id, InvoiceKind::OneOff, &bill)?;

    let is_paid_by_hand = matches!(paying.collection, Collection::Invoice | Collection::Checkout);
    let issued = account.invoices.edit(id)?;
    issued.returns = account.merchant.return_urls(paying).ok();
    if is_paid_by_hand {
        issued.dunning.spares_cards = true;
        issued.allow_days(account.customer.profile.payment_terms_days);
    }

    sale::collect(account, id, paying)?;
    if is_paid_by_hand && account.invoices.get(id)?.is_open() {
        account.raise(EventKind::InvoicePaymentDue, id);
        invoice::fall_overdue(account, id)?;
    }

    Ok(id)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::MERCHANT;
    use crate::model::{Caller, Status, Timing};
    use crate::value::Amount;
    use crate::value::builders::{currency, exactly, usd};
    use crate::workflow::builders::{paid_month, paid_outside};
    use crate::workflow::cancel::Cancel;
    use crate::workflow::correction::record_payment;
    use crate::workflow::goodwill::{Adjustment, adjust};
    use crate::workflow::upkeep::follow_up;

    fn workshop(account: &mut Account, collection: Collection) -> InvoiceId {
        let asked = OneOffInvoice::new(currency("USD"), vec![OneOffLine::new("Workshop", 2, Amount(exactly("150")))]);
        let asked = asked.paying(Paying { collection, ..Paying::default() });

        issue(account, Some(account.subscription().id), &asked).unwrap()
    }

    #[test]
    fn one_that_is_sent_is_dunned_without_a_card_being_charged_or_access_being_lost() {
        let mut account = paid_month("team", 10);
        let id = workshop(&mut account, Collection::Invoice);

        let account = account.on("2027-04-30");

        assert_eq!(account.invoices.get(id).unwrap().outstanding(), usd("300.00"));
        assert_eq!((account.subscription().status, account.payments.iter().count()), (Status::Active, 1));
        assert_eq!(account.count(EventKind::InvoiceReminder), 4);
    }

    #[test]
    fn a_saved_card_is_charged_for_what_the_balance_leaves() {
        let mut account = paid_month("team", 10).with_balance("20");

        workshop(&mut account, Collection::SavedCard);

        assert_eq!(account.last_payment().amount, usd("280.00"));
    }

    #[test]
    fn it_is_still_asked_for_once_its_subscription_has_ended() {
        let mut account = paid_month("team", 10);
        workshop(&mut account, Collection::Invoice);

        account.cancel(Cancel { timing: Some(Timing::Immediately), ..Cancel::default() }).unwrap();

        assert_eq!(account.on("2027-04-30").count(EventKind::InvoiceReminder), 4);
    }

    #[test]
    fn it_does_not_take_the_money_that_brings_a_suspended_subscription_back() {
        let mut account = paid_outside("hundred", 1).billing(|billing| billing.access_while_past_due = true);
        let id = workshop(&mut account, Collection::Invoice);
        let mut account = account.on("2027-06-10");
        let may = account.last_invoice().id;

        // The new month, and the 14 of May's 31 days that were had.
        record_payment(&mut account, &Caller::of(MERCHANT), may, Some(exactly("145.16")), None).unwrap();
        follow_up(&mut account).unwrap();

        assert_eq!((account.subscription().status, account.book("receivable")), (Status::Active, usd("300.00")));
        assert_eq!(account.invoices.get(id).unwrap().outstanding(), usd("300.00"));
    }

    #[test]
    fn goodwill_meets_it_once_there_is_enough_even_after_its_last_retry() {
        let mut account = paid_month("team", 10);
        let id = workshop(&mut account, Collection::Invoice);
        let mut account = account.on("2027-04-25");

        for (amount, still_owed) in [("200", "300.00"), ("110", "0.00")] {
            adjust(&mut account, None, &Adjustment::new(currency("USD"), exactly(amount), "Sorry")).unwrap();
            assert_eq!(account.invoices.get(id).unwrap().outstanding(), usd(still_owed));
        }
    }
}
