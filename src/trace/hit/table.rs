//! Hits as rows of numbers.

use fearless_simd::{f64x8, prelude::*};

use super::attributes::{PacketAttributes, Wanted};
use crate::trace::kernel::level::prefetch;
use crate::trace::raw_hit::{HALF, PACKET};

/// A column of the table that [`Tracer::cast_table`](crate::Tracer::cast_table) writes. Each is a field of
/// [`Hit`](crate::Hit). A miss has an infinite t, -1 for its patch and its face, and NaN elsewhere.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum HitColumn {
    /// The ray's parameter.
    T,
    /// The number of the face.
    Face,
    /// The number of the patch. It costs as much as (u, v).
    Patch,
    /// The first parameter of the patch's nearest point.
    U,
    /// The second.
    V,
    /// The x of the unit normal.
    NormalX,
    /// Its y.
    NormalY,
    /// Its z.
    NormalZ,
}

impl HitColumn {
    /// What must be worked out for some columns.
    pub(in crate::trace) fn wanted(columns: &[Self], refined: bool) -> Wanted {
        let normal =
            columns.iter().any(|column| matches!(column, Self::NormalX | Self::NormalY | Self::NormalZ));
        let uv = columns.iter().any(|column| matches!(column, Self::Patch | Self::U | Self::V));
        Wanted { normal, uv, refined }
    }

    #[inline(always)]
    fn of(self, attributes: &PacketAttributes) -> &[f64; PACKET] {
        match self {
            Self::T => &attributes.t,
            Self::Face => &attributes.face,
            Self::Patch => &attributes.patch,
            Self::U => &attributes.uv[0],
            Self::V => &attributes.uv[1],
            Self::NormalX => &attributes.normal[0],
            Self::NormalY => &attributes.normal[1],
            Self::NormalZ => &attributes.normal[2],
        }
    }

    /// Writes some packets' rows, or as many as `out` has room for.
    #[inline(always)]
    pub(in crate::trace) fn write_rows<S: Simd>(
        simd: S,
        columns: &[Self],
        all: &[PacketAttributes],
        out: &mut [f64],
    ) {
        match columns.len() {
            // With the widths of the usual tables known, the loops unroll and need no bounds checks.
            5 => Self::write_rows_of(simd, &columns[..5], all, out),
            7 => Self::write_rows_of(simd, &columns[..7], all, out),
            _ => Self::write_rows_of(simd, columns, all, out),
        }
    }

    #[inline(always)]
    fn write_rows_of<S: Simd>(simd: S, columns: &[Self], all: &[PacketAttributes], out: &mut [f64]) {
        let width = columns.len();
        let (fours, rest) = columns.as_chunks::<4>();
        let (own, later) = out.split_at_mut(out.len().min(all.len() * PACKET * width));
        let mut later = later.chunks_exact(PACKET * width);
        for (attributes, out) in all.iter().zip(own.chunks_mut(PACKET * width)) {
            // The same packet's rows in the next group.
            later.next().inspect(|&rows| prefetch(simd.level(), rows));
            if out.len() < PACKET * width {
                for (k, row) in out.chunks_exact_mut(width).enumerate() {
                    row.iter_mut().zip(columns).for_each(|(x, column)| *x = column.of(attributes)[k]);
                }
                continue;
            }
            for (at, four) in fours.iter().enumerate() {
                write_four(simd, four.map(|column| column.of(attributes)), &mut out[4 * at..], width);
            }
            for (at, column) in (4 * fours.len()..width).zip(rest) {
                (0..PACKET).for_each(|k| out[k * width + at] = column.of(attributes)[k]);
            }
        }
    }
}

/// Transposes four columns into the first places of rows that are `width` apart.
#[inline(always)]
fn write_four<S: Simd>(simd: S, columns: [&[f64; PACKET]; 4], out: &mut [f64], width: usize) {
    for first in [0, HALF] {
        let [a, b, c, d] = columns;
        let (ac_low, ac_high) = f64x8::from_slice(simd, &a[first..][..HALF])
            .interleave(f64x8::from_slice(simd, &c[first..][..HALF]));
        let (bd_low, bd_high) = f64x8::from_slice(simd, &b[first..][..HALF])
            .interleave(f64x8::from_slice(simd, &d[first..][..HALF]));
        let (rows_01, rows_23) = ac_low.interleave(bd_low);
        let (rows_45, rows_67) = ac_high.interleave(bd_high);
        for (k, two_rows) in [rows_01, rows_23, rows_45, rows_67].into_iter().enumerate() {
            let (even, odd) = two_rows.split();
            even.store_slice(&mut out[(first + 2 * k) * width..][..4]);
            odd.store_slice(&mut out[(first + 2 * k + 1) * width..][..4]);
        }
    }
}
