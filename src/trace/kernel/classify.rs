//! Classifying q on an interval of a ray, by the convex hull of its Bernstein coefficients.
//!
//! There are two forms, because the lanes differ: [`classify_interval`] for one interval, with its coefficients across
//! the lanes, and [`IntervalClasses`] for eight, with an interval in each lane. What they leave
//! unknown goes to `turn`, and then to `intervals::halve`, which subdivides at any degree. `contact` finds where exactly the
//! band begins and ends.

use std::hint::select_unpredictable;

use fearless_simd::{f64x2, f64x4, f64x8, prelude::*};
use glam::DVec3;

use super::lanes::{advanced, smaller, splat};
use super::polynomial::Univariate;
use super::{lanes, polynomial, root};
use crate::math::polynomial::term_count;
use crate::math::unrolled::{KERNEL_DEGREE, binomial, by_degree};
use crate::model::implicit::Implicit;
use crate::trace::local_ray::LocalRay;

/// What q does on an interval of a ray.
pub(crate) enum IntervalClass {
    /// |q| exceeds the band throughout.
    Empty,
    Monotone(MonotoneInterval),
    /// Neither is shown. These are q's ascending coefficients, unless its degree has no kernel.
    Unknown(Option<Univariate<f64>>),
}

/// An interval on which q is monotone.
pub(crate) struct MonotoneInterval {
    /// Where |q| is least, a root or else an end. q is within the band no farther than `spread` from there. Both are
    /// fractions of the interval.
    pub closest: f64,
    pub spread: f64,
    pub is_zero: bool,
    /// q and its derivative by the fraction, at the start.
    pub value: f64,
    pub slope: f64,
}

/// A row for each interpolation node: the coefficients of its Lagrange polynomial, in some basis.
type Table = [[f64; 8]; KERNEL_DEGREE + 1];

/// How to get a polynomial of one degree from its values at points of \[0, 1\]. Spare lanes repeat the last.
struct Interpolation {
    nodes: [f64; 8],
    ascending: Table,
    bernstein: Table,
    /// The differences of the Bernstein coefficients.
    rises: Table,
}

impl Interpolation {
    const fn new(degree: usize) -> Self {
        let zeros = [[0.0; 8]; KERNEL_DEGREE + 1];
        let mut table = Self { nodes: [1.0; 8], ascending: zeros, bernstein: zeros, rises: zeros };
        let mut k = 0;
        while k < degree {
            // These are nearly Chebyshev's.
            let t = k as f64 / degree as f64;
            table.nodes[k] = t * t * (3.0 - 2.0 * t);
            k += 1;
        }
        let mut node = 0;
        while node <= degree {
            let ascending = table.lagrange(node, degree);
            let mut bernstein = [0.0; 8];
            let mut i = 0;
            while i < 8 {
                let own = if i < degree { i } else { degree };
                let mut k = 0;
                while k <= own {
                    bernstein[i] += ascending[k] * binomial(own, k) / binomial(degree, k);
                    k += 1;
                }
                i += 1;
            }
            while i > 0 {
                i -= 1;
                let own = if i < degree { i } else { degree - 1 };
                table.rises[node][i] = bernstein[own + 1] - bernstein[own];
            }
            table.ascending[node] = ascending;
            table.bernstein[node] = bernstein;
            node += 1;
        }
        table
    }

