//! A merchant's colour, and shades of it that can be read. Floats here are light, never money.

use serde::{Deserialize, Serialize};

use super::invalid::Invalid;

/// The contrast that WCAG asks of ordinary text, and a little more for tinted backgrounds.
const READABLE: f64 = 5.5;

/// Red, green and blue, written like `#3f4fd0`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Colour([u8; 3]);

impl Colour {
    pub const BLACK: Self = Self([0; 3]);
    pub const WHITE: Self = Self([255; 3]);

    /// Reads six hexadecimal digits or three, with or without `#`.
    pub fn parse(field: &str, raw: &str) -> Result<Self, Invalid> {
        let digits = raw.trim().trim_start_matches('#');
        let digits = if digits.len() == 3 { digits.chars().flat_map(|c| [c, c]).collect() } else { digits.to_owned() };

        let mut channels = [0; 3];
        hex::decode_to_slice(digits, &mut channels)
            .map_err(|_| Invalid::new(field, "is not a colour; write it like #3f4fd0"))?;

        Ok(Self(channels))
    }

    pub const fn of(channels: [u8; 3]) -> Self {
        Self(channels)
    }

    pub fn channels(self) -> [u8; 3] {
        self.0
    }

    /// Black or white, whichever reads better on it.
    pub fn ink(self) -> Self {
        if self.contrast(Self::WHITE) >= self.contrast(Self::BLACK) { Self::WHITE } else { Self::BLACK }
    }

    /// The nearest shade of it in which text can be read on this background.
    pub fn readable_on(self, background: Self) -> Self {
        let mut shades = (0..=100).map(|percent| self.towards(background.ink(), percent));

        shades.find(|shade| shade.contrast(background) >= READABLE).unwrap_or(background.ink())
    }

    /// A mix that has so many percent of the other.
    pub fn towards(self, other: Self, percent: u8) -> Self {
        let share = u16::from(percent.min(100));
        let mixed = |at: usize| (u16::from(self.0[at]) * (100 - share) + u16::from(other.0[at]) * share) / 100;

        Self([0, 1, 2].map(|at| mixed(at) as u8))
    }

    fn contrast(self, other: Self) -> f64 {
        let (one, two) = (self.luminance() + 0.05, other.luminance() + 0.05);

        one.max(two) / one.min(two)
    }

    /// As WCAG 2 defines it.
    fn luminance(self) -> f64 {
        let [red, green, blue] = self.0.map(|channel| match f64::from(channel) / 255.0 {
            dark if dark <= 0.04045 => dark / 12.92,
            light => ((light + 0.055) / 1.055).powf(2.4),
        });

        0.2126 * red + 0.7152 * green + 0.0722 * blue
    }
}

impl std::fmt::Display for Colour {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "#{}", hex::encode(self.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn colour(raw: &str) -> Colour {
        Colour::parse("colour", raw).unwrap()
    }

    #[test]
    fn only_digits_make_a_colour() {
        assert_eq!(colour(" F80 ").to_string(), "#ff8800");
        assert!(["red", "#12345", "#123456;}", "é1"].iter().all(|raw| Colour::parse("colour", raw).is_err()));
    }

    #[test]
    fn a_pale_colour_gets_black_ink_and_is_darkened_for_links_and_a_deep_one_is_left() {
        assert_eq!((colour("#ffe600").ink(), colour("#3f4fd0").ink()), (Colour::BLACK, Colour::WHITE));
        assert!(colour("#ffe600").readable_on(Colour::WHITE).contrast(Colour::WHITE) >= 4.5);
        assert_eq!(colour("#3f4fd0").readable_on(Colour::WHITE), colour("#3f4fd0"));
    }
}
