//! Writes a draft as a task file, with a comment at each guess that should be checked.

use serde_json::Value;

use super::Draft;
use crate::executors::users::params::FULL_FEED;
use crate::job::Param;
use crate::job::file_params::FEED;
use crate::wording::quoted_list;

/// The lines of a task file.
#[derive(Default)]
struct Lines(Vec<String>);

impl Lines {
    fn add(&mut self, line: impl Into<String>) {
        self.0.push(line.into());
    }

    /// A line break in a column's name would end the comment.
    fn comment(&mut self, text: &str) {
        self.add(format!("# {}", text.replace(char::is_control, " ")));
    }

    fn setting(&mut self, key: &str, value: &Value) {
        self.add(format!("{key} = {}", to_toml(value)));
    }
}

impl Draft {
    pub fn to_task_file(&self) -> String {
        let mut lines = Lines::default();
        lines.comment(
            "A draft. Read each line marked Check, save it as tasks/NAME.toml, then try it with",
        );
        lines.comment("  musterd task apply tasks/NAME.toml && musterd task run NAME --dry-run");
        lines.add(format!("executor = \"{}\"", self.executor.name));
        lines.add("\n[params]");
        self.write_params(&mut lines);
        if self.executor.has_columns() && !self.unmapped.is_empty() {
            lines.comment(&format!(
                "Not mapped: {}. See `musterd executors {}`.",
                quoted_list(&self.unmapped),
                self.executor.name
            ));
        }
        if let Some(source) = &self.source {
            lines.add(format!("\n[source]\n{}", source.to_toml().trim_end()));
        }
        self.write_fields(&mut lines);
        lines.add("");
        for line in ["[[triggers]]", "cron = \"0 2 * * *\"", "timezone = \"UTC\""] {
            lines.comment(line);
        }
        lines.0.join("\n")
    }

    fn write_params(&self, lines: &mut Lines) {
        for param in self.executor.params() {
            if let Some(value) = self.params.get(param.name) {
                if param.name == FEED.name {
                    lines.comment("Ids belong to this source. Rename it before the first run, and never after.");
                }
                self.write_doubts(param, lines);
                lines.setting(param.name, value);
            } else if param.required && self.rule_of(param).is_none() {
                lines.add(format!(
                    "{} = \"\"  # No column looks like it; choose one. {}",
                    param.name, param.help
                ));
            } else if param.name == FULL_FEED.name {
                lines.comment("If the file always lists everyone, this archives those who are missing from it.");
                lines.comment("fullfeed = true");
            } else if self.rule_of(param).is_none() && self.write_doubts(param, lines) {
                lines.comment(&format!("{} =", param.name));
            }
        }
    }

    /// A rule with `values` gets a table of its own, and those must come last.
    fn write_fields(&self, lines: &mut Lines) {
        let rules = self
            .executor
            .params()
            .filter_map(|param| Some((param, self.rule_of(param)?)));
        let (long, short): (Vec<_>, Vec<_>) =
            rules.partition(|(_, rule)| rule["values"].is_object());
        if !short.is_empty() {
            lines.add("\n[fields]");
        }
        for (param, rule) in short {
            self.write_doubts(param, lines);
            lines.setting(param.field_name(), rule);
        }
        for (param, rule) in long {
            lines.add(format!("\n[fields.{}]", param.field_name()));
            lines.setting("column", &rule["column"]);
            lines.add(format!("\n[fields.{}.values]", param.field_name()));
            self.write_doubts(param, lines);
            for (word, result) in rule["values"].as_object().into_iter().flatten() {
                lines.setting(&to_toml(&word.as_str().into()), result);
            }
        }
    }

    /// Returns whether there were any.
    fn write_doubts(&self, param: &Param, lines: &mut Lines) -> bool {
        let count_before = lines.0.len();
        for doubt in self.doubts.iter().filter(|doubt| doubt.about == param.name) {
            lines.comment(&format!("Check: {}", doubt.text));
        }
        lines.0.len() > count_before
    }

    fn rule_of(&self, param: &Param) -> Option<&Value> {
        if !param.name.ends_with("column") {
            return None;
        }
        self.fields.get(param.field_name())
    }
}

/// The value on one line. JSON's strings, flags, numbers and lists are valid TOML, but for DEL.
fn to_toml(value: &Value) -> String {
    let Value::Object(members) = value else {
        return value.to_string().replace('\u{7f}', "\\u007f");
    };
    let members = members
        .iter()
        .map(|(key, value)| format!("{key} = {}", to_toml(value)));
    format!("{{ {} }}", Vec::from_iter(members).join(", "))
}
