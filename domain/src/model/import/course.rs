//! What a row's status and dates say together about where its subscription is heading.

use jiff::Timestamp;

use super::stated::{Standing, StatedSubscription};
use crate::value::{Invalid, after, days};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Course {
    NotStarted,
    /// It is bought, and starts by itself at this time. Only Prorata's own export says so.
    StartsLater(Timestamp),
    Ended,
    /// It gives no access and costs nothing, until this time if there is one.
    Paused(Option<Timestamp>),
    Going(Going),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Going {
    pub(crate) is_trial: bool,
    pub(crate) period_end: Option<Timestamp>,
    pub(crate) end: Option<End>,
    pub(crate) pauses_at_period_end: bool,
}

/// An end that is to come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum End {
    WithPeriod,
    At(Timestamp),
    AfterRenewals(u32),
}

impl Course {
    /// A row whose fields contradict each other is refused, since either reading could bill somebody wrongly.
    pub(crate) fn of(stated: &StatedSubscription, now: Timestamp) -> Result<Self, Invalid> {
        let end = end_of(stated, now);
        let has_run_out = stated.period_end.or(stated.trial_end).is_none_or(|at| at <= now);
        let has_ended = stated.ends_at.is_some_and(|at| at <= now);
        let start = stated.scheduled_change.as_ref().and_then(|change| change.effective_at).filter(|at| *at > now);

        match stated.standing.unwrap_or_else(|| standing_by_dates(stated, now)) {
            Standing::Pending => Ok(start.map_or(Self::NotStarted, Self::StartsLater)),
            Standing::Canceled if has_ended || !matches!(end, Some(End::At(_))) => Ok(Self::Ended),
            Standing::Ending if has_ended => Ok(Self::Ended),
            Standing::Paused | Standing::Suspended if has_ended || end == Some(End::WithPeriod) => Ok(Self::Ended),
            Standing::Paused | Standing::Suspended => paused(stated, now),
            _ if has_ended && has_run_out => Ok(Self::Ended),
            _ if has_ended => Err(Invalid::new("ends_at", "has passed, and the row is not cancelled; correct one")),
            _ if end == Some(End::WithPeriod) && stated.period_end.is_some_and(|at| at <= now) => Ok(Self::Ended),
            _ => going(stated, end, now).map(Self::Going),
        }
    }
}

fn standing_by_dates(stated: &StatedSubscription, now: Timestamp) -> Standing {
    let has_passed = |at: Option<Timestamp>| at.is_some_and(|at| at <= now);

    if has_passed(stated.ends_at) {
        Standing::Canceled
    } else if has_passed(stated.canceled_at) && stated.ends_at.is_none() {
        Standing::Ending
    } else if has_passed(stated.paused_at) && !has_passed(stated.resumes_at) {
        Standing::Paused
    } else if stated.started_at.is_some_and(|at| at > now) && stated.trial_end.or(stated.period_end).is_none() {
        Standing::Pending
    } else {
        Standing::Active
    }
}

fn end_of(stated: &StatedSubscription, now: Timestamp) -> Option<End> {
    let dated = [stated.ends_at, stated.canceled_at].into_iter().flatten().filter(|at| *at > now).min();
    let is_cancelled = stated.standing.unwrap_or_else(|| standing_by_dates(stated, now)) == Standing::Ending;

    match (dated, stated.renewals_left) {
        (Some(at), _) if stated.cancels_at_period_end != Some(true) || stated.period_end.is_none() => Some(End::At(at)),
        (_, Some(0)) => Some(End::WithPeriod),
        _ if is_cancelled || stated.cancels_at_period_end == Some(true) => Some(End::WithPeriod),
        (_, count) => count.map(End::AfterRenewals),
    }
}

fn paused(stated: &StatedSubscription, now: Timestamp) -> Result<Course, Invalid> {
    match stated.resumes_at {
        Some(at) if at <= now => {
            Err(Invalid::new("resumes_at", "has passed, and the row is still paused; correct one"))
        }
        Some(at) if stated.period_end.is_some_and(|end| at < end) => Err(Invalid::new(
            "resumes_at",
            "lies within the period that is paid for, which would be billed again; import the row as active",
        )),
        resumes_at => Ok(Course::Paused(resumes_at)),
    }
}