    const fn lagrange(&self, node: usize, degree: usize) -> [f64; 8] {
        let mut product = [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
        let mut other = 0;
        while other <= degree {
            let mut k = 0;
            let mut lower = 0.0;
            while k < 8 && other != node {
                (product[k], lower) = (
                    (lower - self.nodes[other] * product[k]) / (self.nodes[node] - self.nodes[other]),
                    product[k],
                );
                k += 1;
            }
            other += 1;
        }
        product
    }
}

/// The sum of a table's rows, each times its node's value.
#[inline(always)]
fn mixed<S: Simd>(simd: S, table: &Table, values: &[f64]) -> f64x8<S> {
    let mut sum = f64x8::load_array_ref(simd, &table[0]) * values[0];
    for node in 1..values.len() {
        sum = f64x8::load_array_ref(simd, &table[node]).mul_add(values[node], sum);
    }
    sum
}

/// What q does on an interval of a ray, in a cell with this band.
#[inline(never)]
pub(crate) fn classify_interval<S: Simd>(
    simd: S,
    q: &Implicit,
    band: f32,
    ray: &LocalRay,
    interval: [f64; 2],
) -> IntervalClass {
    simd.vectorize(
        #[inline(always)]
        || of_degree(simd, q.polynomial.degree, q, band, ray, interval),
    )
}

/// The same, inlined. A caller that has q's degree at hand need not wait for q to be loaded.
#[inline(always)]
pub(crate) fn of_degree<S: Simd>(
    simd: S,
    degree: usize,
    q: &Implicit,
    band: f32,
    ray: &LocalRay,
    interval: [f64; 2],
) -> IntervalClass {
    by_degree!(degree, N => classify::<S, N>(simd, &samples::<S, N>(simd, q, ray, interval), band.into()), _ => IntervalClass::Unknown(None))
}

/// The values of a packed sheet's q, of degree N, at the N + 1 nodes of an interval, a lane each.
#[inline(always)]
pub(crate) fn samples<S: Simd, const N: usize>(
    simd: S,
    q: &Implicit,
    ray: &LocalRay,
    interval: [f64; 2],
) -> [f64; 8] {
    #[inline(always)]
    fn with<S: Simd, V: SimdFloat<S, Element = f64>, const N: usize>(
        simd: S,
        q: &Implicit,
        ray: &LocalRay,
        [from, to]: [f64; 2],
    ) -> [f64; 8] {
        let nodes = const { Interpolation::new(N).nodes };
        let mut values = [0.0; 8];
        let parameters = V::from_slice(simd, &nodes[..V::LEN]).mul_add(to - from, from);
        let origin = splat::<S, V>(simd, (ray.origin - q.frame.origin).into());
        let points =
            lanes::turned(&q.frame, advanced(&origin, &splat(simd, ray.direction.into()), parameters));
        polynomial::values::<S, V, N>(&q.polynomial.coefficients[..term_count(N)], points)
            .store_slice(&mut values[..V::LEN]);
        values
    }
    if const { N == 1 } {
        let terms = &q.polynomial.coefficients[..term_count(1)];
        let gradient = DVec3::from_slice(terms);
        let at_origin = gradient.dot(ray.origin - q.frame.origin) + terms[3];
        let [first, last] = interval.map(|s| at_origin + s * gradient.dot(ray.direction));
        [first, last, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
    } else if const { N <= 3 } {
        with::<S, f64x4<S>, N>(simd, q, ray, interval)
    } else {
        with::<S, f64x8<S>, N>(simd, q, ray, interval)
    }
}

/// The polynomials through the [`samples`] of eight intervals, a lane each.
#[inline(always)]
pub(crate) fn through<S: Simd, const N: usize>(simd: S, samples: &[[f64; 8]; 8]) -> Univariate<f64x8<S>> {
    let table = const { Interpolation::new(N).ascending };
    let first = f64x8::from_fn(simd, |k| samples[k][0]);
    let mut ascending = [f64x8::splat(simd, 0.0); KERNEL_DEGREE + 1];
    ascending[0] = first;
    for node in 1..N + 1 {
        let rise = f64x8::from_fn(simd, |k| samples[k][node]) - first;
        for power in 1..N + 1 {
            ascending[power] = rise.mul_add(table[node][power], ascending[power]);
        }
    }
    ascending
}

#[inline(always)]
fn classify<S: Simd, const N: usize>(simd: S, samples: &[f64; 8], band: f64) -> IntervalClass {
    let table = &const { Interpolation::new(N) };
    let values = &samples[..N + 1];
    let first = values[0];
    let last = values[N];
    let (least, slope) = match N {
        1 => ((last - first).abs(), last - first),
        _ => {
            let rises = mixed(simd, &table.rises, values);
            ((rises * 1f64.copysign(last - first)).reduce_min(), rises[0] * N as f64)
        }
    };
    if least <= 0.0 || (least + first + last).is_nan() {
        let bernstein = mixed(simd, &table.bernstein, values);
        let is_clear = bernstein.simd_gt(band).all_true() || bernstein.simd_lt(-band).all_true();
        let terms = mixed(simd, &table.ascending, values);
        return if is_clear {
            IntervalClass::Empty
        } else {
            IntervalClass::Unknown(Some(std::array::from_fn(|k| terms[k])))
        };
    }
    // A ray that starts on the sheet has a zero or not by chance, so no branch depends on that alone.
    let is_zero = (first > 0.0) != (last > 0.0);
    if select_unpredictable(is_zero, 0.0, smaller(first.abs(), last.abs())) > band {
        return IntervalClass::Empty;
    }
    let mut root = first / (first - last);
    if N > 1 {
        // Solve in a two-lane vector: its `mul_add` is fast on every level, but the scalar one is a library call without FMA.
        let terms = mixed(simd, &table.ascending, values);
        let mut ascending = [f64x2::splat(simd, first); KERNEL_DEGREE + 1];
        for (own, &term) in ascending[1..N + 1].iter_mut().zip(&terms.as_slice()[1..]) {
            *own = f64x2::splat(simd, term);
        }
        let (t, settled) = root::monotone_root::<S, f64x2<S>, N>(
            &ascending,
            f64x2::splat(simd, last - first),
            is_zero.into(),
        );
        if settled != u64::from(is_zero) {
            return IntervalClass::Unknown(Some(std::array::from_fn(|k| terms[k])));
        }
        root = t[0];
    }
    let closest = select_unpredictable(is_zero, root, f64::from(last.abs() < first.abs()));
    let spread = smaller(band / (least * N as f64), 1.0);
    IntervalClass::Monotone(MonotoneInterval { closest, spread, is_zero, value: first, slope })
}

/// The [`IntervalClass`] of eight intervals, as bit masks. A lane in neither `monotone` nor `unknown` is empty.
pub(crate) struct IntervalClasses<S: Simd> {
    /// Where q is monotone, it is within the band no farther than `spread` from `closest`. Both are fractions.
    pub closest: f64x8<S>,
    pub spread: f64x8<S>,
    pub monotone: u64,
    /// The monotone lanes where `closest` is a root, and not an end.
    pub zeros: u64,
    pub unknown: u64,
}

impl<S: Simd> IntervalClasses<S> {
    /// Classifies the `active` lanes, where q has degree N and these coefficients.
    #[inline(always)]
    pub fn new<const N: usize>(ascending: &Univariate<f64x8<S>>, band: f64x8<S>, active: u64) -> Self {
        let simd = band.simd;
        let bernstein = polynomial::to_bernstein::<S, N>(ascending);
        let first = bernstein[0];
        let last = bernstein[N];
        let mut low = first;
        let mut high = first;
        let mut least = bernstein[1] - first;
        let mut most = bernstein[1] - first;
        for k in 1..N + 1 {
            let rise = bernstein[k] - bernstein[k - 1];
            low = low.min(bernstein[k]);
            high = high.max(bernstein[k]);
            least = least.min(rise);
            most = most.max(rise);
        }
        let open = active & !(low.simd_gt(band) | high.simd_lt(-band)).to_bitmask();
        let slope = least.max(-most);
        let monotone = open & slope.simd_gt(0.0).to_bitmask();
        let has_zero = first.simd_gt(0.0) ^ last.simd_gt(0.0);
        let zeros = monotone & has_zero.to_bitmask();
        let (t, settled) = root::monotone_root::<S, f64x8<S>, N>(ascending, last - first, zeros);
        let end = last.abs().simd_lt(first.abs()).select(f64x8::splat(simd, 1.0), f64x8::splat(simd, 0.0));
        let closest = has_zero.select(t, end);
        let spread = (band * (1.0 / N as f64) / slope).min(1.0);
        let monotone = monotone & !zeros | settled;
        Self { closest, spread, monotone, zeros: settled, unknown: open & !monotone }
    }
}
