// out[b, i, k] = Σⱼ matrix[i, j] · input[b, j, k]. An invocation applies one row to RUN lines (b, k).
//
// Job: 0 matrix, 1 before, rows and after, 4 input view, 8 out view, 12 add, 13 whether neighbouring
// lanes take neighbouring rows rather than lines.
// Matrix: for each row the offset of its entries and its first column; a last offset; the entries.

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let task = task_of(workgroup);
    let band = index(task.job);
    let shape = triple(task.job + 1u);
    let input = view(task.job + 4u);
    let out = view(task.job + 8u);
    let add = index(task.job + 12u) != 0u;
    let rows_first = index(task.job + 13u) != 0u;

    let lines = shape.x * shape.z;
    let bundles = divide_up(lines, RUN);
    let thread = task.group * LANES + lane;
    if thread >= bundles * shape.y { return; }
    let width = select(bundles, shape.y, rows_first);
    let slow = thread / width;
    let fast = thread - slow * width;
    let row = select(slow, fast, rows_first);
    let bundle = select(fast, slow, rows_first);

    let start = band + index(band + 2u * row);
    let column = index(band + 2u * row + 1u);
    let end = band + index(band + 2u * row + 2u);
    #for c RUN
    let line$c = bundle + $c * bundles;
    let b$c = line$c / shape.z;
    let k$c = line$c - b$c * shape.z;
    let source$c = entry(input, vec3(b$c, column, k$c));
    #end

    var total: array<real, RUN>;
    for (var cell = start; cell < end; cell++) {
        let value = number(cell);
        let offset = (cell - start) * input.strides.y;
        #for c RUN: if line$c < lines { total[$c] += value * load(source$c + offset); }
    }
    #for c RUN: if line$c < lines { put(entry(out, vec3(b$c, row, k$c)), total[$c], add); }
}
