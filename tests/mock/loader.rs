//! A stand-in for `libvulkan.so.1`. It passes every call on to the real loader, but for one fault.
//!
//! | Variable | Meaning |
//! | --- | --- |
//! | `MOCK_LOADER` | The real loader's path |
//! | `MOCK_FAULT` | A kind of fault and a number n. It strikes at the n-th call that it can strike at |
//! | `MOCK_CALLS` | A file that is kept up to date with the number of those calls |
//! | `MOCK_GPUS` | If set, each adapter shows as a discrete GPU with so many megabytes, or for 0 as an integrated one |
//! | `MOCK_WINDOW` | The megabytes that the buffers for uploads may take at a time, as on a card without Resizable BAR |
//!
//! | Fault | Effect |
//! | --- | --- |
//! | `skip` | A submission runs none of its command buffers, and is reported as finished |
//! | `skip-one` | One command buffer is left out, as Metal may do |
//! | `lose` | The device is lost at a submission or a wait, and stays so |
//! | `memory`, `buffer` | One allocation of memory, or one buffer, fails |
//! | `full` | All buffers fail from then on |
//! | `idle` | Dispatches of more than one workgroup do nothing from then on |

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::mem::transmute;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{LazyLock, Mutex};
use std::{env, fs};

type Handle = *mut c_void;

const OUT_OF_DEVICE_MEMORY: i32 = -2;
const DEVICE_LOST: i32 = -4;
const INTEGRATED_GPU: u32 = 1;
const DISCRETE_GPU: u32 = 2;
const TRANSFER_SOURCE: u32 = 1;

unsafe extern "C" {
    fn dlopen(path: *const c_char, flags: c_int) -> Handle;
    fn dlsym(library: Handle, name: *const c_char) -> Handle;
}

#[repr(C)]
#[derive(Clone, Copy)]
struct SubmitInfo {
    head: [usize; 5],
    count: u32,
    buffers: *const Handle,
    tail: [usize; 2],
}

#[repr(C)]
struct BufferInfo {
    head: [usize; 3],
    size: u64,
    usage: u32,
}

/// The live buffers for uploads, with their sizes.
static STAGED: Mutex<Vec<(u64, u64)>> = Mutex::new(Vec::new());
static WINDOW: LazyLock<Option<u64>> = LazyLock::new(|| env::var("MOCK_WINDOW").ok()?.parse().ok());
static FAULT: LazyLock<(String, usize)> = LazyLock::new(|| {
    let fault = env::var("MOCK_FAULT").unwrap_or_default();
    fault.split_once(' ').map_or_else(Default::default, |(kind, at)| (kind.into(), at.parse().unwrap()))
});
static MEGABYTES: LazyLock<Option<u64>> = LazyLock::new(|| env::var("MOCK_GPUS").ok()?.parse().ok());

/// Counts a call that this kind of fault can strike at. Returns the calls since it struck, if it has.
fn since(kind: &str) -> Option<usize> {
    static CALLS: Mutex<usize> = Mutex::new(0);
    let mut calls = (FAULT.0 == kind).then(|| CALLS.lock().unwrap())?;
    *calls += 1;
    env::var_os("MOCK_CALLS").inspect(|path| fs::write(path, calls.to_string()).unwrap());
    calls.checked_sub(FAULT.1)
}

/// Defines the functions that stand in front of the real ones. Each body calls its own as `$real`.
macro_rules! in_front {
    ($real:ident; $($name:ident($($argument:ident: $type:ty),*) -> $result:ty $body:block)*) => {
        /// What to hand out for the real function of this name.
        fn front(name: &CStr, address: Handle) -> Handle {
            $(if !address.is_null() && name.to_bytes() == stringify!($name).as_bytes() {
                static REAL: AtomicUsize = AtomicUsize::new(0);
                unsafe extern "C" fn stand_in($($argument: $type),*) -> $result {
                    // SAFETY: Vulkan's rules bind the caller as they would without the mock.
                    unsafe {
                        let $real = transmute::<usize, unsafe extern "C" fn($($type),*) -> $result>(REAL.load(Ordering::Relaxed));
                        $body
                    }
                }
                REAL.store(address as usize, Ordering::Relaxed);
                return stand_in as Handle;
            })*
            address
        }
    };
}

