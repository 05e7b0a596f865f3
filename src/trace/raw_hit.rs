//! Hits as the traversal leaves them: t, the instance and the cell, and for a packet the points too.
//!
//! Normals and (u, v) are left to [`Impact`](super::hit::impact::Impact).

use fearless_simd::{f64x8, mask32x16, prelude::*, u32x16};
use glam::DVec3;

/// The rays of a packet: as many as the widest register has `f32` lanes.
pub(super) const PACKET: usize = 16;
/// The packets that are loaded at a time, and may share one traversal.
pub(super) const GROUP: usize = 8;
/// The rays of half a packet, which fill that register in `f64`.
pub(super) const HALF: usize = PACKET / 2;

#[derive(Debug, Clone, Copy)]
pub(super) struct RawHit {
    pub t: f64,
    /// The index in `InstanceSet::instances`.
    pub instance: u32,
    /// The cell's number, perhaps with the flags below.
    pub cell: u32,
}

impl RawHit {
    /// The hit is a closest approach within the band, and not on the zero set.
    pub const NO_SIGN_CHANGE: u32 = 1 << 30;
    /// The face's normal disagrees with the side of the solid that the ray arrives from.
    pub const FROM_BEHIND: u32 = 1 << 31;
    /// The ray was slipping out of a solid over an edge, and no face's normal would reflect it back.
    pub const TURNED_BACK: u32 = 1 << 29;
    /// With that: the ray belongs on the side where q is positive.
    pub const TO_POSITIVE: u32 = 1 << 28;
    /// Those that change the normal.
    pub const SPECIAL_NORMAL: u32 = Self::FROM_BEHIND | Self::TURNED_BACK | Self::TO_POSITIVE;
    pub const FLAGS: u32 = Self::NO_SIGN_CHANGE | Self::SPECIAL_NORMAL;

    pub fn cell(&self) -> usize {
        (self.cell & !Self::FLAGS) as usize
    }
}

/// What a packet's rays hit. A miss has an infinite t. Its cell and point are left over, perhaps from another model.
#[repr(align(64))]
pub(super) struct PacketHits {
    pub t: [f64; PACKET],
    pub instance: [u32; PACKET],
    pub cell: [u32; PACKET],
    /// The hits' x, y and z, each in the space of its own instance's part.
    pub point: [[f64; PACKET]; 3],
}

impl PacketHits {
    pub const NONE: Self = Self {
        t: [f64::INFINITY; PACKET],
        instance: [0; PACKET],
        cell: [0; PACKET],
        point: [[0.0; PACKET]; 3],
    };

    /// Makes every ray a miss.
    #[inline(always)]
    pub fn clear(&mut self) {
        self.t = Self::NONE.t;
        self.instance = Self::NONE.instance;
    }

    pub fn iter(&self) -> impl Iterator<Item = Option<RawHit>> + '_ {
        (0..PACKET).map(|k| {
            self.t[k].is_finite().then(|| RawHit {
                t: self.t[k],
                instance: self.instance[k],
                cell: self.cell[k],
            })
        })
    }

    /// Takes those of the hits in one instance that are nearer. True if there are any.
    #[inline(always)]
    pub fn take_nearer<S: Simd>(&mut self, simd: S, other: &Self, instance: u32) -> bool {
        let mut nearer = 0;
        for first in [0, HALF] {
            let own = f64x8::from_slice(simd, &self.t[first..][..HALF]);
            let t = f64x8::from_slice(simd, &other.t[first..][..HALF]);
            let is_nearer = t.simd_lt(own);
            nearer |= is_nearer.to_bitmask() << first;
            is_nearer.select(t, own).store_slice(&mut self.t[first..][..HALF]);
            for (own, new) in self.point.iter_mut().zip(&other.point) {
                let own = &mut own[first..][..HALF];
                is_nearer
                    .select(f64x8::from_slice(simd, &new[first..][..HALF]), f64x8::from_slice(simd, own))
                    .store_slice(own);
            }
        }
        let is_nearer = mask32x16::from_bitmask(simd, nearer);
        for (own, new) in [(&mut self.cell, &other.cell), (&mut self.instance, &[instance; PACKET])] {
            is_nearer
                .select(u32x16::load_array_ref(simd, new), u32x16::load_array_ref(simd, own))
                .store_array(own);
        }
        nearer != 0
    }

    #[inline(always)]
    pub fn set(&mut self, k: usize, found: RawHit, point: DVec3) {
        RawHit { t: self.t[k], instance: self.instance[k], cell: self.cell[k] } = found;
        self.point.iter_mut().zip(point.to_array()).for_each(|(column, x)| column[k] = x);
    }
}
