//! The printer of documents, with the operator's fonts.

use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, ensure};
use prorata_documents::Pdf;

/// A collection for all of Chinese, Japanese and Korean in every weight is about half of this.
const LARGEST_FONT_MB: u64 = 256;

pub(crate) fn with_fonts(fonts: &[PathBuf]) -> anyhow::Result<Pdf> {
    let mut printer = Pdf::new()?;

    for named in fonts {
        let (path, index) = file_and_index(named);
        let file = read(path).with_context(|| format!("the font {} cannot be read; check --font", path.display()))?;

        let added = printer.with_fallback_font(file, index);
        printer = added.map_err(|invalid| anyhow!("the font {} {}", named.display(), invalid.problem))?;
    }

    Ok(printer)
}

/// `FILE#2` is the third font of a collection, unless a file has just that name.
fn file_and_index(named: &Path) -> (&Path, u32) {
    let split = named.to_str().and_then(|text| text.rsplit_once('#')).filter(|_| !named.exists());

    split.and_then(|(file, index)| Some((Path::new(file), index.parse().ok()?))).unwrap_or((named, 0))
}

fn read(path: &Path) -> anyhow::Result<Vec<u8>> {
    let found = std::fs::metadata(path)?;
    ensure!(found.is_file(), "it is not a file");
    ensure!(found.len() <= LARGEST_FONT_MB << 20, "it is larger than {LARGEST_FONT_MB} MB");

    Ok(std::fs::read(path)?)
}
