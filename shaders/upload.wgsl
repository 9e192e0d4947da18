// Copies numbers from the table to memory, so that many small writes take one dispatch.
//
// Job: 0 out, 1 length, 2… the numbers.

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let task = task_of(workgroup);
    let out = index(task.job);
    let len = index(task.job + 1u);
    let first = task.group * RUN * LANES + lane;
    #for c RUN: if first + $c * LANES < len { store(out + first + $c * LANES, number(task.job + 2u + first + $c * LANES)); }
}
