//! Request fields that are checked as they are read, so that a handler only ever holds sound values.

use jiff::Timestamp;
use prorata_domain::calendar::Zone;
use prorata_domain::input::{self, ExternalId, Metadata, MetadataLimits, WebUrl};
use prorata_domain::money::{self, Currency};
use prorata_domain::quote::{BillingDate, Edit, TrialEnd};
use prorata_domain::{Invalid, calendar};
use rust_decimal::Decimal;
use serde::de::Error;
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;
use utoipa::ToSchema;

tokio::task_local! {
    /// serde passes no context, so the gate sets the operator's limits around each request.
    pub(crate) static METADATA_LIMITS: MetadataLimits;
}

/// Each rule refuses this many days, and names its own range.
const OUT_OF_RANGE: u32 = u32::MAX;

/// The checked value of an optional field.
pub(crate) trait Given<T> {
    fn given(self) -> Option<T>;
}

macro_rules! fields {
    ($($(#[$about:meta])* $name:ident($inner:ty) gives $given:ty, from $raw:ty: $check:expr;)*) => {$(
        #[derive(Debug, Clone, ToSchema)]
        $(#[$about])*
        pub(crate) struct $name(pub(crate) $inner);

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let check: fn($raw) -> Result<$inner, Invalid> = $check;
                check(<$raw>::deserialize(deserializer)?).map(Self).map_err(|invalid| D::Error::custom(invalid.problem))
            }
        }

        impl Given<$given> for Option<$name> {
            fn given(self) -> Option<$given> {
                self.and_then(|field| field.0.into())
            }
        }
    )*};
}

fields! {
    /// Your own id for a customer or a user: one line of up to 255 characters.
    #[schema(value_type = String)]
    Id(ExternalId) gives ExternalId, from String: |raw| ExternalId::parse("", &raw);
    /// One line of up to 255 characters.
    #[schema(value_type = String)]
    Text(String) gives String, from String: |raw| input::text("", &raw, 255);
    /// One line of up to 255 characters; blank is none.
    #[schema(value_type = String)]
    Label(Option<String>) gives String, from Option<String>: |raw| input::label("", raw.as_deref());
    /// Up to 1,000 characters on any number of lines; blank is none.
    #[schema(value_type = String)]
    Paragraph(Option<String>) gives String, from Option<String>: |raw| input::paragraph("", raw.as_deref());
    #[schema(value_type = String, format = Email)]
    Email(Option<String>) gives String, from Option<String>: |raw| input::email("", raw.as_deref());
    /// Two letters of ISO 3166.
    #[schema(value_type = String, pattern = "^[A-Za-z]{2}$")]
    Country(Option<String>) gives String, from Option<String>: |raw| input::label("", raw.as_deref())?.map(|code| input::country("", &code)).transpose();
    /// An http(s) address.
    #[schema(value_type = String)]
    Url(WebUrl) gives WebUrl, from String: |raw| WebUrl::parse("", &raw);
    /// An ISO 4217 code, in any letter case.
    #[schema(value_type = String, pattern = "^[A-Za-z]{3}$")]
    CurrencyCode(Currency) gives Currency, from String: |raw| Currency::parse("", &raw);
    /// RFC 3339, with any offset.
    #[schema(value_type = String, format = DateTime)]
    Instant(Timestamp) gives Timestamp, from String: |raw| calendar::instant("", &raw);
    /// A date such as `2027-05-10`, which begins in the subscription's time zone; or an RFC 3339 time.
    #[schema(value_type = String)]
    Day(BillingDate) gives BillingDate, from String: |raw| BillingDate::parse("", &raw);
    /// An RFC 3339 time, or `now`.
    #[schema(value_type = String)]
    TimeOrNow(TrialEnd) gives TrialEnd, from String: |raw| TrialEnd::parse("", &raw);
    /// An IANA name, such as `Europe/Berlin`.
    #[schema(value_type = String)]
    ZoneName(Zone) gives Zone, from String: |raw| Zone::parse("", &raw);
    #[schema(value_type = u32)]
    Count(u32) gives u32, from Whole: |raw| input::count("", raw.0);
    /// A number of days.
    #[schema(value_type = u32)]
    Days(u32) gives u32, from Whole: |raw| Ok(u32::try_from(raw.0).unwrap_or(OUT_OF_RANGE));
    /// A JSON number, or a decimal string. It is read from its digits, never through a float.
    #[schema(value_type = Value)]
    Figure(Decimal) gives Decimal, from Box<RawValue>: |raw| money::decimal("", raw.get().trim_matches('"'));
    /// Your own JSON object, kept as given.
    #[schema(value_type = Object)]
    Meta(Metadata) gives Metadata, from Box<RawValue>: |raw| Metadata::parse("", &raw, METADATA_LIMITS.try_with(|limits| *limits).unwrap_or_default());
}

/// Any integer, from JSON or from a query.
#[derive(Debug, Clone, Copy, ToSchema)]
pub(crate) struct Whole(pub(crate) i64);

impl<'de> Deserialize<'de> for Whole {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        i64::deserialize(deserializer).map(Self).map_err(|error| {
            let is_absent =
                ["invalid type: null", "missing field"].iter().any(|start| error.to_string().starts_with(start));

            match is_absent {
                true => error,
                false => {
                    D::Error::custom("is not a whole number in range; send one such as 12, without quotes or decimals")
                }
            }
        })
    }
}

/// For a PATCH, where `null` clears a value and an absent field leaves it.
pub(crate) fn present<'de, T: Deserialize<'de>, D: Deserializer<'de>>(deserializer: D) -> Result<Option<T>, D::Error> {
    T::deserialize(deserializer).map(Some)
}

/// An absent field leaves something as it is, and null removes it.
pub(crate) fn edit<T>(sent: Option<Option<T>>) -> Edit<T> {
    sent.map_or(Edit::Keep, |value| value.map_or(Edit::Remove, Edit::Set))
}

/// Overwrites `value` if the request has the field.
pub(crate) fn set<T>(value: &mut T, sent: Option<T>) {
    if let Some(sent) = sent {
        *value = sent;
    }
}
