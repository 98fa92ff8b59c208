//! The parts of a subscription's terms, as several requests and replies write them.

use std::collections::BTreeMap;

use prorata_domain::catalog::{Amount, CustomPrice};
use prorata_domain::input;
use prorata_domain::subscription::Terms;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::wire::{Count, Dec, Figure, Given};

/// Quantities, by item key. A list of `{"key", "quantity"}` is read too.
#[derive(Default, Deserialize, ToSchema)]
#[serde(try_from = "WrittenItems")]
pub(super) struct Items(pub(super) BTreeMap<String, u32>);

#[derive(Deserialize)]
#[serde(untagged, expecting = "is not a set of quantities; write it like {\"storage\": 2}")]
enum WrittenItems {
    ByKey(BTreeMap<String, Count>),
    Listed(Vec<ListedItem>),
}

#[derive(Deserialize)]
struct ListedItem {
    #[serde(alias = "id")]
    key: String,
    quantity: Count,
}

impl TryFrom<WrittenItems> for Items {
    type Error = String;

    fn try_from(written: WrittenItems) -> Result<Self, String> {
        let pairs: Vec<_> = match written {
            WrittenItems::ByKey(map) => map.into_iter().collect(),
            WrittenItems::Listed(list) => list.into_iter().map(|item| (item.key, item.quantity)).collect(),
        };
        let checked =
            |(key, Count(quantity)): (String, Count)| input::text("a key", &key, 64).map(|key| (key, quantity));
        pairs.into_iter().map(checked).collect::<Result<_, _>>().map(Self).map_err(|invalid| invalid.to_string())
    }
}

pub(super) fn quantities(terms: &Terms) -> BTreeMap<String, u32> {
    terms.price.items.iter().map(|item| (item.key.clone(), item.quantity)).collect()
}

/// A price that is negotiated for one subscription. What is left out stays as it is.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = SetCustomPrice)]
pub(super) struct AskedPrice {
    base: Option<Figure>,
    /// It takes the place of any tiers.
    per_seat: Option<Figure>,
}

impl From<AskedPrice> for CustomPrice {
    fn from(asked: AskedPrice) -> Self {
        let mut custom = Self::default();
        custom.base = asked.base.given().map(Amount);
        custom.per_seat = asked.per_seat.given().map(Amount);

        custom
    }
}

#[derive(Serialize, ToSchema)]
#[schema(as = CustomPrice)]
pub(super) struct CustomPriceView {
    base: Dec,
    /// Null where seats have no price, or have the tiers that they had in the catalog.
    per_seat: Option<Dec>,
}

pub(super) fn custom_price(terms: &Terms) -> Option<CustomPriceView> {
    let shown = |amount| Dec::unit_price(amount, terms.currency());

    terms
        .has_custom_price
        .then(|| CustomPriceView { base: shown(terms.price.base), per_seat: terms.price.per_seat.map(shown) })
}
