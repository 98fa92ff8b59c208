//! What every history's merchant sells, as figures for the model and as a document for the server.
//!
//! No credit is worth as much as a minor unit, so rounding credits costs no more than rounding a line.

use serde_json::{Value, json};
use strum::{IntoStaticStr, VariantArray};

use super::coupon::{Coupon, Life, Off};
use super::exact::{Exact, ONE, ZERO, decimal, draw, whole};
use super::meter::Aggregate;
use super::policy::Policy;
use super::tax::TaxRules;

pub(super) const POOL: &str = "credits";
pub(super) const PACK: &str = "pack";
pub(super) const PACK_CREDITS: u32 = 10_000;
/// The items of [`Plan::Team`], each with its monthly price.
pub(super) const ITEMS: [(&str, u32); 2] = [("storage", 500), ("support", 333)];
/// Above this many seats, every seat of [`Plan::Volume`] is cheaper.
const VOLUME_STEP: u32 = 5;

/// In order of rank.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
pub(super) enum Plan {
    Free,
    /// Has no credits, is cheap enough to fall below a provider's minimum, and is moved to at the period's end.
    Tiny,
    /// Is moved to at once, even from above.
    Basic,
    /// Has seats and items.
    Team,
    Volume,
    /// Gives no credit for the plan that is left.
    Top,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
pub(super) enum Interval {
    Month,
    Quarter,
    Year,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(super) enum Timing {
    Immediately,
    EndOfPeriod,
}

/// How often a pool is refilled on an interval longer than a month.
#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
pub(super) enum Refill {
    /// The default, since every plan has a monthly price.
    Month,
    Period,
}

/// Stripe takes dollars and keeps cards. Khalti takes rupees and keeps none.
#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(super) enum Provider {
    Stripe,
    Khalti,
}

/// All that differs between one catalog and another.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Catalog {
    pub(super) provider: Provider,
    pub(super) by_second: bool,
    pub(super) zone: &'static str,
    pub(super) tax: TaxRules,
    /// What is added to each base price, seat price and pack, in minor units.
    pub(super) markup: u32,
    pub(super) revisions: Revisions,
    /// The length of the trial on the plans that have one, or 0.
    pub(super) trial_days: u32,
    pub(super) coupon: Coupon,
    pub(super) refill: Refill,
    pub(super) policy: Policy,
    pub(super) meter: Option<Aggregate>,
}

/// What a subscription is billed for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Terms {
    pub(super) plan: Plan,
    pub(super) interval: Interval,
    pub(super) seats: u32,
    pub(super) items: [u32; 2],
    /// These three are the catalog's from when the plan and interval were chosen, and make up their price version.
    pub(super) markup: u32,
    pub(super) includes_tax: bool,
    pub(super) revisions: Revisions,
    /// It includes tax if the version from which it is made does.
    pub(super) custom_price: Option<CustomPrice>,
}

/// All that differs between one version of a plan's price and another.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct PriceVersion {
    markup: u32,
    includes_tax: bool,
    revisions: Revisions,
}

/// How often each part of the prices has changed. A price that returns to what it was is a new version all the same.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Revisions {
    markup: u32,
    inclusion: u32,
}

/// A price that was agreed for one subscription, in minor units for its whole interval.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct CustomPrice {
    pub(super) base: u32,
    /// It counts only on a plan that sells seats.
    pub(super) per_seat: u32,
}

impl Plan {
    pub(super) fn credits_a_refill(self) -> u32 {
        match self {
            Self::Free => 1_000,
            Self::Tiny => 0,
            Self::Basic => 10_000,
            Self::Team => 3_000,
            Self::Volume => 20_000,
            Self::Top => 100_000,
        }
    }

    pub(super) fn switch_timing(self) -> Option<Timing> {
        match self {
            Self::Tiny => Some(Timing::EndOfPeriod),
            Self::Basic => Some(Timing::Immediately),
            _ => None,
        }
    }

    pub(super) fn credits_the_old_plan(self) -> bool {
        self != Self::Top
    }

    pub(super) fn has_items(self) -> bool {
        self == Self::Team
    }

    pub(super) fn sells_seats(self) -> bool {
        matches!(self, Self::Tiny | Self::Team | Self::Volume)
    }

    fn has_trial(self) -> bool {
        matches!(self, Self::Basic | Self::Team | Self::Volume)
    }

