//! Small records for unit tests. Everything begins on 1 April 2027.

use uuid::Uuid;

use super::caller::{Caller, Grant, Permission};
use super::catalog::{Catalog, SwitchCredit, TaxRate};
use super::change::Change;
use super::charge::{Billed, Charge, OwedOn, Running};
use super::collection::Collection;
use super::customer::{Customer, Profile};
use super::delivery::{Channel, Delivery, DeliveryState, Mail};
use super::discount::Discount;
use super::invoice::{Invoice, NewInvoice};
use super::invoice_kind::InvoiceKind;
use super::job::{Job, JobKind};
use super::line::{Line, LineKind, Totals};
use super::lot::Lots;
use super::merchant::Merchant;
use super::particulars::Particulars;
use super::party::Party;
use super::payment::{Handoff, Method, Payment, Receipt};
use super::payment_method::{Card, Instrument, PaymentMethod};
use super::period::{Cover, NewPeriod};
use super::provider::{Capabilities, Credentials, Limits, Mode, ProviderProfile, Refunds};
use super::quote::{Direction, Effect, Quote, Recurring, Settlement};
use super::seat::{Occupant, SeatBatch};
use super::subscription::Subscription;
use super::terms::Terms;
use super::treatment::Treatment;
use crate::value::builders::{april, day, exactly, external_id, now_on, usd, web_url};
use crate::value::{
    Amount, Currency, CustomerId, Cycle, DeliveryId, EventId, Interval, InvoiceId, MerchantId, MethodId, Money,
    PaymentId, Result, SubscriptionId, Zone, days,
};

pub(crate) const MERCHANT: MerchantId = MerchantId(Uuid::from_u128(1));

pub(crate) const CATALOG: &str = include_str!("builders.toml");

pub(crate) fn catalog() -> Catalog {
    let file = Catalog::read(CATALOG.as_bytes()).unwrap();

    Catalog::default().revised(file, MERCHANT, day("2027-04-01"), false).unwrap().0
}

/// A sandbox that sells [`CATALOG`], connected to [`card_provider`] and [`wallet_provider`].
pub(crate) fn merchant() -> Merchant {
    let mut merchant = Merchant::new("Example Software".to_owned(), Mode::Test, now_on("2027-04-01"));
    merchant.id = MERCHANT;
    merchant.catalog = catalog();
    merchant.preferences.success_url = Some(web_url("https://shop.example/done"));

    merchant.connect(&card_provider().name, Credentials::default());
    merchant.connect(&wallet_provider().name, Credentials::default());

    merchant
}

/// It keeps cards, makes partial refunds, and takes anything but rupees from 50 minor units up.
pub(crate) fn card_provider() -> ProviderProfile {
    let limits =
        |currency: Currency| (currency.code() != "NPR").then_some(Limits { minimum: 50, maximum: 99_999_999, step: 1 });

    let mut profile = ProviderProfile::new("cards", "Cards", &[], limits);
    profile.capabilities = Capabilities {
        saved_cards: true,
        withdrawable: true,
        webhooks: true,
        refunds: Refunds::Partial,
        ..Capabilities::default()
    };

    profile
}

/// It takes only rupees, makes only whole refunds, and its links can still be paid a day late.
pub(crate) fn wallet_provider() -> ProviderProfile {
    let limits =
        |currency: Currency| (currency.code() == "NPR").then_some(Limits { minimum: 1000, maximum: i64::MAX, step: 1 });

    let mut profile = ProviderProfile::new("wallet", "Wallet", &[], limits);
    profile.capabilities = Capabilities { refunds: Refunds::FullOnly, late_window: days(1), ..Capabilities::default() };

    profile
}

pub(crate) fn customer() -> Customer {
    Customer::new(CustomerId::mint(day("2027-04-01")), external_id("acme"), Profile::default(), day("2027-04-01"))
}

pub(crate) fn token_of(customer: &Customer, permissions: &[Permission]) -> Caller {
    Caller::with_grant(
        MERCHANT,
        Grant { customer: customer.owner(), permissions: permissions.to_vec(), entrance: None, opened_by: None },
    )
}

