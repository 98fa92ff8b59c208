//! The `prorata` command.

fn main() -> std::process::ExitCode {
    prorata::main()
}
