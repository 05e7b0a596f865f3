//! Packet tracing, for coherent rays (Wald et al., "Interactive rendering with coherent ray tracing", 2001).
//!
//! `rays` lays out 16 rays as a packet. `group` joins up to 8 packets that stay close, so that they share one BVH
//! traversal, as a beam that encloses them. `tlas` takes a group into each instance that it meets, and `cells` through
//! that part's cells, with what is known of each ray kept in `state` and `starts`. The few rays that the lanes leave
//! `unsettled` are taken one by one.

pub(super) mod cells;
pub(super) mod group;
pub(super) mod rays;
mod starts;
pub(super) mod state;
pub(super) mod tlas;
mod unsettled;
