//! Shapes and measures text, in whichever font has its letters and in whichever direction they run.

use krilla::text::{Font, GlyphId, KrillaGlyph};
use rustybuzz::{BufferFlags, Direction, UnicodeBuffer};
use unicode_bidi::ParagraphBidiInfo;
use unicode_segmentation::UnicodeSegmentation;

use crate::fonts::{Cut, Fonts, LATIN, printable};

/// What stands for a letter that no font has. PDF/A forbids a font's own empty box.
const REPLACEMENT: &str = "\u{fffd}";

#[derive(Clone, Copy)]
pub(crate) struct Style {
    pub(crate) size: f32,
    pub(crate) bold: bool,
    pub(crate) grey: u8,
}

/// Text in one font and one direction.
pub(crate) struct Run {
    pub(crate) font: Font,
    pub(crate) text: String,
    pub(crate) glyphs: Vec<KrillaGlyph>,
    pub(crate) width: f32,
}

#[derive(Clone, Copy)]
pub(crate) struct Typeface<'a>(pub(crate) &'a Fonts);

impl Typeface<'_> {
    /// The runs of one line, from left to right.
    pub(crate) fn shape(self, text: &str, style: Style) -> Vec<Run> {
        let text = printable(text);
        if text.is_empty() {
            return Vec::new();
        }

        let (levels, spans) = ParagraphBidiInfo::new(&text, None).visual_runs(0..text.len());
        let mut runs = Vec::new();

        for span in spans {
            let is_right_to_left = levels[span.start].is_rtl();
            let direction = if is_right_to_left { Direction::RightToLeft } else { Direction::LeftToRight };

            let mut pieces = self.by_family(&text[span]);
            if is_right_to_left {
                pieces.reverse();
            }

            for (family, piece) in pieces {
                runs.push(run(self.0.cut(family, style.bold), piece, direction, style.size));
            }
        }

        runs.retain(|run| !run.glyphs.is_empty());
        runs
    }

    /// Splits text where its font changes.
    fn by_family(self, text: &str) -> Vec<(usize, String)> {
        let mut pieces: Vec<(usize, String)> = Vec::new();

        for letter in text.graphemes(true) {
            let (family, letter) = self.0.family_for(letter).map_or((LATIN, REPLACEMENT), |family| (family, letter));

            match pieces.last_mut().filter(|(last, _)| *last == family) {
                Some((_, piece)) => piece.push_str(letter),
                None => pieces.push((family, letter.to_owned())),
            }
        }

        pieces
    }

    pub(crate) fn width(self, text: &str, style: Style) -> f32 {
        self.shape(text, style).iter().map(|run| run.width).sum()
    }

    /// Breaks between words, and between the letters of a word that is wider than the line.
    pub(crate) fn wrap(self, text: &str, style: Style, width: f32) -> Vec<String> {
        let fits = |line: &str| self.width(line.trim_end(), style) <= width;
        if fits(text) {
            return vec![text.to_owned()];
        }

        let pieces_of = |word| if fits(word) { vec![word] } else { word.graphemes(true).collect() };
        let mut lines: Vec<String> = Vec::new();

        for piece in text.split_inclusive(' ').flat_map(pieces_of) {
            match lines.last_mut().filter(|line| fits(&format!("{line}{piece}"))) {
                Some(line) => line.push_str(piece),
                None => lines.push(piece.to_owned()),
            }
        }

        lines
    }
}

fn run(cut: &Cut, text: String, direction: Direction, size: f32) -> Run {
    let mut buffer = UnicodeBuffer::new();
    buffer.push_str(&text);
    buffer.set_direction(direction);
    buffer.set_flags(BufferFlags::REMOVE_DEFAULT_IGNORABLES);
    let shaped = rustybuzz::shape(&cut.face, &[], buffer);

    // A glyph stands for the text up to the next cluster, which in Arabic is the one on its left.
    let mut starts: Vec<_> = shaped.glyph_infos().iter().map(|info| info.cluster as usize).collect();
    starts.sort_unstable();
    let end_of = |start| starts.get(starts.partition_point(|other| *other <= start)).copied().unwrap_or(text.len());

    let em = |units: i32| units as f32 / cut.face.units_per_em() as f32;
    let mut glyphs = Vec::new();
    for (info, at) in shaped.glyph_infos().iter().zip(shaped.glyph_positions()).filter(|(info, _)| info.glyph_id != 0) {
        let start = info.cluster as usize;
        let id = GlyphId::new(info.glyph_id);

        glyphs.push(KrillaGlyph::new(
            id,
            em(at.x_advance),
            em(at.x_offset),
            em(at.y_offset),
            0.0,
            start..end_of(start),
            None,
        ));
    }

    let width = glyphs.iter().map(|glyph| glyph.x_advance).sum::<f32>() * size;
    Run { font: cut.font.clone(), width, glyphs, text }
}
