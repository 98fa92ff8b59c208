//! A price migration: a subscriber moves to the plan's present price at their first renewal after the notice.

use jiff::Timestamp;

use super::{Model, days};
use crate::reference::catalog::{Catalog, Plan, Terms};
use crate::reference::tally::Effect;

#[derive(Debug, Clone, Copy)]
pub(super) struct PriceNotice {
    /// The terms at the new price, of which only the plan, the interval and the markup count.
    listed: Terms,
    from: Timestamp,
}

impl Model {
    pub(in crate::reference) fn publish(&mut self, catalog: Catalog) {
        self.earlier_markups.push(self.catalog.markup);
        self.catalog = catalog;
    }

    /// Migrates the subscription's plan, and says whether its subscriber is told of a new price.
    pub(in crate::reference) fn migrate_price(&mut self, notice_days: u32) -> bool {
        let terms = self.live().terms;
        let notice =
            PriceNotice { listed: Terms { markup: self.catalog.markup, ..terms }, from: self.now + days(notice_days) };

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
        Terms { markup: notice.listed.markup, ..terms }
    }

    /// A notice is for an older price of one plan and interval. The free plan has only ever had one price.
    fn is_about(&self, notice: PriceNotice, terms: Terms) -> bool {
        let listed = notice.listed;
        let has_listed_price = terms.custom_price.is_none() && terms.plan != Plan::Free;

        has_listed_price
            && (terms.plan, terms.interval) == (listed.plan, listed.interval)
            && self.version_of(terms.markup) < self.version_of(listed.markup)
    }

    fn version_of(&self, markup: u32) -> usize {
        let earlier = self.earlier_markups.iter().rposition(|earlier| *earlier == markup);

        earlier.filter(|_| markup != self.catalog.markup).unwrap_or(self.earlier_markups.len())
    }
}
