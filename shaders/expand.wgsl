// Forms Q by applying the reflectors of `factor`, last first, to a square seed with zeros below it.
// The seed is the identity, or in a tall matrix this leaf's rows of the Q of the stacked triangles.
// Columns are independent: a workgroup takes a panel.
//
// Job: 0 reflectors, 1 the column stride of those and of q, 2 rows, 3 columns of q, 4 q, 5 seed,
// 6 its column stride or 0 for the identity, 7 first chunk, 8 end.

@compute @workgroup_size(QR_LANES)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let task = task_of(workgroup);
    let reflectors = index(task.job);
    let stride = index(task.job + 1u);
    let rows = index(task.job + 2u);
    let rank = index(task.job + 3u);
    let q = index(task.job + 4u);
    let seed = index(task.job + 5u);
    let seed_stride = index(task.job + 6u);
    let first = index(task.job + 7u);
    let end = index(task.job + 8u);
    let left = task.group * PANEL;

    for (var i = 0u; i < select(0u, rank, end * CHUNK >= rows); i++) {
        #for c OWNED
        {
            let column = left + lane + $c * QR_LANES;
            var value = select(ZERO, ONE, i == column);
            if column < rank && seed_stride != 0u { value = load(seed + column * seed_stride + i); }
            if column < rank { store(q + column * stride + i, value); }
        }
        #end
    }
    storageBarrier();
    for (var chunk = end; chunk > first; chunk--) {
        let tile = Tile(q, stride, rows, rank, (chunk - 1u) * CHUNK, left);
        load_tile(tile, lane, rank);
        for (var j = min(rank, chunk * CHUNK); j > 0u; j--) {
            fetch_reflector(tile, lane, reflectors + (j - 1u) * stride, j - 1u);
            workgroupBarrier();
            reflect_tile(tile, lane, j - 1u, 0u);
        }
        store_tile(tile, lane, 0u);
    }
}
