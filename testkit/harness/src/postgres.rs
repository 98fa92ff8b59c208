//! Finds a Postgres for tests: the one named, else a container, else a private cluster.

use std::io::Write;
use std::net::{Ipv4Addr, TcpListener};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;

use testcontainers_modules::postgres::Postgres;
use testcontainers_modules::testcontainers::{ImageExt, runners::SyncRunner};

/// Postgres refuses to run as root, so it runs as `nobody`.
#[cfg(unix)]
const NOBODY: u32 = 65_534;

pub(crate) static SHARED: LazyLock<Option<String>> = LazyLock::new(|| {
    let named = std::env::var("TEST_DATABASE_URL").ok().filter(|url| !url.is_empty());
    // The container client blocks, which it may not do on a runtime's thread.
    let found = named
        .or_else(|| std::thread::spawn(container).join().ok()?)
        .or_else(|| Some(Box::leak(Box::new(Cluster::start()?)).url()));
    if found.is_none() {
        assert!(
            std::env::var_os("CI").is_none(),
            "CI needs Postgres: set TEST_DATABASE_URL, or install Docker or initdb"
        );
        // Written directly, since the test runner swallows what a passing test prints.
        writeln!(std::io::stderr(), "\nNo Postgres was found, so these tests run on SQLite only. Set TEST_DATABASE_URL, or install Docker or initdb.").ok();
    }
    found
});

fn container() -> Option<String> {
    succeeds(Command::new("docker").arg("info")).then_some(())?;
    let container = Postgres::default().with_tag("15-alpine").with_cmd(["-c", "max_connections=500"]).start().ok()?;
    let url = format!(
        "postgres://postgres:postgres@{}:{}/postgres",
        container.get_host().ok()?,
        container.get_host_port_ipv4(5432).ok()?
    );
    let cleaner = on_exit(Command::new("sh"), "docker rm --force --volumes \"$1\"", &[container.id().as_ref()])?;
    std::mem::forget((container, cleaner));
    Some(url)
}

/// Runs `script` when the returned child's input closes, which it does however this process ends.
fn on_exit(mut shell: Command, script: &str, arguments: &[&Path]) -> Option<Child> {
    shell.args(["-c", &format!("trap '' INT TERM; read -r _; {script}"), "sh"]).args(arguments);
    shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok()
}

fn succeeds(command: &mut Command) -> bool {
    command
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .status()
        .is_ok_and(|status| status.success())
}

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
        let versions = std::fs::read_dir("/usr/lib/postgresql")
            .into_iter()
            .flatten()
            .flatten()
            .map(|version| version.path().join("bin"));
        // What is on the path may be a link to only some of the programs.
        let initdb = std::env::split_paths(&std::env::var_os("PATH")?)
            .chain(versions)
            .find_map(|folder| folder.join("initdb").canonicalize().ok())?;
        let programs = initdb.parent()?.to_owned();
        let port = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).ok()?.local_addr().ok()?.port();
        let mut cluster = Self {
            programs,
            folder: std::env::temp_dir().join(format!("prorata-postgres-{}", uuid::Uuid::now_v7())),
            port,
            cleaner: None,
        };
        let arguments = [&cluster.program("pg_ctl"), &cluster.folder];
        cluster.cleaner = on_exit(
            unprivileged("sh".into()),
            "\"$1\" stop --pgdata \"$2\" --mode immediate; rm -rf \"$2\"",
            &arguments.map(PathBuf::as_path),
        );
        let made = succeeds(
            unprivileged(cluster.program("initdb"))
                .args(["--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync"])
                .arg(&cluster.folder),
        );
        (made && cluster.resume()).then_some(cluster)
    }

    pub fn url(&self) -> String {
        format!("postgres://postgres@127.0.0.1:{}/postgres", self.port)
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

fn unprivileged(program: PathBuf) -> Command {
    let mut command = Command::new(program);
    command.current_dir(std::env::temp_dir());
    #[cfg(unix)]
    if Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout.trim_ascii() == b"0") {
        use std::os::unix::process::CommandExt;
        command.uid(NOBODY).gid(NOBODY);
    }
    command
}
