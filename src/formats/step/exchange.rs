//! The clear text of ISO 10303-21, cut into numbered entities. Each is parsed only when it is needed.

use std::cell::Cell;
use std::collections::HashMap;

use super::entity::Entity;
use crate::formats::notes::Notes;
use crate::io::words::quoted;
use crate::{Error, Result};

/// Where an entity's text is.
struct Entry {
    id: u64,
    text: std::ops::Range<usize>,
    line: usize,
}

/// Each entity's position among the entries. Files number theirs densely, so most are looked up in a table.
struct Places {
    table: Vec<Option<u32>>,
    /// The table is never longer than this.
    longest: usize,
    others: HashMap<u64, usize>,
}

impl Places {
    fn get(&self, id: u64) -> Option<usize> {
        match self.table.get(id as usize) {
            Some(place) => place.map(|place| place as usize),
            None => self.others.get(&id).copied(),
        }
    }

    /// Returns the position that it had before.
    fn insert(&mut self, id: u64, place: usize) -> Option<usize> {
        if id >= self.longest as u64 {
            return self.others.insert(id, place);
        }
        self.table.resize(self.table.len().max(id as usize + 1), None);
        self.table[id as usize].replace(place as u32).map(|place| place as usize)
    }
}

pub(crate) struct Exchange {
    /// Without comments and spacing, and in upper case outside strings.
    text: String,
    entries: Vec<Entry>,
    places: Places,
    /// The bytes that have been parsed, with every use of an entity counted.
    parsed: Cell<usize>,
    /// Where the file breaks the standard, and what was made of that.
    pub(super) notes: Notes,
}

/// Whether a text starts as a STEP file does.
pub(crate) fn is_step(text: &str) -> bool {
    const SIGNATURE: &str = "ISO-10303-21";
    let mut rest = text.trim_start();
    while let Some((_, after)) = rest.strip_prefix("/*").and_then(|comment| comment.split_once("*/")) {
        rest = after.trim_start();
    }
    let starts = |line: &str| {
        line.trim_start().get(..SIGNATURE.len()).is_some_and(|start| start.eq_ignore_ascii_case(SIGNATURE))
    };
    rest.lines().filter(|line| !line.trim().is_empty()).take(8).any(starts)
}

impl Exchange {
    pub fn new(source: &str) -> Result<Self> {
        let mut file = Self {
            text: String::with_capacity(source.len()),
            entries: Vec::new(),
            places: Places { table: Vec::new(), longest: source.len() / 8, others: HashMap::new() },
            parsed: Cell::new(0),
            notes: Notes::default(),
        };
        let mut rest = source;
        let mut line = 1;
        let mut is_data = false;
        let mut has_data = false;
        loop {
            let start = file.text.len();
            let Some(first_line) = statement(&mut rest, &mut line, &mut file.text, &file.notes)? else {
                // Some writers leave out the last line, and then nothing is lost.
                if has_data && !is_data {
                    return Ok(file);
                }
                return Err(
                    Error::input("the STEP file is cut short: its data section has no end").at_line(line)
                );
            };
            match &file.text[start..] {
                "ENDSEC" => is_data = false,
                "END-ISO-10303-21" if has_data => {
                    if is_data {
                        file.notes.add("the data section has no ENDSEC");
                    }
                    return Ok(file);
                }
                text if text == "DATA" || text.starts_with("DATA(") => (is_data, has_data) = (true, true),
                text if is_data && !text.is_empty() => file.add(start, first_line)?,
                _ => {}
            }
        }
    }

    fn add(&mut self, start: usize, line: usize) -> Result<()> {
        let text = &self.text[start..];
        let Some((id, length)) = text
            .split_once('=')
            .and_then(|(name, _)| Some((name.strip_prefix('#')?.parse().ok()?, name.len() + 1)))
        else {
            return Err(Error::input(format!(
                "expected an entity, such as #1=POINT(...), not {}",
                quoted(text)
            ))
            .at_line(line));
        };
        if text.contains(".UNSET.") {
            self.notes.add("`.UNSET.` is not STEP, and is read as `$`");
        }
        let entry = Entry { id, text: start + length..self.text.len(), line };
        if let Some(earlier) = self.places.insert(id, self.entries.len()).map(|place| &self.entries[place])
            && self.text[earlier.text.clone()] != self.text[entry.text.clone()]
        {
            return Err(
                Error::input(format!("#{id} is defined already, on line {}", earlier.line)).at_line(line)
            );
        }
        self.entries.push(entry);
        Ok(())
    }

    /// Counts the work of going through so many bytes. A small file must not have its long entities read without end.
    pub(super) fn spend(&self, bytes: usize) -> Result<()> {
        const LEAST: usize = 64 << 20;
        const TIMES: usize = 64;
        self.parsed.set(self.parsed.get() + bytes);
        if self.parsed.get() > LEAST + TIMES * self.text.len() {
            return Err(Error::input(format!(
                "the entities are used again beyond the limit of {TIMES} times the file's size"
            )));
        }
        Ok(())
    }

