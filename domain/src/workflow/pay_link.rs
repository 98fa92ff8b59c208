//! What a pay link shows, and the attempts that a payer makes from it.

use super::account::Account;
use super::payment::Attempt;
use super::{arrears, invoice, payment};
use crate::model::{Document, Invoice, Line, Linked, Paying, Payment, Purpose, ReturnUrls, Subscription, Sum, Totals};
use crate::port::Locator;
use crate::value::{InvoiceId, Missing, Money, PaymentId, Refusal, Result, SubscriptionId};

/// Attempts that are watched at once, so that a pay link cannot be used to flood a provider.
const MAX_OPEN_ATTEMPTS: usize = 25;

/// What a pay link shows.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PayPage {
    pub account: Account,
    /// Absent for a renewal that has not been invoiced yet, and for money that is meant for the balance.
    pub invoice: Option<Invoice>,
    pub lines: Vec<Line>,
    pub due: Money,
    /// Present where paying reinstates a suspended subscription.
    pub reinstatement: Option<Reinstatement>,
    /// The attempt that the payer has just come back from.
    pub attempt: Option<Payment>,
    /// Where the merchant asked for the payer to be sent afterwards.
    pub returns: Option<ReturnUrls>,
    /// What a new attempt would pay.
    pub target: Linked,
}

/// How the amount that reinstates a subscription is made up.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Reinstatement {
    /// The lines of the invoice that the new period brings.
    pub lines: Vec<Line>,
    /// The rows from that invoice's total, by way of the overdue invoices and the balance, to the amount due.
    pub sums: Vec<Sum>,
}

/// The record through which a link's account is found.
pub(crate) fn locator(linked: Linked) -> Result<Locator, Missing> {
    match linked {
        Linked::Invoice(id) => Ok(Locator::Invoice(id)),
        Linked::Renewal(id) => Ok(Locator::Subscription(id)),
        Linked::Payment(id) => Ok(Locator::Payment(id)),
        Linked::CreditNote(_) => Err(Missing::Link),
    }
}

/// What a link asks its payer to pay.
#[derive(Clone, Copy)]
enum Payable {
    Invoice(InvoiceId),
    /// A renewal that has not been invoiced yet.
    Renewal(SubscriptionId),
    /// The amount of this payment, for the balance.
    TopUp(PaymentId),
}

pub(crate) fn page(account: Account, linked: Linked) -> Result<PayPage> {
    let attempt = if let Linked::Payment(id) = linked { Some(account.payments.get(id)?.clone()) } else { None };

    let (target, invoice, lines, due) = match payable(&account, linked)? {
        Payable::Invoice(id) => {
            let invoice = account.invoices.get(id)?;
            (
                Linked::Invoice(id),
                Some(invoice.clone()),
                invoice.lines.clone(),
                arrears::amount_to_pay(&account, invoice)?,
            )
        }
        Payable::Renewal(id) => {
            let upcoming = account.upcoming_invoice(account.subscriptions.get(id)?)?;
            (Linked::Renewal(id), None, upcoming.lines, upcoming.due)
        }
        Payable::TopUp(id) => (Linked::Payment(id), None, Vec::new(), account.payments.get(id)?.amount),
    };

    let returns = match target {
        Linked::Renewal(id) => account.subscriptions.get(id)?.current.as_ref().and_then(|now| now.returns.clone()),
        Linked::Payment(_) => account.merchant.return_urls(&Paying::default()).ok(),
        _ => invoice.as_ref().and_then(|invoice| invoice.returns.clone()),
    };
    let suspended = invoice.as_ref().and_then(|invoice| arrears::suspended_by(&account, invoice));
    let reinstatement = match suspended {
        Some(subscription) => reinstatement(&account, subscription, due)?,
        None => None,
    };

    Ok(PayPage { account, invoice, lines, due, reinstatement, attempt, returns, target })
}

/// There is nothing to explain where the old period simply goes on.
fn reinstatement(account: &Account, subscription: &Subscription, due: Money) -> Result<Option<Reinstatement>> {
    let lines = account.upcoming_invoice(subscription)?.lines;
    if lines.is_empty() {
        return Ok(None);
    }

    let totals = Totals::of(due.currency(), &lines)?;
    let debts = arrears::dunned_debts(account, subscription.id);
    let sums = Document::sums_with_debts(&totals, debts, due)?;

    Ok(Some(Reinstatement { lines, sums }))
}

/// Opens a new attempt at what a link asks for, in place of any earlier ones.
pub(crate) fn start_attempt(account: &mut Account, linked: Linked, attempt: Attempt<'_>) -> Result<PaymentId> {
    match payable(account, linked)? {
        Payable::Invoice(id) => {
            abandon_earlier_attempts(account, |earlier| earlier.purpose == Purpose::Invoice(id))?;
            account.invoices.get(id)?.require_open()?;
            if invoice::is_being_paid(account, id)? {
                return Err(Refusal::ChargeInFlight.into());
            }

            payment::start_by_payer(account, id, attempt)
        }
        Payable::Renewal(id) => {
            let due = account.upcoming_invoice(account.subscriptions.get(id)?)?.due;
            abandon_earlier_attempts(account, |earlier| earlier.is_ahead_of(id))?;
            if !due.is_positive() {
                return Err(Refusal::InvoiceClosed("covered already").into());
            }

            payment::start_advance(account, id, attempt, due)
        }
        Payable::TopUp(earlier) => match account.payments.get(earlier)? {
            paid if paid.receipt().is_some() => Err(Refusal::InvoiceClosed("covered already").into()),
            unpaid => start_top_up(account, unpaid.amount, attempt),
        },
    }
}

