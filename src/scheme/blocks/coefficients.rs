//! The diagonal-norm operators of Mattsson and Nordström (J. Comput. Phys. 199, 2004), for h = 1.
//! The fractions are those listed in SummationByPartsOperators.jl.

/// One operator at its lower end. The upper end is the mirror image.
pub(super) struct Table {
    /// The first weights of the norm H. The others are 1.
    pub norm: &'static [f64],
    /// The first rows of the second derivative.
    pub closure: &'static [&'static [f64]],
    pub interior: &'static [f64],
    /// The first derivative at the end.
    pub slope: &'static [f64],
    /// The weights of a source on a cylindrical axis. By reciprocity they must give a regular solution's value
    /// there. At order 6 the closure is wrong about r⁴ on the first four nodes, which would raise every level by
    /// 0.06 dB at 12 points a wavelength. These weights give 1, 0 and 0 for the scheme's own 1, r² and r⁴.
    pub axis_source: &'static [f64],
}

pub(super) fn table(order: usize) -> &'static Table {
    match order {
        2 => &SECOND,
        4 => &FOURTH,
        _ => &SIXTH,
    }
}

const SECOND: Table = Table {
    norm: &[1. / 2.],
    closure: &[&[1., -2., 1.]],
    interior: &[1., -2., 1.],
    slope: &[-3. / 2., 2., -1. / 2.],
    axis_source: &[1.],
};

const FOURTH: Table = Table {
    norm: &[17. / 48., 59. / 48., 43. / 48., 49. / 48.],
    closure: &[
        &[2., -5., 4., -1.],
        &[1., -2., 1.],
        &[-4. / 43., 59. / 43., -110. / 43., 59. / 43., -4. / 43.],
        &[-1. / 49., 0., 59. / 49., -118. / 49., 64. / 49., -4. / 49.],
    ],
    interior: &[-1. / 12., 4. / 3., -5. / 2., 4. / 3., -1. / 12.],
    slope: &[-11. / 6., 3., -3. / 2., 1. / 3.],
    axis_source: &[1.],
};

const SIXTH: Table = Table {
    norm: &[13649. / 43200., 12013. / 8640., 2711. / 4320., 5359. / 4320., 7877. / 8640., 43801. / 43200.],
    closure: &[
        &[114170. / 40947., -438107. / 54596., 336409. / 40947., -276997. / 81894., 3747. / 13649., 21035. / 163788.],
        &[6173. / 5860., -2066. / 879., 3283. / 1758., -303. / 293., 2111. / 3516., -601. / 4395.],
        &[-52391. / 81330., 134603. / 32532., -21982. / 2711., 112915. / 16266., -46969. / 16266., 30409. / 54220.],
        &[
            68603. / 321540.,
            -12423. / 10718.,
            112915. / 32154.,
            -75934. / 16077.,
            53369. / 21436.,
            -54899. / 160770.,
            48. / 5359.,
        ],
        &[
            -7053. / 39385.,
            86551. / 94524.,
            -46969. / 23631.,
            53369. / 15754.,
            -87904. / 23631.,
            820271. / 472620.,
            -1296. / 7877.,
            96. / 7877.,
        ],
        &[
            21035. / 525612.,
            -24641. / 131403.,
            30409. / 87602.,
            -54899. / 131403.,
            820271. / 525612.,
            -117600. / 43801.,
            64800. / 43801.,
            -6480. / 43801.,
            480. / 43801.,
        ],
    ],
    interior: &[1. / 90., -3. / 20., 3. / 2., -49. / 18., 3. / 2., -3. / 20., 1. / 90.],
    slope: &[-25. / 12., 4., -3., 4. / 3., -1. / 4.],
    axis_source: &[0.51747211, 0.64337052, -0.16084263],
};
