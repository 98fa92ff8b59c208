//! Shapes and measures text, in whichever embedded font has its letters.

use krilla::text::{Font, GlyphId, KrillaGlyph};
use rustybuzz::{Face, UnicodeBuffer};

/// Regular then bold, for each script.
const FILES: [&[u8]; 4] = [
    include_bytes!("../fonts/NotoSans-Regular.ttf"),
    include_bytes!("../fonts/NotoSans-Bold.ttf"),
    include_bytes!("../fonts/NotoSansDevanagari-Regular.ttf"),
    include_bytes!("../fonts/NotoSansDevanagari-Bold.ttf"),
];

#[derive(Clone, Copy)]
pub(crate) struct Style {
    pub(crate) size: f32,
    pub(crate) bold: bool,
    pub(crate) grey: u8,
}

/// Text in one font.
pub(crate) struct Run {
    pub(crate) font: Font,
    pub(crate) text: String,
    pub(crate) glyphs: Vec<KrillaGlyph>,
    pub(crate) width: f32,
}

pub(crate) struct Typeface(Vec<(Face<'static>, Font)>);

/// The joiners belong to the Devanagari letters around them.
fn is_devanagari(c: char) -> bool {
    matches!(c, '\u{900}'..='\u{97f}' | '\u{a8e0}'..='\u{a8ff}' | '\u{200c}' | '\u{200d}')
}

impl Typeface {
    pub(crate) fn load() -> Option<Self> {
        FILES
            .iter()
            .map(|file| Face::from_slice(file, 0).zip(Font::new(file.to_vec().into(), 0)))
            .collect::<Option<_>>()
            .map(Self)
    }

    pub(crate) fn shape(&self, text: &str, style: Style) -> Vec<Run> {
        let letters: Vec<char> = text.chars().collect();
        let scripts = letters.chunk_by(|a, b| is_devanagari(*a) == is_devanagari(*b));
        scripts
            .map(|same| self.run(same, usize::from(is_devanagari(same[0])) * 2 + usize::from(style.bold), style.size))
            .collect()
    }

    fn run(&self, letters: &[char], font: usize, size: f32) -> Run {
        let (face, font) = &self.0[font];
        let drawable = |c: &char| match c {
            _ if face.glyph_index(*c).is_some() => *c,
            '−' => '–',
            _ => '\u{fffd}',
        };
        let (text, mut buffer): (String, _) = (letters.iter().map(drawable).collect(), UnicodeBuffer::new());
        buffer.push_str(&text);
        buffer.set_direction(rustybuzz::Direction::LeftToRight);
        let shaped = rustybuzz::shape(face, &[], buffer);
        let infos = shaped.glyph_infos();
        let em = |units: i32| units as f32 / face.units_per_em() as f32;
        let glyph = |(index, at): (usize, &rustybuzz::GlyphPosition)| {
            let start = infos[index].cluster as usize;
            let end = infos[index..]
                .iter()
                .map(|next| next.cluster as usize)
                .find(|next| *next > start)
                .unwrap_or(text.len());
            KrillaGlyph::new(
                GlyphId::new(infos[index].glyph_id),
                em(at.x_advance),
                em(at.x_offset),
                em(at.y_offset),
                0.0,
                start..end,
                None,
            )
        };
        let glyphs: Vec<_> = shaped.glyph_positions().iter().enumerate().map(glyph).collect();
        Run { font: font.clone(), width: glyphs.iter().map(|glyph| glyph.x_advance).sum::<f32>() * size, glyphs, text }
    }

    pub(crate) fn width(&self, text: &str, style: Style) -> f32 {
        self.shape(text, style).iter().map(|run| run.width).sum()
    }

    /// Breaks between words, and within a word that is wider than the line.
    pub(crate) fn wrap(&self, text: &str, style: Style, width: f32) -> Vec<String> {
        let fits = |line: &str| self.width(line.trim_end(), style) <= width;
        if fits(text) {
            return vec![text.to_owned()];
        }
        let pieces = text
            .split_inclusive(' ')
            .flat_map(|word| if fits(word) { vec![word] } else { word.split_inclusive(|_| true).collect() });
        let mut lines: Vec<String> = Vec::new();
        for piece in pieces {
            match lines.last_mut().filter(|line| fits(&format!("{line}{piece}"))) {
                Some(line) => line.push_str(piece),
                None => lines.push(piece.to_owned()),
            }
        }
        lines
    }
}
