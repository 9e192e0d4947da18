// The fused leapfrog step of a dense block:
//
//     y  = weight[k] · (X + Y) + Z + force
//     d′ = ((1 − b) d − dt2 · y) / (1 + b)
//
// Lanes run over (j, k). Each takes RUN successive i, which share the rows that give Y and Z.
//
// Job: 0 stencil, 1 the wave (see `leap`), 6 shape, 9 dt2, 10 force, 11 the start of its box,
// 14 the shape of its box, 17 for each axis and side the address of its ghosts and the number of
// rows from that end that they reach.
// Stencil: a record for each row of axis 0, then of axis 1 and of axis 2; then the rows' entries.
// Record: 0 first column, 1 offset of the entries, 2 their count, 3 friction, 4 weight, 5 two
// entries of the lift for each side.

const RECORD = 9u;

struct Faces { ghosts: vec2<u32>, reach: vec2<u32> }

fn faces_of(cell: u32) -> Faces {
    return Faces(vec2(index(cell), index(cell + 2u)), vec2(index(cell + 1u), index(cell + 3u)));
}

// For the sides that reach this row of n, adds their lifts to `total`. The two ghosts of plane c are
// at `at + c · step` and one `stride` on.
fn lift(total: ptr<function, array<real, RUN>>, faces: Faces, record: u32, row: u32, n: u32, planes: u32, at: u32, step: u32, stride: u32) {
    let near = vec2(row, n - 1u - row) < faces.reach;
    for (var side = select(1u, 0u, near.x); side < select(1u, 2u, near.y); side++) {
        let ghost = select(faces.ghosts.x, faces.ghosts.y, side == 1u) + at;
        let a = number(record + 5u + 2u * side);
        let b = number(record + 6u + 2u * side);
        #for c RUN: if $c < planes { (*total)[$c] += a * load(ghost + $c * step) + b * load(ghost + $c * step + stride); }
    }
}

// Adds a row of an axis's stiffness to `total`, for lines that start at `at + c · step`.
fn apply(total: ptr<function, array<real, RUN>>, stencil: u32, record: u32, planes: u32, at: u32, step: u32, stride: u32) {
    let row = triple(record);
    for (var e = 0u; e < row.z; e++) {
        let value = number(stencil + row.y + e);
        let source = at + (row.x + e) * stride;
        #for c RUN: if $c < planes { (*total)[$c] += value * load(source + $c * step); }
    }
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let task = task_of(workgroup);
    let stencil = index(task.job);
    let wave = wave_of(task.job + 1u);
    let n = triple(task.job + 6u);
    let dt2 = number(task.job + 9u);
    let force = index(task.job + 10u);
    let force_start = triple(task.job + 11u);
    let force_shape = triple(task.job + 14u);
    #for a 3: let faces$a = faces_of(task.job + 17u + 4u * $a);

    let place = unravel(task.group * LANES + lane, n);
    let top = place.x * RUN;
    if top >= n.x { return; }
    let j = place.y;
    let k = place.z;
    let planes = min(RUN, n.x - top);
    let plane = n.y * n.z;
    let across = j * n.z + k;
    let record_y = stencil + RECORD * (n.x + j);
    let record_z = stencil + RECORD * (n.x + n.y + k);
    let friction = number(record_y + 3u) + number(record_z + 3u);
    let weight = number(record_z + 4u);

    var y: array<real, RUN>;
    apply(&y, stencil, record_y, planes, wave.w + top * plane + k, plane, n.z);
    lift(&y, faces1, record_y, j, n.y, planes, 2u * top * n.z + k, 2u * n.z, n.z);
    #for c RUN: y[$c] *= weight;
    apply(&y, stencil, record_z, planes, wave.w + top * plane + j * n.z, plane, 1u);
    lift(&y, faces2, record_z, k, n.z, planes, 2u * (top * n.y + j), 2u * n.y, 1u);

    for (var i = top; i < top + planes; i++) {
        let record = stencil + RECORD * i;
        var x: array<real, RUN>;
        x[0] = ZERO;
        apply(&x, stencil, record, 1u, wave.w + across, 0u, plane);
        lift(&x, faces0, record, i, n.x, 1u, across, 0u, plane);
        var total = weight * x[0] + y[0];
        // A node before the box wraps round to a large index.
        let inside = vec3(i, j, k) - force_start;
        if all(inside < force_shape) { total += load(force + (inside.x * force_shape.y + inside.y) * force_shape.z + inside.z); }

        let at = i * plane + across;
        let b = friction + number(record + 3u);
        let d = load(wave.d + at);
        leap(wave, at, load(wave.w + at), d, ((ONE - b) * d - dt2 * total) / (ONE + b));
        #for c RUN: y[$c] = y[min($c + 1u, RUN - 1u)];
    }
}
