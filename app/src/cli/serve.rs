//! `prorata serve`, and every setting that it takes.

use std::net::SocketAddr;
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::ensure;
use clap::value_parser;
use prorata_database::Database;
use prorata_domain::Settings;
use prorata_domain::input::WebUrl;
use prorata_notify::Mailer;
use prorata_vies::Vies;
use serde_json::json;

use super::Out;
use super::provider_flags::ProviderFlags;
use super::store::Store;
use super::values::{USUAL_ADDRESS, web_url};
use crate::{NodeRole, Options, Server};

#[derive(clap::Args)]
pub(super) struct Serve {
    /// The address to listen on; port 0 picks a free one
    #[arg(long, env = "PRORATA_LISTEN", default_value = USUAL_ADDRESS, value_name = "ADDR")]
    listen: SocketAddr,
    /// What this node does
    #[arg(long, env = "PRORATA_ROLE", default_value = "all")]
    role: NodeRole,
    /// smtps://USER:PASSWORD@HOST or smtp://HOST:PORT; without it, mail is only logged
    #[arg(long, env = "PRORATA_SMTP_URL", hide_env_values = true, value_name = "URL")]
    smtp_url: Option<String>,
    /// The address that mail comes from
    #[arg(long, env = "PRORATA_MAIL_FROM", value_name = "ADDRESS")]
    mail_from: Option<String>,
    /// Let webhook endpoints be on private and link-local addresses
    #[arg(long, env = "PRORATA_ALLOW_PRIVATE_WEBHOOKS")]
    allow_private_webhooks: bool,
    /// A font for letters that PDFs lack, such as Chinese or Arabic; may be repeated. FILE#N picks from a collection
    #[arg(long = "font", env = "PRORATA_FONTS", value_delimiter = ',', value_name = "FILE")]
    fonts: Vec<PathBuf>,
    /// Where live merchants check VAT ids [default: the European Commission's VIES]
    #[arg(long, env = "PRORATA_VIES_LIVE_URL", value_parser = web_url, value_name = "URL")]
    vies_live_url: Option<WebUrl>,
    /// Where sandboxes check VAT ids; without it, theirs stay unchecked
    #[arg(long, env = "PRORATA_VIES_TEST_URL", value_parser = web_url, value_name = "URL")]
    vies_test_url: Option<WebUrl>,
    #[command(flatten)]
    store: Store,
    /// The most connections to the database
    #[arg(long, env = "PRORATA_DATABASE_CONNECTIONS", default_value_t = 10, value_parser = value_parser!(u32).range(2..), value_name = "N")]
    database_connections: u32,
    /// Delete events of use that have been billed once they are this old; their totals stay
    #[arg(long, env = "PRORATA_USAGE_RETENTION_DAYS", default_value_t = Options::USAGE_RETENTION_DAYS, value_parser = value_parser!(u32).range(i64::from(Database::LEAST_USAGE_DAYS)..=36_500), value_name = "N")]
    usage_retention_days: u32,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    providers: ProviderFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Limits")]
struct Limits {
    /// Requests a second for each key on this node; 0 is no limit
    #[arg(long, env = "PRORATA_RATE_LIMIT", default_value_t = 1000, value_name = "N")]
    rate_limit: u32,
    /// The largest request body
    #[arg(long, env = "PRORATA_MAX_BODY_BYTES", default_value_t = 1 << 20, value_parser = value_parser!(u32).range(1024..), value_name = "N")]
    max_body_bytes: u32,
    /// The largest metadata object
    #[arg(long, env = "PRORATA_MAX_METADATA_BYTES", default_value_t = 16 << 10, value_name = "N")]
    max_metadata_bytes: u32,
    /// How deeply metadata may nest
    #[arg(long, env = "PRORATA_MAX_METADATA_DEPTH", default_value_t = 16, value_parser = value_parser!(u32).range(1..=100), value_name = "N")]
    max_metadata_depth: u32,
    /// The most records on a page
    #[arg(long, env = "PRORATA_MAX_PAGE_SIZE", default_value_t = Settings::MAX_PAGE_SIZE, value_parser = value_parser!(u32).range(100..=100_000), value_name = "N")]
    max_page_size: u32,
    /// How far one call may move a sandbox's clock
    #[arg(long, env = "PRORATA_MAX_CLOCK_JUMP_DAYS", default_value_t = Settings::MAX_CLOCK_JUMP_DAYS, value_name = "N")]
    max_clock_jump_days: u32,
}

impl Limits {
    fn apply(&self, options: &mut Options) {
        options.limits.requests_per_second = NonZeroU32::new(self.rate_limit);
        options.limits.body_bytes = self.max_body_bytes as usize;
        options.limits.metadata.bytes = self.max_metadata_bytes as usize;
        options.limits.metadata.depth = self.max_metadata_depth as usize;
        options.max_page_size = self.max_page_size;
        options.max_clock_jump_days = self.max_clock_jump_days;
    }
}

impl Serve {
    pub(super) async fn run(self, out: Out) -> anyhow::Result<()> {
        let options = self.options()?;
        let stop = super::stop_signal()?;

        let server = Server::start(options).await?;
        let url = server.url();
        out.say(
            json!({ "base_url": url }),
            format!("Prorata is listening on {url}. The console is at {url}/console."),
        )?;

        stop.await;
        tracing::info!("stopping; work that is under way is finished first");
        server.stop().await;

        Ok(())
    }

    fn options(&self) -> anyhow::Result<Options> {
        let mut options = self.store.existing()?;

        let is_reached_where_it_listens = !self.listen.ip().is_unspecified() && self.role != NodeRole::Worker;
        ensure!(
            options.public_url.is_some() || is_reached_where_it_listens,
            "pay links need an address that payers can reach; set --public-url, such as https://billing.example.com"
        );

        options.listen = self.listen;
        options.role = self.role;
        options.connections = self.database_connections;
        options.usage_retention_days = self.usage_retention_days;
        options.allow_private_webhooks = self.allow_private_webhooks;
        options.fonts.clone_from(&self.fonts);
        options.vat_registry = Some(Arc::new(Vies::new(self.vies_live_url.as_ref(), self.vies_test_url.as_ref())?));
        self.providers.apply(&mut options)?;
        self.limits.apply(&mut options);

        if let Some(url) = &self.smtp_url {
            options.mail = Arc::new(Mailer::smtp(url, self.mail_from.as_deref().unwrap_or_default())?);
        }

        Ok(options)
    }
}
