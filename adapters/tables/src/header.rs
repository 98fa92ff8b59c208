//! A header row: which of its cells mean what, and what is wrong with it.

use prorata_domain::Invalid;
use strum::EnumCount;

use crate::columns::{Column, Repeats};
use crate::file::Cells;
use crate::heading::{Heading, Qualifiers};
use crate::mapping::{Layout, Mapping};
use crate::spellings::{COMMON, bare};

/// Who says what a column means. An earlier one wins.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Authority {
    User,
    Layout,
    Common,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Meaning {
    column: Column,
    authority: Authority,
    rank: usize,
}

/// Which values show that an unknown column bears on money or on a seat. That depends on what its name suggests.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Suspicion {
    /// Those that say that a member is absent.
    Absence,
    /// Those that look like an amount, or like an interval in a file that has no column for it.
    Money,
    /// All but a zero or a "no".
    AnyButNo,
    AnyValue,
}

/// A column of the file that is read.
#[derive(Debug, Clone)]
pub(crate) struct Source {
    pub(crate) place: usize,
    pub(crate) written: String,
    pub(crate) qualifiers: Qualifiers,
    /// For an item, its number.
    pub(crate) rank: usize,
}

pub(crate) struct Header {
    pub(crate) row: Cells,
    pub(crate) layout: Option<&'static Layout>,
    pub(crate) lists_members: bool,
    pub(crate) problems: Vec<Invalid>,
    headings: Vec<Heading>,
    meanings: Vec<Option<Meaning>>,
    /// For each of Prorata's columns, the file's, the surest first.
    sources: Vec<Vec<Source>>,
}

impl Header {
    pub(crate) fn of(row: &Cells, mapping: &Mapping) -> Self {
        let headings: Vec<_> = row.iter().map(Heading::new).collect();
        let layout =
            Layout::shown_by(|sign| headings.iter().any(|heading| heading.names.iter().any(|name| name == sign)));
        let meanings = headings.iter().map(|heading| meaning_of(heading, mapping, layout)).collect();

        let mut header = Self {
            row: row.clone(),
            layout,
            lists_members: false,
            problems: Vec::new(),
            headings,
            meanings,
            sources: Vec::new(),
        };
        header.settle_kind(mapping);
        header.settle_repeats();
        header.gather_sources();

        header
    }

    /// How many of its cells are known. Titles and rows of data have hardly any.
    pub(crate) fn known(&self) -> usize {
        self.meanings.iter().flatten().count()
    }

    pub(crate) fn width(&self) -> usize {
        self.headings.len()
    }

    pub(crate) fn sources(&self, column: Column) -> &[Source] {
        &self.sources[column as usize]
    }

    pub(crate) fn has(&self, column: Column) -> bool {
        self.meanings.iter().flatten().any(|meaning| meaning.column == column)
    }

    /// Whether a mapping or a layout has named a column, and not only its spelling.
    pub(crate) fn is_mapped(&self, column: Column) -> bool {
        self.read().any(|(meaning, _)| meaning.column == column && meaning.authority != Authority::Common)
    }

    pub(crate) fn has_name(&self, bare_name: &str) -> bool {
        self.headings.iter().any(|heading| heading.names.iter().any(|name| name == bare_name))
    }

    /// Reads only the columns for which `is_read` holds.
    pub(crate) fn keep_only(&mut self, is_read: impl Fn(Column) -> bool) {
        self.forget(|meaning| !is_read(meaning.column) && meaning.column != Column::Ignore);
        self.gather_sources();
    }

    /// The columns that are passed over, but for those that a mapping or a layout says to ignore.
    pub(crate) fn unread(&self) -> Vec<&str> {
        let is_unread = |meaning: &Option<Meaning>| {
            meaning
                .is_none_or(|it| matches!(it.column, Column::Ignore | Column::Id) && it.authority == Authority::Common)
        };

        let unread = self.headings.iter().zip(&self.meanings).filter(|(_, meaning)| is_unread(meaning));
        unread.map(|(heading, _)| heading.written.as_str()).filter(|written| !written.is_empty()).collect()
    }

    /// The unknown columns, each with its place.
    pub(crate) fn unknown(&self) -> impl Iterator<Item = (usize, &str, Suspicion)> {
        let unknown = self.headings.iter().enumerate().filter(|(place, _)| self.meanings[*place].is_none());

        unknown.map(|(place, heading)| (place, heading.written.as_str(), self.suspicion_of(heading)))
    }

    fn suspicion_of(&self, heading: &Heading) -> Suspicion {
        let words = &COMMON.suspect;

        match self.lists_members {
            true if heading.has_word_of(&words.members) => Suspicion::AnyValue,
            true => Suspicion::Absence,
            false if heading.has_word_of(&words.even_if_no) => Suspicion::AnyValue,
            false if heading.has_word_of(&words.billing) => Suspicion::AnyButNo,
            false => Suspicion::Money,
        }
    }

    /// The column of the first release for which an unknown name is a slip of the pen.
    pub(crate) fn meant_by(&self, written: &str) -> Option<&'static str> {
        let written = &Heading::new(written).names[1];
        let missing = Column::RELEASED.into_iter().filter(|column| !self.has(*column) && *column != Column::Family);

