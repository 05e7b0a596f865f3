//! Depth-first BVH8 traversal for a beam: one ray, or a thickened ray that encloses a group of packets.
//!
//! All eight children of a node get the slab test at once (Kay and Kajiya, "Ray tracing complex scenes", 1986).

use arrayvec::ArrayVec;
use fearless_simd::{f32x8, prelude::*};

use super::{Child, MOST_WAITING, Node, WIDTH};

/// A direction's components are kept this far from zero, so that slab tests make no NaN.
pub(crate) const LEAST_COMPONENT: f32 = 1e-20;

/// A beam this wide meets every box, whose coordinates are below 2. A far wider one would meet a node's empty children too.
pub(crate) const LARGEST_BEAM_RADIUS: f32 = 16.0;

/// The points within `radius` of origin + s direction, for s from `near` to `far`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Beam {
    pub origin: [f32; 3],
    pub direction: [f32; 3],
    /// The direction's reciprocals, all finite.
    pub inverse: [f32; 3],
    pub radius: f32,
    pub near: f32,
    pub far: f32,
}

/// Children that a traversal has yet to visit, with where the beam enters them.
pub(crate) type Stack = ArrayVec<(Child, f32), MOST_WAITING>;

/// A traversal of the leaves whose AABBs a beam meets, roughly nearest first.
pub(crate) struct DepthFirst<'a, S: Simd> {
    simd: S,
    nodes: &'a [Node],
    waiting: &'a mut Stack,
    inverse: [f32x8<S>; 3],
    /// For each axis, which of a box's planes the beam meets first.
    first_plane: [usize; 3],
    /// For each axis, what to add to plane * inverse for the entry and for the exit.
    offsets: [[f32x8<S>; 2]; 3],
    near: f32x8<S>,
}

impl<'a, S: Simd> DepthFirst<'a, S> {
    /// `waiting` must be empty. It is borrowed and not owned, so that the other fields can stay in registers.
    #[inline(always)]
    pub fn new(simd: S, nodes: &'a [Node], beam: &Beam, waiting: &'a mut Stack) -> Self {
        waiting.push((Child::default(), beam.near));
        let zero = f32x8::splat(simd, 0.0);
        let mut inverse = [zero; 3];
        let mut first_plane = [0; 3];
        let mut offsets = [[zero; 2]; 3];
        for axis in 0..3 {
            let middle = -beam.origin[axis] * beam.inverse[axis];
            let spread = beam.radius * beam.inverse[axis].abs();
            inverse[axis] = f32x8::splat(simd, beam.inverse[axis]);
            first_plane[axis] = usize::from(beam.inverse[axis] < 0.0);
            offsets[axis] = [f32x8::splat(simd, middle - spread), f32x8::splat(simd, middle + spread)];
        }
        Self { simd, nodes, waiting, inverse, first_plane, offsets, near: f32x8::splat(simd, beam.near) }
    }

    /// The next leaf that the beam enters before `far`.
    #[inline(always)]
    pub fn next(&mut self, far: f32) -> Option<Child> {
        self.next_culled(
            far,
            #[inline(always)]
            |_, met| met,
        )
    }

    /// The same, where `cull` may clear the bits of some of a node's children that the beam meets.
    #[inline(always)]
    pub fn next_culled(&mut self, far: f32, cull: impl Fn(&Node, u64) -> u64) -> Option<Child> {
        'waiting: while let Some((mut child, entry)) = self.waiting.pop() {
            if entry > far {
                continue;
            }
            while let Some(number) = child.node() {
                let node = &self.nodes[number];
                let (entries, met) = self.enter(node, far);
                let mut met = cull(node, met);
                if met == 0 {
                    continue 'waiting;
                }
                // Go on into the nearest child, and leave the others waiting, the nearer on top.
                let floor = self.waiting.len();
                let first = met.trailing_zeros() as usize % WIDTH;
                let mut nearest = (node.children[first], entries[first]);
                met &= met - 1;
                while met != 0 {
                    let k = met.trailing_zeros() as usize % WIDTH;
                    met &= met - 1;
                    let other = (node.children[k], entries[k]);
                    let farther;
                    (nearest, farther) = std::hint::select_unpredictable(
                        other.1 < nearest.1,
                        (other, nearest),
                        (nearest, other),
                    );
                    let mut slot = self.waiting.len();
                    self.waiting.push(farther);
                    while slot > floor && self.waiting[slot - 1].1 < farther.1 {
                        self.waiting.swap(slot - 1, slot);
                        slot -= 1;
                    }
                }
                child = nearest.0;
            }
            return Some(child);
        }
        None
    }

    /// Where the beam enters each child of a node, and a bit for each that it meets.
    #[inline(always)]
    fn enter(&self, node: &Node, far: f32) -> ([f32; WIDTH], u64) {
        let mut entry = self.near;
        let mut exit = f32x8::splat(self.simd, far);
        for axis in 0..3 {
            let first = self.first_plane[axis] & 1;
            let planes = &node.planes[axis];
            entry = entry.max(
                f32x8::load_array_ref(self.simd, &planes[first])
                    .mul_add(self.inverse[axis], self.offsets[axis][0]),
            );
            exit = exit.min(
                f32x8::load_array_ref(self.simd, &planes[first ^ 1])
                    .mul_add(self.inverse[axis], self.offsets[axis][1]),
            );
        }
        (entry.to_array(), entry.simd_le(exit).to_bitmask())
    }
}
