//! `prorata migrate`, `backup` and `audit`.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use prorata_database::Distribution;
use prorata_domain::access::Caller;
use serde_json::json;

use super::Out;
use super::store::{self, Store, Whose};

#[derive(clap::Args)]
pub(super) struct Migrate {
    /// Also spread the database over its Citus cluster, by merchant; stop every node first
    #[arg(long)]
    distribute: bool,
    #[command(flatten)]
    store: Store,
}

impl Migrate {
    pub(super) async fn run(self, out: Out) -> anyhow::Result<()> {
        // This is refused before the database is opened, since that would make a SQLite file, or upgrade it for good.
        ensure!(
            !self.distribute || self.store.is_postgres(),
            "SQLite cannot be distributed; give --database-url the coordinator of a Citus cluster"
        );

        let (database, _) = store::open(&self.store.options()?).await?;
        if !self.distribute {
            return out.say(json!({ "ok": true }), "The database is up to date.");
        }

        let spread = database.distribute().await.context("the database was not distributed")?;
        let Distribution { shards, workers, .. } = spread;

        out.say(
            json!({ "ok": true, "shards": shards, "workers": workers }),
            format!("The database is up to date, and distributed by merchant. Shards: {shards}. Workers: {workers}."),
        )
    }
}

#[derive(clap::Args)]
pub(super) struct Backup {
    /// The copy to make; it must not exist
    file: PathBuf,
    #[command(flatten)]
    store: Store,
}

impl Backup {
    pub(super) async fn run(self, out: Out) -> anyhow::Result<()> {
        ensure!(
            !self.store.is_postgres(),
            "only SQLite is copied this way; for Postgres, run `pg_dump --format=custom`"
        );
        ensure!(!self.file.exists(), "{} exists; choose a new name", self.file.display());
        // Under its own name, a copy is always whole.
        let partial = self.file.with_added_extension(format!("partial-{}", std::process::id()));
        let copied = self.store.open().await?.0.backup(&partial).await;
        copied.inspect_err(|_| drop(std::fs::remove_file(&partial)))?;
        std::fs::File::options().write(true).open(&partial)?.sync_all()?;
        std::fs::rename(&partial, &self.file)?;
        out.say(
            json!({ "file": self.file }),
            format!(
                "Copied to {}. Restoring it needs the encryption key too, and then `prorata reconcile`.",
                self.file.display()
            ),
        )
    }
}

#[derive(clap::Args)]
pub(super) struct Audit {
    /// One merchant's id or name; all of them by default
    #[arg(long, value_name = "ID")]
    merchant: Option<String>,
    #[command(flatten)]
    store: Store,
}

impl Audit {
    pub(super) async fn run(self, out: Out) -> anyhow::Result<()> {
        let (_, services) = self.store.open().await?;
        let merchants = Whose { merchant: self.merchant }.one_or_all(&services).await?;
        let mut violations = Vec::new();
        let mut text = String::new();

        for merchant in &merchants {
            for found in services.auditor.audit(&Caller::of(*merchant)).await? {
                text += &format!("merchant {merchant}: {}: {}\n", found.subject, found.detail);
                violations.push(json!({ "merchant": merchant, "invariant": found.invariant, "subject": found.subject, "detail": found.detail }));
            }
        }
        text += &format!("Merchants audited: {}. Violations: {}.", merchants.len(), violations.len());
        out.say(json!({ "ok": violations.is_empty(), "violations": violations }), text)?;
        ensure!(violations.is_empty(), "the books break their invariants; keep a backup before you change anything");
        Ok(())
    }
}
