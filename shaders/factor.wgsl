// Householder QR in place, with one workgroup for a job: R goes above the diagonal and to `r`, and
// the reflectors below it (see `reflect`). Tiles are counted along a chunk and then down the matrix,
// and a job takes a range of them, which bounds its work.
//
// Job: 0 matrix, 1 its column stride, 2 rows, 3 columns, 4 r, 5 its column stride, 6 first tile, 7 end.

// Makes reflector j from column j, which is this lane's column number `owned`.
fn publish(tile: Tile, j: u32, owned: u32) {
    let diagonal = tile.start + j * tile.stride + j;
    var pivot = ZERO;
    if j < tile.top { pivot = load(diagonal); }
    var tail: array<real, CHUNK>;
    var largest = ZERO;
    #for i CHUNK
    {
        var value = x[0][$i];
        #for c OWNED: value = select(value, x[$c][$i], owned == $c);
        pivot = select(pivot, value, tile.top + $i == j);
        tail[$i] = select(ZERO, value, tile.top + $i > j);
        largest = max(largest, abs(tail[$i]));
    }
    #end
    // Squares are taken after scaling, as those of tiny columns underflow. A column that is
    // smaller still counts as reduced, and the reflector only changes the sign of row j.
    largest = max(largest, abs(pivot));
    let reduced = largest < TINY;
    let shrink = select(ONE / max(largest, TINY), ZERO, reduced);
    let head = pivot * shrink;
    var square = vec4(ZERO);
    #for i CHUNK: tail[$i] *= shrink;
    #for i CHUNK: square[$i % 4u] += tail[$i] * tail[$i];
    let norm = sqrt(head * head + ((square.x + square.y) + (square.z + square.w)));
    let beta = select(-norm, norm, head < ZERO);
    let scale = ONE / select(head - beta, ONE, reduced);
    #for i CHUNK: published[j % 2u * CHUNK + $i] = select(scale * tail[$i], ONE, tile.top + $i == j);
    store(diagonal, select(beta * largest, -pivot, reduced));
}

@compute @workgroup_size(QR_LANES)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let job = task_of(workgroup).job;
    let start = index(job);
    let stride = index(job + 1u);
    let rows = index(job + 2u);
    let cols = index(job + 3u);
    let r = index(job + 4u);
    let r_stride = index(job + 5u);
    let end = index(job + 7u);
    let panels = divide_up(cols, PANEL);
    let rank = min(rows, cols);

    for (var t = index(job + 6u); t < end; t++) {
        let top = t / panels * CHUNK;
        let left = t % panels * PANEL;
        let tile = Tile(start, stride, rows, cols, top, left);
        let reflectors = min(rank, top + CHUNK);
        load_tile(tile, lane, rows);
        for (var j = 0u; j < min(reflectors, left + PANEL); j++) {
            if j < left {
                fetch_reflector(tile, lane, start + j * stride, j);
            } else if lane == j % QR_LANES {
                publish(tile, j, (j - left) / QR_LANES);
            }
            workgroupBarrier();
            #for s SHARE
            {
                let i = $s * QR_LANES + lane;
                if j >= left && top + i > j && top + i < rows { store(start + j * stride + top + i, published[j % 2u * CHUNK + i]); }
            }
            #end
            reflect_tile(tile, lane, j, j + 1u);
        }
        store_tile(tile, lane, reflectors);

        // After the last chunk, this panel of R is final.
        for (var i = 0u; i < select(0u, rank, top + CHUNK >= rows); i++) {
            #for c OWNED
            {
                let column = left + lane + $c * QR_LANES;
                var value = ZERO;
                if column < cols && i <= column { value = load(start + column * stride + i); }
                if column < cols { store(r + column * r_stride + i, value); }
            }
            #end
        }
    }
}
