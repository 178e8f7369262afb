fn main() -> std::process::ExitCode {
    hysmc::cli::main()
}
