//! The cases that are built into the program.

pub(crate) struct Example {
    pub name: &'static str,
    pub summary: &'static str,
    /// Names and contents. The case comes first, then the data files that it names.
    pub files: &'static [(&'static str, &'static [u8])],
}

macro_rules! example {
    ($name:literal, $summary:literal $(, $data:literal)*) => {
        Example {
            name: $name,
            summary: $summary,
            files: &[
                (concat!($name, ".toml"), include_bytes!(concat!("../../cases/", $name, ".toml"))),
                $(($data, include_bytes!(concat!("../../cases/", $data))),)*
            ],
        }
    };
}

pub(crate) const EXAMPLES: &[Example] = &[
    example!("pekeris", "Uniform shallow water over a faster seabed", "pekeris.env"),
    example!("summer", "Shallow water with a thermocline, from a CSV profile", "summer-profile.csv"),
    example!("wedge", "The ASA benchmark: sound that runs up a slope and leaks into it"),
    example!("ridge", "A steep ridge that sends sound back"),
    example!("chalk", "A solid seabed, whose interface wave carries sound below the cut-off"),
    example!("munk", "The deep ocean to 100 km, with its convergence zones", "munk-profile.csv"),
    example!("shelf", "30 km of a rough continental shelf, under a thermocline", "shelf-seabed.csv"),
    example!("slope", "20 km down a real continental slope, from 85 to 800 m deep", "slope-seabed.csv"),
    example!("wedge-3d", "The ASA wedge in 3D: 25 km across a slope that turns the sound", "wedge-3d-depths.csv"),
    example!("seamount", "A 3D seamount with its shadow, from a grid of depths", "seamount-depths.csv"),
    example!("la-jolla", "A real chart in 3D, with a canyon and a shore", "la-jolla-depths.npy"),
    example!("ship", "A map of a ship's noise at a site off La Jolla", "la-jolla-depths.npy", "ship-spectrum.csv"),
    example!("quick-2d", "A box: a small waveguide to start from"),
    example!("quick-3d", "A 3D box with a source under a pressure-release surface, over a faster floor"),
    example!("free-space", "The paper's 2D problem with outflow on all sides"),
    example!("two-corners", "The paper's 2D problem with three rigid walls"),
    example!("half-space", "The paper's 2D problem under a reflecting surface"),
    example!("layered-free-space", "The paper's 2D problem of water over a faster floor"),
    example!("layered-half-space", "The paper's 2D waveguide, between a surface and a faster floor"),
    example!("free-space-3d", "The paper's 3D channel with sponges on all faces"),
    example!("half-space-3d", "The paper's 3D problem under a reflecting surface"),
    example!("distant-source-3d", "The paper's cube, lit by a source outside it"),
];
