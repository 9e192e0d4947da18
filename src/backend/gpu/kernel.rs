//! The shaders, and the shapes that they are compiled for.

use std::fmt::Write;

use super::column_sizes::Sizes;
use crate::settings::Precision;

/// The pages that one dispatch can bind: eight storage buffers, less the table.
pub(super) const SLOTS: usize = 7;

/// The rows of a matrix that QR holds in registers at a time.
pub(super) const CHUNK: usize = 32;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Kernel {
    Upload,
    Transfer,
    Sum,
    Weigh,
    Dots,
    Fold,
    Product,
    Banded,
    Sparse,
    Core,
    Stencil,
    Factor,
    Expand,
    Shifted,
    Columns(Box<Sizes>),
}

/// How work is laid over invocations.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tuning {
    /// Invocations in a workgroup.
    pub lanes: usize,
    /// Entries or lines for each invocation.
    pub run: usize,
    /// The side of a product's register tile.
    pub tile: usize,
    /// Invocations in a workgroup of QR. It divides [`CHUNK`].
    pub qr_lanes: usize,
    /// Columns for each invocation of QR.
    pub owned: usize,
}

impl Tuning {
    /// Whole warps, and tiles that fit every vendor's registers.
    pub const HARDWARE: Self = Self { lanes: 64, run: 4, tile: 4, qr_lanes: 32, owned: 1 };

    /// A software adapter pays for idle lanes and for each lane's every load, but little for
    /// arithmetic or registers.
    pub const SOFTWARE: Self = Self { lanes: 8, run: 8, tile: 10, qr_lanes: 8, owned: 8 };

    /// The columns that a workgroup of QR holds.
    pub fn panel(self) -> usize {
        self.qr_lanes * self.owned
    }
}

macro_rules! shaders {
    ($($name:literal),+) => {
        concat!($(include_str!(concat!("../../../shaders/", $name, ".wgsl"))),+)
    };
}

pub(super) const SEAL: &str = shaders!("seal");

impl Kernel {
    /// The invocations in a workgroup, but for QR.
    pub fn lanes(&self, tuning: Tuning) -> usize {
        if let Self::Columns(sizes) = self { sizes.lanes() } else { tuning.lanes }
    }

    /// The WGSL of this kernel, for one page of memory or, if `paged`, for [`SLOTS`] of them.
    pub fn source(&self, precision: Precision, tuning: Tuning, paged: bool) -> String {
        let template = match self {
            Self::Upload => shaders!("common", "pages", "upload"),
            Self::Transfer => shaders!("common", "pages", "transfer"),
            Self::Sum => shaders!("common", "pages", "sum"),
            Self::Weigh => shaders!("common", "pages", "weigh"),
            Self::Dots => shaders!("common", "pages", "dots"),
            Self::Fold => shaders!("common", "pages", "fold"),
            Self::Product => shaders!("common", "pages", "product"),
            Self::Banded => shaders!("common", "pages", "banded"),
            Self::Sparse => shaders!("common", "pages", "sparse"),
            Self::Core => shaders!("common", "pages", "leap", "core"),
            Self::Stencil => shaders!("common", "pages", "leap", "stencil"),
            Self::Factor => shaders!("common", "pages", "reflect", "factor"),
            Self::Expand => shaders!("common", "pages", "reflect", "expand"),
            Self::Shifted => shaders!("common", "pages", "shifted"),
            Self::Columns(_) => shaders!("common", "patch", "columns"),
        };
        let double = precision == Precision::F64;
        let constants = [
            ("F32", usize::from(!double)),
            ("F64", usize::from(double)),
            ("PAGED", usize::from(paged)),
            ("UNPAGED", usize::from(!paged)),
            ("SLOTS", if paged { SLOTS } else { 1 }),
            ("LANES", self.lanes(tuning)),
            ("RUN", tuning.run),
            ("TILE", tuning.tile),
            ("QR_LANES", tuning.qr_lanes),
            ("OWNED", tuning.owned),
            ("CHUNK", CHUNK),
            ("SHARE", CHUNK / tuning.qr_lanes),
        ];
        let own = if let Self::Columns(sizes) = self { sizes.constants() } else { Vec::new() };
        let constants = Vec::from_iter(constants.into_iter().chain(own.iter().map(|(name, value)| (&**name, *value))));
        let mut source = String::new();
        unroll(template, &constants, &mut source);
        for (name, value) in constants {
            let _ = writeln!(source, "const {name} = {value}u;");
        }
        // The least size whose reciprocal is safely a normal number.
        source + if double { "const TINY = 1e-306lf;\n" } else { "const TINY = 1e-37f;\n" }
    }
}

/// Expands the `#for` and `#if` lines that shaders/common.wgsl describes.
fn unroll(template: &str, constants: &[(&str, usize)], out: &mut String) {
    let mut lines = template.lines();
    while let Some(line) = lines.next() {
        let Some(directive) = line.trim().strip_prefix('#') else {
            out.push_str(line);
            out.push('\n');
            continue;
        };
        let (head, body) = match directive.split_once(": ") {
            Some((head, body)) => (head, body.to_owned()),
            None => (directive, block(&mut lines)),
        };
        let words: Vec<_> = head.split(' ').collect();
        let count = words[words.len() - 1];
        let named = constants.iter().find(|(name, _)| *name == count).map(|&(_, value)| value);
        for i in 0..named.or(count.parse().ok()).expect("a directive ends in a constant or a number") {
            unroll(&body.replace(&format!("${}", words[1]), &i.to_string()), constants, out);
        }
    }
}

/// The lines up to the matching `#end`.
fn block<'a>(lines: &mut impl Iterator<Item = &'a str>) -> String {
    let mut depth = 1;
    let inside = lines.take_while(|line| {
        match line.trim() {
            "#end" => depth -= 1,
            line if line.starts_with('#') && !line.contains(": ") => depth += 1,
            _ => {}
        }
        depth > 0
    });
    inside.collect::<Vec<_>>().join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn directives_nest() {
        let mut out = String::new();
        unroll("#for i N\n#if NO\nnever\n#end\n  #for j 2: $i$j\n#end\nlast", &[("N", 2), ("NO", 0)], &mut out);
        assert_eq!(out, "00\n01\n10\n11\nlast\n");
    }
}
