// The leapfrog step of a core: d′ = keep · d − push · force − spring · w.
//
// Job: 0 the wave (see `leap`), 5 length, 6 force, 7 weights (all of keep, of push, and of spring).

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let task = task_of(workgroup);
    let wave = wave_of(task.job);
    let len = index(task.job + 5u);
    let force = index(task.job + 6u);
    let weights = index(task.job + 7u);
    let first = task.group * RUN * LANES + lane;
    for (var at = first; at < min(len, first + RUN * LANES); at += LANES) {
        let w = load(wave.w + at);
        let d = load(wave.d + at);
        let pull = load(weights + len + at) * load(force + at) + load(weights + 2u * len + at) * w;
        leap(wave, at, w, d, load(weights + at) * d - pull);
    }
}
