// What every kernel starts with: the bindings, and the way from a workgroup to its job.
//
// Group 0 holds the memory, which most kernels see as `pages`.
// Group 1 holds the table, whose cells are indices or numbers. A job is a run of cells, which each
// kernel lists in its first lines. Group 2 holds the parameters of this run of the pass.
//
// The shaders are compiled without loop bounding, so each loop must count toward a bound that is fixed when it starts.
//
// WGSL cannot ask for a loop to be unrolled, and a register tile needs that. So the host repeats
// `#for i N: line`, or the lines from `#for i N` to `#end`, with `$i` as 0 to N − 1. `#if N` keeps
// its lines unless N is 0. The host also supplies the constants: see `Tuning`.

#if F64
enable wgpu_f64;
alias real = f64;
@group(1) @binding(1) var<storage, read> table: array<vec2<u32>>;
@group(1) @binding(2) var<storage, read> numbers: array<f64>;
fn index(cell: u32) -> u32 { return table[cell].x; }
fn number(cell: u32) -> real { return numbers[cell]; }
#end
#if F32
alias real = f32;
@group(1) @binding(1) var<storage, read> table: array<u32>;
fn index(cell: u32) -> u32 { return table[cell]; }
fn number(cell: u32) -> real { return bitcast<f32>(table[cell]); }
#end

// The cell where this dispatch's list of tasks starts.
@group(1) @binding(0) var<uniform> tasks: vec4<u32>;

// Twelve parameters, and then ones.
@group(2) @binding(0) var<uniform> parameters: array<vec4<real>, 4>;

fn parameter(which: u32) -> real { return parameters[which / 4u][which % 4u]; }

const ZERO = real(0.0);
const ONE = real(1.0);

// A workgroup's job, and its place among that job's workgroups.
struct Task { job: u32, group: u32 }

fn task_of(workgroup: vec3<u32>) -> Task {
    let cell = tasks.x + 2u * workgroup.x;
    return Task(index(cell), index(cell + 1u));
}

fn triple(cell: u32) -> vec3<u32> {
    return vec3(index(cell), index(cell + 1u), index(cell + 2u));
}

// Two cells: the index of a parameter, and a factor.
fn scalar(cell: u32) -> real {
    return parameter(index(cell)) * number(cell + 1u);
}

// Four cells: an address and three strides.
struct View { start: u32, strides: vec3<u32> }

fn view(cell: u32) -> View {
    return View(index(cell), triple(cell + 1u));
}

fn entry(of_view: View, at: vec3<u32>) -> u32 {
    let steps = at * of_view.strides;
    return of_view.start + steps.x + steps.y + steps.z;
}

// The place of a row-major position in a box. It is outside along axis 0 if the position is too large.
fn unravel(position: u32, shape: vec3<u32>) -> vec3<u32> {
    let row = position / shape.z;
    let plane = row / shape.y;
    return vec3(plane, row - plane * shape.y, position - row * shape.z);
}

fn divide_up(count: u32, size: u32) -> u32 {
    return (count + size - 1u) / size;
}
