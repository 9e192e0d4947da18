// out = weights · input, entry by entry.
//
// Job: 0 length, 1 weights, 2 input, 3 out, 4 add.

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let task = task_of(workgroup);
    let len = index(task.job);
    let arrays = triple(task.job + 1u);
    let add = index(task.job + 4u) != 0u;
    #for c RUN
    {
        let at = (task.group * RUN + $c) * LANES + lane;
        if at < len { put(arrays.z + at, load(arrays.x + at) * load(arrays.y + at), add); }
    }
    #end
}
