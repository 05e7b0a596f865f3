//! Hits as rows of numbers.

use super::attributes::{PacketAttributes, Wanted};
use crate::trace::raw_hit::PACKET;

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

    /// Writes a packet's rows, or as many as `out` has room for.
    pub(in crate::trace) fn write_rows(columns: &[Self], attributes: &PacketAttributes, out: &mut [f64]) {
        /// With the width known, the loops unroll into plain moves.
        fn whole<const WIDTH: usize>(columns: &[HitColumn], attributes: &PacketAttributes, out: &mut [f64]) {
            let columns: [_; WIDTH] = std::array::from_fn(|at| columns[at].of(attributes));
            for (k, row) in out[..PACKET * WIDTH].as_chunks_mut::<WIDTH>().0.iter_mut().enumerate() {
                *row = columns.map(|column| column[k]);
            }
        }
        let width = columns.len();
        match width {
            _ if out.len() < PACKET * width => {}
            4 => return whole::<4>(columns, attributes, out),
            5 => return whole::<5>(columns, attributes, out),
            7 => return whole::<7>(columns, attributes, out),
            8 => return whole::<8>(columns, attributes, out),
            _ => {}
        }
        for (k, row) in out.chunks_exact_mut(width).take(PACKET).enumerate() {
            row.iter_mut().zip(columns).for_each(|(x, column)| *x = column.of(attributes)[k]);
        }
    }
}
