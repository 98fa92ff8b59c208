//! A Postgres of a test's own, which can crash, and can have a standby.

use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use super::programs::{free_port, locate, on_exit, succeeds, unprivileged};

const PATIENCE: Duration = Duration::from_secs(60);

/// A Postgres of its own in a temporary folder, on loopback, with durable commits. It goes when this is dropped.
pub struct Cluster {
    programs: PathBuf,
    folder: PathBuf,
    port: u16,
    cleaner: Option<Child>,
}

impl Cluster {
    /// `None` where there is no `initdb`.
    pub fn start() -> Option<Self> {
        let versions = std::fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
        let initdb = locate("initdb", versions.map(|version| version.path().join("bin")))?;
        let cluster = Self::empty(initdb.parent()?)?;

        let flags = ["--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync"];
        let is_made = succeeds(unprivileged(initdb).args(flags).arg(&cluster.folder));

        (is_made && cluster.resume()).then_some(cluster)
    }

    /// Starts a copy that follows this one. From then on, no commit is answered until the copy has it too.
    pub fn synchronous_standby(&self) -> Option<Self> {
        let standby = Self::empty(&self.programs)?;

        let mut copy = unprivileged(self.program("pg_basebackup"));
        copy.args(["--write-recovery-conf", "--checkpoint=fast", "--no-sync", "--dbname", &self.url(), "--pgdata"]);
        (succeeds(copy.arg(&standby.folder)) && standby.resume()).then_some(())?;

        self.ask("ALTER SYSTEM SET synchronous_standby_names = '*'")?;
        self.ask("SELECT pg_reload_conf()")?;

        let began = Instant::now();
        while self.ask("SELECT sync_state FROM pg_stat_replication")? != "sync" {
            (began.elapsed() < PATIENCE).then_some(())?;
            std::thread::sleep(Duration::from_millis(50));
        }

        Some(standby)
    }

    /// One whose folder is still to be made.
    fn empty(programs: &Path) -> Option<Self> {
        let folder = std::env::temp_dir().join(format!("prorata-postgres-{}", uuid::Uuid::now_v7()));

        let remove = r#""$1" stop --pgdata "$2" --mode immediate; rm -rf "$2""#;
        let cleaner = on_exit(unprivileged("sh".into()), remove, &[&programs.join("pg_ctl"), &folder]);

        Some(Self { programs: programs.to_owned(), folder, port: free_port()?, cleaner })
    }

    pub fn url(&self) -> String {
        format!("postgres://postgres@{}/postgres", self.address())
    }

    /// Its host and port, such as `127.0.0.1:5432`.
    pub fn address(&self) -> String {
        format!("127.0.0.1:{}", self.port)
    }

    pub(super) fn port(&self) -> u16 {
        self.port
    }

    /// One of its programs, such as `pgbench`.
    pub fn program(&self, name: &str) -> PathBuf {
        self.programs.join(name)
    }

    /// All that it has logged so far.
    pub fn log(&self) -> std::io::Result<String> {
        std::fs::read_to_string(self.folder.join("log"))
    }

    /// Stops it without a checkpoint, as a crash would.
    pub fn crash(&self) -> bool {
        succeeds(self.control("stop").args(["--mode", "immediate"]))
    }

    /// Starts it, and waits until it takes connections.
    pub fn resume(&self) -> bool {
        let settings = format!(
            "-p {} -c listen_addresses=127.0.0.1 -c unix_socket_directories='' -c max_connections=500",
            self.port
        );
        succeeds(self.control("start").args(["--options", &settings, "--log"]).arg(self.folder.join("log")))
    }

    /// Makes a standby the primary, and waits until it takes writes.
    pub fn promote(&self) -> bool {
        succeeds(&mut self.control("promote"))
    }

    /// Runs one statement, and returns its rows as `psql` prints them. `None` if it fails.
    pub fn ask(&self, sql: &str) -> Option<String> {
        let flags = ["--no-psqlrc", "--quiet", "--no-align", "--tuples-only", "--command", sql];
        let output = Command::new(self.program("psql")).args(flags).arg(self.url()).output().ok()?;

        output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
    }

    fn control(&self, action: &str) -> Command {
        let mut command = unprivileged(self.program("pg_ctl"));
        command.args([action, "--wait", "--pgdata"]).arg(&self.folder);
        command
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        // Waiting closes its input first.
        self.cleaner.take().map(|mut cleaner| cleaner.wait());
    }
}