pub(crate) fn card(reference: &str) -> Card {
    Card { reference: reference.to_owned(), holder: "cus_1".to_owned(), brand: None, last4: None, expires: None }
}

pub(crate) fn saved_card(reference: &str) -> PaymentMethod {
    PaymentMethod {
        id: MethodId::mint(day("2027-04-01")),
        provider: card_provider().name,
        instrument: Instrument::Card(card(reference)),
        expiry_told: false,
    }
}

/// A plan at its first price, which is monthly and in dollars.
pub(crate) fn terms(plan: &str, seats: u32) -> Terms {
    let catalog = catalog();
    let plan = catalog.plan(plan).unwrap();

    let mut terms = Terms::listed(plan, &plan.prices[0]);
    terms.choose_seats(seats, plan).unwrap();

    terms
}

pub(crate) fn unstarted(plan: &str, seats: u32) -> Subscription {
    let family = catalog().plan(plan).unwrap().family.clone();

    Subscription::new(customer().owner(), family, terms(plan, seats), Zone::default(), now_on("2027-04-01"))
}

pub(crate) fn april_period() -> NewPeriod {
    NewPeriod { period: april(), cycle: Cycle::starting(april().start), cover: Cover::Adopted }
}

/// A subscription whose period is April.
pub(crate) fn running(plan: &str, seats: u32) -> Subscription {
    let mut subscription = unstarted(plan, seats);
    subscription.begin_period(april_period(), april().start).unwrap();

    subscription
}

/// A coupon that was redeemed on a monthly plan, in the last of so many months.
pub(crate) fn discount(code: &str, periods_used: u32) -> Discount {
    let coupon = catalog().coupons.into_iter().find(|coupon| coupon.code == code).unwrap();
    let next_month = |discount: Discount, _| discount.for_next_period(Interval::Month).unwrap();

    (0..periods_used).fold(Discount::new(coupon, Interval::Month), next_month)
}

/// The same catalog with other rates, each an inline table of TOML.
pub(crate) fn catalog_with_rates(rates: &str) -> Catalog {
    let plans = "plans = [{ key = 'a', prices = [{ currency = 'USD', interval = 'month' }] }]";
    let listed = Catalog::read(format!("{plans}\ntax_rates = [{rates}]").as_bytes()).unwrap();

    Catalog { tax_rates: listed.tax_rates, ..catalog() }
}

/// Germany's 19%.
pub(crate) fn vat() -> TaxRate {
    catalog().tax_rates.remove(0)
}

/// An untaxed line that charges for April, in dollars.
pub(crate) fn charge_of(amount: &str) -> Line {
    Line { period: Some(april()), ..Line::untaxed(LineKind::Charge, "Service", String::new(), usd(amount)) }
}

/// The invoice that the charges of these builders are on.
pub(crate) const INVOICE: InvoiceId = InvoiceId(Uuid::from_u128(7));

/// A higher number is a newer payment.
pub(crate) fn payment_id(number: u128) -> PaymentId {
    PaymentId(Uuid::from_u128(number))
}

/// So many dollars of each numbered payment.
pub(crate) fn lots(parts: &[(u128, &str)]) -> Lots {
    let mut lots = Lots::default();
    for (payment, amount) in parts {
        lots.add(Lots::of(Some(payment_id(*payment)), usd(amount))).unwrap();
    }

    lots
}

/// The charge for a line, all of it owed on [`INVOICE`].
pub(crate) fn owed_charge(line: &Line) -> Charge {
    let billed = Billed::On { invoice: INVOICE, line: 0 };

    let mut charge = Charge::new(SubscriptionId(Uuid::nil()), line, line.amount, billed, now_on("2027-04-01"));
    charge.owe(OwedOn::Invoice(INVOICE), charge.gross().unwrap()).unwrap();

    charge
}

