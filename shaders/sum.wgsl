// out = Σ weight · array
//
// Job: 0 out, 1 length, 2 add, 3 terms, 4… for each term its address and its weight as a scalar.

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let task = task_of(workgroup);
    let out = index(task.job);
    let len = index(task.job + 1u);
    let add = index(task.job + 2u) != 0u;
    let end = task.job + 4u + 3u * index(task.job + 3u);
    let first = task.group * RUN * LANES + lane;
    if first >= len { return; }

    var total: array<real, RUN>;
    for (var term = task.job + 4u; term < end; term += 3u) {
        let input = index(term) + first;
        let weight = scalar(term + 1u);
        #for c RUN: if first + $c * LANES < len { total[$c] += weight * load(input + $c * LANES); }
    }
    #for c RUN: if first + $c * LANES < len { put(out + first + $c * LANES, total[$c], add); }
}