        missing.map(Column::name).find(|own| own.len() > 4 && strsim::damerau_levenshtein(&bare(own), written) == 1)
    }

    fn forget(&mut self, is_forgotten: impl Fn(&Meaning) -> bool) {
        for meaning in &mut self.meanings {
            meaning.take_if(|it| is_forgotten(it));
        }
    }

    fn reread(&mut self, is_reread: impl Fn(Column) -> bool, column: Column) {
        self.meanings.iter_mut().flatten().filter(|it| is_reread(it.column)).for_each(|it| it.column = column);
    }

    /// A file lists members, or else customers and their subscriptions, and some names mean one thing in each.
    fn settle_kind(&mut self, mapping: &Mapping) {
        let surest = self.read().filter(|(it, _)| it.column == Column::Reference).min_by_key(|(it, _)| it.rank);
        if let Some((meaning, place)) = surest.filter(|_| !self.has(Column::Customer)) {
            self.meanings[place] = Some(Meaning { column: Column::Customer, ..meaning });
        }
        self.reread(|it| it == Column::Reference, Column::Ignore);

        let has_plan =
            self.has(Column::Plan) || self.has(Column::LineItems) || mapping.defaults.contains_key(&Column::Plan);
        let is_for_one_customer = mapping.defaults.contains_key(&Column::Customer) && !self.has(Column::Customer);
        let names_people = self.has(Column::User) || (self.has(Column::Email) && is_for_one_customer);
        self.lists_members = self.layout.is_some_and(|layout| layout.lists_members) || (names_people && !has_plan);

        if self.lists_members {
            use Column::{CanceledAt, Customer, Email, EndsAt, Id, Name, Remark, State, Status, User};

            if !self.has(User) {
                self.reread(|it| it == Id, User);
            }
            self.reread(|it| it == State, Status);

            // A member's end bears on their seat, and is not understood.
            self.forget(|it| matches!(it.column, EndsAt | CanceledAt));

            let is_read = |it: Column| it.is_about_member() || (Name..=Email).contains(&it);
            self.reread(|it| !is_read(it) && !matches!(it, Customer | Status | Remark), Column::Ignore);
            return;
        }

        // `Active` or `Deleted` bears on money here, and is not understood.
        self.forget(|it| matches!(it.column, Column::Deactivated | Column::Enabled));
        self.reread(Column::is_about_member, Column::Ignore);

        if !self.has(Column::Customer) && !has_plan {
            self.reread(|it| it == Column::Id, Column::Customer);
        }
    }

    fn settle_repeats(&mut self) {
        let read: Vec<_> = self.read().filter(|(meaning, _)| meaning.column != Column::Ignore).collect();

        for (meaning, place) in read.iter().copied() {
            let column = meaning.column;
            let is_twin = |other: usize| self.headings[other].names[1] == self.headings[place].names[1];
            let rivals = read.iter().filter(|(rival, other)| rival.column == column && *other != place);

            // A name or an address that is mapped leaves room for the rest of it.
            let overrules = |rival: &Meaning| {
                rival.authority < meaning.authority && !(Column::Name..=Column::Address).contains(&column)
            };
            let is_passed_over =
                rivals.clone().any(|(rival, other)| overrules(rival) || (column.is_dispensable() && is_twin(*other)));

            let mut earlier = rivals.filter(|(rival, other)| rival.authority == meaning.authority && *other < place);
            let is_refused = earlier.any(|(_, other)| is_twin(*other) || column.repeats() == Repeats::AreRefused);

            if is_passed_over {
                self.meanings[place] = Some(Meaning { column: Column::Ignore, ..meaning });
            } else if is_refused {
                let written = &self.headings[place].written;
                let remedy = format!("remove one, or pass over one with --column '{written}=ignore'");
                self.problems.push(Invalid::new(written, format!("is a second `{}` column; {remedy}", column.name())));
            }
        }
    }

    /// Each column that has a meaning, with its place.
    fn read(&self) -> impl Iterator<Item = (Meaning, usize)> {
        self.meanings.iter().enumerate().filter_map(|(place, meaning)| Some(((*meaning)?, place)))
    }

    fn gather_sources(&mut self) {
        let mut read: Vec<_> = self.read().collect();
        read.sort_by_key(|(meaning, place)| (meaning.authority, meaning.rank, *place));
        self.sources = vec![Vec::new(); Column::COUNT];

        for (meaning, place) in read {
            let heading = &self.headings[place];
            let source = Source {
                place,
                written: heading.written.clone(),
                qualifiers: heading.qualifiers(),
                rank: meaning.rank,
            };

            // An email or a name that is mapped to the customer's id is still their email or name.
            let own = heading.meaning().filter(|_| matches!(meaning.column, Column::Customer | Column::User));
            if let Some((own, _)) = own.filter(|(own, _)| own.is_about_customer()) {
                self.sources[own as usize].push(source.clone());
            }

            self.sources[meaning.column as usize].push(source);
        }
    }
}

fn meaning_of(heading: &Heading, mapping: &Mapping, layout: Option<&Layout>) -> Option<Meaning> {
    let by = |mapping: &Mapping, authority| {
        let (_, column) =
            heading.names.iter().filter(|name| !name.is_empty()).find_map(|name| mapping.columns.get(name))?;
        Some(Meaning { column: *column, authority, rank: 0 })
    };
    let commonly = || heading.meaning().map(|(column, rank)| Meaning { column, authority: Authority::Common, rank });

    by(mapping, Authority::User).or_else(|| by(&layout?.mapping, Authority::Layout)).or_else(commonly)
}
