//! Makes connections: to whichever server takes writes, with our settings in force, directly or through a pooler.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Once};
use std::time::{Duration, Instant};

use deadpool::managed::{Manager, Metrics, RecycleError, RecycleResult};
use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use sea_orm::sqlx::postgres::{PgConnectOptions, PgSslMode};
use sea_orm::sqlx::{self, AssertSqlSafe, ConnectOptions, Connection, PgConnection, Row};
use tokio::time::timeout;

use crate::distribution::HAS_CITUS;
use crate::sql::has_code;

/// A node that vanishes in mid-transaction must not keep its customer, or its merchant's counter, from the others.
const SETTINGS: [(&str, &str); 2] = [("idle_in_transaction_session_timeout", "20s"), ("lock_timeout", "25s")];

/// A start-up option of our own, which shows whether the others have arrived. No operator has a reason to set it.
const MARK: &str = "prorata.is_direct";

/// PgBouncer's code for a start-up parameter that it does not know.
const PROTOCOL_VIOLATION: &str = "08P01";

/// How long one server has to answer, so that a silent one leaves time for another try.
const PATIENCE: Duration = Duration::from_millis(2500);
/// A connection that has been idle for longer is tested before it is used.
const TRUSTED_FOR: Duration = Duration::from_secs(1);
const LONGEST_LIFE: Duration = Duration::from_secs(30 * 60);

/// For the start of a transaction, where the session's own settings may not be ours.
pub(super) fn settings_for_transaction() -> String {
    let settings = SETTINGS.map(|(name, value)| format!("; SET LOCAL {name} = '{value}'"));

    format!("SET TRANSACTION ISOLATION LEVEL READ COMMITTED{}", settings.concat())
}

pub(super) struct Session {
    pub(super) connection: PgConnection,
    /// The options that this connection was made with.
    pub(super) options: PgConnectOptions,
    /// Each of its transactions may then run on another connection to the server, which keeps nothing for us.
    pub(super) is_through_pooler: bool,
    is_distributed: bool,
    /// Its server has changed since it was made: it takes no writes now, or the tables have been distributed.
    pub(super) is_outdated: bool,
    pub(super) used_at: Instant,
}

pub(super) struct Dialer {
    servers: Vec<PgConnectOptions>,
    /// Set as soon as any new connection finds it so.
    is_distributed: Arc<AtomicBool>,
}

impl Dialer {
    pub(super) fn new(servers: Vec<PgConnectOptions>, is_distributed: Arc<AtomicBool>) -> Self {
        Self { servers, is_distributed }
    }
}

impl Manager for Dialer {
    type Type = Session;
    type Error = sqlx::Error;

    /// All servers are asked at once, so that a dead one costs no time.
    async fn create(&self) -> Result<Session, sqlx::Error> {
        let mut attempts: FuturesUnordered<_> = self.servers.iter().map(attempt).collect();
        let (mut absences, mut refusal) = (Vec::new(), None);

        while let Some((server, outcome)) = attempts.next().await {
            match outcome {
                Ok(session) => {
                    self.is_distributed.fetch_or(session.is_distributed, Ordering::Relaxed);
                    return Ok(session);
                }
                Err(sqlx::Error::Io(why)) => {
                    absences.push(format!("{}:{}: {why}", server.get_host(), server.get_port()))
                }
                Err(said) => refusal = Some(said),
            }
        }

        // What a server has said, such as that the password is wrong, tells more than another's silence.
        Err(refusal.unwrap_or_else(|| unreachable(absences.join(". "))))
    }

    async fn recycle(&self, session: &mut Session, metrics: &Metrics) -> RecycleResult<sqlx::Error> {
        if metrics.age() > LONGEST_LIFE || session.is_outdated {
            return Err(RecycleError::message("it is old, or its server has changed"));
        }
        if session.used_at.elapsed() < TRUSTED_FOR {
            return Ok(());
        }

        Ok(timeout(PATIENCE, session.connection.ping()).await.map_err(|_| RecycleError::message("it is silent"))??)
    }
}

