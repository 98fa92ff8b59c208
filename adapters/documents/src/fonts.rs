//! The fonts that a document may be set in, and which of them has a letter.

use std::collections::BTreeSet;
use std::sync::Arc;

use krilla::text::Font;
use prorata_domain::Invalid;
use rustybuzz::Face;
use rustybuzz::ttf_parser::Permissions;
use unicode_segmentation::UnicodeSegmentation;

/// Regular then bold, for each script.
const FILES: [[&[u8]; 2]; 2] = [
    [include_bytes!("../fonts/NotoSans-Regular.ttf"), include_bytes!("../fonts/NotoSans-Bold.ttf")],
    [include_bytes!("../fonts/NotoSansDevanagari-Regular.ttf"), include_bytes!("../fonts/NotoSansDevanagari-Bold.ttf")],
];

pub(crate) const LATIN: usize = 0;
const DEVANAGARI: usize = 1;

/// One font, as it is shaped and as it is embedded.
pub(crate) struct Cut {
    pub(crate) face: Face<'static>,
    pub(crate) font: Font,
}

impl Cut {
    fn read(file: &'static [u8], index: u32) -> Option<Self> {
        let shared: Arc<dyn AsRef<[u8]> + Send + Sync> = Arc::new(file);

        Some(Self { face: Face::from_slice(file, index)?, font: Font::new(shared.into(), index)? })
    }

    fn has(&self, letter: char) -> bool {
        is_invisible(letter) || self.face.glyph_index(letter).is_some_and(|glyph| glyph.0 != 0)
    }
}

struct Family {
    regular: Cut,
    /// An operator's font has one weight, which serves for both.
    bold: Option<Cut>,
}

/// The embedded families, and then the operator's in the order in which they were named.
pub(crate) struct Fonts(Vec<Family>);

impl Fonts {
    pub(crate) fn embedded() -> Option<Self> {
        let family = |[regular, bold]: [&'static [u8]; 2]| {
            Some(Family { regular: Cut::read(regular, 0)?, bold: Some(Cut::read(bold, 0)?) })
        };

        FILES.into_iter().map(family).collect::<Option<_>>().map(Self)
    }

    pub(crate) fn add_fallback(&mut self, file: Vec<u8>, index: u32) -> Result<(), Invalid> {
        let refuse = |problem: &str| Invalid::new("font", problem);
        let unreadable =
            || refuse("is no TrueType or OpenType font, or has none at that index; name a .ttf, .otf or .ttc");

        let face = Face::from_slice(&file, index).ok_or_else(unreadable)?;
        if face.permissions() == Some(Permissions::Restricted) {
            return Err(refuse("may not be embedded, by its licence; name one that may, such as a Noto font"));
        }

        let tables = face.tables();
        if tables.glyf.is_none() && tables.cff.is_none() || tables.colr.is_some() {
            return Err(refuse("is not made of plain outlines; name a font that is in one colour and not variable"));
        }

        // A face borrows its file, and the fonts last as long as the server does.
        let regular = Cut::read(file.leak(), index).ok_or_else(unreadable)?;
        self.0.push(Family { regular, bold: None });

        Ok(())
    }

    pub(crate) fn cut(&self, family: usize, is_bold: bool) -> &Cut {
        let Family { regular, bold } = &self.0[family];

        bold.as_ref().filter(|_| is_bold).unwrap_or(regular)
    }

    /// The first family that has a letter with all its marks.
    pub(crate) fn family_for(&self, letter: &str) -> Option<usize> {
        let preferred = letter.contains(is_devanagari).then_some(DEVANAGARI);
        let has_it = |family: &usize| letter.chars().all(|part| self.0[*family].regular.has(part));

        preferred.into_iter().chain(0..self.0.len()).find(has_it)
    }

    /// The letters of these texts that no family has, each by its first character.
    pub(crate) fn missing_from(&self, texts: Vec<String>) -> BTreeSet<char> {
        let texts: Vec<_> = texts.iter().map(|text| printable(text)).collect();
        let letters = texts.iter().flat_map(|text| text.graphemes(true));

        letters.filter(|letter| self.family_for(letter).is_none()).filter_map(|letter| letter.chars().next()).collect()
    }
}

/// The embedded font lacks the minus sign of our calculations, and its dash looks the same.
pub(crate) fn printable(text: &str) -> String {
    text.replace('−', "–")
}

fn is_devanagari(c: char) -> bool {
    matches!(c, '\u{900}'..='\u{97f}' | '\u{a8e0}'..='\u{a8ff}')
}

/// Joiners, marks of direction and selectors of a variant steer the shaping, and need no glyph.
fn is_invisible(c: char) -> bool {
    matches!(
        c,
        '\u{61c}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{fe00}'..='\u{fe0f}'
            | '\u{feff}' | '\u{e0100}'..='\u{e01ef}'
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_letter_that_no_font_has_is_named_once() {
        let texts = ["Müller Ελλάς Москва नेपाल −5\u{200f}", "株式 株"].map(str::to_owned);

        assert_eq!(Fonts::embedded().unwrap().missing_from(texts.into()), BTreeSet::from(['式', '株']));
    }

    #[test]
    fn what_is_no_font_is_refused() {
        let mut fonts = Fonts::embedded().unwrap();

        assert!(fonts.add_fallback(b"%PDF-1.7".to_vec(), 0).unwrap_err().problem.starts_with("is no TrueType"));
        assert!(fonts.add_fallback(FILES[0][0][..2000].to_vec(), 0).is_err());
        assert!(fonts.add_fallback(FILES[0][0].to_vec(), 3).is_err());
    }
}