    fn monthly_base(self, markup: u32) -> u32 {
        match self {
            Self::Free | Self::Tiny => 0,
            Self::Basic => 2_000 + markup,
            Self::Team => 1_000 + markup,
            Self::Volume => 2_999 + markup,
            Self::Top => 19_900 + markup,
        }
    }

    fn monthly_seat_price(self, seats: u32, markup: u32) -> u32 {
        match self {
            Self::Free | Self::Basic | Self::Top => 0,
            Self::Tiny => 90 + markup,
            Self::Team => 700 + markup,
            Self::Volume if seats <= VOLUME_STEP => 1_200 + markup,
            Self::Volume => 850 + markup,
        }
    }
}

impl Interval {
    pub(super) fn months(self) -> u32 {
        match self {
            Self::Month => 1,
            Self::Quarter => 3,
            Self::Year => 12,
        }
    }

    /// A year costs ten months.
    fn price(self, monthly: u32) -> u32 {
        monthly * self.months().min(10)
    }
}

impl Provider {
    pub(super) fn currency(self) -> &'static str {
        match self {
            Self::Stripe => "USD",
            Self::Khalti => "NPR",
        }
    }

    pub(super) fn minimum(self) -> Exact {
        match self {
            Self::Stripe => whole(50),
            Self::Khalti => whole(1_000),
        }
    }
}

impl Revisions {
    pub(super) const NONE: Self = Self { markup: 0, inclusion: 0 };
}

impl Terms {
    /// The least that can be had. A start is a change from these terms.
    pub(super) const LEAST: Self = Self {
        plan: Plan::Free,
        interval: Interval::Month,
        seats: 1,
        items: [0; 2],
        markup: 0,
        includes_tax: false,
        revisions: Revisions::NONE,
        custom_price: None,
    };

    pub(super) fn version(&self) -> PriceVersion {
        PriceVersion { markup: self.markup, includes_tax: self.includes_tax, revisions: self.revisions }
    }

    pub(super) fn at_version(self, version: PriceVersion) -> Self {
        Self { markup: version.markup, includes_tax: version.includes_tax, revisions: version.revisions, ..self }
    }

    /// A later version has a higher number. The markup leaves the free plan's price as it is.
    pub(super) fn version_number(&self) -> u32 {
        self.revisions.inclusion + if self.plan == Plan::Free { 0 } else { self.revisions.markup }
    }

    pub(super) fn base_price(&self) -> u32 {
        self.custom_price.map_or(self.interval.price(self.plan.monthly_base(self.markup)), |custom| custom.base)
    }

    pub(super) fn seat_price(&self) -> u32 {
        match self.custom_price {
            Some(custom) if self.plan.sells_seats() => custom.per_seat,
            _ => self.interval.price(self.plan.monthly_seat_price(self.seats, self.markup)),
        }
    }

    /// The lines of one full period, as listed and after the discount: the plan with its seats, then each item.
    pub(super) fn lines(&self, off: Option<Off>) -> [Exact; 3] {
        let plan = self.base_price() + self.seats * self.seat_price();
        let item = |index: usize| self.items[index] * self.interval.price(ITEMS[index].1);
        let lines = [plan, item(0), item(1)].map(whole);

        match off {
            None => lines,
            Some(Off::Share(share)) => lines.map(|line| line * (ONE - share)),
            Some(Off::Amount(mut amount)) => lines.map(|line| line - draw(&mut amount, line)),
        }
    }

    pub(super) fn price(&self, off: Option<Off>) -> Exact {
        self.lines(off).into_iter().sum()
    }

    /// What the plan's line pays for each credit that a whole period grants.
    pub(super) fn price_of_a_credit(&self, off: Option<Off>, refill: Refill) -> Exact {
        let refills = if refill == Refill::Month { self.interval.months() } else { 1 };

        match self.plan.credits_a_refill() * refills {
            0 => ZERO,
            granted => self.lines(off)[0] / whole(granted),
        }
    }
}

impl Catalog {
    /// The same catalog, without anything that takes a key which the first release does not know.
    pub(super) fn without_policies(self) -> Self {
        let Policy { grace_days, retry_days, .. } = self.policy;
        let coupon = if matches!(self.coupon.life(), Life::Months(_)) { Coupon::HalfTwice } else { self.coupon };
        let policy = Policy { grace_days, retry_days, ..Policy::DEFAULT };

        Self {
            coupon,
            refill: Refill::Month,
            meter: None,
            policy,
            tax: TaxRules::flat(self.tax.german_percent),
            ..self
        }
    }

