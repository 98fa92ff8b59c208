//! Which of a tenant's subscriptions a capacity route means.

use prorata_domain::Invalid;
use prorata_domain::account::Selector;
use serde::Deserialize;
use utoipa::IntoParams;

use crate::wire::{Given, Id, Label};

/// A route that is posted to takes the product in its query as well as in its body.
#[derive(Default, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub(super) struct WhichProduct {
    /// Only this product, which is a family of plans.
    pub(super) product_slug: Option<Label>,
}

impl WhichProduct {
    /// The subscription whose seats are meant. `also_named` is the product that the rest of the request names.
    pub(super) fn seats_of(self, Id(tenant): Id, also_named: Option<Label>) -> Result<Selector, Invalid> {
        let product = match (self.product_slug.given(), also_named.given()) {
            (Some(in_query), Some(in_body)) if !in_query.eq_ignore_ascii_case(&in_body) => {
                return Err(Invalid::new("productSlug", "differs between the query and the body; send it once"));
            }
            (in_query, in_body) => in_query.or(in_body),
        };

        Ok(Selector::of(tenant).in_family(product).with_access().about_seats())
    }
}
