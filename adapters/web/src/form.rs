//! The fields of a query or a posted form.

use std::collections::BTreeMap;
use std::str::FromStr;

use axum::body::Bytes;
use axum::extract::{FromRequest, Request};
use jiff::Timestamp;
use jiff::civil::Date;
use maud::{Markup, html};
use prorata_domain::calendar::Zone;
use prorata_domain::catalog::Amount;
use prorata_domain::merchant::Secret;
use prorata_domain::money::decimal;
use prorata_domain::{Invalid, input};

use crate::trouble::Trouble;

/// The query of a GET, or the body of a POST.
#[derive(Default)]
pub(crate) struct Fields(BTreeMap<String, String>);

impl<S: Send + Sync> FromRequest<S> for Fields {
    type Rejection = Trouble;

    async fn from_request(request: Request, state: &S) -> Result<Self, Trouble> {
        if request.method().is_safe() {
            return Ok(Self::parse(request.uri().query().unwrap_or_default().as_bytes()));
        }
        Ok(Self::parse(&Bytes::from_request(request, state).await.map_err(|_| too_large())?))
    }
}

pub(crate) fn too_large() -> Invalid {
    Invalid::new("the form", "is too large; send less at a time")
}

impl Fields {
    pub(crate) fn parse(encoded: &[u8]) -> Self {
        Self(form_urlencoded::parse(encoded).into_owned().collect())
    }

    pub(crate) fn of<'a>(values: impl IntoIterator<Item = (&'a str, &'a Option<String>)>) -> Self {
        Self(values.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value.clone()?))).collect())
    }

    pub(crate) fn with(mut self, name: &str, value: impl Into<String>) -> Self {
        self.0.insert(name.to_owned(), value.into());

        self
    }

    /// A field as it was typed; empty if it is absent.
    pub(crate) fn raw(&self, name: &str) -> &str {
        self.untrimmed(name).trim()
    }

    pub(crate) fn untrimmed(&self, name: &str) -> &str {
        self.0.get(name).map_or("", String::as_str)
    }

    /// A password, in which spaces count wherever they stand.
    pub(crate) fn secret(&self, name: &str) -> Secret {
        Secret::new(self.untrimmed(name))
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        !self.raw(name).is_empty()
    }

    /// One line; `None` if it is blank.
    pub(crate) fn text(&self, name: &str) -> Result<Option<String>, Invalid> {
        input::label(name, Some(self.raw(name)))
    }

    pub(crate) fn parsed<T: FromStr>(&self, name: &str) -> Result<Option<T>, Invalid> {
        self.has(name)
            .then(|| self.raw(name).parse().map_err(|_| Invalid::new(name, "is not valid; check it")))
            .transpose()
    }

    /// An amount of money; `None` if it is blank.
    pub(crate) fn amount(&self, name: &str) -> Result<Option<Amount>, Invalid> {
        self.has(name).then(|| decimal(name, self.raw(name)).map(Amount)).transpose()
    }

    pub(crate) fn date(&self, name: &str) -> Result<Option<Date>, Invalid> {
        self.parsed(name).map_err(|_| Invalid::new(name, "is not a date; write one like 2027-04-16"))
    }

    /// The start of a date in a time zone; `None` if it is blank.
    pub(crate) fn day(&self, name: &str, zone: &Zone) -> Result<Option<Timestamp>, Invalid> {
        self.date(name)?.map(|date| zone.start_of(name, date)).transpose()
    }

    /// These fields again, for the form that confirms what they asked for. That form has its own guards and token.
    pub(crate) fn hidden(&self) -> Markup {
        let asked = self.0.iter().filter(|(name, _)| !["csrf", "once", "quote"].contains(&name.as_str()));

        html! { @for (name, value) in asked { input type="hidden" name=(name) value=(value); } }
    }

    pub(crate) fn count(&self, name: &str) -> Result<Option<u32>, Invalid> {
        self.has(name).then(|| input::count(name, self.raw(name).parse().unwrap_or(-1))).transpose()
    }
}