    /// The same catalog, as the one that follows another.
    pub(super) fn following(self, earlier: &Self) -> Self {
        let changes_inclusion = self.tax.prices_include_tax != earlier.tax.prices_include_tax;
        let revisions = Revisions {
            markup: earlier.revisions.markup + u32::from(self.markup != earlier.markup),
            inclusion: earlier.revisions.inclusion + u32::from(changes_inclusion),
        };

        Self { revisions, ..self }
    }

    /// The version of the prices that new terms get.
    pub(super) fn version(&self) -> PriceVersion {
        PriceVersion { markup: self.markup, includes_tax: self.tax.prices_include_tax, revisions: self.revisions }
    }

    pub(super) fn trial_days(&self, plan: Plan) -> u32 {
        if plan.has_trial() { self.trial_days } else { 0 }
    }

    pub(super) fn pack_price(&self) -> Exact {
        whole(4_000 + self.markup)
    }

    pub(super) fn price_of_a_credit(&self) -> Exact {
        self.pack_price() / whole(PACK_CREDITS)
    }

    /// The catalog as `PUT /catalog` takes it.
    pub(super) fn document(&self) -> Value {
        let currency = self.provider.currency();
        let plans: Vec<_> = Plan::VARIANTS.iter().map(|plan| self.plan(*plan)).collect();
        let pack_price = decimal(self.pack_price());

        let mut billing = self.policy.document();
        billing["timezone"] = self.zone.into();
        billing["proration"] = if self.by_second { "second" } else { "day" }.into();

        let mut document = json!({
            "billing": billing,
            "plans": plans,
            "coupons": [self.coupon.document(currency)],
            "credit_packs": [
                { "key": PACK, "pool": POOL, "credits": PACK_CREDITS, "currency": currency, "amount": pack_price },
            ],
        });
        self.tax.write_into(&mut document);

        if let Some(meter) = self.meter {
            document["meters"] = meter.document();
        }

        document
    }

    fn plan(&self, plan: Plan) -> Value {
        let prices: Vec<_> = Interval::VARIANTS.iter().map(|interval| self.price(plan, *interval)).collect();
        let mut document =
            json!({ "key": key(plan), "rank": plan as u8, "trial_days": self.trial_days(plan), "prices": prices });

        let mut pool = json!({ "key": POOL, "per_period": plan.credits_a_refill() });
        if self.refill != Refill::Month {
            pool["refill"] = key(self.refill).into();
        }

        if plan.credits_a_refill() > 0 {
            document["credit_pools"] = json!([pool]);
        }
        if let Some(timing) = plan.switch_timing() {
            document["switch_timing"] = key(timing).into();
        }
        if !plan.credits_the_old_plan() {
            document["switch_credit"] = "none".into();
        }

        document
    }

    fn price(&self, plan: Plan, interval: Interval) -> Value {
        let amount = |monthly: u32| decimal(whole(interval.price(monthly)));
        let seat = |seats: u32| amount(plan.monthly_seat_price(seats, self.markup));
        let item = |(key, monthly)| {
            let price = amount(monthly);
            json!({ "key": key, "unit_amount": price, "quantity": 0, "editable": true, "max": 100 })
        };

        let base = amount(plan.monthly_base(self.markup));
        let mut price = json!({ "currency": self.provider.currency(), "interval": key(interval), "base": base });

        match plan {
            Plan::Free | Plan::Basic | Plan::Top => {}
            Plan::Tiny | Plan::Team => price["per_seat"] = seat(1).into(),
            Plan::Volume => {
                price["seat_tier_mode"] = "volume".into();
                price["seat_tiers"] =
                    json!([{ "up_to": VOLUME_STEP, "amount": seat(1) }, { "amount": seat(VOLUME_STEP + 1) }]);
            }
        }
        if plan.has_items() {
            price["items"] = json!(ITEMS.map(item));
        }
        if let Some(priced) = self.meter.and_then(|meter| meter.price_on(plan)) {
            price["usage"] = priced.document();
        }

        price
    }
}

/// The name by which the API knows a value.
pub(super) fn key(value: impl Into<&'static str>) -> &'static str {
    value.into()
}
