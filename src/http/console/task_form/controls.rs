//! The controls of the task form, in their groups.

use std::iter;

use super::fields;
use super::triggers::{self, TriggerPreview};
use crate::draft::FileSample;
use crate::error::Invalid;
use crate::http::console::control::{Control, InputType, error_for_field};
use crate::http::console::form::Form;
use crate::http::console::format;
use crate::job::{Executor, Param, ParamType};

pub struct TaskControls {
    pub name: Control,
    pub description: Control,
    pub groups: Vec<ControlGroup>,
    pub triggers: Vec<TriggerFieldset>,
}

pub struct ControlGroup {
    pub heading: &'static str,
    /// Whether the group is unfolded when the page loads.
    pub is_open: bool,
    pub controls: Vec<Control>,
}

impl ControlGroup {
    fn open(heading: &'static str, controls: Vec<Control>) -> Self {
        Self {
            heading,
            is_open: true,
            controls,
        }
    }

    /// A group that is folded, unless that would hide an error.
    fn folded(heading: &'static str, controls: Vec<Control>) -> Self {
        let is_open = controls.iter().any(|control| control.error.is_some());
        Self {
            heading,
            is_open,
            controls,
        }
    }
}

pub struct TriggerFieldset {
    pub controls: Vec<TriggerControl>,
    pub preview: Result<TriggerPreview, String>,
}

pub struct TriggerControl {
    /// The kinds of trigger for which `console.js` shows the control. If there are none, it is
    /// always shown.
    pub kinds: &'static [&'static str],
    pub control: Control,
}

impl TaskControls {
    pub fn new(
        executor: &Executor,
        form: &Form,
        sample: Option<&FileSample>,
        error: Option<&Invalid>,
    ) -> Self {
        let builder = ControlBuilder {
            form,
            sample,
            error,
        };
        Self {
            name: builder
                .control("name", "Name")
                .placeholder("nightly-hr")
                .help("Letters, digits, dashes and dots."),
            description: builder
                .control("description", "Description")
                .input_type(InputType::Textarea),
            groups: builder.groups(executor),
            triggers: (0..triggers::count(form))
                .map(|index| builder.trigger(index))
                .collect(),
        }
    }
}

/// Makes controls that show the form's values and its error.
struct ControlBuilder<'a> {
    form: &'a Form,
    sample: Option<&'a FileSample>,
    error: Option<&'a Invalid>,
}

