//! The lines in which two catalogs differ, as each would be written.

use std::time::Duration;

use maud::{Markup, html};
use prorata_domain::catalog::Catalog;
use similar::{ChangeTag, TextDiff};

const LINES_AROUND: usize = 2;

/// After this, the comparison is still right but may be longer than it need be.
const PATIENCE: Duration = Duration::from_millis(200);

pub(super) fn line_by_line(present: &Catalog, revised: &Catalog) -> Markup {
    let [old, new] = [present, revised].map(|catalog| Catalog::toml_of(&catalog.as_written()));
    let comparison = TextDiff::configure().timeout(PATIENCE).diff_lines(&old, &new);

    html! {
        @for passage in comparison.grouped_ops(LINES_AROUND) {
            div.code.comparison {
                @for line in passage.iter().flat_map(|step| comparison.iter_changes(step)) {
                    @let text = line.value().trim_end();
                    @match line.tag() {
                        ChangeTag::Delete => del.bad { "− " (text) },
                        ChangeTag::Insert => ins.good { "+ " (text) },
                        ChangeTag::Equal => div { "  " (text) },
                    }
                }
            }
        }
    }
}
