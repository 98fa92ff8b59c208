//! What a row says of its subscription's dates: its period, its trial, its pause and its end.

use jiff::Timestamp;
use prorata_domain::Invalid;
use prorata_domain::calendar::Zone;
use prorata_domain::import::{Standing, StatedSubscription};

use super::Reading;
use crate::columns::Column;
use crate::dates;

impl Reading<'_> {
    pub(super) fn dates(&mut self, stated: &mut StatedSubscription) {
        stated.anchor = self.moment(Column::Anchor);
        stated.period_start = self.moment(Column::PeriodStart);
        stated.period_end = self.period_end();
        stated.trial_end = self.moment(Column::TrialEnd);
        stated.paused_at = self.moment(Column::PausedAt);
        stated.resumes_at = self.moment(Column::ResumesAt);
        stated.zone = self.get(Column::SubscriptionTimezone, Zone::parse);

        // It is only a hint, so one that cannot be read is no fault.
        stated.started_at = self.cells(Column::StartedAt).into_iter().find_map(|cell| self.time_in(cell).ok());

        // An export calls a pause a suspension, as the API does.
        if stated.standing == Some(Standing::Suspended) && stated.paused_at.is_some() {
            stated.standing = Some(Standing::Paused);
        }

        // A count of periods is that of a term, and ends nothing if another term follows.
        let renews = self.flag(Column::AutoRenew);
        stated.renewals_left = self.count(Column::RenewalsLeft).filter(|_| renews != Some(true));

        let stops_now = renews == Some(false) && stated.renewals_left.or(stated.ends_at.map(|_| 0)).is_none();
        stated.cancels_at_period_end = stops_now.then_some(true).or(self.flag(Column::CancelAtPeriodEnd));

        let is_ending = matches!(stated.standing, Some(Standing::Ending | Standing::Canceled)) || renews == Some(false);
        if !is_ending {
            self.require_clear_end(renews);
            self.require_clear_term(stated, renews);
        }
    }

    /// Some systems give the last day that is paid for, and the renewal is on the day after that.
    fn period_end(&mut self) -> Option<Timestamp> {
        let surest = self.moment(Column::PeriodEnd)?;
        let cells = self.cells(Column::PeriodEnd);

        match cells[..] {
            [only] if only.source.is_some_and(|it| it.qualifiers.is_last_day) && dates::is_whole_day(only.text) => {
                let zone = self.table.zone(self.mapping, self.zone);
                zone.to_datetime(surest).tomorrow().and_then(|next_day| zone.to_timestamp(next_day)).ok()
            }
            [_] => Some(surest),
            _ => cells.into_iter().filter_map(|cell| self.time_in(cell).ok()).max(),
        }
    }

    /// Where a system counts the periods of a term, only `auto_renew` tells whether the subscription ends with it.
    fn require_clear_term(&mut self, stated: &StatedSubscription, renews: Option<bool>) {
        let counts_terms = self.header().layout.is_some_and(|layout| layout.counts_terms);

        if counts_terms && stated.renewals_left.is_some() && renews.is_none() {
            let remedy = "add the column `auto_renew`, or --set auto_renew=yes or no";
            self.refuse(
                Column::RenewalsLeft,
                format!("counts the periods of a term, which another may follow; {remedy}"),
            );
        }
    }

    /// Some systems say that a subscription expires when it next renews.
    fn require_clear_end(&mut self, renews: Option<bool>) {
        let Some(cell) = self.cells(Column::EndsAt).pop() else { return };
        let has_renewals = [Column::PeriodEnd, Column::Anchor].into_iter().any(|column| self.header().has(column));

        if !has_renewals || renews == Some(true) {
            let name = cell.name(Column::EndsAt);
            let remedy = format!("set --column '{name}=period_end', or give the row the status `ending`");
            self.problems.push(Invalid::new(name, format!("may be a renewal or an end; {remedy}")));
        }
    }
}
