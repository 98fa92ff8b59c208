//! Recurring revenue over time, as a step line. Positions are whole numbers, so no amount meets a float.

use jiff::Timestamp;
use maud::{Markup, html};
use prorata_domain::merchant::Merchant;
use prorata_domain::money::Money;

const WIDTH: i128 = 600;
const HEIGHT: i128 = 150;

pub(super) fn revenue(series: &[(Timestamp, Money)], now: Timestamp, merchant: &Merchant) -> Markup {
    let (Some((first, _)), Some((last, present))) = (series.first(), series.last()) else { return html! {} };
    let peak = series.iter().map(|(_, amount)| *amount).max_by_key(|amount| amount.minor()).unwrap_or(*present);
    let span = i128::from(now.max(*last).as_second() - first.as_second()).max(1);
    let x = |at: &Timestamp| i128::from(at.as_second() - first.as_second()) * (WIDTH - 12) / span;
    let y = |amount: &Money| HEIGHT - 1 - i128::from(amount.minor()) * (HEIGHT - 8) / i128::from(peak.minor().max(1));
    let steps: String = series.iter().map(|(at, amount)| format!("H{}V{}", x(at), y(amount))).collect();
    let line = format!("M0 {}{steps}H{WIDTH}", y(&series[0].1));
    html! { section.card {
        h2.quiet { "Monthly recurring revenue, " (present.currency()) }
        p.figure { (present) }
        svg.chart viewBox={ "0 0 " (WIDTH) " " (HEIGHT) } preserveAspectRatio="none" role="img"
            aria-label={ "From " (series[0].1) " on " (merchant.date(*first)) " to " (present) " now, with a peak of " (peak) } {
            path.area d={ (line) "V" (HEIGHT) "H0Z" } {}
            path.line d=(line) {}
        }
        div.spread.quiet { span { (merchant.date(*first)) } span { "Peak " (peak) } span { (merchant.date(now)) } }
    } }
}
