//! The catalog as a whole, and finding things in it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::billing::Billing;
use super::coupon::Coupon;
use super::meter::Meter;
use super::pack::CreditPack;
use super::plan::Plan;
use super::tax_rate::TaxRate;
use crate::value::{Currency, Invalid, Refusal, input};

/// A merchant's whole price list. Its keys are those of the catalog file.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Catalog {
    /// Counts the times that the catalog has changed. Ignored in a file.
    pub revision: u32,
    pub billing: Billing,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub meters: Vec<Meter>,
    pub plans: Vec<Plan>,
    pub coupons: Vec<Coupon>,
    pub tax_rates: Vec<TaxRate>,
    pub credit_packs: Vec<CreditPack>,
}

impl Catalog {
    /// Finds a plan, archived or not, by its key in any letter case or by its id.
    pub(crate) fn plan(&self, reference: &str) -> Option<&Plan> {
        let reference = reference.trim();
        let id = reference.parse::<Uuid>().ok();

        self.plans.iter().find(|plan| plan.key.eq_ignore_ascii_case(reference) || Some(plan.id) == id)
    }

    /// The plans that can be chosen.
    pub fn on_sale(&self) -> impl Iterator<Item = &Plan> {
        self.plans.iter().filter(|plan| !plan.archived)
    }

    /// Finds a plan that can be chosen.
    pub fn plan_on_sale(&self, reference: &str) -> Result<&Plan, Refusal> {
        self.plan(reference).filter(|plan| !plan.archived).ok_or_else(|| unknown_plan(reference))
    }

    /// Says that a plan is not on sale, and asks whether the nearest one was meant. There is no answer if none is near.
    pub fn suggest_plan(&self, asked: &str) -> Option<String> {
        let question = input::did_you_mean(asked, self.on_sale().map(|plan| plan.key.as_str()))?;

        Some(format!("no plan `{asked}` is on sale; {question}"))
    }

    /// The coupon whose code is at most two slips from this one. Codes are secrets, so a wild guess must find none.
    pub(crate) fn coupon_nearly(&self, code: &str) -> Option<&Coupon> {
        let slips = |coupon: &&Coupon| strsim::osa_distance(&coupon.code.to_lowercase(), &code.to_lowercase());

        self.coupons.iter().min_by_key(slips).filter(|nearest| slips(nearest) <= 2)
    }

    /// The lowest-ranked free plan, which a customer without a subscription is shown as having.
    pub fn default_plan(&self) -> Option<&Plan> {
        self.on_sale().filter(|plan| plan.is_free()).min_by_key(|plan| plan.rank)
    }

    /// The currency of the first price on sale.
    pub fn first_currency(&self) -> Option<Currency> {
        self.on_sale().flat_map(|plan| &plan.prices).map(|price| price.currency).next()
    }

    /// Finds a meter by its key in any letter case.
    pub fn meter(&self, key: &str) -> Option<&Meter> {
        self.meters.iter().find(|meter| meter.key.eq_ignore_ascii_case(key))
    }

    /// What a meter is called. One that has left the catalog goes by its key.
    pub fn meter_name<'a>(&'a self, key: &'a str) -> &'a str {
        self.meter(key).map_or(key, |meter| &meter.name)
    }

    pub(crate) fn require_meter(&self, key: &str) -> Result<&Meter, Invalid> {
        self.meter(key.trim()).ok_or_else(|| {
            let keys = self.meters.iter().map(|meter| meter.key.as_str());
            let remedy = input::did_you_mean(key, keys).unwrap_or("add it to the catalog".to_owned());

            Invalid::new("meter", format!("is not a meter; {remedy}"))
        })
    }

    /// Finds a meter, if this is the family that bills its use.
    pub(crate) fn meter_in(&self, family: &str, key: &str) -> Option<&Meter> {
        self.meter(key).filter(|meter| meter.family.as_deref() == Some(family))
    }

    /// Finds a coupon by its code in any letter case.
    pub(crate) fn coupon(&self, code: &str) -> Option<&Coupon> {
        self.coupons.iter().find(|coupon| coupon.code.eq_ignore_ascii_case(code))
    }
}

/// The refusal quotes the request, so what it quotes is kept short and printable.
pub(crate) fn unknown_plan(reference: &str) -> Refusal {
    Refusal::UnknownPlan(reference.chars().filter(|c| !c.is_control()).take(64).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::catalog;

    #[test]
    fn a_plan_is_found_by_its_key_in_any_case_or_by_its_id() {
        let catalog = catalog();
        let team = catalog.plan(" TEAM ").unwrap();

        assert_eq!(catalog.plan(&team.id.to_string()).unwrap().key, "team");
    }

    #[test]
    fn an_archived_plan_is_known_and_not_on_sale() {
        let mut catalog = catalog();
        catalog.plans[1].archived = true;

        assert!(catalog.plan("ten").is_some());
        assert_eq!(catalog.plan_on_sale("ten"), Err(Refusal::UnknownPlan("ten".to_owned())));
    }

    #[test]
    fn the_default_plan_is_the_lowest_free_one() {
        assert_eq!(catalog().default_plan().unwrap().key, "free");
    }

    #[test]
    fn only_a_plan_on_sale_is_suggested_and_none_for_an_id() {
        let mut catalog = catalog();
        assert_eq!(
            catalog.suggest_plan("BUISNESS").unwrap(),
            "no plan `BUISNESS` is on sale; did you mean `business`?"
        );
        assert_eq!(catalog.suggest_plan(&Uuid::nil().to_string()), None);

        catalog.plans.iter_mut().for_each(|plan| plan.archived = plan.key == "business");

        assert_eq!(catalog.suggest_plan("buisness"), None);
    }

    #[test]
    fn a_coupon_is_nearly_named_only_by_a_slip() {
        let nearly = |code| catalog().coupon_nearly(code).map(|coupon| coupon.code.clone());

        assert_eq!([nearly("fitfh"), nearly("SUMMER")], [Some("FIFTH".to_owned()), None]);
    }
}
