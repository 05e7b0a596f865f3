//! The cards of an IGES file: its directory, and the parameters of each entity.

use std::borrow::Cow;

use super::entity::{Entity, Entry, Field};
use crate::formats::notes::Notes;
use crate::io::words::{quoted, spelled};
use crate::{Error, Result};

const WIDTH: usize = 80;

/// The columns of a card's section and number, and of each field of the directory.
const FIELD: usize = 8;

/// A line without its last eight columns.
struct Card<'a> {
    text: Cow<'a, str>,
    line: usize,
}

pub(crate) struct Cards {
    entries: Vec<Entry>,
    /// The text of the parameter cards, and where each starts in it, with its line.
    text: String,
    starts: Vec<(usize, usize)>,
    /// What ends a parameter, and what ends an entity.
    delimiters: [char; 2],
    /// The millimetres in a unit of the file.
    pub unit: f64,
    /// Where the file breaks the specification, and what was made of that.
    pub(super) notes: Notes,
}

/// A card's section and its text. Blanks that were stripped from its start are put back.
fn card(line: &str) -> Option<(char, Cow<'_, str>)> {
    let line = line.trim_end();
    let tail = line.trim_end_matches(|c: char| c.is_ascii_digit()).trim_end_matches(' ');
    let section = tail.chars().next_back()?.to_ascii_uppercase();
    // A card with no number must have its section's letter in the right column.
    let is_numbered = (1..FIELD + 1).contains(&(line.len() - tail.len())) || line.len() == WIDTH - FIELD + 1;
    let text = tail.get(..tail.len() - 1).filter(|_| "SGDPTCB".contains(section) && is_numbered)?;
    let missing = if text.is_ascii() { (WIDTH - FIELD).saturating_sub(text.len()) } else { 0 };
    Some((section, if missing == 0 { text.into() } else { format!("{:missing$}{text}", "").into() }))
}

/// The lines with their numbers. A file with no line ends is cut into cards.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let cut = |line: &str| {
        if line.is_ascii() && line.trim_end().len() >= 2 * WIDTH { WIDTH } else { line.len().max(1) }
    };
    let cards = text.lines().flat_map(move |line| {
        let width = cut(line);
        (0..line.len().max(1)).step_by(width).map(move |at| &line[at..line.len().min(at + width)])
    });
    (1..).zip(cards).filter(|(_, line)| !line.trim().is_empty())
}

/// Whether a text starts as an IGES file does.
pub(crate) fn is_iges(text: &str) -> bool {
    let is_first = |line: &str| {
        let (line, tail) =
            (line.trim_end(), line.trim_end().rsplit(|c: char| c.is_alphabetic()).next().unwrap_or_default());
        tail.len() == FIELD - 1
            && tail.trim().parse() == Ok(1)
            && card(line).is_some_and(|(section, _)| "SGCB".contains(section))
    };
    lines(&text[..text.floor_char_boundary(64 * WIDTH)]).take(8).any(|(_, line)| is_first(line))
}

