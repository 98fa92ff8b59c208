//! PgBouncer, in front of a test's own Postgres.

use std::net::{Ipv4Addr, TcpStream};
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempPath;

use super::Cluster;
use super::programs::{free_port, locate, unprivileged};

const PATIENCE: Duration = Duration::from_secs(20);

/// PgBouncer in transaction mode, on loopback. It goes when this is dropped.
///
/// It has fewer connections to the server than a node has to it, and takes them in turn. So whatever a client leaves
/// on one is soon missed.
pub struct Pooler {
    port: u16,
    shell: Child,
    _configuration: TempPath,
}

impl Pooler {
    /// `settings` are further lines for its `[pgbouncer]` section. `None` where there is no `pgbouncer`.
    pub fn start(cluster: &Cluster, settings: &str) -> Option<Self> {
        let program = locate("pgbouncer", ["/usr/sbin".into()])?;
        let port = free_port()?;

        let configuration = std::env::temp_dir().join(format!("prorata-pgbouncer-{}.ini", uuid::Uuid::now_v7()));
        let lines = format!(
            "[databases]\n* = host=127.0.0.1 port={} user=postgres\n\
             [pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n\
             pool_mode = transaction\ndefault_pool_size = 6\nserver_round_robin = 1\n{settings}\n",
            cluster.port()
        );
        std::fs::write(&configuration, lines).ok()?;

        // The shell's input closes however this process ends.
        let mut shell = unprivileged("sh".into());
        shell.args(["-c", r#""$0" "$1" & read -r _; kill -9 $!"#]).arg(program).arg(&configuration);
        let shell = shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok()?;

        let pooler = Self { port, shell, _configuration: TempPath::try_from_path(configuration).ok()? };
        pooler.await_listening().then_some(pooler)
    }

    pub fn url(&self) -> String {
        format!("postgres://postgres@127.0.0.1:{}/postgres", self.port)
    }

    fn await_listening(&self) -> bool {
        let began = Instant::now();

        while TcpStream::connect((Ipv4Addr::LOCALHOST, self.port)).is_err() {
            if began.elapsed() > PATIENCE {
                return false;
            }
            std::thread::sleep(Duration::from_millis(20));
        }

        true
    }
}

impl Drop for Pooler {
    fn drop(&mut self) {
        // Waiting closes its input first.
        self.shell.wait().ok();
    }
}