async fn attempt(server: &PgConnectOptions) -> (&PgConnectOptions, Result<Session, sqlx::Error>) {
    let outcome = timeout(PATIENCE, dial(server)).await;

    (server, outcome.unwrap_or_else(|_| Err(unreachable("it does not answer"))))
}

/// A pooler shows itself by refusing our start-up options, or by dropping them.
async fn dial(server: &PgConnectOptions) -> Result<Session, sqlx::Error> {
    let further = [("default_transaction_isolation", "read committed"), (MARK, "on")];

    match connect(server.clone().options(SETTINGS).options(further)).await {
        Ok(session) if !session.is_through_pooler => return Ok(session),
        Ok(_) => {}
        Err(refusal) if has_code(&refusal, PROTOCOL_VIOLATION) => {}
        Err(error) => return Err(error),
    }

    // Without a cache, statements have no names, and none is left behind on the server's connection.
    connect(server.clone().statement_cache_capacity(0)).await
}

/// A server that takes no writes is refused.
async fn connect(options: PgConnectOptions) -> Result<Session, sqlx::Error> {
    let (mut connection, options) = connect_with_usable_tls(options).await?;

    let ask = format!(
        "SELECT current_setting('transaction_read_only') = 'off', current_setting('{MARK}', true) IS NULL, {HAS_CITUS}"
    );
    let found = sqlx::raw_sql(AssertSqlSafe(ask)).fetch_one(&mut connection).await?;
    let (takes_writes, is_through_pooler): (bool, bool) = (found.try_get(0)?, found.try_get(1)?);

    if !takes_writes {
        return Err(unreachable("it is a standby, or read-only; promote it, or name the primary too"));
    }

    let is_distributed = found.try_get(2)? && is_distributed(&mut connection).await?;

    Ok(Session { connection, options, is_through_pooler, is_distributed, is_outdated: false, used_at: Instant::now() })
}

/// For a server that has Citus. A worker is refused, since some tables are only on the coordinator.
async fn is_distributed(connection: &mut PgConnection) -> Result<bool, sqlx::Error> {
    let ask = "SELECT citus_is_coordinator() FROM pg_dist_partition
        WHERE logicalrelid = to_regclass('merchants') AND partmethod = 'h'";
    let Some(found) = sqlx::raw_sql(ask).fetch_all(connection).await?.pop() else { return Ok(false) };

    if !found.try_get::<bool, _>(0)? {
        return Err(sqlx::Error::Configuration("this is a worker of a Citus cluster; name its coordinator".into()));
    }

    Ok(true)
}

/// Where encryption is only preferred, a certificate that cannot be used means none, as it does for `psql`.
async fn connect_with_usable_tls(options: PgConnectOptions) -> Result<(PgConnection, PgConnectOptions), sqlx::Error> {
    static WARNING: Once = Once::new();

    let fault = match options.connect().await {
        Ok(connection) => return Ok((connection, options)),
        Err(error) => certificate_fault(&error).ok_or(error)?,
    };
    if !matches!(options.get_ssl_mode(), PgSslMode::Prefer) {
        return Err(sqlx::Error::Tls(fault.into()));
    }

    let plain = options.ssl_mode(PgSslMode::Disable);
    match plain.connect().await {
        Ok(connection) => {
            WARNING.call_once(|| tracing::warn!("connections to Postgres are not encrypted: {fault}"));
            Ok((connection, plain))
        }
        Err(error) => Err(sqlx::Error::Tls(format!("{fault}. Without encryption: {error}").into())),
    }
}

/// What is wrong with the server's certificate and how to mend it, if that is why this connection failed.
fn certificate_fault(error: &sqlx::Error) -> Option<String> {
    let text = error.to_string();
    let (_, cause) = text.split_once("invalid peer certificate: ")?;

    Some(if cause.contains("UnsupportedCertVersion") {
        "the server's certificate is of X.509 version 1, like the one that Citus makes for itself; \
         set ssl_cert_file there to one of version 3"
            .to_owned()
    } else {
        format!("the server's certificate is refused ({cause}); check it, and `sslrootcert` in the database URL")
    })
}

pub(super) fn unreachable(why: impl Into<String>) -> sqlx::Error {
    sqlx::Error::Io(std::io::Error::other(why.into()))
}
