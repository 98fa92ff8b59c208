//! An import's files, read once and then handed on by customer.

use std::io::Read;

use jiff::tz::TimeZone;
use prorata_domain::Invalid;
use prorata_domain::import::{CustomerRows, Finding, Place, RowSource, Upload, UploadReader};

use crate::amounts::DecimalMark;
use crate::columns::Column;
use crate::file::{self, Cells, Likeness, Limits, Sink, refuse, unreadable};
use crate::header::Header;
use crate::mapping::Mapping;
use crate::reading::{self, Reading};
use crate::spool::{Filling, Spool};
use crate::table::Table;

const MOST_ROWS: usize = 5_000_000;
/// A batch holds no more rows than this, however many one customer has.
const ROWS_TOGETHER: usize = 2000;
/// A server reads files for many merchants at once, and so takes smaller ones.
const UPLOADED: Limits = Limits { file: 64 << 20, unpacked_workbook: 64 << 20 };

/// The files of one import, as they are added. CSV, xlsx and JSON Lines are told apart by what they hold.
pub struct Files {
    mapping: Mapping,
    zone: TimeZone,
    limits: Limits,
    tables: Vec<Table>,
    filling: Filling,
    /// If set, no other column is read, and none is refused for being unknown.
    pub(crate) only_columns: Option<fn(Column) -> bool>,
}

impl Files {
    /// The largest file, in bytes. A workbook may unpack to a quarter of it.
    pub const LARGEST: u64 = 1 << 30;

    /// `zone` is for dates without an offset, where neither the mapping nor the file names another.
    pub fn new(mapping: Mapping, zone: TimeZone) -> Self {
        let limits = Limits { file: Self::LARGEST, unpacked_workbook: Self::LARGEST / 4 };

        Self { mapping, zone, limits, tables: Vec::new(), filling: Filling::new(), only_columns: None }
    }

    /// Fails only if none of the file's rows can be read. The faults of single rows and columns come with the rows.
    pub fn with(mut self, file: impl Read) -> Result<Self, Invalid> {
        let (limits, encoding) = (self.limits, self.mapping.encoding.clone());
        let mut adding = Adding { files: &mut self, table: None, notes: Vec::new() };
        file::read(file, limits, encoding.as_deref(), &mut adding)?;

        let mut table = adding.table.ok_or_else(|| refuse("has no header row"))?;
        table.notes = adding.notes;
        self.tables.push(table);

        Ok(self)
    }

    /// Fails if the mapping names a column that no file has, which can only be a slip.
    pub fn finish(self) -> Result<Rows, Invalid> {
        let is_missing = |name: &str| self.tables.iter().all(|table| !table.header.has_name(name));
        let missing =
            self.mapping.columns.iter().filter(|(name, _)| is_missing(name)).map(|(_, (written, _))| written).min();
        if let Some(written) = missing {
            return Err(Invalid::new(
                "columns",
                format!("`{written}` is mapped, and no file has such a column; check its name"),
            ));
        }

        let spool = self.filling.finish().map_err(unreadable)?;
        Ok(Rows { mapping: self.mapping, zone: self.zone, tables: self.tables, spool, next: 0 })
    }
}

struct Adding<'a> {
    files: &'a mut Files,
    table: Option<Table>,
    notes: Vec<String>,
}

impl Sink for Adding<'_> {
    fn likeness(&self, row: &Cells) -> Likeness {
        let header = Header::of(row, &self.files.mapping);
        let known = header.known();

        Likeness { is_sure: header.has(Column::Customer) && known >= 2, known, width: header.width().min(2) }
    }

    fn header(&mut self, row: &Cells, mark: Option<DecimalMark>, likely_mark: DecimalMark) -> Result<(), Invalid> {
        let mut header = Header::of(row, &self.files.mapping);
        self.files.only_columns.inspect(|is_read| header.keep_only(is_read));

        let table = self.table.insert(Table::new(header, mark, likely_mark));
        if self.files.only_columns.is_some() {
            table.trust_unknown_columns();
        }

        table.require_customer(&self.files.mapping)
    }

    fn row(&mut self, row: Cells) -> Result<(), Invalid> {
        let Some(table) = self.table.as_mut().filter(|table| table.header.row.joined != row.joined) else {
            return Ok(());
        };
        let files = &mut *self.files;
        if files.filling.rows() >= MOST_ROWS {
            return Err(refuse(format!("makes more than {MOST_ROWS} rows in all; split it")));
        }

        let cells: Vec<_> = row.iter().collect();
        if table.aside(&row).is_none() {
            table.observe(row.number, &cells);
        }

        let customer = reading::customer_cell(&table.header, &files.mapping, &cells);
        files.filling.add(customer, table.header.lists_members, files.tables.len(), &row).map_err(unreadable)
    }

    fn note(&mut self, note: String) {
        self.notes.push(note);
    }
}

