//! `prorata catalog`.

use std::path::PathBuf;

use anyhow::Context;
use prorata_domain::access::Caller;
use prorata_domain::catalog;
use serde_json::json;

use super::Out;
use super::store::{Store, Whose};

#[derive(clap::Subcommand)]
pub(super) enum Catalog {
    /// Check a catalog file, show what it changes, and apply it
    Apply {
        /// TOML or JSON
        file: PathBuf,
        /// Change nothing
        #[arg(long)]
        dry_run: bool,
        #[command(flatten)]
        whose: Whose,
        #[command(flatten)]
        store: Store,
    },
}

impl Catalog {
    pub(super) async fn run(self, out: Out) -> anyhow::Result<()> {
        let Self::Apply { file, dry_run, whose, store } = self;
        let wanted =
            catalog::Catalog::read(&super::read_file(&file, 1 << 20)?).with_context(|| file.display().to_string())?;
        let (_, services) = store.open().await?;
        let merchants = &services.merchants;
        let caller = Caller::of(whose.find(&services).await?.id);
        let (catalog, differences) = if dry_run {
            merchants.compare_catalog(&caller, wanted).await
        } else {
            merchants.apply_catalog(&caller, wanted).await
        }?;
        let verdict = match (differences.is_empty(), dry_run) {
            (true, _) => "Nothing changes.".to_owned(),
            (false, true) => "This was a dry run: nothing was applied.".to_owned(),
            (false, false) => format!("Applied as revision {}.", catalog.revision),
        };
        let listed: String = differences.iter().map(|each| format!("- {}\n", each.0)).collect();
        out.say(
            json!({ "applied": !dry_run, "revision": catalog.revision, "differences": differences }),
            listed + &verdict,
        )
    }
}
