//! Numbers that are never rounded.

use num_rational::Ratio;

/// An amount in minor units, a number of credits, or a share.
pub(super) type Exact = Ratio<i128>;

pub(super) const ZERO: Exact = Exact::new_raw(0, 1);
pub(super) const ONE: Exact = Exact::new_raw(1, 1);

pub(super) fn whole(number: impl Into<i128>) -> Exact {
    Exact::from_integer(number.into())
}

pub(super) fn percent(number: u32) -> Exact {
    whole(number) / 100
}

pub(super) fn distance(left: Exact, right: Exact) -> Exact {
    left.max(right) - left.min(right)
}

/// Takes as much of `wanted` out of `held` as it has, and returns how much that was.
pub(super) fn draw(held: &mut Exact, wanted: Exact) -> Exact {
    let drawn = wanted.min(*held);
    *held -= drawn;

    drawn
}

/// Writes minor units as the API does, to the nearest one.
pub(super) fn decimal(amount: Exact) -> String {
    let minor = amount.round().to_integer();
    let sign = if minor < 0 { "-" } else { "" };

    format!("{sign}{}.{:02}", minor.abs() / 100, minor.abs() % 100)
}
