fn main() -> std::process::ExitCode {
    lrwh_gpu::cli::main()
}
