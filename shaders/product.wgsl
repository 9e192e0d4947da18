// out[b] = scale · left[b] · right[b]. An invocation keeps TILE × TILE entries in registers.
//
// Its rows and columns are interleaved with its neighbours', so that a workgroup reads and writes
// runs of columns. A long inner axis is cut into segments, whose results lie one output apart.
//
// Job: 0 batch, rows and columns, 3 inner size, 4 segment length, 5 left view, 9 right view,
// 13 out view, 17 scale, 18 add.

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let task = task_of(workgroup);
    let shape = triple(task.job);
    let inner = index(task.job + 3u);
    let span = index(task.job + 4u);
    let left = view(task.job + 5u);
    let right = view(task.job + 9u);
    let out = view(task.job + 13u);
    let scale = number(task.job + 17u);
    let add = index(task.job + 18u) != 0u;

    let tiles = vec3(shape.x, divide_up(shape.y, TILE), divide_up(shape.z, TILE));
    var at = unravel(task.group * LANES + lane, tiles);
    let segment = at.x / shape.x;
    at.x -= segment * shape.x;
    let first = segment * span;
    if segment > 0u && first >= inner { return; }
    #for i TILE: let row$i = at.y + $i * tiles.y < shape.y;
    #for j TILE: let column$j = at.z + $j * tiles.z < shape.z;

    var total: array<array<real, TILE>, TILE>;
    var a: array<real, TILE>;
    var b: array<real, TILE>;
    for (var k = first; k < min(inner, first + span); k++) {
        let from_left = entry(left, vec3(at.x, at.y, k));
        let from_right = entry(right, vec3(at.x, k, at.z));
        #for i TILE: if row$i { a[$i] = load(from_left + $i * tiles.y * left.strides.y); }
        #for j TILE: if column$j { b[$j] = load(from_right + $j * tiles.z * right.strides.z); }
        #for i TILE: #for j TILE: total[$i][$j] += a[$i] * b[$j];
    }

    // One row at a time, moving the others up: a rolled loop that still indexes no register.
    var corner = entry(out, at) + segment * shape.x * shape.y * shape.z;
    for (var row = at.y; row < shape.y; row += tiles.y) {
        #for j TILE: if column$j { put(corner + $j * tiles.z * out.strides.z, scale * total[0][$j], add); }
        #for i TILE: total[$i] = total[min($i + 1u, TILE - 1u)];
        corner += tiles.y * out.strides.y;
    }
}
