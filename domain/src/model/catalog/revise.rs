//! Lays a new catalog over the present one: plans keep their ids, changed prices get a new
//! version, and plans that were left out are archived.

use jiff::Timestamp;
use serde::Serialize;
use uuid::Uuid;

use super::plan::Plan;
use super::price::Price;
use super::price_list::Catalog;
use crate::value::{Invalid, MerchantId};

/// One thing that applying a catalog does, in words.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(transparent)]
pub struct Difference(pub String);

impl Catalog {
    /// The catalog that results from applying `next`, and what that changes.
    pub(crate) fn revised(
        &self,
        mut next: Self,
        merchant: MerchantId,
        now: Timestamp,
        has_sold: bool,
    ) -> Result<(Self, Vec<Difference>), Invalid> {
        let mut revision = Revision { number: self.revision + 1, now, differences: Vec::new() };
        next.revision = revision.number;
        next.keep_priced_meters(self, has_sold)?;

        for (index, plan) in next.plans.iter_mut().enumerate() {
            plan.id = stable_id(merchant, "plan", &plan.key);
            for price in &mut plan.prices {
                price.includes_tax = next.billing.prices_include_tax;
            }

            match self.plans.iter().find(|present| present.key.eq_ignore_ascii_case(&plan.key)) {
                Some(present) if has_sold && present.family != plan.family => {
                    return Err(family_is_fixed(index, present));
                }
                Some(present) => revision.update(plan, present),
                None => revision.add(plan),
            }
        }

        for present in &self.plans {
            if next.plans.iter().all(|plan| plan.id != present.id) {
                next.plans.push(revision.archive(present));
            }
        }

        for pack in &mut next.credit_packs {
            pack.id = stable_id(merchant, "pack", &pack.key);
        }

        revision.compare_sections(self, &next);
        let revised = if revision.differences.is_empty() { self.clone() } else { next };

        Ok((revised, revision.differences))
    }
}

/// An id follows from its key, so that it is the same in every revision.
fn stable_id(merchant: MerchantId, kind: &str, key: &str) -> Uuid {
    Uuid::new_v5(&merchant.0, format!("{kind} {}", key.to_lowercase()).as_bytes())
}

fn family_is_fixed(index: usize, present: &Plan) -> Invalid {
    let problem =
        format!("was `{}`, and cannot change once anything is sold; add a plan with a new key", present.family);

    Invalid::new(format!("plans[{index}].family"), problem)
}

/// A revision in the making, and the differences that it has found so far.
struct Revision {
    number: u32,
    now: Timestamp,
    differences: Vec<Difference>,
}

impl Revision {
    fn note(&mut self, words: String) {
        self.differences.push(Difference(words));
    }

    fn add(&mut self, plan: &mut Plan) {
        for price in &mut plan.prices {
            price.version = self.number;
        }

        plan.created_at = self.now;
        plan.updated_at = self.now;
        self.note(format!("add plan {}", plan.key));
    }

    fn update(&mut self, plan: &mut Plan, present: &Plan) {
        let noted_before = self.differences.len();
        self.version_prices(plan, present);

        plan.created_at = present.created_at;
        plan.updated_at = present.updated_at;
        if plan == present {
            return;
        }

        let differs_beyond_prices = *present != Plan { prices: present.prices.clone(), ..plan.clone() };
        if differs_beyond_prices || self.differences.len() == noted_before {
            self.note(format!("update plan {}", plan.key));
        }
        plan.updated_at = self.now;
    }

    fn version_prices(&mut self, plan: &mut Plan, present: &Plan) {
        let name = |price: &Price| format!("{} {} price of {}", price.currency, price.interval.adverb(), present.key);

        for price in &mut plan.prices {
            let Ok(old) = present.price(Some(price.currency), Some(price.interval)) else {
                price.version = self.number;
                self.note(format!("add the {}", name(price)));
                continue;
            };

            // Included seats decide what a price comes to, so changing them makes a new version too.
            price.version = old.version;
            if old != price || present.included_seats != plan.included_seats {
                price.version = self.number;
                self.note(format!("new version of the {}; running subscriptions keep theirs", name(price)));
            }
        }

        for old in &present.prices {
            if plan.price(Some(old.currency), Some(old.interval)).is_err() {
                self.note(format!("withdraw the {}", name(old)));
            }
        }
    }

    fn archive(&mut self, plan: &Plan) -> Plan {
        if plan.archived {
            return plan.clone();
        }

        self.note(format!("archive plan {}", plan.key));
        Plan { archived: true, updated_at: self.now, ..plan.clone() }
    }

    fn compare_sections(&mut self, present: &Catalog, next: &Catalog) {
        let order = |catalog: &Catalog| catalog.plans.iter().map(|plan| plan.id).collect::<Vec<_>>();
        let sections = [
            (self.differences.is_empty() && order(present) != order(next), "the order of plans"),
            (present.billing != next.billing, "billing settings"),
            (present.meters != next.meters, "meters"),
            (present.coupons != next.coupons, "coupons"),
            (present.tax_rates != next.tax_rates, "tax rates"),
            (present.credit_packs != next.credit_packs, "credit packs"),
        ];

        for (_, name) in sections.iter().filter(|(changed, _)| *changed) {
            self.note(format!("update {name}"));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{CATALOG, MERCHANT, catalog};
    use crate::value::builders::day;

    fn revise(old: &str, new: &str, has_sold: bool) -> Result<(Catalog, Vec<String>), Invalid> {
        let next = Catalog::read(CATALOG.replacen(old, new, 1).as_bytes()).unwrap();
        let (revised, differences) = catalog().revised(next, MERCHANT, day("2027-04-16"), has_sold)?;

        Ok((revised, differences.into_iter().map(|difference| difference.0).collect()))
    }

    #[test]
    fn the_same_file_again_changes_nothing() {
        assert_eq!(revise("", "", true).unwrap(), (catalog(), vec![]));
    }

    #[test]
    fn only_a_changed_price_gets_a_new_version() {
        let (revised, differences) = revise("per_seat = 7 ", "per_seat = 8 ", true).unwrap();
        let versions: Vec<_> = revised.plan("team").unwrap().prices.iter().map(|price| price.version).collect();

        assert_eq!(versions, [2, 1, 1, 1]);
        assert_eq!(differences, ["new version of the USD monthly price of team; running subscriptions keep theirs"]);
    }

    #[test]
    fn a_plan_that_is_left_out_is_archived_under_its_id() {
        let (revised, differences) = revise("key = \"ten\"", "key = \"eleven\"", true).unwrap();

        assert_eq!(differences, ["add plan eleven", "archive plan ten"]);
        assert!(revised.plan(&catalog().plan("ten").unwrap().id.to_string()).unwrap().archived);
    }

    #[test]
    fn a_family_is_fixed_once_anything_is_sold() {
        let moved = |has_sold| revise("key = \"ten\"", "key = \"ten\"\nfamily = \"other\"", has_sold);

        assert_eq!(moved(false).unwrap().1, ["update plan ten"]);
        assert_eq!(moved(true).unwrap_err().field, "plans[1].family");
    }
}
