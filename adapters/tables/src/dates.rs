//! Dates as spreadsheets and other systems write them.

use jiff::civil::{Date, DateTime, Time};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// Which comes first in a date such as 03/04/2027.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

impl DateOrder {
    /// The one order in which all of a file's dates make sense, if only one does.
    pub(crate) fn shown_by<'a>(dates: impl Iterator<Item = &'a str>) -> Option<Self> {
        let mut shown = dates.filter_map(|text| {
            let day = split_time(text).0;
            match (date(day, Some(Self::DayFirst)).is_ok(), date(day, Some(Self::MonthFirst)).is_ok()) {
                (true, false) => Some(Self::DayFirst),
                (false, true) => Some(Self::MonthFirst),
                _ => None,
            }
        });
        shown.next().filter(|first| shown.all(|next| next == *first))
    }
}

fn unreadable() -> String {
    "is not a date; write it like 2027-04-30".to_owned()
}

/// A time without an offset is in `zone`, and a date alone is its midnight.
pub(crate) fn moment(text: &str, order: Option<DateOrder>, zone: &TimeZone) -> Result<Timestamp, String> {
    let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
    let local =
        match (text.parse::<Timestamp>(), whole.parse::<i64>().ok().filter(|_| digits(whole) && digits(fraction))) {
            (Ok(exact), _) => return Ok(exact),
            (_, Some(seconds)) if whole.len() == 10 => {
                return Timestamp::from_second(seconds).map_err(|_| unreadable());
            }
            (_, Some(millis)) if whole.len() == 13 => {
                return Timestamp::from_millisecond(millis).map_err(|_| unreadable());
            }
            (_, Some(days)) if whole.len() == 5 => serial(days, fraction).ok_or_else(unreadable)?,
            (_, Some(_)) if whole.len() == 8 => text.parse::<Date>().map_err(|_| unreadable())?.into(),
            _ => {
                let (day, clock) = split_time(text);
                let clock = clock.to_uppercase();
                let in_utc = ["UTC", "GMT", "Z"].iter().find_map(|suffix| clock.strip_suffix(suffix));
                let local = date(day, order)?.to_datetime(time(in_utc.unwrap_or(&clock)).ok_or_else(unreadable)?);
                return in_utc.map_or(zone.clone(), |_| TimeZone::UTC).to_timestamp(local).map_err(|_| unreadable());
            }
        };
    zone.to_timestamp(local).map_err(|_| unreadable())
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
    let text = text.replace(char::is_whitespace, "");
    let formats = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S%p", "%I:%M%p"];
    if text.is_empty() {
        Some(Time::midnight())
    } else {
        formats.iter().find_map(|format| Time::strptime(format, &text).ok())
    }
}

fn date(text: &str, order: Option<DateOrder>) -> Result<Date, String> {
    let lower = text.to_lowercase();
    let words: Vec<_> = lower.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let named = |word: &&str| {
        MONTHS.iter().position(|month| word.len() >= 3 && month.starts_with(word)).map(|index| index as i16 + 1)
    };
    let number = |word: &&str| {
        ["st", "nd", "rd", "th"].iter().find_map(|ending| word.strip_suffix(ending)).unwrap_or(word).parse::<i16>().ok()
    };
    let on = |year: i16, month: i16, day: i16| {
        Date::new(if year < 100 { year + 2000 } else { year }, month.try_into().ok()?, day.try_into().ok()?).ok()
    };
    let found = match (words.iter().find_map(named), &words.iter().filter_map(number).collect::<Vec<_>>()[..]) {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_one_day_is_that_day() {
        let spellings = "2027-04-30|2027/4/30|30.04.2027|30/04/27|4/30/2027|30-Apr-27|April 30th, 2027|Friday, 30 April 2027|46507|46507,0|20270430|1809043200|2027-04-30 00:00:00|4/30/2027 12:00:00 AM|2027-04-30T00:00|2027-04-30 00:00 UTC|2027-04-30T02:00:00+02:00|2027年4月30日";
        for spelling in spellings.split('|') {
            assert_eq!(
                moment(spelling, None, &TimeZone::UTC).map(|at| at.to_string()),
                Ok("2027-04-30T00:00:00Z".to_owned()),
                "{spelling}"
            );
        }
    }

    #[test]
    fn a_date_with_two_readings_is_refused_unless_another_settles_it() {
        assert!(moment("03/04/2027", None, &TimeZone::UTC).unwrap_err().contains("--date-order"));
        assert_eq!(DateOrder::shown_by(["03/04/2027", "13/04/2027"].into_iter()), Some(DateOrder::DayFirst));
        assert_eq!(DateOrder::shown_by(["04/13/2027", "13/04/2027"].into_iter()), None);
    }
}
