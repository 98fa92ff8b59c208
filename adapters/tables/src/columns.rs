//! What a column can mean.

use serde::Deserialize;
use strum::{EnumCount, EnumIter, EnumString, IntoStaticStr};

#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Deserialize,
    EnumCount,
    EnumIter,
    EnumString,
    IntoStaticStr,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub(crate) enum Column {
    Customer,

    // About the customer.
    Name,
    Company,
    FullName,
    FirstName,
    LastName,
    Email,
    Address,
    PostalCode,
    City,
    Region,
    Country,
    TaxId,
    TaxExempt,
    TaxExemptReason,
    Timezone,
    PaymentTermsDays,
    Metadata,
    CapacityOverride,
    Balance,
    /// A balance that is negative where the customer has credit.
    Debt,
    StripeCustomer,
    StripePaymentMethod,
    /// A card at any provider, or a word for how they pay.
    PaymentMethod,
    /// Pairs such as `_stripe_customer_id:cus_1|_stripe_source_id:card_1`.
    PaymentDetails,
    CardBrand,
    CardLast4,
    CardExpires,
    CardExpMonth,
    CardExpYear,

    // About the subscription.
    Plan,
    Interval,
    IntervalCount,
    Seats,
    Items,
    Item,
    ItemQuantity,
    /// Products such as `name:Team|quantity:4`, parted by semicolons. The first is the plan.
    LineItems,
    UnitAmount,
    Amount,
    ListAmount,
    Total,
    Subtotal,
    Mrr,
    Arr,
    OwnPrice,
    Coupon,
    OwnCoupon,
    CouponStart,
    CouponEnd,
    CouponPeriodsLeft,
    CouponShare,
    Anchor,
    PeriodStart,
    PeriodEnd,
    TrialEnd,
    CancelAtPeriodEnd,
    EndsAt,
    CanceledAt,
    RenewalsLeft,
    PausedAt,
    ResumesAt,
    ScheduledChange,
    ScheduledTerms,

    // About the subscription too, but harmless in a row that has none.
    Currency,
    Status,
    StartedAt,
    AutoRenew,
    Tax,
    Taxed,
    IncludesTax,
    Collection,
    PaysByHand,
    Provider,
    SubscriptionTimezone,
    SubscriptionMetadata,

    // About a member.
    User,
    Role,
    Family,
    Invited,
    Deactivated,
    Enabled,

    /// The customer's id in a list of customers, and otherwise some other id.
    Id,
    /// The customer's id, unless a column with a surer name has that.
    Reference,
    /// A status or a region, as its cells show.
    State,
    /// Why the row cannot be imported as it is.
    Obstacle,
    /// What to tell whoever imports the row.
    Remark,
    Ignore,
}

/// What becomes of several columns that mean the same.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Repeats {
    /// Each has its use, or the first that is filled in will do.
    AreWelcome,
    MustAgree,
    AreRefused,
}

impl Column {
    /// Those that the first release read.
    pub(crate) const RELEASED: [Self; 24] = [
        Self::Customer,
        Self::Name,
        Self::Email,
        Self::Address,
        Self::Country,
        Self::TaxId,
        Self::TaxExempt,
        Self::Plan,
        Self::Interval,
        Self::Currency,
        Self::Seats,
        Self::Items,
        Self::Coupon,
        Self::Status,
        Self::Anchor,
        Self::PeriodEnd,
        Self::CancelAtPeriodEnd,
        Self::Provider,
        Self::StripeCustomer,
        Self::StripePaymentMethod,
        Self::PaymentMethod,
        Self::User,
        Self::Role,
        Self::Family,
    ];

    pub(crate) fn name(self) -> &'static str {
        self.into()
    }

    pub(crate) fn is_about_customer(self) -> bool {
        (Self::Name..=Self::CardExpYear).contains(&self)
    }

    pub(crate) fn is_about_subscription(self) -> bool {
        (Self::Plan..=Self::SubscriptionMetadata).contains(&self)
    }

    /// Whether a value here would be lost in a row that names no plan.
    pub(crate) fn needs_plan(self) -> bool {
        (Self::Plan..=Self::ScheduledTerms).contains(&self)
    }

    pub(crate) fn is_about_member(self) -> bool {
        (Self::User..=Self::Enabled).contains(&self)
    }

    pub(crate) fn is_amount(self) -> bool {
        (Self::UnitAmount..=Self::Arr).contains(&self) || matches!(self, Self::Balance | Self::Debt | Self::Tax)
    }

    pub(crate) fn is_date(self) -> bool {
        use Column::*;

        (Anchor..=TrialEnd).contains(&self)
            || matches!(self, CouponStart | CouponEnd | EndsAt | CanceledAt | PausedAt | ResumesAt | StartedAt)
    }

    /// Whether it is passed over, and not refused, in a file that has it twice.
    pub(crate) fn is_dispensable(self) -> bool {
        use Column::*;

        matches!(self, Company | FullName | FirstName | LastName | PostalCode | City | Region | TaxExemptReason | Id)
    }

    pub(crate) fn repeats(self) -> Repeats {
        use Column::*;

        match self {
            Customer | User => Repeats::AreRefused,
            Reference | Plan | Item | ItemQuantity | StartedAt | EndsAt | Interval | Collection | Deactivated
            | Enabled => Repeats::AreWelcome,
            _ if (Name..=Region).contains(&self) => Repeats::AreWelcome,
            _ => Repeats::MustAgree,
        }
    }
}