/// The rows of an import's files, by customer.
pub struct Rows {
    mapping: Mapping,
    zone: TimeZone,
    pub(crate) tables: Vec<Table>,
    pub(crate) spool: Spool,
    next: usize,
}

impl Rows {
    /// Reads these rows, which are one customer's unless two ids have the same digest.
    pub(crate) fn read(
        &mut self,
        indices: std::ops::Range<usize>,
        findings: &mut Vec<Finding>,
    ) -> Result<Vec<CustomerRows>, Invalid> {
        let mut customers: Vec<CustomerRows> = Vec::new();

        for index in indices {
            let (file, cells) = self.spool.row(index).map_err(unreadable)?;
            let reading =
                Reading::new(&self.tables[file], &self.mapping, &self.zone, Place::new(file, cells.number), &cells);
            let Some((customer, row)) = reading.into_row(findings) else { continue };

            match customers.iter_mut().find(|each| each.customer == customer) {
                Some(theirs) => theirs.rows.push(row),
                None => customers.push(CustomerRows::new(customer, vec![row])),
            }
        }

        Ok(customers)
    }

    pub(crate) fn written_name(&self, file: usize, column: &str) -> Option<&str> {
        use Column::*;

        let header = &self.tables.get(file)?.header;
        let column: Column = column.parse().ok()?;
        let stand_ins: &[Column] = match column {
            Anchor | PeriodEnd => &[PeriodEnd, TrialEnd, EndsAt],
            Plan | Seats | Items => &[Item, LineItems],
            Status | Region => &[State],
            Amount => &[UnitAmount, ListAmount, Total, Subtotal, Mrr, OwnPrice],
            Balance => &[Debt],
            StripePaymentMethod | StripeCustomer => &[PaymentMethod, PaymentDetails],
            Tax => &[Taxed],
            User => &[Email],
            _ => &[],
        };

        let sources = [column].into_iter().chain(stand_ins.iter().copied()).flat_map(|each| header.sources(each));
        sources.map(|source| source.written.as_str()).next()
    }
}

impl RowSource for Rows {
    fn rewind(&mut self, findings: &mut Vec<Finding>) {
        self.next = 0;
        findings.extend(self.tables.iter().enumerate().flat_map(|(file, table)| table.findings(file)));
    }

    fn next_batch(&mut self, most: usize, findings: &mut Vec<Finding>) -> Result<Option<Vec<CustomerRows>>, Invalid> {
        let first = self.next;
        let mut batch = Vec::new();

        while self.next < self.spool.rows() && batch.len() < most {
            let end = self.spool.end_of_group(self.next);
            let fits = end - first <= ROWS_TOGETHER;
            if !fits && self.next > first {
                break;
            }

            let indices = self.next..end.min(first + ROWS_TOGETHER);
            self.next = indices.end;
            for mut rows in self.read(indices, findings)? {
                rows.has_more = !fits;
                batch.push(rows);
            }
        }

        Ok((self.next > first).then_some(batch))
    }

    fn progress(&self) -> (u64, u64) {
        (self.next as u64, self.spool.rows() as u64)
    }

    fn column_name(&self, place: Place, column: &str) -> String {
        self.written_name(place.file, column).unwrap_or(column).to_owned()
    }
}

/// Reads the files that are handed in through the console.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Uploads;

impl UploadReader for Uploads {
    fn read(&self, upload: &Upload, zone: &TimeZone) -> Result<Box<dyn RowSource>, Invalid> {
        let read = Mapping::read(upload.mapping.as_bytes());
        let mut mapping = read.map_err(|invalid| Invalid::new("mapping", invalid.to_string()))?;
        upload.settings.iter().try_for_each(|(key, value)| mapping.set(key, value))?;

        let mut files = Files { limits: UPLOADED, ..Files::new(mapping, zone.clone()) };
        for (name, content) in &upload.files {
            files = files.with(content.as_slice()).map_err(|invalid| Invalid::new(name, invalid.problem))?;
        }

        Ok(Box::new(files.finish()?))
    }
}
