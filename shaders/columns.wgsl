// One leapfrog step of a field of columns with its share of the filter, as `ColumnStep` describes it. A workgroup takes
// one patch, and each lane keeps its quad of its own shapes in registers from the first term to the last.
//
// Job: 0 rule, 1 rows, 2 quads in a row, 3 2 − Δt², 4 −Δt², 5 the six weights of −∂², 11 the three of ∂.
// Rule: 0 the offset of the patches, 1 that of the loaded rows, 2 a header for each layer.
// Header: 0 the weight of a node's own value, then the offsets of 1 stiffness, 2 tie, 3 to_traces, 4 three products' sheets.
// Patch: its distance from the load, and whether it is level.
// Loaded row: 0, or one more than its place among the rows of the load.

const HEADER = 7u;

var<private> job: u32;

// Where one of the rule's tables begins, from the cell that has its offset.
fn table_at(cell: u32) -> u32 {
    return index(job) + index(index(job) + cell);
}

fn of_layer(layer: u32, which: u32) -> u32 {
    return table_at(2u + HEADER * layer + which);
}

fn second(distance: u32) -> real { return number(job + 5u + distance); }
fn first(distance: u32) -> real { return number(job + 11u + distance); }

fn velocity(w: Quad, b: Quad) -> Quad {
    return parameter(VELOCITY) * w + parameter(VELOCITY + 1u) * b;
}

// A slope g around a quad. Along x it has the weights of the neighbours in ∇·(g w) + g·∇w, and along y the y of g.
struct Tilt { x: array<array<Quad, 2>, SLOPE_REACH>, y: Line }

// `slope` is the number that has the x of g, which its y follows.
fn tilt_of(slope: u32) -> Tilt {
    let x = in_nodes(slope);
    let stride = lane.across * NUMBERS;
    var quads: array<Quad, 5>;
    #for q 3
    if lane.y + $q - 1u < lane.across {
        quads[$q + 1] = nodes[place(lane.row + REACH, lane.y + $q - 1u, NUMBERS) + (slope + 1u) * TILE_QUADS];
    }
    #end
    var tilt: Tilt;
    tilt.y = line_of(quads);
    #for d SLOPE_REACH: tilt.x[$d][0] = first($d) * (nodes[x + ($d + 1) * stride] + nodes[x]);
    #for d SLOPE_REACH: tilt.x[$d][1] = -first($d) * (nodes[x - ($d + 1) * stride] + nodes[x]);
    return tilt;
}

fn tilted_along_y(g: Line, w: Line) -> Quad {
    var sum = Quad(ZERO);
    #for d SLOPE_REACH: sum += first($d) * ((g.at[$d][0] + g.own) * w.at[$d][0] - (g.at[$d][1] + g.own) * w.at[$d][1]);
    return sum;
}

// g·∇t of the trace that is in this group's plane.
fn along_slope(slope: u32) -> Quad {
    let line = along_y();
    var x = Quad(ZERO);
    var y = Quad(ZERO);
    #for d SLOPE_REACH: y += first($d) * (line.at[$d][0] - line.at[$d][1]);
    #for d SLOPE_REACH: x += first($d) * (along_x($d + 1)[0] - along_x($d + 1)[1]);
    return nodes[in_nodes(slope)] * x + nodes[in_nodes(slope + 1u)] * y;
}

struct Fixed { stretch: Quad, base: Quad, shift: Quad, least: Quad, damping: Quad, tie: Quad }

fn fixed_of(first: u32) -> Fixed {
    #for n FIXED_NUMBERS: let number$n = nodes[in_nodes(first + $n)];
    return Fixed(number0, number1, number2, number3, number4, number5);
}

// −Δt² / Λ
fn inverse_of(own: Fixed, stiffness: real) -> Quad {
    return number(job + 4u) / max(own.base + stiffness * own.shift, own.least);
}

// Adds a slot's three time levels to the filter, and lets w′ replace b.
fn commit(slot: u32, next: Quad) {
    if !lane.is_inside { return; }
    let at = in_field(slot);
    let re = parameters[0].xyz;
    let im = vec3(parameters[0].w, parameters[1].xy);
    if any(re != vec3(ZERO)) || any(im != vec3(ZERO)) {
        let w = now[at];
        let d = w - before[at];
        filtered_re[at] += re.x * w + re.y * d + re.z * (next - w);
        filtered_im[at] += im.x * w + im.y * d + im.z * (next - w);
    }
    before[at] = next;
}

// A lane's parts of cᵀw′ and of −Δt² cᵀΛ⁻¹c.
struct Tie { jump: Quad, compliance: Quad }

#for l LAYERS
// Where the groups own more than there is, a lane repeats the last shape or level, and the tables have zeros for it.
alias Shapes$l = array<Quad, OWNED$l>;
const SLOPES$l = NUMBER$l + FIXED_NUMBERS;
const BEND$l = SLOPES$l + 2u * TILTS$l;

fn slot_of$l(owned: u32) -> u32 {
    return SLOT$l + min(owned * GROUPS + lane.group, SHAPES$l - 1u);
}

