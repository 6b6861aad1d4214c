//! Who can see which page, and send which form.

use super::site_with_user_and_run;
use super::visitor::Visitor;
use crate::support::api::Reply;
use crate::support::{Site, assert_contains, text, wait_for};

const ROLES: [&str; 3] = ["auditor", "operator", "admin"];

/// Each page, with the lowest role that may see it.
const PAGES: [(&str, &str); 24] = [
    ("/", "auditor"),
    ("/status", "auditor"),
    ("/password", "auditor"),
    ("/tasks", "auditor"),
    ("/tasks/roles", "auditor"),
    ("/runs", "auditor"),
    ("/runs?task=roles", "auditor"),
    ("/runs?key=ops", "auditor"),
    ("/runs/RUN", "auditor"),
    ("/runs/RUN?failed=true", "auditor"),
    ("/runs/RUN/live", "auditor"),
    ("/runs/RUN/downloads/result", "auditor"),
    ("/runs/RUN/downloads/failed", "auditor"),
    ("/directory/users?q=oak", "auditor"),
    ("/directory/users/u1", "auditor"),
    ("/audit", "auditor"),
    ("/audit/export", "auditor"),
    ("/audit/verify", "auditor"),
    ("/runs/RUN/resume", "operator"),
    ("/runs/RUN/undo", "admin"),
    ("/task-form", "admin"),
    ("/task-form?task=roles", "admin"),
    ("/tasks/roles/delete", "admin"),
    ("/directory/users/u1/edit", "admin"),
];

/// Each form, with the lowest role that may send it.
const FORMS: [(&str, &str); 14] = [
    ("/directory/users/u1/lock", "admin"),
    ("/directory/users/u1/unlock", "admin"),
    ("/password", "auditor"),
    ("/sign-out", "auditor"),
    ("/tasks/roles/run", "operator"),
    ("/runs/RUN/apply", "operator"),
    ("/runs/RUN/resume", "operator"),
    ("/runs/RUN/cancel", "operator"),
    ("/runs/RUN/approve", "admin"),
    ("/runs/RUN/undo", "admin"),
    ("/tasks/roles/pause", "admin"),
    ("/tasks/roles/delete", "admin"),
    ("/task-form?executor=purge", "admin"),
    ("/directory/users/u1/edit", "admin"),
];

fn has_at_least(role: &str, min_role: &str) -> bool {
    let rank = |name| ROLES.iter().position(|known| *known == name);
    rank(role) >= rank(min_role)
}

#[test]
fn each_page_opens_for_its_roles_and_sends_an_anonymous_visitor_to_sign_in() {
    let (site, run) = site_with_user_and_run();
    let daemon = site.serve();
    let anonymous = Visitor::anonymous(&daemon);
    let visitors = ROLES.map(|role| (role, Visitor::new(&site, &daemon, role)));
    let new_tasks = site.json(&["executors"]);
    let new_tasks = new_tasks.iter().map(|executor| {
        (
            format!("/task-form?executor={}", text(executor, "name")),
            "admin",
        )
    });
    for (path, min_role) in PAGES
        .map(|(path, min_role)| (path.replace("RUN", &run), min_role))
        .into_iter()
        .chain(new_tasks)
    {
        let redirect = anonymous.get(&path);
        assert_eq!(redirect.status, 303, "{path}");
        assert!(
            anonymous
                .fields(redirect.header("location"))
                .contains(&("next".to_owned(), path.clone()))
        );
        for (role, visitor) in &visitors {
            let page = visitor.get(&path);
            assert_eq!(
                page.status,
                if has_at_least(role, min_role) {
                    200
                } else {
                    403
                },
                "{path} as {role}"
            );
            assert_contains(
                page.header("content-security-policy"),
                &["default-src 'none'", "script-src 'self';"],
            );
        }
    }
    for path in [
        "/tasks/none",
        "/runs/00000000",
        "/directory/users/none",
        "/directory/users/none/edit",
    ] {
        assert_eq!(visitors[2].1.get(path).status, 404, "{path}");
    }
}

#[test]
fn a_form_needs_its_role_its_sessions_token_and_our_origin() {
    let (site, run) = site_with_user_and_run();
    let daemon = site.serve();
    let visitors = ROLES.map(|role| Visitor::new(&site, &daemon, role));
    let [auditor, _, admin] = &visitors;
    let before = site.json(&["audit", "log"]);
    let fields = |token: &str| {
        [("token", token), ("how", "real"), ("paused", "true")]
            .map(|(name, value)| (name, value.to_owned()))
    };
    let assert_forbidden = |reply: Reply, path: &str, why: &str| {
        assert_eq!(reply.status, 403, "{path}: {}", reply.body);
        assert_contains(reply.body, &[why]);
    };
    let own_token = admin.token();
    let other_token = auditor.token();
    for (path, min_role) in FORMS.map(|(path, min_role)| (path.replace("RUN", &run), min_role)) {
        assert_contains(
            Visitor::anonymous(&daemon)
                .post(&path, &fields(&own_token))
                .header("location"),
            &["/sign-in"],
        );
        for (_, visitor) in ROLES
            .iter()
            .zip(&visitors)
            .filter(|(role, _)| !has_at_least(role, min_role))
        {
            assert_forbidden(
                visitor.post(&path, &fields(&visitor.token())),
                &path,
                "This takes an",
            );
        }
        assert_forbidden(admin.post(&path, &[("how", "real")]), &path, "out of date");
        assert_forbidden(
            admin.post(&path, &fields(&other_token)),
            &path,
            "out of date",
        );
        for (header, value) in [
            ("Origin", "https://example.org"),
            ("Sec-Fetch-Site", "same-site"),
        ] {
            assert_forbidden(
                Reply::fetch(admin.form(&path, &fields(&own_token)).header(header, value)),
                &path,
                "another site",
            );
        }
    }
    for path in ["/sign-in", "/setup"] {
        assert_forbidden(
            Reply::fetch(admin.form(path, &fields("")).header("Origin", "null")),
            path,
            "another site",
        );
    }
    assert_eq!(site.json(&["audit", "log"]), before);

    let pause = admin
        .form("/tasks/roles/pause", &fields(&own_token))
        .header("Origin", &daemon.url);
    assert_eq!(Reply::fetch(pause).header("location"), "/tasks/roles");
    assert_eq!(site.json(&["task", "show", "roles"])[0]["paused"], true);
}

#[test]
fn a_programs_log_is_shown_as_text_while_it_runs() {
    let site = Site::new();
    let script = site.write(
        "job.sh",
        r#"echo '{"key": "a", "state": "EXCEPTION", "code": "A&B"}'; echo '<b>working'; sleep 600"#,
    );
    site.write(
        "config/musterd.toml",
        format!("programs.job.command = ['/bin/sh', '{script}']"),
    );
    site.save_task("job", "executor = 'command'\nparams.program = 'job'");
    let daemon = site.serve();
    let auditor = Visitor::new(&site, &daemon, "auditor");
    let id = site.queue("job");
    let live = wait_for("the log shows", || {
        Some(auditor.get(&format!("/runs/{id}/live")).body).filter(|body| body.contains("working"))
    });
    assert_contains(
        live,
        &["&#60;b&#62;working", "aria-label=\"Failed\"", "code=A%26B"],
    );
    assert_eq!(
        auditor.get(&format!("/runs/{id}/downloads/log")).body,
        "<b>working\n"
    );
}
