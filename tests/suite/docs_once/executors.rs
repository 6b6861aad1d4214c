//! The executors' pages, and the example of writing one.

use super::*;

const PARAMETERS: [&str; 3] = ["Parameter", "Type", "Default"];
const CODES: [&str; 2] = ["Result code", "State"];

#[test]
fn each_executors_page_lists_its_parameters_and_result_codes() {
    let shared = Page::named("docs/files.md").plain_rows(PARAMETERS);
    let provisioning = Page::named("docs/provisioning.md");
    for executor in Site::new().json(&["executors"]) {
        let page = Page::named(&format!("docs/executors/{}.md", text(&executor, "name")));
        let mut documented = page.plain_rows(PARAMETERS);
        if page
            .links()
            .iter()
            .any(|link| link == "../files.md#parameters")
        {
            let own: Vec<String> = documented.iter().map(|[name, ..]| name.clone()).collect();
            documented.extend(
                shared
                    .iter()
                    .filter(|[name, ..]| !own.contains(name))
                    .cloned(),
            );
        }
        let mut documented_codes = Vec::new();
        if page
            .links()
            .iter()
            .any(|link| link == "../provisioning.md#parameters")
        {
            documented.extend(provisioning.plain_rows(PARAMETERS));
            documented_codes.extend(provisioning.plain_rows(CODES));
        }
        documented_codes.extend(page.plain_rows(CODES));
        let params = elements(&executor["params"]).map(|param| {
            let default = if param["required"] == true && param["field"].is_string() {
                Some("this or [fields]")
            } else if param["required"] == true {
                Some("required")
            } else {
                param["default"].as_str()
            };
            [
                text(param, "name"),
                text(param, "type"),
                default.unwrap_or_default(),
            ]
            .map(str::to_owned)
        });
        assert_documented(&page.name, documented, params);
        let codes = elements(&executor["codes"])
            .map(|code| ["code", "state"].map(|member| text(code, member).to_owned()));
        assert_documented(&page.name, documented_codes, codes);
    }
}

#[test]
fn the_directorys_page_lists_every_kind_and_field() {
    let site = Site::new();
    let rows = Page::named("docs/executors/directory.md").rows([
        "Kind",
        "Key",
        "Other fields",
        "`status`",
    ]);
    let executor = site.json(&["executors", "directory"]).remove(0);
    let param = elements(&executor["params"])
        .find(|param| param["name"] == "kind")
        .unwrap();
    let kinds: Vec<&str> = elements(&param["choices"])
        .map(|kind| kind.as_str().unwrap())
        .collect();
    assert_eq!(
        rows.iter()
            .map(|[kind, ..]| kind.trim_matches('`'))
            .collect::<Vec<_>>(),
        kinds
    );
    for (kind, [_, key, others, statuses]) in kinds.into_iter().zip(rows) {
        let mut documented: Vec<String> = code_spans(&key).chain(code_spans(&others)).collect();
        documented.push("locked".to_owned());
        if !statuses.is_empty() {
            documented.push("status".to_owned());
        }
        let header = site.stdout(&["directory", "list", kind, "--csv"]);
        let fields = header.trim().split(',').map(str::to_owned);
        assert_documented(kind, documented, fields);
    }
}

/// A unit test runs the compiled example, so the manual's copy is known to work.
#[test]
fn the_example_executor_is_the_one_that_is_compiled() {
    let source = markdown::read("src/executors/job_titles.rs");
    assert_eq!(
        Page::named("docs/architecture.md").blocks("rust").first(),
        Some(&source.trim_end())
    );
}

#[test]
fn every_example_of_a_task_can_be_saved() {
    let site = Site::new();
    let pages = Page::all();
    let blocks = pages.iter().flat_map(|page| page.blocks("toml"));
    let tasks: Vec<&str> = blocks
        .filter(|block| block.starts_with("executor = "))
        .collect();
    for (number, task) in tasks.iter().enumerate() {
        site.write(&format!("examples/{number}.toml"), task);
    }
    assert_eq!(site.json(&["task", "apply", "examples"]).len(), tasks.len());
}