fn going(stated: &StatedSubscription, end: Option<End>, now: Timestamp) -> Result<Going, Invalid> {
    if end.is_none() && stated.canceled_at.is_some() {
        let problem = "says that it was cancelled, and nothing says when it ends; give that in a column `ends_at`";
        return Err(Invalid::new("canceled_at", problem));
    }

    // A trial that was cut short by paying leaves its end behind, well before that of the period.
    let trial_end = stated.trial_end.filter(|at| *at > now);
    let is_within_trial = |end: Timestamp| stated.period_end.is_none_or(|period| period <= after(end, days(1)));
    let is_trial = stated.standing == Some(Standing::Trialing) || trial_end.is_some_and(is_within_trial);

    let last_day = if let (Some(End::At(at)), None) = (end, stated.anchor) { Some(at) } else { None };
    let period_end = if is_trial { stated.trial_end.or(stated.period_end) } else { stated.period_end }.or(last_day);

    Ok(Going { is_trial, period_end, end, pauses_at_period_end: pauses(stated, period_end, now)? })
}

/// A pause that is over before the period is costs nothing and changes no bill, so it is none.
fn pauses(stated: &StatedSubscription, period_end: Option<Timestamp>, now: Timestamp) -> Result<bool, Invalid> {
    let end = period_end.unwrap_or(now);
    if stated.resumes_at.is_some_and(|at| at <= end) {
        return Ok(false);
    }

    match stated.paused_at {
        Some(at) if at <= now => Err(Invalid::new("paused_at", "has passed, and the row is not paused; correct one")),
        Some(at) if at > after(end, days(1)) => Err(Invalid::new(
            "paused_at",
            "lies beyond the next renewal, and a pause can only wait for that; clear it, and pause it then",
        )),
        paused_at => Ok(paused_at.is_some()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::day;

    fn row(standing: Option<Standing>, edit: impl FnOnce(&mut StatedSubscription)) -> Result<Course, Invalid> {
        let mut stated = StatedSubscription { standing, period_end: Some(day("2027-05-01")), ..Default::default() };
        edit(&mut stated);

        Course::of(&stated, day("2027-04-16"))
    }

    fn going_of(course: Result<Course, Invalid>) -> Going {
        let Ok(Course::Going(going)) = course else { panic!("{course:?}") };
        going
    }

    #[test]
    fn a_cancelled_row_goes_on_only_if_its_end_is_still_to_come() {
        let ending_on = |date| row(Some(Standing::Canceled), |it| it.ends_at = Some(day(date)));

        assert_eq!(row(Some(Standing::Canceled), |_| ()), Ok(Course::Ended));
        assert_eq!(ending_on("2027-04-09"), Ok(Course::Ended));
        assert_eq!(going_of(ending_on("2027-05-01")).end, Some(End::At(day("2027-05-01"))));
    }

    #[test]
    fn every_way_of_saying_that_this_period_is_the_last_ends_it() {
        let ends = [
            row(Some(Standing::Ending), |_| ()),
            row(Some(Standing::Active), |it| it.cancels_at_period_end = Some(true)),
            row(Some(Standing::Active), |it| it.renewals_left = Some(0)),
            row(None, |it| it.canceled_at = Some(day("2027-04-02"))),
        ];

        assert_eq!(ends.map(|course| going_of(course).end), [Some(End::WithPeriod); 4]);
    }

    #[test]
    fn a_trial_is_known_by_its_end_unless_a_later_period_is_paid_for() {
        let with_trial_end = |date| going_of(row(Some(Standing::Active), |it| it.trial_end = Some(day(date))));

        assert_eq!(
            ["2027-05-01", "2027-04-20", "2027-03-01"].map(|date| with_trial_end(date).is_trial),
            [true, false, false]
        );
    }

    #[test]
    fn a_suspended_row_is_paused_and_a_pending_one_has_not_started() {
        assert_eq!(row(Some(Standing::Suspended), |_| ()), Ok(Course::Paused(None)));
        assert_eq!(row(None, |it| it.paused_at = Some(day("2027-04-02"))), Ok(Course::Paused(None)));
        assert_eq!(row(Some(Standing::Pending), |_| ()), Ok(Course::NotStarted));
    }

    #[test]
    fn fields_that_contradict_each_other_are_refused() {
        let active = Some(Standing::Active);
        let refused = [
            row(active, |it| it.ends_at = Some(day("2027-04-02"))),
            row(active, |it| it.canceled_at = Some(day("2027-04-02"))),
            row(active, |it| it.paused_at = Some(day("2027-04-02"))),
            row(active, |it| it.paused_at = Some(day("2027-07-01"))),
            row(Some(Standing::Paused), |it| it.resumes_at = Some(day("2027-04-20"))),
        ];

        assert_eq!(
            refused.map(|course| course.unwrap_err().field),
            ["ends_at", "canceled_at", "paused_at", "paused_at", "resumes_at"]
        );
    }
}
