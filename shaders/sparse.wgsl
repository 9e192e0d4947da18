// out += scale · matrix · input, with an invocation for each listed row and each line.
//
// Job: 0 matrix, 1 rows, 2 input, 3 out, 4 scale as a scalar, 6 lines.
// Matrix: for each row the offset of its entries and its index; a last offset; the entries, each
// as a column and a value.

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let task = task_of(workgroup);
    let sparse = index(task.job);
    let rows = index(task.job + 1u);
    let input = index(task.job + 2u);
    let out = index(task.job + 3u);
    let scale = scalar(task.job + 4u);
    let lines = index(task.job + 6u);
    let thread = task.group * LANES + lane;
    let row = thread / lines;
    let line = thread - row * lines;
    if row >= rows { return; }

    let record = triple(sparse + 2u * row);
    var total = ZERO;
    for (var cell = sparse + record.x; cell < sparse + record.z; cell += 2u) {
        total += number(cell + 1u) * load(input + index(cell) * lines + line);
    }
    put(out + record.y * lines + line, scale * total, true);
}
