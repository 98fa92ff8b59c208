//! A price migration: a subscriber moves to the plan's present price at their first renewal after the notice.

use jiff::Timestamp;

use super::{Model, days};
use crate::reference::catalog::{Catalog, Terms};
use crate::reference::tally::Effect;

#[derive(Debug, Clone, Copy)]
pub(super) struct PriceNotice {
    /// The terms at the new price, of which only the plan, the interval and the version count.
    listed: Terms,
    from: Timestamp,
}

impl Model {
    pub(in crate::reference) fn publish(&mut self, catalog: Catalog) {
        self.catalog = catalog.following(&self.catalog);
    }

    /// Migrates the subscription's plan, and says whether its subscriber is told of a new price.
    pub(in crate::reference) fn migrate_price(&mut self, notice_days: u32) -> bool {
        let terms = self.live().terms;
        let notice =
            PriceNotice { listed: terms.at_version(self.catalog.version()), from: self.now + days(notice_days) };

        let newest_known = self.live().price_notice.filter(|earlier| self.is_about(*earlier, terms));
        let is_told = self.is_about(notice, newest_known.map_or(terms, |earlier| earlier.listed));
        if is_told {
            self.live_mut().price_notice = Some(notice);
        }

        is_told
    }

    pub(in crate::reference) fn withdraw_price_notice(&mut self) {
        self.live_mut().price_notice = None;
    }

    /// The terms of a period that begins now, at any new price of which the subscriber has had notice.
    pub(super) fn at_noticed_price(&mut self, terms: Terms) -> Terms {
        let Some(notice) = self.live().price_notice.filter(|notice| self.is_about(*notice, terms)) else {
            self.withdraw_price_notice();
            return terms;
        };

        if self.now < notice.from {
            return terms;
        }

        self.effects.push(Effect::PriceMigrated);
        terms.at_version(notice.listed.version())
    }

    /// A notice is for an older price of one plan and interval.
    fn is_about(&self, notice: PriceNotice, terms: Terms) -> bool {
        let listed = notice.listed;

        terms.custom_price.is_none()
            && (terms.plan, terms.interval) == (listed.plan, listed.interval)
            && terms.version_number() < listed.version_number()
    }
}
