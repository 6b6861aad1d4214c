//! How an executor declares one parameter: its name, type, default and help.

use crate::directory::Kind;

#[derive(Clone, Copy)]
pub struct Param {
    pub name: &'static str,
    pub kind: ParamType,
    pub required: bool,
    /// The value that applies when the parameter is not set, written as a user would write it.
    pub default: Option<&'static str>,
    pub help: &'static str,
    /// For a column: the name of its field, if that is not the `x` of `xcolumn`.
    field: Option<&'static str>,
}

/// The names of the types are public: the command line and the API show them.
#[derive(Clone, Copy, PartialEq, strum::IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum ParamType {
    Text,
    Flag,
    /// The name of a column in the file.
    Column,
    /// The names of several columns, as a list or separated by commas.
    Columns,
    /// Several names of something other than columns, written in the same way.
    Names,
    /// A whole number from 0.
    Count,
    Character,
    /// A Jinja expression, without braces.
    Expression,
    /// The address of the input file.
    Source,
    /// The address of a file to write, or of a server to call.
    #[strum(serialize = "place")]
    Address,
    /// One of these words.
    Choice(&'static [&'static str]),
    /// A length of time, such as `90d`.
    Span,
    /// Like `Span`, and may be `0s`.
    #[strum(serialize = "span")]
    Delay,
    /// A day, such as `2027-01-31`.
    Date,
    Encoding,
    DateFormat,
    /// A kind of directory record.
    Kind,
}

impl Param {
    /// An optional parameter with no default.
    pub const fn new(name: &'static str, kind: ParamType, help: &'static str) -> Self {
        Self {
            name,
            kind,
            required: false,
            default: None,
            help,
            field: None,
        }
    }

    /// A parameter that names a column of the file.
    pub const fn column(name: &'static str, help: &'static str) -> Self {
        Self::new(name, ParamType::Column, help)
    }

    /// A flag that is off unless set.
    pub const fn flag(name: &'static str, help: &'static str) -> Self {
        Self::new(name, ParamType::Flag, help).with_default("false")
    }

    pub const fn required(self) -> Self {
        Self {
            required: true,
            ..self
        }
    }

    pub const fn with_default(self, default: &'static str) -> Self {
        Self {
            default: Some(default),
            ..self
        }
    }

    pub const fn for_field(self, name: &'static str) -> Self {
        Self {
            field: Some(name),
            ..self
        }
    }

    /// The key in `[fields]` that this column parameter is short for.
    pub fn field_name(&self) -> &'static str {
        self.field.unwrap_or(self.name.trim_end_matches("column"))
    }

    /// The values that it can have, if they are few.
    pub fn choices(&self) -> Vec<&'static str> {
        match self.kind {
            ParamType::Choice(words) => words.to_vec(),
            ParamType::Kind => Kind::ALL.iter().map(|kind| kind.name()).collect(),
            _ => Vec::new(),
        }
    }

    pub fn is_flag(&self) -> bool {
        self.kind == ParamType::Flag
    }

    /// Whether the value is the address of a file, a folder or a server.
    pub fn is_address(&self) -> bool {
        matches!(self.kind, ParamType::Source | ParamType::Address)
    }
}