    /// The entity with this number, if it is there and is well formed.
    pub(super) fn find(&self, id: u64) -> Option<Entity<'_>> {
        self.parse(&self.entries[self.places.get(id)?]).ok()
    }

    /// An entity's type. Only a complex one is parsed for that.
    pub(super) fn type_name(&self, id: u64) -> Option<&str> {
        let (name, _) = self.text[self.entries[self.places.get(id)?].text.clone()].split_once('(')?;
        if name.is_empty() { Some(self.find(id)?.kind()) } else { Some(name) }
    }

    /// The numbers of the entities that are of one of these types.
    pub(super) fn ids(&self, types: &[&str]) -> impl Iterator<Item = u64> {
        self.entries
            .iter()
            .map(|entry| entry.id)
            .filter(|&id| types.iter().any(|name| self.is_of_type(id, name)))
    }

    fn parse(&self, entry: &Entry) -> Result<Entity<'_>> {
        self.spend(entry.text.len()).map_err(|error| error.at_line(entry.line))?;
        Entity::parse(entry.id, entry.line, &self.text[entry.text.clone()])
    }

    /// The entity that another refers to.
    pub(super) fn get(&self, id: u64, from: &Entity) -> Result<Entity<'_>> {
        let place = self
            .places
            .get(id)
            .ok_or_else(|| from.error(format!("it refers to #{id}, which is not in the file")))?;
        self.parse(&self.entries[place])
    }

    /// Whether there is an entity with this number, whose text names this type.
    pub(super) fn is_of_type(&self, id: u64, name: &str) -> bool {
        let text = self.places.get(id).map_or("", |place| &self.text[self.entries[place].text.clone()]);
        text.strip_prefix(name).is_some_and(|rest| rest.starts_with('('))
            || text.starts_with('(') && text.contains(name)
    }

    /// The entity that an attribute refers to.
    pub(super) fn follow(&self, from: &Entity, at: usize) -> Result<Entity<'_>> {
        self.get(from.reference(at)?, from)
    }

    /// The entities that an attribute lists.
    pub(super) fn follow_all(&self, from: &Entity, at: usize) -> Result<Vec<Entity<'_>>> {
        from.references(at)?.into_iter().map(|id| self.get(id, from)).collect()
    }

    /// The entities that are of one of these types, in the file's order.
    pub(super) fn all(&self, types: &[&str]) -> Result<Vec<Entity<'_>>> {
        let mut found = Vec::new();
        for (place, entry) in self.entries.iter().enumerate() {
            let text = &self.text[entry.text.clone()];
            let is_named = |name: &&str| match text.strip_prefix(name) {
                Some(rest) => rest.starts_with('('),
                None => text.starts_with('(') && text.contains(name),
            };
            if types.iter().any(is_named) && self.places.get(entry.id) == Some(place) {
                found.extend(
                    Some(self.parse(entry)?).filter(|entity| types.iter().any(|name| entity.is(name))),
                );
            }
        }
        Ok(found)
    }
}

/// Moves the text up to the next semicolon from `rest` to `out`, and returns the line that it starts on; none at the
/// end of the text. A line may end anywhere, even within a number.
fn statement(rest: &mut &str, line: &mut usize, out: &mut String, notes: &Notes) -> Result<Option<usize>> {
    let start = out.len();
    let mut first_line = *line;
    loop {
        let plain = rest
            .bytes()
            .position(|byte| matches!(byte, 0..=b' ' | b';' | b'\'' | b'/'))
            .unwrap_or(rest.len());
        let length = out.len();
        first_line = if length == start { *line } else { first_line };
        out.push_str(&rest[..plain]);
        out[length..].make_ascii_uppercase();
        *rest = &rest[plain..];
        let unclosed = |what: &str| {
            Error::input(format!("the STEP file is cut short, or a {what} here is not closed")).at_line(*line)
        };
        let taken = match rest.as_bytes() {
            [] => return Ok(None),
            [b';', ..] => {
                *rest = &rest[1..];
                return Ok(Some(first_line));
            }
            [b'/', b'*', ..] => rest[2..].find("*/").ok_or_else(|| unclosed("comment"))? + 4,
            [b'/', ..] => {
                out.push('/');
                1
            }
            [b'\'', ..] => {
                let (length, is_sloppy) = string(rest, out).ok_or_else(|| unclosed("string"))?;
                if is_sloppy {
                    notes.add("a string has an apostrophe that is not doubled");
                }
                length
            }
            bytes => {
                let length = bytes.iter().position(|&byte| byte > b' ').unwrap_or(bytes.len());
                // Two numbers that have lost their comma must not become one.
                let is_digit = |c: char| c.is_ascii_digit() || c == '.';
                if out.len() > start
                    && out.ends_with(is_digit)
                    && rest[length..].starts_with(is_digit)
                    && !rest[..length].contains('\n')
                {
                    out.push(' ');
                }
                length
            }
        };
        *line += rest[..taken].bytes().filter(|&byte| byte == b'\n').count();
        *rest = &rest[taken..];
    }
}

/// Appends the string that a text starts with, without line ends and with each of its apostrophes doubled. Returns its
/// length in the text, and whether it had an apostrophe that should have been doubled; none if it has no end.
fn string(text: &str, out: &mut String) -> Option<(usize, bool)> {
    let mut at = 1;
    let mut is_sloppy = false;
    out.push('\'');
    loop {
        let plain = text[at..].find('\'')?;
        out.extend(text[at..at + plain].split('\n'));
        at += plain;
        let after = text[at..].trim_start_matches(['\'', '\n']);
        let run = text[at..text.len() - after.len()].trim_end_matches('\n');
        at += run.len();
        // After `\S\`, an apostrophe is a letter's code, and the standard does not double it.
        let is_code = out.ends_with("\\S\\") && !out.ends_with("\\\\S\\");
        let count = run.matches('\'').count();
        let next = after.trim_start();
        let may_end = next.is_empty() || next.starts_with([',', ')', ';']) || next.starts_with("/*");
        let ends = may_end && (count % 2 == 1 || is_code);
        is_sloppy |= !ends && !is_code && count % 2 == 1;
        out.extend(std::iter::repeat_n("''", (count - usize::from(ends)).div_ceil(2)));
        if ends {
            out.push('\'');
            return Some((at, is_sloppy));
        }
    }
}
