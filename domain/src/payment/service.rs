//! Use cases that a provider, a payer or a merchant sets off around a payment.

use super::{
    Payment, ProviderError, ProviderName, Purpose, Refund, ReturnUrls, refund,
    start::{start_advance, start_for_invoice},
    watch::{flag, let_go},
};
use crate::{
    Error, Invalid, Missing, Refusal, Result,
    access::Caller,
    account::{Account, Locator},
    id::{MerchantId, PaymentId},
    invoice::{Invoice, Line, Totals},
    job::Upkeep,
    link::Linked,
    merchant::Merchants,
    money::Money,
    subscription::upcoming_lines,
};

/// Attempts that are watched at once, so that a pay link cannot be used to flood a provider.
const MAX_OPEN_ATTEMPTS: usize = 25;

/// What a pay link shows.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PayPage {
    pub account: Account,
    /// Absent for a renewal that has not been invoiced yet.
    pub invoice: Option<Invoice>,
    pub lines: Vec<Line>,
    pub due: Money,
    /// The attempt that the payer has just come back from.
    pub attempt: Option<Payment>,
    /// Where the merchant asked for the payer to be sent afterwards.
    pub returns: Option<ReturnUrls>,
    /// What a new attempt would pay.
    pub target: Linked,
}

/// Settles, opens and refunds payments.
#[derive(Clone)]
pub struct Payments {
    pub(crate) upkeep: Upkeep,
    pub(crate) merchants: Merchants,
}

impl Payments {
    /// Handles a webhook. It only says which payment to look at: events come late, twice and out
    /// of order, so the payment's state is read from the provider.
    pub async fn notice(&self, merchant: MerchantId, provider: &str, signature: &str, body: &[u8]) -> Result<()> {
        let (accounts, name) = (&self.upkeep.accounts, ProviderName::new(provider));
        let connection = self.merchants.get(merchant).await?.merchant.connection(&name);
        let (provider, connection) = accounts.providers.get(&name).zip(connection).ok_or(Missing::Provider)?;
        let notice = match provider.read_notice(&connection, signature, body, accounts.clock.now()).await {
            Ok(Some(notice)) => notice,
            Ok(None) => return Ok(()),
            Err(ProviderError::Refused(why)) => {
                tracing::warn!(%merchant, provider = %name, "a webhook was refused: its signature {why}");
                return Err(Invalid::new("signature", why).into());
            }
            Err(ProviderError::Unknown(why)) => return Err(Error::Provider(why)),
        };
        let (caller, locator) = (Caller::of(merchant), Locator::Payment(notice.payment));
        let account = match accounts.read(&caller, &locator).await {
            Err(Error::NotFound(_)) => return Ok(()),
            found => found?,
        };
        if account.payments.get(notice.payment)?.provider == name && !accounts.check(&account, notice.payment).await? {
            return Err(Error::Provider("the payment could not be read back; send the event again".to_owned()));
        }
        let Some(dispute) = notice.dispute else { return Ok(()) };
        let mut locked = accounts.lock(&caller, &locator).await?;
        refund::follow_dispute(&mut locked.account, notice.payment, dispute)?;
        locked.commit().await.map(drop)
    }

    /// Asks the provider about a payment now, and books what it says. A flag for review is lifted, and comes back
    /// only if the provider still gives cause.
    pub async fn check(&self, caller: &Caller, id: PaymentId) -> Result<Payment> {
        caller.require_merchant()?;
        let (accounts, locator) = (&self.upkeep.accounts, Locator::Payment(id));
        let mut locked = accounts.lock(caller, &locator).await?;
        if locked.account.payments.get(id)?.review.is_some() {
            locked.account.payments.edit(id)?.review = None;
        }
        let account = locked.commit().await?;
        if !account.payments.get(id)?.provider.is_external() && !accounts.check(&account, id).await? {
            return Err(Error::Provider("it did not answer; try again".to_owned()));
        }
        Ok(accounts.read(caller, &locator).await?.payments.get(id)?.clone())
    }

    /// What a pay link leads to. A payer's return makes us ask the provider; `query` proves nothing.
    pub async fn pay_page(&self, merchant: MerchantId, linked: Linked, query: &str) -> Result<PayPage> {
        let (accounts, caller, locator) = (&self.upkeep.accounts, Caller::of(merchant), locator(linked)?);
        let mut account = accounts.read(&caller, &locator).await?;
        if let Linked::Payment(id) = linked
            && account.payments.get(id)?.receipt().is_none()
        {
            accounts.check(&account, id).await?;
            let mut locked = accounts.lock(&caller, &locator).await?;
            let payment = locked.account.payments.get(id)?;
            let (provider, connection) = locked.account.connection(&payment.provider)?;
            if payment.receipt().is_none() && provider.return_claims_payment(&connection, payment, query) {
                flag(
                    &mut locked.account,
                    id,
                    "The payer came back with the provider's signed receipt, but the provider does not confirm it."
                        .into(),
                )?;
            }
            account = locked.commit().await?;
        }
        page(account, linked)
    }

