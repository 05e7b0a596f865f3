//! Triangles within a proven distance of a boundary representation. No files, and no q.
//!
//! Each face gets a `chart`, and each of its coedges a `track` in that. `edges` divides every edge once, for all of its
//! faces. A `face` then gets its `boundary`, and is triangulated inside that (`polygon`; `flaps` and `ears` if its
//! loops cross) and refined (`refine`) until `bound` holds for each triangle and `lens` for each chord of its boundary.
//! A face may ask for more points on an edge, so `mesher` goes round until none does. `weld` joins the faces into
//! bodies, `repair` removes flat and folded triangles, and `fans` checks the result. `docs/meshes.md` has the argument.

mod axis;
pub(crate) mod body;
mod bound;
mod boundary;
mod chart;
mod ears;
mod edges;
mod face;
pub(crate) mod fans;
mod flaps;
mod lens;
pub(crate) mod mesher;
mod overhang;
mod plane;
mod polygon;
mod profile;
mod refine;
mod repair;
mod seeds;
mod track;
mod triangulation;
mod weld;
