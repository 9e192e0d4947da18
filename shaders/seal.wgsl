// Ends every submission. The count moves on only if this submission's writes have arrived and all
// earlier submissions have run, so it stays behind for good once any of them is dropped.

@group(0) @binding(0) var<storage, read> serial: u32;
@group(0) @binding(1) var<storage, read_write> count: u32;

@compute @workgroup_size(1)
fn main() {
    if serial == count + 1u { count = serial; }
}
