//! One failure of each code.

use prorata_domain::money::Currency;
use prorata_domain::{Error, Invalid, Missing, Refusal, StoreError};
use strum::IntoEnumIterator;

use crate::failure::{Failure, Named};

pub(super) fn all() -> Vec<Failure> {
    let refusals = of_terms().into_iter().chain(of_currencies()).chain(of_payments()).chain(of_state());

    let mut all = general();
    all.extend(refusals.map(Failure::from));
    all.extend(MISSING.map(Failure::from));
    all.extend(Named::iter().map(Failure::from));

    all
}

const MISSING: [Missing; 18] = [
    Missing::Merchant,
    Missing::Customer,
    Missing::Subscription,
    Missing::LiveSubscription,
    Missing::Change,
    Missing::Invoice,
    Missing::CreditNote,
    Missing::Payment,
    Missing::PaymentMethod,
    Missing::Seat,
    Missing::Provider,
    Missing::Endpoint,
    Missing::Delivery,
    Missing::Key,
    Missing::Pool,
    Missing::Pack,
    Missing::PriceMigration,
    Missing::Usage,
];

fn general() -> Vec<Failure> {
    vec![
        Failure::Malformed("is not a JSON object; send one".into()),
        Invalid::new("name", "is too long; send at most 255 characters").into(),
        Failure::Required("name".into()),
        Failure::TooLarge(1024 * 1024),
        Failure::RateLimited(1),
        Failure::BadPath("it takes the record's own `id`, which is a UUID".into()),
        Failure::Declined("Your card was declined.".into()),
        Failure::NeedsHolder("https://checkout.example/cs_1".into()),
        Failure::BeingConfirmed,
        Failure::Forged(Invalid::new("signature", "does not match the body")),
        Error::Unauthorized.into(),
        Error::Forbidden("this token lacks the permission".into()).into(),
        Error::Provider("it did not answer; send the same request again".into()).into(),
        StoreError::Unavailable(String::new()).into(),
        StoreError::Broken(String::new()).into(),
        Refusal::IdempotencyKeyReused.into(),
        Refusal::IdempotencyKeyInUse.into(),
    ]
}

fn of_terms() -> Vec<Refusal> {
    vec![
        Refusal::UnknownPlan("gold".into()),
        Refusal::OtherFamily("storage".into()),
        Refusal::IntervalNotSold { plan: "team".into(), interval: "week" },
        Refusal::SeatsOutOfRange { min: 1, max: 50 },
        Refusal::NoTierForSeats(500),
        Refusal::ItemNotAllowed("item `storage` takes 0 to 20; ask for a quantity in that range".into()),
        Refusal::CouponNotApplicable("coupon `SPRING` has expired; check the code, or leave it out".into()),
        Refusal::NothingToChange,
        Refusal::NotAnUpgrade,
        Refusal::CapacityNotIncreased(10),
        Refusal::NotSoldBySeat,
        Refusal::CapacityOverridden(25),
        Refusal::AmountTooLarge,
        Refusal::BatchTooLarge(100),
        Refusal::DuplicateUser("user-1".into()),
    ]
}

fn of_currencies() -> Vec<Refusal> {
    let (Ok(dollars), Ok(euros)) = (Currency::parse("", "USD"), Currency::parse("", "EUR")) else { return Vec::new() };

    vec![
        Refusal::CurrencyNotSold { plan: "team".into(), currency: euros },
        Refusal::CurrencyFixed(dollars),
        Refusal::NoSubscriptionInCurrency(euros),
        Refusal::MixedCurrencies(dollars, euros),
    ]
}

fn of_payments() -> Vec<Refusal> {
    vec![
        Refusal::ProviderUnsuitable("khalti does not take USD; choose another provider or currency".into()),
        Refusal::CardRequired,
        Refusal::NotACard,
        Refusal::ReturnUrlRequired,
        Refusal::ExceedsRemainder("only $20.00 is left; ask for at most that".into()),
        Refusal::ChargeInFlight,
        Refusal::InvoiceClosed("paid"),
        Refusal::InvoicePartlyPaid,
        Refusal::InvoiceOverdue("INV-USD-2027-000002".into()),
        Refusal::NothingToPay,
        Refusal::PaymentNotSucceeded,
        Refusal::PaymentNotInDoubt("succeeded"),
    ]
}

fn of_state() -> Vec<Refusal> {
    vec![
        Refusal::SeatsInUse { used: 12, wanted: 10 },
        Refusal::PastDue,
        Refusal::Quarantined,
        Refusal::NotStarted,
        Refusal::SubscriptionEnded,
        Refusal::SubscriptionEnding,
        Refusal::SubscriptionExists,
        Refusal::CustomerExists,
        Refusal::QuoteStale,
        Refusal::ChangeClosed("applied"),
        Refusal::NotASandbox,
        Refusal::NotErasable("a subscription has not ended; cancel it first"),
        Refusal::NoEInvoice("a line bears several taxes, and EN 16931 has room for one; send the PDF".into()),
        Refusal::NotInTrial,
        Refusal::InTrial,
        Refusal::Paused,
        Refusal::NotPaused,
        Refusal::StartsLater("1 Jun 2027".into()),
        Refusal::ScheduledForAnotherTime("20 Apr 2027".into()),
        Refusal::NotUndoable("it is not the last change of this period; change back instead"),
    ]
}
