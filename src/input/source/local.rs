//! Files on this machine.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::{self, ErrorKind, Seek};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use chrono::{DateTime, Utc};

use super::address::Place;
use super::context::FetchContext;
use super::file_version::FileVersion;
use crate::input::fetch_error::FetchError;
use crate::input::spool::{Spool, copy_to_spool};

/// A file's name need not be UTF-8. In a listed name, this character and two hex digits stand for
/// one byte.
const ESCAPE: char = char::REPLACEMENT_CHARACTER;

/// The name as text, in a form that [`join`] can turn back into the same bytes.
pub fn escape_name(name: &OsStr) -> String {
    let escaped_escape = escape_bytes(ESCAPE.to_string().as_bytes());
    let mut text = String::new();
    for piece in name.as_bytes().utf8_chunks() {
        text.push_str(&piece.valid().replace(ESCAPE, &escaped_escape));
        text.push_str(&escape_bytes(piece.invalid()));
    }
    text
}

fn escape_bytes(bytes: &[u8]) -> String {
    bytes
        .iter()
        .map(|byte| format!("{ESCAPE}{byte:02X}"))
        .collect()
}

/// The path of the file that a listing of `folder` calls `name`.
pub fn join(folder: &Path, name: &str) -> PathBuf {
    let mut parts = name.split(ESCAPE);
    let before_first_escape = parts.next().unwrap_or_default();
    let mut bytes = before_first_escape.as_bytes().to_vec();
    for part in parts {
        let Some((hex_digits, rest)) = part.split_at_checked(2) else {
            continue;
        };
        if let Ok(byte) = u8::from_str_radix(hex_digits, 16) {
            bytes.push(byte);
        }
        bytes.extend(rest.bytes());
    }
    folder.join(OsString::from_vec(bytes))
}

pub fn fetch(path: &Path, context: &FetchContext) -> Result<Spool, FetchError> {
    context.check_allowed(&Place::Path(path.to_owned()))?;
    let unreachable = |error| FetchError::unreachable(path.display(), error);
    let file = File::open(path).map_err(unreachable)?;
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let mut spool = context.spool(&name)?;
    let metadata = file.metadata().map_err(unreachable)?;
    spool.check_limit(metadata.len())?;
    // A pipe's time says nothing about the data that comes through it.
    if metadata.is_file() {
        spool.set_modified(metadata.modified().map_err(unreachable)?.into());
    }
    copy_to_spool(
        file,
        &path.to_string_lossy(),
        &mut spool,
        &context.interrupt,
    )?;
    Ok(spool)
}

pub fn newest_match(pattern: &str, context: &FetchContext) -> Result<PathBuf, FetchError> {
    context.check_allowed(&Place::Path(pattern.into()))?;
    let paths = glob::glob(pattern).map_err(|error| FetchError::refused(pattern, error))?;
    let mut matches = Vec::new();
    for path in paths {
        let path = path.map_err(|error| FetchError::unreachable(pattern, error))?;
        let file =
            version(&path).map_err(|error| FetchError::unreachable(path.display(), error))?;
        if let Some(file) = file
            && !file.is_temporary_or_hidden()
        {
            matches.push((file.modified, path));
        }
    }
    match matches.into_iter().max() {
        Some((_modified, path)) => Ok(path),
        None => Err(FetchError::unreachable(pattern, "no file matches")),
    }
}

/// `None` if there is no regular file at `path`.
pub fn version(path: &Path) -> io::Result<Option<FileVersion>> {
    let metadata = match path.metadata() {
        Ok(metadata) => metadata,
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        Err(error) => return Err(error),
    };
    if !metadata.is_file() {
        return Ok(None);
    }
    let modified = DateTime::<Utc>::from(metadata.modified()?);
    let name = escape_name(path.file_name().unwrap_or_default());
    Ok(Some(FileVersion::new(name, modified, metadata.len(), None)))
}

pub fn list(folder: &Path) -> io::Result<Vec<FileVersion>> {
    let mut files = Vec::new();
    for entry in folder.read_dir()? {
        if let Some(file) = version(&entry?.path())? {
            files.push(file);
        }
    }
    Ok(files)
}

/// Moves the file. If what was moved turns out to be another version, it is moved back.
pub fn move_version(from: &Path, to: &Path, expected: &FileVersion) -> io::Result<()> {
    if let Some(folder) = to.parent() {
        fs::create_dir_all(folder)?;
    }
    match fs::rename(from, to) {
        Ok(()) => {}
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
        Err(error) => return Err(error),
    }
    let moved_another_version = version(to)?.is_some_and(|moved| moved.stamp != expected.stamp);
    if moved_another_version && !from.exists() {
        fs::rename(to, from)?;
    }
    Ok(())
}

/// A file that is already gone is no error.
pub fn remove(path: &Path) -> io::Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        result => result,
    }
}

/// A reader of the folder sees either the old file or the whole new one, even after a crash.
pub fn publish(folder: &Path, name: &str, mut content: File) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    // By default only its owner could read a temporary file. With this mode the umask decides.
    let permissions = fs::Permissions::from_mode(0o666);
    let mut temporary = tempfile::Builder::new()
        .prefix(".musterd-")
        .suffix(".part")
        .permissions(permissions)
        .tempfile_in(folder)?;
    content.rewind()?;
    io::copy(&mut content, temporary.as_file_mut())?;
    temporary.as_file().sync_all()?;
    temporary.persist(folder.join(name))?;
    File::open(folder)?.sync_all()
}
