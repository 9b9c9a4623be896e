//! The `tieline` command.

fn main() -> std::process::ExitCode {
    tieline::cli::main()
}
