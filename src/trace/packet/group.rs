//! Up to 128 coherent rays share one BVH8 traversal, as a beam that encloses them.

use fearless_simd::{f32x8, f32x16, mask32x8, mask32x16, prelude::*};

use super::rays::RayPacket;
use crate::bvh::traverse::{Beam, LEAST_COMPONENT};
use crate::bvh::{Node, WIDTH};
use crate::trace::kernel::lanes::{bits, dot, larger};
use crate::trace::raw_hit::{GROUP, PACKET};
use crate::trace::space::Space;

/// A beam for each of eight packets, a lane each. It encloses the packet's rays, each within its own range.
pub(crate) struct Beams<S: Simd> {
    pub origin: [f32x8<S>; 3],
    pub direction: [f32x8<S>; 3],
    pub radius: f32x8<S>,
    pub near: f32,
    pub far: f32,
    /// A bit for each packet whose rays stay close enough to be traced together, and for each whose rays do not.
    pub narrow: u64,
    pub scattered: u64,
}

pub(crate) struct PacketGroup {
    /// A bit for each packet.
    pub members: u64,
    /// It holds all their beams.
    pub beam: Beam,
}

/// The first and the last of some bits. In a row or a rectangle of pixels, the middle is halfway between those.
#[inline(always)]
fn ends<const N: usize>(bits: u64) -> [usize; 2] {
    [bits.trailing_zeros() as usize % N, (bits | 1).ilog2() as usize % N]
}

/// The square of how far rays stray from a middle one, between `near` and `far`.
#[inline(always)]
fn straying<S: Simd, V: SimdFloat<S, Element = f32>>(
    local_rays: [&[V; 3]; 2],
    middle: [[f32; 3]; 2],
    [near, far]: [V; 2],
) -> V {
    let mut behind = *local_rays[0];
    let mut ahead = *local_rays[0];
    for axis in 0..3 {
        let offset = local_rays[0][axis] - middle[0][axis];
        let turn = local_rays[1][axis] - middle[1][axis];
        behind[axis] = turn.mul_add(near, offset);
        ahead[axis] = turn.mul_add(far, offset);
    }
    dot(&behind, &behind).max(dot(&ahead, &ahead))
}

/// The greatest lane of each of eight vectors. Folding them in pairs takes a quarter of the steps of one at a time.
#[inline(always)]
fn maxima<S: Simd>(mut vectors: [f32x16<S>; GROUP]) -> f32x8<S> {
    for count in [4, 2, 1] {
        for k in 0..count {
            let (even, odd) = vectors[2 * k].deinterleave(vectors[2 * k + 1]);
            vectors[k] = even.max(odd);
        }
    }
    let (low, high) = vectors[0].split();
    let (even, odd) = low.deinterleave(high);
    even.max(odd)
}

impl<S: Simd> Beams<S> {
    #[inline(always)]
    pub fn new(simd: S, packets: &[RayPacket<S>], space: &Space) -> Self {
        let ball_radius = space.radius as f32;
        let zero = f32x8::splat(simd, 0.0);
        let mut live = 0;
        let mut middles = [[zero; 3]; 2];
        let mut squares = [f32x16::splat(simd, 0.0); GROUP];
        let mut near = f32x16::splat(simd, ball_radius);
        let mut far = f32x16::splat(simd, -ball_radius);
        for (k, packet) in packets.iter().enumerate() {
            let [first, last] = ends::<PACKET>(packet.live);
            let is_own = mask32x8::from_bitmask(simd, 1 << k);
            let local_rays = [&packet.origin, &packet.direction];
            let mut middle = [[0.0; 3]; 2];
            for row in 0..2 {
                for axis in 0..3 {
                    middle[row][axis] = 0.5 * (local_rays[row][axis][first] + local_rays[row][axis][last]);
                    middles[row][axis] =
                        is_own.select(f32x8::splat(simd, middle[row][axis]), middles[row][axis]);
                }
            }
            let is_live = mask32x16::from_bitmask(simd, packet.live);
            squares[k % GROUP] =
                is_live.select(straying(local_rays, middle, [packet.near, packet.far]), squares[k % GROUP]);
            near = is_live.select(near.min(packet.near), near);
            far = is_live.select(far.max(packet.far), far);
            live |= u64::from(packet.live != 0) << k;
        }
        let [origin, direction] = middles;
        let radius = maxima(squares).sqrt();
        let narrow = live & radius.simd_le(space.widest_beam).to_bitmask();
        Self {
            origin,
            direction,
            radius,
            near: near.reduce_min(),
            far: far.reduce_max(),
            narrow,
            scattered: live & !narrow,
        }
    }

