//! `prorata import stripe`: copies an account's customers and subscriptions into a folder, from which they are imported
//! like any files. A copy that was cut short goes on where it stopped.

use std::fs::{self, File};
use std::io::{Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use jiff::Timestamp;
use prorata_domain::calendar::days;
use prorata_domain::import::Summary;
use prorata_domain::input::WebUrl;
use prorata_domain::merchant::Merchant;
use prorata_domain::payment::{Connection, Mode, ProviderName};
use prorata_stripe::Settings;
use prorata_stripe::account::{Account, MOVED, Page, Seen};
use serde::{Deserialize, Serialize};

use crate::cli::values::web_url;

const LISTS: [&str; 2] = ["customers", "subscriptions"];
const PROGRESS: &str = "progress.json";
const DRAFT: &str = "draft-catalog.toml";
/// A page of a hundred, with what it refers to, takes Stripe much longer than a payment does.
const TIMEOUT: Duration = Duration::from_secs(60);
/// Without a terminal, progress is a line for each so many rows.
const ROWS_A_LINE: u64 = 1000;

#[derive(clap::Args)]
#[command(next_help_heading = "From Stripe")]
pub(super) struct FromStripe {
    /// A restricted key that only reads; by default, the key that the merchant has connected
    #[arg(long, env = "PRORATA_STRIPE_KEY", hide_env_values = true, value_name = "KEY")]
    stripe_key: Option<String>,
    /// The key in a customer's metadata that holds your id for them; by default, their id is Stripe's
    #[arg(long, value_name = "KEY")]
    id_from: Option<String>,
    /// Where the copy and the draft catalog are kept
    #[arg(long, default_value = "stripe-import", value_name = "PATH")]
    folder: PathBuf,
    /// Stripe's API, for live merchants
    #[arg(long, env = "PRORATA_STRIPE_LIVE_URL", value_parser = web_url, value_name = "URL")]
    stripe_live_url: Option<WebUrl>,
    /// Stripe's API, for sandboxes
    #[arg(long, env = "PRORATA_STRIPE_TEST_URL", value_parser = web_url, value_name = "URL")]
    stripe_test_url: Option<WebUrl>,
}

/// A whole copy.
pub(super) struct Download {
    pub(super) files: Vec<PathBuf>,
    pub(super) still_renewing: u64,
    draft: PathBuf,
}

/// How far a copy has come. It is written after each page, and removed with the last.
#[derive(Serialize, Deserialize)]
struct Progress {
    /// The merchant, the end of the key and the source of ids. A copy that differs in any of them is another.
    origin: String,
    began_at: Timestamp,
    /// Which of the lists is being read, and how much of its file is whole.
    list: usize,
    cursor: Option<String>,
    bytes: u64,
    rows: u64,
    seen: Seen,
}

impl FromStripe {
    pub(super) async fn download(&self, merchant: &Merchant) -> anyhow::Result<Download> {
        let connection = self.connection(merchant)?;
        let key = connection.credentials.get("secret_key");
        let origin = format!("{} {} {:?}", merchant.id, key.get(key.len() - 4..).unwrap_or_default(), self.id_from);

        let mut account = Account::open(self.settings(), connection, self.id_from.clone()).await?;
        create_private(&self.folder).with_context(|| format!("{} cannot be made a folder", self.folder.display()))?;

        let mut progress = self.earlier_progress(origin);
        while progress.list < LISTS.len() {
            let copied = self.copy_list(&mut account, &mut progress).await;
            copied
                .context("the copy from Stripe stopped, and nothing was imported; run it again to go on from there")?;
        }

        let draft = self.folder.join(DRAFT);
        fs::write(&draft, account.draft_catalog(&progress.seen).await?)?;
        fs::remove_file(self.folder.join(PROGRESS))?;

        // JSON Lines has no header, so a list without rows is an empty file.
        let files = (0..LISTS.len()).map(|list| self.file_of(list));
        let files = files.filter(|file| file.metadata().is_ok_and(|it| it.len() > 0)).collect();

        Ok(Download { files, still_renewing: progress.seen.still_renewing, draft })
    }

    fn connection(&self, merchant: &Merchant) -> anyhow::Result<Connection> {
        let mut connection = merchant.connection(&ProviderName::new("stripe"));
        if let Some(key) = self.stripe_key.as_ref().filter(|key| !key.is_empty()) {
            let credentials = [("secret_key", key)].into_iter().collect();
            connection = Some(Connection { merchant: merchant.id, mode: merchant.mode, credentials });
        }

        let connection =
            connection.context("there is no key for Stripe; put one that only reads in PRORATA_STRIPE_KEY")?;
        let (kind, who) = if merchant.mode == Mode::Live { ("live", "live merchant") } else { ("test", "sandbox") };
        let key = connection.credentials.get("secret_key");

        let suits = ["rk", "sk"].iter().any(|prefix| key.starts_with(&format!("{prefix}_{kind}_")));
        ensure!(suits, "the key for Stripe does not suit a {who}; use one that starts with rk_{kind}_");

        Ok(connection)
    }

    fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.timeout = TIMEOUT;
        settings.live_url = self.stripe_live_url.as_ref().map_or(settings.live_url, |url| url.as_str().to_owned());
        settings.test_url = self.stripe_test_url.as_ref().map_or(settings.test_url, |url| url.as_str().to_owned());

        settings
    }

    fn file_of(&self, list: usize) -> PathBuf {
        self.folder.join(LISTS[list]).with_extension("jsonl")
    }

    /// A copy that began over a day ago is too old to bill by, and is begun again.
    fn earlier_progress(&self, origin: String) -> Progress {
        let now = Timestamp::now();
        let stored =
            fs::read(self.folder.join(PROGRESS)).ok().and_then(|text| serde_json::from_slice::<Progress>(&text).ok());
        let has_its_files = |it: &Progress| {
            let length = |list| self.file_of(list).metadata().ok().map(|file| file.len());
            (0..it.list.min(LISTS.len())).all(|list| length(list).is_some())
                && (it.bytes == 0 || length(it.list) >= Some(it.bytes))
        };

        match stored.filter(|it| it.origin == origin && now.duration_since(it.began_at) < days(1) && has_its_files(it))
        {
            Some(earlier) => {
                eprintln!("note: Going on with the copy that began at {:.0}.", earlier.began_at);
                earlier
            }
            None => Progress { origin, began_at: now, list: 0, cursor: None, bytes: 0, rows: 0, seen: Seen::default() },
        }
    }

    async fn copy_list(&self, account: &mut Account, progress: &mut Progress) -> anyhow::Result<()> {
        let (list, name) = (progress.list, LISTS[progress.list]);
        let bar = ProgressBar::new_spinner().with_style(ProgressStyle::with_template("{spinner} Read {pos} {msg}")?);
        bar.set_message(format!("{name} from Stripe"));
        self.save(progress)?;

        // Whatever lies beyond the last whole page is written again.
        let mut file = File::options().write(true).create(true).truncate(false).open(self.file_of(list))?;
        file.set_len(progress.bytes)?;
        file.seek(SeekFrom::End(0))?;

        while progress.list == list {
            let after = progress.cursor.as_deref();
            let page = match name {
                "customers" => account.customers(after).await?,
                _ => account.subscriptions(after, &mut progress.seen).await?,
            };

            let rows = progress.rows + page.rows.len() as u64;
            if page.next.is_none() || (bar.is_hidden() && rows / ROWS_A_LINE > progress.rows / ROWS_A_LINE) {
                bar.suspend(|| eprintln!("Read {rows} {name} from Stripe"));
            }
            bar.set_position(rows);

            progress.append(page, &mut file)?;
            self.save(progress)?;
        }

        bar.finish_and_clear();
        Ok(())
    }

    fn save(&self, progress: &Progress) -> anyhow::Result<()> {
        let partial = self.folder.join(PROGRESS).with_added_extension("partial");
        fs::write(&partial, serde_json::to_vec(progress)?)?;

        Ok(fs::rename(partial, self.folder.join(PROGRESS))?)
    }
}

impl Progress {
    fn append(&mut self, page: Page, file: &mut File) -> std::io::Result<()> {
        let lines: String = page.rows.iter().map(|row| format!("{row}\n")).collect();
        file.write_all(lines.as_bytes())?;
        file.sync_data()?;

        self.bytes += lines.len() as u64;
        self.rows += page.rows.len() as u64;
        self.cursor = page.next;
        if self.cursor.is_none() {
            self.list += 1;
            self.bytes = 0;
            self.rows = 0;
        }

        Ok(())
    }
}

/// The copy holds customers' names and addresses.
fn create_private(folder: &Path) -> std::io::Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);

    builder.recursive(true).create(folder)
}

impl Download {
    pub(super) fn advise(&self, summary: &Summary) {
        let draft = self.draft.display();
        eprintln!(
            "note: Stripe's prices and coupons are drafted in {draft}. If the catalog lacks any, review that and give it to `prorata catalog apply`."
        );

        if summary.problems == 0 && self.still_renewing > 0 {
            eprintln!(
                "warning: subscriptions that Stripe will still renew: {}. Set cancel_at_period_end and metadata[{MOVED}] on each that moves, and import again.",
                self.still_renewing
            );
        }
    }
}
