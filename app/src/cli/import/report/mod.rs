//! What an import says when it is over: the rows that it names, and then its totals.

mod json;
mod text;

use std::io::{self, BufWriter, Write};

use prorata_domain::import::{FindingKind, Summary};
use prorata_domain::merchant::Merchant;

use super::findings::Findings;
use super::stripe::Download;
use crate::cli::Out;

pub(super) struct Report<'a> {
    pub(super) summary: &'a Summary,
    pub(super) merchant: &'a Merchant,
    pub(super) download: Option<&'a Download>,
}

impl Report<'_> {
    pub(super) fn say(&self, out: Out, mut findings: Findings) -> anyhow::Result<()> {
        self.name_rows(&mut findings)?;
        self.warn();

        let mut stdout = BufWriter::new(io::stdout().lock());
        if out.json {
            self.write_json(&mut stdout, &mut findings)?;
        } else if self.summary.problems == 0 {
            text::write(&mut stdout, self.summary, &mut findings)?;
        }

        Ok(stdout.flush()?)
    }

    /// While there are problems, nothing else about a row is certain.
    fn name_rows(&self, findings: &mut Findings) -> io::Result<()> {
        let mut stderr = BufWriter::new(io::stderr().lock());
        let mut kinds = findings.kinds();
        kinds.retain(|kind| *kind != FindingKind::NoCard);
        if self.summary.problems > 0 {
            kinds = vec![FindingKind::Note, FindingKind::Problem];
        }

        for kind in kinds {
            let label = match kind {
                FindingKind::Problem => "",
                FindingKind::Differs | FindingKind::Changed => "warning: ",
                _ => "note: ",
            };
            findings.of_kind(kind)?.try_for_each(|kept| writeln!(stderr, "{label}{}", kept?.line))?;
        }

        stderr.flush()
    }

    fn warn(&self) {
        let summary = self.summary;
        if let Some(download) = self.download {
            download.advise(summary);
        }
        if summary.problems > 0 {
            return;
        }

        if summary.without_card > 0 {
            eprintln!(
                "note: subscriptions with no card, or whose card's provider is not connected: {}. Their renewals wait for the payer, and are past due until then.",
                summary.without_card
            );
        }

        let is_stopped = self.download.is_some_and(|download| download.still_renewing == 0);
        if let Some(first) = summary.first_renewal.filter(|_| !is_stopped) {
            eprintln!(
                "warning: Stop the old system's billing for these subscriptions before they renew, or their customers will be charged twice. The first renews on {}, which is also when its card is first tried.",
                self.merchant.date(first)
            );
        }
    }
}
