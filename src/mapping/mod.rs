//! How the columns of a file become the fields of a record, and those the attributes of an account.
//!
//! `template` and `rule` work out one value from named inputs, and know nothing of files. `records`
//! applies them for provisioning, and the other modules to the rows of an import.

mod columns;
mod declared;
mod field;
mod mapped_file;
mod packed;
mod read_row;
mod records;
mod row;
mod rule;
mod survey;
mod template;

pub use self::columns::Mapping;
pub use self::declared::check_params_and_fields;
pub use self::mapped_file::MappedFile;
pub use self::records::{MappedAttribute, RecordMapping, RecordView};
pub use self::row::MappedRow;
pub use self::rule::FieldUpdate;
