//! Reads rows into what an import adopts, gathering every problem on the way.

use std::collections::HashMap;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use prorata_domain::customer::Profile;
use prorata_domain::import::{Arrival, Running};
use prorata_domain::input::{self, ExternalId};
use prorata_domain::money::Currency;
use prorata_domain::payment::{Paying, ProviderName};
use prorata_domain::seat::Occupant;
use prorata_domain::subscription::Purchase;
use prorata_domain::{Invalid, calendar};

use crate::dates::{self, DateOrder};
use crate::grid::{Grid, Row};
use crate::values;

/// What a file does not say about itself.
#[derive(Debug, Clone)]
pub struct Hints {
    /// For dates without an offset.
    pub zone: TimeZone,
    pub date_order: Option<DateOrder>,
    pub encoding: Option<String>,
}

/// A file of subscriptions or of seats, with its rows gathered by customer.
pub struct Sheet {
    grid: Grid,
    hints: Hints,
    /// The rows of each customer, in the order in which they first appear.
    customers: Vec<Vec<usize>>,
    /// Problems of the header.
    pub problems: Vec<(u64, Invalid)>,
    /// What the person importing should know, though nothing is wrong.
    pub notes: Vec<String>,
}

/// Finds the table in a CSV or xlsx file.
pub fn read(bytes: &[u8], mut hints: Hints) -> Result<Sheet, Invalid> {
    let mut grid = Grid::read(bytes, hints.encoding.as_deref())?;
    let mut problems = Vec::new();
    let mut notes = std::mem::take(&mut grid.notes);
    let unread = grid.header.unread(&mut problems);

    notes.extend((!unread.is_empty()).then(|| format!("These columns are not read: {}.", unread.join(", "))));
    notes.extend((grid.header.has("plan") && grid.header.has("user")).then(|| {
        "The user column is not read beside a plan column. Import seats from a file of their own.".to_owned()
    }));
    let dates = grid.rows.iter().flat_map(|row| ["anchor", "period_end"].map(|column| cell(&grid, row, column)));
    hints.date_order = hints.date_order.or_else(|| DateOrder::shown_by(dates));
    let mut places = HashMap::new();
    let mut customers = Vec::<Vec<usize>>::new();

    for (index, row) in grid.rows.iter().enumerate() {
        let place = *places.entry(cell(&grid, row, "customer")).or_insert(customers.len());
        customers.resize(customers.len().max(place + 1), Vec::new());
        customers[place].push(index);
    }
    Ok(Sheet { grid, hints, customers, problems, notes })
}

fn cell<'a>(grid: &Grid, row: &'a Row, column: &str) -> &'a str {
    let text = grid.header.place(column).and_then(|place| row.cells().nth(place)).unwrap_or_default();
    let absent =
        ["NULL", "null", "\\N", "N/A", "n/a", "#N/A", "-"].contains(&text) && !["customer", "user"].contains(&column);
    if absent { "" } else { values::unguarded(text) }
}

impl Sheet {
    /// How many customers the file names.
    pub fn customers(&self) -> usize {
        self.customers.len()
    }

    /// Whether it lists seats, rather than subscriptions.
    fn is_seat_list(&self) -> bool {
        self.grid.header.has("user") && !self.grid.header.has("plan")
    }

    /// A column's name as the file writes it.
    pub fn column<'a>(&'a self, field: &'a str) -> &'a str {
        self.grid.header.written(if field == "anchor" && !self.grid.header.has(field) { "period_end" } else { field })
    }

    /// The customers from `first` on, up to `count` of them. A row with a problem adds only that problem.
    pub fn arrivals(&self, first: usize, count: usize, problems: &mut Vec<(u64, Invalid)>) -> Vec<Arrival> {
        let mut arrivals = Vec::new();
        for rows in self.customers.iter().skip(first).take(count) {
            let mut arrival = None;
            for row in rows.iter().map(|index| &self.grid.rows[*index]) {
                let mut reading = Reading { sheet: self, row, problems: Vec::new() };
                reading.add_to(&mut arrival);
                problems.extend(reading.problems.into_iter().map(|problem| (row.number, problem)));
            }
            arrivals.extend(arrival);
        }
        arrivals
    }
}

struct Reading<'a> {
    sheet: &'a Sheet,
    row: &'a Row,
    problems: Vec<Invalid>,
}

