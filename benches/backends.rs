//! Prints Markdown tables that compare the GPU with the CPU: `cargo bench --bench backends [SECTION…]`.

fn main() -> std::process::ExitCode {
    let sections: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    match lrwh_gpu::benchmarks::backends::compare(&sections, &mut |line| println!("{line}")) {
        Ok(()) => std::process::ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            std::process::ExitCode::FAILURE
        }
    }
}