/// The heaps of a `VkPhysicalDeviceMemoryProperties`, each a size and its flags, follow 33 words of other things.
unsafe fn shrink(properties: *mut u64) {
    // SAFETY: passed on to the caller.
    MEGABYTES.filter(|&megabytes| megabytes > 0).inspect(|megabytes| unsafe { *properties.add(33) = megabytes << 20 });
}

in_front! {
    real;
    vkGetDeviceProcAddr(device: Handle, name: *const c_char) -> Handle {
        front(CStr::from_ptr(name), real(device, name))
    }
    vkGetPhysicalDeviceProperties(device: Handle, properties: *mut u32) -> () {
        real(device, properties);
        MEGABYTES.inspect(|&it| *properties.add(4) = if it > 0 { DISCRETE_GPU } else { INTEGRATED_GPU });
    }
    vkGetPhysicalDeviceMemoryProperties(device: Handle, properties: *mut u64) -> () {
        real(device, properties);
        shrink(properties);
    }
    vkQueueSubmit(queue: Handle, count: u32, infos: *const SubmitInfo, fence: u64) -> i32 {
        if since("lose").is_some() {
            return DEVICE_LOST;
        } else if count != 1 || (*infos).count == 0 {
            return real(queue, count, infos, fence);
        }
        let buffers = std::slice::from_raw_parts((*infos).buffers, (*infos).count as usize);
        let skipped = since("skip") == Some(0);
        let kept: Vec<Handle> = buffers.iter().copied().filter(|_| !skipped && since("skip-one") != Some(0)).collect();
        real(queue, 1, &SubmitInfo { count: kept.len() as u32, buffers: kept.as_ptr(), ..*infos }, fence)
    }
    vkWaitSemaphores(device: Handle, info: Handle, timeout: u64) -> i32 {
        Some(real(device, info, timeout)).filter(|_| since("lose").is_none()).unwrap_or(DEVICE_LOST)
    }
    vkGetSemaphoreCounterValue(device: Handle, semaphore: u64, value: Handle) -> i32 {
        Some(real(device, semaphore, value)).filter(|_| since("lose").is_none()).unwrap_or(DEVICE_LOST)
    }
    vkAllocateMemory(device: Handle, info: Handle, allocator: Handle, out: Handle) -> i32 {
        if since("memory") == Some(0) { OUT_OF_DEVICE_MEMORY } else { real(device, info, allocator, out) }
    }
    vkCreateBuffer(device: Handle, info: *const BufferInfo, allocator: Handle, out: *mut u64) -> i32 {
        let mut staged = STAGED.lock().unwrap();
        let size = if (*info).usage == TRANSFER_SOURCE { (*info).size } else { 0 };
        let overflows = WINDOW.is_some_and(|window| staged.iter().map(|it| it.1).sum::<u64>() + size > window << 20);
        if since("buffer") == Some(0) || since("full").is_some() || overflows {
            return OUT_OF_DEVICE_MEMORY;
        }
        let result = real(device, info, allocator, out);
        staged.extend((size > 0).then(|| (*out, size)));
        result
    }
    vkDestroyBuffer(device: Handle, buffer: u64, allocator: Handle) -> () {
        STAGED.lock().unwrap().retain(|it| it.0 != buffer);
        real(device, buffer, allocator);
    }
    vkCmdDispatch(buffer: Handle, x: u32, y: u32, z: u32) -> () {
        if x == 1 || since("idle").is_none() {
            real(buffer, x, y, z);
        }
    }
}

/// The one function that wgpu takes from a loader.
///
/// # Safety
/// As for Vulkan's function of this name.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vkGetInstanceProcAddr(instance: Handle, name: *const c_char) -> Handle {
    const RTLD_NOW: c_int = 2;
    let path = CString::new(env::var("MOCK_LOADER").unwrap()).unwrap();
    // SAFETY: the library is a Vulkan loader, and the rest is passed on to the caller.
    unsafe {
        let real = dlsym(dlopen(path.as_ptr(), RTLD_NOW), c"vkGetInstanceProcAddr".as_ptr());
        let real = transmute::<Handle, unsafe extern "C" fn(Handle, *const c_char) -> Handle>(real);
        front(CStr::from_ptr(name), real(instance, name))
    }
}
