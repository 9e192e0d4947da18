// What `core` and `stencil` share: the end of a leapfrog step, and its share of the filter.
//
// Five cells of their jobs: w, d, the next w, and the two filtered arrays.

struct Wave { w: u32, d: u32, next: u32, filtered: vec2<u32>, re: vec3<real>, im: vec3<real>, filters: bool }

fn wave_of(cell: u32) -> Wave {
    let re = parameters[0].xyz;
    let im = vec3(parameters[0].w, parameters[1].xy);
    let filters = any(re != vec3(ZERO)) || any(im != vec3(ZERO));
    return Wave(index(cell), index(cell + 1u), index(cell + 2u), vec2(index(cell + 3u), index(cell + 4u)), re, im, filters);
}

fn leap(wave: Wave, at: u32, w: real, d: real, next_d: real) {
    store(wave.d + at, next_d);
    store(wave.next + at, w + next_d);
    if wave.filters {
        put(wave.filtered.x + at, wave.re.x * w + wave.re.y * d + wave.re.z * next_d, true);
        put(wave.filtered.y + at, wave.im.x * w + wave.im.y * d + wave.im.z * next_d, true);
    }
}
