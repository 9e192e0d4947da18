// What `factor` and `expand` share: Householder reflections of a tile that is held in registers.
//
// A column-major matrix is cut into chunks of CHUNK rows and panels of PANEL columns. A lane holds
// OWNED columns of one such tile, so that a reflection needs no sum across lanes. Reflector j of a
// chunk is I − 2uuᵀ/uᵀu, where u is 1 in row j, is stored in column j in the chunk's rows below j,
// and is zero elsewhere. Row j stays in memory when it lies above the chunk. The factor 2/uᵀu is
// computed from the stored u, which keeps the reflector orthogonal whatever u is.

const PANEL = QR_LANES * OWNED;

// This lane's columns.
var<private> x: array<array<real, CHUNK>, OWNED>;

// One column for each lane on its way to or from memory, where neighbouring lanes take neighbouring
// rows. The odd stride avoids bank conflicts.
var<workgroup> staged: array<real, QR_LANES * (CHUNK + 1u)>;

// The chunk's part of u. Even and odd reflectors take turns, so that each needs only one barrier.
var<workgroup> published: array<real, 2u * CHUNK>;

// A tile starts at row `top` and column `left`. A lane owns every QR_LANES-th column from its own.
// Loops with barriers are bounded by the tile, so it must hold nothing that differs among the lanes.
struct Tile { start: u32, stride: u32, rows: u32, cols: u32, top: u32, left: u32 }

// Rows from `filled` on count as zero.
fn load_tile(tile: Tile, lane: u32, filled: u32) {
    for (var left = tile.left; left < tile.left + PANEL; left += QR_LANES) {
        #for c OWNED: x[$c] = x[min($c + 1u, OWNED - 1u)];
        for (var e = lane; e < min(QR_LANES, tile.cols - min(left, tile.cols)) * CHUNK; e += QR_LANES) {
            let row = tile.top + e % CHUNK;
            var value = ZERO;
            if row < filled { value = load(tile.start + (left + e / CHUNK) * tile.stride + row); }
            staged[e + e / CHUNK] = value;
        }
        workgroupBarrier();
        #for i CHUNK: x[OWNED - 1u][$i] = ZERO;
        if left + lane < tile.cols {
            #for i CHUNK: x[OWNED - 1u][$i] = staged[lane * (CHUNK + 1u) + $i];
        }
        workgroupBarrier();
    }
}

// Leaves the first `reflectors` columns as they are in memory, from the diagonal down.
fn store_tile(tile: Tile, lane: u32, reflectors: u32) {
    for (var left = tile.left; left < min(tile.cols, tile.left + PANEL); left += QR_LANES) {
        #for i CHUNK: staged[lane * (CHUNK + 1u) + $i] = x[0][$i];
        #for c OWNED: x[$c] = x[min($c + 1u, OWNED - 1u)];
        workgroupBarrier();
        for (var e = lane; e < min(QR_LANES, tile.cols - left) * CHUNK; e += QR_LANES) {
            let row = tile.top + e % CHUNK;
            let column = left + e / CHUNK;
            if row < select(tile.rows, column, column < reflectors) {
                store(tile.start + column * tile.stride + row, staged[e + e / CHUNK]);
            }
        }
        workgroupBarrier();
    }
    storageBarrier();
}

// Publishes reflector j of the tile's chunk from its column in memory.
fn fetch_reflector(tile: Tile, lane: u32, column: u32, j: u32) {
    #for s SHARE
    {
        let i = $s * QR_LANES + lane;
        var value = select(ZERO, ONE, tile.top + i == j);
        if tile.top + i > j && tile.top + i < tile.rows { value = load(column + tile.top + i); }
        published[j % 2u * CHUNK + i] = value;
    }
    #end
}

// Applies the published reflector j to this lane's columns from `first` on.
fn reflect_tile(tile: Tile, lane: u32, j: u32, first: u32) {
    let above = j < tile.top;
    var u: array<real, CHUNK>;
    #for i CHUNK: u[$i] = published[j % 2u * CHUNK + $i];
    var square = vec4(ZERO);
    #for i CHUNK: square[$i % 4u] += u[$i] * u[$i];
    let tau = 2.0 / (select(ZERO, ONE, above) + ((square.x + square.y) + (square.z + square.w)));
    #for c OWNED
    {
        let column = tile.left + lane + $c * QR_LANES;
        let live = column >= first && column < tile.cols;
        let at = tile.start + column * tile.stride + j;
        var pivot = ZERO;
        if live && above { pivot = load(at); }
        var parts = vec4(ZERO);
        #for i CHUNK: parts[$i % 4u] += u[$i] * x[$c][$i];
        let along = select(ZERO, tau * (pivot + ((parts.x + parts.y) + (parts.z + parts.w))), live);
        #for i CHUNK: x[$c][$i] -= along * u[$i];
        if live && above { store(at, pivot - along); }
    }
    #end
}
