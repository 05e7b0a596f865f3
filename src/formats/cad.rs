//! The entry to the STEP and IGES readers. An assembly in either format may have parts in the other.

use std::path::Path;
use std::rc::Rc;

use super::collector::Collector;
use super::external::{CadFile, CadReader, NOT_CAD};
use super::format::Format;
use super::tree::Tree;
use super::work_budget::WorkBudget;
use super::{iges, step};
use crate::{Error, Result};

/// `path` is where the text came from. Without it, no other file is opened.
pub(super) fn read(format: Format, text: &str, path: Option<&Path>, out: &mut Collector) -> Result<()> {
    let budget = WorkBudget::new(out.face_budget.clone());
    let mut reader = CadReader::new(out, &budget, read_other);
    reader.admit(text)?;
    let file = CadFile { text, path, is_main: true, wanted: None };
    let tree = match format {
        Format::Step => step::read(&step::Exchange::new(text)?, file, &mut reader)?,
        _ => iges::read(&iges::Cards::new(text)?, file, &mut reader)?,
    };
    tree.draw(out)
}

fn read_other(reader: &mut CadReader, file: CadFile) -> Result<Result<Rc<Tree>, String>> {
    let tree = if step::is_step(file.text) {
        step::Exchange::new(file.text).map(|exchange| step::read(&exchange, file, reader))
    } else if iges::is_iges(file.text) {
        iges::Cards::new(file.text).map(|cards| iges::read(&cards, file, reader))
    } else {
        return Ok(Err(NOT_CAD.to_owned()));
    };
    tree.map_or_else(|error: Error| Ok(Err(format!("which is damaged: {error}"))), |tree| tree.map(Ok))
}
