//! A4 pages that fill from the top, and their writing out.

use jiff::Timestamp;
use jiff::tz::Offset;
use krilla::SerializeSettings;
use krilla::color::{luma, rgb};
use krilla::configure::{Configuration, Validator};
use krilla::geom::{PathBuilder, Point, Rect, Size, Transform};
use krilla::image::Image;
use krilla::metadata::{DateTime, Metadata};
use krilla::page::PageSettings;
use krilla::paint::Fill;
use prorata_domain::merchant::Brand;

use crate::typeface::{Run, Style, Typeface};

const SIZE: (f32, f32) = (595.0, 842.0);
pub(crate) const LEFT: f32 = 52.0;
pub(crate) const RIGHT: f32 = SIZE.0 - LEFT;
const TOP: f32 = 56.0;
const BOTTOM: f32 = SIZE.1 - 70.0;
const BAND_HEIGHT: f32 = 8.0;
const LARGEST_LOGO: (f32, f32) = (170.0, 36.0);

pub(crate) const BODY: Style = Style { size: 9.5, bold: false, grey: 20 };
pub(crate) const STRONG: Style = Style { bold: true, ..BODY };
pub(crate) const QUIET: Style = Style { size: 8.5, bold: false, grey: 100 };
const FOOTER: Style = Style { size: 8.0, bold: false, grey: 110 };

enum Mark {
    Text {
        at: Point,
        run: Run,
        style: Style,
    },
    Rule {
        from: f32,
        y: f32,
    },
    /// The colour of a band along the top edge.
    Band([u8; 3]),
    Logo {
        image: Image,
        y: f32,
        size: Size,
    },
}

/// Where a piece of text starts, or ends.
#[derive(Clone, Copy)]
pub(crate) enum Align {
    From(f32),
    UpTo(f32),
}

/// A column of text in a row, already broken into lines.
pub(crate) type Cell = (Align, Vec<(String, Style)>);

pub(crate) struct Sheet<'a> {
    typeface: Typeface<'a>,
    full: Vec<Vec<Mark>>,
    page: Vec<Mark>,
    y: f32,
}

fn leading(style: &Style) -> f32 {
    style.size * 1.5
}

fn height(row: &[Cell]) -> f32 {
    row.iter().map(|(_, lines)| lines.iter().map(|(_, style)| leading(style)).sum()).fold(0.0, f32::max)
}

impl<'a> Sheet<'a> {
    pub(crate) fn new(typeface: Typeface<'a>) -> Self {
        Self { typeface, full: Vec::new(), page: Vec::new(), y: TOP }
    }

    pub(crate) fn width(&self, text: &str, style: Style) -> f32 {
        self.typeface.width(text, style)
    }

    /// The lines of a cell that is so wide.
    pub(crate) fn wrapped(&self, text: &str, style: Style, width: f32) -> Vec<(String, Style)> {
        self.typeface.wrap(text, style, width).into_iter().map(|line| (line, style)).collect()
    }

    /// Turns the page if these rows would not fit together, and says whether it did.
    pub(crate) fn make_room(&mut self, rows: &[Vec<Cell>]) -> bool {
        let turn = self.y + rows.iter().map(|row| height(row) + 4.0).sum::<f32>() > BOTTOM && !self.page.is_empty();
        if turn {
            self.full.push(std::mem::take(&mut self.page));
            self.y = TOP;
        }
        turn
    }

    /// Writes cells side by side. One that is taller than the page goes on over the next.
    pub(crate) fn row(&mut self, row: &[Cell], gap_after: f32) {
        let mut left: Vec<_> = row.iter().map(|(align, lines)| (*align, lines.iter().peekable())).collect();
        loop {
            let mut lowest = self.y;
            for (align, lines) in &mut left {
                let mut y = self.y;
                while let Some((text, style)) = lines.next_if(|(_, style)| y + leading(style) <= BOTTOM) {
                    self.page.extend(marks(self.typeface, text, *style, *align, y + style.size * 1.1));
                    y += leading(style);
                }
                lowest = lowest.max(y);
            }
            self.y = lowest + gap_after;
            if left.iter_mut().all(|(_, lines)| lines.peek().is_none()) {
                return;
            }
            self.full.push(std::mem::take(&mut self.page));
            self.y = TOP;
        }
    }

