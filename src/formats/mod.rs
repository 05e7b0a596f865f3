//! A reader for each file format, and the saved model.
//!
//! `file.rs` decodes a file's bytes to text, and `detect.rs` picks its format. That format's reader hands faces, names
//! and warnings to the `Collector`, which enforces the limits and makes the `Assembly` that a `PatchFile` holds.
//! The STEP and IGES readers describe their faces to `brep`, and their assemblies to `tree.rs`. `cad.rs` starts
//! them, and `external.rs` finds the other files that they name.

mod bez;
mod bpt;
mod bv;
mod cad;
pub(crate) mod choice;
mod collector;
pub(crate) mod curve;
mod detect;
mod external;
pub(crate) mod file;
pub(crate) mod format;
mod g2;
mod geomview;
mod grid;
mod homogeneous;
mod iges;
pub(crate) mod model;
mod newell;
mod notes;
mod obj;
pub(crate) mod picture;
mod povray;
mod profile;
mod rib;
mod rotation;
mod script_budget;
mod step;
mod tree;
mod trimming;
mod work_budget;
