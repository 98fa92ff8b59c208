//! One file's table: its header, and what all of its rows together show about how to read each.

use std::collections::BTreeMap;

use jiff::tz::TimeZone;
use prorata_domain::Invalid;
use prorata_domain::import::{AmountUnit, Finding, FindingKind, Place};
use strum::IntoEnumIterator;

use crate::amounts::DecimalMark;
use crate::columns::Column;
use crate::dates::DateOrder;
use crate::file::{Cells, refuse};
use crate::header::{Header, Suspicion};
use crate::mapping::Mapping;
use crate::spellings::{COMMON, Membership, bare};
use crate::values;

/// What a file's cells show, if they all show the same.
#[derive(Debug, Clone, Copy)]
enum Shown<T> {
    Nothing,
    Only(T),
    Both,
}

impl<T: Copy + PartialEq> Shown<T> {
    fn add(&mut self, seen: Option<T>) {
        *self = match (*self, seen) {
            (Self::Nothing, Some(seen)) => Self::Only(seen),
            (Self::Only(earlier), Some(seen)) if earlier != seen => Self::Both,
            (unchanged, _) => unchanged,
        };
    }

    fn only(self) -> Option<T> {
        if let Self::Only(only) = self { Some(only) } else { None }
    }
}

pub(crate) struct Table {
    pub(crate) header: Header,
    pub(crate) notes: Vec<String>,
    /// The places of the columns that hold dates, and of those that hold amounts.
    dates: Vec<usize>,
    amounts: Vec<usize>,
    /// The unknown columns that have shown nothing yet.
    watched: Vec<(usize, Suspicion)>,
    /// The first telling value of each unknown column, by its place, with its row.
    telling: BTreeMap<usize, (u64, String)>,
    /// Whether a column named `state` has had a value that no region has.
    has_status_as_state: bool,
    date_order: Shown<DateOrder>,
    decimal_mark: Shown<DecimalMark>,
    certain_mark: Option<DecimalMark>,
    likely_mark: DecimalMark,
}

impl Table {
    pub(crate) fn new(header: Header, certain_mark: Option<DecimalMark>, likely_mark: DecimalMark) -> Self {
        let places = |is_wanted: fn(Column) -> bool| {
            let sources = Column::iter().filter(|column| is_wanted(*column)).flat_map(|column| header.sources(column));
            sources.map(|source| source.place).collect()
        };
        let named = header.unknown().filter(|(_, written, _)| !written.is_empty());

        Self {
            dates: places(Column::is_date),
            amounts: places(Column::is_amount),
            watched: named.map(|(place, _, suspicion)| (place, suspicion)).collect(),
            header,
            notes: Vec::new(),
            telling: BTreeMap::new(),
            has_status_as_state: false,
            date_order: Shown::Nothing,
            decimal_mark: Shown::Nothing,
            certain_mark,
            likely_mark,
        }
    }

    /// Passes over every unknown column, whatever it holds.
    pub(crate) fn trust_unknown_columns(&mut self) {
        self.watched.clear();
    }

    /// Refuses a file that names no customer, since none of its rows can then be read.
    pub(crate) fn require_customer(&self, mapping: &Mapping) -> Result<(), Invalid> {
        let header = &self.header;
        if header.has(Column::Customer) || mapping.defaults.contains_key(&Column::Customer) {
            return Ok(());
        }
        if header.lists_members {
            return Err(refuse(
                "is a list of members, and names no customer; say whose they are with --customer ID, or add a column `customer`",
            ));
        }

        let unknown = header.unknown().map(|(_, written, _)| written).find(|written| !written.is_empty());
        let first = header.row.iter().find(|cell| !cell.is_empty()).unwrap_or_default();
        let name = values::quoted(unknown.filter(|_| !header.has(Column::Id)).unwrap_or(first));
        let cause =
            format!("has no column for the customer, and `{name}` in row {} is not known as one", header.row.number);

        Err(refuse(format!("{cause}; if that holds your id for them, set --column '{name}=customer'")))
    }

    pub(crate) fn observe(&mut self, number: u64, cells: &[&str]) {
        let at = |place: usize| values::filled(cells.get(place).copied().unwrap_or_default());

        self.dates
            .iter()
            .filter_map(|place| at(*place))
            .for_each(|text| self.date_order.add(DateOrder::shown_by(text)));
        self.amounts
            .iter()
            .filter_map(|place| at(*place))
            .for_each(|text| self.decimal_mark.add(DecimalMark::shown_by(text)));

        let is_status =
            |text: &str| COMMON.statuses.contains_key(&bare(text)) || (text.len() > 3 && text == text.to_lowercase());
        let mut states = self.header.sources(Column::State).iter().filter_map(|source| at(source.place));
        self.has_status_as_state |= states.any(is_status);

        let lacks_interval = self.header.sources(Column::Interval).is_empty();
        self.watched.retain(|(place, suspicion)| {
            let is_telling = |text: &&str| match suspicion {
                Suspicion::Absence => COMMON.members.get(&bare(text)) == Some(&Membership::Absent),
                Suspicion::Money => looks_like_money(text) || (lacks_interval && looks_like_interval(text)),
                Suspicion::AnyButNo => values::says_something(text),
                Suspicion::AnyValue => true,
            };
            let telling = at(*place).filter(is_telling);

            self.telling.extend(telling.map(|text| (*place, (number, values::quoted(text)))));
            telling.is_none()
        });
    }

