//! Which day of the reports an instant belongs to, also for a merchant who has changed their time zone.

use jiff::Timestamp;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use crate::value::Zone;

/// Zones beyond this many are forgotten. What happened under them is then dated by the oldest zone that is left.
const MOST_FORMER_ZONES: usize = 50;

#[derive(Debug, Clone, Serialize, Deserialize)]
struct FormerZone {
    zone: Zone,
    /// The instant of the change, which still belongs to this zone. A sandbox's clock stands still, so what happened
    /// just before the change has that same instant, and must keep its day.
    until: Timestamp,
}

/// The time zones that a merchant has left, oldest first.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct FormerZones(Vec<FormerZone>);

impl FormerZones {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn add(&mut self, zone: Zone, until: Timestamp) {
        self.0.push(FormerZone { zone, until });

        if self.0.len() > MOST_FORMER_ZONES {
            self.0.remove(0);
        }
    }

    pub(crate) fn followed_by(&self, present: Zone) -> ReportCalendar<'_> {
        ReportCalendar { former: &self.0, present }
    }
}

/// An instant keeps the day that it had when it passed, and no later instant has an earlier day.
#[derive(Debug, Clone, Default)]
pub(crate) struct ReportCalendar<'a> {
    former: &'a [FormerZone],
    present: Zone,
}

impl ReportCalendar<'_> {
    /// After a move west, the day that had begun lasts until the new zone has passed it.
    pub(crate) fn day_of(&self, at: Timestamp) -> Date {
        let then = self.as_of(at);
        let days_reached = then.former.iter().map(|former| former.zone.day_of(former.until));

        days_reached.fold(then.present.day_of(at), Date::max)
    }

    /// The calendar without the changes of zone that came after an instant. A charge's entries are written for days
    /// that lie ahead. A later correction must take back those same days, so it reads them by the calendar of that time.
    pub(crate) fn as_of(&self, at: Timestamp) -> Self {
        let ended_count = self.former.partition_point(|former| former.until < at);
        let (ended, later) = self.former.split_at(ended_count);
        let in_force = later.first().map_or(&self.present, |former| &former.zone);

        Self { former: ended, present: in_force.clone() }
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;
    use crate::value::builders::{at, day};

    fn zone(name: &str) -> Zone {
        Zone::parse("timezone", name).unwrap()
    }

    fn left_utc_on(date: &str) -> FormerZones {
        let mut former = FormerZones::default();
        former.add(Zone::default(), day(date));

        former
    }

    #[test]
    fn a_move_west_does_not_take_the_day_back() {
        let former = left_utc_on("2027-04-01");
        let calendar = former.followed_by(zone("America/Los_Angeles"));

        assert_eq!(calendar.day_of(at("2027-04-01T01:00:00Z")), date(2027, 4, 1));
        assert_eq!(calendar.day_of(at("2027-04-02T06:59:59Z")), date(2027, 4, 1));
        assert_eq!(calendar.day_of(at("2027-04-02T07:00:00Z")), date(2027, 4, 2));
    }

    #[test]
    fn what_has_passed_keeps_its_day_after_a_move_east() {
        let former = left_utc_on("2027-04-01");
        let calendar = former.followed_by(zone("Asia/Tokyo"));

        assert_eq!(calendar.day_of(at("2027-03-31T20:00:00Z")), date(2027, 3, 31));
        assert_eq!(calendar.day_of(at("2027-04-01T20:00:00Z")), date(2027, 4, 2));
    }

    #[test]
    fn a_date_that_lay_ahead_is_read_as_it_was_then() {
        let former = left_utc_on("2027-04-01");
        let calendar = former.followed_by(zone("America/Los_Angeles"));

        assert_eq!(calendar.as_of(day("2027-04-01")).day_of(day("2027-05-01")), date(2027, 5, 1));
        assert_eq!(calendar.as_of(day("2027-04-02")).day_of(day("2027-05-01")), date(2027, 4, 30));
    }

    #[test]
    fn only_the_latest_zones_are_kept() {
        let mut former = left_utc_on("2027-03-01");
        for _ in 0..MOST_FORMER_ZONES {
            former.add(zone("Asia/Tokyo"), day("2027-04-01"));
        }

        assert_eq!(former.followed_by(Zone::default()).day_of(at("2027-02-01T20:00:00Z")), date(2027, 2, 2));
    }
}
