// What a workgroup of `columns` shares: a patch of ROWS rows of 16 nodes, and the ways of working on it together.
//
// A quad is four nodes along y. The lanes form GROUPS groups, and each group has a lane for every quad of the patch.
// Group g owns the slots g, g + GROUPS, g + 2 GROUPS and so on of each layer.

alias Quad = vec4<real>;

@group(0) @binding(0) var<storage, read_write> now: array<Quad>;
@group(0) @binding(1) var<storage, read_write> before: array<Quad>;
@group(0) @binding(2) var<storage, read_write> filtered_re: array<Quad>;
@group(0) @binding(3) var<storage, read_write> filtered_im: array<Quad>;
@group(0) @binding(4) var<storage, read_write> nodes: array<Quad>;
@group(0) @binding(5) var<storage, read_write> load_re: array<Quad>;
@group(0) @binding(6) var<storage, read_write> load_im: array<Quad>;

// It holds in turn the planes of a stencil, the inputs and the matrix of a product, and the terms of a total. Whatever
// writes to it waits first for those who read what it held.
var<workgroup> commons: array<Quad, COMMONS>;

const QUADS = 4u * ROWS;
// A plane is one slot of the patch with all that its stencil reaches: first the patch's own columns of quads from REACH
// rows before it to as many after, and then for each of its rows the two quads on either side.
const SIDES = 4u * (ROWS + 2u * REACH);
const PLANE = SIDES + QUADS;
const NOWHERE = 0xffffffffu;

struct Lane {
    index: u32,
    group: u32,
    quad: u32,
    // The row of its quad, counted from the first that is stepped, and its place along that. A lane beyond the last row
    // repeats that row, and stores nothing.
    row: u32,
    y: u32,
    is_inside: bool,
    // The quads in a row.
    across: u32,
    // In `now`, the first slot of each quad that it fetches for its group's plane.
    fetches: array<u32, FETCHES>,
}

var<private> lane: Lane;

// Where a quad begins in an array with so many slots. Its further slots follow at steps of TILE_QUADS.
fn place(row: u32, y: u32, slots: u32) -> u32 {
    return (row * lane.across + y - y % TILE_QUADS) * slots + y % TILE_QUADS;
}

fn in_field(slot: u32) -> u32 {
    return place(lane.row + REACH, lane.y, FIELD_SLOTS) + slot * TILE_QUADS;
}

fn in_nodes(which: u32) -> u32 {
    return place(lane.row + REACH, lane.y, NUMBERS) + which * TILE_QUADS;
}

// `corner` is the patch's first row and its first quad.
fn take_place(own: u32, corner: vec2<u32>, rows: u32, across: u32) {
    lane.index = own;
    lane.group = own / QUADS;
    lane.quad = own % QUADS;
    lane.is_inside = corner.x + lane.quad / 4u < rows;
    lane.row = min(corner.x + lane.quad / 4u, rows - 1u);
    lane.y = corner.y + lane.quad % 4u;
    lane.across = across;
    #for f FETCHES
    {
        let cell = min($f * QUADS + lane.quad, PLANE - 1u);
        let row = corner.x + select(cell / 4u, cell / 4u - ROWS - REACH, cell >= SIDES);
        let beside = select(cell % 4u + 2u, cell % 4u - 2u, cell % 4u < 2u);
        // A quad before the first wraps round to a large index.
        let y = corner.y + select(cell % 4u, beside, cell >= SIDES);
        lane.fetches[$f] = select(NOWHERE, place(min(row, rows + 2u * REACH - 1u), y, FIELD_SLOTS), y < across);
    }
    #end
}

// Each group brings the plane of its slot of `now` into workgroup memory.
fn fetch_planes(slot: u32) {
    var fetched: array<Quad, FETCHES>;
    #for f FETCHES: fetched[$f] = Quad(ZERO);
    #for f FETCHES: if lane.fetches[$f] != NOWHERE { fetched[$f] = now[lane.fetches[$f] + slot * TILE_QUADS]; }
    workgroupBarrier();
    #for f FETCHES: if $f * QUADS + lane.quad < PLANE { commons[lane.group * PLANE + $f * QUADS + lane.quad] = fetched[$f]; }
    workgroupBarrier();
}

