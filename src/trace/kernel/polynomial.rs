//! Evaluating q, and restricting it to a ray, by Horner's rule unrolled for each degree up to [`KERNEL_DEGREE`].

use fearless_simd::{f64x8, prelude::*};

use super::lanes::{self, Vectors};
use crate::geometry::frame::Frame;
use crate::math::polynomial::{row_terms, term_count};
use crate::math::unrolled::{KERNEL_DEGREE, binomial, by_degree, unrolled};
use crate::model::implicit::Implicit;

/// The coefficients of a univariate polynomial in each lane.
pub(crate) type Univariate<V> = [V; KERNEL_DEGREE + 1];

/// Lanes `first..` of eight, as many as one register holds. Horner's rule runs on these, so that
/// its sums stay in registers on narrow machines too.
#[inline(always)]
fn native<S: Simd>(vectors: &Vectors<S>, first: usize) -> [S::f64s; 3] {
    let [x, y, z] = vectors;
    let lanes = first..first + S::f64s::LEN;
    [
        S::f64s::from_slice(x.simd, &x.as_slice()[lanes.clone()]),
        S::f64s::from_slice(x.simd, &y.as_slice()[lanes.clone()]),
        S::f64s::from_slice(x.simd, &z.as_slice()[lanes]),
    ]
}

/// The values of a polynomial of degree N.
#[inline(always)]
pub(crate) fn values<S: Simd, V: SimdFloat<S, Element = f64>, const N: usize>(
    terms: &[f64],
    [x, y, z]: [V; 3],
) -> V {
    #[inline(always)]
    fn plane<S: Simd, V: SimdFloat<S, Element = f64>, const PLANE: usize>(terms: &[f64], y: V, z: V) -> V {
        let mut sum = y;
        unrolled!(ROW <= PLANE => {
            let terms = row_terms::<PLANE, ROW>(terms);
            let mut row = V::splat(z.token(), terms[0]);
            for &term in &terms[1..] {
                row = row.mul_add(z, term);
            }
            sum = if ROW == 0 { row } else { sum.mul_add(y, row) };
        });
        sum
    }
    let mut sum = x;
    unrolled!(PLANE <= N => {
        let plane = plane::<S, V, PLANE>(terms, y, z);
        sum = if PLANE == 0 { plane } else { sum.mul_add(x, plane) };
    });
    sum
}

/// q's gradients at points of its part's space. Its degree must have a kernel.
#[inline(always)]
pub(crate) fn gradients_of<S: Simd, V: SimdFloat<S, Element = f64>>(q: &Implicit, points: [V; 3]) -> [V; 3] {
    let local = lanes::local(&q.frame, points);
    let terms = &q.polynomial.coefficients;
    let gradients = by_degree!(q.polynomial.degree, N => gradients::<S, V, N>(&terms[..term_count(N)], local), _ => local);
    lanes::turned(&Frame { matrix: q.frame.matrix.transpose(), ..q.frame }, gradients)
}

/// The gradients of a polynomial of degree N.
#[inline(always)]
fn gradients<S: Simd, V: SimdFloat<S, Element = f64>, const N: usize>(
    terms: &[f64],
    [x, y, z]: [V; 3],
) -> [V; 3] {
    /// The terms that share a power of x: their sum, and its derivatives by y and z.
    #[inline(always)]
    fn plane<S: Simd, V: SimdFloat<S, Element = f64>, const PLANE: usize>(
        terms: &[f64],
        y: V,
        z: V,
    ) -> [V; 3] {
        let zero = V::splat(z.token(), 0.0);
        let mut sum = [zero; 3];
        unrolled!(ROW <= PLANE => {
            let terms = row_terms::<PLANE, ROW>(terms);
            let mut row = V::splat(z.token(), terms[0]);
            let mut by_z = zero;
            for (k, &term) in terms[1..].iter().enumerate() {
                by_z = if k == 0 { row } else { by_z.mul_add(z, row) };
                row = row.mul_add(z, term);
            }
            sum = match ROW {
                0 => [row, zero, zero],
                1 => [sum[0].mul_add(y, row), sum[0], by_z],
                _ => [sum[0].mul_add(y, row), sum[1].mul_add(y, sum[0]), sum[2].mul_add(y, by_z)],
            };
        });
        sum
    }
    let mut value = x;
    let mut gradient = [x; 3];
    unrolled!(PLANE <= N => {
        let [sum, by_y, by_z] = plane::<S, V, PLANE>(terms, y, z);
        gradient = match PLANE {
            0 | 1 => [value, by_y, by_z],
            _ => [gradient[0].mul_add(x, value), gradient[1].mul_add(x, by_y), gradient[2].mul_add(x, by_z)],
        };
        value = if PLANE == 0 { sum } else { value.mul_add(x, sum) };
    });
    let _ = value;
    gradient
}