/// Asks for money for the balance, in place of any earlier request for some.
pub(super) fn start_top_up(account: &mut Account, amount: Money, attempt: Attempt<'_>) -> Result<PaymentId> {
    abandon_earlier_attempts(account, |earlier| earlier.purpose == Purpose::TopUp)?;

    payment::start_top_up(account, amount, attempt)
}

/// Opens a checkout that saves a card. Only the link for a renewal can, since an invoice's is shown to more people.
pub(crate) fn start_saving_card(account: &mut Account, linked: Linked) -> Result<PaymentId> {
    let Linked::Renewal(id) = linked else { return Err(Missing::Link.into()) };
    account.subscriptions.get(id)?.running()?;

    abandon_earlier_attempts(account, |earlier| earlier.purpose == Purpose::SaveCard)?;
    payment::start_card_setup_from_pay_page(account, id)
}

/// A payer has come back with the provider's signed word that they paid, and the provider does not confirm it.
pub(crate) fn flag_unconfirmed(account: &mut Account, id: PaymentId) -> Result<()> {
    let why = "The payer came back with the provider's signed receipt, but the provider does not confirm it.";

    payment::flag(account, id, why.to_owned())
}

fn payable(account: &Account, linked: Linked) -> Result<Payable> {
    match linked {
        Linked::Invoice(id) => Ok(Payable::Invoice(id)),
        Linked::Renewal(id) => Ok(payable_for_renewal(account, id)),
        Linked::Payment(id) if account.payments.get(id)?.purpose == Purpose::TopUp => Ok(Payable::TopUp(id)),
        Linked::Payment(id) => {
            let attempt = account.payments.get(id)?;
            let renewal = attempt.subscription.map(|id| payable_for_renewal(account, id));

            Ok(attempt.invoice().map(Payable::Invoice).or(renewal).ok_or(Missing::Link)?)
        }
        Linked::CreditNote(_) => Err(Missing::Link.into()),
    }
}

/// A link that was sent ahead of a renewal leads to its invoice once there is one.
fn payable_for_renewal(account: &Account, id: SubscriptionId) -> Payable {
    arrears::oldest_debt(account, id).map_or(Payable::Renewal(id), |invoice| Payable::Invoice(invoice.id))
}

fn abandon_earlier_attempts(account: &mut Account, is_for_the_same: impl Fn(&Payment) -> bool) -> Result<()> {
    let earlier = account.payments.ids(|payment| is_for_the_same(payment) && payment.is_undecided());
    let is_being_charged = account.payments.iter().any(|each| is_for_the_same(each) && each.is_charge_in_flight());
    if earlier.len() >= MAX_OPEN_ATTEMPTS || is_being_charged {
        return Err(Refusal::ChargeInFlight.into());
    }

    earlier.into_iter().try_for_each(|id| payment::abandon(account, id))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::InvoiceStatus;
    use crate::model::builders::card_provider;
    use crate::value::builders::{refusal, usd};
    use crate::workflow::builders::{paid_month, paid_outside};

    fn attempt(account: &mut Account) -> Result<PaymentId> {
        start_attempt(account, Linked::Renewal(account.subscription().id), Attempt::at_checkout(&card_provider().name))
    }

    #[test]
    fn a_renewal_that_is_paid_ahead_waits_on_the_balance_and_is_not_paid_twice() {
        let mut account = paid_outside("hundred", 1).on("2027-04-28");
        attempt(&mut account).unwrap();
        account.pay();
        assert_eq!(refusal(attempt(&mut account)), Refusal::InvoiceClosed("covered already"));

        let account = account.on("2027-05-01");

        assert_eq!((account.last_invoice().status, account.book("cash:cards")), (InvoiceStatus::Paid, usd("100.00")));
    }

    #[test]
    fn a_renewals_link_leads_to_its_invoice_once_there_is_one() {
        let account = paid_outside("hundred", 1).on("2027-05-01");
        let (link, invoice) = (Linked::Renewal(account.subscription().id), account.last_invoice().id);

        assert_eq!(page(account, link).unwrap().target, Linked::Invoice(invoice));
    }

    #[test]
    fn no_checkout_is_opened_beside_a_charge_of_the_saved_card() {
        assert_eq!(refusal(attempt(&mut paid_month("hundred", 1).on("2027-05-01"))), Refusal::ChargeInFlight);
    }

    #[test]
    fn a_link_cannot_be_used_to_flood_a_provider() {
        let mut account = paid_outside("hundred", 1).on("2027-05-01");

        let opened = (0..30).take_while(|_| attempt(&mut account).is_ok()).count();

        assert_eq!(opened, 25);
        assert_eq!(account.payments.iter().filter(|payment| payment.is_wanted()).count(), 1);
    }

    #[test]
    fn a_suspended_subscriptions_page_adds_up_to_what_is_asked() {
        let with_access = paid_outside("hundred", 1).billing(|billing| billing.access_while_past_due = true);
        let account = with_access.on("2027-06-10").with_balance("20.00");
        let link = Linked::Renewal(account.subscription().id);
        let may = format!("Unpaid invoice {} $100.00", account.last_invoice().number());

        let sums = page(account, link).unwrap().reinstatement.unwrap().sums;

        // 17 of May's 31 days come off the new month.
        let rows: Vec<_> = sums.iter().map(|sum| format!("{} {}", sum.label, sum.amount)).collect();
        assert_eq!(rows, ["Total $45.16", &may, "Balance used -$20.00", "Amount due $125.16"]);
    }
}
