//! The requests that are well formed, and are refused all the same.

use super::currency::Currency;

/// A well-formed request that the catalog or the account's state rules out.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Refusal {
    #[error("no plan `{0}` is on sale; choose one from the catalog")]
    UnknownPlan(String),
    #[error("plan `{0}` is in another family; start a new subscription for it")]
    OtherFamily(String),
    #[error("plan `{plan}` has no price in {currency}; choose a currency that it is sold in")]
    CurrencyNotSold { plan: String, currency: Currency },
    #[error("plan `{plan}` has no price by the {interval} in this currency; choose another interval")]
    IntervalNotSold { plan: String, interval: &'static str },
    #[error("a paid subscription keeps its currency, {0}; leave the currency out")]
    CurrencyFixed(Currency),
    #[error("this plan takes {min} to {max} seats; ask for a number in that range")]
    SeatsOutOfRange { min: u32, max: u32 },
    #[error("no price tier covers {0} seats; ask for fewer")]
    NoTierForSeats(u32),
    #[error("{0}")]
    ItemNotAllowed(String),
    #[error("{0}")]
    CouponNotApplicable(String),
    #[error(
        "these are the present terms; change the plan, the interval, the seats, an item, the price, the coupon or a date"
    )]
    NothingToChange,
    #[error("this is a downgrade, and only upgrades are made here")]
    NotAnUpgrade,
    #[error("the capacity is already {0}; ask for more seats than that")]
    CapacityNotIncreased(u32),
    #[error("this plan is not sold by the seat; change the plan for more capacity")]
    NotSoldBySeat,
    #[error("the customer's capacity is held at {0} by an override, so more seats would add nothing; lift it first")]
    CapacityOverridden(u32),
    #[error("the amount is too large to bill; use smaller prices or quantities")]
    AmountTooLarge,
    #[error("amounts in {0} and {1} cannot be combined; use one currency")]
    MixedCurrencies(Currency, Currency),
    #[error("{0}")]
    ProviderUnsuitable(String),
    #[error("something is due and there is no saved card to pay it; name a payment method or use a checkout")]
    CardRequired,
    #[error("that method is a wallet, which cannot be charged without the payer; use a bank card")]
    NotACard,
    #[error("a checkout needs somewhere to return to; send `success_url`, or set a default on the merchant")]
    ReturnUrlRequired,
    #[error("a batch holds at most {0} users; split it")]
    BatchTooLarge(usize),
    #[error("user `{0}` appears twice in the batch; send each once")]
    DuplicateUser(String),
    #[error("{0}")]
    ExceedsRemainder(String),
    #[error("this Idempotency-Key was used with another request; use a new key")]
    IdempotencyKeyReused,
    #[error("a request with this Idempotency-Key is still running; retry shortly")]
    IdempotencyKeyInUse,
    #[error("{used} seats are in use, more than the {wanted} asked for; remove users first")]
    SeatsInUse { used: u32, wanted: u32 },
    #[error("the subscription is past due; pay its open invoice first")]
    PastDue,
    #[error("the customer is quarantined; lift the flag first")]
    Quarantined,
    #[error("the subscription's first payment is outstanding; complete that first")]
    NotStarted,
    #[error("the subscription has ended; start a new one")]
    SubscriptionEnded,
    #[error("the subscription ends with this period; resume it first")]
    SubscriptionEnding,
    #[error("the customer already has a live subscription in this family; change that one")]
    SubscriptionExists,
    #[error("a customer with this id or slug exists; use it, or choose another")]
    CustomerExists,
    #[error("a card charge is under way or being confirmed; try again when it has settled")]
    ChargeInFlight,
    #[error(
        "the quote has lapsed, was used already, or no longer fits the request or the subscription; read the present state, then ask for a new quote"
    )]
    QuoteStale,
    #[error("the change is already {0}, and can no longer be withdrawn")]
    ChangeClosed(&'static str),
    #[error("the invoice is {0}, not open; choose an open one, or correct a paid one with a credit note")]
    InvoiceClosed(&'static str),
    #[error("part of the invoice has been paid; correct it with a credit note")]
    InvoicePartlyPaid,
    #[error("only a payment that succeeded can be refunded")]
    PaymentNotSucceeded,
    #[error("only a sandbox has a clock that moves; create one")]
    NotASandbox,
    #[error("invoice {0} is overdue; pay it first")]
    InvoiceOverdue(String),
    #[error("the payment's status is {0}, and it is not in doubt; only one that is flagged and unpaid can be resolved")]
    PaymentNotInDoubt(&'static str),
    #[error("nothing is owed, and the next renewal is free or paid for already")]
    NothingToPay,
    #[error("the bank has said not to try this card again; use another")]
    CardRefusedForGood,
    #[error("the subscription is not in a trial; move its `billing_date` instead, or give a coupon")]
    NotInTrial,
    #[error("another change is scheduled for {0}; withdraw that first, or ask for this one at the same time")]
    ScheduledForAnotherTime(String),
    #[error("the subscription starts on {0}; wait until then, or cancel it and start another")]
    StartsLater(String),
    #[error("the subscription is paused; unpause it first")]
    Paused,
    #[error("the subscription is not paused; nothing more is needed")]
    NotPaused,
    #[error("a trial cannot be paused; move its `trial_end` instead, or cancel")]
    InTrial,
    #[error("the change cannot be undone: {0}")]
    NotUndoable(&'static str),
    #[error("an invoice belongs to a subscription, and the customer has none in {0}; start one first")]
    NoSubscriptionInCurrency(Currency),
    #[error("this document cannot be an e-invoice: {0}")]
    NoEInvoice(String),
    #[error("there have been too many attempts; wait {0} minutes, and try again")]
    TooManyAttempts(u32),
    #[error("the customer's data is still needed: {0}")]
    NotErasable(&'static str),
    #[error("somebody has changed the catalog since you opened it; open it again, and repeat your change")]
    CatalogChanged,
}

impl Refusal {
    /// The stable name that APIs report.
    pub fn code(&self) -> &'static str {
        self.into()
    }

    /// The request field at fault, in the native API's spelling. A refusal without one is a
    /// conflict with the present state.
    pub fn field(&self) -> Option<&'static str> {
        use Refusal::*;
        Some(match self {
            UnknownPlan(_) | OtherFamily(_) | NothingToChange | NotAnUpgrade => "plan",
            CurrencyNotSold { .. } | CurrencyFixed(_) | MixedCurrencies(..) => "currency",
            IntervalNotSold { .. } => "interval",
            SeatsOutOfRange { .. }
            | NoTierForSeats(_)
            | CapacityNotIncreased(_)
            | CapacityOverridden(_)
            | NotSoldBySeat => "seats",
            ItemNotAllowed(_) => "items",
            CouponNotApplicable(_) => "coupon",
            AmountTooLarge | ExceedsRemainder(_) => "amount",
            ProviderUnsuitable(_) => "provider",
            CardRequired | NotACard | CardRefusedForGood => "payment_method",
            ReturnUrlRequired => "success_url",
            BatchTooLarge(_) | DuplicateUser(_) => "users",
            IdempotencyKeyReused => "Idempotency-Key",
            IdempotencyKeyInUse
            | SeatsInUse { .. }
            | PastDue
            | Quarantined
            | NotStarted
            | SubscriptionEnded
            | SubscriptionEnding
            | SubscriptionExists
            | CustomerExists
            | ChargeInFlight
            | QuoteStale
            | ChangeClosed(_)
            | InvoiceClosed(_)
            | InvoicePartlyPaid
            | PaymentNotSucceeded
            | PaymentNotInDoubt(_)
            | NothingToPay
            | NotASandbox
            | Paused
            | NotPaused
            | InTrial
            | NotUndoable(_)
            | NoSubscriptionInCurrency(_)
            | NoEInvoice(_)
            | TooManyAttempts(_)
            | NotErasable(_)
            | CatalogChanged
            | NotInTrial
            | ScheduledForAnotherTime(_)
            | StartsLater(_)
            | InvoiceOverdue(_) => return None,
        })
    }
}
