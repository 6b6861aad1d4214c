//! One value that a database or a directory server has given, as a person would write it.

pub enum Cell {
    /// It is blank for no value.
    Text(String),
    List(Vec<String>),
}

impl Cell {
    /// About how much memory it takes.
    pub(super) fn bytes(&self) -> usize {
        let own = |text: &String| size_of::<Self>() + text.len();
        match self {
            Self::Text(text) => own(text),
            Self::List(texts) => texts.iter().map(own).sum(),
        }
    }
}

/// Bytes that are not plain text are written as hex digits.
pub fn text_or_hex(bytes: Vec<u8>) -> String {
    let is_unprintable = |character: char| character.is_control() && !"\t\r\n".contains(character);
    match String::from_utf8(bytes) {
        Ok(text) if text.contains(is_unprintable) => hex::encode(text),
        Ok(text) => text,
        Err(error) => hex::encode(error.as_bytes()),
    }
}
