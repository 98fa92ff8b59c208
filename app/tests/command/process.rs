//! A folder to run `prorata` in, and processes that end with their test.

use std::io::{BufRead, BufReader, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use prorata::SimulatorUrls;
use prorata_testkit::Deployment;
use serde_json::Value;

pub(crate) const BINARY: &str = env!("CARGO_BIN_EXE_prorata");

pub(crate) struct Folder {
    directory: tempfile::TempDir,
    binary: String,
}

pub(crate) struct Running {
    child: Child,
    /// Its first line.
    pub(crate) ready: Value,
}

impl Folder {
    pub(crate) fn new() -> Self {
        Self::for_binary(BINARY)
    }

    /// A folder in which another build of `prorata` is run, such as an earlier release.
    pub(crate) fn for_binary(binary: &str) -> Self {
        Self { directory: tempfile::tempdir().unwrap(), binary: binary.to_owned() }
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// With none of this machine's own settings.
    pub(crate) fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("PRORATA_") || name == "DATABASE_URL") {
            command.env_remove(name);
        }
        command.current_dir(self.directory.path()).stdin(Stdio::null());
        command
    }

    fn output(&self, line: &str, succeeds: bool) -> (String, String) {
        let output = self.program(&self.binary).args(line.split(' ')).output().unwrap();
        let (said, complained) = (String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap());
        assert_eq!(output.status.success(), succeeds, "prorata {line}\n{said}{complained}");
        (said, complained)
    }

    pub(crate) fn run(&self, line: &str) -> String {
        let (said, noted) = self.output(line, true);
        said + &noted
    }

    pub(crate) fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.output(&format!("{line} --json"), true).0).unwrap()
    }

    /// What a command that must fail says on stderr.
    pub(crate) fn refuses(&self, line: &str, words: &str) -> String {
        let (_, complaint) = self.output(line, false);
        assert!(complaint.contains(words), "prorata {line}: {complaint}");
        complaint
    }

    /// What a command that must fail says on stdout.
    pub(crate) fn report_of_failure(&self, line: &str) -> String {
        self.output(line, false).0
    }

    /// Starts a server, whose log goes to the file `log`.
    pub(crate) fn start(&self, line: &str) -> Running {
        let log = std::fs::File::options().create(true).append(true).open(self.path("log")).unwrap();
        let mut running = Running {
            child: self
                .program(&self.binary)
                .args(line.split(' '))
                .arg("--json")
                .stdout(Stdio::piped())
                .stderr(log)
                .spawn()
                .unwrap(),
            ready: Value::Null,
        };
        let line = BufReader::new(running.child.stdout.take().unwrap()).lines().next();
        running.ready =
            serde_json::from_str(&line.unwrap_or_else(|| panic!("it did not start: {}", self.read("log"))).unwrap())
                .unwrap();
        running
    }
}

impl From<Child> for Running {
    fn from(child: Child) -> Self {
        Self { child, ready: Value::Null }
    }
}

impl Running {
    pub(crate) fn deployment(&self, service_key: &Value) -> Deployment {
        Deployment::new(self.ready["base_url"].as_str().unwrap(), service_key.as_str().unwrap())
    }

    /// Of `prorata simulate`.
    pub(crate) fn addresses(&self) -> SimulatorUrls {
        let [stripe, khalti, esewa] =
            ["stripe", "khalti", "esewa"].map(|name| self.ready[name]["url"].as_str().unwrap().to_owned());
        SimulatorUrls { stripe, khalti, esewa }
    }

    /// The command that serves against these simulators.
    pub(crate) fn serve_on(&self, listen: &str) -> String {
        let SimulatorUrls { stripe, khalti, esewa } = self.addresses();
        format!(
            "serve --listen {listen} --stripe-test-url {stripe} --khalti-test-url {khalti} --esewa-test-url {esewa} --simulated-sandboxes --rate-limit 0 --provider-calls-per-second 10000"
        )
    }

    /// Sends SIGKILL, and puts another process in its place.
    pub(crate) fn restart(&mut self, start: impl FnOnce() -> Self) {
        self.child.kill().and_then(|()| self.child.wait()).unwrap();
        *self = start();
    }

    /// Sends SIGTERM, and says whether it then ended well.
    pub(crate) fn terminate(mut self) -> bool {
        Command::new("sh").args(["-c", &format!("kill {}", self.child.id())]).status().unwrap();
        self.child.wait().unwrap().success()
    }
}

/// SIGKILL.
impl Drop for Running {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}

/// Says so where a test cannot run here. In CI, that is a failure.
pub(crate) fn or_skip<T>(found: Option<T>, what: &str) -> Option<T> {
    if found.is_none() {
        assert!(std::env::var_os("CI").is_none(), "CI needs {what}");
        // Not `eprintln!`, whose output a passing test hides.
        writeln!(std::io::stderr(), "\nA test is skipped: it needs {what}.").ok();
    }
    found
}