/// The coefficients of a polynomial in t, for each lane of a register.
type Sums<S> = [<S as Simd>::f64s; KERNEL_DEGREE + 1];

/// One Horner step on polynomials in t: `sum`, of degree D - 1, times (a + b t), plus `term`.
#[inline(always)]
fn horner<S: Simd, const D: usize>(sum: &mut Sums<S>, [a, b]: [S::f64s; 2], term: &Sums<S>) {
    let lower = *sum;
    for k in 0..D + 1 {
        let with_a = if k < D { lower[k].mul_add(a, term[k]) } else { term[k] };
        sum[k] = if k > 0 { lower[k - 1].mul_add(b, with_a) } else { with_a };
    }
}

/// The ascending coefficients of t -> q(start + t step), for q of degree N.
#[inline(always)]
pub(crate) fn along<S: Simd, const N: usize>(
    terms: &[f64],
    start: &Vectors<S>,
    step: &Vectors<S>,
) -> Univariate<f64x8<S>> {
    #[inline(always)]
    fn row<S: Simd, const ROW: usize>(terms: &[f64], [a, b]: [S::f64s; 2]) -> Sums<S> {
        let mut sum = [a; KERNEL_DEGREE + 1];
        unrolled!(D <= ROW => {
            let lower = sum;
            sum[0] = if D == 0 { S::f64s::splat(a.token(), terms[0]) } else { lower[0].mul_add(a, terms[D]) };
            for k in 0..D + 1 {
                if k > 0 {
                    let raised = lower[k - 1] * b;
                    sum[k] = if k == D { raised } else { lower[k].mul_add(a, raised) };
                }
            }
        });
        sum
    }
    #[inline(always)]
    fn plane<S: Simd, const PLANE: usize>(terms: &[f64], y: [S::f64s; 2], z: [S::f64s; 2]) -> Sums<S> {
        let mut sum = [y[0]; KERNEL_DEGREE + 1];
        unrolled!(ROW <= PLANE => {
            horner::<S, ROW>(&mut sum, y, &row::<S, ROW>(row_terms::<PLANE, ROW>(terms), z));
        });
        sum
    }
    let mut ascending = [start[0]; KERNEL_DEGREE + 1];
    for chunk in 0..8 / S::f64s::LEN {
        let first = chunk * S::f64s::LEN;
        let a = native(start, first);
        let b = native(step, first);
        let mut sum = [a[0]; KERNEL_DEGREE + 1];
        unrolled!(PLANE <= N => {
            horner::<S, PLANE>(&mut sum, [a[0], b[0]], &plane::<S, PLANE>(terms, [a[1], b[1]], [a[2], b[2]]));
        });
        for k in 0..N + 1 {
            sum[k].store_slice(&mut ascending[k].as_mut_slice()[first..first + S::f64s::LEN]);
        }
    }
    ascending
}

/// The Bernstein coefficients on [0, 1] of a polynomial of degree N, from its ascending ones.
#[inline(always)]
pub(crate) fn to_bernstein<S: Simd, const N: usize>(
    ascending: &Univariate<f64x8<S>>,
) -> Univariate<f64x8<S>> {
    let mut bernstein = *ascending;
    unrolled!(K <= N => {
        bernstein[K] *= const { 1.0 / binomial(N, K) };

    });
    unrolled!(LEVEL <= N => {
        for k in (LEVEL + 1..N + 1).rev() {
            bernstein[k] += bernstein[k - 1];
        }
    });
    bernstein
}
