// Sums each bundle of 256 rows of partial sums, pairwise. A row holds a box of entries, and the
// results of successive bundles lie one box apart.
//
// Job: 0 shape, 3 partial sums, 4 their rows, 5 out view, 9 scale, 10 add.

fn pairwise(t: array<real, 16>) -> real {
    let even = vec4(t[0], t[1], t[2], t[3]) + vec4(t[4], t[5], t[6], t[7]);
    let odd = vec4(t[8], t[9], t[10], t[11]) + vec4(t[12], t[13], t[14], t[15]);
    let four = even + odd;
    return (four.x + four.y) + (four.z + four.w);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let task = task_of(workgroup);
    let shape = triple(task.job);
    let partial = index(task.job + 3u);
    let rows = index(task.job + 4u);
    let out = view(task.job + 5u);
    let scale = number(task.job + 9u);
    let add = index(task.job + 10u) != 0u;
    let size = shape.x * shape.y * shape.z;
    let thread = task.group * LANES + lane;
    let bundle = thread / size;
    let position = thread - bundle * size;
    if 256u * bundle >= rows { return; }

    var sixteens: array<real, 16>;
    for (var s = 0u; s < min(16u, divide_up(rows - 256u * bundle, 16u)); s++) {
        let first = 256u * bundle + 16u * s;
        var terms: array<real, 16>;
        #for t 16: terms[$t] = ZERO;
        #for t 16: if first + $t < rows { terms[$t] = load(partial + (first + $t) * size + position); }
        let total = pairwise(terms);
        #for t 16: sixteens[$t] = select(sixteens[$t], total, s == $t);
    }
    put(entry(out, unravel(position, shape)) + bundle * size, scale * pairwise(sixteens), add);
}
