//! An empty folder in which to run the program as a user would.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use lrwh_gpu::Complex64;
use serde_json::Value;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_lrwh-gpu");

/// A small 2D case. Text that is appended to it may add a `[solver]` table.
pub const PLANE: &str = r#"
frequency = 2.0
[domain]
size = [2.0, 1.0]
blocks = [3, 2]
points = 21
[medium]
speed = 1.0
[boundary]
default = "outflow"
[[source]]
kind = "gaussian"
position = [0.3, 0.4]
width = 0.08
[receivers]
points = [[1.5, 0.25], [0.7, 0.9], [1.9, 0.6]]
"#;

/// A small 3D case, whose axes all differ.
pub const VOLUME: &str = r#"
frequency = 1.5
[domain]
size = [1.5, 1.0, 0.75]
blocks = [3, 2, 1]
points = [13, 15, 17]
[medium]
speed = 1.1
[boundary]
default = "outflow"
z_max = "neumann"
[[source]]
kind = "gaussian"
position = [0.3, 0.4, 0.5]
width = 0.12
[receivers]
points = [[1.2, 0.25, 0.1]]
"#;

pub struct Workspace(tempfile::TempDir);

pub struct Printed {
    pub out: String,
    pub err: String,
}

/// A CSV file of numbers. An empty cell is NaN.
pub struct Csv {
    pub header: String,
    pub rows: Vec<Vec<f64>>,
}

impl Workspace {
    /// A folder that holds one file.
    pub fn with(name: &str, text: &str) -> Self {
        let workspace = Self(tempfile::tempdir().unwrap());
        workspace.write(name, text);
        workspace
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// Any program, with its arguments between spaces. It sees no launcher that started the tests.
    pub fn command(&self, program: &str, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        for (name, _) in std::env::vars_os() {
            if ["SLURM_", "PMI_", "OMPI_"].iter().any(|prefix| name.to_string_lossy().starts_with(prefix)) {
                command.env_remove(name);
            }
        }
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// Runs the program, and requires this exit status.
    #[track_caller]
    pub fn run(&self, arguments: &str, status: i32) -> Printed {
        finish(&mut self.command(PROGRAM, arguments), status)
    }

    /// Runs the program, and requires this exit status and these words on standard error.
    #[track_caller]
    pub fn refuses(&self, arguments: &str, status: i32, words: &str) {
        let err = self.run(arguments, status).err;
        assert!(err.contains(words), "{arguments}: no `{words}` in\n{err}");
    }

    /// The numbers that a Python script prints.
    pub fn python(&self, script: &str) -> Vec<f64> {
        let printed = finish(self.command("python3", "-c").arg(script), 0);
        printed.out.split_whitespace().map(|number| number.parse().unwrap()).collect()
    }

    pub fn summary(&self, folder: &str) -> Value {
        serde_json::from_slice(&self.read(&format!("{folder}/summary.json"))).unwrap()
    }

    /// A table, which must have rows.
    #[track_caller]
    pub fn csv(&self, name: &str) -> Csv {
        let text = String::from_utf8(self.read(name)).unwrap();
        assert!(text.lines().count() > 1, "{name} has no rows");
        let number = |cell: &str| if cell.is_empty() { f64::NAN } else { cell.parse().unwrap() };
        let rows = text.lines().skip(1).map(|line| line.split(',').map(number).collect());
        Csv { header: text.lines().next().unwrap().into(), rows: rows.collect() }
    }

    /// The values in a folder's `receivers.csv`.
    pub fn received(&self, folder: &str) -> Vec<Complex64> {
        self.csv(&format!("{folder}/receivers.csv")).values()
    }

    /// Every entry of a folder, hidden ones too, with its contents.
    pub fn contents(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let entries = fs::read_dir(self.path(folder)).unwrap().map(Result::unwrap);
        entries.map(|it| (it.file_name().into_string().unwrap(), fs::read(it.path()).unwrap_or_default())).collect()
    }

    /// A picture's width, and its pixels row by row.
    pub fn picture(&self, name: &str) -> (usize, Vec<[u8; 3]>) {
        let mut reader = png::Decoder::new(std::io::Cursor::new(self.read(name))).read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let width = reader.next_frame(&mut bytes).unwrap().width as usize;
        (width, bytes.as_chunks().0.to_vec())
    }
}

impl Csv {
    pub fn column(&self, name: &str) -> Vec<f64> {
        let index = self.header.split(',').position(|column| column == name).unwrap();
        self.rows.iter().map(|row| row[index]).collect()
    }

    pub fn values(&self) -> Vec<Complex64> {
        self.column("re").into_iter().zip(self.column("im")).map(|(re, im)| Complex64::new(re, im)).collect()
    }
}

#[track_caller]
pub fn finish(command: &mut Command, status: i32) -> Printed {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    assert_eq!(output.status.code(), Some(status), "{command:?}\n{out}\n{err}");
    Printed { out, err }
}

/// The relative L2 distance of `values` from `reference`.
pub fn distance(values: &[Complex64], reference: &[Complex64]) -> f64 {
    assert!(values.len() == reference.len() && !values.is_empty());
    let squared: f64 = values.iter().zip(reference).map(|(a, b)| (a - b).norm_sqr()).sum();
    (squared / reference.iter().map(Complex64::norm_sqr).sum::<f64>()).sqrt()
}
