//! The shaders as they are composed, before compilers that need no adapter.

use std::path::Path;
use std::process::Command;

use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};

use crate::backend::Op;
use crate::backend::cpu::Cpu;
use crate::backend::gpu::column_sizes::Sizes;
use crate::backend::gpu::kernel::Kernel::*;
use crate::backend::gpu::kernel::{SEAL, Tuning};
use crate::backend::samples::Maker;
use crate::backend::samples::columns::{Kind, columns, ocean};
use crate::settings::Precision;

/// Every shader in this precision, with a name.
fn composed(precision: Precision) -> Vec<(String, String)> {
    let kernels =
        [Upload, Transfer, Sum, Weigh, Dots, Fold, Product, Banded, Sparse, Core, Stencil, Factor, Expand, Shifted];
    let forms = [
        ("hardware", Tuning::HARDWARE, false),
        ("paged", Tuning::HARDWARE, true),
        ("software", Tuning::SOFTWARE, false),
    ];
    let each = kernels.into_iter().flat_map(|kernel| {
        forms.map(|(form, tuning, paged)| (format!("{kernel:?}-{form}"), kernel.source(precision, tuning, paged)))
    });
    let deepest = [Kind(150, 155, &[1, 2], 3, false), Kind(16, 0, &[9], 1, true)];
    let oceans = [10, 16, 40, 64, 100, 150].map(ocean).into_iter().chain([deepest]);
    each.chain(oceans.map(|kinds| for_columns(kinds, precision))).chain([("Seal".into(), SEAL.into())]).collect()
}

fn for_columns(kinds: [Kind; 2], precision: Precision) -> (String, String) {
    let Op::Columns(step) = &columns(&mut Maker::new(&Cpu), [3, 16, 16], &kinds, false)[0] else { unreachable!() };
    let kernel = Columns(Box::new(Sizes::new(&step.rule, precision).unwrap()));
    (format!("Columns-{}", kinds[0].0 + kinds[1].0), kernel.source(precision, Tuning::HARDWARE, true))
}

fn validated(what: &str, source: &str, precision: Precision) -> (naga::Module, ModuleInfo) {
    let module =
        naga::front::wgsl::parse_str(source).unwrap_or_else(|error| panic!("{what}: {}", error.emit_to_string(source)));
    let capabilities = if precision == Precision::F64 { Capabilities::FLOAT64 } else { Capabilities::empty() };
    let info = Validator::new(ValidationFlags::all(), capabilities)
        .validate(&module)
        .unwrap_or_else(|error| panic!("{what}: {}", error.emit_to_string(source)));
    (module, info)
}

/// As wgpu makes it for a device with robust buffer access.
fn spirv(what: &str, source: &str, precision: Precision) -> Vec<u32> {
    let (module, info) = validated(what, source, precision);
    let options = spv::Options {
        lang_version: (1, 3),
        force_loop_bounding: false,
        fake_missing_bindings: true,
        zero_initialize_workgroup_memory: spv::ZeroInitializeWorkgroupMemoryMode::None,
        ..Default::default()
    };
    spv::write_vec(&module, &info, &options, None).expect(what)
}

#[test]
fn every_shader_translates_to_msl_hlsl_and_spirv() {
    // Only Vulkan has f64.
    for (what, source) in composed(Precision::F64) {
        assert!(!spirv(&what, &source, Precision::F64).is_empty());
    }
    for (what, source) in composed(Precision::F32) {
        assert!(!spirv(&what, &source, Precision::F32).is_empty());
        let (module, info) = validated(&what, &source, Precision::F32);
        let options = msl::Options { lang_version: (2, 0), ..Default::default() };
        let (metal, entries) = msl::write_string(&module, &info, &options, &Default::default()).expect(&what);
        assert!(metal.contains("kernel void") && entries.entry_point_names[0].is_ok(), "{what}");
        let mut text = String::new();
        let options = hlsl::Options::default();
        let pipeline = Default::default();
        let entries = hlsl::Writer::new(&mut text, &options, &pipeline).write(&module, &info, None).expect(&what);
        assert!(text.contains("numthreads") && entries.entry_point_names[0].is_ok(), "{what}");
    }
}

/// Runs a script of tests/compilers on these files, and returns what it printed.
fn compile(program: &str, script: &str, files: impl IntoIterator<Item = (String, Vec<u8>)>) -> String {
    let folder = tempfile::tempdir().unwrap();
    let mut command = Command::new(program);
    command.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/compilers").join(script)).current_dir(&folder);
    for (name, contents) in files {
        std::fs::write(folder.path().join(&name), contents).unwrap();
        command.arg(name);
    }
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Tint enforces WGSL's rule that barriers are reached uniformly, which naga does not.
#[test]
#[ignore = "needs Node.js with the npm package webgpu"]
fn needs_tint_to_accept_every_shader() {
    let divergent = "@compute @workgroup_size(2) fn main(@builtin(local_invocation_index) lane: u32) {
        if lane == 0u { workgroupBarrier(); }
    }";
    let mut shaders = composed(Precision::F32);
    shaders.push(("divergent".into(), divergent.into()));
    let verdicts =
        compile("node", "tint.cjs", shaders.iter().map(|(name, source)| (name.clone(), source.clone().into())));
    let refused: Vec<&str> = verdicts.lines().filter(|line| !line.ends_with(": accepted")).collect();
    assert_eq!(verdicts.lines().count(), shaders.len());
    assert!(
        refused.len() == 1 && refused[0].starts_with("divergent") && refused[0].contains("uniform"),
        "{refused:#?}"
    );
}

#[test]
#[ignore = "needs Python and Mesa's RADV driver"]
fn needs_radv_to_spill_no_registers() {
    let shaders: Vec<_> =
        composed(Precision::F32).into_iter().filter(|(name, _)| !name.ends_with("software")).collect();
    let words = |(name, source): &(String, String)| {
        (name.clone(), bytemuck::cast_slice(&spirv(name, source, Precision::F32)).to_vec())
    };
    let report = compile("python3", "radv.py", shaders.iter().map(words));
    println!("{report}");
    assert_eq!(report.lines().count(), shaders.len());
    let spills = |line: &&str| !line.ends_with("Spilled SGPRs 0, Spilled VGPRs 0, Scratch size 0");
    // With 150 shapes and more, a lane's share of a column nearly fills its registers alone.
    let is_deepest = |line: &&str| line.starts_with("Columns-150:") || line.starts_with("Columns-166:");
    assert_eq!(report.lines().filter(spills).find(|line| !is_deepest(line)), None);
}
