//! `musterd task draft`

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context;
use serde_json::json;

use super::import::parse_param;
use super::output::Printer;
use super::{CommandResult, ExitStatus, GlobalOptions};
use crate::connect::program::RunVariables;
use crate::draft::{self, Draft, FileSample, MAX_SAMPLE_ROWS};
use crate::executors;
use crate::input::Interrupt;
use crate::input::read::Input;
use crate::input::source::{FetchContext, Place, Source};
use crate::job::file_params::separators;
use crate::job::{Executor, IMPORT_FILE, Param, Params};

#[derive(clap::Args)]
pub struct DraftArgs {
    /// A sample of the export: a path, or an s3://, sftp:// or https:// address
    #[arg(required_unless_present = "source")]
    file: Option<PathBuf>,
    /// In place of a file, a key of [source], such as connection=hr or query="select * from staff"
    #[arg(long, value_name = "KEY=VALUE", value_parser = parse_param, conflicts_with = "file")]
    source: Vec<(String, String)>,
    #[arg(long, default_value = "users")]
    executor: String,
    /// A parameter that is not to be guessed, such as encoding=windows-1250
    #[arg(short, long = "param", value_name = "NAME=VALUE", value_parser = parse_param)]
    params: Vec<(String, String)>,
}

pub fn run(args: DraftArgs, globals: &GlobalOptions, out: &mut Printer) -> CommandResult {
    let executor = executors::named(&args.executor)?;
    let mut given = validate_given_params(executor, args.params)?;
    let config = globals.load_config(Vec::new())?;
    let context = config.fetch_context(false, &Interrupt::default());
    let mut source = None;
    let input;
    let feed;
    if let Some(file) = &args.file {
        let address;
        (input, address) = open_file(file, &context)?;
        feed = draft::feed_name(address.rsplit('/').next().unwrap_or_default(), &address);
        if given.text(&IMPORT_FILE).is_none() {
            given.set(IMPORT_FILE.name, address);
        }
    } else {
        let source = source.insert(parse_source(executor, args.source)?);
        let run = RunVariables {
            is_dry_run: true,
            ..RunVariables::default()
        };
        input = context
            .fetch_source(source, separators(executor, &given), run)?
            .into_input()?;
        feed = draft::feed_name(&input.name, &source.to_toml());
    }

    let options = executor.read_options(&given, &config);
    let sample = FileSample::read(
        executor,
        &input.single_file(&options)?,
        &options,
        MAX_SAMPLE_ROWS,
    )?;
    let mut draft = Draft::new(executor, &sample, &given, &options, &feed);
    draft.source = source;
    draft.turn_on("cancreate");
    draft.turn_on("canoverwrite");

    if out.is_json {
        let mut task = json!({
            "executor": executor.name,
            "params": draft.params,
            "fields": draft.fields,
        });
        if let Some(source) = &draft.source {
            task["source"] = json!(source);
        }
        out.json_line(&task)?;
    } else {
        for line in draft.to_task_file().lines() {
            out.line(line)?;
        }
    }
    Ok(ExitStatus::Success)
}

/// Also returns the address by which a task finds the file.
fn open_file(file: &Path, context: &FetchContext) -> anyhow::Result<(Input, String)> {
    let address = file.to_string_lossy().into_owned();
    if !matches!(address.parse(), Ok(Place::Path(_))) {
        return Ok((context.fetch(&address)?.into_input()?, address));
    }
    let path = file
        .canonicalize()
        .map_err(|error| anyhow::anyhow!("{address}: {error}"))?;
    let absolute = path.to_string_lossy().into_owned();
    let input = Input {
        name: address,
        content: Arc::new(path),
    };
    Ok((input, absolute))
}

/// Makes a `[source]` of the `--source` flags. Commas separate the `attributes`.
fn parse_source(executor: &Executor, entries: Vec<(String, String)>) -> anyhow::Result<Source> {
    executors::check_takes_source(executor)?;
    let mut table = json!({});
    for (key, value) in entries {
        table[&key] = match key.as_str() {
            "attributes" => value.split(',').map(str::trim).collect(),
            "file" => Place::relative_to(&value, &std::env::current_dir()?).into(),
            _ => value.into(),
        };
    }
    let source: Source = serde_json::from_value(table).context("--source")?;
    source.check()?;
    Ok(source)
}

/// Validates the `--param` flags. A required parameter may be missing, since it may yet be guessed.
fn validate_given_params(
    executor: &Executor,
    given: Vec<(String, String)>,
) -> anyhow::Result<Params> {
    let given_names: Vec<String> = given.iter().map(|(name, _)| name.clone()).collect();
    let is_given = |param: &Param| {
        given_names
            .iter()
            .any(|name| name.eq_ignore_ascii_case(param.name))
    };
    let declared = executor
        .params()
        .filter(|param| !param.required || is_given(param));
    Ok(Params::from_iter(given).validated(declared)?)
}
