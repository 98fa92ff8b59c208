//! Small cases for the tests of pricing rules.

use super::credits::price_overage;
use super::position::{Position, Subscriber};
use super::quote::quote_change;
use crate::model::builders::{
    card_provider, catalog, charge_of, customer, paid_charge, running, running_at, terms, vat,
};
use crate::model::{
    BillingDate, Catalog, Change, ChangeTarget, Charge, ConnectedProviders, CustomPrice, Customer, Edit, Line,
    MAIN_POOL, Preferences, ProviderProfile, Quote, Recurring, SeatTier, Subscription, TaxRate, Terms, TierMode,
    Timing, Treatment,
};
use crate::value::builders::{day, exactly, usd};
use crate::value::{Amount, Result};

/// The records that a rule is handed. A test changes those that it is about.
pub(crate) struct Case {
    pub(crate) catalog: Catalog,
    pub(crate) preferences: Preferences,
    pub(crate) customer: Customer,
    pub(crate) subscription: Subscription,
    pub(crate) pending: Option<Change>,
    pub(crate) charges: Vec<Charge>,
    provider: ProviderProfile,
}

impl Case {
    /// Its period is paid for at its price, with no tax.
    pub(crate) fn of(subscription: Subscription) -> Self {
        let price = Recurring::of(&subscription.terms, subscription.discount.as_ref(), None).unwrap().net;
        let price = price.amount().to_string();
        let charges = vec![running_at(paid_charge(&charge_of(&price), 1), &price)];

        Self {
            catalog: catalog(),
            preferences: Preferences::default(),
            customer: customer(),
            subscription,
            pending: None,
            charges,
            provider: card_provider(),
        }
    }

    pub(crate) fn subscriber(&self) -> Subscriber<'_> {
        Subscriber {
            catalog: &self.catalog,
            preferences: &self.preferences,
            customer: &self.customer,
            subscription: &self.subscription,
            now: day("2027-04-16"),
        }
    }

    pub(crate) fn position(&self) -> Position<'_> {
        Position {
            subscriber: self.subscriber(),
            pending: self.pending.as_ref(),
            scheduled: None,
            charges: self.charges.iter().collect(),
            providers: ConnectedProviders(vec![&self.provider]),
        }
    }

    pub(crate) fn use_overage(&mut self, credits: i64) {
        let used = price_overage(self.subscriber(), MAIN_POOL, credits).unwrap();

        self.subscription.edit_pool(MAIN_POOL).add_overage(used);
    }

    /// The quote on 16 April, when half of the month remains.
    pub(crate) fn quote(&self, target: ChangeTarget) -> Result<Quote> {
        quote_change(&self.position(), &target, day("2027-04-16"))
    }
}

pub(crate) fn to_plan(plan: &str) -> ChangeTarget {
    ChangeTarget { plan: Some(plan.to_owned()), ..ChangeTarget::default() }
}

pub(crate) fn to_seats(seats: u32) -> ChangeTarget {
    ChangeTarget { seats: Some(seats), ..ChangeTarget::default() }
}

pub(crate) fn at_once(target: ChangeTarget) -> ChangeTarget {
    ChangeTarget { timing: Some(Timing::Immediately), ..target }
}

/// Seats at $10 up to the tenth, and at $8 up to the twentieth.
pub(crate) fn tiered(mode: TierMode, seats: u32) -> Terms {
    let tier = |up_to, amount| SeatTier { up_to: Some(up_to), amount: Amount(exactly(amount)) };

    let mut terms = terms("team", seats);
    terms.price.per_seat = None;
    terms.price.seat_tier_mode = Some(mode);
    terms.price.seat_tiers = vec![tier(10, "10"), tier(20, "8")];

    terms
}

/// A charge for April that bears 19% VAT.
pub(crate) fn taxed(amount: &str) -> Line {
    Line { tax: Some(vat()), ..charge_of(amount) }
}

/// The same, with its part of the tax settled.
pub(crate) fn taxed_at(amount: &str, tax: &str) -> Line {
    Line { tax_amount: Some(usd(tax).into()), ..taxed(amount) }
}

/// Two taxes of these percents, added on the same net.
pub(crate) fn stacked(gst: u32, pst: u32) -> Treatment {
    let rate = |name: &str, percent: u32| TaxRate { name: name.to_owned(), percent: Amount(percent.into()), ..vat() };

    Treatment::at([rate("GST", gst), rate("PST", pst)])
}

/// Each line's calculation, with what it comes to.
pub(crate) fn workings(lines: &[Line]) -> Vec<String> {
    lines.iter().map(|line| format!("{} = {}", line.calculation, line.amount)).collect()
}

/// A subscription with so many left of its grant.
pub(crate) fn holding(plan: &str, full_grant: i64, remaining: i64) -> Case {
    let mut case = Case::of(running(plan, 1));
    let pool = case.subscription.edit_pool(MAIN_POOL);
    pool.full_grant = full_grant;
    pool.remaining = remaining;

    case
}

pub(crate) fn with_coupon(code: &str) -> ChangeTarget {
    ChangeTarget::default().coupon(Edit::Set(code.to_owned()))
}

pub(crate) fn at_seat_price(price: &str) -> ChangeTarget {
    ChangeTarget::default().custom_price(Edit::Set(CustomPrice::default().per_seat(Amount(exactly(price)))))
}

pub(crate) fn to_billing_date(date: &str) -> ChangeTarget {
    ChangeTarget::default().billing_date(BillingDate::parse("billing_date", date).unwrap())
}
