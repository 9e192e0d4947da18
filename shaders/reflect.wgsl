// What `factor` and `expand` share: Householder reflections of a tile that is held in registers.
//
// A column-major matrix is cut into chunks of CHUNK rows and panels of PANEL columns. A lane holds
// OWNED columns of one such tile, so that a reflection needs no sum across lanes. Reflector j of a
// chunk is I − 2uuᵀ/uᵀu, where u is 1 in row j, is stored in column j in the chunk's rows below j,
// and is zero elsewhere. Row j stays in memory when it lies above the chunk. The factor 2/uᵀu is
// computed from the stored u, which keeps the reflector orthogonal whatever u is.

const PANEL = QR_LANES * OWNED;

// This lane's columns, and the chunk's part of u.
var<private> x: array<array<real, CHUNK>, OWNED>;
var<private> u: array<real, CHUNK>;

// A lane's place in a matrix: its tile starts at row `top`, and it owns every QR_LANES-th column from `column`.
struct Tile { start: u32, stride: u32, rows: u32, cols: u32, top: u32, column: u32 }

// Rows from `filled` on count as zero.
fn load_tile(tile: Tile, filled: u32) {
    for (var c = 0u; c < OWNED; c++) {
        let column = tile.column + c * QR_LANES;
        let at = tile.start + column * tile.stride + tile.top;
        #for c OWNED: x[$c] = x[min($c + 1u, OWNED - 1u)];
        #for i CHUNK: x[OWNED - 1u][$i] = ZERO;
        #for i CHUNK: if column < tile.cols && tile.top + $i < filled { x[OWNED - 1u][$i] = load(at + $i); }
    }
}

// Leaves the first `reflectors` columns as they are in memory, from the diagonal down.
fn store_tile(tile: Tile, reflectors: u32) {
    for (var column = tile.column; column < min(tile.cols, tile.column + PANEL); column += QR_LANES) {
        let at = tile.start + column * tile.stride + tile.top;
        let end = select(tile.rows, column, column < reflectors);
        #for i CHUNK: if tile.top + $i < end { store(at + $i, x[0][$i]); }
        #for c OWNED: x[$c] = x[min($c + 1u, OWNED - 1u)];
    }
}

// Reads reflector j of the tile's chunk, whose column starts at `column`.
fn load_reflector(tile: Tile, column: u32, j: u32) {
    #for i CHUNK
    u[$i] = select(ZERO, ONE, tile.top + $i == j);
    if tile.top + $i > j && tile.top + $i < tile.rows { u[$i] = load(column + tile.top + $i); }
    #end
}

// Applies reflector j to this lane's columns from `first` on.
fn reflect_tile(tile: Tile, j: u32, first: u32) {
    let above = j < tile.top;
    var square = vec4(ZERO);
    #for i CHUNK: square[$i % 4u] += u[$i] * u[$i];
    let tau = 2.0 / (select(ZERO, ONE, above) + ((square.x + square.y) + (square.z + square.w)));
    #for c OWNED
    {
        let column = tile.column + $c * QR_LANES;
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
