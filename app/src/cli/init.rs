//! `prorata init`.

use std::path::Path;

use anyhow::{Context, ensure};
use prorata_database::EncryptionKey;
use prorata_domain::access::{Caller, Role};
use prorata_domain::catalog::Catalog;
use prorata_domain::member::MemberRole;
use prorata_domain::merchant::NewMerchant;
use serde_json::json;

use super::store::{self, Store, write_private};
use super::{Out, settings};

const CATALOG: &str = "catalog.toml";

#[derive(clap::Args)]
pub(super) struct Init {
    /// The first merchant's name, as invoices show it
    #[arg(long, default_value = "My company")]
    name: String,
    /// Make it a sandbox, with test keys and a clock that you move
    #[arg(long)]
    sandbox: bool,
    /// The first owner's email; without it, they give theirs when they open their link
    #[arg(long)]
    email: Option<String>,
    #[command(flatten)]
    store: Store,
}

impl Init {
    pub(super) async fn run(mut self, out: Out) -> anyhow::Result<()> {
        let name = prorata_domain::input::text("--name", &self.name, 255)?;
        let email = prorata_domain::input::email("--email", self.email.as_deref())?;
        let elsewhere =
            settings::database_in_file()?.is_some_and(|named| named.trim_start() != self.store.database_url);
        ensure!(
            !elsewhere,
            "{} names another database, which later commands would use; change its database_url, or use a new folder",
            settings::FILE
        );
        let own_catalog = Path::new(CATALOG).exists();
        let text = if own_catalog {
            super::read_file(Path::new(CATALOG), 1 << 20)?
        } else {
            include_bytes!("../starter.toml").to_vec()
        };
        let catalog = Catalog::read(&text).context(CATALOG)?;
        let new_key = (self.store.encryption_key.is_none() && !self.store.encryption_key_file.exists())
            .then(EncryptionKey::generate);
        self.store.encryption_key = self.store.encryption_key.or(new_key.clone());
        let (_, services) = store::open(&self.store.options()?).await?;
        ensure!(
            services.merchants.ids(None, 1).await?.is_empty(),
            "this database is set up already; `prorata keys create` makes another key, and POST /api/v1/merchants with the service key another merchant"
        );

        // The key is on disk before anything is encrypted under it.
        new_key.map_or(Ok(()), |key| write_private(&self.store.encryption_key_file, &key))?;
        if !Path::new(settings::FILE).exists() {
            let chosen = [
                ("database_url", self.store.database_url.clone()),
                ("encryption_key_file", self.store.encryption_key_file.display().to_string()),
            ];
            write_private(
                Path::new(settings::FILE),
                chosen.map(|(key, value)| format!("{key} = {}", toml::Value::from(value))).join("\n").as_str(),
            )?;
        }
        if !own_catalog {
            std::fs::write(CATALOG, text).context(CATALOG)?;
        }
        let made = services.merchants.create(NewMerchant { name, sandbox: self.sandbox, now: None }).await?;
        let id = made.merchant.merchant.id;
        services.merchants.apply_catalog(&Caller::of(id), catalog).await?;
        let invitation = services.members.invite(&Caller::of(id), email.as_deref(), MemberRole::Owner).await?;
        let service = services.access.create_key(None, Role::Service { sandboxes_only: false }).await?.secret;
        let secret = made.secret_key.expose();
        let public = made.public_key.expose();
        let service = service.expose();
        let link = invitation.url.expose();
        let text = format!(
            "Created the {} \"{}\", with the plans in {CATALOG}. Its keys are shown only this once.\n\n  \
             merchant id  {id}\n  secret key   {secret}\n  public key   {public}\n  service key  {service}\n\n\
             Back up the encryption key apart from the database: neither is of use without the other.\nNext: prorata serve\n\
             Then choose the owner's password for the console, within a week:\n\n  {link}",
            if self.sandbox { "sandbox" } else { "live merchant" },
            self.name,
        );
        out.say(json!({ "id": id, "secret_key": secret, "public_key": public, "service_key": service, "invitation_url": link }), text)
    }
}
