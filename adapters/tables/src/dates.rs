//! Dates as spreadsheets and other systems write them.

use jiff::civil::{Date, DateTime, Time};
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

use crate::spellings::COMMON;

/// Which comes first in a date such as 03/04/2027.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

impl DateOrder {
    /// The one order in which a date makes sense, if only one does.
    pub(crate) fn shown_by(text: &str) -> Option<Self> {
        if text.bytes().take(4).all(|byte| byte.is_ascii_digit()) {
            return None;
        }

        let day = split_time(text).0;
        match (date(day, Some(Self::DayFirst)).is_ok(), date(day, Some(Self::MonthFirst)).is_ok()) {
            (true, false) => Some(Self::DayFirst),
            (false, true) => Some(Self::MonthFirst),
            _ => None,
        }
    }
}

/// WooCommerce and MySQL write zeros for no date, and a spreadsheet may show those as its own first day.
/// Others write the last year that there is for never.
pub(crate) fn is_none(text: &str) -> bool {
    text.chars().all(|c| c == '0' || !c.is_alphanumeric())
        || text.starts_with("1899-12-3")
        || text.split(|c: char| !c.is_ascii_digit()).any(|part| part == "9999")
}

/// Whether a date has no time of day. A spreadsheet may have added a midnight to it.
pub(crate) fn is_whole_day(text: &str) -> bool {
    let is_count_of_seconds = text.len() >= 10 && text.bytes().all(|byte| byte.is_ascii_digit());

    !is_count_of_seconds && split_time(text).1.chars().all(|c| "0:.".contains(c))
}

fn unreadable() -> String {
    "is not a date; write it like 2027-04-30".to_owned()
}

/// A time that names no zone is in the one that its column names, or else in `zone`. A date alone is its midnight.
pub(crate) fn moment(
    text: &str,
    order: Option<DateOrder>,
    named_zone: Option<&str>,
    zone: &TimeZone,
) -> Result<Timestamp, String> {
    if let Ok(exact) = text.parse() {
        return Ok(exact);
    }

    let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
    let number = whole.parse::<i64>().ok().filter(|_| digits(whole) && digits(fraction));

    let (local, own_zone) = match (number, whole.len()) {
        (Some(seconds), 10) => return Timestamp::from_second(seconds).map_err(|_| unreadable()),
        (Some(millis), 13) => return Timestamp::from_millisecond(millis).map_err(|_| unreadable()),
        (Some(days), 5) => (serial(days, fraction).ok_or_else(unreadable)?, None),
        (Some(_), 8) => (text.parse::<Date>().map_err(|_| unreadable())?.into(), None),
        _ => {
            let (day, rest) = split_time(text);
            let (clock, own_zone) = split_zone(rest);

            (date(day, order)?.to_datetime(time(clock).ok_or_else(unreadable)?), own_zone)
        }
    };

    let zone = own_zone.or(named_zone).map_or(Ok(zone.clone()), |name| zone_named(name, local, zone))?;
    zone.to_timestamp(local).map_err(|_| unreadable())
}

/// `10:00:00 PM` and `PDT`.
fn split_zone(text: &str) -> (&str, Option<&str>) {
    let after_digits = text.trim_start_matches(|c: char| c.is_ascii_digit() || ":.".contains(c) || c.is_whitespace());
    let half_of_day = ["AM", "PM", "am", "pm", "a.m.", "p.m."].iter().find_map(|half| after_digits.strip_prefix(half));
    let zone = half_of_day.filter(|rest| !rest.starts_with(char::is_alphabetic)).unwrap_or(after_digits);

    (&text[..text.len() - zone.len()], Some(zone.trim()).filter(|zone| !zone.is_empty()))
}

/// An abbreviation is the `usual` zone's own if that has it at this time, since several zones may share one.
fn zone_named(name: &str, local: DateTime, usual: &TimeZone) -> Result<TimeZone, String> {
    let upper = name.to_uppercase();
    if usual.to_timestamp(local).is_ok_and(|at| usual.to_offset_info(at).abbreviation() == upper) {
        return Ok(usual.clone());
    }

    let listed = COMMON.zones.get(&upper).and_then(|minutes| Offset::from_seconds(minutes * 60).ok());
    let offset = listed.or_else(|| offset(upper.trim_start_matches("UTC").trim_start_matches("GMT").trim()));
    let by_iana_name = || TimeZone::get(name).ok().filter(|_| name.contains('/'));

    offset.map(TimeZone::fixed).or_else(by_iana_name).ok_or_else(|| {
        let name: String = name.chars().take(20).collect();
        format!("is in the time zone `{name}`, which is unknown or may be several; name it with --timezone, as in Asia/Kolkata")
    })
}

/// `+2`, `-0700` or `+05:45`.
fn offset(text: &str) -> Option<Offset> {
    let sign = if text.starts_with('-') { -1 } else { 1 };
    let digits = text.strip_prefix(['+', '-'])?.replace(':', "");
    let number = i32::from(digits.parse::<u16>().ok()?);
    let minutes = if digits.len() <= 2 { number * 60 } else { number / 100 * 60 + number % 100 };

    Offset::from_seconds(sign * minutes * 60).ok()
}

/// A spreadsheet's count of days, which begins on 30 December 1899.
fn serial(days: i64, fraction: &str) -> Option<DateTime> {
    let billionths: i64 = format!("{fraction:0<9}").get(..9)?.parse().ok()?;
    let seconds = days * 86_400 + (billionths * 86_400 + 500_000_000) / 1_000_000_000;
    DateTime::from(jiff::civil::date(1899, 12, 30)).checked_add(SignedDuration::from_secs(seconds)).ok()
}

