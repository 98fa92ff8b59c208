//! What a customer may use: their plans' features and limits, with their own overrides on top.

use std::collections::BTreeMap;

use rust_decimal::Decimal;

use super::catalog::Plan;
use super::customer::Overrides;

/// Features and limits. A metric that is not listed is unlimited.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entitled {
    pub features: BTreeMap<String, bool>,
    pub limits: BTreeMap<String, u64>,
}

impl Entitled {
    /// What these plans bring together: any plan's feature, and the highest limit. Without a plan, overrides give nothing.
    pub(crate) fn by<'a>(plans: impl Iterator<Item = &'a Plan>, overrides: &Overrides) -> Self {
        let mut entitled = Self::default();
        let mut plans = plans.peekable();
        if plans.peek().is_none() {
            return entitled;
        }

        for plan in plans {
            entitled.features.extend(plan.features.iter().map(|feature| (feature.clone(), true)));

            for (metric, limit) in &plan.limits {
                let highest = entitled.limits.entry(metric.clone()).or_default();
                *highest = (*highest).max(*limit);
            }
        }

        entitled.features.extend(overrides.features.clone());
        entitled.limits.extend(overrides.limits.clone());

        entitled
    }
}

/// How much of a metric has been used in this period.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    pub used: Decimal,
    pub limit: Option<u64>,
}

impl Usage {
    pub fn allows_more(&self) -> bool {
        self.limit.is_none_or(|limit| self.used < limit.into())
    }

    pub fn remaining(&self) -> Option<Decimal> {
        self.limit.map(|limit| (Decimal::from(limit) - self.used).max(Decimal::ZERO))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::catalog;

    fn entitled(plans: &[&str], overrides: &Overrides) -> Entitled {
        let catalog = catalog();

        Entitled::by(plans.iter().map(|key| catalog.plan(key).unwrap()), overrides)
    }

    #[test]
    fn the_highest_limit_of_any_plan_holds() {
        assert_eq!(entitled(&["business", "team"], &Overrides::default()).limits["exports"], 500);
    }

    #[test]
    fn an_override_beats_the_plan_and_needs_one() {
        let overrides = Overrides { features: [("projects".to_owned(), false)].into(), ..Overrides::default() };

        assert!(!entitled(&["team"], &overrides).features["projects"]);
        assert_eq!(entitled(&[], &overrides), Entitled::default());
    }
}
