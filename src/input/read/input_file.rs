//! An input and the files that it holds. Their size is checked here, before anything is parsed.

use std::fs::File;
use std::io::{self, Seek};
use std::sync::Arc;

use encoding_rs::Encoding;
use flate2::read::MultiGzDecoder;

use super::content::{ByteStream, Content, ContentReader};
use super::error::{ReadError, Refusal, empty_file, over_limit, quoted_list, refuse};
use super::file_type::{self, FileType, HEAD_BYTES};
use super::options::{Limits, ReadOptions};
use super::zip_archive::{self, ZipContents, ZipEntry};

/// What a run is given to read: one file, or a zip of files.
#[derive(Clone)]
pub struct Input {
    pub name: String,
    pub content: Arc<dyn Content>,
}

/// An input's files, before their types are known.
struct UninspectedFiles {
    files: Vec<InputFile>,
    /// A gzip still counts with its compressed size.
    total_bytes: u64,
}

impl Input {
    pub fn from_bytes(name: impl Into<String>, bytes: impl Into<Arc<[u8]>>) -> Self {
        Self {
            name: name.into(),
            content: Arc::new(bytes.into()),
        }
    }

    /// A copy that has no name, to be a program's standard input. A pipe would look complete to
    /// the program even if musterd died half-way.
    pub fn to_temporary_file(&self) -> io::Result<File> {
        let mut file = tempfile::tempfile()?;
        io::copy(&mut self.content.open()?, &mut file)?;
        file.rewind()?;
        Ok(file)
    }

    /// The files in a zip, in the zip's order, or else the input itself. It is never empty.
    pub fn files(&self, options: &ReadOptions) -> Result<Vec<InputFile>, ReadError> {
        let listed = self.list_files(&options.limits)?;
        self.inspect_files(listed, &options.limits)
    }

    /// The input's only file. A zip of several files is refused.
    pub fn single_file(&self, options: &ReadOptions) -> Result<InputFile, ReadError> {
        let listed = self.list_files(&options.limits)?;
        if listed.files.len() > 1 {
            return Err(self.several_files_error(&listed.files));
        }
        let mut files = self.inspect_files(listed, &options.limits)?;
        files.pop().ok_or_else(|| empty_file(&self.name))
    }

    fn several_files_error(&self, files: &[InputFile]) -> ReadError {
        const MAX_NAMES: usize = 5;
        let count = files.len();
        let names = quoted_list(files.iter().take(MAX_NAMES).map(InputFile::name));
        let more = if count > MAX_NAMES { ", …" } else { "" };
        let cause = format!("the zip holds {count} files ({names}{more}). Send just one.");
        refuse(Refusal::Format, &self.name, cause)
    }

    fn list_files(&self, limits: &Limits) -> Result<UninspectedFiles, ReadError> {
        let (reader, saved_error) = ContentReader::open(&*self.content)?;
        let length = reader.get_ref().length;
        self.check_size(length, limits)?;

        let whole_input = self.uninspected_file(None);
        let signature = whole_input.open()?.read_up_to(4)?;
        if file_type::is_zip(&signature) {
            let contents = zip_archive::list(&self.name, reader, &saved_error, limits)?;
            if let ZipContents::Files(entries) = contents {
                return self.files_in_zip(entries, limits);
            }
        }
        Ok(UninspectedFiles {
            files: vec![whole_input],
            total_bytes: length,
        })
    }

    fn files_in_zip(
        &self,
        entries: Vec<ZipEntry>,
        limits: &Limits,
    ) -> Result<UninspectedFiles, ReadError> {
        if entries.is_empty() {
            let cause = "the zip holds no files. Check the export that made it.";
            return Err(refuse(Refusal::Empty, &self.name, cause));
        }
        let total_bytes = entries
            .iter()
            .map(|entry| entry.size)
            .fold(0, u64::saturating_add);
        self.check_size(total_bytes, limits)?;
        let files = entries
            .into_iter()
            .map(|entry| self.uninspected_file(Some(entry)))
            .collect();
        Ok(UninspectedFiles { files, total_bytes })
    }

    /// `inspect_files` sets `is_gzip` and `file_type` later.
    pub(super) fn uninspected_file(&self, zip_entry: Option<ZipEntry>) -> InputFile {
        let name = match &zip_entry {
            Some(entry) => entry.path.as_str(),
            None => self.name.as_str(),
        };
        InputFile {
            name: name.into(),
            content: Arc::clone(&self.content),
            zip_entry: zip_entry.map(Arc::new),
            is_gzip: false,
            file_type: FileType::DelimitedText,
        }
    }

    /// Detects each file's type, and checks the total size again with each gzip unpacked.
    fn inspect_files(
        &self,
        listed: UninspectedFiles,
        limits: &Limits,
    ) -> Result<Vec<InputFile>, ReadError> {
        let UninspectedFiles {
            mut files,
            mut total_bytes,
        } = listed;
        for file in &mut files {
            let mut head = file.open()?.read_up_to(HEAD_BYTES)?;
            if file_type::is_gzip(&head) {
                file.is_gzip = true;
                let bytes_of_others = match &file.zip_entry {
                    Some(entry) => total_bytes.saturating_sub(entry.size),
                    None => 0,
                };
                // The size that a gzip states cannot be trusted, so the bytes are counted. That
                // is far quicker than parsing them.
                let room = limits.input_bytes.saturating_sub(bytes_of_others);
                let unpacked_bytes = file.open()?.count_bytes(room)?;
                total_bytes = bytes_of_others.saturating_add(unpacked_bytes);
                self.check_size(total_bytes, limits)?;
                head = file.open()?.read_up_to(HEAD_BYTES)?;
            }
            file.file_type = file_type::detect(&file.name, &head)?;
        }
        Ok(files)
    }

    fn check_size(&self, bytes: u64, limits: &Limits) -> Result<(), ReadError> {
        if bytes > limits.input_bytes {
            let excess = "unpacked, the input has more bytes";
            return Err(over_limit(
                &self.name,
                excess,
                "input_bytes",
                limits.input_bytes,
            ));
        }
        Ok(())
    }
}

/// One file of an input: delimited text, a workbook or JSON.
#[derive(Clone)]
pub struct InputFile {
    name: Arc<str>,
    /// The bytes of the whole input.
    content: Arc<dyn Content>,
    zip_entry: Option<Arc<ZipEntry>>,
    is_gzip: bool,
    pub(super) file_type: FileType,
}

impl InputFile {
    /// The path inside the zip, or else the input's name. Use it only as a label. It is not safe
    /// as a path to write to.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn is_json(&self) -> bool {
        self.file_type == FileType::Json
    }

    pub fn is_workbook(&self) -> bool {
        self.file_type == FileType::Workbook
    }

    pub fn is_in_zip(&self) -> bool {
        self.zip_entry.is_some()
    }

    /// The encoding that the file's server gave. What it says of a zip is not about the files in it.
    pub(super) fn charset(&self) -> Option<&'static Encoding> {
        self.content.charset().filter(|_| !self.is_in_zip())
    }

    pub(super) fn open(&self) -> Result<ByteStream, ReadError> {
        let (content, saved_error) = ContentReader::open(&*self.content)?;
        let mut reader = match &self.zip_entry {
            Some(entry) => saved_error.check(&self.name, entry.unpack(content))?,
            None => Box::new(content),
        };
        if self.is_gzip {
            reader = Box::new(MultiGzDecoder::new(reader));
        }
        Ok(ByteStream {
            file_name: Arc::clone(&self.name),
            reader,
            saved_error,
        })
    }
}
