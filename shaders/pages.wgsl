// The pages of memory, in group 0. An address has its page's slot in the top three bits.

#for p SLOTS: @group(0) @binding($p) var<storage, read_write> page$p: array<real>;

fn load(address: u32) -> real {
#if PAGED
    let at = address & 0x1fffffffu;
    var value = ZERO;
    #for p SLOTS: if address >> 29u == $p { value = page$p[at]; }
    return value;
#end
#if UNPAGED
    return page0[address];
#end
}

fn store(address: u32, value: real) {
#if PAGED
    let at = address & 0x1fffffffu;
    #for p SLOTS: if address >> 29u == $p { page$p[at] = value; }
#end
#if UNPAGED
    page0[address] = value;
#end
}

// An output that is overwritten may hold NaN, so it is read only when it is added to.
fn put(address: u32, value: real, add: bool) {
    var total = value;
    if add { total += load(address); }
    store(address, total);
}
