//! The annotated config. musterd reads its defaults from that file, so only the names can be wrong.

use super::*;

/// Each of these holds named tables. The file shows one such table in a comment.
const NAMED_TABLES: [&str; 2] = ["connections", "programs"];

/// The file with its settings uncommented.
fn annotated_config() -> toml::Table {
    let text = markdown::read("config/musterd.toml");
    let uncommented =
        |line| str::strip_prefix(line, '#').filter(|rest| rest.starts_with(char::is_lowercase));
    let settings = text.split("\n# For the example tasks").next().unwrap();
    settings
        .lines()
        .map(|line| uncommented(line).unwrap_or(line))
        .collect::<Vec<_>>()
        .join("\n")
        .parse()
        .unwrap()
}

/// The settings of a section, as the error for an unknown setting lists them.
fn accepted_settings(site: &Site, section: &str) -> Vec<String> {
    let file = site.write("probe.toml", format!("{section}\nunheard_of = 1"));
    let refusal = site.fails(&["status", "--config", &file], 2);
    code_spans(
        refusal
            .split_once("expected")
            .unwrap()
            .1
            .split(" for key")
            .next()
            .unwrap(),
    )
    .collect()
}

#[test]
fn the_annotated_config_has_every_setting() {
    let site = Site::new();
    let config = annotated_config();
    assert_documented(
        "the top of the config",
        config.keys().cloned().chain(NAMED_TABLES.map(String::from)),
        accepted_settings(&site, ""),
    );
    for (name, section) in config
        .iter()
        .filter_map(|(name, value)| Some((name, value.as_table()?)))
    {
        assert_documented(
            name,
            section.keys(),
            &accepted_settings(&site, &format!("[{name}]")),
        );
    }
    let text = markdown::read("config/musterd.toml");
    for name in NAMED_TABLES {
        let (_, rest) = text.split_once(&format!("#   [{name}.")).unwrap();
        let lines = rest
            .lines()
            .skip(1)
            .map_while(|line| line.strip_prefix("#   "));
        let keys = lines.filter_map(|line| line.split(' ').next().map(String::from));
        assert_documented(
            name,
            keys,
            accepted_settings(&site, &format!("[{name}.any]")),
        );
    }
}

#[test]
fn the_pages_name_only_settings_that_exist_and_give_their_defaults() {
    let config = annotated_config();
    for page in Page::all() {
        // `log.purged` and `input.purged` are actions of the audit log.
        for span in code_spans(&page.prose())
            .filter(|span| !span.ends_with(".purged") && !span.ends_with(".rs"))
        {
            let Some((section, name)) = span.split(' ').next().unwrap().split_once('.') else {
                continue;
            };
            let section = config.get(section).and_then(toml::Value::as_table);
            assert!(
                section.is_none_or(|section| section.contains_key(name)),
                "{}: {span}",
                page.name
            );
        }
    }
    let limits = Page::named("docs/files.md").plain_rows(["Setting", "Default"]);
    let documented = limits.into_iter().map(|[name, default]| {
        let (number, unit) = default.split_once(' ').unwrap_or((&default, ""));
        let power = ["", "KiB", "MiB", "GiB"]
            .iter()
            .position(|own| *own == unit)
            .unwrap();
        (
            name,
            number.replace(',', "").parse::<i64>().unwrap() << (10 * power),
        )
    });
    let actual = config["limits"].as_table().unwrap().iter();
    let actual =
        actual.map(|(name, value)| (format!("limits.{name}"), value.as_integer().unwrap()));
    assert_documented("the limits", documented, actual);
}