    /// Takes a group from the narrow packets that are `left`: the first, and those that are near it.
    #[inline(always)]
    pub fn group(&self, left: &mut u64, space: &Space) -> Option<PacketGroup> {
        let first = bits(*left).next()? % GROUP;
        let range = [self.near, self.far].map(|s| f32x8::splat(self.radius.simd, s));
        let lane = |vectors: &[f32x8<S>; 3]| [vectors[0][first], vectors[1][first], vectors[2][first]];
        let local_rays = [&self.origin, &self.direction];
        let [origin, direction] = [lane(&self.origin), lane(&self.direction)];
        let width =
            straying(local_rays, [origin, direction], range).sqrt() + self.radius + self.radius[first];
        let members = *left & width.simd_le(2.0 * space.widest_beam).to_bitmask() | 1 << first;
        *left &= !members;
        let [_, last] = ends::<GROUP>(members);
        let mut beam = Beam { radius: self.radius[first], near: self.near, far: self.far, ..Beam::default() };
        for axis in 0..3 {
            let direction = 0.5 * (direction[axis] + self.direction[axis][last]);
            beam.origin[axis] = 0.5 * (origin[axis] + self.origin[axis][last]);
            beam.direction[axis] = direction;
            beam.inverse[axis] = larger(direction.abs(), LEAST_COMPONENT).copysign(direction).recip();
        }
        if last > first {
            let radii = straying(local_rays, [beam.origin, beam.direction], range).sqrt() + self.radius;
            beam.radius = mask32x8::from_bitmask(radii.simd, members)
                .select(radii, f32x8::splat(radii.simd, 0.0))
                .reduce_max();
        }
        Some(PacketGroup { members, beam })
    }
}

/// The slab test for the eight packets' own beams. A group's round beam is much wider than its row of packets, and meets
/// many boxes that none of them does.
pub(crate) struct PacketSlabs<S: Simd> {
    inverse: [f32x8<S>; 3],
    /// For each axis, what to add to plane * inverse for a box's lower plane and for its upper one.
    offsets: [[f32x8<S>; 2]; 3],
    near: f32x8<S>,
}

impl<S: Simd> PacketSlabs<S> {
    #[inline(always)]
    pub fn new(beams: &Beams<S>) -> Self {
        let near = f32x8::splat(beams.radius.simd, beams.near);
        let mut slabs = Self { inverse: beams.direction, offsets: [[near; 2]; 3], near };
        for axis in 0..3 {
            let direction = beams.direction[axis];
            let inverse = direction.abs().max(LEAST_COMPONENT).copysign(direction).recip();
            slabs.inverse[axis] = inverse;
            slabs.offsets[axis] = [
                -(beams.origin[axis] + beams.radius) * inverse,
                (beams.radius - beams.origin[axis]) * inverse,
            ];
        }
        slabs
    }

    /// Those of a node's children with a bit in `met` that some packet meets before its own end.
    #[inline(always)]
    pub fn cull(&self, node: &Node, met: u64, fars: f32x8<S>) -> u64 {
        let mut kept = 0;
        for k in bits(met).map(|k| k % WIDTH) {
            let mut entry = self.near;
            let mut exit = fars;
            for axis in 0..3 {
                let lower = self.inverse[axis].mul_add(node.planes[axis][0][k], self.offsets[axis][0]);
                let upper = self.inverse[axis].mul_add(node.planes[axis][1][k], self.offsets[axis][1]);
                entry = entry.max(lower.min(upper));
                exit = exit.min(lower.max(upper));
            }
            kept |= u64::from(entry.simd_le(exit).any_true()) << k;
        }
        kept
    }
}
