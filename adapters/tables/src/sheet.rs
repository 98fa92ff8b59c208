//! The first release's way to read one file. An [`Arrival`] cannot hold amounts, balances or pauses, so it reads only the
//! columns that it did then. [`Files`] succeeds it.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use jiff::tz::TimeZone;
use prorata_domain::Invalid;
use prorata_domain::import::{Arrival, CustomerRows, FindingKind, RowSource, Running, Standing, StatedSubscription};
use prorata_domain::payment::Paying;
use prorata_domain::subscription::Purchase;
use strum::IntoEnumIterator;

use crate::columns::Column;
use crate::dates::DateOrder;
use crate::files::{Files, Rows};
use crate::mapping::Mapping;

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
    rows: Mutex<Rows>,
    /// The rows of each customer, in the order in which they first appear.
    customers: Vec<Range<usize>>,
    /// Each of Prorata's columns that the file has, with its name there.
    names: Vec<(&'static str, String)>,
    /// Problems of the header.
    pub problems: Vec<(u64, Invalid)>,
    /// What the person importing should know, though nothing is wrong.
    pub notes: Vec<String>,
}

/// Finds the table in a CSV or xlsx file.
pub fn read(bytes: &[u8], hints: Hints) -> Result<Sheet, Invalid> {
    let mapping = Mapping { date_order: hints.date_order, encoding: hints.encoding, ..Mapping::default() };
    let mut files = Files::new(mapping, hints.zone);
    files.only_columns = Some(|column| {
        let is_detail = (Column::Name..=Column::TaxExemptReason).contains(&column);
        is_detail || column == Column::IntervalCount || Column::RELEASED.contains(&column)
    });

    let mut rows = files.with(bytes)?.finish()?;
    let mut findings = Vec::new();
    rows.rewind(&mut findings);
    let (notes, problems): (Vec<_>, Vec<_>) = findings.into_iter().partition(|it| it.kind == FindingKind::Note);

    let mut customers: Vec<Range<usize>> = Vec::new();
    while let Some(start) = Some(customers.last().map_or(0, |last| last.end)).filter(|start| *start < rows.spool.rows())
    {
        customers.push(start..rows.spool.end_of_group(start));
    }

    let names =
        Column::iter().map(Column::name).filter_map(|name| Some((name, rows.written_name(0, name)?.to_owned())));
    Ok(Sheet {
        names: names.collect(),
        rows: Mutex::new(rows),
        customers,
        problems: problems.into_iter().map(|it| (it.place.row, Invalid::new(it.column, it.text))).collect(),
        notes: notes.into_iter().map(|it| it.text).collect(),
    })
}

impl Sheet {
    /// How many customers the file names.
    pub fn customers(&self) -> usize {
        self.customers.len()
    }

    /// A column's name as the file writes it.
    pub fn column<'a>(&'a self, field: &'a str) -> &'a str {
        self.names.iter().find(|(name, _)| *name == field).map_or(field, |(_, written)| written)
    }

    /// The customers from `first` on, up to `count` of them. A row with a problem adds only that problem.
    pub fn arrivals(&self, first: usize, count: usize, problems: &mut Vec<(u64, Invalid)>) -> Vec<Arrival> {
        let mut rows = self.rows.lock().unwrap_or_else(PoisonError::into_inner);
        let mut arrivals = Vec::new();

        for indices in self.customers.iter().skip(first).take(count) {
            let mut findings = Vec::new();
            let read = rows.read(indices.clone(), &mut findings).map_err(|invalid| problems.push((0, invalid)));

            findings.retain(|finding| finding.kind == FindingKind::Problem);
            let mut faults: Vec<_> =
                findings.into_iter().map(|it| (it.place.row, Invalid::new(it.column, it.text))).collect();
            arrivals.extend(read.into_iter().flatten().filter_map(|rows| arrival(rows, &mut faults)));
            problems.extend(faults);
        }

        arrivals
    }
}

fn arrival(rows: CustomerRows, faults: &mut Vec<(u64, Invalid)>) -> Option<Arrival> {
    let mut arrival: Option<Arrival> = None;

    for row in rows.rows {
        let number = row.place.row;
        let running = row.subscription.and_then(|stated| running(number, *stated, faults));
        if faults.iter().any(|(faulty, _)| *faulty == number) {
            continue;
        }

        let arrival = arrival.get_or_insert_with(|| Arrival {
            customer: rows.customer.clone(),
            row: number,
            profile: row.profile.map(|profile| *profile),
            held_at: None,
            subscriptions: Vec::new(),
            seats: Vec::new(),
        });

        let held_at = row.held_at.map(|held| (held.provider, held.id, held.card.map(|card| card.reference)));
        let present = row.member.filter(|member| member.absence.is_none());
        arrival.held_at = arrival.held_at.take().or(held_at);
        arrival.subscriptions.extend(running);
        arrival.seats.extend(present.map(|member| (number, member.family, member.occupant)));
    }

    arrival
}

/// There is none for a subscription that is over, or has not started.
fn running(row: u64, stated: StatedSubscription, faults: &mut Vec<(u64, Invalid)>) -> Option<Running> {
    if stated.plan_names.is_empty() && stated.seats.is_none() && stated.period_end.or(stated.anchor).is_none() {
        return None;
    }

    match stated.standing {
        Some(Standing::Canceled | Standing::Pending) => return None,
        Some(Standing::Paused | Standing::Suspended) => {
            faults.push((row, Invalid::new("status", "would become active here; import the file with `Files`")));
        }
        _ => faults.extend(stated.faults.into_iter().map(|fault| (row, fault))),
    }

    let purchase = Purchase {
        plan: stated.plan_names.into_iter().next().unwrap_or_default(),
        interval: stated.interval,
        currency: stated.currency,
        seats: stated.seats,
        items: stated.items,
        coupon: stated.coupon.map(|coupon| coupon.code),
        paying: Paying { provider: stated.provider, ..Paying::default() },
        anchor: stated.anchor,
        adopts_trial: stated.standing == Some(Standing::Trialing),
        ..Purchase::default()
    };
    let ends_with_period = stated.cancels_at_period_end == Some(true) || stated.standing == Some(Standing::Ending);

    Some(Running { row, purchase, period_end: stated.period_end, ends_with_period })
}
