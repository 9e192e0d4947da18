// Solves (matrix + diag(shift · weight − 1 + i · loss)) x = b in place, by L D Lᵀ without pivoting. An
// invocation takes one shift with its vectors, and a job a range of rows. On the way forward it makes those rows
// of L and D⁻¹ and applies their inverses. On the way back it applies L⁻ᵀ.
//
// Job: 0 matrix, 1 its rows, 2 first row, 3 end, 4 back, 5 vectors, 6 their number, 7 factors, 8 shifts,
// 9… for each shift its first vector and its value, and then the number of vectors.
// Matrix: for each row the place of its first entry in the factors and the offset of its cells; a last place.
// A row's cells are its weight, its loss, and its entries up to the diagonal.
// Factors: each row of L with that of D⁻¹ at its end, by entry, real or imaginary part, and shift.

alias complex = vec2<real>;

// Complex numbers in memory: `step` apart, with each imaginary part `apart` after the real one.
struct Numbers { start: u32, step: u32, apart: u32 }

fn fetch(numbers: Numbers, i: u32) -> complex {
    let at = numbers.start + i * numbers.step;
    return complex(load(at), load(at + numbers.apart));
}

fn keep(numbers: Numbers, i: u32, value: complex) {
    let at = numbers.start + i * numbers.step;
    store(at, value.x);
    store(at + numbers.apart, value.y);
}

fn times(a: complex, b: complex) -> complex {
    return complex(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

// Where the diagonal entry of row i lies in the factors, and the entries before it.
fn row_of(matrix: u32, i: u32) -> vec2<u32> {
    let last = index(matrix + 2u * i + 2u) - 1u;
    return vec2(last, last - index(matrix + 2u * i));
}

// Makes row i of L D.
fn eliminate(matrix: u32, factors: Numbers, i: u32, cells: u32) {
    let row = row_of(matrix, i);
    for (var k = 0u; k < row.y; k++) {
        let above = row_of(matrix, i - row.y + k);
        let at = row.x - row.y + k;
        var entry = complex(number(cells + 2u + k), ZERO);
        for (var m = min(k, above.y); m > 0u; m--) { entry -= times(fetch(factors, at - m), fetch(factors, above.x - m)); }
        keep(factors, at, entry);
    }
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let task = task_of(workgroup);
    let matrix = index(task.job);
    let n = index(task.job + 1u);
    let first = index(task.job + 2u);
    let end = index(task.job + 3u);
    let back = index(task.job + 4u) != 0u;
    let start = index(task.job + 5u);
    let apart = n * index(task.job + 6u);
    let shifts = index(task.job + 8u);
    let own = task.group * LANES + lane;
    if own >= shifts { return; }
    let factors = Numbers(index(task.job + 7u) + own, 2u * shifts, shifts);
    let record = task.job + 9u + 2u * own;
    let vectors = vec2(index(record), index(record + 2u));

    for (var turn = first; turn < end; turn++) {
        let i = select(turn, end - 1u - (turn - first), back);
        let row = row_of(matrix, i);
        if back {
            for (var v = vectors.x; v < vectors.y; v++) {
                let x = Numbers(start + v * n, 1u, apart);
                let known = fetch(x, i);
                for (var m = row.y; m > 0u; m--) { keep(x, i - m, fetch(x, i - m) - times(fetch(factors, row.x - m), known)); }
            }
            continue;
        }
        let cells = matrix + index(matrix + 2u * i + 1u);
        eliminate(matrix, factors, i, cells);
        var pivot = complex(number(cells + 2u + row.y) + (number(record + 1u) * number(cells) - ONE), number(cells + 1u));
        for (var m = row.y; m > 0u; m--) {
            let entry = fetch(factors, row.x - m);
            pivot -= times(entry, times(entry, fetch(factors, row_of(matrix, i - m).x)));
        }
        let inverse = complex(pivot.x, -pivot.y) / dot(pivot, pivot);
        keep(factors, row.x, inverse);
        for (var v = vectors.x; v < vectors.y; v++) {
            let x = Numbers(start + v * n, 1u, apart);
            var value = fetch(x, i);
            for (var m = row.y; m > 0u; m--) { value -= times(fetch(factors, row.x - m), fetch(x, i - m)); }
            keep(x, i, times(value, inverse));
        }
        for (var m = row.y; m > 0u; m--) {
            keep(factors, row.x - m, times(fetch(factors, row.x - m), fetch(factors, row_of(matrix, i - m).x)));
        }
    }
}