pub(crate) fn paid_charge(line: &Line, payment: u128) -> Charge {
    let mut charge = owed_charge(line);
    let mut money = Lots::of(Some(payment_id(payment)), charge.gross().unwrap());
    charge.pay(OwedOn::Invoice(INVOICE), &mut money).unwrap();

    charge
}

/// A charge that stands for so many dollars of a whole period's price.
pub(crate) fn running_at(mut charge: Charge, price: &str) -> Charge {
    charge.running = Some(Running { price: Amount(exactly(price)), item: None });

    charge
}

pub(crate) fn untaxed(amount: Money) -> Totals {
    Totals::with_taxes(amount, Vec::new()).unwrap()
}

/// An open invoice for April, with these lines and totals.
pub(crate) fn renewal_with(lines: Vec<Line>, totals: Totals) -> Invoice {
    let new = NewInvoice {
        kind: InvoiceKind::Renewal,
        prefix: None,
        seller: Party::default(),
        buyer: Party::default(),
        lines,
        totals,
    };

    let mut invoice = Invoice::new(&unstarted("ten", 1), new, now_on("2027-04-01"));
    invoice.covers = Some(april());

    invoice
}

pub(crate) fn renewal_of(amount: &str) -> Invoice {
    renewal_with(vec![charge_of(amount)], untaxed(usd(amount)))
}

/// A change to 15 seats of `team` that costs nothing.
pub(crate) fn pending_change() -> Change {
    let zero = usd("0");
    let quote = Quote {
        allowances: Vec::new(),
        terms: terms("team", 15),
        effect: Effect::Amend,
        direction: Direction::Upgrade,
        effective_at: day("2027-04-16"),
        share: None,
        lines: Vec::new(),
        credit: zero,
        charge: zero,
        net: zero,
        tax: zero,
        settlement: Settlement::nothing(zero.currency()),
        recurring: Recurring { net: zero, tax: zero, gross: zero },
        warnings: Vec::new(),
        discount: None,
        treatment: Treatment::default(),
        revision: 1,
        switch_credit: SwitchCredit::ProRata,
        particulars: Particulars::default(),
        renews_at: None,
    };

    Change::new(&running("team", 10), quote, Collection::Checkout, None, now_on("2027-04-16"))
}

pub(crate) fn handoff() -> Handoff {
    Handoff { url: "https://cards.example/checkout".to_owned(), form: Vec::new() }
}

/// A charge of a saved card that its provider has not heard of yet.
pub(crate) fn card_payment(amount: &str) -> Payment {
    Payment::new(
        customer().owner(),
        card_provider().name,
        Method::Card(card("pm_1")),
        usd(amount),
        now_on("2027-04-01"),
    )
}

pub(crate) fn succeeded(amount: &str) -> Payment {
    let mut payment = card_payment(amount);
    payment.succeed(Receipt::new(usd(amount), None, day("2027-04-01"))).unwrap();

    payment
}

pub(crate) fn batch_of(users: &[&str]) -> Result<SeatBatch> {
    SeatBatch::new(users.iter().map(|user| Occupant::new(external_id(user))).collect())
}

pub(crate) fn email_delivery() -> Delivery {
    let now = day("2027-04-01");
    let mail = Mail {
        to: "pay@acme.example".to_owned(),
        from_name: "Example Software".to_owned(),
        reply_to: None,
        subject: "Receipt".to_owned(),
        body: "Thank you.".to_owned(),
    };

    Delivery {
        id: DeliveryId::mint(now),
        merchant: MERCHANT,
        customer: customer().owner(),
        event: EventId::mint(now),
        kind: "payment.succeeded".to_owned(),
        sequence: 1,
        body: None,
        channel: Channel::Email(mail),
        state: DeliveryState::Pending,
        attempts: Vec::new(),
        next_at: now,
    }
}

pub(crate) fn billing_job(customer: &Customer) -> Job {
    Job {
        merchant: MERCHANT,
        customer: customer.id,
        kind: JobKind::Billing,
        due: day("2027-05-01"),
        failures: 0,
        error: None,
    }
}
