//! Times the CPU's steps: `cargo bench --bench cpu [step|stencil|crossover|columns…]`.

fn main() -> lrwh_gpu::Result<()> {
    let sections: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    lrwh_gpu::benchmarks::cpu::measure(&sections, &mut |line| println!("{line}"))
}
