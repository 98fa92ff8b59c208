//! Reads one row into what it states, gathering every problem on the way.

mod course;
mod customer;
mod member;
mod price;
mod subscription;

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use prorata_domain::import::{Finding, FindingKind, Place, Row};
use prorata_domain::input::{self, ExternalId};
use prorata_domain::{Invalid, calendar};

use crate::columns::{Column, Repeats};
use crate::dates;
use crate::file::Cells;
use crate::header::{Header, Source};
use crate::mapping::Mapping;
use crate::table::Table;
use crate::values;

/// Two columns for one time agree if they are this close, as the last second of a term and the next one's first are.
const SAME_TIME: SignedDuration = SignedDuration::from_hours(24);

/// The customer that a row names, as it is written. An id may be any text, even one that means "nothing" elsewhere.
pub(crate) fn customer_cell<'a>(header: &Header, mapping: &'a Mapping, cells: &[&'a str]) -> &'a str {
    let written = header.sources(Column::Customer).first().and_then(|source| cells.get(source.place));
    let default = || mapping.defaults.get(&Column::Customer).map(String::as_str);

    written.map(|text| values::unguarded(text)).filter(|text| !text.is_empty()).or_else(default).unwrap_or_default()
}

pub(crate) struct Reading<'a> {
    table: &'a Table,
    mapping: &'a Mapping,
    zone: &'a TimeZone,
    place: Place,
    row: &'a Cells,
    cells: Vec<&'a str>,
    problems: Vec<Invalid>,
    remarks: Vec<Invalid>,
}

/// A cell that is filled in. One that a mapping has set has no column in the file.
#[derive(Clone, Copy)]
struct Cell<'a> {
    text: &'a str,
    source: Option<&'a Source>,
}

impl<'a> Reading<'a> {
    pub(crate) fn new(
        table: &'a Table,
        mapping: &'a Mapping,
        zone: &'a TimeZone,
        place: Place,
        row: &'a Cells,
    ) -> Self {
        Self {
            table,
            mapping,
            zone,
            place,
            row,
            cells: row.iter().collect(),
            problems: Vec::new(),
            remarks: Vec::new(),
        }
    }

    /// There is no row if it names no customer, or is to be left out.
    pub(crate) fn into_row(mut self, findings: &mut Vec<Finding>) -> Option<(ExternalId, Row)> {
        let written = customer_cell(self.header(), self.mapping, &self.cells);
        let name = self.header().sources(Column::Customer).first().map_or("customer", |source| &source.written);

        let why_left_out = if let Some(text) = self.table.aside(self.row) {
            Some(format!("`{}` is a line of totals or a note, and no customer", values::quoted(text)))
        } else {
            self.mapping.left_out.contains(written).then(|| format!("`{written}` is left out, as was asked"))
        };
        if let Some(why) = why_left_out {
            findings.push(Finding::new(FindingKind::LeftOut, self.place, None, Invalid::new(name, why)));
            return None;
        }

        let customer = self.id(Column::Customer, written);
        let row = self.stated(written);

        let problems = self.problems.into_iter().map(|problem| (FindingKind::Problem, problem));
        for (kind, mut about) in problems.chain(self.remarks.into_iter().map(|remark| (FindingKind::Remark, remark))) {
            let source = about.field.parse().ok().and_then(|column| self.table.header.sources(column).first());
            about.field = source.map_or(about.field, |source| source.written.clone());

            findings.push(Finding::new(kind, self.place, customer.as_ref(), about));
        }

        customer.zip(row)
    }

    fn stated(&mut self, customer: &str) -> Option<Row> {
        if self.cells.len() > self.header().width() {
            let problem = "has more cells than the header; put quotes around a value that holds the separator";
            self.problems.push(Invalid::new("the row", problem));
            return None;
        }

        let mut row = Row::default();
        row.place = self.place;

        if self.header().lists_members {
            row.member = Some(self.member()?);
        } else {
            self.customer(customer, &mut row);
            row.subscription = self.subscription().map(Box::new);
        }

        if let Some(remark) = self.get(Column::Remark, |column, text| input::text(column, text, 1000)) {
            self.remark(Column::Remark, remark);
        }

        Some(row)
    }

