//! The flags that say which database, under which key, and which merchant in it.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, bail, ensure};
use prorata_database::Database;
use prorata_domain::Services;
use prorata_domain::id::MerchantId;
use prorata_domain::merchant::Merchant;

use crate::{Options, providers};

/// Known to everyone, so only the demo may use it.
pub(super) const DEMO_KEY: &str = "cHJvcmF0YSBkZW1vOiBub3QgYSBzZWNyZXQga2V5ISE=";

#[derive(clap::Args)]
#[command(next_help_heading = "Database")]
pub(super) struct Store {
    /// sqlite://FILE or postgres://USER:PASSWORD@HOST/NAME; DATABASE_URL is read too
    #[arg(
        long,
        env = "PRORATA_DATABASE_URL",
        default_value = "sqlite://prorata.db",
        value_parser = super::values::database_url,
        hide_env_values = true,
        value_name = "URL"
    )]
    pub(super) database_url: String,
    /// The file that holds the key which encrypts providers' credentials
    #[arg(long, env = "PRORATA_ENCRYPTION_KEY_FILE", default_value = "prorata.key", value_name = "FILE")]
    pub(super) encryption_key_file: PathBuf,
    /// That key itself, in place of the file
    #[arg(long, env = "PRORATA_ENCRYPTION_KEY", hide_env_values = true, value_name = "BASE64")]
    pub(super) encryption_key: Option<String>,
    /// The address at which payers reach the server, for links in pages, events and mail
    #[arg(long, env = "PRORATA_PUBLIC_URL", value_parser = super::values::web_url, value_name = "URL", help_heading = None)]
    public_url: Option<prorata_domain::input::WebUrl>,
}

#[derive(clap::Args)]
pub(super) struct Whose {
    /// A merchant's id or name; needed where there are several
    #[arg(long, env = "PRORATA_MERCHANT", value_name = "ID")]
    pub(super) merchant: Option<String>,
}

impl Store {
    pub(super) fn is_postgres(&self) -> bool {
        self.database_url.starts_with("postgres")
    }

    pub(super) fn options(&self) -> anyhow::Result<Options> {
        let missing = || {
            format!(
                "there is no encryption key in {}; run `prorata init` first, or set --encryption-key-file",
                self.encryption_key_file.display()
            )
        };
        let key = self
            .encryption_key
            .clone()
            .map_or_else(|| std::fs::read_to_string(&self.encryption_key_file).with_context(missing), Ok)?;
        ensure!(
            key.trim() != DEMO_KEY,
            "this is the demo's encryption key, which is public; run `prorata init` for one of your own"
        );
        let mut options = Options::new(&self.database_url, key);
        options.public_url.clone_from(&self.public_url);
        options.providers = providers::at_own_addresses()?;
        Ok(options)
    }

    /// As [`Store::options`], but a mistyped path is not taken for a new, empty database.
    pub(super) fn existing(&self) -> anyhow::Result<Options> {
        let options = self.options()?;
        match self
            .database_url
            .strip_prefix("sqlite:")
            .and_then(|rest| rest.strip_prefix("//").unwrap_or(rest).split('?').next())
        {
            Some(file) if !Path::new(file).exists() => {
                bail!("there is no database at {file}; run `prorata init` first, or check --database-url")
            }
            _ => Ok(options),
        }
    }

    pub(super) async fn open(&self) -> anyhow::Result<(Arc<Database>, Services)> {
        open(&self.existing()?).await
    }
}

/// For a command that serves nothing.
pub(super) async fn open(options: &Options) -> anyhow::Result<(Arc<Database>, Services)> {
    options.open(super::values::USUAL_ADDRESS.parse()?).await
}

impl Whose {
    /// The merchant that is named, or with none named all of them.
    pub(super) async fn one_or_all(&self, services: &Services) -> anyhow::Result<Vec<MerchantId>> {
        match self.merchant {
            Some(_) => Ok(vec![self.find(services).await?.id]),
            None => Ok(services.merchants.ids(None, u32::MAX).await?),
        }
    }

    pub(super) async fn find(&self, services: &Services) -> anyhow::Result<Arc<Merchant>> {
        if let Some(id) = self.merchant.as_ref().and_then(|given| given.parse().ok()) {
            return Ok(services.merchants.get(id).await?.merchant);
        }
        let mut all = Vec::new();
        for id in services.merchants.ids(None, 1000).await? {
            all.push(services.merchants.get(id).await?.merchant);
        }
        let fitting: Vec<_> = all
            .iter()
            .filter(|it| self.merchant.as_ref().is_none_or(|name| it.name.eq_ignore_ascii_case(name)))
            .collect();
        let listed: Vec<_> = all.iter().take(20).map(|it| format!("\n  {}  {}", it.id, it.name)).collect();
        match fitting[..] {
            [only] => Ok(only.clone()),
            _ if all.is_empty() => bail!("there is no merchant yet; run `prorata init` first"),
            _ => bail!("say which merchant with --merchant:{}", listed.concat()),
        }
    }
}

/// Writes a new file that only its owner can read, and makes sure that it has reached the disk.
pub(super) fn write_private(path: &Path, text: &str) -> anyhow::Result<()> {
    let mut options = std::fs::File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let mut file = options
        .write(true)
        .create_new(true)
        .open(path)
        .with_context(|| format!("{} cannot be created", path.display()))?;
    writeln!(file, "{text}")?;
    Ok(file.sync_all()?)
}