    /// Opens a new attempt at what a pay link asks for.
    pub async fn pay(&self, merchant: MerchantId, linked: Linked, provider: &str) -> Result<Payment> {
        let provider = self.upkeep.accounts.providers.named("provider", provider)?.profile().name.clone();
        let mut locked = self.upkeep.lock(&Caller::of(merchant), &locator(linked)?).await?;
        let PayPage { due, target, .. } = page(locked.account.clone(), linked)?;
        let id = start_attempt(&mut locked.account, target, &provider, due)?;
        self.upkeep.commit_and_call(locked, &Locator::Payment(id)).await?.opened(id)
    }

    /// Gives back part of a payment, or with no `amount` all that is left of it.
    pub async fn refund(
        &self,
        caller: &Caller,
        id: PaymentId,
        amount: Option<rust_decimal::Decimal>,
        reason: Option<String>,
    ) -> Result<Refund> {
        caller.require_merchant()?;
        let mut locked = self.upkeep.accounts.lock(caller, &Locator::Payment(id)).await?;
        let currency = locked.account.payments.get(id)?.refundable()?.currency();
        let amount = amount.map(|amount| Money::from_decimal("amount", amount, currency)).transpose()?;
        let refund = crate::id::RefundId(
            locked.account.once(caller, |account| Ok(refund::request(account, id, amount, reason)?.0))?,
        );
        let payment = self.upkeep.commit_and_call(locked, &Locator::Payment(id)).await?.payments.get(id)?.clone();
        Ok(payment.refunds.into_iter().find(|each| each.id == refund).ok_or(Missing::Payment)?)
    }
}

fn locator(linked: Linked) -> Result<Locator, Missing> {
    match linked {
        Linked::Invoice(id) => Ok(Locator::Invoice(id)),
        Linked::Renewal(id) => Ok(Locator::Subscription(id)),
        Linked::Payment(id) => Ok(Locator::Payment(id)),
        Linked::CreditNote(_) => Err(Missing::Link),
    }
}

fn page(account: Account, linked: Linked) -> Result<PayPage> {
    let attempt = if let Linked::Payment(id) = linked { Some(account.payments.get(id)?.clone()) } else { None };
    let meant =
        |payment: &Payment| payment.invoice().map(Linked::Invoice).or(payment.subscription.map(Linked::Renewal));
    let target = match attempt.as_ref().and_then(meant).unwrap_or(linked) {
        // A link that was sent ahead of a renewal leads to its invoice once there is one.
        Linked::Renewal(id) => account
            .invoices
            .iter()
            .find(|each| each.is_debt_of(id))
            .map_or(Linked::Renewal(id), |each| Linked::Invoice(each.id)),
        other => other,
    };
    let (invoice, lines, due) = match target {
        Linked::Invoice(id) => {
            let invoice = account.invoices.get(id)?;
            (Some(invoice.clone()), invoice.lines.clone(), invoice.outstanding())
        }
        Linked::Renewal(id) => {
            let subscription = account.subscriptions.get(id)?;
            let (lines, currency) = (upcoming_lines(&account, subscription)?, subscription.currency());
            let due = Totals::of(currency, &lines)?.total.minus(account.customer.balance(currency))?.at_least_zero();
            (None, lines, due)
        }
        Linked::Payment(_) | Linked::CreditNote(_) => return Err(Missing::Link.into()),
    };
    let returns = invoice.as_ref().and_then(|invoice| invoice.returns.clone());
    Ok(PayPage { account, invoice, lines, due, attempt, returns, target })
}

fn start_attempt(account: &mut Account, target: Linked, provider: &ProviderName, due: Money) -> Result<PaymentId> {
    let purpose = if let Linked::Invoice(id) = target { Purpose::Invoice(id) } else { Purpose::Advance };
    let earlier = account.payments.ids(|payment| payment.purpose == purpose && payment.is_undecided());
    if earlier.len() >= MAX_OPEN_ATTEMPTS
        || account.payments.iter().any(|payment| payment.purpose == purpose && payment.is_charge_in_flight())
    {
        return Err(Refusal::ChargeInFlight.into());
    }
    earlier.into_iter().try_for_each(|id| let_go(account, id))?;
    match target {
        Linked::Invoice(id) => {
            account.invoices.get(id)?.require_open()?;
            start_for_invoice(account, id, provider, None)
        }
        Linked::Renewal(id) if due.is_positive() => start_advance(account, id, provider, due),
        _ => Err(Refusal::InvoiceClosed("covered already").into()),
    }
}
