//! TOML tables that know their lines, so that every error can point at one.

use omm_formats::Flaw;
use omm_node::Settings;
use omm_schemas::Name;
use std::ops::Range;
use toml::{
    Spanned,
    de::{DeTable, DeValue, Deserializer},
};

pub struct Table<'a> {
    text: &'a str,
    span: Range<usize>,
    entries: DeTable<'a>,
}

fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|byte| *byte == b'\n').count()
}

fn flaw_at(text: &str, offset: usize, message: impl Into<String>) -> Flaw {
    Flaw::at(line_at(text, offset), message)
}

impl<'a> Table<'a> {
    pub fn parse(text: &'a str) -> Result<Self, Flaw> {
        let syntax = |error: toml::de::Error| {
            let hint = "Write `key = value` with text in quotes; a Windows path needs 'single quotes'";
            flaw_at(text, error.span().map_or(0, |span| span.start), format!("{}. {hint}", error.message()))
        };
        let root = DeTable::parse(text).map_err(syntax)?;
        Ok(Self { text, span: root.span(), entries: root.into_inner() })
    }

    /// A flaw at the table's own line.
    pub fn flaw(&self, message: impl Into<String>) -> Flaw {
        flaw_at(self.text, self.span.start, message)
    }

    fn child(&self, key: &str, value: Spanned<DeValue<'a>>) -> Result<Self, Flaw> {
        let span = value.span();
        match value.into_inner() {
            DeValue::Table(entries) => Ok(Self { text: self.text, span, entries }),
            _ => Err(flaw_at(
                self.text,
                span.start,
                format!("`{key}` must be a table, with a heading in single square brackets"),
            )),
        }
    }

    pub fn take_table(&mut self, key: &str) -> Result<Option<Self>, Flaw> {
        self.entries.remove(key).map(|value| self.child(key, value)).transpose()
    }

    pub fn take_string(&mut self, key: &str) -> Result<Option<String>, Flaw> {
        let as_string = |value: Spanned<DeValue>| {
            value
                .get_ref()
                .as_str()
                .map(str::to_owned)
                .ok_or_else(|| flaw_at(self.text, value.span().start, format!("`{key}` must be text in quotes")))
        };
        self.entries.remove(key).map(as_string).transpose()
    }

    pub fn take_name(&mut self, key: &str) -> Result<Option<Name>, Flaw> {
        let offset = self.offset_of(key);
        self.take_string(key)?.map(|text| text.parse().map_err(|cause| flaw_at(self.text, offset, cause))).transpose()
    }

    pub fn line(&self) -> usize {
        line_at(self.text, self.span.start)
    }

    /// Every entry, each of which must be a table, in the order of the file.
    pub fn into_tables(mut self) -> Result<Vec<(String, Self)>, Flaw> {
        let entries = std::mem::take(&mut self.entries).into_iter();
        let mut tables = entries
            .map(|(key, value)| Ok((key.get_ref().to_string(), self.child(key.get_ref(), value)?)))
            .collect::<Result<Vec<_>, Flaw>>()?;
        tables.sort_by_key(|(_, table)| table.span.start);
        Ok(tables)
    }

    /// Where a key such as `text.reply` stands, or else the nearest table around it.
    fn offset_of(&self, key: &str) -> usize {
        let (mut offset, mut table) = (self.span.start, Some(&self.entries));
        for value in
            key.split('.').map_while(|part| table.take()?.get(part).inspect(|value| table = value.get_ref().as_table()))
        {
            offset = value.span().start;
        }
        offset
    }

    pub fn settings<S: Settings>(self) -> Result<S, Flaw> {
        let mistyped = |error: toml::de::Error| {
            let hint = match error.message() {
                message if message.starts_with("missing field") => ". Add it to this table",
                message if message.starts_with("invalid type") => {
                    ". Write numbers bare, text in quotes, and lists in square brackets"
                }
                _ => "",
            };
            flaw_at(
                self.text,
                error.span().map_or(self.span.start, |span| span.start),
                format!("{}{hint}", error.message()),
            )
        };
        let settings = S::deserialize(Deserializer::from(Spanned::new(self.span.clone(), self.entries.clone())))
            .map_err(mistyped)?;
        settings.validate().map_err(|invalid| flaw_at(self.text, self.offset_of(invalid.key), invalid.remedy))?;
        Ok(settings)
    }
}
