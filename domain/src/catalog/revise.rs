//! Lays a new catalog over the present one: plans keep their ids, changed prices get a new
//! version, and plans that were left out are archived.

use jiff::Timestamp;
use serde::Serialize;
use uuid::Uuid;

use super::{Catalog, Plan, Price};
use crate::{Invalid, id::MerchantId};

/// One thing that applying a catalog does, in words.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(transparent)]
pub struct Difference(pub String);

impl Catalog {
    pub(crate) fn revised(
        &self,
        mut next: Self,
        merchant: MerchantId,
        now: Timestamp,
        has_sold: bool,
    ) -> Result<(Self, Vec<Difference>), Invalid> {
        let mut said = Vec::new();
        next.revision = self.revision + 1;
        for (index, plan) in next.plans.iter_mut().enumerate() {
            let present = self.plans.iter().find(|present| present.key.eq_ignore_ascii_case(&plan.key));
            if let Some(present) = present.filter(|present| has_sold && present.family != plan.family) {
                let problem = format!(
                    "was `{}`, and cannot change once anything is sold; add a plan with a new key",
                    present.family
                );
                return Err(Invalid::new(format!("plans[{index}].family"), problem));
            }
            plan.id = Uuid::new_v5(&merchant.0, format!("plan {}", plan.key.to_lowercase()).as_bytes());
            revise_plan(plan, present, next.revision, now, &mut said);
        }
        for left_out in &self.plans {
            if next.plans.iter().all(|plan| plan.id != left_out.id) {
                let updated_at = if left_out.archived { left_out.updated_at } else { now };
                said.extend((!left_out.archived).then(|| format!("archive plan {}", left_out.key)));
                next.plans.push(Plan { archived: true, updated_at, ..left_out.clone() });
            }
        }
        for pack in &mut next.credit_packs {
            pack.id = Uuid::new_v5(&merchant.0, format!("pack {}", pack.key.to_lowercase()).as_bytes());
        }
        let order = |catalog: &Self| catalog.plans.iter().map(|plan| plan.id).collect::<Vec<_>>();
        let sections = [
            (said.is_empty() && order(self) != order(&next), "the order of plans"),
            (self.billing != next.billing, "billing settings"),
            (self.coupons != next.coupons, "coupons"),
            (self.tax_rates != next.tax_rates, "tax rates"),
            (self.credit_packs != next.credit_packs, "credit packs"),
        ];
        said.extend(sections.iter().filter(|(changed, _)| *changed).map(|(_, name)| format!("update {name}")));
        Ok((if said.is_empty() { self.clone() } else { next }, said.into_iter().map(Difference).collect()))
    }
}

fn revise_plan(plan: &mut Plan, present: Option<&Plan>, revision: u32, now: Timestamp, said: &mut Vec<String>) {
    let Some(present) = present else {
        plan.prices.iter_mut().for_each(|price| price.version = revision);
        (plan.created_at, plan.updated_at) = (now, now);
        return said.push(format!("add plan {}", plan.key));
    };
    let before = said.len();
    let slot = |price: &Price| format!("{} {} price of {}", price.currency, price.interval.adverb(), present.key);
    for price in &mut plan.prices {
        let old = present.price(Some(price.currency), Some(price.interval)).ok();
        price.version = old.map_or(revision, |old| old.version);
        if old != Some(price) || present.included_seats != plan.included_seats {
            price.version = revision;
            said.push(match old {
                Some(_) => format!("new version of the {}; running subscriptions keep theirs", slot(price)),
                None => format!("add the {}", slot(price)),
            });
        }
    }
    let withdrawn = present.prices.iter().filter(|old| plan.price(Some(old.currency), Some(old.interval)).is_err());
    said.extend(withdrawn.map(|old| format!("withdraw the {}", slot(old))));
    (plan.created_at, plan.updated_at) = (present.created_at, present.updated_at);
    if plan != present {
        let beyond_prices = *present != Plan { prices: present.prices.clone(), ..plan.clone() };
        said.extend((beyond_prices || said.len() == before).then(|| format!("update plan {}", plan.key)));
        plan.updated_at = now;
    }
}
