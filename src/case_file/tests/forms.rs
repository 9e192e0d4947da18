//! Seeded property tests: random content, saved in random ways, reads back as what was written.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::*;
use crate::read::csv::Sheet;
use crate::read::heading::Role;
use crate::read::npy::NdArray;
use crate::read::text;

/// How a file is typed and saved.
#[derive(Clone, Debug)]
struct Form {
    encoding: &'static str,
    line_end: &'static str,
    separator: &'static str,
    capitals: Option<bool>,
}

fn forms() -> impl Strategy<Value = Form> {
    let encodings = select(&["utf-8", "utf-8 mark", "utf-16le mark", "utf-16be mark", "utf-16le", "windows-1252"][..]);
    let line_ends = select(&["\n", "\r\n", "\r", "\n\n", " \t\r\n"][..]);
    (encodings, line_ends, select(&[" ", "\t", ",", " , ", ";"][..]), any::<Option<bool>>())
        .prop_map(|(encoding, line_end, separator, capitals)| Form { encoding, line_end, separator, capitals })
}

impl Form {
    /// A row of numbers, which has decimal commas among semicolons.
    fn row(&self, values: &[f64]) -> String {
        let mark = if self.separator == ";" { "," } else { "." };
        values.iter().map(|value| value.to_string().replace('.', mark)).collect::<Vec<_>>().join(self.separator)
    }

    fn save(&self, text: &str) -> Vec<u8> {
        let cased = self.capitals.map(|upper| if upper { text.to_uppercase() } else { text.to_lowercase() });
        let mark = if self.encoding.ends_with("mark") { "\u{feff}" } else { "" };
        let text = mark.to_owned() + &cased.as_deref().unwrap_or(text).replace('\n', self.line_end);
        match self.encoding {
            "utf-16le mark" | "utf-16le" => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            "utf-16be mark" => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            "windows-1252" => encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(),
            _ => text.into_bytes(),
        }
    }
}

/// Rows whose first entries rise from 0 by up to `step`, in quarters, and whose second lie in `values`.
fn rows(step: u32, values: std::ops::Range<u32>) -> impl Strategy<Value = Vec<[f64; 2]>> {
    vec((step..4 * step, 4 * values.start..4 * values.end), 2..7).prop_map(|pairs| {
        let row = |sum: &mut u32, &(step, value)| {
            Some([std::mem::replace(sum, *sum + step), value].map(|n| f64::from(n) / 4.0))
        };
        pairs.iter().scan(0, row).collect()
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(8), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn toml_reads_alike_in_every_form(form in forms()) {
        for text in [BOX, OCEAN] {
            let saved = form.save(&format!("title = 'Öresund'\n{text}").replace(' ', if form.separator == "\t" { "\t" } else { " " }));
            let case = load(&[("a.toml", saved)]).unwrap();
            prop_assert_eq!(case.title.to_lowercase(), "öresund");
            prop_assert_eq!(case.description, Case::from_toml(text).unwrap().description);
        }
    }

    #[test]
    fn csv_reads_back(form in forms(), rows in rows(40, 1400..1600), heading in 0..4) {
        let header = ["depth", "speed"].join(form.separator) + "\n";
        let above = ["", &header, "Cast 7, Öresund\n\n", &format!("Öresund in 2024\n{header}")][heading as usize].to_owned();
        let text = above + &rows.iter().map(|row| form.row(row) + "\n").collect::<String>();
        let text = text::decode(&form.save(&text)).unwrap();
        let columns = Sheet::parse(&text).unwrap().columns([Role::Depth, Role::Speed], &mut Vec::new()).unwrap();
        prop_assert_eq!(columns, [0, 1].map(|column| rows.iter().map(|row| row[column]).collect::<Vec<_>>()));
    }

    #[test]
    fn toolbox_files_equal_their_toml(form in forms(), profile in rows(40, 1400..1600), seabed in rows(2, 20..200), kraken: bool) {
        let table = |rows: &[[f64; 2]], end| rows.iter().map(|row| form.row(row) + end).collect::<String>();
        let depth = profile[profile.len() - 1][0];
        let ranges = format!("20\n{} /\n", form.row(&[0.1, 2.0]));
        let env = format!(
            "'Öresund'\n25\n1\n'CVW'\n{}\n{}A* /\n{} / ! sand\n{}1\n100 /\n2\n{}\n{}",
            form.row(&[0.0, 0.0, depth]),
            table(&profile, " /\n"),
            form.row(&[depth, 1700.0, 0.0, 1.5, 0.5]),
            if kraken { "1400 2D3\n9\n" } else { "" },
            form.row(&[30.0, 150.0]),
            if kraken { String::new() } else { format!("{ranges}'C'\n") },
        );
        let bty = format!("Survey line\n'L'\n{}\n{}", seabed.len(), table(&seabed, "\n"));
        let files = [("a.env", env), ("a.bty", bty), ("a.flp", format!("'RP'\n{ranges}"))];
        let case = load(&files.map(|(name, text)| (name, form.save(&text)))).unwrap();
        let seabed: Vec<_> = seabed.iter().map(|[range, depth]| [1000.0 * range, *depth]).collect();
        let toml = edit(&edit(OCEAN, PROFILE, &format!("{profile:?}")), SEABED, &format!("{seabed:?}"));
        prop_assert_eq!(&case.description, &Case::from_toml(&toml).unwrap().description);
        assert_sound(&case, &mut fastrand::Rng::with_seed(5));
    }

    #[test]
    fn ssp_reads_back(form in forms(), casts in rows(2, 1400..1600)) {
        let [ranges, speeds] = [0, 1].map(|column| form.row(&casts.iter().map(|cast| cast[column]).collect::<Vec<_>>()));
        let ssp = form.save(&format!("{}\n{ranges}\n{speeds}\n{speeds}\n", casts.len()));
        let case = load(&[("a.env", edit(BELLHOP, "CVW", "QVW").into_bytes()), ("a.bty", BTY.into()), ("a.ssp", ssp)]).unwrap();
        for [range, speed] in casts {
            let point = [1000.0 * range, 0.0, 50.0];
            prop_assert!((case.problem.medium.material(point, [point; 2]).speed() - speed).abs() < 1e-9);
        }
    }

    #[test]
    fn npy_reads_back(shape in [1..5usize, 1..5, 1..5], fortran: bool, kind in select(&["<f8", ">f8", "<f4", "<i2", "<i8"][..])) {
        let [nx, ny, nz] = shape;
        let rank = |at: usize| if fortran { (at % nx * ny + at / nx % ny) * nz + at / (nx * ny) } else { at };
        let data = (0..nx * ny * nz).map(rank).flat_map(|value| match kind {
            "<f8" => (value as f64).to_le_bytes().to_vec(),
            ">f8" => (value as f64).to_be_bytes().to_vec(),
            "<f4" => (value as f32).to_le_bytes().to_vec(),
            "<i2" => (value as i16).to_le_bytes().to_vec(),
            _ => (value as i64).to_le_bytes().to_vec(),
        });
        let values = (0..nx * ny * nz).map(|value| value as f64).collect();
        prop_assert_eq!(NdArray::parse(&npy(kind, fortran, &shape, data), 3).unwrap(), NdArray { shape: shape.to_vec(), values });
    }

    #[test]
    fn a_title_is_one_short_line_without_control_codes(title in vec(any::<char>(), 0..300)) {
        let plain = text::plain(&title.into_iter().collect::<String>());
        prop_assert!(plain.chars().count() <= 200 && !plain.contains(|c: char| c.is_control() || c == '\u{202e}'), "{:?}", plain);
    }
}