    /// The merchant's colour along the top of the page, and their logo above all else.
    pub(crate) fn letterhead(&mut self, brand: &Brand) {
        self.page.extend(brand.colour.map(|colour| Mark::Band(colour.channels())));

        // A logo was read whole when it was set, and an invoice without one is better than none.
        let Some((width, height, pixels)) = brand.logo.as_ref().and_then(|logo| logo.pixels().ok()) else { return };
        let scale = (LARGEST_LOGO.0 / width as f32).min(LARGEST_LOGO.1 / height as f32);
        let Some(size) = Size::from_wh(width as f32 * scale, height as f32 * scale) else { return };

        self.page.push(Mark::Logo { image: Image::from_rgba8(pixels, width, height), y: self.y, size });
        self.y += size.height() + 14.0;
    }

    pub(crate) fn rule(&mut self, from: f32) {
        self.page.push(Mark::Rule { from, y: self.y });
        self.y += 6.0;
    }

    /// Writes PDF/A-3b. The file is dated by its document, so that printing it again gives the same bytes.
    pub(crate) fn finish(mut self, title: &str, issued_at: Timestamp) -> Result<Vec<u8>, String> {
        let configuration = Configuration::new_with_validator(Validator::A3_B);
        let mut pdf = krilla::Document::new_with(SerializeSettings { configuration, ..SerializeSettings::default() });

        self.full.push(self.page);
        let count = self.full.len();

        for (index, mut page) in self.full.into_iter().enumerate() {
            page.extend(marks(self.typeface, title, FOOTER, Align::From(LEFT), SIZE.1 - 40.0));
            page.extend(marks(
                self.typeface,
                &format!("Page {} of {count}", index + 1),
                FOOTER,
                Align::UpTo(RIGHT),
                SIZE.1 - 40.0,
            ));
            let mut paper = pdf.start_page_with(PageSettings::from_wh(SIZE.0, SIZE.1).ok_or("the page has no size")?);
            let mut surface = paper.surface();
            page.into_iter().for_each(|mark| draw(&mut surface, mark));
            surface.finish();
            paper.finish();
        }

        let metadata = Metadata::new().title(title.to_owned()).producer("Prorata".to_owned());
        pdf.set_metadata(metadata.creation_date(in_utc(issued_at)));

        pdf.finish().map_err(|error| format!("{error:?}"))
    }
}

fn in_utc(at: Timestamp) -> DateTime {
    let utc = Offset::UTC.to_datetime(at);

    DateTime::new(utc.year().unsigned_abs())
        .month(utc.month().unsigned_abs())
        .day(utc.day().unsigned_abs())
        .hour(utc.hour().unsigned_abs())
        .minute(utc.minute().unsigned_abs())
        .second(utc.second().unsigned_abs())
        .utc_offset_hour(0)
        .utc_offset_minute(0)
}

fn marks(typeface: Typeface<'_>, text: &str, style: Style, align: Align, baseline: f32) -> Vec<Mark> {
    let runs = typeface.shape(text.trim_end(), style);
    let mut x = match align {
        Align::From(x) => x,
        Align::UpTo(end) => end - runs.iter().map(|run| run.width).sum::<f32>(),
    };
    let place = |run: Run| {
        let at = Point::from_xy(x, baseline);
        x += run.width;
        Mark::Text { at, run, style }
    };
    runs.into_iter().map(place).collect()
}

fn draw(surface: &mut krilla::surface::Surface<'_>, mark: Mark) {
    let ink = |grey| Some(Fill { paint: luma::Color::new(grey).into(), ..Fill::default() });
    match mark {
        Mark::Text { at, run, style } => {
            surface.set_fill(ink(style.grey));
            surface.draw_glyphs(at, &run.glyphs, run.font, &run.text, style.size, false);
        }
        Mark::Rule { from, y } => fill(surface, Rect::from_xywh(from, y, RIGHT - from, 0.5), ink(205)),
        Mark::Band([red, green, blue]) => {
            let paint = Fill { paint: rgb::Color::new(red, green, blue).into(), ..Fill::default() };

            fill(surface, Rect::from_xywh(0.0, 0.0, SIZE.0, BAND_HEIGHT), Some(paint));
        }
        Mark::Logo { image, y, size } => {
            surface.push_transform(&Transform::from_translate(LEFT, y));
            surface.draw_image(image, size);
            surface.pop();
        }
    }
}

fn fill(surface: &mut krilla::surface::Surface<'_>, area: Option<Rect>, paint: Option<Fill>) {
    let mut path = PathBuilder::new();
    area.into_iter().for_each(|area| path.push_rect(area));

    surface.set_fill(paint);
    path.finish().iter().for_each(|path| surface.draw_path(path));
}