    fn header(&self) -> &'a Header {
        &self.table.header
    }

    fn refuse(&mut self, column: Column, problem: impl Into<String>) {
        self.problems.push(Invalid::new(column.name(), problem));
    }

    fn remark(&mut self, column: Column, text: impl Into<String>) {
        self.remarks.push(Invalid::new(column.name(), text));
    }

    /// The file's own cells for a column, the surest first.
    fn written(&self, column: Column) -> impl Iterator<Item = Cell<'a>> {
        self.header().sources(column).iter().filter_map(move |source| {
            let cell = *self.cells.get(source.place)?;

            // A formula that has failed has not said that there is no price.
            let text = values::filled(cell).or((column.is_amount() && cell.starts_with('#')).then_some(cell));
            let text = text.filter(|text| !(column.is_date() && dates::is_none(text)))?;
            Some(Cell { text, source: Some(source) })
        })
    }

    /// Those, or else what the mapping sets.
    fn cells(&self, column: Column) -> Vec<Cell<'a>> {
        let written: Vec<_> = self.written(column).collect();
        if !written.is_empty() {
            return written;
        }

        self.mapping.defaults.get(&column).map(|text| Cell { text, source: None }).into_iter().collect()
    }

    /// The values of all of a column's cells that can be read. A problem names the file's own column.
    fn all<T>(&mut self, column: Column, parse: impl Fn(&Self, Cell<'a>) -> Result<T, Invalid>) -> Vec<(T, Cell<'a>)> {
        let mut values = Vec::new();

        for cell in self.cells(column) {
            match parse(self, cell) {
                Ok(value) => values.push((value, cell)),
                Err(invalid) => self.problems.push(Invalid::new(cell.name(column), invalid.problem)),
            }
        }

        values
    }

    /// A column's one value; `None` if it is blank or wrong.
    fn one<T>(
        &mut self,
        column: Column,
        parse: impl Fn(&Self, Cell<'a>) -> Result<T, Invalid>,
        agree: impl Fn(&T, &T) -> bool,
    ) -> Option<T> {
        let mut values = self.all(column, parse).into_iter();
        let (value, cell) = values.next()?;

        if let Some((_, other)) =
            values.find(|(other, _)| column.repeats() == Repeats::MustAgree && !agree(&value, other))
        {
            let cause = format!(
                "is {}, and {} is {}",
                values::quoted(other.text),
                cell.name(column),
                values::quoted(cell.text)
            );
            let remedy = format!("pass over the wrong one, as with --column '{}=ignore'", other.name(column));
            self.problems.push(Invalid::new(other.name(column), format!("{cause}; {remedy}")));
        }

        Some(value)
    }

    fn get<T: PartialEq>(&mut self, column: Column, parse: impl Fn(&str, &str) -> Result<T, Invalid>) -> Option<T> {
        self.one(column, |_, cell| parse(column.name(), cell.text), T::eq)
    }

    /// For a value that cannot be compared, and that no two columns give.
    fn first<T>(&mut self, column: Column, parse: impl Fn(&str, &str) -> Result<T, Invalid>) -> Option<T> {
        self.one(column, |_, cell| parse(column.name(), cell.text), |_, _| true)
    }

    fn text(&mut self, column: Column) -> Option<String> {
        self.get(column, values::line)
    }

    fn flag(&mut self, column: Column) -> Option<bool> {
        self.get(column, values::flag)
    }

    fn count(&mut self, column: Column) -> Option<u32> {
        let mark = self.table.mark_for_counts(self.mapping);

        self.get(column, |column, text| values::count(column, text, mark))
    }

    fn id(&mut self, column: Column, text: &str) -> Option<ExternalId> {
        if text.is_empty() {
            self.refuse(column, "is empty; fill it in, or remove the row");
            return None;
        }

        values::id(column.name(), text).map_err(|problem| self.problems.push(problem)).ok()
    }

    fn moment(&mut self, column: Column) -> Option<Timestamp> {
        self.one(column, Self::time_in, |one, other| one.duration_since(*other).abs() <= SAME_TIME)
    }

    fn time_in(&self, cell: Cell<'a>) -> Result<Timestamp, Invalid> {
        let qualifiers = cell.source.map(|source| &source.qualifiers);
        let order = qualifiers.and_then(|it| it.date_order).or(self.table.date_order(self.mapping));
        let named_zone = qualifiers.and_then(|it| it.zone.as_deref());

        let at = dates::moment(cell.text, order, named_zone, &self.table.zone(self.mapping, self.zone));
        calendar::instant("", &at.map_err(|problem| Invalid::new("", problem))?.to_string())
    }
}

impl<'a> Cell<'a> {
    fn name(self, column: Column) -> &'a str {
        self.source.map_or(column.name(), |source| &source.written)
    }
}