impl ControlBuilder<'_> {
    fn control(&self, name: &str, label: &str) -> Control {
        Control::new(name, label, self.form.get(name)).error_from(self.error)
    }

    fn groups(&self, executor: &Executor) -> Vec<ControlGroup> {
        let mut columns = Vec::new();
        let mut file_options = Vec::new();
        let mut other_options = Vec::new();
        for param in executor.params() {
            let control = self.param(param);
            if matches!(param.kind, ParamType::Column | ParamType::Columns) {
                columns.push(control);
            } else if is_file_param(executor, param) {
                file_options.push(control);
            } else {
                other_options.push(control);
            }
        }
        file_options.extend(executor.takes_source.then(|| self.source()));
        let mut groups = vec![
            ControlGroup::open("Columns", columns),
            ControlGroup::open(
                "Fields",
                Vec::from_iter(executor.takes_fields().then(|| self.fields())),
            ),
            ControlGroup::open("Options", other_options),
            ControlGroup::folded("Fetching and reading the file", file_options),
            ControlGroup::folded("Policy", self.policy()),
            ControlGroup::folded("Guard", self.guard()),
        ];
        groups.retain(|group| !group.controls.is_empty());
        groups
    }

    fn fields(&self) -> Control {
        self.toml_table("fields", "Templates and value tables")
            .help(r#"The [fields] table of a task file, such as jobTitle = "{{ Title | title }}"."#)
    }

    fn source(&self) -> Control {
        self.toml_table("source", "A query, search, web service or program")
            .help(r#"The [source] table of a task file, in place of a file, such as connection = "hr" and query = "select ..."."#)
    }

    fn toml_table(&self, name: &str, label: &str) -> Control {
        let mut control = self.control(name, label).input_type(InputType::Textarea);
        // One control has all the entries, so its error keeps the path that names the entry.
        if let Some(error) = self.error
            && error.field.starts_with(&format!("{name}."))
        {
            control.error = Some(error.to_string());
        }
        control
    }

    fn param(&self, param: &Param) -> Control {
        let control = self
            .control(&fields::param_field(param.name), param.name)
            .placeholder(param.default.unwrap_or_default())
            .help(param.help);
        if param.is_flag() {
            return control.input_type(InputType::Checkbox);
        }
        let choices = self.choices(param);
        if choices.is_empty() {
            return control;
        }
        // The empty option leaves the parameter unset.
        control.options(iter::once("").chain(choices))
    }

    /// A parameter that names a column offers the columns of the sample, if there is one.
    fn choices(&self, param: &Param) -> Vec<&str> {
        if let Some(sample) = self.sample
            && param.kind == ParamType::Column
        {
            let columns = sample.header.iter().map(String::as_str);
            return columns.filter(|name| !name.is_empty()).collect();
        }
        param.choices()
    }

    fn policy(&self) -> Vec<Control> {
        vec![
            self.control("timeout", "Timeout")
                .placeholder("2h")
                .help("A run that takes longer fails."),
            self.control("retries", "Retries")
                .placeholder("0")
                .help("How often to try again when the source cannot be reached."),
            self.control("overlap", "Overlap")
                .options(["queue", "skip"])
                .help("What a trigger does while the last run has not ended."),
            self.control("notify", "Notify")
                .placeholder("mailto:it@example.org")
                .help("Addresses and webhooks, separated by spaces."),
            self.control("dryRun", "Only ever dry-run")
                .input_type(InputType::Checkbox),
        ]
    }

    fn guard(&self) -> Vec<Control> {
        vec![
            self.control("guard.percent", "Percent")
                .placeholder("20")
                .help("Hold a run that would remove more than this share of a kind."),
            self.control("guard.minimum", "Minimum")
                .placeholder("10")
                .help("Fewer removals than this always pass."),
            self.control("guard.maxCreates", "Most creates")
                .placeholder("no limit"),
            self.control("guard.maxFailedPercent", "Failure budget")
                .placeholder("no limit")
                .help("Hold a run if more than this percentage of its rows would fail."),
            self.control("guard.maxUpdatedPercent", "Most updates")
                .placeholder("no limit")
                .help("Hold a run that would update more than this percentage of a kind."),
            self.control("guard.off", "No limit on removals")
                .input_type(InputType::Checkbox),
        ]
    }

    fn trigger(&self, index: usize) -> TriggerFieldset {
        let kind = self
            .control(&triggers::field(index, "kind"), "Kind")
            .options(triggers::KINDS);
        let mut when = self
            .control(&triggers::field(index, "when"), "When")
            .help("A cron line, an interval such as 15m, a time, a task's name, or a folder.");
        // A definition has this value under the name of the kind, so an error in it names a path
        // such as `triggers[0].cron`.
        when.error = error_for_field(&triggers::field(index, &kind.value), self.error);

        let mut controls = Vec::new();
        for control in [kind, when] {
            controls.push(TriggerControl {
                kinds: &[],
                control,
            });
        }
        for option in triggers::OPTIONS {
            controls.push(TriggerControl {
                kinds: option.kinds,
                control: self.trigger_option(index, option.name),
            });
        }
        TriggerFieldset {
            controls,
            preview: triggers::preview(self.form, index),
        }
    }

    fn trigger_option(&self, index: usize, name: &str) -> Control {
        let control = self.control(&triggers::field(index, name), &format::label(name));
        match name {
            "dialect" => control.options(["", "crontab", "quartz"]),
            "misfire" => control.options(["", "once", "skip", "all"]),
            "onlyIfNoFailures" | "move" | "dryRun" => control.options(["", "true", "false"]),
            "timezone" => control.placeholder("UTC"),
            "settle" => control.placeholder("5s"),
            "marker" => control.placeholder(".done"),
            "expect" => control.placeholder("26h"),
            "start" | "end" => control.placeholder("2027-01-31T08:00:00Z"),
            _ => control,
        }
    }
}

/// Whether this is one of the parameters for fetching and reading a file. An executor that reads a
/// file declares them as its first list of parameters.
fn is_file_param(executor: &Executor, param: &Param) -> bool {
    let Some(first_list) = executor.params.first() else {
        return false;
    };
    executor.reads_file() && first_list.iter().any(|listed| listed.name == param.name)
}