fn split_time(text: &str) -> (&str, &str) {
    let Some(colon) = text.find(':') else { return (text, "") };
    let (day, clock) = text.split_at(text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len());
    (day.trim_end_matches(['T', ' ', ',']), clock)
}

fn time(text: &str) -> Option<Time> {
    let text = text.replace(char::is_whitespace, "").to_uppercase().replace(".M.", "M");
    let formats = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S%p", "%I:%M%p"];
    if text.is_empty() {
        Some(Time::midnight())
    } else {
        formats.iter().find_map(|format| Time::strptime(format, &text).ok())
    }
}

fn date(text: &str, order: Option<DateOrder>) -> Result<Date, String> {
    let lower = text.to_lowercase();
    let is_of_word = |c: char| c.is_ascii_digit() || c.is_lowercase();
    let words: Vec<_> = lower.split(|c| !is_of_word(c)).filter(|word| !word.is_empty()).collect();
    let number = |word: &&str| {
        ["st", "nd", "rd", "th"].iter().find_map(|ending| word.strip_suffix(ending)).unwrap_or(word).parse::<i16>().ok()
    };
    let on = |year: i16, month: i16, day: i16| {
        Date::new(if year < 100 { year + 2000 } else { year }, month.try_into().ok()?, day.try_into().ok()?).ok()
    };
    let found = match (
        words.iter().rev().find_map(|word| month_named(word)),
        &words.iter().filter_map(number).collect::<Vec<_>>()[..],
    ) {
        (Some(month), &[year @ 1000..=9999, day] | &[day, year]) => on(year, month, day),
        (None, _) if words.len() != 3 => None,
        (None, &[year @ 1000..=9999, month, day]) => on(year, month, day),
        // Nobody writes the month first with dots.
        (None, &[first, second, year]) => match (
            order.or(text.contains('.').then_some(DateOrder::DayFirst)),
            on(year, second, first),
            on(year, first, second),
        ) {
            (Some(DateOrder::DayFirst), found, _) | (Some(DateOrder::MonthFirst), _, found) => found,
            (None, Some(one), Some(other)) if one != other => {
                return Err(format!("could be {one} or {other}; set --date-order dmy or --date-order mdy"));
            }
            (None, one, other) => one.or(other),
        },
        _ => None,
    };
    found.ok_or_else(unreadable)
}

/// The one month whose name begins so in some language. The last such word of a date counts, since a Tuesday may be `mar`.
fn month_named(word: &str) -> Option<i16> {
    if word.chars().count() < 3 || word.starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }

    let mut months = COMMON.months.iter().filter(|(_, names)| names.iter().any(|name| name.starts_with(word)));
    months.next().filter(|_| months.next().is_none()).map(|(number, _)| *number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_one_day_is_that_day() {
        let spellings = "2027-04-30|2027/4/30|30.04.2027|30/04/27|4/30/2027|30-Apr-27|April 30th, 2027|Friday, 30 April 2027|46507|46507,0|20270430|1809043200|2027-04-30 00:00:00|4/30/2027 12:00:00 AM|2027-04-30T00:00|2027-04-30 00:00 UTC|2027-04-30T02:00:00+02:00|2027年4月30日|30. April 2027|30-avr.-27|30 de abril de 2027|2027-04-29 17:00:00 PDT|4/29/2027 5:00 PM PDT|2027-04-29 17:00:00 -0700|30-Apr-2027 05:45 GMT+5:45";
        for spelling in spellings.split('|') {
            assert_eq!(
                moment(spelling, None, None, &TimeZone::UTC).map(|at| at.to_string()),
                Ok("2027-04-30T00:00:00Z".to_owned()),
                "{spelling}"
            );
        }
    }

    #[test]
    fn a_date_is_a_whole_day_unless_it_names_an_instant() {
        for day in ["2027-04-30", "20270430", "46507", "30.04.2027 00:00", "2027-04-30 00:00:00.000"] {
            assert!(is_whole_day(day), "{day}");
        }

        for instant in ["2027-04-30 02:30", "2027-04-30T00:00:00Z", "1809043200"] {
            assert!(!is_whole_day(instant), "{instant}");
        }
    }

    #[test]
    fn a_date_with_two_readings_is_refused_unless_another_settles_it() {
        assert!(moment("03/04/2027", None, None, &TimeZone::UTC).unwrap_err().contains("--date-order"));
        assert_eq!(
            ["03/04/2027", "13/04/2027", "04/13/2027"].map(DateOrder::shown_by),
            [None, Some(DateOrder::DayFirst), Some(DateOrder::MonthFirst)]
        );
    }

    #[test]
    fn a_cells_zone_wins_over_its_columns_and_that_over_the_files() {
        let new_york = TimeZone::get("America/New_York").unwrap();
        let read = |text, named| moment(text, None, named, &new_york).map(|at| at.to_string());

        assert_eq!(read("2027-05-01 02:30", None).unwrap(), "2027-05-01T06:30:00Z");
        assert_eq!(read("2027-05-01 02:30", Some("UTC")).unwrap(), "2027-05-01T02:30:00Z");
        assert_eq!(read("2027-05-01 02:30 CEST", Some("UTC")).unwrap(), "2027-05-01T00:30:00Z");
    }

    #[test]
    fn an_abbreviation_that_several_zones_share_is_read_only_as_the_files_own() {
        let read = |zone| moment("2027-05-01 05:30 IST", None, None, &TimeZone::get(zone).unwrap());

        assert_eq!(read("Asia/Kolkata").unwrap().to_string(), "2027-05-01T00:00:00Z");
        assert!(read("Europe/Berlin").unwrap_err().contains("--timezone"));
    }
}
