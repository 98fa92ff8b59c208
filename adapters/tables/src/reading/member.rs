//! What a row says of one member of a customer.

use prorata_domain::Invalid;
use prorata_domain::import::{Member, Standing};
use prorata_domain::input::ExternalId;
use prorata_domain::seat::{Occupant, SeatRole};

use super::{Cell, Reading};
use crate::columns::Column;
use crate::spellings::{COMMON, Membership, bare};
use crate::values;

impl<'a> Reading<'a> {
    pub(super) fn member(&mut self) -> Option<Member> {
        let problems_before = self.problems.len();
        let status = self.membership(Column::Status);
        let role = self.membership(Column::Role);

        let by_word = [(Column::Status, status), (Column::Role, role)].into_iter().find_map(|(column, found)| {
            found.filter(|(membership, _)| *membership == Membership::Absent).map(|(_, cell)| (column, cell))
        });
        let absence = by_word
            .or_else(|| self.flagged(Column::Deactivated, true))
            .or_else(|| self.flagged(Column::Enabled, false));

        let mut occupant = Occupant::new(self.user()?);
        if absence.is_none() {
            occupant.name = self.name(&[Column::Name, Column::FullName]).or_else(|| self.text(Column::Company));
            occupant.email = self.email();
            occupant.invited = self.flag(Column::Invited).unwrap_or(false);
            occupant.role = match role.or(status) {
                Some((Membership::Admin, _)) => SeatRole::Admin,
                Some((Membership::Guest, _)) => SeatRole::Guest,
                _ => SeatRole::Member,
            };
        }

        let mut member = Member::new(occupant);
        member.family = self.text(Column::Family);
        member.absence = absence.map(|(column, cell)| (column.name(), values::quoted(cell.text)));

        Some(member).filter(|_| self.problems.len() == problems_before)
    }

    /// A list without ids knows its members by their email.
    fn user(&mut self) -> Option<ExternalId> {
        let has_ids = self.header().has(Column::User);
        let column = if has_ids { Column::User } else { Column::Email };
        let cell = self.header().sources(column).first().and_then(|source| self.cells.get(source.place));
        let text = values::unguarded(cell.copied().unwrap_or_default());

        if has_ids { self.id(column, text) } else { self.id(column, &text.to_lowercase()) }
    }

    fn membership(&mut self, column: Column) -> Option<(Membership, Cell<'a>)> {
        let parse = |reading: &Self, cell: Cell<'a>| {
            let word = bare(cell.text);
            let mapped = reading.mapping.statuses.get(&word);
            let mapped = mapped.map(|it| if *it == Standing::Active { Membership::Member } else { Membership::Absent });

            mapped.or(COMMON.members.get(&word).copied()).ok_or_else(|| {
                let word = values::quoted(cell.text);
                let remedy = format!("--status '{word}=active' to seat them, or --status '{word}=canceled' not to");
                Invalid::new("", format!("`{word}` is not known; write admin, member or guest, or set {remedy}"))
            })
        };

        self.all(column, parse).into_iter().max_by_key(|(membership, _)| *membership == Membership::Absent)
    }

    /// The first of a column's cells that has this value.
    fn flagged(&mut self, column: Column, wanted: bool) -> Option<(Column, Cell<'a>)> {
        let flags = self.all(column, |_, cell| values::flag("", cell.text));

        flags.into_iter().find(|(flag, _)| *flag == wanted).map(|(_, cell)| (column, cell))
    }
}
