//! `musterd init`

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;
use include_dir::{Dir, include_dir};
use serde_json::json;

use super::output::Printer;
use super::{CommandResult, ExitStatus};
use crate::config;

static EXAMPLES: Dir = include_dir!("$CARGO_MANIFEST_DIR/tasks");

#[derive(clap::Args)]
pub struct InitArgs {
    /// Where to write
    #[arg(default_value = ".")]
    dir: PathBuf,
    /// Leave the examples out, for a real installation
    #[arg(long)]
    bare: bool,
}

pub fn run(args: &InitArgs, out: &mut Printer) -> CommandResult {
    let tasks_dir = args.dir.join("tasks");
    fs::create_dir_all(&tasks_dir)
        .with_context(|| format!("cannot create {}", tasks_dir.display()))?;
    let config_path = args.dir.join(config::DEFAULT_PATH);
    let settings = if args.bare {
        config::annotated_file_without_examples()
    } else {
        config::ANNOTATED_FILE
    };
    write_unless_present(&config_path, settings.as_bytes(), out)?;
    if !args.bare {
        write_examples(&tasks_dir, out)?;
    }
    if !out.is_json {
        out.line("")?;
        out.line(next_step(args))?;
    }
    Ok(ExitStatus::Success)
}

fn write_examples(tasks_dir: &Path, out: &mut Printer) -> anyhow::Result<()> {
    let mut folders = vec![&EXAMPLES];
    while let Some(folder) = folders.pop() {
        for file in folder.files() {
            write_unless_present(&tasks_dir.join(file.path()), file.contents(), out)?;
        }
        folders.extend(folder.dirs());
    }
    Ok(())
}

fn next_step(args: &InitArgs) -> String {
    let mut advice = String::from("Next: ");
    if args.bare {
        advice += "put task files in tasks/, then ";
    }
    if args.dir != Path::new(".") {
        advice += &format!("cd {} && ", args.dir.display());
    }
    advice + "musterd serve"
}

/// Writes the file, or keeps the one that is there, and prints which it did.
fn write_unless_present(path: &Path, content: &[u8], out: &mut Printer) -> anyhow::Result<()> {
    let path = path.strip_prefix(".").unwrap_or(path);
    let result = match create_new_file(path, content) {
        Ok(()) => "wrote",
        Err(error) if error.kind() == ErrorKind::AlreadyExists => "kept",
        Err(error) => {
            return Err(error).with_context(|| format!("cannot write {}", path.display()));
        }
    };
    out.json_or_line(
        &json!({"path": path.to_string_lossy(), "result": result}),
        format_args!("{result:5} {}", path.display()),
    )?;
    Ok(())
}

fn create_new_file(path: &Path, content: &[u8]) -> io::Result<()> {
    if let Some(parent) = path.parent() {
        fs::create_dir_all(parent)?;
    }
    File::create_new(path)?.write_all(content)
}
