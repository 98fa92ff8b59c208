//! One meter's use by day, against its allowance.

use jiff::SignedDuration;
use maud::{Markup, html};
use prorata_domain::calendar::Zone;
use prorata_domain::usage::{MeterUse, grouped};
use rust_decimal::Decimal;

const DAY_WIDTH: usize = 20;
const GAP: usize = 3;
const HEIGHT: u32 = 150;

/// Room is left above the highest mark, so that the allowance's line is never cut off.
const HIGHEST: u32 = HEIGHT - 6;

/// Each day has a bar of the period's use by its end. What lies beyond the allowance has another colour.
pub(super) fn by_day(meter: &MeterUse, zone: &Zone) -> Markup {
    let peak = meter.days.iter().map(|day| day.so_far).fold(meter.included, Decimal::max);
    let height_of =
        |quantity: Decimal| (quantity.checked_div(peak).unwrap_or_default() * Decimal::from(HIGHEST)).ceil();
    let top_of = |quantity: Decimal| Decimal::from(HEIGHT) - height_of(quantity);

    let bar = |place: usize, from: Decimal, to: Decimal| {
        let left = place * DAY_WIDTH;

        format!("M{left} {}V{}h{}V{0}Z", top_of(from), top_of(to), DAY_WIDTH - GAP)
    };

    let width = days_in_period(meter, zone) * DAY_WIDTH;
    let label =
        format!("{} by day: {} so far, and {} included", meter.name, grouped(meter.used), grouped(meter.included));

    html! {
        svg.chart viewBox={ "0 0 " (width) " " (HEIGHT) } preserveAspectRatio="none" role="img" aria-label=(label) {
            @for (place, day) in meter.days.iter().enumerate() {
                g {
                    title { (day.date.strftime("%-d %b")) ": " (grouped(day.used)) " that day, " (grouped(day.so_far)) " so far" }
                    path.within d=(bar(place, Decimal::ZERO, day.so_far.min(meter.included))) {}
                    @if day.so_far > meter.included { path.beyond d=(bar(place, meter.included, day.so_far)) {} }
                }
            }
            path.axis d={ "M0 " (HEIGHT) "H" (width) } {}
            @if !meter.included.is_zero() { path.allowance d={ "M0 " (top_of(meter.included)) "H" (width) } {} }
        }
    }
}

fn days_in_period(meter: &MeterUse, zone: &Zone) -> usize {
    let first = zone.day_of(meter.period.start);
    let last = zone.day_of(meter.period.end - SignedDuration::from_secs(1));

    usize::try_from((last - first).get_days() + 1).unwrap_or(1).max(meter.days.len())
}
