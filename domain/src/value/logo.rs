//! A merchant's logo. It is a PNG, which pages, emails and PDFs can all show, and which can hold no script.

use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::invalid::Invalid;

/// A PNG file that has been read to its end once.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Logo(Arc<[u8]>);

impl Logo {
    pub const MOST_KB: usize = 200;
    /// For its width and for its height.
    pub const MOST_PIXELS: u32 = 1200;

    pub fn parse(field: &str, file: &[u8]) -> Result<Self, Invalid> {
        if file.len() > Self::MOST_KB * 1024 {
            return Err(Invalid::new(field, format!("is larger than {} kB; save it smaller", Self::MOST_KB)));
        }

        decode(field, file).map(|_| Self(file.into()))
    }

    /// As [`Logo::parse`], from the file in base64.
    pub fn from_base64(field: &str, text: &str) -> Result<Self, Invalid> {
        let file = STANDARD.decode(text.split_whitespace().collect::<String>());

        Self::parse(field, &file.map_err(|_| Invalid::new(field, "is not base64; send the PNG file in that"))?)
    }

    pub fn file(&self) -> &[u8] {
        &self.0
    }

    /// Its width, its height, and the red, green, blue and opacity of each pixel.
    pub fn pixels(&self) -> Result<(u32, u32, Vec<u8>), Invalid> {
        decode("logo", &self.0)
    }
}

fn decode(field: &str, file: &[u8]) -> Result<(u32, u32, Vec<u8>), Invalid> {
    let unreadable = |_| Invalid::new(field, "is not a whole PNG image; save it as PNG, and send it again");

    let mut decoder = png::Decoder::new(file);
    decoder.set_transformations(png::Transformations::normalize_to_color8());
    let mut reader = decoder.read_info().map_err(unreadable)?;

    let (width, height) = reader.info().size();
    if width.max(height) > Logo::MOST_PIXELS {
        let problem = format!("is {width} by {height} pixels; scale it to at most {} either way", Logo::MOST_PIXELS);
        return Err(Invalid::new(field, problem));
    }

    let mut samples = vec![0; reader.output_buffer_size()];
    let frame = reader.next_frame(&mut samples).map_err(unreadable)?;

    let pixels = samples.chunks_exact(frame.color_type.samples()).flat_map(|pixel| match *pixel {
        [grey] => [grey, grey, grey, 255],
        [grey, opacity] => [grey, grey, grey, opacity],
        [red, green, blue, opacity] => [red, green, blue, opacity],
        _ => [pixel[0], pixel[1], pixel[2], 255],
    });

    Ok((width, height, pixels.collect()))
}

impl Serialize for Logo {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&STANDARD.encode(&self.0))
    }
}

impl<'de> Deserialize<'de> for Logo {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let file = STANDARD.decode(String::deserialize(deserializer)?).map_err(de::Error::custom)?;

        Ok(Self(file.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn grey_line(width: u32) -> Vec<u8> {
        let mut file = Vec::new();
        png::Encoder::new(&mut file, width, 1)
            .write_header()
            .unwrap()
            .write_image_data(&vec![7; width as usize])
            .unwrap();

        file
    }

    fn problem(file: &[u8]) -> String {
        Logo::parse("logo", file).unwrap_err().problem
    }

    #[test]
    fn a_grey_image_is_read_as_opaque_colour() {
        assert_eq!(Logo::parse("logo", &grey_line(1)).unwrap().pixels().unwrap(), (1, 1, vec![7, 7, 7, 255]));
    }

    #[test]
    fn what_is_no_png_or_is_cut_short_or_too_large_is_refused() {
        assert!(problem(b"<svg onload='x'/>").contains("not a whole PNG"));
        assert!(problem(&grey_line(9)[..45]).contains("not a whole PNG"));
        assert!(problem(&grey_line(1201)).contains("1201 by 1 pixels"));
        assert!(problem(&vec![0; 205_000]).contains("larger than 200 kB"));
    }
}