impl Reading<'_> {
    /// A cell's value; `None` if it is empty or wrong.
    fn get<T>(&mut self, column: &str, parse: impl FnOnce(&str, &str) -> Result<T, Invalid>) -> Option<T> {
        let text = Some(cell(&self.sheet.grid, self.row, column)).filter(|text| !text.is_empty())?;
        parse(column, text).map_err(|problem| self.problems.push(problem)).ok()
    }

    fn text(&mut self, column: &str) -> Option<String> {
        self.get(column, |column, text| input::text(column, &text.replace(['\n', '\t'], " "), 255))
    }

    fn id(&mut self, column: &str) -> Option<ExternalId> {
        if cell(&self.sheet.grid, self.row, column).is_empty() {
            self.problems.push(Invalid::new(column, "is empty; fill it in, or remove the row"));
        }
        self.get(column, values::id)
    }

    fn moment(&mut self, column: &str) -> Option<Timestamp> {
        let hints = &self.sheet.hints;
        self.get(column, |column, text| {
            let at =
                dates::moment(text, hints.date_order, &hints.zone).map_err(|problem| Invalid::new(column, problem))?;
            calendar::instant(column, &at.to_string())
        })
    }

    fn add_to(&mut self, arrival: &mut Option<Arrival>) {
        if self.row.cells().count() > self.sheet.grid.header.width() {
            return self.problems.push(Invalid::new(
                "the row",
                "has more cells than the header; put quotes around a value that holds the separator",
            ));
        }
        let customer = self.id("customer");
        let row = self.row.number;
        let (seat, profile, held_at, running) = match self.sheet.is_seat_list() {
            true => (self.occupant().map(|occupant| (row, self.text("family"), occupant)), None, None, None),
            false => (None, Some(self.profile()), self.held_at(), self.running()),
        };
        let Some(customer) = customer.filter(|_| self.problems.is_empty()) else { return };
        let arrival = arrival.get_or_insert(Arrival {
            customer,
            row,
            profile,
            held_at: None,
            subscriptions: Vec::new(),
            seats: Vec::new(),
        });
        arrival.held_at = arrival.held_at.take().or(held_at);
        arrival.subscriptions.extend(running);
        arrival.seats.extend(seat);
    }

    fn occupant(&mut self) -> Option<Occupant> {
        let details = (
            self.text("name"),
            self.get("email", |column, text| input::email(column, Some(text))),
            self.get("role", values::role),
        );
        let mut occupant = Occupant::new(self.id("user")?);
        occupant.name = details.0;
        occupant.email = details.1.flatten();
        occupant.role = details.2.unwrap_or_default();

        Some(occupant)
    }

    fn profile(&mut self) -> Profile {
        let mut profile = Profile::default();
        profile.name = self.text("name");
        profile.postal_code = self.text("postal_code");
        profile.city = self.text("city");
        profile.region = self.text("region");
        profile.tax_exempt_reason = self.text("tax_exempt_reason");
        profile.tax_id = self.text("tax_id");
        profile.email = self.get("email", |column, text| input::email(column, Some(text))).flatten();
        profile.address = self.get("address", |column, text| input::paragraph(column, Some(text))).flatten();
        profile.country = self.get("country", input::country);
        profile.tax_exempt = self.get("tax_exempt", values::flag).unwrap_or(false);

        profile
    }

    fn held_at(&mut self) -> Option<(ProviderName, String, Option<String>)> {
        let like = |prefixes: &'static [&str]| {
            move |column: &str, text: &str| match prefixes.iter().any(|prefix| text.starts_with(prefix))
                && text.len() < 255
                && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
            {
                true => Ok(text.to_owned()),
                false => Err(Invalid::new(
                    column,
                    format!("is not one of Stripe's ids; it should start with {}", prefixes.join(" or ")),
                )),
            }
        };
        let holder = self.get("stripe_customer", like(&["cus_"]));
        let card = self.get("stripe_payment_method", like(&["pm_", "card_", "src_"]));

        if card.is_some() && cell(&self.sheet.grid, self.row, "stripe_customer").is_empty() {
            self.problems
                .push(Invalid::new("stripe_customer", "is empty, and a card cannot be charged without it; fill it in"));
        }
        Some((ProviderName::new("stripe"), holder?, card))
    }

    /// `None` for a customer without a subscription, or with one that is over.
    fn running(&mut self) -> Option<Running> {
        let status = self.text("status").unwrap_or_default().to_lowercase().replace([' ', '-'], "_");
        match status.as_str() {
            "canceled" | "cancelled" | "expired" | "ended" | "incomplete" | "incomplete_expired" | "pending" => {
                return None;
            }
            "" | "active" | "trial" | "trialing" | "pending_cancel" | "past_due" | "suspended" => {}
            _ => {
                self.problems.push(Invalid::new("status", "is not known; write active, trialing, past_due or canceled"))
            }
        }
        let decimal_comma = self.sheet.grid.decimal_comma;
        let purchase = Purchase {
            plan: self.text("plan").unwrap_or_default(),
            interval: self.get("interval", values::interval),
            currency: self.get("currency", Currency::parse),
            seats: self.get("seats", |column, text| values::count(column, text, decimal_comma)),
            items: self.get("items", values::items).unwrap_or_default(),
            coupon: self.text("coupon"),
            paying: Paying { provider: self.text("provider").as_deref().map(ProviderName::new), ..Paying::default() },
            anchor: self.moment("anchor"),
            adopts_trial: status.starts_with("trial"),
            ..Purchase::default()
        };
        let period_end = self.moment("period_end");
        let ending = self.get("cancel_at_period_end", values::flag);

        if purchase.plan.is_empty() {
            let problem = match self.sheet.grid.header.has("plan") {
                true => "is empty; name the plan, or clear the seats and dates for a customer without one",
                false => "is not among the headers; rename the column that holds it to `plan`",
            };
            let described = purchase.seats.is_some() || purchase.anchor.or(period_end).is_some();
            self.problems.extend(described.then(|| Invalid::new("plan", problem)));
            return None;
        }
        Some(Running {
            row: self.row.number,
            purchase,
            period_end,
            ends_with_period: ending.unwrap_or(status == "pending_cancel"),
        })
    }
}
