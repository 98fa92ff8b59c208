//! What a row says of its subscription: its terms and its standing.

use prorata_domain::calendar::Interval;
use prorata_domain::import::{Standing, StatedSubscription};
use prorata_domain::payment::ProviderName;
use prorata_domain::{Invalid, input};
use strum::IntoEnumIterator;

use super::{Cell, Reading};
use crate::columns::Column;
use crate::spellings::{COMMON, bare};
use crate::values::{self, IntervalPart};

/// One product of a cell that lists several.
struct LineItem {
    names: Vec<String>,
    quantity: u32,
}

impl<'a> Reading<'a> {
    /// There is none for a customer without a subscription.
    pub(super) fn subscription(&mut self) -> Option<StatedSubscription> {
        let mut stated = StatedSubscription::default();
        stated.plan_names =
            self.all(Column::Plan, |_, cell| values::line("", cell.text)).into_iter().map(|(name, _)| name).collect();

        let mut line_items = self.line_items().into_iter();
        let first_item = line_items.next();
        stated.plan_names.extend(first_item.iter().flat_map(|item| item.names.clone()));
        if stated.plan_names.is_empty() && !self.is_about_stored_subscription() {
            return None;
        }

        // These decide whether the row is left out, so they are problems even then.
        self.standing(&mut stated);
        let sure_problems = self.problems.len();

        self.terms(&mut stated);
        stated.seats = stated.seats.or(first_item.map(|item| item.quantity));
        line_items.for_each(|item| self.add_item(&mut stated, &item.names, item.quantity));

        self.price(&mut stated);
        self.dates(&mut stated);
        self.payer(&mut stated);

        if let Some(obstacle) = self.get(Column::Obstacle, |column, text| input::text(column, text, 1000)) {
            self.refuse(Column::Obstacle, obstacle);
        }

        stated.faults = self.problems.split_off(sure_problems);
        Some(stated)
    }

    /// A file without plans may still speak of a customer's one subscription. Where there is a column for the plan, seats
    /// or a date beside a blank one would be dropped without a word, and are refused.
    fn is_about_stored_subscription(&mut self) -> bool {
        let statuses: Vec<_> = self.written(Column::Status).map(|cell| self.standing_named(cell.text)).collect();
        let telling =
            |column: Column| Some((column, self.written(column).find(|cell| values::says_something(cell.text))?));
        let stated = Column::iter().filter(|column| column.needs_plan()).find_map(telling);

        if !self.header().has(Column::Plan) && !self.header().has(Column::LineItems) {
            return stated.is_some() || statuses.iter().any(|standing| *standing != Some(Standing::Active));
        }

        let is_over = statuses.iter().any(|standing| matches!(standing, Some(Standing::Canceled | Standing::Pending)));
        if let Some((column, cell)) = stated.filter(|_| !is_over) {
            let name = cell.name(column);
            self.refuse(Column::Plan, format!("is empty; name the plan, or clear {name} for a customer without one"));
        }

        false
    }

    pub(super) fn standing_named(&self, written: &str) -> Option<Standing> {
        // WooCommerce puts this before each of its own.
        let word = bare(written.strip_prefix("wc-").unwrap_or(written));
        let mapped =
            self.table.setting(self.mapping, |it| it.statuses.get(&bare(written)).or(it.statuses.get(&word)).copied());

        mapped.or_else(|| COMMON.statuses.get(&word).copied())
    }

    fn standing(&mut self, stated: &mut StatedSubscription) {
        let parse = |reading: &Self, cell: Cell<'a>| {
            reading.standing_named(cell.text).ok_or_else(|| {
                let word = values::quoted(cell.text);
                let all = "active, trialing, ending, past_due, paused, suspended, pending or canceled";
                Invalid::new(
                    "",
                    format!("`{word}` is not known; say what it is with --status '{word}=STATUS', using {all}"),
                )
            })
        };

        stated.standing = self.one(Column::Status, parse, Standing::eq);
        if stated.standing.is_none() && !self.table.is_state_a_region() {
            stated.standing = self.one(Column::State, parse, Standing::eq);
        }

