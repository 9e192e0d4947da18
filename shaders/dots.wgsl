// Partial inner products of one array with up to four others, for `fold` to finish. An invocation
// sums 8 × 8 products for each of them, and writes one row of the partial sums.
//
// Job: 0 array, 1 length, 2 partial sums, 3 their rows, 4 the number of others, 5 four addresses.

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let task = task_of(workgroup);
    let input = index(task.job);
    let len = index(task.job + 1u);
    let out = index(task.job + 2u);
    let rows = index(task.job + 3u);
    let count = index(task.job + 4u);
    let others = vec4(triple(task.job + 5u), index(task.job + 8u));
    let row = task.group * LANES + lane;
    if row >= rows { return; }

    var total = vec4(ZERO);
    for (var first = row; first < len; first += 8u * rows) {
        var part = vec4(ZERO);
        for (var at = first; at < min(len, first + 8u * rows); at += rows) {
            let value = load(input + at);
            #for o 4: if $o < count { part[$o] += value * load(others[$o] + at); }
        }
        total += part;
    }
    #for o 4: if $o < count { store(out + row * count + $o, total[$o]); }
}
