//! Loads the settings from four layers. Each overrides the one before it: the built-in defaults,
//! the config file, `MUSTERD_*` variables, and flags.

use std::io::ErrorKind;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, anyhow, bail};
use config::{File, FileFormat};

use super::Config;

/// The annotated file that `init` writes. With its settings uncommented, it is also the defaults.
pub const ANNOTATED_FILE: &str = include_str!("../../config/musterd.toml");
pub const DEFAULT_PATH: &str = "config/musterd.toml";

/// From this line on, the annotated file has what the example tasks need. Those are not defaults.
const EXAMPLES_HEADING: &str = "\n# For the example tasks";

pub fn annotated_file_without_examples() -> &'static str {
    let settings = ANNOTATED_FILE.split(EXAMPLES_HEADING).next();
    settings.unwrap_or(ANNOTATED_FILE)
}

impl Config {
    /// Loads the settings of this process. `flags` are pairs of a setting's dotted name and its value.
    pub fn load(given_path: Option<&Path>, flags: &[(&str, String)]) -> anyhow::Result<Self> {
        let file_text = read_config_file(given_path)?;
        // A variable that is not UTF-8 is skipped. `std::env::vars` would panic on it.
        let variables = std::env::vars_os().filter_map(|(name, value)| {
            let name = name.into_string().ok()?;
            let value = value.into_string().ok()?;
            Some((name, value))
        });
        Self::from_layers(&file_text, variables, flags)
    }

    /// Like [`Self::load`], but the caller gives the file's text and the variables.
    pub fn from_layers(
        file_text: &str,
        variables: impl Iterator<Item = (String, String)>,
        flags: &[(&str, String)],
    ) -> anyhow::Result<Self> {
        let defaults_text = defaults_text();
        let defaults: toml::Table = defaults_text.parse()?;
        let mut builder = config::Config::builder()
            .add_source(File::from_str(&defaults_text, FileFormat::Toml))
            .add_source(File::from_str(file_text, FileFormat::Toml));
        for (variable, value) in variables {
            let Some(setting) = setting_of_variable(&variable, &defaults) else {
                continue;
            };
            if setting.is_list {
                let items: Vec<&str> = value.split(',').map(str::trim).collect();
                builder = builder.set_override(setting.name, items)?;
            } else {
                builder = builder.set_override(setting.name, value)?;
            }
        }
        for (name, value) in flags {
            builder = builder.set_override(*name, value.as_str())?;
        }
        let config: Self = builder
            .build()?
            .try_deserialize()
            .map_err(|error| anyhow!("bad setting: {error}"))?;
        if config.lease.0 < Duration::from_secs(1) {
            bail!("bad setting: lease must be at least 1s");
        }
        Ok(config)
    }
}

/// Reads the file and checks its syntax. Only the file at the default path may be missing.
fn read_config_file(given_path: Option<&Path>) -> anyhow::Result<String> {
    let path = given_path.unwrap_or(Path::new(DEFAULT_PATH));
    let text = match std::fs::read_to_string(path) {
        Err(error) if given_path.is_none() && error.kind() == ErrorKind::NotFound => String::new(),
        result => {
            result.with_context(|| format!("cannot read the config file {}", path.display()))?
        }
    };
    // The parser's full message quotes the faulty line, which may hold a secret. So only the line's
    // number is given.
    if let Err(error) = text.parse::<toml::Table>() {
        let offset = error.span().map_or(0, |span| span.start);
        let line = text[..offset].matches('\n').count() + 1;
        bail!("{}, line {line}: {}", path.display(), error.message());
    }
    Ok(text)
}

/// The annotated file with its settings uncommented. In that file, `#name = value` is a default and
/// `# words` is a comment.
fn defaults_text() -> String {
    let lines =
        annotated_file_without_examples()
            .lines()
            .map(|line| match line.strip_prefix('#') {
                Some(setting) if setting.starts_with(|first: char| first.is_ascii_lowercase()) => {
                    setting
                }
                _ => line,
            });
    lines.collect::<Vec<_>>().join("\n")
}

struct KnownSetting {
    /// The dotted name, such as `log.format`.
    name: String,
    is_list: bool,
}

/// The setting that a variable sets: `MUSTERD_LOG_FORMAT` sets `log.format`.
///
/// `config::Environment` cannot do this. An underscore both ends a section's name and joins the
/// words of a setting's name, so only the known settings show where to split.
fn setting_of_variable(variable: &str, defaults: &toml::Table) -> Option<KnownSetting> {
    let name = variable.strip_prefix("MUSTERD_")?.to_lowercase();
    for (key, value) in defaults {
        if let Some(section) = value.as_table() {
            if let Some(setting) = setting_in_section(&name, key, section) {
                return Some(setting);
            }
        } else if name == *key {
            return Some(KnownSetting {
                name,
                is_list: value.is_array(),
            });
        }
    }
    None
}

/// `name` is like `log_format`. More than one underscore may follow the section's name.
fn setting_in_section(
    name: &str,
    section_name: &str,
    section: &toml::Table,
) -> Option<KnownSetting> {
    let rest = name.strip_prefix(section_name)?.strip_prefix('_')?;
    let key = rest.trim_start_matches('_');
    let default = section.get(key)?;
    Some(KnownSetting {
        name: format!("{section_name}.{key}"),
        is_list: default.is_array(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clock::Span;
    use crate::input::read::Limits;

    fn load(
        file: &str,
        variables: &[(&str, &str)],
        flags: &[(&str, String)],
    ) -> anyhow::Result<Config> {
        let variables = variables
            .iter()
            .map(|(name, value)| (name.to_string(), value.to_string()));
        Config::from_layers(file, variables, flags)
    }

    #[test]
    fn each_layer_overrides_the_one_below() {
        let file = "workers = 7\nlease = '20s'\nlisten = '127.0.0.1:1'";
        let variables = [
            ("MUSTERD_LEASE", "3s"),
            ("MUSTERD_LISTEN", "127.0.0.1:2"),
            ("MUSTERD_ENGINE_CHUNK_ROWS", "9"),
        ];
        let config = load(file, &variables, &[("listen", "127.0.0.1:3".into())]).unwrap();
        assert_eq!(config.tasks, Path::new("tasks"));
        assert_eq!(config.workers.get(), 7);
        assert_eq!(config.lease, Span::seconds(3));
        assert_eq!(config.engine.chunk_rows.get(), 9);
        assert_eq!(config.listen.port(), 3);
    }

    #[test]
    fn the_annotated_limits_are_the_readers_defaults() {
        assert_eq!(
            format!("{:?}", load("", &[], &[]).unwrap().limits),
            format!("{:?}", Limits::default())
        );
    }

    #[test]
    fn a_wrong_setting_is_named() {
        for (file, setting) in [
            ("wrokers = 2", "wrokers"),
            ("lease = 'soon'", "lease"),
            ("database = 'mysql://x'", "database"),
        ] {
            let error = load(file, &[], &[]).err().unwrap().to_string();
            assert!(error.contains(setting), "{error}");
        }
    }
}