        stated.ends_at = self.all(Column::EndsAt, Self::time_in).into_iter().map(|(at, _)| at).min();
        stated.canceled_at = self.moment(Column::CanceledAt);
    }

    fn terms(&mut self, stated: &mut StatedSubscription) {
        stated.currency = self.get(Column::Currency, values::currency);
        stated.interval = self.interval();
        stated.seats = self.count(Column::Seats);

        if let Some((key, interval)) = self.mapped(&stated.plan_names) {
            if let Some((mapped, written)) = interval.zip(stated.interval).filter(|(mapped, written)| mapped != written)
            {
                let cause = format!("is {}, and the plan is mapped to {}", written.name(), mapped.name());
                self.refuse(Column::Interval, format!("{cause}; correct one of the two"));
            }

            stated.plan_names = vec![key.clone()];
            stated.interval = stated.interval.or(*interval);
        }

        for (name, quantity) in self.get(Column::Items, values::items).unwrap_or_default() {
            self.add_item(stated, &[name], quantity);
        }
        self.numbered_items(stated);

        stated.scheduled_change = self.get(Column::ScheduledChange, values::json);
        stated.scheduled_terms = self.get(Column::ScheduledTerms, values::json);
    }

    fn mapped(&self, names: &[String]) -> Option<&'a (String, Option<Interval>)> {
        names.iter().find_map(|name| self.mapping.plans.get(&name.to_lowercase()))
    }

    /// Systems put the unit and the count under any two names, so each cell is taken for what it holds.
    fn interval(&mut self) -> Option<Interval> {
        let mut parts = self.all(Column::Interval, |_, cell| {
            let name = cell.name(Column::Interval);

            if bare(name).contains("cycle") && values::is_number(cell.text) {
                let remedy = format!("set --column '{name}=interval_count', '{name}=renewals_left' or '{name}=ignore'");
                return Err(Invalid::new("", format!("is a number, which may count periods or measure one; {remedy}")));
            }
            IntervalPart::of(cell.text)
        });
        parts.extend(self.all(Column::IntervalCount, |_, cell| IntervalPart::of(cell.text)));

        let parts: Vec<_> = parts.into_iter().map(|(part, _)| part).collect();
        IntervalPart::together(&parts).map_err(|problem| self.refuse(Column::Interval, problem)).ok().flatten()
    }

    fn add_item(&self, stated: &mut StatedSubscription, names: &[String], quantity: u32) {
        let name = self.mapped(names).map(|(key, _)| key).or(names.first());

        let held = stated.items.entry(name.cloned().unwrap_or_default()).or_default();
        *held = held.saturating_add(quantity);
    }

    fn numbered_items(&mut self, stated: &mut StatedSubscription) {
        let mark = self.table.mark_for_counts(self.mapping);
        let number = |cell: &Cell<'_>| cell.source.map(|source| source.rank);
        let quantities = self.all(Column::ItemQuantity, |_, cell| values::count("", cell.text, mark));
        let items = self.all(Column::Item, |_, cell| values::line("", cell.text));

        for (name, cell) in &items {
            let quantity = quantities.iter().find(|(_, beside)| number(beside) == number(cell));
            self.add_item(stated, std::slice::from_ref(name), quantity.map_or(1, |(quantity, _)| *quantity));
        }

        for (_, cell) in quantities.iter().filter(|(quantity, _)| *quantity > 0) {
            if items.iter().all(|(_, beside)| number(beside) != number(cell)) {
                self.problems.push(Invalid::new(
                    cell.name(Column::ItemQuantity),
                    "has no item beside it; name one, or clear it",
                ));
            }
        }
    }

    /// `product_id:21|name:Team|quantity:4`, with a semicolon before each further product.
    fn line_items(&mut self) -> Vec<LineItem> {
        let Some(cell) = self.cells(Column::LineItems).first().copied() else { return Vec::new() };
        let mut items = Vec::new();

        for product in cell.text.split(';').filter(|product| !product.trim().is_empty()) {
            let field =
                |key: &str| product.split('|').find_map(|pair| pair.trim().strip_prefix(key)?.strip_prefix(':'));
            let names: Vec<_> = ["name", "sku", "product_id"]
                .into_iter()
                .filter_map(field)
                .filter_map(|it| values::line("", it).ok())
                .collect();

            match field("quantity").map_or(Some(1), |quantity| quantity.trim().parse().ok()) {
                Some(quantity) if !names.is_empty() => items.push(LineItem { names, quantity }),
                _ => self.refuse(Column::LineItems, "is not a list of products; write each like name:Team|quantity:4"),
            }
        }

        items
    }

    fn payer(&mut self, stated: &mut StatedSubscription) {
        let words = &COMMON.words;
        let by_collection = self.get(Column::Collection, |column, text| {
            let is_by_hand = words.by_hand.has(text) || words.no.has(text);
            let is_known = is_by_hand || words.automatic.has(text) || words.yes.has(text);

            is_known
                .then_some(is_by_hand)
                .ok_or_else(|| Invalid::new(column, "is not known; write automatic or manual"))
        });

        stated.is_paid_by_hand = by_collection == Some(true) || self.flag(Column::PaysByHand) == Some(true);
        stated.provider = self.text(Column::Provider).as_deref().map(ProviderName::new);
        stated.metadata = self.first(Column::SubscriptionMetadata, values::metadata).unwrap_or_default();
    }
}