    /// What is wrong with the header, and what else there is to say about the whole file.
    pub(crate) fn findings(&self, file: usize) -> Vec<Finding> {
        let header = &self.header;
        let mut problems = header.problems.clone();
        let mut unread = header.unread();

        for (place, written, _) in header.unknown() {
            let problem = match (header.meant_by(written), self.telling.get(&place)) {
                (Some(meant), _) => format!("is not a column; did you mean `{meant}`?"),
                (None, Some((row, value))) => {
                    let subject = if header.lists_members { "who holds a seat" } else { "what is charged" };
                    let remedy =
                        format!("say what it is with --column '{written}=NAME', or --column '{written}=ignore'");
                    format!("is not understood, and may bear on {subject} (row {row} has `{value}`); {remedy}")
                }
                (None, None) => continue,
            };

            unread.retain(|other| *other != written);
            problems.push(Invalid::new(written, problem));
        }

        let layout = header.layout.map(|layout| format!("It is read as {} export.", layout.name));
        let unread = (!unread.is_empty()).then(|| format!("These columns are not read: {}.", unread.join(", ")));
        let notes = self.notes.iter().cloned().chain(layout).chain(unread).map(|note| Finding::note(file, note));

        let place = Place::new(file, header.row.number);
        notes
            .chain(problems.into_iter().map(|problem| Finding::new(FindingKind::Problem, place, None, problem)))
            .collect()
    }

    /// Whether a column named `state` is part of an address, and no status.
    pub(crate) fn is_state_a_region(&self) -> bool {
        let is_beside_address =
            [Column::Country, Column::City, Column::PostalCode].into_iter().any(|it| self.header.has(it));

        self.header.has(Column::Status) || (is_beside_address && !self.has_status_as_state)
    }

    /// Whether some header says that its amounts are in cents.
    pub(crate) fn has_minor_units(&self) -> bool {
        let mut sources = Column::iter().flat_map(|column| self.header.sources(column));

        sources.any(|source| source.qualifiers.unit == Some(AmountUnit::Minor))
    }

    /// What the user says, or else what the file's layout does.
    pub(crate) fn setting<T>(&self, mapping: &Mapping, of: impl Fn(&Mapping) -> Option<T>) -> Option<T> {
        of(mapping).or_else(|| of(&self.header.layout?.mapping))
    }

    pub(crate) fn zone(&self, mapping: &Mapping, usual: &TimeZone) -> TimeZone {
        self.setting(mapping, |it| it.timezone.clone()).unwrap_or_else(|| usual.clone())
    }

    pub(crate) fn date_order(&self, mapping: &Mapping) -> Option<DateOrder> {
        mapping.date_order.or(self.date_order.only())
    }

    pub(crate) fn decimal_mark(&self, mapping: &Mapping) -> Option<DecimalMark> {
        mapping.decimal_mark.or(self.decimal_mark.only()).or(self.certain_mark)
    }

    /// A count has no decimals, so the likely mark is enough to read one by.
    pub(crate) fn mark_for_counts(&self, mapping: &Mapping) -> DecimalMark {
        mapping.decimal_mark.or(self.decimal_mark.only()).unwrap_or(self.likely_mark)
    }

    /// The text of a line of totals, or of a note or a rule below a table. It has nothing that a customer's row would have.
    pub(crate) fn aside<'a>(&self, row: &'a Cells) -> Option<&'a str> {
        let filled = || row.iter().enumerate().filter(|(_, cell)| !cell.is_empty());
        let (first_place, first) = filled().next()?;

        let is_note = first.split(' ').count() > 3 && self.header.width() > 2;
        let is_rule = !first.contains(char::is_alphanumeric);
        if (is_note || is_rule) && filled().count() == 1 {
            return Some(first);
        }

        let is_customers = |place| self.header.sources(Column::Customer).iter().any(|source| source.place == place);
        let mut labels = filled().filter(|(place, _)| *place == first_place || is_customers(*place));
        let (label_place, label) = labels.find(|(_, cell)| is_label_of_totals(cell))?;

        let is_unread = |place| self.header.unknown().any(|(unknown, ..)| unknown == place);
        let is_figure = |cell| values::is_number(cell) || values::currency("", cell).is_ok();
        let has_only_figures =
            filled().all(|(place, cell)| place == label_place || is_unread(place) || is_figure(cell));

        has_only_figures.then_some(label)
    }
}

/// `Total`, `Grand total`, or `Total (3 customers)`.
fn is_label_of_totals(text: &str) -> bool {
    let first_word = text.split([' ', ':', '(']).next().unwrap_or_default();

    COMMON.words.totals.has(text) || COMMON.words.totals.has(first_word)
}

/// `Yearly` or `annual`. A letter or two may stand for anything.
fn looks_like_interval(text: &str) -> bool {
    text.len() > 3 && COMMON.intervals.contains_key(&bare(text))
}

/// `12.50`, `€5` or `20%`, under whatever name.
fn looks_like_money(text: &str) -> bool {
    let has_cents =
        text.len() > 3 && matches!(text.as_bytes()[text.len() - 3..], [b'.' | b',', b'0'..=b'9', b'0'..=b'9']);
    let is_marked = has_cents || text.contains(['$', '€', '£', '%']);

    is_marked && values::is_number(text.trim_end_matches('%')) && values::says_something(text.trim_end_matches('%'))
}
