//! A posted form that holds files.

use axum::body::Body;
use axum::http::{HeaderMap, header};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use maud::{Markup, html};
use multer::{Constraints, Multipart, SizeLimit};
use prorata_domain::Invalid;
use prorata_domain::merchant::Logo;

use crate::form::Fields;

/// The pages that take files.
pub(crate) const IMPORT: &str = "/console/import";
pub(crate) const BRAND: &str = "/console/settings/brand";
pub(crate) const LARGEST_MB: u64 = 10;
const MOST_FILES: usize = 10;

/// The name of a field that carries a file on from an earlier page, as `name/base64`.
const KEPT: &str = "kept";

pub(crate) struct Uploaded {
    pub(crate) fields: Fields,
    /// Each with its name.
    pub(crate) files: Vec<(String, Vec<u8>)>,
}

pub(crate) fn boundary(headers: &HeaderMap) -> Option<String> {
    multer::parse_boundary(headers.get(header::CONTENT_TYPE)?.to_str().ok()?).ok()
}

/// How a page refuses files that are too large. There is no answer for a page that takes none.
pub(crate) fn refusal_at(path: &str) -> Option<Invalid> {
    let limit = format!("are more than {MOST_FILES}, or larger than {LARGEST_MB} MB together");

    match path {
        IMPORT => Some(Invalid::new("the files", format!("{limit}; import them with the command `prorata import`"))),
        BRAND => Some(Invalid::new("logo", format!("is larger than {} kB; save it smaller", Logo::MOST_KB))),
        _ => None,
    }
}

impl Uploaded {
    /// Files that are newly chosen take the place of those that were carried on.
    pub(crate) async fn read(body: Body, boundary: String, too_large: Invalid) -> Result<Self, Invalid> {
        let unreadable = |error| match error {
            multer::Error::StreamSizeExceeded { .. } => too_large.clone(),
            _ => Invalid::new("the form", "did not arrive whole; send it again"),
        };

        // There is room for new files beside the old ones, which base64 makes a third larger.
        let limits = Constraints::new().size_limit(SizeLimit::new().whole_stream((3 * LARGEST_MB) << 20));
        let mut parts = Multipart::with_constraints(body.into_data_stream(), boundary, limits);
        let mut fields = Fields::default();
        let mut chosen = Vec::new();
        let mut kept = Vec::new();

        while let Some(part) = parts.next_field().await.map_err(unreadable)? {
            let name = part.name().unwrap_or_default().to_owned();
            let file_name = part.file_name().map(|name| name.replace('/', " "));
            let content = part.bytes().await.map_err(unreadable)?;

            match file_name {
                Some(file_name) if file_name.is_empty() && content.is_empty() => {}
                Some(file_name) => chosen.push((file_name, content.to_vec())),
                None if name == KEPT => kept.push(unpacked(&String::from_utf8_lossy(&content))?),
                None => fields = fields.with(&name, String::from_utf8_lossy(&content)),
            }
        }

        let files = if chosen.is_empty() { kept } else { chosen };
        let size: usize = files.iter().map(|(_, content)| content.len()).sum();
        if files.len() > MOST_FILES || size as u64 > LARGEST_MB << 20 {
            return Err(too_large);
        }

        Ok(Self { fields, files })
    }

    /// The files again, for the next form. A node keeps nothing between requests, so the page does.
    pub(crate) fn carried_on(&self) -> Markup {
        html! {
            @for (name, content) in &self.files {
                input type="hidden" name=(KEPT) value={ (name) "/" (STANDARD.encode(content)) };
            }
        }
    }
}

fn unpacked(field: &str) -> Result<(String, Vec<u8>), Invalid> {
    let file =
        field.split_once('/').and_then(|(name, content)| Some((name.to_owned(), STANDARD.decode(content).ok()?)));

    file.ok_or_else(|| Invalid::new("the files", "did not arrive whole; choose them again"))
}
