//! Intervals on which q has one turning point, as it does along a ray that passes close by a curved face.
//!
//! If q'' keeps its sign, q' is monotone and its root is the turn. The least and the greatest |q''| then bound how
//! long q stays near its value there. That settles at once what would take many halvings.

use fearless_simd::{f64x8, prelude::*};

use super::polynomial::{self, Univariate};
use super::root;
use crate::math::unrolled::KERNEL_DEGREE;

/// q on an interval of a ray, as a polynomial in the fraction of that interval.
#[derive(Clone, Copy, Default)]
pub(crate) struct Restriction {
    pub ascending: Univariate<f64>,
    pub from: f64,
    pub length: f64,
    pub band: f64,
}

impl Restriction {
    /// The ray's parameter at a fraction of the interval.
    pub fn s(&self, fraction: f64) -> f64 {
        self.from + fraction * self.length
    }
}

/// What q does about its turn.
#[derive(Clone, Copy)]
pub(crate) enum Turn {
    /// It stays out of the band.
    Empty,
    /// It is on the band's far side between these two values of the ray's s, and monotone before and after.
    Beyond([f64; 2]),
    Grazing(Grazing),
    /// It is not shown to have just one.
    Unknown,
}

/// A turn in or near the band. q is within the band no farther than `spread` from it. Both are fractions
/// of the interval.
#[derive(Clone, Copy)]
pub(crate) struct Grazing {
    pub at: f64,
    pub spread: f64,
}

/// The turns on up to eight intervals.
#[inline(never)]
pub(crate) fn find<S: Simd>(simd: S, restrictions: &[Restriction]) -> [Turn; 8] {
    simd.vectorize(
        #[inline(always)]
        || in_lanes(simd, restrictions),
    )
}

#[inline(always)]
fn in_lanes<S: Simd>(simd: S, restrictions: &[Restriction]) -> [Turn; 8] {
    const N: usize = KERNEL_DEGREE;
    /// Only this fraction of the interval beyond the band is reported, so that its ends may be rounded to `f32`.
    const SAFE: f64 = 0.9;
    /// A shorter one, in the tracer's unit, leaves no room for that.
    const SHORTEST: f64 = 3e-5;
    /// Closer to the band than this many times its width, the two passages are better taken as one.
    const WELL_BEYOND: f64 = 1.5;
    let last = restrictions.len() - 1;
    let own: [&Restriction; 8] = std::array::from_fn(|k| &restrictions[k.min(last)]);
    let zero = f64x8::splat(simd, 0.0);
    let [mut q, mut slope, mut bend] = [[zero; N + 1]; 3];
    for (power, term) in q.iter_mut().enumerate() {
        *term = f64x8::from_fn(simd, |k| own[k].ascending[power]);
    }
    let mut rise = zero;
    for power in 0..N {
        slope[power] = q[power + 1] * (power + 1) as f64;
    }
    for power in 0..N - 1 {
        bend[power] = slope[power + 1] * (power + 1) as f64;
        rise += slope[power + 1];
    }

    // Measure q towards the side that it bends to, so that the turn is a minimum.
    let side = f64x8::splat(simd, 1.0).copysign(rise);
    let bends = polynomial::to_bernstein::<S, { N - 2 }>(&bend);
    let mut least = bends[0] * side;
    let mut most = least;
    for &bend in &bends[1..N - 1] {
        least = least.min(bend * side);
        most = most.max(bend * side);
    }
    let turns = least.simd_gt(0.0) & (slope[0] * side).simd_lt(0.0) & ((slope[0] + rise) * side).simd_gt(0.0);
    let (at, found) = root::monotone_root::<S, f64x8<S>, { N - 1 }>(&slope, rise, turns.to_bitmask());
    let mut lowest = q[N];
    for &term in q[..N].iter().rev() {
        lowest = lowest.mul_add(at, term);
    }
    let lowest = lowest * side;
    let band = f64x8::from_fn(simd, |k| own[k].band);
    let spread = ((band - lowest).abs() * 2.0 / least).sqrt();
    let beyond = ((band + lowest).abs() * 2.0 / most).sqrt() * SAFE;

    let mut turns = [Turn::Unknown; 8];
    for (k, (turn, own)) in turns.iter_mut().zip(restrictions).enumerate() {
        *turn = if found >> k & 1 == 0 {
            Turn::Unknown
        } else if lowest[k] > own.band {
            Turn::Empty
        } else if -lowest[k] > WELL_BEYOND * own.band && beyond[k] * own.length > SHORTEST {
            Turn::Beyond([own.s(at[k] - beyond[k]), own.s(at[k] + beyond[k])])
        } else {
            Turn::Grazing(Grazing { at: at[k], spread: spread[k] })
        };
    }
    turns
}

#[cfg(test)]
mod tests {
    use fearless_simd::dispatch;

    use super::*;
    use crate::trace::kernel::level;

    #[test]
    fn a_parabola_s_turn_is_told_by_its_height() {
        const BAND: f64 = 0.01;
        // Plus or minus (t - 0.4)^2 + lowest, for s = 1 + 2 t.
        let parabola = |sign: f64, lowest: f64| {
            let ascending = [0.16 + lowest, -0.8, 1.0, 0.0, 0.0, 0.0, 0.0].map(|term| sign * term);
            Restriction { ascending, from: 1.0, length: 2.0, band: BAND }
        };
        let wave = Restriction { ascending: [-0.08, 0.66, -1.5, 1.0, 0.0, 0.0, 0.0], ..parabola(1.0, 0.0) };
        for (_, level) in level::available() {
            for sign in [1.0, -1.0] {
                let restrictions =
                    [parabola(sign, 0.011), parabola(sign, 0.0075), parabola(sign, -0.05), wave];
                let turns = dispatch!(level, simd => find(simd, &restrictions));
                let [Turn::Empty, Turn::Grazing(grazing), Turn::Beyond([before, after]), Turn::Unknown, ..] =
                    turns
                else {
                    panic!("a turn is of the wrong kind")
                };
                assert!((grazing.at - 0.4).abs() < 1e-12 && (grazing.spread - 0.05).abs() < 1e-12);
                // The third is beyond the band for s from 1.4 to 2.2.
                assert!((1.4..1.5).contains(&before) && (2.1..2.2).contains(&after));
            }
        }
    }
}
