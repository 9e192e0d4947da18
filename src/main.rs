use std::env;

#[global_allocator]
static ALLOCATOR: lrwh_gpu::cli::Allocator = lrwh_gpu::cli::Allocator;

fn main() -> std::process::ExitCode {
    // Without a desktop session, as on a cluster, Mesa's layer for choosing a GPU prints a harmless
    // "error" about Wayland. It is switched off there, unless the user has a use for it.
    let variables = ["XDG_RUNTIME_DIR", "MESA_VK_DEVICE_SELECT", "DRI_PRIME"];
    if cfg!(target_os = "linux") && variables.iter().all(|name| env::var_os(name).is_none()) {
        // SAFETY: no other thread exists yet.
        unsafe { env::set_var("NODEVICE_SELECT", "1") };
    }
    lrwh_gpu::cli::main()
}