impl Cards {
    pub fn new(source: &str) -> Result<Self> {
        let mut file = Self {
            entries: Vec::new(),
            text: String::new(),
            starts: Vec::new(),
            delimiters: [',', ';'],
            unit: 1.0,
            notes: Notes::default(),
        };
        let mut global = Card { text: String::new().into(), line: 0 };
        let mut directory = Vec::new();
        let mut last = 0;
        for (line, text) in lines(source) {
            last = line;
            let card = card(text);
            if global.line > 0 && card.is_some() && !text.trim_end().ends_with(|c: char| c.is_ascii_digit()) {
                file.notes.add("a card has no sequence number");
            }
            match card {
                Some(('G', text)) => {
                    global.text.to_mut().push_str(&text);
                    global.line = if global.line == 0 { line } else { global.line };
                }
                Some(('D', text)) => directory.push(Card { text, line }),
                Some(('P', text)) => {
                    file.starts.push((file.text.len(), line));
                    // The last columns point back to the directory, but some writers let parameters run into them.
                    let (data, pointer) =
                        text.split_at(text.floor_char_boundary(text.len().saturating_sub(FIELD)));
                    let spilled =
                        pointer.trim_end().trim_end_matches(|c: char| c.is_ascii_digit()).trim_end();
                    file.text.push_str(data);
                    if !spilled.is_empty() {
                        file.notes.add("parameters run past column 64 of their cards");
                        file.text.push_str(spilled);
                    }
                }
                Some(('T', _)) if global.line > 0 => break,
                Some(('C' | 'B', _)) if line == 1 => {
                    return Err(Error::input(
                        "compressed and binary IGES are not read: save the file in the usual form",
                    ));
                }
                // The start section is free text.
                _ if global.line == 0 => {}
                _ => {
                    return Err(Error::input(format!(
                        "this is no IGES card, or the file is cut short: {}",
                        quoted(text.trim())
                    ))
                    .at_line(line));
                }
            }
        }
        file.read_global(&global.text)
            .map_err(|error| error.about("the global section").at_line(global.line.max(1)))?;
        file.entries = directory.chunks(2).map(entry).collect::<Result<_>>()?;
        let needed = file.entries.iter().map(|entry| entry.cards.end).max().unwrap_or(1);
        if file.starts.len() < needed {
            return Err(Error::input(format!(
                "the IGES file is cut short: it has {} of {needed} parameter cards",
                file.starts.len()
            ))
            .at_line(last));
        }
        Ok(file)
    }

    fn read_global(&mut self, text: &str) -> Result<()> {
        const UNITS: [(&str, f64); 11] = [
            ("IN", 25.4),
            ("MM", 1.0),
            ("INCH", 25.4),
            ("FT", 304.8),
            ("MI", 1_609_344.0),
            ("M", 1e3),
            ("KM", 1e6),
            ("MIL", 0.0254),
            ("UM", 1e-3),
            ("CM", 10.0),
            ("UIN", 2.54e-5),
        ];
        const BY_NAME: usize = 3;
        let mut rest = text.trim_start();
        for k in 0..2 {
            if let Some(given) = rest.strip_prefix("1H").or_else(|| rest.strip_prefix("1h")) {
                let mut letters = given.chars();
                self.delimiters[k] = letters.next().ok_or_else(|| Error::input("it is cut short"))?;
                rest = letters.as_str().trim_start();
            }
            rest = rest
                .strip_prefix(self.delimiters[0])
                .ok_or_else(|| Error::input("it does not start with its delimiters"))?
                .trim_start();
        }
        // The count starts at the third parameter.
        let fields = fields(rest, self.delimiters).0;
        let scale = fields.get(10);
        let flag = fields.get(11);
        let name = fields.get(12);
        let by_name = UNITS.iter().find(
            |(own, _)| matches!(name, Some(Field::Text(name)) if name.trim().eq_ignore_ascii_case(own)),
        );
        let unit = match flag {
            Some(&Field::Number(flag)) if flag as usize != BY_NAME => {
                UNITS.get((flag as usize).wrapping_sub(1)).or(by_name)
            }
            Some(Field::Blank) => by_name.or(UNITS.first()),
            _ => by_name,
        };
        let scale = if let Some(&Field::Number(scale @ 1e-30..1e30)) = scale { scale } else { 1.0 };
        self.unit =
            unit.ok_or_else(|| Error::input("its parameters 14 and 15 give no known unit"))?.1 / scale;
        Ok(())
    }

    /// Each entity's number, with its directory entry.
    pub fn entries(&self) -> impl Iterator<Item = (usize, &Entry)> {
        (1..).step_by(2).zip(&self.entries)
    }

    pub fn entry(&self, number: usize) -> Option<&Entry> {
        self.entries.get(number / 2).filter(|_| number % 2 == 1)
    }

