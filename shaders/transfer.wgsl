// out = scale · input over a box. Neighbouring lanes take neighbours along the last axis.
//
// Job: 0 shape, 3 input view, 7 out view, 11 scale, 12 add.

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let task = task_of(workgroup);
    let shape = triple(task.job);
    let input = view(task.job + 3u);
    let out = view(task.job + 7u);
    let scale = number(task.job + 11u);
    let add = index(task.job + 12u) != 0u;
    #for c RUN
    {
        let at = unravel((task.group * RUN + $c) * LANES + lane, shape);
        if at.x < shape.x { put(entry(out, at), scale * load(entry(input, at)), add); }
    }
    #end
}
