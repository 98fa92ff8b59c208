//! `prorata keys`.

use anyhow::{Context, ensure};
use prorata_database::EncryptionKey;
use prorata_domain::access::{Caller, Key, Restriction, Role, Scope};
use prorata_domain::id::KeyId;
use prorata_domain::{Missing, input};
use serde_json::{Value, json};

use super::Out;
use super::store::{Store, Whose, write_private};

#[derive(Clone, Copy, clap::ValueEnum)]
pub(super) enum Kind {
    /// A merchant's, for its servers
    Secret,
    /// A merchant's, for a server that needs only some scopes
    Restricted,
    /// A merchant's, for browsers
    Public,
    /// The operator's
    Service,
    /// The operator's, limited to sandboxes
    SandboxService,
}

#[derive(clap::Subcommand)]
pub(super) enum Keys {
    /// Make a key, and show it once
    Create {
        #[arg(long, default_value = "secret")]
        kind: Kind,
        /// For a restricted key: what it may do, such as entitlements:read,usage:write
        #[arg(long = "scope", value_delimiter = ',', value_name = "SCOPE")]
        scopes: Vec<String>,
        /// For a restricted key: what lists and the activity log call it
        #[arg(long)]
        name: Option<String>,
        #[command(flatten)]
        whose: Whose,
        #[command(flatten)]
        store: Store,
    },
    /// List the operator's keys and each merchant's
    List {
        #[command(flatten)]
        store: Store,
    },
    /// Revoke a key; every node refuses it within a second
    Revoke {
        /// Its id, from the list
        id: KeyId,
        #[command(flatten)]
        store: Store,
    },
    /// Encrypt every secret again under a new key; stop the servers first
    RotateEncryptionKey {
        #[command(flatten)]
        store: Store,
    },
}

impl Keys {
    pub(super) async fn run(self, out: Out) -> anyhow::Result<()> {
        match self {
            Self::Create { kind, scopes, name, whose, store } => {
                create(role_of(kind, &scopes, name)?, &whose, &store, out).await
            }
            Self::List { store } => {
                let keys = all(&store.open().await?.1).await?;
                let lines: Vec<_> = keys
                    .iter()
                    .map(|(key, owner)| format!("{}  {:10} {:14} {owner}", key.id, <&str>::from(&key.role), key.hint))
                    .collect();
                out.say(keys.iter().map(|(key, _)| describe(key)).collect(), lines.join("\n"))
            }
            Self::Revoke { id, store } => {
                let (_, services) = store.open().await?;
                let (key, _) = all(&services).await?.into_iter().find(|(key, _)| key.id == id).ok_or(Missing::Key)?;
                match key.merchant {
                    Some(merchant) => services.access.revoke_own_key(&Caller::of(merchant), id).await?,
                    None => services.access.revoke(None, id).await?,
                }

                out.say(json!({ "revoked": id }), format!("Revoked {}.", key.hint))
            }
            Self::RotateEncryptionKey { store } => rotate(&store, out).await,
        }
    }
}

fn describe(key: &Key) -> Value {
    json!({ "id": key.id, "kind": <&str>::from(&key.role), "hint": key.hint, "merchant": key.merchant, "created_at": key.created_at })
}

/// Every key, with its owner's name.
async fn all(services: &prorata_domain::Services) -> anyhow::Result<Vec<(Key, String)>> {
    let mut keys: Vec<_> =
        services.access.keys(None).await?.into_iter().map(|key| (key, "operator".to_owned())).collect();
    for id in services.merchants.ids(None, u32::MAX).await? {
        let name = services.merchants.get(id).await?.merchant.name.clone();
        keys.extend(services.access.keys(Some(id)).await?.into_iter().map(|key| (key, name.clone())));
    }
    Ok(keys)
}

fn role_of(kind: Kind, scopes: &[String], name: Option<String>) -> anyhow::Result<Role> {
    let is_restricted = matches!(kind, Kind::Restricted);
    ensure!(
        is_restricted || (scopes.is_empty() && name.is_none()),
        "--scope and --name need --kind restricted; add it"
    );

    Ok(match kind {
        Kind::Secret => Role::Secret,
        Kind::Public => Role::Public,
        Kind::Service | Kind::SandboxService => Role::Service { sandboxes_only: matches!(kind, Kind::SandboxService) },
        Kind::Restricted => {
            let scopes = scopes.iter().map(|name| Scope::parse("--scope", name)).collect::<Result<_, _>>()?;
            Role::Restricted(Restriction::new(input::label("--name", name.as_deref())?, scopes)?)
        }
    })
}

async fn create(role: Role, whose: &Whose, store: &Store, out: Out) -> anyhow::Result<()> {
    let (_, services) = store.open().await?;

    let issued = match role {
        Role::Service { .. } => services.access.create_key(None, role).await?,
        _ => services.access.create_own_key(&Caller::of(whose.find(&services).await?.id), role).await?,
    };

    let mut described = describe(&issued.key);
    described["key"] = issued.secret.expose().into();
    out.say(described, issued.secret.expose())
}

/// The new key is on disk before the database depends on it, and the old one is kept for older backups.
async fn rotate(store: &Store, out: Out) -> anyhow::Result<()> {
    let (database, _) = store.open().await?;
    let file = &store.encryption_key_file;
    let key = EncryptionKey::generate();
    let next = file.with_added_extension("new");
    let retired = file.with_added_extension(format!("until-{}", jiff::Timestamp::now().as_millisecond()));

    write_private(&next, &key).context(
        "if an earlier rotation was interrupted, try its key with --encryption-key-file before you remove it",
    )?;
    database.change_key(&EncryptionKey::parse(&key)?).await?;
    if file.exists() {
        std::fs::rename(file, &retired)?;
    }
    std::fs::rename(&next, file)?;
    let text = format!(
        "The new key is in {}. Give it to every node, and start them again.\nBackups made before now still need the old key.",
        file.display()
    );
    out.say(json!({ "encryption_key_file": file }), text)
}