// The terms of f that couple nodes or shapes.
fn couple$l(is_level: bool) -> Shapes$l {
    var force: Shapes$l;
    #if HAS_LEVELS$l
    var own: Shapes$l;
    #for i OWNED$l: own[$i] = now[in_field(slot_of$l($i))];
    var levels = product$l0(Sums$l0(), own, OWNED$l, of_layer($l, 4u));
    #for i SUMS$l0: levels[$i] *= nodes[in_nodes(BEND$l + BENDS$l + min($i * GROUPS + lane.group, LEVELS$l - 1u))];
    force = product$l1(force, levels, SUMS$l0, of_layer($l, 5u));
    #end

    #for t TILTS$l: let tilt$t = tilt_of(SLOPES$l + 2u * $t);
    #for b BENDS$l: let bend$b = nodes[in_nodes(BEND$l + $b)];
    // A round takes one slot from each group. The traces follow the shapes, and only a slope needs them.
    for (var turn = 0u; turn < select(ROUNDS$l, OWNED$l, is_level); turn++) {
        let slot = min(turn * GROUPS + lane.group, SHAPES$l + TRACES$l - 1u);
        #if LOSSY$l: let b = before[in_field(SLOT$l + slot)];
        fetch_planes(SLOT$l + slot);
        // Each neighbour is used up as it is read, which spares registers.
        var inputs: array<Quad, INPUTS$l2>;
        var neighbours = Quad(ZERO);
        let line = along_y();
        #for d REACH: neighbours += second($d) * (line.at[$d][0] + line.at[$d][1]);
        #for t TILTS$l: inputs[LOSSY$l + $t] = tilted_along_y(tilt$t.y, line);
        #for d REACH: let pair$d = along_x($d + 1); neighbours += second($d) * (pair$d[0] + pair$d[1]);
        #for t TILTS$l: #for d SLOPE_REACH: #for n 2: inputs[LOSSY$l + $t] += tilt$t.x[$d][$n] * pair$d[$n];
        #for i OWNED$l: if turn == $i { force[$i] += neighbours; }
        #if LOSSY$l: inputs[0] = velocity(line.own, b);
        #for b BENDS$l: inputs[LOSSY$l + TILTS$l + $b] = bend$b * line.own;
        if slot >= SHAPES$l {
            #for t TILTS$l: inputs[LOSSY$l + $t] = along_slope(SLOPES$l + 2u * $t);
        }
        let sheets = of_layer($l, 6u) + turn * INPUTS$l2 * 4u * GROUPS * GROUPS * FOURS$l2;
        force = product$l2(force, inputs, select(INPUTS$l2, LOSSY$l, is_level), sheets);
    }
    return force;
}

// w′ before the tie.
fn advance$l(is_level: bool, tie: ptr<function, Tie>) -> Shapes$l {
    var next = couple$l(is_level);
    let loaded = index(table_at(1u) + lane.row);
    if loaded > 0u {
        #for i OWNED$l
        {
            let at = place(loaded - 1u, lane.y, FIELD_SLOTS) + slot_of$l($i) * TILE_QUADS;
            next[$i] += parameter(LOAD) * load_re[at] + parameter(LOAD + 1u) * load_im[at];
        }
        #end
    }
    let own = fixed_of(NUMBER$l);
    let centre = number(index(job) + 2u + HEADER * $l);
    var sums = Tie(Quad(ZERO), Quad(ZERO));
    #for i OWNED$l
    {
        let w = now[in_field(slot_of$l($i))];
        let b = before[in_field(slot_of$l($i))];
        let stiffness = number(of_layer($l, 1u) + $i * GROUPS + lane.group);
        let share = number(of_layer($l, 2u) + $i * GROUPS + lane.group);
        let force = next[$i] + (stiffness * own.stretch + centre) * w + own.damping * velocity(w, b);
        let inverse = inverse_of(own, stiffness);
        next[$i] = inverse * force + (number(job + 3u) * w - b);
        sums.jump += share * next[$i];
        sums.compliance += share * share * inverse;
    }
    #end
    (*tie).jump += own.tie * sums.jump;
    (*tie).compliance += own.tie * own.tie * sums.compliance;
    return next;
}

// Applies the tie with this multiplier, and stores w′ with its traces.
fn settle$l(untied: Shapes$l, multiplier: Quad) {
    let own = fixed_of(NUMBER$l);
    var next = untied;
    #for i OWNED$l
    {
        let shape = $i * GROUPS + lane.group;
        let yielding = number(of_layer($l, 2u) + shape) * inverse_of(own, number(of_layer($l, 1u) + shape));
        next[$i] += multiplier * own.tie * yielding;
        if shape < SHAPES$l { commit(SLOT$l + shape, next[$i]); }
    }
    #end
    for (var trace = 0u; trace < TRACES$l; trace++) {
        let weights = of_layer($l, 3u) + trace * OWNED$l * GROUPS + lane.group;
        var part = Quad(ZERO);
        #for i OWNED$l: part += number(weights + $i * GROUPS) * next[$i];
        let value = total(part);
        if lane.group == 0u { commit(SLOT$l + SHAPES$l + trace, value); }
    }
}
#end

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) own: u32) {
    // What decides on a barrier must not pass through a private variable, which counts as differing between lanes.
    let task = task_of(workgroup);
    let rule = index(task.job);
    let record = rule + index(rule) + 2u * task.group;
    if number(record) > parameter(FRONT) { return; }
    let is_level = index(record + 1u) != 0u;

    job = task.job;
    let across = index(job + 2u);
    take_place(own, vec2(task.group / (across / 4u) * ROWS, task.group % (across / 4u) * 4u), index(job + 1u), across);
    var tie = Tie(Quad(ZERO), Quad(ZERO));
    #for l LAYERS: let next$l = advance$l(is_level, &tie);
    var multiplier = Quad(ZERO);
    #if TIED: multiplier = -total(tie.jump) / total(tie.compliance);
    #for l LAYERS: settle$l(next$l, multiplier);
}
