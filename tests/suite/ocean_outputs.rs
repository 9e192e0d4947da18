//! What an ocean case writes: the loss, the shade file, and the results of several sources.

use lrwh_gpu::Complex64;

use crate::workspace::{Workspace, distance};

const SOLVE: &str = "solve sea.env --backend cpu --ranges 100:400:25";

/// A waveguide of a few wavelengths, with sources at these depths and two receiver depths.
fn sea(sources: &[u32]) -> Workspace {
    let depths = sources.iter().map(u32::to_string).collect::<Vec<_>>().join(" ");
    let water = "'A small sea'\n20\n1\n'CVW'\n0 0 100\n0 1500 0 1 0 0\n100 1500 /\n'A' 0\n100 1800 0 1.8 0.5 0\n";
    Workspace::with("sea.env", &format!("{water}0 1e9\n1\n{}\n{depths} /\n2\n40 70 /\n", sources.len()))
}

#[test]
fn several_sources_share_one_table_and_one_shade_file() {
    let here = sea(&[25, 60]);
    assert!(here.run(&format!("{SOLVE} --out r"), 0).out.contains("exp(+i omega t)"));
    let table = here.csv("r/receivers.csv");
    assert_eq!(table.header, "range_m,depth_m,re,im,tl_db,source_depth_m,error_db,below_error,seabed_m,in_water");
    let place = |row: usize| [0, 1, 5].map(|column| table.rows[row][column]);
    assert_eq!([1, 25, 99].map(place), [[112.5, 40.0, 25.0], [100.0, 70.0, 25.0], [400.0, 70.0, 60.0]]);
    assert!(table.rows.iter().all(|row| (row[4] + 20.0 * row[2].hypot(row[3]).log10()).abs() < 1e-9));
    assert!(here.picture("r/loss.png").0 > 900 && here.summary("r")["sources"][1]["depth_m"] == 60.0);

    let alone = sea(&[60]);
    alone.run(&format!("{SOLVE} --out r"), 0);
    assert_eq!(
        alone.csv("r/receivers.csv").header,
        "range_m,depth_m,re,im,tl_db,error_db,below_error,seabed_m,in_water"
    );
    assert!(distance(&table.values()[50..], &alone.received("r")) < 1e-2);

    let shade = here.read("r/field.shd");
    let records: Vec<&[u8]> = shade.chunks(4 * i32::from_ne_bytes(shade[..4].try_into().unwrap()) as usize).collect();
    let singles = |record: &[u8]| record.as_chunks().0.iter().map(|&word| f32::from_ne_bytes(word).into()).collect();
    let doubles = |record: &[u8]| record.as_chunks().0.iter().map(|&word| f64::from_ne_bytes(word)).collect();
    let counts: Vec<_> = records[2].as_chunks().0[..7].iter().map(|&word| i32::from_ne_bytes(word)).collect();
    let heads: [Vec<f64>; 4] = [doubles(records[3]), singles(records[7]), singles(records[8]), doubles(records[9])];
    assert_eq!(counts, [1, 1, 1, 1, 2, 2, 25]);
    assert!((heads[0][0] - 20.0).abs() < 1e-12);
    assert_eq!([&heads[1][..2], &heads[2][..2], &heads[3][..2]], [[25.0, 60.0], [40.0, 70.0], [100.0, 112.5]]);
    let parts: Vec<f64> = records[10..].iter().flat_map(|record| singles(&record[..200])).collect();
    let negated: Vec<_> = parts.chunks(2).map(|pair| -Complex64::new(pair[0], pair[1])).collect();
    assert!(distance(&negated, &table.values()) < 1e-6);

    here.run("sweep sea.env --backend cpu --ranges 100:400:25 --chain 1 --out s", 0);
    let swept = here.csv("s/sweep.csv");
    assert_eq!(
        swept.header,
        "frequency_hz,source_depth_m,range_m,depth_m,re,im,tl_db,band_tl_db,converged,\
         error_db,below_error,seabed_m,in_water"
    );
    assert_eq!(swept.column("error_db"), table.column("error_db"));
    assert!(distance(&swept.values(), &table.values()) < 1e-9);
}

#[test]
#[ignore = "needs Python with arlpy"]
fn arlpy_opens_the_old_layout_needs_python() {
    let here = sea(&[25]);
    here.run(&format!("{SOLVE} --out r --shd-layout old"), 0);
    let printed = here.python(
        "from arlpy.uwapm import _Bellhop\n\
         for (depth, r), p in _Bellhop()._load_shd('r/field').stack().items(): print(r, depth, -p.real, -p.imag)",
    );
    let table = here.csv("r/receivers.csv");
    assert!(printed.chunks(4).map(|row| &row[..2]).eq(table.rows.iter().map(|row| &row[..2])));
    let values: Vec<_> = printed.chunks(4).map(|row| Complex64::new(row[2], row[3])).collect();
    assert!(distance(&values, &table.values()) < 1e-6);
}