    pub fn entity(&self, number: usize) -> Result<Entity<'_>> {
        let entry = self
            .entry(number)
            .ok_or_else(|| Error::input(format!("it refers to D{number}, which is not in the directory")))?;
        let (start, line) = self.starts[entry.cards.start];
        let end = self.starts.get(entry.cards.end).map_or(self.text.len(), |card| card.0);
        let (mut parameters, mut is_closed) = fields(&self.text[start..end], self.delimiters);
        // The directory may count too few cards. They then run on to where the next entity's start.
        let next =
            self.entries.get(number / 2 + 1).map_or(self.text.len(), |next| self.starts[next.cards.start].0);
        if !is_closed && next > end {
            (parameters, is_closed) = fields(&self.text[start..next], self.delimiters);
            self.notes.add("a directory entry counts too few parameter cards");
        }
        let fields = parameters;
        let entity = Entity { number, line, entry, fields };
        match entity.fields.first() {
            Some(&Field::Number(kind)) if kind == f64::from(entry.kind) && is_closed => Ok(entity),
            _ if !is_closed => Err(entity.error("its parameters have no end")),
            _ => Err(entity.error("its parameters are those of another type")),
        }
    }

    /// The entity that a parameter points to.
    pub fn follow(&self, from: &Entity, at: usize) -> Result<Entity<'_>> {
        self.entity(from.count(at)?).map_err(|error| from.blame(error))
    }
}

fn entry(cards: &[Card]) -> Result<Entry> {
    let text = |card: usize, field: usize| {
        cards.get(card).and_then(|card| card.text.get(FIELD * field..FIELD * (field + 1)))
    };
    let malformed =
        || Error::input("the directory entry is malformed, or the file is cut short").at_line(cards[0].line);
    let number = |card: usize, field: usize| match text(card, field).map(|text| text.replace(' ', "0")) {
        Some(digits) if digits.bytes().all(|digit| digit == b'0') => Ok(0),
        _ => text(card, field).and_then(|text| text.trim().parse::<i32>().ok()).ok_or_else(malformed),
    };
    let count = |card: usize, field: usize| usize::try_from(number(card, field)?).map_err(|_| malformed());
    let status =
        |at: usize| text(0, 8).and_then(|status| status.get(at..at + 2)?.trim().parse().ok()).unwrap_or(0);
    let first = count(0, 1)?.checked_sub(1).or((number(0, 0)? == 0).then_some(0)).ok_or_else(malformed)?;
    Ok(Entry {
        kind: number(0, 0)?,
        form: number(1, 4)?,
        cards: first..first + count(1, 3)?.max(1),
        matrix: count(0, 6)?,
        color: number(1, 2)?,
        is_blanked: status(0) == 1,
        purpose: status(4),
        label: text(1, 7).unwrap_or_default().trim().to_owned(),
    })
}

/// The parameters up to the end of an entity, and whether that was found.
fn fields(mut rest: &str, delimiters: [char; 2]) -> (Vec<Field<'_>>, bool) {
    let mut fields = Vec::new();
    loop {
        rest = rest.trim_start_matches(' ');
        let (text, after) = hollerith(rest, delimiters).unzip();
        let after = after.unwrap_or(rest);
        let Some((end, delimiter)) = after.char_indices().find(|(_, c)| delimiters.contains(c)) else {
            return (fields, false);
        };
        let word = after[..end].trim_end();
        // A number may have blanks in it, where it runs on to the next card.
        let number = || {
            spelled(word).or_else(|| spelled(&word.replace(' ', ""))).map_or(Field::Text(word), Field::Number)
        };
        fields.push(text.map_or_else(|| if word.is_empty() { Field::Blank } else { number() }, Field::Text));
        if delimiter == delimiters[1] {
            return (fields, true);
        }
        rest = &after[end + delimiter.len_utf8()..];
    }
}

/// A string with its length before it, and what follows. The length counts letters, or the bytes of some encoding.
fn hollerith(text: &str, delimiters: [char; 2]) -> Option<(&str, &str)> {
    let digits = text.bytes().position(|byte| !byte.is_ascii_digit())?;
    let length: usize = text[..digits].parse().ok()?;
    let rest = text[digits..].strip_prefix(['H', 'h'])?;
    let end = |width: fn(char) -> usize| {
        let mut counted = 0;
        rest.char_indices()
            .find(|&(_, c)| {
                counted += width(c);
                counted > length
            })
            .map(|(at, _)| at)
    };
    let widths: [fn(char) -> usize; 3] = [|_| 1, char::len_utf8, |c| c.len_utf8().min(2)];
    let end =
        widths.into_iter().filter_map(end).find(|&end| rest[end..].trim_start().starts_with(delimiters));
    Some(rest.split_at(end.or_else(|| rest.find(delimiters))?))
}
