//! Bar charts. Positions are whole numbers or decimals, so no amount meets a float.
//!
//! Across, everything is a percentage, so a chart fills any width and its text keeps its size.

use maud::{Markup, html};
use prorata_domain::money::{Currency, Money};
use rust_decimal::Decimal;

const HEIGHT: i128 = 170;
const MOST_STEPS: i128 = 5;
/// On a wide screen. A narrow one shows every second of them.
const MOST_LABELS: usize = 12;

pub(super) struct Series {
    pub(super) name: &'static str,
    /// One of the colours that `style.css` has for charts.
    pub(super) colour: &'static str,
    /// One for each label.
    pub(super) amounts: Vec<Money>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Bars {
    /// What is negative is stacked downward.
    Stacked,
    SideBySide,
}

pub(super) struct Chart {
    pub(super) title: &'static str,
    pub(super) currency: Currency,
    pub(super) labels: Vec<String>,
    pub(super) series: Vec<Series>,
    pub(super) bars: Bars,
}

/// The amounts at the foot and the top of a chart, and between two of its lines, in minor units.
#[derive(Debug, PartialEq, Eq)]
struct Scale {
    low: i128,
    high: i128,
    step: i128,
}

impl Scale {
    /// A step is 1, 2 or 5 of some power of ten, and at least one major unit.
    fn covering(low: i128, high: i128, currency: Currency) -> Self {
        let mut steps = (currency.digits()..30).flat_map(|power| [1, 2, 5].map(|lead| lead * 10_i128.pow(power)));
        let step = steps.find(|step| step * MOST_STEPS >= high - low).unwrap_or(1);

        let low = low.div_euclid(step) * step;
        Self { low, high: (-(-high).div_euclid(step) * step).max(low + step), step }
    }

    fn y(&self, amount: i128) -> i128 {
        (self.high - amount) * HEIGHT / (self.high - self.low)
    }

    fn lines(&self) -> impl Iterator<Item = i128> {
        (self.low / self.step..=self.high / self.step).map(|count| count * self.step)
    }
}

/// One amount of one series, and the part of the scale that it takes.
struct Bar<'a> {
    place: usize,
    lane: usize,
    series: &'a Series,
    from: i128,
    to: i128,
}

impl Chart {
    pub(super) fn card(&self) -> Markup {
        html! {
            figure.card {
                figcaption.spread {
                    h2 { (self.title) }
                    @if self.series.len() > 1 { ul.legend { @for each in &self.series { li class=(each.colour) { (each.name) } } } }
                }
                (self.drawing())
            }
        }
    }

    fn drawing(&self) -> Markup {
        let bars = self.laid_out();
        let low = bars.iter().map(|bar| bar.from).fold(0, i128::min);
        let scale = Scale::covering(low, bars.iter().map(|bar| bar.to).fold(0, i128::max), self.currency);

        let lanes = if self.bars == Bars::Stacked { 1 } else { self.series.len() };
        let slot = Decimal::ONE_HUNDRED / Decimal::from(self.labels.len().max(1));
        let used = (slot * Decimal::new(64, 2)).min(Decimal::from(12));
        let width = used / Decimal::from(lanes);
        let centre = |place: usize| slot * (Decimal::from(place) + Decimal::new(5, 1));
        let percent = |part: Decimal| format!("{}%", part.round_dp(2));

        // The newest label always shows.
        let labels = self.labels.iter().enumerate().rev().step_by(self.labels.len().div_ceil(MOST_LABELS).max(1));
        let is_crowded = self.labels.len() > MOST_LABELS / 2;

        html! {
            div.plot {
                svg width="100%" height=(HEIGHT + 24) role="img" aria-label={ (self.title) ", in " (self.currency) ". The report's table has the figures." } {
                    @for amount in scale.lines() {
                        line.zero[amount == 0] x1="0" x2="100%" y1=(scale.y(amount)) y2=(scale.y(amount)) {}
                        text x="-8" y=(scale.y(amount) + 4) text-anchor="end" { (short(amount, self.currency)) }
                    }
                    @for bar in &bars {
                        @let left = centre(bar.place) - used / Decimal::TWO + width * Decimal::from(bar.lane);
                        rect class=(bar.series.colour) x=(percent(left)) width=(percent(width)) y=(scale.y(bar.to)) height=((scale.y(bar.from) - scale.y(bar.to)).max(1)) {
                            title { (self.labels[bar.place]) ", " (bar.series.name) ": " (bar.series.amounts[bar.place]) }
                        }
                    }
                    @for (count, (place, label)) in labels.enumerate() {
                        text.minor[is_crowded && count % 2 == 1] x=(percent(centre(place))) y=(HEIGHT + 18) text-anchor="middle" { (label) }
                    }
                }
            }
        }
    }

    fn laid_out(&self) -> Vec<Bar<'_>> {
        let mut bars = Vec::new();

        for place in 0..self.labels.len() {
            let (mut low, mut high) = (0, 0);

            for (lane, series) in self.series.iter().enumerate() {
                let amount = i128::from(series.amounts[place].minor());
                let (from, to) = if amount < 0 { (low + amount, low) } else { (high, high + amount) };

                if self.bars == Bars::Stacked {
                    (low, high) = (low.min(from), high.max(to));
                }

                let lane = if self.bars == Bars::Stacked { 0 } else { lane };
                bars.extend((amount != 0).then_some(Bar { place, lane, series, from, to }));
            }
        }

        bars
    }
}

/// `500`, `1.5k` or `2M`, in major units.
fn short(minor: i128, currency: Currency) -> String {
    let major = Decimal::from_i128_with_scale(minor, currency.digits());
    let units = [(1_000_000_000, "B"), (1_000_000, "M"), (1000, "k")].map(|(size, mark)| (Decimal::from(size), mark));
    let (size, mark) = units.into_iter().find(|(size, _)| major.abs() >= *size).unwrap_or((Decimal::ONE, ""));

    format!("{}{mark}", (major / size).normalize())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn dollars() -> Currency {
        Currency::parse("currency", "USD").unwrap()
    }

    #[test]
    fn a_scale_has_round_steps_and_holds_zero_even_with_nothing_to_show() {
        assert_eq!(Scale::covering(-12_000, 61_700, dollars()), Scale { low: -20_000, high: 80_000, step: 20_000 });
        assert_eq!(Scale::covering(0, 0, dollars()), Scale { low: 0, high: 100, step: 100 });
    }

    #[test]
    fn large_amounts_are_shortened() {
        assert_eq!([50_000, -150_000, 200_000_000].map(|minor| short(minor, dollars())), ["500", "-1.5k", "2M"]);
    }
}
