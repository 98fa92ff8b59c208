//! Keeps an import's rows in a temporary file, and hands them back by customer. Memory holds 16 bytes for each.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use tempfile::SpooledTempFile;

use crate::file::{Cells, IN_MEMORY};

/// Set in the offset of a member's row, so that it sorts behind its customer's other rows.
const MEMBER: u64 = 1 << 63;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    /// The same for all of a customer's rows: first a digest of their id, and then the offset of their first row.
    group: u64,
    offset: u64,
}

pub(crate) struct Filling {
    file: BufWriter<SpooledTempFile>,
    length: u64,
    entries: Vec<Entry>,
}

impl Filling {
    pub(crate) fn new() -> Self {
        Self { file: BufWriter::new(SpooledTempFile::new(IN_MEMORY)), length: 0, entries: Vec::new() }
    }

    pub(crate) fn rows(&self) -> usize {
        self.entries.len()
    }

    pub(crate) fn add(&mut self, customer: &str, is_member: bool, table: usize, row: &Cells) -> io::Result<()> {
        let group = BuildHasherDefault::<DefaultHasher>::default().hash_one(customer);
        self.entries.push(Entry { group, offset: if is_member { self.length | MEMBER } else { self.length } });

        for number in [table as u64, row.number, row.joined.len() as u64] {
            self.file.write_all(&number.to_le_bytes())?;
            self.length += 8;
        }

        self.length += row.joined.len() as u64;
        self.file.write_all(row.joined.as_bytes())
    }

    /// Customers come in the order in which they first appear, so that reading mostly goes straight on.
    pub(crate) fn finish(self) -> io::Result<Spool> {
        let mut entries = self.entries;
        entries.sort_unstable();

        for group in entries.chunk_by_mut(|one, next| one.group == next.group) {
            let first = group[0].offset;
            group.iter_mut().for_each(|entry| entry.group = first);
        }
        entries.sort_unstable();

        let mut file = self.file.into_inner().map_err(io::IntoInnerError::into_error)?;
        file.rewind()?;

        Ok(Spool { file: BufReader::with_capacity(4096, file), position: 0, entries })
    }
}

pub(crate) struct Spool {
    file: BufReader<SpooledTempFile>,
    position: u64,
    entries: Vec<Entry>,
}

impl Spool {
    pub(crate) fn rows(&self) -> usize {
        self.entries.len()
    }

    /// Where the rows of the customer end who has the row at `index`.
    pub(crate) fn end_of_group(&self, index: usize) -> usize {
        let group = self.entries[index].group;

        index + self.entries[index..].partition_point(|entry| entry.group == group)
    }

    /// A row, with the number of its table.
    pub(crate) fn row(&mut self, index: usize) -> io::Result<(usize, Cells)> {
        let offset = self.entries[index].offset & !MEMBER;
        self.file.seek_relative(offset as i64 - self.position as i64)?;
        self.position = offset;

        let (table, number, length) = (self.number()?, self.number()?, self.number()?);
        let mut joined = String::new();
        self.position += (&mut self.file).take(length).read_to_string(&mut joined)? as u64;

        Ok((table as usize, Cells { number, joined }))
    }

    fn number(&mut self) -> io::Result<u64> {
        let mut bytes = [0; 8];
        self.file.read_exact(&mut bytes)?;
        self.position += 8;

        Ok(u64::from_le_bytes(bytes))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_customers_rows_come_together_with_their_members_last() {
        let mut filling = Filling::new();
        for (number, (customer, is_member)) in (1..).zip([("b", true), ("a", false), ("b", false), ("a", false)]) {
            filling.add(customer, is_member, 0, &Cells::new(number, [customer].into_iter()).unwrap()).unwrap();
        }

        let mut spool = filling.finish().unwrap();

        assert_eq!([0, 1, 2, 3].map(|index| spool.row(index).unwrap().1.number), [2, 4, 3, 1]);
        assert_eq!([0, 2].map(|index| spool.end_of_group(index)), [2, 4]);
    }
}
