//! A text file as a stream of UTF-8, with one kind of line end.

use std::io::{self, BufRead, BufReader, Cursor, Read, Seek};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use prorata_domain::{Invalid, input};
use tempfile::SpooledTempFile;

use super::{LONGEST_ROW, refuse, unreadable};

/// So much text that is not ASCII is enough to tell a code page by.
const SAMPLE: usize = 1 << 20;
/// So much of a file holds its header.
const START: u64 = 256 << 10;

pub(super) struct Text {
    /// Its first lines.
    pub(super) start: String,
    /// The code page, if it had to be detected.
    pub(super) guessed: Option<&'static str>,
    pub(super) encoding: &'static Encoding,
    /// All of it, and a line end after that.
    pub(super) stream: Box<dyn Read>,
}

impl Text {
    pub(super) fn of(mut file: SpooledTempFile, named: Option<&str>) -> Result<Self, Invalid> {
        let (encoding, guessed) = encoding_of(&mut file, named)?;
        file.rewind().map_err(unreadable)?;

        // UTF-8 is passed on as it is, so that a damaged character is found in its row.
        let transcoded = Some(encoding).filter(|encoding| *encoding != UTF_8);
        let mut builder = DecodeReaderBytesBuilder::new();
        let decoded = builder.encoding(transcoded).utf8_passthru(true).strip_bom(true).build(file);
        let mut lines = LineEnds { inner: BufReader::new(decoded), returns: 0 };

        let mut start = Vec::new();
        (&mut lines).take(START).read_to_end(&mut start).map_err(unreadable)?;

        Ok(Self {
            start: String::from_utf8_lossy(&start).into_owned(),
            guessed,
            encoding,
            stream: Box::new(Cursor::new(start).chain(lines).chain(&b"\n"[..])),
        })
    }
}

/// A row's bytes as text. A decoder marks what it could not read with the replacement character.
pub(super) fn checked<'a>(bytes: &'a [u8], encoding: &'static Encoding, row: u64) -> Result<&'a str, Invalid> {
    let text = std::str::from_utf8(bytes).ok().filter(|text| encoding == UTF_8 || !text.contains('\u{fffd}'));

    text.ok_or_else(|| refuse(format!("is not valid {} in row {row}; save it again as UTF-8", encoding.name())))
}

fn encoding_of(
    file: &mut SpooledTempFile,
    named: Option<&str>,
) -> Result<(&'static Encoding, Option<&'static str>), Invalid> {
    let mut reader = BufReader::new(file);
    let start = reader.fill_buf().map_err(unreadable)?;

    // Decoding nothing refuses a name that is unknown.
    input::decode(b"", named)?;
    let named = named.and_then(|name| Encoding::for_label(name.as_bytes()));
    let unmarked = match start {
        [1..=255, 0, _, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, ..] => Some(UTF_16BE),
        _ => None,
    };
    if let Some(certain) = Encoding::for_bom(start).map(|(marked, _)| marked).or(named).or(unmarked) {
        return Ok((certain, None));
    }

    let guessed = input::decode(&sample_of(reader).map_err(unreadable)?, None)?.1;
    Ok((guessed.and_then(|name| Encoding::for_label(name.as_bytes())).unwrap_or(UTF_8), guessed))
}

/// The lines that are not ASCII. The others are kept empty, so that a line has the number that it has in the file.
fn sample_of(mut reader: impl BufRead) -> io::Result<Vec<u8>> {
    let mut sample = b"    ".to_vec();
    let mut kept = 0;
    let mut line = Vec::new();

    while kept < SAMPLE && (&mut reader).take(LONGEST_ROW as u64).read_until(b'\n', &mut line)? > 0 {
        if line.is_ascii() {
            sample.extend(line.last().filter(|byte| **byte == b'\n' && sample.len() < 4 * SAMPLE));
        } else {
            // A file whose lines end in returns alone is cut anywhere, and must not be cut within a character.
            let is_cut = line.len() == LONGEST_ROW;
            let whole = line.iter().rposition(|byte| *byte == b'\r').filter(|_| is_cut).unwrap_or(line.len());

            sample.extend(&line[..whole]);
            kept += line.len();
        }
        line.clear();
    }

    Ok(sample)
}

/// Turns `\r\n`, `\r\r\n` and `\r` into `\n`.
struct LineEnds<R> {
    inner: R,
    /// The returns that have been read and not yet passed on.
    returns: usize,
}

impl<R: BufRead> Read for LineEnds<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let mut written = 0;

        while written < out.len() {
            let available = self.inner.fill_buf()?;

            match available.first() {
                Some(b'\r') => {
                    self.returns += 1;
                    self.inner.consume(1);
                }
                Some(b'\n') if (1..=2).contains(&self.returns) => self.returns = 0,
                _ if self.returns > 0 => {
                    out[written] = b'\n';
                    written += 1;
                    self.returns -= 1;
                }
                None => break,
                Some(_) => {
                    let room = available.len().min(out.len() - written);
                    let plain = available[..room].iter().position(|byte| *byte == b'\r').unwrap_or(room);

                    out[written..written + plain].copy_from_slice(&available[..plain]);
                    written += plain;
                    self.inner.consume(plain);
                }
            }
        }

        Ok(written)
    }
}