// A quad's own values, and by distance from 1 on those ahead of it and behind it along y.
struct Line { own: Quad, at: array<array<Quad, 2>, REACH> }

fn line_of(quads: array<Quad, 5>) -> Line {
    var nodes: array<real, 20>;
    #for n 20: nodes[$n] = quads[$n / 4][$n % 4];
    var line: Line;
    line.own = quads[2];
    #for d REACH: line.at[$d][0] = Quad(nodes[9 + $d], nodes[10 + $d], nodes[11 + $d], nodes[12 + $d]);
    #for d REACH: line.at[$d][1] = Quad(nodes[7 - $d], nodes[8 - $d], nodes[9 - $d], nodes[10 - $d]);
    return line;
}

fn in_plane() -> u32 {
    return lane.group * PLANE + 4u * REACH + lane.quad;
}

// This lane's surroundings along y in its group's plane.
fn along_y() -> Line {
    let column = lane.quad % 4u;
    let sides = lane.group * PLANE + SIDES + lane.quad;
    return line_of(array(
        commons[select(in_plane() - 2u, sides, column < 2u)],
        commons[select(in_plane() - 1u, sides + 1u, column < 1u)],
        commons[in_plane()],
        commons[select(in_plane() + 1u, sides - 1u, column > 2u)],
        commons[select(in_plane() + 2u, sides, column > 1u)],
    ));
}

// The quads so many rows ahead of it and behind it.
fn along_x(rows: u32) -> array<Quad, 2> {
    return array(commons[in_plane() + 4u * rows], commons[in_plane() - 4u * rows]);
}

// The sum over the lanes of all groups that have this quad.
fn total(term: Quad) -> Quad {
    workgroupBarrier();
    commons[lane.index] = term;
    workgroupBarrier();
    var sum = Quad(ZERO);
    #for g GROUPS: sum += commons[$g * QUADS + lane.quad];
    return sum;
}

// Three products for each layer. Each adds to a lane's sums the first `count` inputs of all lanes with its quad, times a
// matrix. That lies in the table from cell `sheets` on, with a sheet for each input. A sheet has a row for each group that
// gives the input, and in that row the weights of each group's sums, in FOURS fours.
#for l LAYERS
#for p 3
alias Sums$l$p = array<Quad, SUMS$l$p>;

fn product$l$p(earlier: Sums$l$p, inputs: array<Quad, INPUTS$l$p>, count: u32, sheets: u32) -> Sums$l$p {
    var sums = earlier;
    const SHEET = GROUPS * GROUPS * FOURS$l$p;
    const MATRIX = BATCH$l$p * LANES;
    for (var first = 0u; first < count; first += BATCH$l$p) {
        let taken = min(BATCH$l$p, count - first);
        workgroupBarrier();
        #for i INPUTS$l$p: if first == $i - $i % BATCH$l$p { commons[$i % BATCH$l$p * LANES + lane.index] = inputs[$i]; }
        for (var at = lane.index; at < taken * SHEET; at += LANES) {
            let cell = sheets + 4u * (first * SHEET + at);
            commons[MATRIX + at] = Quad(number(cell), number(cell + 1u), number(cell + 2u), number(cell + 3u));
        }
        workgroupBarrier();
        for (var given = 0u; given < taken; given++) {
            #for g GROUPS
            {
                let input = commons[given * LANES + $g * QUADS + lane.quad];
                let row = MATRIX + given * SHEET + ($g * GROUPS + lane.group) * FOURS$l$p;
                var weights: array<Quad, FOURS$l$p>;
                #for f FOURS$l$p: weights[$f] = commons[row + $f];
                #for s SUMS$l$p: sums[$s] += weights[$s / 4][$s % 4] * input;
            }
            #end
        }
    }
    return sums;
}
#end
#end
