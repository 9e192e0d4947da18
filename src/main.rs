#[global_allocator]
static ALLOCATOR: lrwh_gpu::cli::Allocator = lrwh_gpu::cli::Allocator;

fn main() -> std::process::ExitCode {
    // SAFETY: no other thread exists yet.
    unsafe { lrwh_gpu::cli::silence_mesa() };
    lrwh_gpu::cli::main()
}
